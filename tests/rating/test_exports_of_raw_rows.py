"""A plan with steps on a row, covers and each peril's own loading gives a raw row one price, by every route."""

import csv
import io
from dataclasses import replace

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.data.columns import Rows
from pricing_core.expressions import quoted_name
from pricing_core.files.writing import csv_bytes, excel_csv_bytes
from pricing_core.prepare.lookups import table_of
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.sql_text import sql_literal
from pricing_core.spec import PrepareSpec
from tests.making import HOSTILE, quietly
from tests.rating.exported import assert_same_cells, by_csv, charged, recalculated, sheet_of, typed_plan

USE = 'use "of" car\'s'
ZONE = "zone -> & ×"
DISTRICTS = ["01", "02", "2A", "13", "75", "92"]
BODIES = ["Saloon", "Van", "Coupé"]
COLUMNS = {
    "district": 'LEFT("post code", 2)',
    "age": "YEARS_BETWEEN(born, start)",
    "power to weight": "power / weight",
    "sporty": "CASE WHEN \"power to weight\" > 0.09 AND age < 45 THEN '=hot  one'\nWHEN age >= 45 THEN 'calm' END",
    "is heavy": "weight > 1400",
    "doors": "LEAST(doors, 4)",
}
RENAME = {
    "fuel": {"D": "Diesel", "gas oil": "Diesel", "P": "Petrol", "(missing)": "-unknown", "n/k": "(missing)"},
    ZONE: {HOSTILE[0]: HOSTILE[1]},
}
PERILS = [
    {"name": "liability", "cover": f"{quoted_name(USE)} <> 'laid up'", "amount_cap": 4000},
    {"name": "own 'damage'", "cover": "insured > 0", "amount_cap": 2500},
    {"name": "theft", "cover": "has_theft AND age >= 21"},
]
FACTORS = {
    "age": {"kind": "bands", "edges": [30, 55]},
    "power to weight": {"kind": "linear", "cap": 0.15},
    "density": {"kind": "spline", "knots": 3, "transform": "log"},
    **{name: {"kind": "category"} for name in (ZONE, "sporty", "is heavy", "doors", "fuel", USE)},
    "year": {"kind": "category", "control": True, "base": 2023},
}


def make_book(count, seed):
    random = np.random.default_rng(seed)

    def among(*values):
        return pd.Series(values).sample(count, replace=True, random_state=random).reset_index(drop=True)

    start = pd.Timestamp("2022-01-01") + pd.to_timedelta(random.integers(0, 730, count), "D")
    born = start - pd.to_timedelta(random.integers(18 * 366, 80 * 365, count), "D")
    book = pd.DataFrame(
        {
            "post code": among(*DISTRICTS, "99") + among("100", " 250"),
            "body": among(*BODIES),
            "born": born.strftime("%Y-%m-%d"),
            "start": start,
            "year": start.year,
            "power": random.integers(50, 190, count),
            "weight": among(0.0, *np.arange(900.0, 2000, 100)),
            "doors": among(2, 3, 4, 5),
            "fuel": among("D", "gas oil", "P", "Electric", "n/k", None),
            USE: among("Private", "laid up", HOSTILE[2], HOSTILE[3]),
            "insured": among(0.0, 5000.0, 20000.0),
            "has_theft": among("yes", "Y", "no"),
            "exposure": random.uniform(0.2, 1, count),
        }
    )
    for name in ("post code", "born", "weight", "insured"):
        book[name] = book[name].mask(random.random(count) < 0.03)
    for peril in PERILS:
        claims = random.poisson(0.5 * book["exposure"] * (1 + book["power"] / 200))
        book[f"{peril['name']} claims"] = claims
        book[f"{peril['name']} amount"] = claims * random.gamma(2, 600, count)
    return book


@pytest.fixture(scope="module")
def book():
    return make_book(4000, seed=5)


@pytest.fixture(scope="module")
def model(book):
    pairs = [(district, body) for district in DISTRICTS for body in BODIES][1:]
    zones = pd.DataFrame(pairs, columns=["district", "body"])
    zones[ZONE] = [[*HOSTILE, "A,  b; c", None][row % 8] for row in zones.index]
    zones["density"] = [np.nan if row == 3 else 20.5 * (row + 1) ** 2 for row in zones.index]
    zones["not rated"] = "secret"
    perils = [own | {"claims": f"{own['name']} claims", "amount": f"{own['name']} amount"} for own in PERILS]
    spec = {
        "prepare": {"columns": COLUMNS, "rename": RENAME, "date_order": "dmy"},
        "data": {"exposure": "exposure", "perils": perils},
        "factors": FACTORS,
        "interactions": [{"factors": [ZONE, "age"]}],
        "model": {"by_peril": True, "alpha": 1e-5},
    }
    return quietly(pc.fit, pc.Spec.build(spec), book, lookups={"zones": zones})


@pytest.fixture(scope="module")
def plan(model, book):
    capped = quietly(rating.rating_plan, model, data=book)
    assert [section.large_losses > 0 for section in capped.sections] == [True, True, False]
    return rating.with_loadings(capped, reason="Budget", fixed_expenses=20, commission=0.15, minimum_premium=900)


@pytest.fixture(scope="module")
def raw(plan):
    """New risks, then some that are spelled another way, match no row, are empty or hold no cover."""
    rows = make_book(60, seed=6)[plan.columns]
    odd = [
        rows.head(3).assign(fuel=" GAS\u00a0 oil", body=" COUPÉ ", **{"post code": "2a999"}),
        rows.head(2).assign(body="Tractor", fuel="Steam", weight=0.0),
        rows.head(1).assign(insured=0.0, has_theft="n", **{USE: "Laid  Up"}),
        *(rows.head(1).assign(**{name: rows[name].head(1).mask([True])}) for name in plan.columns),
        rows.head(1).mask(np.ones((1, rows.shape[1]), dtype=bool)),
    ]
    return pd.concat([rows, *odd], ignore_index=True)


def by_sql(plan, rows):
    with duckdb.connect() as database:
        database.register("risks", rows.assign(place=range(len(rows))))
        return database.sql(f"SELECT {rating.plan_sql(plan)} FROM risks ORDER BY place").df().iloc[:, 0].to_numpy()


def test_the_model_the_plan_its_file_and_a_quote(model, plan, raw, tmp_path):
    prices = quietly(plan.price, raw)
    assert (prices["risk_premium"] == 0).sum() >= 2
    assert 0.1 < (prices["office_premium"] > 900).mean() < 0.9
    assert_allclose(prices["risk_premium"], quietly(model.predict, raw)["risk_premium"], rtol=1e-10)
    plan.save(tmp_path / "p.plan")
    assert_allclose(charged(pc.load_plan(tmp_path / "p.plan"), raw), prices["office_premium"], rtol=1e-12)
    risks = raw.tail(22).to_dict("records")
    quotes = [quietly(rating.quote, plan, risk)["price"].iloc[-1] for risk in risks]
    assert_allclose(quotes, prices["office_premium"].tail(22), rtol=1e-10)


def test_the_sql(plan, raw):
    assert_allclose(by_sql(plan, raw), charged(plan, raw), rtol=1e-10)
    bare = replace(plan, loadings=type(plan.loadings)())
    assert_allclose(by_sql(bare, raw), charged(bare, raw), rtol=1e-10)
    assert "secret" not in rating.plan_sql(plan)


def saved_by_excel(table):
    """As in a country with decimal commas: semicolons, Windows' encoding and line ends, and 15 digits."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";")
    header, *lines = csv.reader(io.StringIO(csv_bytes(table).decode()))
    writer.writerow(header)
    writer.writerows([*line[:2], line[2] and f"{float(line[2]):.15g}".replace(".", ",")] for line in lines)
    return text.getvalue().encode("cp1252")


@pytest.mark.parametrize("write", [csv_bytes, excel_csv_bytes, saved_by_excel])
def test_the_csv(write, plan, raw, tmp_path):
    again = by_csv(write(rating.plan_table(plan)), tmp_path)
    assert again.steps.model_dump() == plan.steps.model_dump()
    assert [(own.cover, own.large_losses) for own in again.sections] == [
        (own.cover, own.large_losses) for own in plan.sections
    ]
    assert_allclose(charged(again, raw), charged(plan, raw), rtol=1e-11)


def test_the_workbook(plan, raw, office, tmp_path):
    content = rating.plan_workbook(plan, raw)
    assert_allclose(sheet_of(content, "Risks").iloc[:, -1].astype(float), charged(plan, raw), rtol=1e-11)
    edited = openpyxl.load_workbook(io.BytesIO(content))
    formulas = [cell.value for sheet in edited for line in sheet for cell in line if cell.data_type == "f"]
    texts = [*HOSTILE, "hot", "calm", "laid up", "Diesel", "damage", "post code"]
    assert not [formula for formula in formulas if any(text in formula for text in texts)]
    assert max(map(len, formulas)) < 8192
    inputs = {line[0].value: line[1] for line in edited["Calculator"]}
    assert [inputs[name].data_type for name in ("born", "start", "power", "post code")] == ["d", "d", "n", "s"]

    theft = next(line[1] for line in edited["Loadings"] if line[0].value == "theft")
    theft.value = 0.5
    same, loaded = recalculated(office, tmp_path, [content, edited])
    assert_same_cells(content, same)
    dearer = rating.with_loadings(plan, reason="Trial", peril="theft", large_losses=0.5)
    assert_allclose(sheet_of(loaded, "Risks").iloc[:, -1].astype(float), charged(dearer, raw), rtol=1e-9)


def test_the_workbooks_own_risks_and_its_reconciliation(plan, book, office, tmp_path):
    with_data = rating.plan_workbook(plan, data=book)
    rates = plan.priced(plan_portfolio(plan, book).rows)[0]["risk_premium"]
    typical, cheapest, dearest = sheet_of(with_data, "Risks")["Risk premium"]
    assert (cheapest, dearest) == approx((rates[rates > 0].min(), rates.max()))
    assert typical == approx(np.median(rates[rates > 0]), rel=0.1)
    steps = sheet_of(with_data, "Reconciliation")
    assert steps.iloc[-1, 0] == "The plan's total premium"
    assert steps.iloc[-1, -1] == approx(quietly(pc.reconcile, plan, book)["amount"].iloc[-1])
    assert steps.iloc[1, 0].startswith("The plan expects claims to cost")

    without = rating.plan_workbook(plan)
    risks = sheet_of(without, "Risks")
    assert (risks.filter(like="Cover held") == "Yes").all(axis=None)
    assert (risks.filter(like="heck") == "").iloc[0].all()
    assert risks["Risk premium"][1] < risks["Risk premium"][0] < risks["Risk premium"][2]
    assert sheet_of(without, "Reconciliation").iloc[-1, 0] == plan.models["Model"].account[-1].title

    imported = rating.plan_workbook(rating.plan_from_table(rating.plan_table(plan)))
    assert "Reconciliation" not in openpyxl.load_workbook(io.BytesIO(imported)).sheetnames
    books = [with_data, without, imported]
    for stored, computed in zip(books, recalculated(office, tmp_path, books), strict=True):
        assert_same_cells(stored, computed)


def test_profiles_and_the_report(plan, book):
    ends = rating.extremes(plan)
    every = rating.profiles(replace(plan, sections=tuple(with_few_tables(own) for own in plan.sections)))
    assert every["risk_premium"].is_monotonic_increasing
    stated = pd.DataFrame(ends.attrs["risks"])
    all_held = replace(
        plan, steps=PrepareSpec(), sections=tuple(own.model_copy(update={"cover": None}) for own in plan.sections)
    )
    assert_allclose(ends["office_premium"], charged(all_held, stated), rtol=1e-10)
    report = quietly(pc.review_report, plan, book)
    assert "YEARS_BETWEEN(born, start)" in report and "insured &gt; 0" in report and HOSTILE[1] not in report


def with_few_tables(section):
    return section.model_copy(update={"tables": section.tables[:2]})


def levels(column, *names):
    return [(column, "other", 1.0), *((column, name, 2.0 + place) for place, name in enumerate(names))]


def keyed(*keys):
    table = "code,zone\n" + "".join(f"{key},z{place}\n" for place, key in enumerate(keys))
    return typed_plan(*levels("zone", "z0", "z1", "z2"), lookups=[{"on": "code", "table": table}])


def renaming(new_names):
    return typed_plan(*levels("code", "a", "b", "7", "(missing)"), rename={"code": new_names})


def codes(*cells):
    return pd.DataFrame({"code": cells})


DAYS = pd.to_datetime(["2020-01-31", "2021-06-01", None])
#: A plan, some raw risks, and their prices in hundreds.
CASES = {
    "number keys, and numbers": (keyed(7, 1.5, 0), codes(7, 1.5, 0, 8, None), [2, 3, 4, 1, 1]),
    "number keys, and text": (keyed(7, 1.5, 0), codes("007", "1.50", " 0.0", "7%", "x", None), [2, 3, 4, 1, 1, 1]),
    "padded keys, and numbers": (keyed("007", "1.50", "2A"), codes(7, 1.5, 2, None), [2, 3, 1, 1]),
    "padded keys, and text": (keyed("007", "1.50", "2"), codes("7", "007", "1.5", "1.50", "2.0"), [1, 2, 1, 3, 4]),
    "keys that zeros tell apart": (keyed("1.1", "1.10", "01"), codes("1.10", "1.1", "1"), [3, 2, 1]),
    "a number among padded twins": (keyed("07", "7", "08"), codes(7, 8), [3, 1]),
    "wildcards and letters": (keyed("a*", "Straße", "İzmir"), codes("ab", "A*", "STRASSE", "İzmir"), [1, 2, 3, 4]),
    "an empty key": (keyed("", "b", "c"), codes(None, " ", "(missing)", "B"), [1, 1, 1, 3]),
    "dates as keys": (keyed("2020-01-31", "x", "y"), codes(*DAYS), [2, 1, 1]),
    "flags as keys": (keyed("TRUE", "false", "y"), codes(True, False), [2, 3]),
    "numbers renamed": (renaming({1: "a", 1.5: "b", 3: "(missing)"}), codes(1, 1.5, 3, 7, None), [2, 3, 5, 4, 5]),
    "text renamed": (renaming({1: "a", 1.5: "b", "a": "b"}), codes("1.0", "1.50", "A", "7.0", "x"), [2, 3, 3, 4, 1]),
    "twins renamed": (renaming({"1.1": "a", "1.10": "b"}), codes("1.10", "1.1", None), [3, 2, 5]),
    "no new names": (renaming({}), codes(7, None), [4, 5]),
    "twins in a cover": (typed_plan(("(cover)", "where code = '1.10'", None)), codes("1.1", "1.10", "A"), [0, 1, 0]),
    "twins in a text part": (
        typed_plan(*levels("part", "1.1", "1.10", "2"), columns={"part": "LEFT(code, 4)"}),
        codes("1.1", "1.10", "2.0"),
        [2, 3, 4],
    ),
    "a condition renamed and read as text": (
        typed_plan(
            *levels("big", "Large"),
            *levels("word", "true"),
            columns={"big": "code > 1", "small": "code < 1", "word": "LEFT(small, 4)"},
            rename={"big": {"true": "Large"}},
        ),
        codes(2, 0, 1, None),
        [2, 2, 1, 1],
    ),
    "a column that is handed on": (
        typed_plan(
            *levels("zone", "North"),
            columns={"key": "COALESCE(code, spare)"},
            lookups=[{"on": "key", "table": "key,zone\n01,North\n2A,South\n"}],
        ),
        codes(1, None, 2).assign(spare=[2, 1, 1]),
        [2, 2, 1],
    ),
    "a derived date as a level": (
        typed_plan(*levels("day", "2020-01-31"), columns={"day": "CAST(code AS DATE)"}),
        codes(*DAYS),
        [2, 1, 1],
    ),
    "a derived number as a level": (
        typed_plan(*levels("n", "0", "1.5"), columns={"n": "CASE WHEN code < 0 THEN CEIL(code) ELSE code / 2 END"}),
        codes(-0.5, 3, None),
        [2, 3, 1],
    ),
    "a condition and a text as numbers": (
        typed_plan(
            ("big (linear)", "per 1 from 0", 2.0),
            ("part (bands)", "under 10", 1.0),
            ("part (bands)", "10 and over", 3.0),
            columns={"big": "LENGTH(code) > 2", "part": "LEFT(code, 2)"},
        ),
        codes("09x", "10", "12y", None),
        [2, 3, 6, 1],
    ),
    "dates and sums in a look-up table": (
        typed_plan(
            ("month (linear)", "per 1 from 1", 2.0),
            ("sum (linear)", "per 1000 from 1000", 3.0),
            columns={"month": "MONTH(since)"},
            lookups=[{"on": "code", "table": 'code,since,sum\na,01/02/2020,"£2,000.00"\nb,02/03/2020,"£1,000.00"\n'}],
            date_order="dmy",
        ),
        codes("a", "b", "c"),
        [6, 4, 1],
    ),
    "a look-up that feeds another": (
        typed_plan(
            *levels("zone", "North"),
            lookups=[
                {"on": "area", "table": "area,zone\n01,North\n02,South\n"},
                {"on": "code", "table": "code,area\nx,1\ny,2\n"},
            ],
        ),
        codes("x", "y", "z"),
        [2, 1, 1],
    ),
    "cells that do not suit a cover that is not held": (
        rating.with_loadings(
            typed_plan(
                ("(base rate column)", "code", 1.0),
                ("(cover)", "where code > 0", None),
                ("code (linear)", "per doubling from 1", 3.0),
            ),
            reason="Floor",
            minimum_premium=50,
        ),
        codes(2, 0, -1, None),
        [6, 0, 0, 0],
    ),
}


@pytest.mark.parametrize(("plan", "rows", "hundreds"), CASES.values(), ids=CASES)
def test_awkward_cells_in_sql_and_the_csv(plan, rows, hundreds, tmp_path):
    again = by_csv(csv_bytes(rating.plan_table(plan)), tmp_path)
    for prices in (charged(plan, rows), charged(again, rows), by_sql(plan, rows)):
        assert_allclose(prices / 100, hundreds)


def test_awkward_cells_in_the_workbook(office, tmp_path):
    """Among them are risks that the SQL does not take: dates as text, and columns that a risk states itself."""
    by_age = typed_plan(
        ("age (linear)", "per 10 from 20", 2.0), columns={"age": "YEARS_BETWEEN(born, '2020-02-01')"}, date_order="mdy"
    )
    cases = CASES | {
        "dates as text": (by_age, pd.DataFrame({"born": ["01/03/1990", "02/01/1980"]}), [2, 4]),
        "a stated derived column": (by_age, pd.DataFrame({"age": [30, None]}), [2, 1]),
        "a stated look-up": (
            keyed("a", "b", "c"),
            codes("a", "a", "x", "c").assign(zone=["z0", "z1", "z1", None]),
            [2, 3, 3, 4],
        ),
    }
    books = [rating.plan_workbook(plan, rows) for plan, rows, _ in cases.values()]
    for name, stored, computed in zip(cases, books, recalculated(office, tmp_path, books), strict=True):
        for content in (stored, computed):
            assert (sheet_of(content, "Risks").iloc[:, -1] / 100).tolist() == approx(cases[name][2]), name
    for name, (plan, _, _) in cases.items():
        assert (sheet_of(rating.plan_workbook(plan), "Risks").iloc[:, -1] > 0).all(), name


def test_sql_reads_a_decimal_without_its_zeros():
    plans = [keyed("1.5", "x", "y"), renaming({"1.5": "a"}), typed_plan(("(cover)", "where TRIM(code) = '1.5'", None))]
    with duckdb.connect() as database:
        query = "SELECT {} FROM (SELECT 1.5::DECIMAL(9, 3) AS code)"
        prices = [database.sql(query.format(rating.plan_sql(plan))).fetchall()[0][0] for plan in plans]
    assert prices == [200, 200, 100]


def long_lookup():
    table = "code,zone,size\n" + "".join(f"K{row}|a;b,z{row % 10},{row + 1}\n" for row in range(1000))
    lines = [*levels("zone", *(f"z{zone}" for zone in range(10)))]
    lines += [("size (curve)", str(knot), 1 + knot / 500) for knot in (0, 100, 400, 700, 1000)]
    return typed_plan(*lines, lookups=[{"name": "codes", "on": "code", "table": table}])


def test_a_long_lookup_is_written_once_in_sql_and_cut_short_in_print(pricing, tmp_path):
    plan = long_lookup()
    sql = rating.plan_sql(plan)
    assert sql.count("'k999|a;b'") == 1 and len(sql) < 50_000
    rows = codes("K0|a;b", "k567|A;B", "K1000")
    assert_allclose(by_sql(plan, rows), charged(plan, rows))
    for write in (saved_by_excel, csv_bytes):
        assert by_csv(write(rating.plan_table(plan)), tmp_path).steps.lookups == plan.steps.lookups
    code, printed, _ = pricing("plan", tmp_path / "plan.csv")
    assert code == 0 and "and 990 more rows" in printed and len(printed.splitlines()) < 50


def test_the_csv_keeps_any_text_exactly(tmp_path):
    texts = [*HOSTILE, "-1", "+x", "@y", "'=z", "a  b", "e\u0301", "x\u00a0\ty\u200b", "1.0", "a -> b", "& c", "d ->"]
    texts += ["-", "Total", "(none)", '="007"', "back\\", "two\nlines"]
    table = pd.DataFrame({"code": texts, "a -> b": texts[::-1]}).to_csv(index=False, lineterminator="\n")
    plan = typed_plan(
        columns={text: f'{sql_literal(text)}  || "x"' for text in texts},
        rename={text: {text: f" {text} ", "(missing)": text} for text in texts},
        lookups=[{"name": "(look-up) 1", "on": "code", "table": table}] * 2,
    )
    again = by_csv(csv_bytes(rating.plan_table(plan)), tmp_path)
    assert again.steps.model_dump() == plan.steps.model_dump()
    assert Rows(table_of(again.steps.lookups[1])).series("code").tolist() == texts


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("(cover),x > 0,", "the word 'where'"),
        ("(cover),where x >,", "x >"),
        ("(cover),where x > 0,\n(cover),where y > 0,", "more than once"),
        ("(peril loading),commission,0.1", "one loading of its own"),
        ("(peril loading),large losses,-0.1", "zero or more"),
        ("(derived) a,as x + 1,\n(derived) a,as x + 2,", "more than once"),
        ("(derived),as x + 1,", "needs a name"),
        ("(rename) a,x -> y,1.2", "takes no relativity"),
        ("(rename) a,x to y,", "old name -> new name"),
        ("(rename) a,x -> y,\n(rename) a,X -> z,", "more than once"),
        ("(look-up) t,1 -> a,", "needs one row"),
        ("(look-up columns) t,k -> v,\n(look-up) t,1 & 2 -> a,", "does not fit"),
        ("(look-up columns) t,k -> v,\n(look-up) t,x -> a,\n(look-up) t,X -> b,", "different rows for the same"),
        ("(date order),ydm,", "dmy"),
    ],
)
def test_a_faulty_row_is_refused(lines, message, tmp_path):
    with pytest.raises(pc.PricingError, match=message):
        by_csv(f"Factor,Level,Relativity\n(base rate),All,100\n{lines}\n".encode(), tmp_path)
