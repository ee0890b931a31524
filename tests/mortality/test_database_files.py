"""The Human Mortality Database's files for all countries, and its tables as R and spreadsheets save them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from pricing_core import DataError, PricingWarning
from pricing_core.mortality import read_mortality
from tests.mortality.making import both_sexes, codes, read, table

FEW_YEARS = "year < 1993"
TRUE = table().query(f"{FEW_YEARS} and age < 90").eval("deaths / exposure").to_numpy()
MODIFIED = "\tLast modified: 03 Feb 2025;  Methods Protocol: v6 (2017)"


def rates(data, sex):
    return data.table().query("sex == @sex and age < 90")["rate"].to_numpy()


def by_sex(quantity):
    """As HMDHFDplus gives a table: the ages are whole numbers, and a column marks the open group."""
    frame = both_sexes().query(FEW_YEARS).eval("rate = deaths / exposure")
    wide = frame.pivot(index=["year", "age"], columns="sex")[quantity].reset_index()
    wide.columns = ["Year", "Age", "Female", "Male"]
    return wide.assign(OpenInterval=wide["Age"] == 90)


def life_table(sex):
    wide = by_sex("rate")
    return wide[["Year", "Age"]].assign(mx=wide[sex], qx=0.5, lx=1000, dx=10, Lx=995, ex=20.0)


def all_countries(title, frame):
    frame = frame.drop(columns="OpenInterval", errors="ignore").astype({"Age": str}).replace({"Age": {"90": "90+"}})
    both = pd.concat([frame.assign(PopName=code) for code in ("AUS", "NOR")])[["PopName", *frame.columns]]
    return f"{title}{MODIFIED}\n\n{both.to_string(index=False, float_format='{:.9f}'.format)}\n"


def workbook(title_cells, frame):
    with pd.ExcelWriter(packed := io.BytesIO()) as writer:
        pd.DataFrame([title_cells]).to_excel(writer, header=False, index=False)
        frame.to_excel(writer, startrow=2, index=False)
    return packed.getvalue()


def test_the_title_of_a_file_for_all_countries_gives_its_quantity_and_sex():
    counts = read(
        a=all_countries("Deaths (period 1x1), ", by_sex("deaths")),
        b=all_countries("Exposure to risk (period 1x1), ", by_sex("exposure")),
    )
    tables = {
        f"{letter}ltper_1x1.txt": all_countries(f"Life tables (period 1x1), {sex}s", life_table(sex))
        for letter, sex in (("f", "Female"), ("m", "Male"))
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in tables.items():
            archive.writestr(f"lt/{name}", text)
    for data in (counts, read(**dict(zip("ab", tables.values(), strict=True))), read(download=packed.getvalue())):
        assert list(data.table()["country"].unique()) == ["AUS", "NOR"]
        assert rates(data, "Male") == pytest.approx(np.tile(TRUE * np.exp(0.4), 2), rel=1e-5)
        assert not any(notice.warning for notice in data.notices)


@pytest.mark.parametrize(
    "files",
    [
        {"rates.txt": all_countries("Death rates (cohort 1x1), ", by_sex("rate"))},
        {"table.txt": all_countries("Life tables (cohort 1x1), Males", life_table("Male"))},
        {"rates.csv": "Norway,;Death;rates;(cohort;1x1),\n\n" + by_sex("rate").to_csv(sep=";", index=False)},
        {"rates.xlsx": workbook(["Norway", "Death rates (cohort 1x1)"], by_sex("rate"))},
        {"NOR.cMx_1x1.csv": by_sex("rate").to_csv()},
    ],
    ids=["rates", "life table", "title in cells", "workbook", "only the name"],
)
def test_cohorts_are_refused_however_the_file_was_saved(files):
    with pytest.raises(DataError, match=r"cohort.*Download the period files"):
        read(**files)


def test_a_life_table_keeps_its_sex_in_a_workbook_or_by_its_name():
    titled = read(book=workbook(["Norway, Life tables (period 1x1), Males"], life_table("Male")))
    named = read(**{"mltper_1x1.csv": life_table("Male").to_csv()})
    assert set(titled.table()["country"]) == {"Norway"}
    assert rates(titled, "Male") == pytest.approx(rates(named, "Male")) == TRUE * np.exp(0.4)


def test_a_header_with_brackets_is_no_title():
    frame = table().query(FEW_YEARS).assign(**{"Deaths (registered)": 1})
    assert rates(read(file=frame.to_csv(index=False)), "F") == pytest.approx(TRUE)


def test_open_interval_marks_an_open_group():
    frame = by_sex("rate")
    as_in_r = frame.assign(OpenInterval=frame["OpenInterval"].map({True: "TRUE", False: "FALSE"}))
    with pytest.warns(PricingWarning, match="does not say what its numbers are"):
        from_counts = read_mortality(by_sex("exposure"), by_sex("deaths"))
    for data in (
        from_counts,
        read(mx=as_in_r.to_csv()),
        read(mx=as_in_r.to_csv(sep=" ", index_label=False)),
        read(mx=frame.astype({"OpenInterval": int}).to_parquet()),
    ):
        assert rates(data, "Female") == pytest.approx(TRUE)
        assert data.table().query("age == 90")["rate"].isna().all() and "open_age" in codes(data)
    with pytest.raises(DataError, match="should hold TRUE or FALSE, but it holds 'maybe'"):
        read(mx=frame.assign(OpenInterval="maybe").to_csv())


def test_a_file_that_a_spreadsheet_split_at_its_spaces_keeps_its_country_and_its_open_group():
    frame = by_sex("rate").drop(columns="OpenInterval").eval("Age = Age + 20")
    data = read(mx='"France,",Total,"Population,",Death,rates,(period,"1x1),"\n\n' + frame.to_csv(index=False))
    assert set(data.table()["country"]) == {"France, Total Population"}
    assert data.table().query("age == 110")["rate"].isna().all()
