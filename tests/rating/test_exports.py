"""Every export gives the model's own prices."""

import io
import subprocess
from html.parser import HTMLParser

import duckdb
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.files.writing import csv_bytes
from tests import making
from tests.making import HOSTILE, quietly

LOADINGS = {"large_losses": 0.1, "fixed_expenses": 20, "expenses": 0.1, "commission": 0.15, "profit": 0.05}


@pytest.fixture
def rows(risks):
    """Some as they are, and some beyond the training data or spelled another way."""
    head = risks.head(40)
    odd = head.assign(
        vehicle_type="Tractor", driver_age=99, engine_power=900, no_claims_years=20, longitude=1.0, vehicle_age=-9
    )
    return pd.concat(
        [head, odd.head(3), head.head(3).assign(vehicle_type=" VAN ", driver_age=35.5, fuel=None)], ignore_index=True
    )


@pytest.fixture
def loaded(priced, rows):
    """The plan with loadings, and what it should charge."""
    plan, own = priced
    if plan.target == "frequency":
        return plan, own(rows)
    gross = (own(rows) * 1.1 + 20) / 0.7
    return rating.with_loadings(plan, reason="Budget", minimum_premium=gross.median(), **LOADINGS), gross.clip(
        lower=gross.median()
    )


def test_the_plan_and_its_file(loaded, rows, tmp_path):
    plan, expected = loaded
    plan.save(tmp_path / "p.plan")
    again = pc.load_plan(tmp_path / "p.plan")
    assert_allclose(quietly(again.price, rows).iloc[:, -1], expected, rtol=1e-11)
    assert (again.changes, list(again.models)) == (plan.changes, list(plan.models))
    with pytest.raises(pc.DataError, match="Tractor"):
        again.price(rows, strict=True)


def test_sql_run_by_duckdb(loaded, rows):
    plan, expected = loaded
    with duckdb.connect() as database:
        database.register("risks", rows)
        assert_allclose(
            [price for (price,) in database.sql(f"SELECT {rating.plan_sql(plan)} FROM risks").fetchall()],
            expected,
            rtol=1e-11,
        )


@pytest.mark.parametrize(
    "cell",
    ["(n * 10)::DECIMAL(38, 10)", "(n / 4)::DECIMAL", "TIMESTAMP '2020-01-01' + to_days(n)", "n || chr(160) || '000'"],
)
def test_sql_finds_a_level_whatever_its_columns_type(cell):
    with duckdb.connect() as database:
        database.sql(f"CREATE TABLE risks AS SELECT {cell} AS code, n + 1 AS claims FROM range(4) t(n)")
        rows = database.sql("FROM risks").df()
        plan = rating.rating_plan(quietly(pc.fit, making.spec(["code"], data={"claims": "claims"}), rows))
        assert_allclose(database.sql(f"SELECT {rating.plan_sql(plan)} FROM risks").df().iloc[:, 0], rows["claims"])


def test_csv_imported_again(loaded, rows, tmp_path):
    plan, expected = loaded
    (path := tmp_path / "plan.csv").write_bytes(csv_bytes(rating.plan_table(plan)))
    cells = pd.read_csv(path, dtype=str)
    assert list(cells) == ["Factor", "Level", "Relativity"]
    assert not cells["Level"].str.startswith("=").any()
    again = pc.load_plan(path)
    assert_allclose(quietly(again.price, rows).iloc[:, -1], expected, rtol=1e-11)
    pd.testing.assert_frame_equal(rating.plan_table(again), rating.plan_table(plan), check_like=True)


def test_workbook_recalculated_by_libreoffice(loaded, rows, office, tmp_path):
    plan, expected = loaded
    raw = rating.plan_workbook(plan, rows)
    stored = pd.read_excel(io.BytesIO(raw), "Risks", engine="calamine")
    assert_allclose(stored.iloc[:, -1], expected, rtol=1e-11)
    book = openpyxl.load_workbook(io.BytesIO(raw))  # saving it again drops the stored results
    formulas = [cell.value for sheet in book for line in sheet for cell in line if cell.data_type == "f"]
    assert not [formula for formula in formulas if any(text in formula for text in HOSTILE)]
    assert set(HOSTILE) <= {cell.value for cell in book["Tables"]["C"]}
    doubled = len(plan.sections) == 1 and plan.target == "frequency"
    book["Tables"]["D2"] = book["Tables"]["D2"].value * (1 + doubled)
    typed = book["Risks"].cell(2, 1 + plan.columns.index("vehicle_type"))
    typed.value += "\u00a0\t"
    book.save(tmp_path / "plan.xlsx")
    profile = f"-env:UserInstallation={(tmp_path.parent / 'office').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "plan.xlsx"],
        cwd=tmp_path,
        check=True,
    )
    sheets = pd.read_excel(tmp_path / "out" / "plan.xlsx", None, engine="calamine")
    assert_allclose(sheets["Risks"].iloc[:, -1], expected * (1 + doubled), rtol=1e-9)
    assert sheets["Risks"]["Check"].notna().tolist() == stored["Check"].notna().tolist()
    assert stored["Check"][rows["vehicle_type"] == "Tractor"].notna().all() and pd.isna(stored["Check"][1])
    assert sheets["Calculator"].iloc[-1, 1] == approx(expected[0] * (1 + doubled), rel=1e-9)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_report_is_whole_in_itself_and_keeps_text_as_text(loaded, risks):
    plan = rating.override(
        loaded[0], "vehicle_type", {"Van": 1.5}, reason="<img src=x>", peril=loaded[0].sections[0].name
    )
    page = Page(pc.review_report(plan, risks, title="<b>Motor</b>"))
    assert page.tags.isdisjoint({"script", "img", "link", "b"}) and "svg" in page.tags
    assert all(link.startswith("#") for link in page.links)
    for words in (
        *HOSTILE,
        "<img src=x>",
        "<b>Motor</b>",
        "[factors.driver_age]",
        "coefficients",
        "statsmodels",
        "Overridden",
    ):
        assert words in page.text


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("age (bands),under 30,1.2", "base rate"),
        ("(base rate),All,100\nzone,A,0", "above zero"),
        ("(base rate),All,100\nzone,A,1\nzone,a,2", "more than once"),
        ("(base rate),All,100\nage (bands),under 30,1\nage (bands),40 and over,2", "gap"),
        ("(base rate),All,100\nage (bands),young,1", "not a band"),
        ("(base rate),All,100\na × b,1 × 1,1\na × b,2 × 2,2", "no row for '1 × 2'"),
        ("(base rate),All,100\nage (linear),a bit,1.1", "per 10 from 50"),
        ("(base rate),All,100\nage (curve),20,1.1", "do not make a table"),
        ("(base rate),All,100\n(loading),comission,0.1", "commission"),
        ("(base rate),All,100\n(loading),profit,0.1\n(loading),Profit,0.2", "more than once"),
        ("(base frequency),All,0.1\n(loading),profit,0.1", "no loadings"),
    ],
)
def test_a_faulty_table_is_refused(lines, message, tmp_path):
    (tmp_path / "plan.csv").write_text(f"Factor,Level,Relativity\n{lines}\n", encoding="utf-8")
    with pytest.raises(pc.PricingError, match=message):
        pc.load_plan(tmp_path / "plan.csv")
