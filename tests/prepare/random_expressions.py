"""Awkward rows, and random expressions on them."""

import datetime
import random
import re

import pandas as pd

DAYS = ["2020-02-29", "2021-02-28", "2000-03-01", None, "1969-12-31", "2021-03-01", "2020-01-31", "2020-02-29"]
ROWS = pd.DataFrame(
    {
        "x": [0.0, -2.5, 2.5, None, 1.0, 7.0, -8.0, 0.125],
        "n": pd.array([0, 3, -2, 1, None, 2, 100, 1], dtype="Int64"),
        "digits": ["9", "10", " 1.0 ", "", "-3", None, "2.50", "0"],
        "s": ["Van", " van\u00a0", "a-b--c", "", None, "Light  VAN", "it's 5*", "Straße"],
        "code": ["1", "1.0", "01", "B12", " ", "2.50", "(missing)", "2021-02-30"],
        "flag": pd.array([True, False, None, True, False, True, None, False], dtype="boolean"),
        "word": ["Yes", "n", "", "TRUE", "0", None, " y ", "2"],
        "d": pd.to_datetime(DAYS),
        "e": DAYS[1:] + DAYS[:1],
    }
)

#: What each kind may be at the leaves of an expression, and above them. A capital in braces is a part of that kind.
LEAVES = {
    "N": ["x", "n", "digits", "x", "n", "0", "1", "2", "-3", "0.5", "2.5"],
    "T": ["s", "code", "s", "code", "'van'", "'B12'", "'-'", "'1'", "'it''s 5*'"],
    "D": ["d", "e", "DATE '2020-02-29'", "CAST(e AS DATE)"],
    "C": ["flag", "word", "x", "TRUE", "x < n", "digits >= n", "d < e", "s = code", "digits = x", "code = n"],
}
FORMS = {
    "N": [
        *("{N} + {N}", "{N} - {N}", "{N} * {N}", "{N} / {N}", "-{N}", "x % {N}", "{N} % 2", "ABS({N})"),
        *("ROUND({N} / 4)", "ROUND({N} / 8, 2)", "ROUND({N} * 5, -1)", "FLOOR({N} / 2)", "CEIL({N} / 2)"),
        *("ROUND(LN({N}), 3)", "ROUND(LOG10({N}), 3)", "ROUND(SQRT({N}), 3)", "ROUND(EXP(LEAST({N}, 5)), 3)"),
        *("POWER({N}, 2)", "ROUND(POWER({N}, 0.2), 3)", "ROUND(POWER(x, LEAST({N}, 3)), 3)"),
        *("LEAST({N}, {N} + 0)", "GREATEST({N}, {N}, 1)", "COALESCE({N}, {N}, 4)", "NULLIF({N}, 1)", "(NOT {C}) * 2"),
        *("CASE WHEN {C} THEN {N} + 0 WHEN {C} THEN {N} END", "CASE {T} WHEN 'van' THEN 1 WHEN '1' THEN 2 ELSE 3 END"),
        *("LENGTH({T})", "CAST(code AS DOUBLE)", "CAST(LEFT(code, {N} + 0) AS DOUBLE)", "CAST({N} AS INTEGER)"),
        *("YEAR({D})", "MONTH({D})", "DAY({D})", "DAYS_BETWEEN({D}, {D})", "YEARS_BETWEEN({D}, {D})"),
        *("MONTHS_BETWEEN({D}, {D})", "DATE_DIFF('month', {D}, {D})", "DATE_DIFF('year', {D}, {D})"),
    ],
    "T": [
        *(
            "LEFT({T}, {N} + 0)",
            "RIGHT({T}, {N} + 0)",
            "SUBSTRING({T}, {N} + 0, {N} + 0)",
            "SUBSTR({T}, 2)",
            "LOWER({T})",
        ),
        *("SPLIT_PART({T}, '-', {N} + 0)", "SPLIT_PART({T}, {T}, 2)", "UPPER(REPLACE({T}, 'ß', ''))", "TRIM({T})"),
        *("REPLACE({T}, {T}, {T})", "{T} || ' ' || {T}", "CONCAT({T}, '/', {T})", "COALESCE({T}, {T}, 'none')"),
        *("LOWER(NULLIF({T}, 'van'))", "IF({C}, {T}, 'b')", "CAST(ROUND({N}, 2) AS TEXT)", "CONCAT(x, '/', n, flag)"),
        *("CAST(CAST({D} AS DATE) AS TEXT)", "CAST(NOT {C} AS TEXT)"),
    ],
    "D": [
        *("COALESCE({D}, '2019-06-30')", "LEAST({D}, DATE '2020-06-30')", "IF({C}, {D}, DATE '2001-01-01')"),
        *("NULLIF({D}, DATE '2020-02-29')", "CAST('2021-02-2' || (n + 7) AS DATE)"),
    ],
    "C": [
        *("{C} AND {C}", "{C} OR {C}", "NOT {C}", "{C} IS NOT TRUE", "(NOT {C}) = {C}", "IF({C}, NOT {C}, {C})"),
        *("{N} < {N} + 0", "{N} >= 1", "{N} = {N} + 0", "{N} IN (0, 1, -3)", "{N} NOT BETWEEN -1 AND {N} + 0"),
        *("{T} = {T}", "{T} <> 'VAN'", "{T} IN ('light van', '1', '2.5', 'STRASSE')", "code NOT IN (1, 2.5, 'b12')"),
        *("{T} LIKE '%van'", "{T} LIKE '_1%'", "{T} NOT LIKE '%*'", "{T} LIKE '%'", "COALESCE(NOT {C}, {C})"),
        *("{N} IS NULL", "{T} IS NULL", "{D} IS NOT NULL", "(NOT {C}) IS NULL"),
        *("{D} > '2020-02-28'", "{D} IN ('2020-02-29', '1969-12-31')", "CAST({D} AS DATE) <= {D}"),
    ],
}
#: What random expressions would seldom reach.
CHOSEN = [
    *("x", "s", "d", "flag", "NULL", "COALESCE(x, n)", "COALESCE(s, code)", "LEAST(x, n)", "GREATEST(d, d)"),
    *("IF(flag, x, n) > LEAST(n, x)", "CONCAT(LEAST(x, n))", "CAST(word || 'x' AS DATE) IS NULL AND flag = 1"),
    *("ROUND(2.675 * n, 2)", "ROUND(1.005, 2)", "POWER(x, 0)", "POWER(x, 1 / 3) > 0", "POWER(n, 1000) > 1"),
    *("1 / EXP(n * 10)", "EXP(-10 * n)", "LN(x) / LN(n)", "flag + 1", "CAST(word AS INTEGER)", "flag = 'true'"),
    *("s LIKE 'it''s 5!'", "s LIKE 'a-b\\%'", "s LIKE 'V?n'", "LENGTH(code)", "CAST(0 * x AS TEXT)"),
]


def random_expressions(seed, count):
    """Each form once on plain leaves, and then ``count`` that are nested."""
    chance = random.Random(seed)

    def filled(form, depth):
        return re.sub(r"\{(\w)\}", lambda found: f"({part(found[1], depth)})", form)

    def part(kind, depth):
        if depth == 0 or chance.random() < 0.25:
            return chance.choice(LEAVES[kind])
        return filled(chance.choice(FORMS[kind]), depth - 1)

    forms = [form for own in FORMS.values() for form in own]
    nested = [filled(chance.choice(forms), 2) for _ in range(count)]
    return [*CHOSEN, *LEAVES["C"], *(filled(form, 0) for form in forms), *nested]


def comparable(value):
    """A cell from any back end, with missing as None, and a date as a spreadsheet's number."""
    if pd.isna(value) or value == "":
        return None
    if isinstance(value, datetime.date):
        return float((pd.Timestamp(value) - pd.Timestamp("1899-12-30")).days)
    return value if isinstance(value, str) else float(value)
