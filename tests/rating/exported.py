"""A plan typed as rows, and what each of its exports charges."""

import io
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.spec import PrepareSpec
from tests.making import HOSTILE, quietly

#: Levels that some database, collation or spreadsheet takes for another, or cannot write. No two are one level.
AWKWARD = [
    *("İstanbul", "Istanbul", "\u0131stanbul", "Île-de-France", "Zu\u0308rich", "Zurich", "two\r\nlines", "Straße"),
    *("ΟΔΟΣ", "Йошкар-Ола", "Huế", "서울", "🚗", "🚚", "O'Neill", "back\\slash", "ends\\", "100%", "a_b", "axb"),
    *("[a]", ":v1 {} ${x}", "/* -- ", "007", "7", "1.5", "TRUE", "NA", "2020-01-31", "(any other)", "Refer", *HOSTILE),
]
#: Other ways to write them.
RESPELLED = [
    *(
        "I\u0307STANBUL",
        "ISTANBUL",
        "ÎLE-DE-FRANCE",
        " i\u0302le-de-france\u00a0",
        "ZÜRICH",
        "Zürich  ",
        "Two \t Lines",
    ),
    *(
        "two\u2003\u2028lines",
        "STRASSE",
        "\ufeffstraẞe",
        "οδος",
        "οδοσ",
        "И\u0306" + "ошкар-Ола".upper(),
        "HUÊ\u0301",
        "Hue\u0302\u0301",
    ),
    *("o'neill", "BACK\\SLASH", "7.0", "1.50", "true"),
]
#: Near some of them, but unseen.
NEAR = ["Ile-de-France", "Zúrich", "twolines", "Strase", "🚕", "backslash", "100", "ayb", "a", "07", "1", "Hue", "İ"]
#: Bands that each hold their last number, and not their first.
OVER = [("code (bands)", "up to 0", 1), ("code (bands)", "over 0", 2), ("code (bands)", "over 40", 3)]


def typed_plan(*lines, **steps):
    table = pd.DataFrame([("(base rate)", "All", 100.0), *lines], columns=["Factor", "Level", "Relativity"])
    return replace(rating.plan_from_table(table), steps=PrepareSpec.build(steps))


def charged(plan, rows):
    return quietly(plan.price, rows).iloc[:, -1].to_numpy()


def by_csv(content, folder):
    (folder / "plan.csv").write_bytes(content)
    return pc.load_plan(folder / "plan.csv")


def sheet_of(content, name):
    return pd.read_excel(io.BytesIO(content), name, engine="calamine", keep_default_na=False, dtype=object)


def by_workbook(content):
    """The last column of the Risks sheet, with NaN for a risk that is referred."""
    return np.array([np.nan if cell == "Refer" else cell for cell in sheet_of(content, "Risks").iloc[:, -1]], float)


def recalculated(office, folder, books):
    """Saving a workbook with openpyxl drops its stored results, so LibreOffice must work them out."""
    names = [f"{index}.xlsx" for index in range(len(books))]
    for name, own in zip(names, books, strict=True):
        (openpyxl.load_workbook(io.BytesIO(own)) if isinstance(own, bytes) else own).save(folder / name)
    profile = f"-env:UserInstallation={(folder.parent / 'office').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *names]
    subprocess.run(command, cwd=folder, check=True)
    return [(folder / "out" / name).read_bytes() for name in names]


def assert_same_cells(stored, computed):
    """What the formulas give is what was stored beside them, for a viewer that does not calculate."""
    for name in ("Calculator", "Risks", "Tables"):
        expected = sheet_of(stored, name)
        found = sheet_of(computed, name)
        for column in expected:
            wanted = [approx(cell, rel=1e-9) if isinstance(cell, float) else _text(cell) for cell in expected[column]]
            assert list(map(_text, found[column])) == wanted, (name, column)


def _text(cell):
    """LibreOffice saves every line break in one way, and Python shows a level in its commonest letter case."""
    return cell.casefold().splitlines() if isinstance(cell, str) else cell
