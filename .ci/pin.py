"""Writes requirements.txt and requirements-dev.txt from pyproject.toml, for every platform and supported Python.

    .venv/bin/python .ci/pin.py [OPTIONS OF UV, such as --upgrade]

It needs uv. Pins that are still allowed stay as they are.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from launch import ONLY_FOR_NETS  # noqa: E402


def name_of(line: str) -> str:
    return Requirement(line).name


def resolved(wanted: list[str], preferred: list[str], options: list[str]) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        pins = Path(scratch, "pins.txt")
        pins.write_text("\n".join(preferred))
        command = ["uv", "pip", "compile", "-", "--universal", "--python-version", "3.11", "--output-file", str(pins)]
        quietly = ["--quiet", "--no-annotate", "--no-header"]
        subprocess.run([*command, *quietly, *options], input="\n".join(wanted), text=True, check=True, cwd=ROOT)
        return pins.read_text().splitlines()


def write(name: str, lines: list[str]) -> None:
    (ROOT / name).write_text("".join(f"{line}\n" for line in lines))


def main(options: list[str]) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = project["dependencies"]
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    earlier = [line for path in ROOT.glob("requirements*.txt") for line in path.read_text().splitlines()]

    everything = resolved(needed + extras, [line for line in earlier if "==" in line], options)
    product = resolved(needed, everything, [])
    without_nets = resolved([line for line in needed if name_of(line) not in ("keras", "tensorflow")], product, [])

    essential = {name_of(line) for line in without_nets}
    in_product = {name_of(line) for line in product}
    first = [line for line in product if name_of(line) in essential]
    last = [line for line in product if name_of(line) not in essential]
    write("requirements.txt", [*first, ONLY_FOR_NETS, *last])
    for_tests = [line for line in everything if name_of(line) not in in_product]
    write("requirements-dev.txt", ["-c requirements.txt", *for_tests])


if __name__ == "__main__":
    main(sys.argv[1:])
