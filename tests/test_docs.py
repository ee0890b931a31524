"""The manual keeps up with the product."""

import re
import runpy
import shlex

import pytest
import typer

import pricing_core as pc
from pricing_app.cli import app
from pricing_core.spec import data, factors, model, parts, prepare
from pricing_core.spec.table import Table
from tests.app.pages import ROOT
from tests.making import quietly
from tests.prepare.books import messy

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def blocks(name, language):
    return [text for kind, text in re.findall(r"```(\w*)\n(.*?)```", page(name), re.DOTALL) if kind == language]


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for path, text in PAGES.items():
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            file = path.parent / target if target else path
            assert file.exists(), (path.name, target)
            titles = re.findall(r"^#+ (.*)", PAGES.get(file.resolve(), ""), re.MULTILINE)
            assert not heading or heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles], (
                heading
            )
    assert [path.name for path in list(PAGES)[1:] if f"docs/{path.name}" not in PAGES[ROOT / "README.md"]] == []


def test_every_key_command_and_public_name_is_there():
    tables = [
        t
        for module in (data, factors, model, parts, prepare)
        for t in vars(module).values()
        if Table in getattr(t, "__bases__", ())
    ]
    assert {key for table in tables for key in table.model_fields} - set(
        re.findall(r"\w+", page("spec") + page("preparing"))
    ) == set()
    names = {*typer.main.get_command(app).commands, *pc.__all__, *pc.rating.__all__, *pc.explaining.__all__}
    assert names - set(re.findall(r"\w+", page("reference"))) <= {"Model"}


def test_the_tour_runs(pricing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motor.toml").write_text(blocks("spec", "toml")[0], encoding="utf-8")
    for line in blocks("tour", "sh")[0].splitlines():
        assert pricing(*shlex.split(line)[1:])[0] == 0, line
    (tmp_path / "tour.py").write_text(blocks("tour", "python")[0], encoding="utf-8")
    assert quietly(runpy.run_path, "tour.py")["plan"].loadings.commission == 0.15

    (tmp_path / "typed.csv").write_text(blocks("exports", "")[0], encoding="utf-8")
    risk = {"fuel": "Diesel", "driver_age": 20, "vehicle_age": 7, "engine_power": 180}
    steps = quietly(pc.rating.quote, pc.load_plan("typed.csv"), risk)
    assert steps["price"].iloc[-1] == pytest.approx(310.5 * 1.15 * 1.9 * 0.96 * 1.4 / 0.85)


def test_the_example_of_raw_exports_runs(pricing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows, claims, zones = messy(0)
    rows.drop_duplicates().rename(columns={"born": "birth_year"}).to_csv("policies.csv", index=False)
    claims.to_csv("claims.csv", index=False)
    zones.to_csv("zones.csv", index=False)
    (tmp_path / "raw.toml").write_text(blocks("preparing", "toml")[0], encoding="utf-8")
    for line in blocks("preparing", "sh")[0].splitlines():
        assert pricing(*shlex.split(line)[1:])[0] == 0, line
    assert (pc.read_table("priced.csv")["office_premium"] > 0).all()
