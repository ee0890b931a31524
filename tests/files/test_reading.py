import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.files.writing import csv_bytes
from tests.files.making import CLEAN, EXPECTED, ROWS, read, said, workbook
from tests.making import add_lookup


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
        CLEAN + "Grand total,,3,\nAverage,0.58,1,\n",
        CLEAN + "Gesamtergebnis,1.75,3,900.5\n\nSource: policy system,,,\n",
        CLEAN + "\n(3 rows affected)\n",
        CLEAN + "Total,1.75,3,900.5\nMean,0.58,1,300.17\n",
        "Risk,Risk,Losses,Losses\n" + CLEAN,
        "Exported,2024-01-31,by,the policy system\n" + CLEAN,
        "Motor book, all zones, \tLast modified: 1 May 2024\n\n" + CLEAN.replace(",", "  "),
        CLEAN.replace("\n", "\nTotal,1.75,3,900.5\n", 1),
        CLEAN + " , , , \n",
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("\n", "\n,years,-,€\n", 1),
        CLEAN.replace("\n", "\n----,-----,------,----\n", 1),
        "Risk,Time,Losses,\n" + CLEAN,
        "Motor book, all zones\n\n" + CLEAN.replace(",", "    "),
        CLEAN.replace("Bern", "Bern\0\0"),
        CLEAN.replace("0.25", "\uff10\uff0e\uff12\uff15").replace("-300", "–300"),
        CLEAN.replace("1200.5", '" $1,200.50 "').replace(",0\n", ", $-   \n").replace("-300", " $(300.00)"),
        CLEAN.encode().replace("è".encode(), b"\xe8"),
        workbook(Book=[*ROWS[:2], [], *ROWS[2:], ["Total", 1.75, 3, 900.5], [], ["Figures are before reinsurance"]]),
        workbook(Book=[ROWS[0], ["Zürich", 0.5, "1", "1.200,50"], *ROWS[2:]]),
        EXPECTED.to_parquet(),
        workbook(
            Notes=[["read me"]],
            Book=[["Title"], [], *ROWS, ["Total", 1.75, 3, 900.5]],
        ),
    ],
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
    with pytest.raises(pc.DataError, match=r"'cost' holds '1,234' in row 1.*--decimal"):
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
        ("a,b\n1,2\n\na,b\n3,4\n5,6\n", "Row 2 repeats the header"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "Line 3 has 2 cells, but the header has 3"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Line 3 has 3 cells"),
        ('a,b\n1,"x\n2,y\n', "quotation mark on line 2"),
        (b"\x89PNG\r\n\x1a\n\0\0", "PNG picture"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (EXPECTED.to_parquet()[:200], "damaged"),
        (bytes(range(128)) * 3, "binary data"),
        (np.random.default_rng(0).bytes(3000), "binary data"),
        ("a,b,c\n1,2,3\n4,5,6\n7", "Line 4 has 1 cell,"),
        ("a,b,c\n1,2,3\nsee the note here\n4,5,6\n", "Line 3 has 1 cell,"),
        ('a,b\n1,"x\n2,y\n3,"z\n4,w\n', "quotation mark on line 2"),
        ("1,1,5\n2,3,4\n", "first row must name the columns"),
        ("<html><table><tr><td>1</td></tr></table></html>", "web page"),
        ('[{"a": 1, "b": 2}]', "JSON"),
        (workbook(Empty=[]), "is empty"),
        (workbook(Header=[["a", "b"]]), "no rows"),
    ],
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


def test_lookup_adds_columns_without_adding_or_moving_rows():
    frame, lookup = pd.DataFrame({"Code": [3, 1, 9, 1]}), pd.DataFrame({"code": ["1", "3", "3"], "lat": [50.0, 51, 51]})
    joined, notices = add_lookup(frame, lookup)
    assert joined["lat"].fillna(0).tolist() == [51, 50, 0, 50] and notices[0].examples == (3,)
    with pytest.raises(pc.DataError, match="different rows for the same 'Code', such as '3' in rows 2 and 3"):
        add_lookup(frame, lookup.assign(lat=[1, 2, 3]))


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1252", ["Zürich", "Genève", "Århus", "São Paulo", "Côte-d’Or", "Cœur", "Weiß", "50 m²"]),
        ("cp1250", ["Łódź", "Wrocław", "Śląskie", "Białystok", "Kraków"]),
        ("cp1250", ["Plzeň", "České Budějovice", "Žďár", "Ústí"]),
        ("cp1254", ["İstanbul", "Eskişehir", "Muğla"]),
        ("cp1252", ["Škoda", "Genève", "Þingvellir", "Ísafjörður"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Новосибирск", "Казань", "легковой автомобиль"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα", "Ηράκλειο", "επιβατικό αυτοκίνητο"]),
        ("cp932", ["東京都", "大阪府", "ほっかいどう", "トラック", "神奈川県の自動車"]),
        ("gbk", ["北京市", "上海市", "Genève"]),
        ("cp850", ["Zürich", "Genève", "Köln", "Düsseldorf"]),
        ("mac_roman", ["Zürich", "Genève", "Orléans", "Köln"]),
    ],
)
def test_code_page_is_found_and_named(page, words):
    content = ("zone,n\n" + "".join(f"{word},1\n" for word in words)).encode(page)
    table = read(content)
    assert (table.frame["zone"].tolist(), table.detected.encoding) == (words, page) and page in said(table)
    assert not read(content, encoding=page).notices


def test_levels_in_another_case_are_merged_and_listed():
    levels = Rows(read(" ZONE ,n\nNorth,1\n north ,1\nNorth,1\nSouth,1\n").frame).levels("zone")
    assert (list(levels.values), levels.merged_spellings) == (["North", "South"], (("North", "north"),))


def test_markup_and_sql_stay_text():
    words = ["<b>x</b>", "![a](b)", "'); DROP TABLE t;--", 'a "b"', "=1+1"]
    table = pd.DataFrame({"level": words, "n": range(5)})
    pd.testing.assert_frame_equal(read(table.to_csv(index=False)).frame, table)


def test_long_policy_number_beside_an_empty_cell_is_written_back_unchanged():
    content = "policy,n\n123456789012,1\n,2\n123456789013,3\n"
    assert csv_bytes(read(content).frame).decode() == content


@pytest.mark.parametrize("odd", ["007", "0x1F", "1-2", "1e", "inf", "1234567890123456"])
def test_one_odd_cell_far_down_keeps_a_column_as_text(odd):
    column = read("code,n\n" + "".join(f"{n},1\n" for n in range(3000)) + f"{odd},1\n5,1\n").frame["code"]
    assert column.tolist()[-3:] == ["2999", odd, "5"]


@pytest.mark.parametrize(
    "content",
    [
        "a\tcost\nx\t950\ny\t1.200\n",
        "a,cost\nx,€ 1.234\ny,€ 2.345\n",
        "years;cost\n" + "0,5;1,234\n" * 30 + "0,5;0.5\n",
        "years;cost\n" + "0,5;1.234\n" * 30 + "0,5;0.5\n",
        workbook(Book=[["a", "cost"], ["x", 0.129], ["y", "1,234"]]),
    ],
)
def test_mark_that_may_be_for_thousands_is_asked_about(content):
    with pytest.raises(pc.DataError, match="--decimal"):
        read(content)


def test_mark_that_contradicts_the_option_is_refused():
    with pytest.raises(pc.DataError, match=r"set to ',', but column 'b' holds '0\.5' in row 2"):
        read("a;b\nx;1.234\ny;0.5\n", decimal=",")


def test_point_that_nothing_explains_is_a_decimal_with_a_note():
    table = read("a\tb\nx\t1.234\ny\t2.345\n")
    assert table.frame["b"][0] == 1.234 and "If it marks thousands" in said(table)


def test_mixed_marks_and_currencies_are_named():
    assert "mixes decimal marks: '0.5' in row 1 and '0,25' in row 2" in said(read("a;b\nx;0.5\ny;0,25\n"))
    assert "amounts in '$', '€'" in said(read("a,b\nx,$5\ny,€6\n"))


def test_percentages_equal_their_decimals_exactly():
    assert read("a;rate\nx;1,1%\ny;57 %\nz;\n").frame["rate"].tolist()[:2] == [0.011, 0.57]


def test_one_column():
    assert read("rate\n1,5\n2,25\n").frame["rate"].tolist() == [1.5, 2.25]
    assert read("kind of car\nsmall red car\nbig old van\n").frame.shape == (2, 1)


@pytest.mark.parametrize("labels", [("North Total,a", "South Total,a"), ("Subtotal,", "Subtotal,")])
def test_subtotals_are_left_out(labels):
    table = read(f"zone,car,n\nNorth,a,1\nNorth,b,2\n{labels[0]},3\nSouth,a,4\nSouth,b,5\n{labels[1]},9\nTotal,,12\n")
    assert table.frame["n"].tolist() == [1, 2, 4, 5] and "left out" in said(table)


def test_total_as_a_series_of_its_own_is_kept_with_a_warning():
    table = read("year,sex,deaths\n2000,F,1\n2000,M,2\n2000,Total,3\n2001,F,4\n2001,M,5\n2001,Total,9\n")
    assert len(table.frame) == 6 and "counted twice" in said(table)


def test_last_row_with_a_gap_is_not_taken_for_totals():
    assert len(read("cover,zone,age\nPartial,A,30\nPartial,B,41\nTotal loss,A,\n").frame) == 3
    assert len(read("cover,zone,age\nPartial,A,30\nPartial,B,41\nTotal,A,\n").frame) == 3


def test_rows_between_two_ditto_marks_are_not_lost_silently():
    assert "starts on line 3" in said(read('a,b\n1,x\n2,"\n3,"\n4,y\n'))


@pytest.mark.parametrize("separator", ",;\t")
def test_triangle_typed_by_hand(separator):
    content = "Paid claims\norigin,1,2,3\n2001,10,15,17\n2002,11,16\n2003,12\n".replace(",", separator)
    frame = read(content, short_rows=True).frame
    assert list(frame) == ["origin", "1", "2", "3"]
    np.testing.assert_array_equal(frame, [[2001, 10, 15, 17], [2002, 11, 16, np.nan], [2003, 12, np.nan, np.nan]])
    with pytest.raises(pc.DataError, match="--short-rows"):
        read(content)


def test_error_cells_and_formulas_without_a_result_are_named():
    rows = [["a", "b", "c"], *(["x", n, n] for n in range(20)), ["x", "#DIV/0!", "=1+1"], ["x", 1, 1]]
    told = said(read(workbook(Notes=[["x"]], Book=rows)))
    assert "'b' holds numbers, but also '#DIV/0!' (1 row, such as row 21)" in told
    assert "'c' holds numbers, but also '#NOT CALCULATED'" in told


def test_merged_labels_fill_their_rows_and_merged_numbers_are_reported():
    rows = [["zone", "n"], ["North", 1], ["", 2], ["South", 3]]
    assert read(workbook(merge="A2:A3", Book=rows)).frame["zone"].tolist() == ["North", "North", "South"]
    assert "merged down several rows, first on row 2" in said(read(workbook(merge="B2:B3", Book=rows)))


def test_digits_of_other_scripts_are_read_or_kept_as_text(tmp_path):
    (tmp_path / "wide.csv").write_text(
        "wide,arabic\n\uff14\uff15\uff18,\u0663\n\uff11\uff12,\u0664\n", encoding="utf-8"
    )
    assert pc.read_table(tmp_path / "wide.csv").to_dict("list") == {"wide": [458, 12], "arabic": ["\u0663", "\u0664"]}
