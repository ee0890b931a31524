"""Opening a large file by its path, working on its cells, and finding it again in a project."""

import pytest
from streamlit.testing.v1 import AppTest

import pricing_core as pc
from pricing_app.access import SIGN_IN
from pricing_app.projects import import_project
from pricing_app.worker import fit_in_worker
from pricing_core.progress import Progress
from tests.app.pages import Tab
from tests.engines.files import assert_close, assert_same_fit, in_memory, written

COLUMNS = ["driver_age", "fuel", "region", "exposure", "claims", "amount"]


def page():
    from pricing_app.screens import state
    from pricing_app.screens.start import large_file

    with state.working():
        large_file.open_by_path()
        if setup := state.workspace().setup:
            large_file.show_summed_file(setup.dataset)


class Opener(Tab):
    def __init__(self, path):
        self.app = AppTest.from_function(page, default_timeout=120)
        self.run().app.text_input[0].set_value(f'"{path}"')
        self.click("Open").wait()

    def sum(self):
        return self.click("Sum into rating cells").wait()


@pytest.fixture
def path(motor, tmp_path):
    return written(motor[COLUMNS].assign(year=2020 + motor.index // 1500), tmp_path / "book.parquet")


def test_the_pages_work_on_the_cells(path):
    opener = Opener(path).sum()
    setup, spec = opener.space.ready, opener.space.spec("glm")
    assert setup.dataset.is_summed and setup.portfolio.row_count == 12_000 > 3 * len(setup.portfolio)
    assert spec.factors["driver_age"].quantiles == 8
    assert_close(opener.space.glm().coefficients(), pc.fit(spec, pc.read_table(path)).coefficients())
    tab = Tab(project=opener.project.identity)
    for name, figure in (("glm", "Test deviance"), ("lift", "Lift"), ("plan", None), ("quote", None), ("export", None)):
        assert not tab.go(name).errors and (figure is None or figure in tab.figures)
    with pytest.raises(pc.DataError, match="pricing fit"):
        fit_in_worker(spec, setup.dataset, Progress())
    with pytest.raises(pc.DataError, match="other roles"):
        setup.of(setup.dataset, setup.data.with_(amount_cap=1000), setup.split)


def test_a_split_by_values_that_the_preview_lacks_with_folds(path):
    opener = Opener(path)
    assert 2023 not in set(opener.app.session_state["large file"].preview.table.frame["year"])
    opener.choose("Split", "By a column").choose("Split column", "year").wait()
    opener.set("multiselect", "Test values", ["2023"]).set("toggle", "Keep folds apart", True).sum()
    portfolio = opener.space.ready.portfolio
    assert portfolio.part("test").row_count == 1500 and set(portfolio.train.folds(5, 0)) == set(range(5))


def test_a_project_keeps_the_cells_and_says_what_became_of_the_file(path, motor):
    opener = Opener(path).sum()
    spec = opener.space.spec("glm")
    rows = in_memory(path, spec)
    assert "changed" not in opener.text
    written(motor[COLUMNS], path)
    assert "has changed since it was summed" in opener.run().text
    path.unlink()
    assert "is no longer there" in opener.run().text
    copy = import_project(opener.project.store, opener.project.to_bytes(), "book.project").space.ready
    assert copy.key == opener.space.ready.key and copy.dataset.summed.trouble().code == "file_changed"
    assert_same_fit(spec, copy.portfolio, rows)


def test_a_shared_server_offers_no_path(monkeypatch):
    monkeypatch.setenv(SIGN_IN, "passphrase")
    app = AppTest.from_function(page).run()
    assert not app.exception and not app.text_input


def test_a_wrong_path_is_said_and_can_be_corrected(path):
    opener = Opener(path.with_name("other.parquet"))
    assert "No such file" in opener.errors
    opener.app.text_input[0].set_value(str(path))
    assert "12,000 rows" in opener.click("Open").wait().text and not opener.errors
    assert opener.click("Close this file").space.setup is None
