import tomllib

import pytest
from packaging.requirements import Requirement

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


def test_all_else_is_installed_where_tensorflow_cannot_be(calls, monkeypatch, tmp_path, capsys):
    (tmp_path / "requirements.txt").write_text(f"numpy\n{launch.ONLY_FOR_NETS}\ntensorflow\n")
    installed = []

    def pip_install(name):
        wanted = (tmp_path / name).read_text().splitlines()
        if "tensorflow" in wanted:
            return False
        installed.extend(wanted)
        return True

    monkeypatch.setattr(launch, "pip_install", pip_install)
    launch.main([])
    launch.main([])
    assert installed == ["numpy"]
    assert calls == ["venv", "pricing_app", "pricing_app"]
    assert "All but training nets works" in capsys.readouterr().err


def pins_for(system, machine, python):
    platform = {"sys_platform": system, "platform_machine": machine}
    platform |= {"python_version": python, "python_full_version": f"{python}.1"}
    lines = (launch.ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if "==" in line]
    applying = [pin for pin in pins if pin.marker is None or pin.marker.evaluate(platform)]
    versions = {pin.name: next(iter(pin.specifier)).version for pin in applying}
    assert len(versions) == len(applying), "a library is pinned twice"
    return versions, platform


@pytest.mark.parametrize("python", ["3.11", "3.13", "3.14", "3.15"])
@pytest.mark.parametrize(
    ("system", "machine", "has_tensorflow"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("darwin", "x86_64", False),
    ],
)
def test_each_platform_has_pins_that_the_project_allows(system, machine, has_tensorflow, python):
    versions, platform = pins_for(system, machine, python)
    for line in tomllib.loads((launch.ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        wanted = Requirement(line)
        if wanted.marker is None or wanted.marker.evaluate(platform):
            assert wanted.specifier.contains(versions[wanted.name], prereleases=True), wanted
    assert ("tensorflow" in versions) == (has_tensorflow and python != "3.15")
    if "tensorflow" in versions:  # its wheels for Python 3.14 ask for h5py 3.15, and the others forbid that
        assert versions["h5py"].startswith("3.15") == (python == "3.14")
    assert launch.ONLY_FOR_NETS in (launch.ROOT / "requirements.txt").read_text()
