"""One Undo for every change to a project, and two tabs on one project."""

import os
import time

import pandas as pd
import pytest

from pricing_app import projects as opened
from pricing_app.projects import Action, Project, bring_back, delete_project, open_project
from pricing_core.errors import PricingError
from pricing_core.storage import history
from pricing_core.storage import projects as stored
from pricing_core.storage.archive import Archive
from pricing_core.storage.projects import ProjectStore
from tests.app.pages import Tab

BOOK = pd.DataFrame(
    {"exposure": 1.0, "claims": [0, 1, 2, 0, 1] * 12, "amount": [0, 100, 300, 0, 50] * 12, "zone": list("abc") * 20}
)


def test_changes_on_several_pages_are_undone_in_turn_after_a_restart_and_redone():
    tab = Tab("data").upload(BOOK, "book.csv").type("Large-loss cap", 200.0)
    tab.go("glm").set("slider", "L1 ratio", 0.25).go("plan").go("lift")
    opened._open.clear()
    tab = Tab("glm")
    assert tab.undo_words() == "changed the GLM's L1 ratio from 0.5 to 0.25"  # looking at pages is no change
    assert tab.undo().widget("slider", "L1 ratio").value == 0.5
    assert tab.go("data").undo_words() == "changed the large-loss cap from none to 200"
    assert tab.undo().number("Large-loss cap") is None
    assert (tab.figures["Risk premium"], tab.undo_words()) == ("90", "loaded book.csv")
    assert tab.undo().space.setup is None and tab.undo_words() is None
    assert tab.redo().redo().figures["Risk premium"] == "70"
    assert "L1 ratio" in tab.undo_words("Redo")
    assert tab.type("Large-loss cap", 100.0).undo_words("Redo") is None


def test_a_second_tab_is_told_that_its_change_was_not_applied():
    tab = Tab("data").upload(BOOK)
    other = Tab("data", tab.project.identity)
    tab.type("Large-loss cap", 200.0)
    assert "was not applied" in other.type("Test (%)", 30.0).text
    assert "not applied" not in other.type("Test (%)", 30.0).text
    assert (tab.space.ready.data.amount_cap, tab.space.ready.split.test) == (200, 0.3)
    assert tab.undo().space.ready.split.test == 0.3  # its button still named the cap


def test_two_tabs_on_the_loadings_lose_nothing_in_silence():
    tab = Tab("data").upload(BOOK).go("plan").view("Loadings")
    other = Tab("plan", tab.project.identity).view("Loadings")
    for own, label in ((tab, "Commission (%)"), (other, "Expenses (%)")):
        own.fill(label, 20.0)
        own.click("Set the loadings")
    assert "was not applied" in other.text and other.number("Commission (%)") == 20
    assert other.undo().number("Commission (%)") == 0


def test_a_factor_comes_back_when_it_is_no_longer_the_policy_number():
    tab = Tab("data").upload(BOOK.assign(size=[1, 2, 3, 4, 5, 6] * 10))
    factors = tab.space.draft("glm").factors
    assert list(tab.choose("Policy number", "size").space.draft("glm").factors) == ["zone"]
    assert tab.choose("Policy number", "(none)").space.draft("glm").factors == factors


def test_a_tools_setting_is_named_by_its_label_and_shown_again():
    tab = Tab("credibility").click("Load the sample").choose("Group", "trade")
    assert tab.undo_words() == "changed 'Group' in Credibility from fleet to trade"
    box = tab.undo().widget("selectbox", "Group")
    assert box.options[box.value] == "fleet"


def with_table(project, number):
    project.action = Action()
    project.space.tools["reserving/table"] = Archive({"name": f"t{number}"}, files={"table": bytes([number]) * 1000})
    project.save()
    project.action = None
    return project


def test_the_oldest_steps_and_their_parts_go_when_there_are_too_many_or_they_are_too_large(projects, monkeypatch):
    monkeypatch.setattr(history, "MOST_STEPS", 4)
    project = Project(ProjectStore(projects))
    for number in range(8):
        with_table(project, number)
    assert [step.words for step in project.history.done] == [f"loaded t{n} in Reserving" for n in (4, 5, 6, 7)]
    monkeypatch.setattr(stored, "MOST_HISTORY_BYTES", 10)
    with_table(project, 8)
    assert len(list(projects.rglob("*.part"))) == 3  # this table, the one before, and the state before
    project.undo()
    assert project.space.tools["reserving/table"].files["table"][0] == 7


def test_a_damaged_earlier_version_is_refused_and_the_present_one_stays(projects):
    project = with_table(with_table(Project(ProjectStore(projects)), 1), 2)
    (projects / project.identity / f"{project.history.done[-1].parts['tools/reserving/table']}.part").write_bytes(b"")
    with pytest.raises(PricingError, match="damaged"):
        project.undo()
    assert project.space.tools["reserving/table"].manifest["name"] == "t2"


def test_the_result_of_a_job_is_a_step_of_its_own(projects):
    project = with_table(Project(ProjectStore(projects)), 1)
    space = project.space
    space.start("job", "Bootstrap", lambda _: space.tools.update({"reserving/result": Archive()}))
    space.jobs["job"].wait(30)
    assert (project.undo(), list(space.tools)) == ("ran 'Bootstrap'", ["reserving/table"])


def test_names_stay_distinct_and_the_bin_is_cleared_after_thirty_days(projects):
    store = ProjectStore(projects)
    first, second, third = (with_table(Project(store), number) for number in range(3))
    with pytest.raises(PricingError, match="already called"):
        second.rename(" reserving ")
    for project in (first, first, third):
        delete_project(store, project.identity)
    second.rename("Reserving")
    bring_back(store, first.identity)
    assert open_project(store, first.identity).name == "Reserving 2"
    for days, left in ((29, 1), (31, 0)):
        then = time.time() - days * 86_400
        os.utime(store.bin.root / third.identity / "manifest.json", (then, then))
        store.clear_old_deletions()
        assert len(store.bin.listings()) == left
