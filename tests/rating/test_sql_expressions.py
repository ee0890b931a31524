"""An expression gives one answer in Python and in each database."""

import datetime

import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.expressions import parse
from pricing_core.prepare.evaluating import evaluate
from pricing_core.rating.expression_sql import ExpressionSql
from pricing_core.rating.sql_cells import Cells
from pricing_core.rating.sql_dialects import dialect_named
from pricing_core.rating.sql_scope import Scope
from tests import databases
from tests.prepare.random_expressions import ROWS, comparable, random_expressions

TEXTS = random_expressions(seed=1, count=20)
OVERFLOWS = ["1 / (1e308 * n)", "1e308 * n - 1e308 * n"]
#: Cells that Python refuses, and that no database may take for missing or for zero.
UNFIT = {"x + 1": "many", "NOT x": "maybe", "YEAR(x)": "01/02/2020", "DAY(x)": 20200201, "CAST(x AS DATE)": "1/2/2020"}


def expression_sql(expression, dialect):
    cells = Cells(Scope(dialect_named(dialect)))
    return cells.scope.finished(ExpressionSql(cells, cells.of_column).value(expression).sql)


def as_in_sql(cell):
    """A date is a number such as 20241231."""
    if isinstance(cell, datetime.date) and not pd.isna(cell):
        return float(cell.strftime("%Y%m%d"))
    return approx(comparable(cell), rel=1e-12) if isinstance(cell, float) and not pd.isna(cell) else comparable(cell)


def differences(database, texts, dialect):
    table = database.table(ROWS)
    found = {}
    for text in texts:
        # A value that is handed on has its column's type, so its text is what can be compared.
        expression = parse(f"CAST({text} AS TEXT)" if parse(text).kind == "any" and "d" not in text else text)
        if expression.kind == "any" or (database.dialect in ("sqlite", "mysql") and is_flag_as_text(expression)):
            continue
        expected = [as_in_sql(cell) for cell in evaluate(expression, Rows(ROWS)).values]
        try:
            cells = [comparable(cell) for cell in database.values(expression_sql(expression, dialect), table)]
        except pc.SpecError as error:
            assert "SPLIT_PART" in str(error) and dialect == "sqlite"
            continue
        if cells != expected:
            found[text] = (cells, expected)

    return found


def is_flag_as_text(expression):
    """Where true is stored as 1, that is its text."""
    return any(node.is_column and node.value == "flag" and node.kind == "text" for node in expression.root.walk())


def test_a_database_gives_what_python_gives(database):
    assert differences(database, TEXTS, database.dialect) == {}


def test_the_sql_grows_in_step_with_nesting(database):
    forms = ["SQRT({})", "ROUND({} % 5, 1)", "LEAST({}, n)", "POWER({}, 1)", "1 / ({})", "LENGTH(LEFT({} + 0, 9))"]
    texts = ["x"]
    for form in forms * 2:
        texts.append(form.format(texts[-1]))
    shallow, deep = (expression_sql(parse(texts[depth]), database.dialect) for depth in (6, 12))
    assert len(deep) < 3 * len(shallow)
    assert differences(database, texts[-1:], database.dialect) == {}


def test_a_cell_that_does_not_suit_stops_the_query(database):
    for text, cell in UNFIT.items():
        with pytest.raises(Exception, match=r"not (a number|yes or no|a date)|out of range"):
            database.numbers(expression_sql(parse(text), database.dialect), pd.DataFrame({"x": [cell]}))


def test_without_a_dialect(postgres):
    with databases.in_memory("duckdb") as duckdb:
        assert differences(duckdb, TEXTS[::8] + OVERFLOWS, None) == {}
    assert differences(postgres, TEXTS[1::8], None) == {}
