"""Market quotes and Mortality, in Chromium."""

import pandas as pd

from tests.mortality.making import both_sexes, hmd_files


def paste_in_the_grid(visitor, text):
    """Over the first cell, from the clipboard."""
    visitor.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visitor.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    visitor.main.get_by_test_id("stForm").locator(".dvn-scroller").click(position={"x": 80, "y": 52})
    visitor.page.wait_for_timeout(300)
    visitor.page.keyboard.press("Control+V")
    visitor.page.wait_for_timeout(500)
    visitor.click("Use these quotes")


def quotes_in_use(visitor):
    with visitor.page.expect_download() as started:
        visitor.main.get_by_role("button").get_by_text("Table", exact=True).nth(1).click()
    return pd.read_csv(started.value.path()).iloc[:, :3].to_numpy().tolist()


def test_pasted_quotes_and_uploaded_deaths_are_used_as_shown_and_kept(visitor, tmp_path):
    visitor.go("Market quotes")
    paste_in_the_grid(visitor, "A\t458,50\t9.845\nB\t514\t4.840\nC\t534\t7.620")
    assert quotes_in_use(visitor) == [["A", 458.5, 9845], ["B", 514, 4840], ["C", 534, 7620]]
    visitor.pick("Quotes: Typed quotes")
    paste_in_the_grid(visitor, 'insurer,premium,excess\nD,£532.25,"£4,580"\nE,£544,£500')
    pasted = [["D", 532.25, 4580], ["E", 544, 500]]
    assert quotes_in_use(visitor) == pasted
    visitor.click("Load the sample")
    visitor.click("Undo: loaded Sample of 12 motor quotes in Market quotes")
    assert quotes_in_use(visitor) == pasted

    visitor.go("Mortality")
    visitor.upload("Deaths and exposures, or death rates", hmd_files(tmp_path, both_sexes(seed=1)))
    visitor.sees("Deaths per person-year at age 65")
    chart = visitor.main.locator(".js-plotly-plot").first
    assert chart.locator("path.js-fill[d]").count() >= 3
    assert chart.locator(".legendtext").all_text_contents() == ["Observed", "Model", "50%", "80%", "95%"]
    assert visitor.download("Download all rates").startswith(b"country,sex,year,age,rate\nNorthland,Female,2020,60,")
    expectancy = visitor.figure("Life expectancy at 65, 2069")
    visitor.page.reload()
    visitor.sees("Deaths per person-year at age 65")
    assert visitor.figure("Life expectancy at 65, 2069") == expectancy
