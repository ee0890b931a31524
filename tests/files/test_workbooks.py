"""Every format of workbook shows its merged labels, its errors and its stray cells alike."""

import io
import re
import struct
import zipfile

import pytest
import xlsxwriter

from pricing_core.errors import DataError
from tests.files.making import ROWS, read, said, workbook, zipped
from tests.files.workbooks.writing import FOLDER


def edited(raw, change):
    """The workbook after a change to the XML of its sheets."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name in filter(re.compile(r"content\.xml|xl/worksheets/\w+\.xml").fullmatch, parts):
        parts[name] = change(parts[name].decode())
    return zipped(parts)


def with_prefixes(xml):
    return re.sub(r"<(/?)(\w+[ />])", r"<\1x:\2", xml).replace(" xmlns=", " xmlns:x=", 1)


def without_addresses(xml):
    return re.sub(r' r="\w+"', "", xml)


def binary_workbook(rows, merges=()):
    """An xlsb file, from rows by their numbers. A cell that is a tuple holds an error's code."""

    def record(kind, content=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(content)]) + content

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, tuple):
            return record(3, place + bytes(value))
        return record(6, place + text(value)) if isinstance(value, str) else record(5, place + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 3)) + record(145)
    for number, row in rows.items():
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        sheet += b"".join(cell(column, value) for column, value in enumerate(row) if value is not None)
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *merge)) for merge in merges) + record(130)
    book = record(131) + record(143) + record(156, bytes(8) + text("rId1") + text("Book")) + record(144) + record(132)
    links = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {"xl/workbook.bin": book, "xl/_rels/workbook.bin.rels": links, "xl/worksheets/sheet1.bin": sheet}
    return zipped(parts | {"[Content_Types].xml": "<Types/>"})


XLSX = (FOLDER / "book.xlsx").read_bytes()
BINARY_ROWS = [["zone", "claims", "cost", "ratio"], ["North", 1, 100], [None, 3, (7,), (7,)], ["South", 2, (42,), (7,)]]
BOOKS = {
    "xlsx": XLSX,
    "xlsx with prefixes": edited(XLSX, with_prefixes),
    "xlsx without addresses": edited(XLSX, without_addresses),
    "xls": (FOLDER / "book.xls").read_bytes(),
    "ods": (FOLDER / "book.ods").read_bytes(),
    "xlsb": binary_workbook(dict(enumerate(BINARY_ROWS)), merges=[(1, 2, 0, 0)]),
}


@pytest.mark.parametrize("kind", BOOKS)
def test_merged_labels_and_errors(kind):
    assert read(BOOKS[kind]).frame.fillna("").to_dict("list") == {
        "zone": ["North", "North", "South"],
        "claims": [1, 3, 2],
        "cost": ["100", "#DIV/0!", "#N/A"],
        "ratio": ["", "#DIV/0!", "#DIV/0!"],
    }


def far_corner(xml):
    stray = '<row r="1048576"><c r="CQ1048576"><v>1</v></c></row></sheetData>'
    stray_in_ods = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row><table:table-row>'
        '<table:table-cell table:number-columns-repeated="94"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    )
    return xml.replace("</sheetData>", stray).replace("</table:table>", stray_in_ods)


@pytest.mark.parametrize(
    "content",
    [
        edited(workbook(Book=ROWS), far_corner),
        edited(workbook(Book=ROWS), lambda xml: with_prefixes(far_corner(xml))),
        edited(BOOKS["ods"], far_corner),
        binary_workbook({0: ["zone"], 1: ["A"], 1_048_575: [None] * 94 + [1]}),
    ],
    ids=["xlsx", "xlsx with prefixes", "ods", "xlsb"],
)
def test_a_stray_cell_is_refused_before_the_sheet_is_loaded(content):
    with pytest.raises(DataError, match=r"and column 95, .* Clear any stray cell"):
        read(content)


def scripted(results):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["zone", *"AB" * 10])
        sheet.write_column(0, 1, ["claims", *[1] * 8])
        for row, result in enumerate(results, 9):
            sheet.write_formula(row, 1, "=1", value=result)
    return buffer.getvalue()


def test_the_zeros_that_a_script_stores_for_formulas_are_not_believed():
    table = read(scripted([0] * 12))
    assert "12 formulas that were never calculated, first in cell B10" in said(table)
    assert table.frame["claims"].tolist() == ["1"] * 8 + ["#NOT CALCULATED"] * 12
    assert read(scripted([0, 1] * 6)).frame["claims"].sum() == 14
