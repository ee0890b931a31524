"""An expression gives one answer in Python and in a spreadsheet."""

import subprocess

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import get_column_letter
from pytest import approx

from pricing_core.data.columns import Rows
from pricing_core.expressions import ExpressionError, parse, parse_condition
from pricing_core.prepare.evaluating import evaluate, holds
from pricing_core.rating.expression_formulas import condition_formula, expression_formula
from tests.prepare.random_expressions import ROWS, comparable, random_expressions

EXPRESSIONS = [parse(text) for text in random_expressions(seed=1, count=150)]
CONDITIONS = [parse(text) for text in ("word", "x > 0 OR s = 'van'", "NOT flag")]
OVERFLOWS = [parse(text) for text in ("1 / (1e308 * n)", "1e308 * n - 1e308 * n")]
#: Cells that Python refuses, and that no export may take for missing.
UNFIT = {"x + 1": "many", "NOT x": "maybe", "YEAR(x)": "01/02/2020", "DAY(x)": 20200201, "CAST(x AS DATE)": "1/2/2020"}


def in_python(expression):
    return evaluate(expression, Rows(ROWS)).values


def assert_same(found, expected, expression):
    wanted = [approx(cell, rel=1e-12) if isinstance(cell, float) else cell for cell in map(comparable, expected)]
    assert [comparable(cell) for cell in found] == wanted, expression.text


class Book:
    """A workbook with the rows on one sheet, and a line of results for each formula on another."""

    def __init__(self, rows):
        self.book = openpyxl.Workbook()
        self.rows = rows
        self.results = self.book.active
        self.texts = self.book.create_sheet("Texts")
        self.addresses = {}
        sheet = self.book.create_sheet("Rows")
        for line in rows.astype(object).itertuples(index=False):
            sheet.append([None if pd.isna(cell) else cell for cell in line])

    def text(self, text):
        if text not in self.addresses:
            self.addresses[text] = f"Texts!$A${len(self.addresses) + 1}"
            self.texts.cell(len(self.addresses), 1, text).data_type = "s"
        return self.addresses[text]

    def cells_of(self, row):
        return lambda name: f"Rows!{get_column_letter(self.rows.columns.get_loc(name) + 1)}{row + 1}"

    def add(self, write, expression):
        formulas = [write(expression, self.cells_of(row), self.text) for row in range(len(self.rows))]
        self.results.append([f"={formula}" for formula in formulas])

    def recalculated(self, office, folder):
        self.book.save(folder / "book.xlsx")
        profile = f"-env:UserInstallation={(folder.parent / 'office').as_uri()}"
        command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "book.xlsx"]
        subprocess.run(command, cwd=folder, check=True)
        return list(openpyxl.load_workbook(folder / "out" / "book.xlsx", data_only=True).worksheets[0].values)


def test_formulas_give_what_python_gives(office, tmp_path):
    book = Book(ROWS)
    expected = []
    for expression in EXPRESSIONS + OVERFLOWS:
        book.add(expression_formula, expression)
        expected.append((expression, in_python(expression)))
    for expression in CONDITIONS:
        book.add(condition_formula, expression)
        expected.append((expression, holds(expression, Rows(ROWS))[0]))
    for found, (expression, values) in zip(book.recalculated(office, tmp_path), expected, strict=True):
        assert_same(found, values, expression)


def test_a_formula_shows_an_error_for_a_cell_that_does_not_suit(office, tmp_path):
    book = Book(pd.DataFrame({"x": list(UNFIT.values())}))
    for text in UNFIT:
        book.add(expression_formula, parse(text))
    lines = book.recalculated(office, tmp_path)
    assert [line[index] for index, line in enumerate(lines)] == ["#VALUE!"] * len(UNFIT)


def test_a_formula_holds_no_text_of_the_user():
    expression = parse_condition("s IN ('=evil', 'b') OR s LIKE 'evil%' OR REPLACE(s, 'evil', '\"evil') = s || 'evil'")
    assert "evil" not in condition_formula(expression, lambda name: "A1", lambda text: "B1")


def test_formulas_grow_in_step_with_nesting():
    text = "x"
    for _ in range(4):
        text = f"IF(NOT SQRT(1 / LEAST(LN({text}), 2)) > 1 AND flag, 1, 2)"
    assert len(expression_formula(parse(text), lambda name: "A1", lambda text: "B1")) < 2000


@pytest.mark.parametrize(
    "text", [" OR ".join(["LEFT(s, 1) = 'a'"] * 50), f"CASE {'WHEN x > 1 THEN 1 ' * 70} END"], ids=["long", "deep"]
)
def test_a_formula_that_no_spreadsheet_would_open_is_refused(text):
    with pytest.raises(ExpressionError, match="derived column"):
        expression_formula(parse(text), lambda name: "A1", lambda text: "B1")
