"""The model and review pages in Chromium, on a laptop's screen."""

import numpy as np
import pandas as pd

import pricing_core as pc

WIDTH, HEIGHT = 1280, 720


def book(count=2400):
    """One zone has no claims, so the GLM has a warning."""
    rng = np.random.default_rng(2)
    age = rng.integers(18, 80, count)
    zone = rng.choice(["north", "south", "west", "isles"], count, p=[0.4, 0.3, 0.29, 0.01])
    claims = rng.poisson(0.3 * np.where(age < 30, 2, 1) * (zone != "isles"))
    return pd.DataFrame({"age": age, "zone": zone, "claims": claims, "amount": claims * rng.gamma(4, 250, count)})


def test_settings_are_kept_and_the_pages_show_what_is_used(visitor, tmp_path):
    page = visitor.page
    page.set_viewport_size({"width": WIDTH, "height": HEIGHT})
    book().to_csv(tmp_path / "book.csv", index=False)
    visitor.go("Data")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "book.csv")
    visitor.sees("Rows")

    visitor.go("GLM")
    visitor.sees("has exposure but no claims")
    assert visitor.charts() == 1
    box = visitor.main.locator(".js-plotly-plot").first.bounding_box()
    assert box["y"] + box["height"] <= HEIGHT

    visitor.choose("Treatment", "Typed bands")
    visitor.type("Bands start at", "25, 30, 60")
    typed = visitor.figure("Train deviance")
    visitor.choose("Treatment", "Linear")
    assert visitor.figure("Train deviance") != typed
    visitor.choose("Treatment", "Typed bands")
    assert visitor.figure("Train deviance") == typed

    visitor.go("Interactions")
    page.get_by_role("button", name="Add to the GLM").dblclick(delay=120)
    visitor.sees("In the GLM")

    visitor.go("GLM")
    assert len(pc.Spec.from_bytes(visitor.download("Download the spec")).interactions) == 1
    page.get_by_role("slider", name="Alpha").press("End")
    visitor.settle()
    assert visitor.figure("Parameters") == "1"
    ticks = visitor.main.locator(".y2tick text").locator("visible=true").all_text_contents()
    assert len(set(ticks)) == len(ticks) > 2 and "×1.000" in ticks

    visitor.go("Lift")
    visitor.pick("Severity")
    assert visitor.main.get_by_role("combobox", name="Bands hold equal").input_value() == "Claims"
    visitor.sees("95% interval is")
    with page.expect_download() as download:
        page.get_by_role("button").get_by_text("Table", exact=True).first.click()
    assert download.value.suggested_filename == "glm_severity_lift_train.csv"
