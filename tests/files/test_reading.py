import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing_core as pc
from pricing_core.data.joins import add_lookup
from pricing_core.data.reading import ReadOptions, read_bytes
from pricing_core.data.writing import csv_bytes

CLEAN = "zone,years,claims,cost\nZürich,0.5,1,1200.5\nGenève,1,0,0\nBern,0.25,2,-300\n"
EXPECTED = pd.read_csv(io.StringIO(CLEAN))


def read(content, **options):
    return read_bytes(content.encode() if isinstance(content, str) else content, "file.csv", ReadOptions(**options))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Motor book, 2024\n\n" + CLEAN,
        "Motor book,,,\n,,,\n" + CLEAN + ",,,\n",
        CLEAN.replace("1200.5", '"$1,200.50"').replace("-300", "(300)").replace("0.25", "25%"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200,5", "1.200,50 €"),
        CLEAN + "Total,1.75,3,900.5\n",
        CLEAN + ",1.75,3,900.5\n",
        EXPECTED.to_parquet(),
        workbook(
            Notes=[["read me"]],
            Book=[["Title"], [], list(EXPECTED), *EXPECTED.to_numpy().tolist(), ["Total", 1.75, 3, 900.5]],
        ),
    ],
    ids=lambda content: str(content[:24]),
)
def test_ordinary_files_read_as_their_clean_twin(content):
    pd.testing.assert_frame_equal(read(content).frame, EXPECTED)


def test_codes_and_words_for_nothing_stay_text():
    frame = read(
        "cover,postcode,policy,n\nNone,01234,12345678901234567890,1\nNA,75001,12345678901234567891,2\nnull,,5,3\n"
    ).frame
    assert frame.fillna("").iloc[:, :3].to_numpy().tolist() == [
        ["None", "01234", "12345678901234567890"],
        ["NA", "75001", "12345678901234567891"],
        ["null", "", "5"],
    ]


def test_level_called_total_is_data():
    assert len(read("cover,n\nTotal,1\nPartial,2\nPartial,4\nTotal,7\n").frame) == 4
    assert len(read("cover,n\nPartial,1\nPartial,5\nTotal loss,2\n").frame) == 3


def test_ambiguous_mark_is_asked_about_unless_the_file_shows_it():
    content = "a;cost\nx;1,234\ny;2,500\n"
    with pytest.raises(pc.DataError, match=r"'cost' holds '1,234' in row 1.*decimal option"):
        read(content)
    assert [read(content, decimal=mark).frame["cost"][0] for mark in ",."] == [1.234, 1234]
    assert read("years;cost\n0,5;1.234\n1;2.500\n").frame["cost"][0] == 1234


def test_stray_word_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text("age,n\n" + "30,1\n" * 20 + "old,1\n")
    with pytest.warns(pc.PricingWarning, match=r"'age' holds numbers, but also 'old'.*row 21"):
        pc.read_table(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("a,b\n", "no rows"),
        ("a,b,A\n1,2,3\n", "repeats 'a'"),
        ("a,b\n1,2\na,b\n3,4\n", "Row 2 repeats the header"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "Line 3 has 2 cells, but the header has 3"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Line 3 has 3 cells"),
        ('a,b\n1,"x\n2,y\n', "quotation mark on line 2"),
        (b"\x89PNG\r\n\x1a\n\0\0", "PNG picture"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (EXPECTED.to_parquet()[:200], "damaged"),
        (bytes(range(128)) * 3, "binary data"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_broken_files_name_the_cause(content, message):
    with pytest.raises(pc.DataError, match=message):
        read(content)


def test_sheet_can_be_chosen():
    content = workbook(Small=[["a"], [1]], Large=[["b"], [1], [2]])
    assert (read(content).detected.sheet, list(read(content, sheet="small").frame)) == ("Large", ["a"])
    with pytest.raises(pc.DataError, match="Did you mean 'Large'"):
        read(content, sheet="Larg")


def test_formulas_are_written_as_text_and_read_back():
    table = pd.DataFrame({"=head": ["=1+1", "@SUM(A1)", "-2+3", "+cmd|x", "-5", "MTPL+"], "n": [-1.5, 1, 2, 3, 4, 5]})
    written = csv_bytes(table)
    assert [line.split(",")[0] for line in written.decode().split()] == [
        "'=head",
        "'=1+1",
        "'@SUM(A1)",
        "'-2+3",
        "'+cmd|x",
        "-5",
        "MTPL+",
    ]
    pd.testing.assert_frame_equal(read(written).frame, table)


@given(
    seed=st.integers(0, 999),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_table_written_in_any_dialect_reads_back(seed, separator, decimal, encoding, ending):
    rng = np.random.default_rng(seed)
    words = ["é a", "b;c", 'say "d"', "e,f", "NA", "g|h", "two\nlines"]
    table = pd.DataFrame({"word": rng.choice(words, 30), "x": rng.normal(0, 1e4, 30), "n": rng.integers(-5, 5000, 30)})
    content = table.to_csv(sep=separator, decimal=decimal, index=False, lineterminator=ending).encode(encoding)
    pd.testing.assert_frame_equal(read(content).frame, table, check_exact=True)


def test_lookup_adds_columns_without_adding_or_moving_rows():
    frame, lookup = pd.DataFrame({"Code": [3, 1, 9, 1]}), pd.DataFrame({"code": ["1", "3", "3"], "lat": [50.0, 51, 51]})
    joined, notices = add_lookup(frame, lookup)
    assert joined["lat"].fillna(0).tolist() == [51, 50, 0, 50] and notices[0].examples == (3,)
    with pytest.raises(pc.DataError, match="different rows for the same 'code', such as '3'"):
        add_lookup(frame, lookup.assign(lat=[1, 2, 3]))
