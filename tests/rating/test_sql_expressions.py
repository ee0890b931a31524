"""An expression gives one answer in Python and in each database."""

import datetime

import pandas as pd
from pytest import approx

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.expressions import parse
from pricing_core.prepare.evaluating import evaluate
from pricing_core.rating.expression_sql import expression_sql
from tests import databases
from tests.prepare.random_expressions import ROWS, comparable, random_expressions

TEXTS = random_expressions(seed=1, count=30)
OVERFLOWS = ["1 / (1e308 * n)", "1e308 * n - 1e308 * n"]
#: Cells that Python refuses, and that no database may take for missing or for zero.
UNFIT = {"x + 1": "many", "NOT x": "maybe", "YEAR(x)": "01/02/2020", "DAY(x)": 20200201, "CAST(x AS DATE)": "1/2/2020"}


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
        if expression.kind == "any" or (not database.dialect.endswith(("db", "gres")) and is_flag_as_text(expression)):
            continue
        expected = [as_in_sql(cell) for cell in evaluate(expression, Rows(ROWS)).values]
        try:
            cells = [comparable(cell) for cell in database.values(expression_sql(expression, dialect), table)]
        except pc.SpecError as error:
            assert "SPLIT_PART" in str(error) and dialect == "sqlite"
            continue
        except Exception as error:
            found[text] = repr(error)[:200]
            continue
        if cells != expected:
            found[text] = (cells, expected)

    return found


def is_flag_as_text(expression):
    """Where true is stored as 1, that is its text."""
    return any(node.is_column and node.value == "flag" and node.kind == "text" for node in expression.root.walk())


def test_a_database_gives_what_python_gives(database):
    assert differences(database, TEXTS, database.dialect) == {}


def test_without_a_dialect(postgres):
    with databases.in_memory("duckdb") as duckdb:
        assert differences(duckdb, TEXTS[::4] + OVERFLOWS, None) == {}
    assert differences(postgres, TEXTS[1::4], None) == {}
