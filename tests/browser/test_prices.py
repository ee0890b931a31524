"""Rating plan, Impact, Quote and Export in Chromium: what outlasts a reload, a second click and another plan."""

from pytest import approx

from tests.app.books import number, policies
from tests.browser.test_journeys import PORTFOLIO


def test_a_risk_and_the_caps_outlast_a_reload_and_a_double_click_deletes_one_plan(visitor, tmp_path):
    names = {"claims_liability": "claims", "amount_liability": "amount", "prem_total": "premium"}
    book = policies(1500).rename(columns=names)[["town", "exposure", *names.values()]]
    book.to_csv(tmp_path / "book.csv", index=False)
    visitor.go("Data")
    visitor.upload(PORTFOLIO, tmp_path / "book.csv")

    visitor.go("Quote")
    visitor.choose("Town", "Bath")
    premium = number(visitor.figure("Premium"))
    bath = book[book["town"] == "Bath"]
    assert premium == approx(bath["amount"].sum() / bath["exposure"].sum(), rel=0.1)

    visitor.go("Impact")
    visitor.type("Cap on rises (%)", 10)
    factor = number(visitor.figure("Balancing factor").lstrip("×"))
    visitor.page.reload()
    visitor.sees("Change without caps")
    visitor.page.get_by_role("button", name="Put the factor in the plan").dblclick()
    visitor.settle()
    visitor.go("Quote")
    assert number(visitor.figure("Premium")) == approx(premium * factor, rel=1e-3)

    visitor.go("Rating plan")
    visitor.click("New plan")
    visitor.click("Make the plan")
    visitor.click("Delete")
    visitor.page.get_by_role("button", name="Delete Plan 2").dblclick()
    visitor.sees("Plan 1, made from")
    visitor.click("Undo: deleted Plan 2")
    visitor.sees("Plan 2, made from")

    visitor.go("Export")
    visitor.choose("Database", "MySQL or MariaDB")
    assert b"`town`" in visitor.download("SQL expression")
