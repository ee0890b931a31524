"""Runs tests on the lowest release of each library that pyproject.toml allows, in a scratch environment.

    .venv/bin/python .ci/lowest.py [ARGUMENTS OF PYTEST]

It needs uv. Run it on the oldest supported Python, after changing a bound or calling something new in a library.
What those libraries need in turn is installed at its newest, as pip would install it.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).resolve().parents[1]


def at_its_lowest(line: str) -> str:
    requirement = Requirement(line)
    for bound in requirement.specifier:
        if bound.operator == ">=":
            requirement.specifier = SpecifierSet(f"=={bound.version}")
    return str(requirement)


def main(arguments: list[str]) -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    libraries = [at_its_lowest(line) for line in project["dependencies"] + extras["spark"]]
    with tempfile.TemporaryDirectory() as scratch:
        python = Path(scratch, "Scripts/python.exe" if os.name == "nt" else "bin/python")
        subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, scratch], check=True)
        install = ["uv", "pip", "install", "--no-config", "--python", str(python)]
        subprocess.run([*install, *libraries, *extras["dev"]], check=True)
        # An old library may use what a newer one has deprecated, and pyspark 4.0 leaves sockets to be collected.
        harmless = ("DeprecationWarning", "PendingDeprecationWarning", "ResourceWarning")
        tolerated = [f"-Wignore::{kind}" for kind in harmless]
        return subprocess.call([str(python), "-m", "pytest", *tolerated, *arguments], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
