"""Double clicks, Undo, the bin and two tabs, in Chromium."""

import pandas as pd
from playwright.sync_api import expect

from tests.browser.driving import visit

PORTFOLIO = "Portfolio: policy rows or rating cells, and any claims or look-up tables, as CSV, Excel, Parquet or SAS"
BOOK = pd.DataFrame({"claims": [0, 1, 2, 0, 1] * 8, "amount": [0, 100, 300, 0, 50] * 8, "zone": list("ab") * 20})


def test_no_ordinary_click_loses_work(visitor, tmp_path):
    BOOK.to_csv(tmp_path / "book.csv", index=False)
    BOOK.head(20).to_csv(tmp_path / "part.csv", index=False)
    visitor.go("Data")
    visitor.upload(PORTFOLIO, tmp_path / "book.csv")
    visitor.type("Large-loss cap", 200)
    visitor.type("Large-loss cap", 100)
    visitor.page.reload()
    visitor.sees("Risk premium")
    visitor.page.evaluate("window.clicks = 0; document.addEventListener('click', () => window.clicks++, true); null")
    visitor.double_click("Undo: changed the large-loss cap from 200 to 100")
    assert visitor.page.evaluate("window.clicks") == 1
    assert (visitor.value("Large-loss cap"), visitor.figure("Risk premium")) == ("200", "70")

    other = visit(visitor.page.context.browser, visitor.page.url)
    other.type("Test (%)", 30)
    other.page.close()
    visitor.type("Large-loss cap", 50)
    visitor.sees("was not applied")
    assert (visitor.value("Large-loss cap"), visitor.value("Test (%)")) == ("200", "30")

    visitor.upload(PORTFOLIO, tmp_path / "part.csv")
    visitor.click("A new project")
    assert visitor.figure("Rows") == "20"
    visitor.go("Projects")
    visitor.click("Delete")
    visitor.double_click("Move to the bin")
    visitor.sees("1 deleted project")
    expect(visitor.page.get_by_text("Move to the bin").locator("visible=true")).to_have_count(0)
    visitor.click("Bring back")
    visitor.click("Open")
    visitor.go("Data")
    assert visitor.figure("Rows") == "20"
