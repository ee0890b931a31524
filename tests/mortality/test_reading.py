import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from pricing_core import DataError, PricingError
from pricing_core.mortality import read_mortality
from tests.mortality.making import both_sexes, checked, codes, forecast_of, hmd_files, hmd_text, read, table


def rates(data, sex):
    return data.table().query("sex == @sex and age < 90")["rate"].to_numpy()


TRUE = table().eval("rate = deaths / exposure").query("age < 90")["rate"].to_numpy()


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_the_databases_two_files_are_joined(encoding, ending):
    texts = {q: hmd_text(both_sexes(), q, country="Österreich, Total") for q in ("exposure", "deaths")}
    data = read(**{name: text.replace("\n", ending).encode(encoding) for name, text in texts.items()})
    assert set(data.table()["country"]) == {"Österreich, Total"}
    assert rates(data, "Female") == pytest.approx(TRUE)
    assert rates(data, "Male") == pytest.approx(TRUE * np.exp(0.4))
    assert data.table().query("age == 90")["rate"].isna().all()
    assert codes(data) - {"code_page"} == {"open_age"}


def test_a_lone_file_finds_its_partner_or_says_what_is_missing(tmp_path):
    deaths, exposures = hmd_files(tmp_path, both_sexes())
    assert rates(read_mortality(deaths), "Female") == pytest.approx(TRUE)
    assert "partner_file" in codes(read_mortality(exposures))
    exposures.unlink()
    with pytest.raises(DataError, match="has deaths but no exposure"):
        read_mortality(deaths)


def test_countries_come_from_the_titles_and_are_never_paired_across():
    frame = both_sexes()
    data = read(a=hmd_text(frame, "rate", country="A"), b=hmd_text(frame, "rate", country="B"))
    assert list(data.table()["country"].unique()) == ["A", "B"]
    with pytest.raises(DataError, match="A, Female has deaths but no exposure"):
        read(a=hmd_text(frame, "deaths", country="A"), b=hmd_text(frame, "exposure", country="B"))


def test_the_databases_zip_gives_its_period_deaths_and_exposures():
    frame = both_sexes()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, quantity, grid in (
            ("Deaths_1x1", "deaths", "period 1x1"),
            ("Exposures_1x1", "exposure", "period 1x1"),
            ("cExposures_1x1", "exposure", "cohort 1x1"),
            ("Deaths_1x10", "deaths", "period 1x10"),
        ):
            archive.writestr(f"NOR/STATS/{name}.txt", hmd_text(frame, quantity, grid=grid))
    assert rates(read(download=packed.getvalue()), "Female") == pytest.approx(TRUE)


def test_dots_and_zeros_are_counted():
    frame = both_sexes()
    frame.loc[[40, 41], "deaths"], frame.loc[100, "deaths"], frame.loc[200, "exposure"] = np.nan, 0, 0
    data = read(d=hmd_text(frame, "deaths"), e=hmd_text(frame, "exposure"))
    female = data.table().query("sex == 'Female' and age < 90")["rate"]
    assert list(female.index[female.isna()]) == [40, 41, 200]
    assert female[100] == 0
    assert codes(data) == {"open_age", "missing_cells", "zero_deaths", "deaths_unexposed"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hmd_text(both_sexes(), "rate", grid="cohort 1x1"), "Download the period files"),
        (hmd_text(both_sexes(), "rate", grid="cohort 1x1").replace("h r", "h\xa0r"), "Download the period files"),
        (hmd_text(both_sexes(), "rate", grid="period 5x1"), "Download the period files"),
        (hmd_text(both_sexes(), "rate")[:-30], "Line 933 has 3 cells"),
        ("Year Age Female Male\n", "no rows"),
        ("Year Age Female Male\n2000 1 50 60\n", "Nothing says what its numbers are"),
        ("", "empty"),
    ],
    ids=["cohort", "hard space", "groups", "cut short", "no rows", "no title", "empty"],
)
def test_other_files_of_the_database_are_refused(text, message):
    with pytest.raises(DataError, match=message):
        read(file=text)


def test_every_layout_gives_the_same_rates():
    frame = table().eval("rate = deaths / exposure")
    keys = frame[["sex", "year", "age"]]
    matrix = {
        q: frame.pivot(index="age", columns="year", values=q).assign(sex="F").to_csv() for q in ("deaths", "exposure")
    }
    layouts = [
        checked(frame.drop(columns="rate").sample(frac=1, random_state=0).rename(columns=str.upper)),
        checked(keys.assign(mx=frame["rate"])),
        checked(keys.assign(qx=-np.expm1(-frame["rate"]), lx=1.0, dx=5.0, ex=20.0)),
        checked(keys.assign(logmx=np.log(frame["rate"]))),
        checked(keys.assign(Tote=frame["deaths"], Jahre=1e5), deaths="tote", exposure="Jahre"),
        read(**matrix),
        read(file=frame.to_csv(index=False, sep=";", decimal=",")),
        read(file=frame.astype({"age": str}).replace({"age": {"90": "90+"}}).to_csv(index=False)),
        checked(frame.assign(sex=["F", "female", " f"] * 310)),
    ]
    for data in layouts:
        assert rates(data, "F") == pytest.approx(TRUE)


def changed(row, column, value):
    frame = table().astype({column: object})
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (changed(4, "deaths", -1), "'deaths' holds -1 in row 5"),
        (changed(4, "deaths", "many"), "row 5 holds 'many'"),
        (changed(4, "age", 61.5), "'age' holds 61.5 in row 5"),
        (changed(4, "year", None), "'year' is empty in row 5"),
        (changed(4, "sex", None), "'sex' is empty in row 5"),
        (changed(4, "age", "60-64"), "groups such as '60-64'"),
        (table().query("age % 5 == 0"), "look like groups"),
        (table().drop(columns="age"), "No column holds the age"),
        (table().drop(columns=["deaths", "exposure"]), "No column holds deaths"),
        (table().eval("rate = 1000 * deaths / exposure").drop(columns="deaths"), "not per 100"),
        (table().rename(columns={"deaths": "exposure", "exposure": "deaths"}), "not swapped"),
        (pd.concat([table().assign(smoker="Y"), table(level=1).assign(smoker="N")]), "two values.*'smoker' tells"),
        (table().assign(deaths=np.nan, exposure=np.nan), "no values"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(frame, message):
    with pytest.raises(PricingError, match=message):
        checked(frame)


def test_the_databases_life_table_gives_its_rates():
    lines = [
        "Northland, Life tables (period 1x1), Males\tLast modified: 03 Feb 2025",
        "",
        "Year Age mx qx ax lx dx Lx Tx ex",
    ]
    lines += [f"2000 {age} 0.0{age} 0.5 0.5 1000 10 995 20000 20.0" for age in (60, 61)]
    found = read(mltper="\n".join(lines)).table()
    assert found[["sex", "rate"]].to_numpy().tolist() == [["Male", 0.06], ["Male", 0.061]]
    assert found["exposure"].isna().all()


def test_an_open_group_without_its_plus_is_pointed_out():
    frame = table()
    frame.loc[frame["age"] == 90, ["deaths", "exposure"]] *= 4
    assert codes(checked(frame)) == {"unmarked_group"}


def test_a_table_given_twice_is_counted_once():
    data = checked(pd.concat([table(), table()]))
    assert data.table()["deaths"].sum() == pytest.approx(table()["deaths"].sum())
    assert codes(data) == {"repeated_rows"}


def test_the_total_is_fitted_only_when_chosen():
    frame = pd.concat([both_sexes(), table(sex="Total")])
    assert set(forecast_of(frame).table()["sex"]) == {"F", "M"}
    assert set(forecast_of(frame, sexes=["total"]).table()["sex"]) == {"Total"}


def test_the_real_download_is_forecast_at_every_age(reference):
    data = read_mortality(reference.folder / "mortality" / "uk_Deaths_1x1.txt").table()
    assert data["rate"][0] == pytest.approx(10782.11 / 402457.34)
    result = forecast_of(data, forecast_to=2030).table()
    assert len(result) == 2 * 8 * 111
    for _, curve in result.query("age >= 60").groupby(["sex", "year"]):
        assert (np.diff(curve["rate"].to_numpy()[::2]) > 0).all()
        assert 0.6 < curve["rate"].iloc[-1] < 1


RATES = table().eval("rate = deaths / exposure").drop(columns=["deaths", "exposure"])


def test_life_expectancy_beside_a_rate_is_not_exposure():
    assert checked(RATES.assign(ex=20.0)).table()["exposure"].isna().all()
    assert (checked(table().rename(columns={"deaths": "Dx", "exposure": "Ex"})).table()["exposure"] == 1e5).all()


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (table().eval("exposure = 12 * exposure"), "unusual_level"),
        (RATES.eval("age = age - 40").eval("rate = 4 * rate"), "unusual_level"),
        (table().eval("rate = 2 * deaths / exposure"), "rates_disagree"),
        (RATES.rename(columns={"rate": "Mortality rate"}), "rate_or_probability"),
    ],
)
def test_doubtful_units_are_warned_of(frame, code):
    assert [notice.code for notice in checked(frame).notices if notice.warning] == [code]


def test_a_word_that_ends_in_rate_does_not_make_a_file_rates():
    wide = {q: table().pivot(index="age", columns="year", values=q).to_csv() for q in ("deaths", "exposure")}
    assert rates(read(**{f"corporate_{q}": text for q, text in wide.items()}), "All") == pytest.approx(TRUE)


def test_a_data_frame_is_checked_for_units_and_slips_as_a_file_is():
    units = pd.DataFrame([{"age": "years", "deaths": "number", "exposure": "years"}])
    data = checked(pd.concat([units, table()], ignore_index=True))
    assert codes(data) == {"units_row"} and rates(data, "F") == pytest.approx(TRUE)
    assert "near_spellings" in codes(checked(changed(4, "country", "Northland.")))
