"""The workbook and the CSV show each table's rule and interpolation, and charge what they show."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_core import rating
from pricing_core.files.writing import csv_bytes
from pricing_core.rating.level_formulas import Matching
from tests.rating.exported import (
    OVER,
    assert_same_cells,
    by_csv,
    by_workbook,
    charged,
    recalculated,
    sheet_of,
    typed_plan,
)

POINTS = [("size (curve by points)", str(size), relativity) for size, relativity in ((0, 1), (10, 4), (20, 1), (30, 1))]


@pytest.fixture(scope="module")
def plan():
    return typed_plan(
        *(("fuel", "Petrol", 1), ("fuel", "Diesel", 2), ("fuel", "(any other) highest", None)),
        *(("town", "İzmir", 1), ("town", "Izmir", 3), ("town", "(any other) refer", None)),
        *POINTS,
        ("(loading)", "minimum premium", 50),
    )


RISKS = pd.DataFrame(
    [
        *(("Petrol", "İzmir", size) for size in (-3, 5, 10, 15, 20, 25)),
        *(("Steam", "IZMIR", 0), ("Petrol", "Izmit", 0), ("Petrol", "İZMIR", None)),
    ],
    columns=["fuel", "town", "size"],
)
PRICES = [100, 200, 400, 200, 100, 100, 600, np.nan, 100]


def edited(content, relativities):
    book = openpyxl.load_workbook(io.BytesIO(content))
    for _, factor, level, relativity, *_ in book["Tables"]:
        relativity.value = relativities.get((factor.value, level.value), relativity.value)
    return book


def test_the_workbook_shows_each_rule_and_follows_edits(plan, office, tmp_path):
    content = rating.plan_workbook(plan, RISKS)
    tables = sheet_of(content, "Tables").set_index(["Level", "Factor"]).sort_index()
    assert tables.loc["(any other)", "Relativity"].to_dict() == {"fuel": 2, "town": "Refer", "size": 1}
    assert tables.loc[("(any other)", "fuel"), "Note"] == "Priced at the highest level."
    assert "same percentage for each unit" in tables.loc[("0", "size"), "Note"]
    checks = sheet_of(content, "Risks")["Check"]
    assert checks.str[:7].tolist() == ["Outside", *[""] * 5, *["Not in "] * 3]

    edits = {("size", "10"): 9, ("fuel", "Diesel"): 5, ("town", "(any other)"): 7, ("size", "(any other)"): "Refer"}
    names = [f"factor {number}" for number in range(40)]
    wide = typed_plan(*(line for name in names for line in ((name, "é", 1), (name, "b", 1.1))))
    wide_book = rating.plan_workbook(wide)
    over = rating.plan_workbook(typed_plan(*OVER), pd.DataFrame({"code": [0, 0.001, 40, 40.001]}))
    same, changed, many, banded = recalculated(office, tmp_path, [content, edited(content, edits), wide_book, over])
    assert_allclose(by_workbook(banded), [100, 200, 200, 300])
    assert_same_cells(content, same)
    assert_allclose(by_workbook(same), PRICES)
    assert_allclose(by_workbook(changed), [100, 300, 900, 300, 100, 100, 1500, 700, np.nan])
    assert_allclose(by_workbook(many), [100, 100, 100 * 1.1**40])
    sheets = openpyxl.load_workbook(io.BytesIO(wide_book))
    assert max(len(cell.value) for line in sheets["Risks"] for cell in line if cell.data_type == "f") < 8192


@pytest.mark.parametrize(
    "lower",
    [
        lambda text: "".join(letter.lower()[0] for letter in text),  # letter by letter, so İ loses its dot
        lambda text: text.replace("I", "\u0131").replace("İ", "i").lower(),  # as in Turkish
        lambda text: text.encode().lower().decode(),  # only A to Z
    ],
)
def test_the_workbooks_keys_find_each_level_whatever_lower_does(lower):
    labels = ["İzmir", "Izmir", "\u0131zmir", "ΟΔΟΣ", "Straße", "Île"]
    matching = Matching.of(labels)
    keys = [lower(matching.key(label)) for label in labels]
    for place, text in enumerate(labels):
        for old, new in matching.letters:
            text = text.replace(old, new)
        assert [own for own, key in enumerate(keys) if key == lower(text)] == [place]


def test_the_csv_shows_each_rule_and_reads_it_back(plan, tmp_path):
    text = csv_bytes(rating.plan_table(plan)).decode()
    for line in ("fuel,(any other) highest,2.0", "town,(any other) refer,", "(note) Between two points"):
        assert line in text
    again = by_csv(text.encode(), tmp_path)
    assert again.sections == plan.sections
    assert_allclose(charged(again, RISKS), PRICES)
    stated = by_csv(text.replace("highest,2.0", "highest,1.5").encode(), tmp_path)
    assert charged(stated, RISKS)[6] == pytest.approx(450)


def test_a_level_may_have_the_name_of_one_of_those_rows(tmp_path):
    labels = ["(any other)", "(note) x", "x (curve by points)"]
    plan = typed_plan(*(("code", json.dumps(label), place) for place, label in enumerate(labels, start=1)))
    again = by_csv(csv_bytes(rating.plan_table(plan)), tmp_path)
    assert_allclose(charged(again, pd.DataFrame({"code": [*labels, "new"]})), [100, 200, 300, 100])


def test_a_csv_from_an_earlier_version_keeps_its_cubic_spline_and_its_base(tmp_path):
    lines = "(base rate),All,100\nsize (curve),0,1\nsize (curve),10,4\nsize (curve),20,1\nfuel,a,1\nfuel,b,2\n"
    old = by_csv(f"Factor,Level,Relativity\n{lines}fuel,(others as) b,2\n".encode(), tmp_path)
    rows = pd.DataFrame({"size": [5, 10], "fuel": ["a", "new"]})
    # Halfway to the peak of a natural cubic through three even knots, it has risen by 11/16.
    prices = [100 * 4 ** (11 / 16), 800]
    assert_allclose(charged(old, rows), prices)
    assert_allclose(charged(by_csv(csv_bytes(rating.plan_table(old)), tmp_path), rows), prices)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([("fuel", "(any other) dearest", 2)], "should end in one of"),
        ([("fuel", "(any other) average", None)], "needs a relativity"),
        ([("fuel", "(any other) refer", 2)], "takes no relativity"),
        ([("fuel", "(any other)", 0)], "above zero"),
        ([("fuel", "(any other)", 2), ("fuel", "(any other) refer", None)], "more than one row"),
        ([("body", "(any other) refer", None)], "do not make a table"),
    ],
)
def test_a_faulty_rule_is_refused(lines, message):
    with pytest.raises(pc.DataError, match=message):
        typed_plan(("fuel", "Petrol", 1), *lines)
