"""One reserving journey in Chromium: a question, an edit of one segment, a second paste, and a cleared box."""

TWO_CURRENCIES = """origin  currency  1  2  3
2022  EUR  500  1.000  1.100
2023  EUR  600  1.200
2024  EUR  {}
2022  USD  100  300  330
2023  USD  100  300
2024  USD  100"""


def paste(visitor, text):
    box = visitor.main.get_by_label("Or paste one")
    if not box.is_visible():
        visitor.pick("Triangle: Pasted triangle (edited)")
    box.fill(text)
    visitor.click("Read it")


def type_in_the_grid(visitor, row, column, text):
    grid = visitor.main.get_by_test_id("stDataFrame").first
    grid.click(position={"x": 80, "y": 52})
    for key in ["ArrowDown"] * row + ["ArrowRight"] * column + ["Enter"]:
        visitor.page.keyboard.press(key, delay=100)
    editor = visitor.page.locator(".gdg-input")
    editor.fill(text)
    editor.press("Enter")
    visitor.settle()


def test_no_segment_and_no_choice_is_lost(visitor):
    visitor.go("Reserving")
    paste(visitor, TWO_CURRENCIES.format(700))
    visitor.sees("more than one currency")
    visitor.click("Only 'EUR'")
    assert visitor.figure("Reserve") == "960"  # 1,200 × 0.1 + 700 × 1.2

    visitor.pick("Edit the triangle, or correct how it is read")
    type_in_the_grid(visitor, 2, 2, "1.000")
    visitor.click("Apply the changes")
    assert visitor.figure("Reserve") == "1,320"
    visitor.choose("is", "USD")
    assert visitor.figure("Reserve") == "260"
    visitor.choose("is", "EUR")
    assert b"currency = EUR" in visitor.download("Table")

    visitor.type("Your own factors", "2=102")
    visitor.sees("If you meant 102%, write 1.02")
    visitor.type("Your own factors", "2=1,2")
    visitor.type("Latest diagonals", 5)
    paste(visitor, TWO_CURRENCIES.format(800))
    assert visitor.figure("Reserve") == "1,360"  # 1,200 × 0.2 + 800 × 1.4

    visitor.go("Home")
    visitor.go("Reserving")
    latest = visitor.main.get_by_role("spinbutton", name="Latest diagonals")
    assert latest.input_value() == "5"
    visitor.type("Latest diagonals", "")
    assert latest.input_value() == ""
