"""A random table, written in a random dialect, reads back equal."""

import csv
import gzip
import io
from unittest.mock import patch

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing_core.data.dates import read_dates
from pricing_core.errors import DataError
from pricing_core.files import delimited
from tests.files.making import read, workbook, zipped

WORDS = ["é a", "b;c", 'say "d"', "e,f", "NA", "None", "g|h", "two\nlines", "=1+1", "<b>", "Total loss", "x\ty"]
MONEY = ["{}", "€ {}", "{} €", "${}", "{} EUR"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%d%b%Y", "%Y%m%d"]
seeds = st.integers(0, 9999)


def random_table(rng):
    rows = int(rng.integers(4, 60))
    table = pd.DataFrame(
        {
            "word": rng.choice(WORDS, rows),
            "postcode": ["00501", *(f"{n:05d}" for n in rng.integers(0, 99999, rows - 1))],
            "policy": [f"{n}" for n in rng.integers(10**17, 10**18, rows)],
            "start": np.datetime64("2020-01-25") + np.r_[0, rng.integers(0, 999, rows - 1)],
            "x": rng.normal(0, 10.0 ** rng.integers(-6, 6), rows),
            "cost": np.r_[1234.56, rng.normal(0, 1e6, rows - 1).round(2)],
            "n": rng.integers(-5, 5000, rows),
        }
    )
    table.loc[1, ["word", "x"]] = None
    return table[rng.permutation(table.columns)]


def as_cells(table, rng, decimal):
    group = rng.choice(["", " ", "\u00a0", "'", "," if decimal == "." else "."])
    money, negative, dates = rng.choice(MONEY), rng.choice(["-{}", "({})", "{}-"]), str(rng.choice(DATES))

    def amount(value):
        digits = f"{abs(value):,.2f}".translate({ord(","): str(group), ord("."): decimal})
        return money.format(negative.format(digits) if value < 0 else digits)

    cells = table.assign(
        start=table["start"].dt.strftime(dates),
        x=table["x"].map(lambda value: repr(value).replace(".", decimal), na_action="ignore"),
        cost=table["cost"].map(amount),
    )
    rows = [list(table), *cells.fillna("").to_numpy().tolist()]
    if rng.random() < 0.3:
        rows.append([{"word": "Total", "cost": amount(table["cost"].sum())}.get(name, "") for name in table])
    return rows


def untidy(rows, rng):
    width = len(rows[0])
    if rng.random() < 0.3:
        rows.insert(int(rng.integers(1, len(rows))), [""] * width)
    if rng.random() < 0.3:
        rows = [*rows, [], ["Source: policy system"]]
    if rng.random() < 0.3:
        rows = [["Motor book, 2024"], [], *rows]
    if rng.random() < 0.3:
        rows = [["", *row, *[""] * (width + 1 - len(row))] for row in rows]
    return rows


def assert_equal(frame, table):
    frame["start"] = read_dates("start", frame["start"]).astype(table["start"].dtype)
    pd.testing.assert_frame_equal(frame, table, check_exact=True)


@settings(max_examples=80)
@given(
    seed=seeds,
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    pack=st.sampled_from([bytes, gzip.compress, lambda raw: zipped({"book.csv": raw})]),
)
def test_text_in_any_dialect(seed, separator, decimal, encoding, ending, quoting, pack):
    table = random_table(rng := np.random.default_rng(seed))
    text = io.StringIO()
    text.write(f"sep={separator}\n" * (rng.random() < 0.2))
    writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting)
    writer.writerows(untidy(as_cells(table, rng, decimal), rng))
    found = read(pack(text.getvalue().replace("\n", ending).encode(encoding)))
    assert_equal(found.frame, table)
    assert (found.detected.separator, found.detected.decimal) == (separator, decimal)


@settings(max_examples=20)
@given(seed=seeds, decimal=st.sampled_from(".,"))
def test_workbook_with_some_numbers_stored_as_text(seed, decimal):
    table = random_table(rng := np.random.default_rng(seed)).replace("=1+1", "1+1")
    rows, cost = as_cells(table, rng, decimal), list(table).index("cost")
    for row in np.flatnonzero(rng.random(len(table)) < 0.5):
        rows[row + 1][cost] = table["cost"][row]
    assert_equal(read(workbook(Book=untidy(rows, rng))).frame, table)


ODD_CELLS = [
    *("", " ", "007", " 007", '"007"', "0x1F", "0e3", "-007", "+5", " 5 ", '"5"', "1e5", "1_0", "5.", ".5", "-0"),
    *("1.234", "1,234", "2.5", "2,5", "1.234,5", "nan", "NaN", "inf", "-inf", "NA", "n/a", "word", "1e999"),
    *("12345678901", "1234567890123456", "99999999999999999999", "€5", "(5)", "5%", "Total"),
]


def outcome(raw, large_bytes, **options):
    with patch.object(delimited, "LARGE_BYTES", large_bytes):
        try:
            found = read(raw, **options)
        except DataError as error:
            return str(error)
    found.frame.iloc[0] = found.frame.iloc[0]  # Arrow's own buffers cannot be written to
    return found.frame.to_csv(), list(found.frame.dtypes), found.detected, found.notices


@settings(max_examples=60)
@given(
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "|."]),
    odd=st.lists(st.tuples(st.sampled_from([3, 230]), st.integers(0, 3), st.sampled_from(ODD_CELLS)), max_size=2),
    decimal=st.sampled_from([None, None, None, ".", ","]),
    has_decimals=st.booleans(),
)
def test_a_large_file_is_read_as_a_small_one_is_whatever_lies_below_its_top(dialect, odd, decimal, has_decimals):
    separator, mark = dialect
    rows = [[f"{n}", f"{n % 7}{mark}25" if has_decimals else "1", f"{n % 3}", "ab"[n % 2]] for n in range(240)]
    for place, (row, column, cell) in enumerate(odd):
        rows[row + place][column] = cell
    raw = "\n".join(map(separator.join, [["id", "cost", "claims", "area"], *rows])).encode()
    assert outcome(raw, 0, decimal=decimal) == outcome(raw, 10**9, decimal=decimal)
