"""A plan's SQL gives its prices in each database, whatever a column's type, collation or encoding."""

import json
import re
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import sqlglot
from numpy.testing import assert_allclose
from sqlglot import exp

import pricing_core as pc
from pricing_core import rating
from pricing_core.rating.letters import SPACES
from pricing_core.rating.sql import DIALECTS
from tests import databases, making
from tests.making import quietly
from tests.rating.exported import AWKWARD, NEAR, OVER, RESPELLED, charged, typed_plan
from tests.rating.test_exports_of_raw_rows import CASES


def by_levels(*labels, column="code", other=0.5):
    """The first level costs 100, the second 200 and so on."""
    lines = [(column, json.dumps(label), place) for place, label in enumerate(labels, start=1)]
    return typed_plan(*lines, (column, "(any other)", other))


def in_hundreds(database, plan, cells, type_=None):
    rows = pd.DataFrame({"code": cells})
    return (database.numbers(rating.plan_sql(plan, database.dialect), rows, type_ and {"code": type_}) / 100).tolist()


def test_a_level_is_found_however_it_is_typed_and_no_other_is(database):
    plan = by_levels("İstanbul", "Île-de-France", "Zürich", "Zurich", "two lines", "ΟΔΟΣ", "Straße", "a\\b", "서울")
    cells = {
        **{"İSTANBUL": 1, "istanbul": 0.5, "ÎLE-DE-FRANCE ": 2, "Ile-de-France": 0.5, "Zu\u0308rich": 3, "ZURICH": 4},
        **{f"two{space}lines{space}": 5 for space in SPACES},
        **{
            "two \r\n\u200b  lines": 5,
            "οδος": 6,
            "STRASSE": 7,
            "A\\B": 8,
            "\u1109\u1165\u110b\u116e\u11af": 9,
            "": 0.5,
        },
    }
    merging = {"duckdb": "VARCHAR COLLATE NOCASE.NOACCENT", "sqlite": "TEXT COLLATE RTRIM"}
    assert in_hundreds(database, plan, list(cells), merging.get(database.dialect)) == pytest.approx([*cells.values()])


def test_a_postgres_collation_that_ignores_accents(postgres):
    postgres.run("CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)")
    assert in_hundreds(postgres, by_levels("Zürich", "Zurich"), ["ZURICH", "zürich"], "TEXT COLLATE loose") == [2, 1]


def test_a_postgres_database_in_windows_1252(new_postgres):
    plan = by_levels("İstanbul", "Île-de-France", "Cœur…", "Cœur", "a b", "Straße", "ÿ")
    covered = typed_plan(("(cover)", "where TRIM(code) IN ('İzmir', 'é…')", None))
    database = new_postgres("WIN1252")
    with closing(database.connection):
        cells = ["ÎLE-DE-FRANCE", "CŒUR…", "cœur", "a\u00a0\nb", "STRASSE", "Ÿ", "Istanbul"]
        assert in_hundreds(database, plan, cells) == [2, 3, 4, 5, 6, 7, 0.5]
        assert in_hundreds(database, covered, ["É…", "é"]) == [1, 0]


def test_mariadb_in_any_mode_and_character_set(mysql):
    plan = by_levels("a\\b", "é", "e", "O'Neill")
    sql = rating.plan_sql(plan, "mysql")
    table = mysql.table(pd.DataFrame({"code": ["a\\b", "É", "e", "é", "o'neill"]}), {"code": "CHAR(9) CHARSET latin1"})
    mysql.run("SET sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES', character_set_connection = latin1")
    try:
        assert mysql.values(sql, table) == [100, 200, 300, 200, 400]
    finally:
        mysql.run("SET sql_mode = DEFAULT, character_set_connection = utf8mb4")


def test_numbers_flags_and_dates_as_levels(database):
    numbers = by_levels("0", "0.7", "57", "20000000", "(missing)")
    cells = [0, 0.7, 57, 2e7, None, 5.7]
    for type_ in (None, "DECIMAL(20, 4)", "FLOAT4" if database.dialect != "sqlite" else "NUMERIC"):
        assert in_hundreds(database, numbers, cells, type_) == [1, 2, 3, 4, 5, 0.5], type_
    assert in_hundreds(database, numbers, [56.99999999999999, 56.9999999, 0.1 * 7]) == [3, 0.5, 2]
    assert in_hundreds(database, numbers, ["57.00", "057", "NA", " "]) == [3, 0.5, 5, 5]
    assert in_hundreds(database, by_levels("£2,500", "5%", "None"), [2500, 0.05, 5]) == [1, 2, 0.5]
    assert in_hundreds(database, by_levels("(17, 25]", "(25, 99]"), ["(25.0, 99.0]", "(17, 25]"]) == [2, 1]
    assert in_hundreds(database, by_levels("1.1", "1.10", "1.20"), [1.2, 1.3]) == [3, 0.5]
    assert in_hundreds(database, by_levels("False", "True"), pd.array([True, False, None])) == [2, 1, 0.5]
    assert in_hundreds(database, by_levels("x", "2020-01-31"), pd.to_datetime(["2020-01-31", None])) == [2, 0.5]


def test_a_value_on_an_edge(database):
    labels = ["under 0.7", "0.7 to under 0.9", "0.9 to under 1.3", "1.3 to under 57", "57 to under 1234567"]
    plan = typed_plan(*(("code (bands)", label, place) for place, label in enumerate([*labels, "1234567+"], start=1)))
    singles = np.array([0.69999, 0.7, 0.9, 1.3, 1234566, 1234567], dtype="float32")
    for cells in (singles, singles.astype(float)):
        assert in_hundreds(database, plan, cells) == [1, 2, 3, 4, 5, 6]
    assert in_hundreds(database, plan, [56.99999999999999, 56.99999]) == [5, 4]
    assert in_hundreds(database, plan, ["100", " 9", "", None]) == [5, 4, 1, 1]


def test_a_band_that_starts_over_a_number_leaves_that_number_below(database):
    plan = typed_plan(*OVER)
    assert in_hundreds(database, plan, [0, 0.001, 40, 40.001]) == [1, 2, 2, 3]


def test_a_cell_that_is_no_number_or_a_column_that_is_absent_stops_the_query(database):
    with pytest.raises(Exception, match=r"(?i)not a number|out of range"):
        in_hundreds(database, typed_plan(("code (linear)", "per 1 from 0", 2)), ["1", "many"])
    with pytest.raises(Exception, match="zone"):
        in_hundreds(database, by_levels("a", "b", column="zone"), ["a"])


def test_a_risk_without_a_price_is_not_charged_the_minimum(database):
    lines = [("code", "a", 1), ("code", "(any other) refer", None), ("size (linear)", "per doubling from 1", 2)]
    plan = typed_plan(*lines, ("(base rate column)", "rate", 1), ("(loading)", "minimum premium", 150))
    rows = pd.DataFrame({"code": [*"aabaa"], "size": [1, 2, 2, 0, 2], "rate": [1, 1, 1, 1, 0]})
    for dialect in {database.dialect, None if database.dialect in ("duckdb", "postgres") else database.dialect}:
        assert_allclose(database.numbers(rating.plan_sql(plan, dialect), rows), [150, 200, np.nan, np.nan, np.nan])


def test_without_a_dialect_a_plain_plan_needs_no_subquery_and_runs_on_sqlite_too():
    sql = rating.plan_sql(by_levels("İstanbul", "Zürich", "two lines", "57"))
    assert "SELECT" not in sql
    rows = pd.DataFrame({"code": ["İSTANBUL", "ZU\u0308RICH", "two\r\nlines", "57.0", "56.99999999999999", "x"]})
    for dialect in ("duckdb", "sqlite"):
        with databases.in_memory(dialect) as database:
            assert database.numbers(sql, rows).tolist() == [100, 200, 300, 400, 400, 50]


@pytest.fixture(scope="module")
def many_levels():
    return by_levels(*(f"Île {code}" for code in range(1, 1201)))


def test_many_levels_are_found_with_the_text_cleaned_once(many_levels, database):
    for dialect in [database.dialect, None] if database.dialect == "duckdb" else [database.dialect]:
        sql = rating.plan_sql(many_levels, dialect)
        assert sql.count("LOWER(") == 1
        rows = pd.DataFrame({"code": ["ÎLE  1", "île 1200", "I\u0302le 617", "Île 1201", "", None]})
        assert_allclose(database.numbers(sql, rows), [100, 120_000, 61_700, 50, 50, 50])


def test_the_columns_are_named_as_in_the_data_and_not_the_spec(database):
    rows = pd.DataFrame({"Driver_Age": [20, 40] * 20, "Fuel Type": ["a"] * 20 + ["b"] * 20})
    rows["claims"] = np.where(rows["Driver_Age"] < 30, 2, 1) * np.where(rows["Fuel Type"] == "b", 3, 1)
    factors = {"driver age": {"kind": "bands", "edges": [30]}, "fuel_type": {"kind": "category"}}
    plan = rating.rating_plan(quietly(pc.fit, making.spec(factors, data={"claims": "claims"}), rows))
    assert_allclose(database.numbers(rating.plan_sql(plan, database.dialect), rows), rows["claims"])


def test_a_cubic_spline_of_an_older_plan(database):
    plan = typed_plan(*(("code (log curve)", str(knot), value) for knot, value in ((1, 1), (4, 4), (16, 1))))
    # Halfway to the peak of a natural cubic through three even knots, it has risen by 11/16.
    assert in_hundreds(database, plan, [0.5, 2, 4, 8, 99]) == pytest.approx([1, 4 ** (11 / 16), 4, 4 ** (11 / 16), 1])


def test_forty_factors(database):
    names = [f"factor {number}" for number in range(40)]
    plan = typed_plan(*(line for name in names for line in ((name, "a", 1), (name, "b", 1.1))))
    rows = pd.DataFrame({name: ["a", "B", "ab"[place % 2]] for place, name in enumerate(names)})
    prices = database.numbers(rating.plan_sql(plan, database.dialect), rows, dict.fromkeys(names, "CHAR(3)"))
    assert_allclose(prices, [100, 100 * 1.1**40, 100 * 1.1**20])


def test_look_ups_new_names_and_covers(database):
    for name, (plan, rows, hundreds) in CASES.items():
        assert_allclose(database.numbers(rating.plan_sql(plan, database.dialect), rows) / 100, hundreds, err_msg=name)


@pytest.fixture(scope="module")
def whole_plan():
    """With a long list, CASEs deep inside each other, dates, a look-up, new names and awkward levels."""
    nested = "age"
    for depth in range(12):
        nested = f"CASE WHEN size > {depth} THEN {nested} ELSE {depth} END"
    listed = ", ".join(str(code) for code in range(1100))
    return typed_plan(
        ("(cover)", f"where size IN ({listed}) AND NOT code LIKE '[a]%'", None),
        *(("code", json.dumps(label), place) for place, label in enumerate(AWKWARD, start=1)),
        *(("deep (bands)", "under 30", 1), ("deep (bands)", "30+", 2), ("zone", "N", 1), ("zone", "S", 2)),
        ("(loading)", "minimum premium", 150),
        columns={"age": "YEARS_BETWEEN(born, '2024-01-01')", "deep": nested, "part": "SPLIT_PART(post, '-', 2)"},
        rename={"zone": {"Nord": "N"}},
        lookups=[{"on": "part", "table": "part,zone\n01,Nord\n2A,S\n"}],
    )


def test_the_whole_plan_runs(whole_plan, database):
    codes = [*AWKWARD, *RESPELLED, *NEAR]
    rows = pd.DataFrame({"code": codes, "size": np.resize([3, 1099, 1100, 20], len(codes))})
    rows["born"] = np.resize(["1994-01-01", "1994-01-02", None], len(codes))
    rows["post"] = np.resize(["x-01", "x-2a-y", "2A", "x-1", None], len(codes))
    assert_allclose(database.numbers(rating.plan_sql(whole_plan, database.dialect), rows), charged(whole_plan, rows))


@pytest.mark.parametrize("dialect", sorted(DIALECTS.keys() - databases.DATABASES))
def test_the_other_dialects_parse_and_keep_within_their_limits(whole_plan, dialect):
    sql = rating.plan_sql(whole_plan, dialect)
    query = sqlglot.parse_one(f"SELECT {sql} AS premium FROM policies", dialect)
    assert query.named_selects == ["premium"]
    assert {"code", "size", "born", "post"} <= {column.name for column in query.find_all(exp.Column)}
    assert max(len(test.expressions) for test in query.find_all(exp.In)) == 1000
    assert max(map(cases_around, query.find_all(exp.Case))) < 10
    if dialect == "tsql":
        assert set(re.findall(r"\w*VARCHAR\(?", sql)) == {"NVARCHAR("}
        assert all(text.name.isascii() for text in query.find_all(exp.Literal))
    if dialect in ("tsql", "oracle"):
        assert not query.find(exp.Boolean)
    if dialect == "oracle":  # where '' is NULL, and equals nothing
        assert not [test for test in query.find_all(exp.EQ, exp.NEQ) if test.right == exp.Literal.string("")]


def cases_around(node):
    outer = node.find_ancestor(exp.Case)
    return 0 if outer is None else 1 + cases_around(outer)


def test_the_names_of_dialects():
    plan = by_levels("a", "b")
    assert rating.plan_sql(plan, dialect="SQLServer") == rating.plan_sql(plan, dialect="tsql")
    with pytest.raises(pc.SpecError, match=r"no SQL dialect 'db2'\. Choose one of postgres, duckdb"):
        rating.plan_sql(plan, dialect="db2")


@pytest.mark.parametrize("dialect", ["sqlite", "tsql", "oracle"])
def test_a_function_that_a_dialect_cannot_express_is_refused(dialect):
    plan = typed_plan(("part", "a", 2), columns={"part": "SPLIT_PART(code, '-', place)"})
    with pytest.raises(pc.SpecError, match=f"derived column 'part' .* {DIALECTS[dialect]} has no SPLIT_PART"):
        rating.plan_sql(plan, dialect)
