import pytest

import launch


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """What the launcher runs, in a checkout of its own."""
    made = []

    def create(*_, **__):
        made.append("venv")
        launch.PYTHON.parent.mkdir(parents=True)
        launch.PYTHON.touch()

    for name in ("requirements.txt", "requirements-dev.txt"):
        (tmp_path / name).write_text("numpy")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", "")
    for name, path in {
        "ROOT": tmp_path,
        "ENVIRONMENT": tmp_path / ".venv",
        "PYTHON": tmp_path / ".venv/bin/python",
    }.items():
        monkeypatch.setattr(launch, name, path)
    monkeypatch.setattr(launch.venv, "create", create)
    monkeypatch.setattr(launch.os, "execv", lambda *_: None)
    monkeypatch.setattr(launch.subprocess, "call", lambda command, **_: made.append(" ".join(command[2:])))
    return made


def test_a_second_start_skips_the_install_until_the_pins_change(calls, tmp_path):
    install = "pip install --quiet -r requirements.txt"
    launch.main([])
    launch.main(["--port", "9000"])
    assert calls == ["venv", install, "pricing_app", "pricing_app --port 9000"]
    (tmp_path / "requirements.txt").write_text("numpy==2")
    launch.main(["test", "-q"])
    assert calls[4:] == [install, "pip install --quiet -r requirements-dev.txt", "pytest -q"]


def test_a_failed_install_is_tried_again(calls, monkeypatch):
    monkeypatch.setattr(launch.subprocess, "call", lambda *_, **__: 1)
    with pytest.raises(SystemExit, match="install failed"):
        launch.main([])
    assert not list(launch.ENVIRONMENT.glob("*.installed"))
