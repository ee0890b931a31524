"""The codes 1.1 and 1.10 have their own prices by every route, and 1.5 and 1.50 still share one."""

import io
import subprocess
from decimal import Decimal

import duckdb
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.data.levels import level_key
from pricing_core.factors.tables import Category
from pricing_core.files.writing import csv_bytes
from pricing_core.rating.combining import common_categories
from tests import making
from tests.making import add_claims, quietly

TWINS = ["1.1", "1.10", "1.20", "2"]
#: The levels that were fitted, with frequencies of 1, 2, 3 and so on; some cells; and the prices of those.
CASES = {
    "both known": (TWINS, ["1.1", "1.10", "1.20", "2.0"], [1, 2, 3, 4]),
    "both known, with words": (["A", "1.1", "1.10"], ["1.10", "1.1", "a"], [3, 2, 1]),
    "fitted as numbers": ([1.0, 1.5, 15.0, 150.0], ["1.50", "15", "150", "1.00"], [2, 3, 4, 1]),
    "fitted with zeros": (["1", "1.10", "2.50"], ["1.1", "2.500"], [2, 3]),
    "with zeros and words": (["A", "1.10", "2.5"], ["1.1", "2.50"], [2, 3]),
}
cases = pytest.mark.parametrize(("levels", "cells", "prices"), CASES.values(), ids=CASES)


def fitted(levels, **factor):
    rows = pd.DataFrame({"code": levels * 30, "claims": list(range(1, len(levels) + 1)) * 30})
    return quietly(pc.fit, making.spec({"code": {"kind": "category", **factor}}, data={"claims": "claims"}), rows)


def risks(cells):
    return pd.DataFrame({"code": cells})


def test_keys():
    assert level_key("1.1") != level_key("1.10")
    assert len({level_key(cell) for cell in (1, 1.0, "1", "1.0", "1.00")}) == 1
    assert level_key(Decimal("1.50")) == level_key(1.5)


@cases
def test_the_model_the_plan_its_csv_and_its_sql(levels, cells, prices, tmp_path):
    model = fitted(levels)
    plan = rating.rating_plan(model)
    (tmp_path / "plan.csv").write_bytes(csv_bytes(rating.plan_table(plan)))
    for price in (model.predict, plan.price, pc.load_plan(tmp_path / "plan.csv").price):
        assert price(risks(cells), strict=True).iloc[:, -1].tolist() == approx(prices)
        assert [price(risks([cell])).iloc[0, -1] for cell in cells] == approx(prices)
    with duckdb.connect() as database:
        database.register("risks", risks(cells))
        assert database.sql(f"SELECT {rating.plan_sql(plan)} FROM risks").df().iloc[:, 0].tolist() == approx(prices)


def test_the_workbook(office, tmp_path):
    for index, (levels, cells, _) in enumerate(CASES.values()):
        raw = rating.plan_workbook(rating.rating_plan(fitted(levels)), risks([*cells, cells[0]]))
        book = openpyxl.load_workbook(io.BytesIO(raw))  # saving it again drops the stored results
        book["Risks"].cell(len(cells) + 2, 1).value = float(cells[0])
        book.save(tmp_path / f"{index}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path.parent / 'office').as_uri()}"
    names = [f"{index}.xlsx" for index in range(len(CASES))]
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *names]
    subprocess.run(command, cwd=tmp_path, check=True)
    for name, (case, (_, _, prices)) in zip(names, CASES.items(), strict=True):
        sheet = openpyxl.load_workbook(tmp_path / "out" / name, data_only=True)["Risks"]
        *as_text, as_number = [row[-1] for row in sheet.iter_rows(min_row=2, values_only=True)]
        assert as_text == approx(prices), case
        assert as_number == ("#N/A" if case.startswith("both") else approx(prices[0])), case


def test_a_file_of_one_row(tmp_path):
    (tmp_path / "one.csv").write_text("code,age\n1.20,30\n")
    one = pc.read_table(tmp_path / "one.csv")
    assert fitted(["A", "1.20"]).predict(one).iloc[0, -1] == approx(2)
    assert fitted(TWINS).predict(one).iloc[0, -1] == approx(3)


@pytest.mark.parametrize(("levels", "cells"), [(TWINS, [2, 1.1]), (TWINS, ["2", 1.1]), (["1E1", "10", "2"], [2, 10])])
def test_a_number_that_could_be_either_code(levels, cells):
    model = fitted(levels)
    for price in (model.predict, rating.rating_plan(model).price):
        with pytest.warns(pc.PricingWarning, match=r"holds them as numbers \(1 row, such as row 2\)"):
            price(risks(cells))
        with pytest.raises(pc.DataError, match="holds them as numbers"):
            price(risks(cells), strict=True)


def test_among_codes_another_spelling_is_another_code():
    with pytest.warns(pc.PricingWarning, match="never saw: '1.2'"):
        fitted(TWINS).predict(risks(["1.2"]))


@pytest.mark.parametrize(("levels", "cells"), [([1.0, 1.1], ["1.1", "1.10"]), ([1, 10], ["10", "1E1"])])
def test_a_model_that_knows_one_number_prices_both_codes_as_it_and_says_so(levels, cells):
    with pytest.warns(pc.PricingWarning, match="did not tell apart"):
        assert fitted(levels).predict(risks(cells)).iloc[:, -1].tolist() == approx([2, 2])


def test_a_spec_may_name_a_level_without_its_zeros():
    model = fitted(["A", "1.50", "2.50", "3.50"], base=3.5, merge=[[1.5, "2.5"]])
    assert model.predict(risks(["1.50", "2.50"])).iloc[:, -1].tolist() == approx([2.5, 2.5])
    assert model.relativities().set_index("level").loc["3.50", "relativity"] == 1


def test_two_tables_that_spell_a_level_differently_multiply():
    first = Category(column="code", labels=("1", "1.5"), members=(("1",), ("1.5",)), base=0)
    second = Category(column="code", labels=("1", "1.50"), members=(("1",), ("1.50",)), base=0)
    common, in_first, in_second = common_categories(first, second)
    assert common.labels == ("1", "1.5")
    assert in_first.tolist() == in_second.tolist() == [0, 1]


def test_keys_of_a_join():
    def costs(policies, claims):
        ledger = pd.DataFrame({"code": claims, "cost": 100.0})
        return add_claims(risks(policies), ledger, on=["code"], amount="cost")[0]["cost"].tolist()

    assert costs(["1.1", "1.10"], ["1.10"]) == [0, 100]
    assert costs(["A", "1.10"], [1.1]) == [0, 100]
    with pytest.raises(pc.DataError, match=r"may be the code '1\.1' or '1\.10'"):
        costs(["1.1", "1.10"], [1.1])
