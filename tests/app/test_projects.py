import json
import subprocess
import sys
import time
import zipfile
from io import BytesIO

import pandas as pd
import pytest

import pricing_core as pc
from pricing_app import projects as opened
from pricing_app.projects import import_project, open_project
from pricing_core.storage.projects import Part, ProjectStore
from tests.app.pages import ROOT, Tab


@pytest.fixture
def motor(motor):
    return motor[["exposure", "claims", "amount", "driver_age", "fuel"]].head(1500)


@pytest.fixture
def tab(motor):
    return Tab("data").upload(motor, "motor.csv").go("glm").set("slider", "L1 ratio", 0.25)


def restart():
    opened._open.clear()


def test_work_survives_a_restart(tab, motor):
    before, figures = tab.space.glm().predict(motor), tab.figures
    restart()
    again = Tab("glm")
    assert again.space is not tab.space
    assert (again.project.name, again.figures) == ("motor", figures)
    assert again.widget("slider", "L1 ratio").value == 0.25
    pd.testing.assert_frame_equal(again.space.models["GLM"].model.predict(motor), before)
    assert again.project.edition == tab.project.edition  # looking changes nothing


def test_a_second_tab_does_not_undo_the_first(tab):
    other = Tab("glm", tab.project.identity).set("slider", "L1 ratio", 0.9)
    assert other.space is tab.space
    assert "another tab" in tab.run().text
    assert tab.widget("slider", "L1 ratio").value == tab.space.draft("glm").model.l1_ratio == 0.9


def test_two_programs_keep_both_versions(tab, projects):
    restart()
    Tab("glm").set("slider", "L1 ratio", 0.9)
    assert "Both are kept" in tab.set("slider", "L1 ratio", 0.1).run().text
    restart()
    store = ProjectStore(projects)
    ratios = {p.name: open_project(store, p.identity).space.draft("glm").model.l1_ratio for p in store.listings()}
    assert ratios == {"motor": 0.9, "motor (copy)": 0.1}


def test_another_portfolio_starts_its_own_project(tab, projects):
    other = pd.DataFrame({"exposure": 1.0, "claims": [0, 1, 2] * 10, "zone": list("ab") * 15})
    first = tab.project.identity
    tab.go("data").upload(other, "zones.csv").go("projects")
    assert [listing.name for listing in ProjectStore(projects).listings()] == ["zones", "motor"]
    tab.app.button(key=f"open/{first}").click()
    assert "GLM" in tab.run().space.models


def test_rename_download_open_elsewhere_and_delete(tab, projects, tmp_path):
    tab.go("projects").widget("text_input", "New name").set_value("**Q1** <b>")
    assert "**Q1** <b>" in tab.click("Save the name").text
    copy = import_project(ProjectStore(tmp_path / "elsewhere"), tab.project.to_bytes(), "q1.project")
    assert (copy.name, copy.space.drafts) == ("**Q1** <b>", tab.space.drafts)
    pd.testing.assert_frame_equal(copy.space.ready.dataset.table.frame, tab.space.ready.dataset.table.frame)
    assert "Delete ****Q1** <b>**," in tab.text
    assert "Nothing is saved" in tab.click("Move to the bin").text
    assert tab.space.setup is None and "another tab" not in tab.text
    assert tab.click("Bring back").click("Open").space.drafts == copy.space.drafts
    assert "L1 ratio" in tab.undo_words()
    tab.click("Move to the bin").click("Delete for good")
    assert not list(projects.rglob("*.part"))


@pytest.mark.parametrize(("fault", "message"), [("part", "damaged"), ("manifest", "damaged"), ("newer", "newer")])
def test_a_damaged_or_newer_project_is_refused_and_left_alone(tab, projects, motor, fault, message):
    folder = projects / tab.project.identity
    manifest = folder / "manifest.json"
    if fault == "newer":
        manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 99}))
    else:
        data = folder / f"{json.loads(manifest.read_text())['parts']['data']}.part"
        victim = manifest if fault == "manifest" else data
        victim.write_bytes(victim.read_bytes()[:-20])
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    restart()
    again = Tab()
    assert message in again.text
    again.go("data").upload(motor).go("glm").go("projects")
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_a_bad_project_file_adds_nothing(tab, tmp_path):
    raw, store = tab.project.to_bytes(), ProjectStore(tmp_path / "elsewhere")
    with zipfile.ZipFile(BytesIO(raw)) as whole, zipfile.ZipFile(partial := BytesIO(), "w") as cut:
        for name in whole.namelist()[:-1]:
            cut.writestr(name, whole.read(name))
    for content, message in (
        (raw[: len(raw) // 2], "damaged|cut short"),
        (partial.getvalue(), "damaged"),
        (b"a,b", "not a"),
    ):
        with pytest.raises(pc.DataError, match=message):
            import_project(store, content, "old.project")
    assert store.listings() == []


def test_a_folder_that_cannot_be_written_is_said_and_work_goes_on(projects, motor):
    projects.write_text("a file is in the way")
    tab = Tab("data").upload(motor).go("glm")
    assert "not saved" in tab.text
    assert "Test deviance" in tab.figures


_SAVER = """
import itertools, pathlib, sys
from pricing_core.storage.projects import Part, ProjectStore
store = ProjectStore(pathlib.Path(sys.argv[1]))
edition = store.edition("0" * 12)
for count in itertools.count(store.read("0" * 12).state["count"] + 1):
    parts = {name: Part(lambda: f"{count:08}".encode() * 200_000) for name in "ab"}
    edition = store.save("0" * 12, "test", {"count": count}, parts, after=edition)
    print(count, flush=True)
"""


def test_killing_a_save_loses_nothing_saved_before(projects):
    store = ProjectStore(projects)
    store.save("0" * 12, "test", {"count": 0}, {"a": Part(bytes)}, after=None)
    for delay in (0.001, 0.004, 0.009):
        with subprocess.Popen([sys.executable, "-c", _SAVER, projects], cwd=ROOT, stdout=subprocess.PIPE) as saver:
            confirmed = saver.stdout.readline()
            time.sleep(delay)
            saver.kill()
            confirmed = int((confirmed + saver.stdout.read()).split()[-1])
        project = store.read("0" * 12)
        assert project.state["count"] in (confirmed, confirmed + 1)
        assert set(project.parts.values()) == {f"{project.state['count']:08}".encode() * 200_000}
