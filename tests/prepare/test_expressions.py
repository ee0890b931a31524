"""What expressions mean, worked by hand, and how faults in them are reported."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pricing_core.data.columns import Rows
from pricing_core.errors import DataError, SpecError
from pricing_core.expressions import ExpressionError, parse, parse_condition, quoted_name, uses
from pricing_core.prepare.evaluating import evaluate, holds


def cells(values):
    return [None if pd.isna(value) else value for value in values]


def result(text, **columns):
    return evaluate(parse(text), Rows(pd.DataFrame(columns or {"unused": [0]})))


def values(text, **columns):
    return cells(result(text, **columns).values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - -4", 11),
        ("7 / 2", 3.5),
        ("-7 % 3", -1),
        ("7 % -3", 1),
        ("5.5 % 2", 1.5),
        ("ROUND(2.5)", 3),
        ("ROUND(-2.5)", -3),
        ("ROUND(1.005, 2)", 1.01),
        ("ROUND(1250, -2)", 1300),
        ("ROUND(123456789012345.4)", 123456789012345),
        ("CAST(2.5 AS INTEGER)", 3),
        ("'12.50'::DOUBLE PRECISION", 12.5),
        ("CAST(2.0 AS TEXT)", "2"),
        ("FLOOR(-1.5) + CEIL(1.5) * ABS(-10)", 18),
        ("LOG10(1000) + LN(1) + EXP(0) + SQRT(9) + POWER(-2, 3) + POWER(0, 0)", 0),
        ("LEAST(1, NULL)", None),
        ("GREATEST(1, 3, 2)", 3),
        ("COALESCE(NULL, 1 / 0, 4)", 4),
        ("NULLIF(2, 2)", None),
        ("NULLIF('Van', ' VAN')", None),
        ("(2 > 1) * 5", 5),
        ("NULL AND FALSE", False),
        ("NULL AND TRUE", None),
        ("NULL OR TRUE", True),
        ("NOT NULL", None),
        ("NULL IS NOT TRUE", True),
        ("NOT 1 = 2 AND 1 = 2", False),
        ("2 NOT BETWEEN 1 AND 2", False),
        ("'1' = 1.0 AND '1.0' = '1' AND '01' <> '1'", True),
        ("' Light  van' IN ('car', 'LIGHT VAN')", True),
        ("'B12' LIKE 'b_2' AND 'a.c' NOT LIKE 'a.' AND 'abc' NOT LIKE 'a.c'", True),
        ("CASE 'van' WHEN 'Car' THEN 1 WHEN 'Van' THEN 2 END", 2),
        ("CASE WHEN NULL THEN 1 ELSE 2 END", 2),
        ("IF(1 > 2, 'a')", None),
        ("LEFT('abc', 2) || RIGHT('abc', 1) || SUBSTR('abcd', 2, 2) || SUBSTRING('abcd' FROM 4)", "abcbcd"),
        ("SPLIT_PART('a-b-c', '-', 2)", "b"),
        ("SPLIT_PART('a-b', '-', 3)", None),
        ("UPPER(TRIM(' a  b ')) || ' ' || LOWER('C')", "A B c"),
        ("LENGTH(REPLACE('a b', ' ', ''))", 2),
        ("'it''s' || NULL", None),
        ("CONCAT('it''s', NULL, 1.0)", "it's1"),
        ("YEAR('2020-02-29') + EXTRACT(MONTH FROM DATE '2020-02-29') + DAY('2020-02-29')", 2051),
        ("DATE '2020-03-01' - DATE '2020-02-01'", 29),
        ("DATE_DIFF('year', '2019-12-31', '2020-01-01')", 1),
        ("DATEDIFF(month, '2020-01-31', '2020-02-01')", 1),
        ("YEARS_BETWEEN('2000-06-15', '2020-06-14')", 19),
        ("YEARS_BETWEEN('2000-06-15', '2020-06-15')", 20),
        ("YEARS_BETWEEN('2000-02-29', '2021-02-28')", 20),
        ("YEARS_BETWEEN('2020-06-14', '2000-06-15')", -19),
        ("MONTHS_BETWEEN('1969-01-31', '1969-03-30')", 1),
    ],
)
def test_values_worked_by_hand(text, expected):
    assert values(text) == [expected]
    assert not result(text).failed.any()


@pytest.mark.parametrize(
    "text",
    [
        "1 / x",
        "1 % x",
        "LN(x)",
        "SQRT(x - 1)",
        "POWER(x, -1)",
        "POWER(x - 8, 1 / 3)",
        "1 / EXP(1000 + x)",
        "1e308 * (x + 10)",
        "CAST('a' || x AS DOUBLE)",
        "CAST('2021-02-3' || x AS DATE)",
        "LEFT('abc', x - 1)",
        "1 / x > 2",
        "CASE WHEN 1 / x > 2 THEN 1 END",
        "UPPER(1 / x)",
    ],
)
def test_what_cannot_be_computed_is_missing_and_counted_unless_its_input_was_missing(text):
    assert values(text, x=[0, None]) == [None, None]
    assert result(text, x=[0, None]).failed.tolist() == [True, False]


@pytest.mark.parametrize(
    "text", ["CASE WHEN x <> 0 THEN 1 / x END", "1 / NULLIF(x, 0)", "x <> 0 AND 1 / x > 1", "COALESCE(1 / x, 0)"]
)
def test_a_guarded_division_is_no_failure(text):
    assert not result(text, x=[0, 2, None]).failed.any()


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("", None, "empty"),
        ("a +", 3, "stops"),
        ("(a + 1", 0, "not closed"),
        ("a + 1)", 5, "closes nothing"),
        ("a = 'b", 4, "closing quote"),
        ("Driver age > 1", 7, "double quotes"),
        ("a > 1; DROP TABLE t", 5, "several statements"),
        ("a IN (SELECT 1)", 6, "query"),
        ("1 + SQRRT(a)", 4, "Did you mean SQRT"),
        ("SUM(a)", 0, "across rows"),
        ("LOG(a)", 0, "LOG10"),
        ("a--1", 1, "comment"),
        ("a ^ 2", 2, "POWER"),
        ("a > 1,5", 5, "comma"),
        ("a IN (1,,2)", 8, "value is needed"),
        ("1 < a < 5", 0, "chained"),
        ("a = b IS NULL", 4, "chained"),
        ("a = NULL", 4, "IS NULL"),
        ("a NOT IN (1, NULL)", 13, "IS NULL"),
        ("a <> ''", 5, "IS NOT NULL"),
        ("COALESCE(a, '') <> 'b'", 12, "Empty text"),
        ("a || IF(b, 'c', '')", 16, "CONCAT"),
        ("a + 'b'", 4, "not a number"),
        ("1 + UPPER(a)", 4, "CAST"),
        ("a < 'M'", 4, "order"),
        ("a > '2021-02-30'", 4, "not a date"),
        ("a = '2021-02-01 12:00:00'", 4, "time of day"),
        ("YEAR(2020)", 5, "date is needed"),
        ("IF(a, 1, 'b')", 9, "one kind"),
        ("LEFT(a)", 0, "takes 2 arguments"),
        ("SUBSTR(a, 0)", 10, "1 or more"),
        ("ROUND(a, b)", 9, "digits"),
        ("DATE_DIFF('week', a, b)", 10, "unit"),
        ("CAST(a AS DECIMAL(3, 1))", 10, "INTEGER"),
        ("CASE WHEN a THEN 1", 0, "no END"),
        ("CASE WHEN a END", 12, "END cannot"),
        ("CASE a END", 7, "END cannot"),
        ("a BETWEEN 1", 10, "missing"),
        ("(" * 500 + "a" + ")" * 500, 20, "nested"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_place(text, position, words):
    with pytest.raises(ExpressionError, match=words) as caught:
        parse(text)
    assert isinstance(caught.value, SpecError)
    assert caught.value.text == text
    assert caught.value.position == position


@pytest.mark.parametrize("text", ["a" + " + a" * 5000, "NOT " * 5000 + "a"], ids=["sum", "not"])
def test_an_absurd_chain_is_refused(text):
    with pytest.raises(ExpressionError, match="too many steps"):
        parse(text)


def test_long_and_deep_expressions_within_reason_work():
    assert values(" OR ".join(f"a = {number}" for number in range(500)), a=[499, 500]) == [True, False]
    assert values("a" + " + a" * 90, a=[1]) == [91]
    assert values("ABS(" * 20 + "a" + ")" * 20, a=[-1]) == [1]


def test_the_pointer_stands_under_the_line_at_fault():
    with pytest.raises(ExpressionError, match="at character 13") as caught:
        parse("a > 1\nAND b ? 2\nAND c")
    assert caught.value.pointer() == "a > 1\nAND b ? 2\n      ^\nAND c"


def test_a_condition_must_be_true_or_false():
    with pytest.raises(ExpressionError, match="condition is needed"):
        parse_condition("a + 1")
    assert parse("a").kind == "any"
    assert parse_condition("a").kind == "condition"


@pytest.mark.parametrize("name", ["Year", "Date", "End", "Left", "Value", "Order", "In", "From", "Veh.Age", "Âge"])
def test_keywords_work_as_bare_names(name):
    assert quoted_name(name) == name
    assert values(f"CASE WHEN {name} > 1 THEN {name} ELSE -{name} END", **{name: [2, 1]}) == [2, -1]


@pytest.mark.parametrize("name", ["Driver age", 'a"b', "2nd", "null", "Case", "a'; --", " a", "a\n"])
def test_any_name_can_be_quoted(name):
    assert parse(f"{quoted_name(name)} + 1").columns == (name,)


def test_columns_come_in_order_with_how_they_are_read():
    expression = parse("IF(f, DATE '2020-01-01' - d, CAST(n AS INT)) > LENGTH(t) AND a = 1 AND LEFT(n, 1) = t")
    assert expression.columns == ("f", "d", "n", "t", "a")
    assert uses(expression) == {"f": "condition", "d": "date", "n": "number", "t": "text", "a": "any"}


def test_flags():
    rows = Rows(pd.DataFrame({"a": [True, "Yes", " y", "1", 2.5, "FALSE", "no", "N", 0, "", None]}))
    true, unknown = holds(parse("a"), rows)
    assert true.tolist() == [True] * 5 + [False] * 6
    assert unknown.tolist() == [False] * 9 + [True] * 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Usage + 1", "row 1 holds 'Fleet'"),
        ("NOT Usage", "yes or no, but row 2 holds 'Taxi'"),
        ('Usage = "Fleet"', "single quotes: 'Fleet'"),
        ("End - Start", "DAYS_BETWEEN"),
        ("Start - End", "DAYS_BETWEEN"),
        ("Start = '01/02/2020'", "holds dates"),
        ("Start = 2020", "holds dates"),
        ("YEAR(Usage)", "should hold dates"),
    ],
)
def test_a_column_that_does_not_suit_stops_the_work(text, words):
    frame = pd.DataFrame({"Usage": ["Fleet", "Taxi"], "Start": pd.Timestamp("2020-02-01"), "End": "2020-12-31"})
    with pytest.raises(DataError, match=words):
        evaluate(parse(text), Rows(frame).take(np.array([1])))


def test_dates_as_text_follow_the_whole_column_or_the_given_order():
    rows = Rows(pd.DataFrame({"d": ["01/02/2020", "31/12/2020"]}))
    assert evaluate(parse("MONTH(d)"), rows.take(np.array([0]))).values.tolist() == [2]
    alone = Rows(rows.frame.head(1))
    assert evaluate(parse("MONTH(d)"), alone, "mdy").values.tolist() == [1]
    with pytest.raises(DataError, match="date order"):
        evaluate(parse("MONTH(d)"), alone)
    assert result("CAST(d AS DATE)", d=["31/12/2020", "soon", None]).failed.tolist() == [False, True, False]


BOOK = pd.DataFrame(
    {
        "Age": [18.0, 9.0, None, 100.0],
        "Zip": [75001, 1000, 13, 2],
        "Usage": ["Fleet", " fleet", "FLEET", None],
        "Garage": pd.array([True, False, None, True], dtype="boolean"),
        "Start": pd.to_datetime(["2020-02-29 13:00", None, "1969-12-31 00:00", "2021-01-01 00:00"]),
        "End": pd.to_datetime(["2020-02-29", "2020-01-01", None, "2022-01-01"]),
    }
).set_axis([7, 3, 3, 1])
DTYPES = {
    "age / zip": "float64",
    "Age < Zip": "boolean",
    "Age = 18 OR Age IN ('9', 'x')": "boolean",
    "LEAST(Age, Zip)": "float64",
    "LEFT(Zip, 2) || Usage || Age": "str",
    "Usage = 'fleet' AND Garage": "boolean",
    "Garage * 2": "float64",
    "Garage = 1": "boolean",
    "CONCAT(Garage = TRUE, Start)": "str",
    "Start < End": "boolean",
    "Start = End": "boolean",
    "Start >= '2020-02-29'": "boolean",
    "COALESCE(Start, '2000-01-01')": "datetime64[s]",
    "GREATEST(Start, End)": "datetime64[s]",
    "YEARS_BETWEEN(Start, End)": "float64",
    "CAST(Start AS DATE)": "datetime64[s]",
    "Age IS NULL": "boolean",
}


@pytest.mark.parametrize(("text", "dtype"), DTYPES.items())
def test_a_row_alone_gives_what_it_gives_in_the_file(text, dtype):
    expression = parse(text)
    whole = evaluate(expression, Rows(BOOK)).values
    assert whole.dtype == dtype
    assert isinstance(whole.index, pd.RangeIndex)
    assert evaluate(expression, Rows(BOOK.head(0))).values.dtype == dtype
    for row, record in enumerate(BOOK.astype(object).to_dict("records")):
        objects = dict(zip(record, cells(record.values()), strict=True))
        typed = {name: "" if cell is None else str(cell) for name, cell in objects.items()}
        ways = [
            Rows(BOOK).take(np.array([row])),
            Rows(pd.DataFrame([objects], dtype=object)),
            Rows(pd.DataFrame([typed])),
        ]
        for rows in ways:
            alone = evaluate(expression, rows).values
            assert alone.dtype == dtype
            assert cells(alone) == cells(whole)[row : row + 1]


def test_a_bare_column_keeps_its_kind():
    dtypes = [str(evaluate(parse(name), Rows(BOOK)).values.dtype) for name in BOOK]
    assert dtypes == ["float64", "float64", "str", "boolean", "datetime64[s]", "datetime64[s]"]
    assert values("d", d=[datetime.date(9999, 12, 31)]) == [pd.Timestamp("9999-12-31")]
    assert values("c = 'a'", c=pd.Categorical(["A", None, "b"])) == [True, None, False]
    assert values("x = 0.1 AND x = '0.1'", x=np.array([0.1], dtype=np.float32)) == [True]


def test_sqlglot_is_not_imported_until_it_is_needed():
    code = "import sys, pricing_core.expressions; sys.exit('sqlglot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
