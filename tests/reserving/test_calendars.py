"""Origins and valuations of different grains, in fiscal years, in two columns, in words, or at a part year."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pricing_core import PricingError
from pricing_core import reserving as rs
from tests.reserving.triangles import codes, long, read_text, wide

pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")

NAN = np.nan
YEARLY = np.array([[200, 320, 360, 370], [220, 350, 400, NAN], [260, 390, NAN, NAN], [300, NAN, NAN, NAN]])
WORDS = ["At end of accident year", "One year later", "Two years later", "Three years later"]


def payments(last="2022-12"):
    """Each month of 2019 on has claims, of which a tenth of what is left is paid in each month."""
    months = pd.period_range("2019-01", last, freq="M")
    rows = [
        (occurred, paid, (100 + i) * 0.1 * 0.9 ** (paid - occurred).n)
        for i, occurred in enumerate(months)
        for paid in months[i:]
    ]
    return pd.DataFrame(rows, columns=["occurred", "paid_in", "amount"])


PAYMENTS = payments()


def summed(origin, valuation, table=PAYMENTS):
    """Increments by two of pandas' frequencies, and the cumulative amounts."""
    keys = [table["occurred"].dt.asfreq(origin).rename("o"), table["paid_in"].dt.asfreq(valuation).rename("v")]
    cells = table.groupby(keys)["amount"].sum().reset_index()
    return cells.assign(cumulative=cells.groupby("o")["amount"].cumsum())


def by_age(cells):
    return (
        cells.assign(age=cells.groupby("o").cumcount()).pivot(index="o", columns="age", values="cumulative").to_numpy()
    )


@pytest.mark.parametrize("origin", ["Q", "M"])
@pytest.mark.parametrize("amounts", ["amount", "cumulative"])
@pytest.mark.parametrize("development", ["year", "age", "months"])
def test_origins_shorter_than_the_development_are_added_up(origin, amounts, development):
    cells = summed(origin, "Y")
    labels = {
        "year": cells["v"].dt.year,
        "age": cells["v"].dt.year - cells["o"].dt.year,
        "months": (cells["v"].dt.asfreq("M").astype(int) - cells["o"].dt.asfreq("M", "start").astype(int)) + 1,
    }
    table = pd.DataFrame({"origin": cells["o"].astype(str), "dev": labels[development], "paid": cells[amounts]})
    found = rs.to_triangle(table.assign(premium=10.0), cumulative=amounts == "cumulative")
    assert_allclose(found.cumulative, by_age(summed("Y", "Y")))
    assert found.origins == ("2019", "2020", "2021", "2022") and "origins_merged" in codes(found)
    assert found.premium.tolist() == [40 if origin == "Q" else 120] * 4


def test_quarters_valued_each_june_make_years_that_end_in_june():
    table = payments("2022-06")
    cells = summed("Q", "Y-JUN", table)
    dated = pd.DataFrame({"origin": cells["o"].astype(str), "valuation": cells["v"].dt.end_time.dt.date})
    found = rs.to_triangle(dated.assign(paid=cells["cumulative"]))
    assert_allclose(found.cumulative, by_age(summed("Y-JUN", "Y-JUN", table)))
    assert found.origins[-1] == "2021-07"


def test_a_sparse_monthly_triangle_keeps_its_grain():
    cells = summed("M", "M").sample(frac=0.4, random_state=1)
    table = pd.DataFrame({"origin": cells["o"].astype(str), "lag": cells["v"].astype(int) - cells["o"].astype(int)})
    assert rs.to_triangle(table.assign(paid=cells["amount"]), cumulative=False).periods.span == 1


TWO_COLUMNS = {
    "valuation quarter": (
        "Y",
        "Q",
        lambda o, v: {"ay": o.year, "valuation_year": v.year, "valuation_quarter": v.quarter},
    ),
    "quarter first": ("Y", "Q", lambda o, v: {"val_qtr": v.strftime("Q%q"), "val_year": v.year, "ay": o.year}),
    "month names": ("Y", "M", lambda o, v: {"ay": o.year, "calendar_year": v.year, "calendar_month": v.strftime("%b")}),
    "a year beside its dates": ("Y", "Q", lambda o, v: {"ay": o.year, "cy": v.year, "as_at": v.end_time.dt.date}),
    "ages": ("Y", "Q", lambda o, v: {"ay": o.year, "dev_year": v.year - o.year, "dev_quarter": v.quarter}),
    "ages twice": (
        "Y",
        "Q",
        lambda o, v: {"ay": o.year, "dev_year": v.year - o.year, "dev_quarter": 4 * (v.year - o.year) + v.quarter},
    ),
    "both": (
        "Q",
        "Q",
        lambda o, v: {"loss_year": o.year, "loss_quarter": o.quarter, "paid_year": v.year, "paid_quarter": v.quarter},
    ),
    "origin month": (
        "M",
        "M",
        lambda o, v: {"accident_year": o.year, "accident_month": o.month, "valuation": v.strftime("%Y-%m")},
    ),
    "plain headers": (
        "Q",
        "Q",
        lambda o, v: {"year": o.year, "quarter": o.quarter, "lag": 4 * (v.year - o.year) + v.quarter - o.quarter},
    ),
    "a quarter of nothing named": (
        "Q",
        "Q",
        lambda o, v: {"ay": o.year, "quarter": o.quarter, "lag": 4 * (v.year - o.year) + v.quarter - o.quarter},
    ),
}


@pytest.mark.parametrize("form", TWO_COLUMNS)
def test_a_period_in_two_columns_is_one_period(form):
    origin, valuation, columns = TWO_COLUMNS[form]
    cells = summed(origin, valuation)
    table = pd.DataFrame(columns(cells["o"].dt, cells["v"].dt)).assign(amount=cells["cumulative"])
    found = rs.to_triangle(table)
    assert_allclose(found.cumulative, by_age(cells))
    assert not codes(found)


def test_a_wide_table_may_have_a_year_and_a_quarter_down_the_side():
    amounts = by_age(summed("Q", "Q"))
    table = wide(amounts, np.repeat(range(2019, 2023), 4).tolist()).rename(columns={"origin": "Year"})
    table.insert(1, "Quarter", [1, 2, 3, 4] * 4)
    found = rs.to_triangle(table)
    assert_allclose(found.cumulative, amounts)
    assert found.origins[-1] == "2022Q4"


def test_a_quarter_that_may_be_either_is_asked_about():
    cells = summed("Y", "Q")
    table = pd.DataFrame({"ay": cells["o"].dt.year, "cy": cells["v"].dt.year, "quarter": cells["v"].dt.quarter})
    table["paid"] = cells["cumulative"]
    with pytest.raises(rs.AmbiguousTriangle, match=r"--development cy\+quarter.*--origin ay\+quarter") as caught:
        rs.to_triangle(table)
    assert_allclose(rs.to_triangle(table, **caught.value.readings[0].options).cumulative, by_age(cells))


def serial(date):
    return (pd.Timestamp(date) - pd.Timestamp("1899-12-30")).days


def by_calendar(label=lambda year: year):
    table = long(YEARLY, development=lambda i, j: 2001 + i + j)
    return table.pivot(index="origin", columns="development", values="amount").rename(columns=label)


ACCOUNTS = pd.concat(
    [
        pd.DataFrame({"origin": ["Estimate of claims:"]}),
        wide(YEARLY.T, WORDS, range(2001, 2005)),
        wide(np.full((2, 4), 7.0), ["Current estimate", "Cumulative payments to date"], range(2001, 2005)),
    ]
).rename(columns={"origin": "Accident year"})
SAME_TRIANGLE = {
    "valuations down": by_calendar().T.rename_axis("valuation").reset_index(),
    "dated valuations down": by_calendar(lambda year: f"31 Dec {year}").T.rename_axis("as at").reset_index(),
    "valuations down, with zeros": by_calendar().T.fillna(0).rename_axis("year").reset_index(),
    "valuations by age": long(YEARLY, lambda i: i, lambda i, j: 12 * (j + 1))
    .assign(valuation=lambda cells: 2000 + cells["origin"] + cells["development"] // 12)
    .pivot(index="valuation", columns="development", values="amount")
    .reset_index(),
    "valuations and lags": long(YEARLY)
    .assign(calendar_year=lambda cells: cells["origin"] + cells["development"] - 1)
    .drop(columns="origin"),
    "serials": long(YEARLY, lambda i: serial(f"{2001 + i}-01-01"), lambda i, j: serial(f"{2001 + i + j}-12-31")),
    "serials across": by_calendar(lambda year: serial(f"{year}-12-31")).reset_index(),
    "German months": by_calendar(lambda year: f"Dez {year}").reset_index(),
    "words across": wide(YEARLY, ages=WORDS),
    "ordinals": wide(YEARLY, ages=["First year", "Second year", "3rd year", "Year four"]),
    "later than a first year": wide(YEARLY, ages=["End of year 1", *WORDS[1:]]),
    "years on from N": wide(YEARLY, ages=["N", "N+1", "N+2", "N+3"]),
    "spans of months": wide(YEARLY, ages=["0-12", "12-24", "24-36", "36-48"]),
    "a working day late": by_calendar(lambda year: "2004-01-02" if year == 2003 else f"{year}-12-31").reset_index(),
    "months and years": wide(YEARLY, ages=["12 months", "2 years", "36 months", "4 years"]),
    "published accounts": ACCOUNTS.assign(Total=1.0),
    "prior above": pd.concat([wide(np.array([[0, 30, 40, 45.0]]), ["Prior"]), wide(YEARLY)]),
    "prior as a year": pd.concat([wide(YEARLY), wide(np.array([[900, 930, 940, 945.0]]), ["2000 & earlier"])]),
    "prior across": wide(np.vstack([[5, 6, 7, 8], YEARLY]).T, WORDS, ["Pre 2001", *range(2001, 2005)]),
    "factors below": pd.concat([wide(YEARLY), wide(np.array([[1.5, 1.1, 1.03, NAN]]), ["Average factor"])]),
    "footnotes": wide(YEARLY, ["2001", "2002*", "2003", "2004 (a)"]),
    "XXX": by_calendar().astype(object).fillna("XXX").reset_index(),
    "dots": wide(YEARLY).astype(object).fillna("…"),
}


@pytest.mark.parametrize("form", SAME_TRIANGLE)
def test_other_ways_to_lay_out_a_triangle(form):
    for found in (rs.to_triangle(SAME_TRIANGLE[form]), read_text(SAME_TRIANGLE[form].to_csv(index=False))):
        assert_allclose(found.cumulative, YEARLY)
        assert found.origins == ("2001", "2002", "2003", "2004")
        assert ("prior_row" in codes(found)) == form.startswith("prior")
        assert "stray_word" not in codes(found)


def test_fiscal_years_in_short_or_beside_dates():
    short = by_calendar(lambda year: f"FY{year % 100:02}").rename(index=lambda year: f"FY{year % 100:02}")
    found = rs.to_triangle(short.T.rename_axis("valuation").reset_index())
    assert_allclose(found.cumulative, YEARLY)
    assert found.origins[0] == "FY01"
    split = by_calendar(lambda year: f"30/06/{year + 1}").rename(index=lambda year: f"{year}/{year + 1}")
    assert_allclose(rs.to_triangle(split.fillna(0)).cumulative, YEARLY)


def test_amounts_for_the_year_to_date_are_refused():
    cells = summed("Y", "Q")
    to_date = cells.groupby(["o", cells["v"].dt.year])["amount"].cumsum()
    with pytest.raises(PricingError, match="year to date"):
        rs.to_triangle(pd.DataFrame({"ay": cells["o"].dt.year, "cq": cells["v"].astype(str), "paid_ytd": to_date}))


def test_numbers_on_both_sides_under_a_development_header_are_asked_about():
    table = wide(YEARLY.T, range(1, 5)).rename(columns={"origin": "development"})
    with pytest.raises(rs.AmbiguousTriangle, match=r"--across origins.*--across development"):
        rs.to_triangle(table)
    assert_allclose(rs.to_triangle(table, across="origins").cumulative, YEARLY)


def test_ages_in_quarters_are_not_taken_for_months():
    table = long(YEARLY, development=lambda i, j: 4 * (j + 1)).rename(columns={"development": "dev_quarter"})
    assert rs.to_triangle(table).step == 1


def valued_at_year_ends_and(*months, amounts="cumulative"):
    cells = summed("Y", "M", payments(months[-1]))
    cells = cells[(cells["v"].dt.month == 12) | cells["v"].astype(str).isin(months)]
    cells = cells.assign(amount=cells["cumulative"] - cells.groupby("o")["cumulative"].shift(fill_value=0))
    return pd.DataFrame(
        {"origin": cells["o"].dt.year, "valuation": cells["v"].dt.end_time.dt.date, "paid": cells[amounts]}
    )


@pytest.mark.parametrize("months", [["2022-06"], ["2022-07"], ["2022-03", "2022-06", "2022-09"]])
@pytest.mark.parametrize("amounts", ["amount", "cumulative"])
def test_a_part_year_is_interpolated_or_left_out(months, amounts):
    table = valued_at_year_ends_and(*months, amounts=amounts)
    every_month = by_age(summed("Y", "M", payments(months[-1])))
    true = every_month[:, int(months[-1][-2:]) - 1 :: 12]
    found = rs.to_triangle(table, cumulative=amounts == "cumulative")
    assert_allclose(found.latest, np.nanmax(every_month, axis=1))
    assert_allclose(found.cumulative[:, 1:], true[:, 1:], rtol=0.06)
    assert_allclose(found.cumulative[:, 0], true[:, 0], rtol=0.35)
    assert "part year" in str(found.notices[0]) and found.step == 1
    earlier = rs.to_triangle(table, cumulative=amounts == "cumulative", part_period="leave-out")
    assert_allclose(earlier.cumulative, every_month[:3, 11::12])
    assert codes(earlier) == {"part_period_left_out"}


def test_a_part_year_may_be_a_header_or_an_age_in_months():
    table = valued_at_year_ends_and("2022-06")
    expected = rs.to_triangle(table).cumulative
    across = table.pivot(index="origin", columns="valuation", values="paid")
    assert_allclose(rs.to_triangle(across.set_axis([2019, 2020, 2021, "2022 H1"], axis=1)).cumulative, expected)
    ages = [
        12 * (date.year - year) + date.month for year, date in zip(table["origin"], table["valuation"], strict=True)
    ]
    found = rs.to_triangle(table.assign(valuation=ages))
    assert_allclose(found.cumulative, expected)
    assert found.ages == (6, 18, 30, 42)
    with pytest.raises(PricingError, match="'2022 YTD' is a part year"):
        rs.to_triangle(across.set_axis([2019, 2020, 2021, "2022 YTD"], axis=1))


def test_quarterly_valuations_of_the_last_year_only_give_the_yearly_triangle():
    table = valued_at_year_ends_and("2022-03", "2022-06", "2022-09", "2022-12", amounts="amount")
    assert_allclose(rs.to_triangle(table, cumulative=False).cumulative, by_age(summed("Y", "Y")))


def origins_of(dates, table, **layout):
    claims = pd.DataFrame({"date": dates, "cost": 1.0})
    development = rs.develop(rs.to_triangle(table, **layout))
    factors = rs.develop_claims(claims, development, origin="date", column="cost").data["cost"]
    return [int(np.isclose(development.to_ultimate[::-1], factor).argmax()) for factor in factors]


@pytest.mark.parametrize(
    ("origin", "valuation", "layout", "last_day"),
    [
        ("{0}-12-01", "{1}-11-30", {}, "2002-11-30"),
        ("{0}-12-01", None, {}, "2002-11-30"),
        ("Dec-{0}", "Nov-{1}", {}, "2002-11-30"),
        ("Dec-{1}", "Dec-{1}", {}, "2002-12-31"),
        ("{1}-12-01", None, {"dated_by": "end"}, "2002-12-31"),
        ("Jun-{1}", "Jun-{1}", {}, "2002-06-30"),
        ("Jun-{1}", None, {"dated_by": "end"}, "2002-06-30"),
        ("{1}-06-30", None, {}, "2002-06-30"),
        ("{0}-04-06", "{1}-04-05", {}, "2002-04-05"),
        ("FY{1}", "FY{1}", {"year_end": 9}, "2002-09-30"),
        ("{0}/{1}", "{1}-03-31", {"year_end": 3}, "2002-03-31"),
    ],
)
def test_a_claim_gets_the_factor_of_the_year_that_it_falls_in(origin, valuation, layout, last_day):
    table = long(
        YEARLY,
        lambda i: origin.format(2001 + i, 2002 + i),
        lambda i, j: valuation.format(2001 + i + j, 2002 + i + j) if valuation else j + 1,
    )
    days = [pd.Timestamp(last_day), pd.Timestamp(last_day) + pd.Timedelta(days=1)]
    assert origins_of(days, table, **layout) == [0, 1]
    assert origins_of([serial(day) for day in days], table, **layout) == [0, 1]


def test_a_year_from_december_survives_its_own_table():
    first = rs.to_triangle(long(YEARLY, lambda i: f"Dec-{2001 + i}", lambda i, j: f"Nov-{2002 + i + j}"))
    assert rs.to_triangle(first.table()).periods.first.tolist() == first.periods.first.tolist()


@pytest.mark.parametrize(
    ("origin", "message"), [("Jun-{}", "--dated-by start.*--dated-by end"), ("FY{}", "--year-end")]
)
def test_years_of_unknown_start_take_no_dates(origin, message):
    with pytest.raises(PricingError, match=message):
        origins_of(["2002-08-15"], wide(YEARLY, [origin.format(2001 + i) for i in range(4)]))


def test_developing_the_claims_of_a_year_that_has_not_ended_is_told():
    development = rs.develop(rs.to_triangle(valued_at_year_ends_and("2022-06")))
    claims = pd.DataFrame({"year": [2021, 2022], "cost": 1.0})
    assert "unfinished_origin" in codes(rs.develop_claims(claims, development, origin="year", column="cost"))
    assert "unfinished_origin" not in codes(rs.develop_claims(claims[:1], development, origin="year", column="cost"))


def test_a_latest_amount_between_the_shared_valuations_is_not_dropped():
    table = pd.DataFrame({"origin": [2021, 2022, 2023], "12": [100, 100, 40], "24": [150, 130, NAN]})
    with pytest.raises(PricingError, match="latest amount of 2021 falls between"):
        rs.to_triangle(table.assign(**{"30": [160, NAN, NAN]}))
