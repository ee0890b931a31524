"""Small files made in memory, and the clean table that their variants must read as."""

import io
import zipfile

import openpyxl
import pandas as pd

from pricing_core.files.reading import ReadOptions, read_bytes

CLEAN = "zone,years,claims,cost\nZürich,0.5,1,1200.5\nGenève,1,0,0\nBern,0.25,2,-300\n"
EXPECTED = pd.read_csv(io.StringIO(CLEAN))
ROWS = [list(EXPECTED), *EXPECTED.to_numpy().tolist()]


def read(content, **options):
    """Every table that is read must also survive being stored in a project."""
    table = read_bytes(content.encode() if isinstance(content, str) else content, "file.csv", ReadOptions(**options))
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(table.frame.to_parquet(index=False))), table.frame)
    return table


def said(table):
    return " ".join(map(str, table.notices))


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
