"""Nothing that the product does depends on the words of a notice or an error."""

import pandas as pd
import pytest

import pricing_core as pc
from pricing_core import errors, messages, notices, reserving
from pricing_core.engines import scoring
from pricing_core.engines.source import open_source
from pricing_core.factors import tables
from pricing_core.files.reading import ReadOptions
from pricing_core.rating.existing import add_base_rates, existing_plan
from tests import making
from tests.engines.files import scored


@pytest.fixture(autouse=True, params=["as worded", "reworded"])
def wording(request, monkeypatch):
    """Every test runs again with the words written backwards."""
    if request.param == "as worded":
        return

    def backwards(message):
        return messages.in_words(message)[::-1]

    monkeypatch.setattr(errors, "in_words", backwards)
    monkeypatch.setattr(notices, "in_words", backwards)
    for module in (tables, scoring):
        monkeypatch.setattr(module, "unseen_problem", lambda column, levels: repr(levels))


def opened(engine, tmp_path, text):
    path = tmp_path / "book.csv"
    path.write_text(text, encoding="utf-8")
    return open_source(engine, path, ReadOptions())


def test_blocks_without_rows_are_skipped(duck, tmp_path):
    assert opened(duck, tmp_path, "a,b,c\n" + "1,2,3\n" * 100 + ",,\n" * 70_000).rows == 100


def test_a_refusal_has_its_place_in_the_file(duck, tmp_path):
    rows = "1,2,3\n" * 30_000
    with pytest.raises(pc.DataError) as caught:
        opened(duck, tmp_path, f"a,b,c\n{rows}1,2,3,4\n{rows}")
    assert (caught.value.code, caught.value.lines) == ("ragged_row", (30_002,))
    with pytest.raises(pc.DataError) as caught:
        opened(duck, tmp_path, f"a,b,c\n{rows}a,b,c\n{rows}")
    assert (caught.value.code, caught.value.rows) == ("repeated_header", (30_001,))


def test_the_blocks_notices_are_one_for_each_column(duck, tmp_path):
    source = opened(duck, tmp_path, "a holds b,a holds c\n" + "1.234,1.567\n1.345,1.678\n" * 9000)
    found = [(notice.code, notice.column, messages.rows_named(notice.message)) for notice in source.notices]
    assert found == [("point_assumed", "a holds b", (1,)), ("point_assumed", "a holds c", (1,))]


def test_unseen_levels_add_up_over_batches(duck, motor, tmp_path):
    model = making.quietly(pc.fit, making.spec(["fuel"], data=making.ROLES, target="frequency"), motor)
    risks = pd.DataFrame({"fuel": ["Diesel"] * 5000})
    risks.loc[[10, 2000, 4000], "fuel"] = ["Coal", "Wood", "COAL"]
    risks.to_parquet(tmp_path / "risks.parquet")
    (notice,) = scored(duck, tmp_path / "risks.parquet", model, tmp_path / "out.csv")
    assert (notice.column, notice.examples) == ("fuel", (11, 2001, 4001))
    assert notice.levels == (("Coal", 2), ("Wood", 1))


def test_a_level_that_the_base_rates_lack():
    portfolio = pd.DataFrame({"zone": ["A", "training never saw"]})
    plan = existing_plan(pd.DataFrame({"zone": ["A"], "rate": [0.1]}), portfolio)
    with pytest.raises(pc.DataError) as caught:
        add_base_rates(portfolio, plan)
    assert (caught.value.column, caught.value.rows) == ("zone", (2,))
    assert "the table of base rates lacks: 'training never saw' (1)" in messages.in_words(caught.value.message)


def test_the_life_tables_refusal_becomes_a_notice():
    development = reserving.develop(reserving.sample_triangle("genins"), selected={2: 0.9})
    with pytest.raises(pc.DataError) as caught:
        reserving.life_table(development)
    assert notices.about_error("no_life_table", caught.value).treatment.startswith("More than the whole ultimate")
