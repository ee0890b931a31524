"""Start Pricing Workbench, installing it first if need be. ``python launch.py test`` runs the tests instead."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(*names: str) -> None:
    """Install these requirements files, unless they are unchanged since they were last installed."""
    if not PYTHON.exists():
        print(f"Making an environment in {ENVIRONMENT}", file=sys.stderr)
        try:
            venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            PYTHON.unlink(missing_ok=True)
            sys.exit("Could not make the environment. On Debian or Ubuntu, install python3-venv and try again.")
    for name in names:
        digest, stamp = (hashlib.sha256((ROOT / name).read_bytes()).hexdigest(), ENVIRONMENT / f"{name}.installed")
        if not stamp.exists() or stamp.read_text() != digest:
            print(f"Installing {name}. This takes a few minutes, once.", file=sys.stderr)
            if subprocess.call([str(PYTHON), "-m", "pip", "install", "--quiet", "-r", name], cwd=ROOT):
                sys.exit("The install failed; pip's message is above. Run this again once that is mended.")
            stamp.write_text(digest)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is run by whichever Python the user has)
        sys.exit("Pricing Workbench needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("requirements.txt", "requirements-dev.txt")
        command = [str(PYTHON), "-m", "pytest", *arguments[1:]]
        os.chdir(ROOT)
    else:
        install("requirements.txt")
        command = [str(PYTHON), "-m", "pricing_app", *arguments]
        os.environ["PYTHONPATH"] = str(ROOT)  # not a change of folder, which would move the files that are named
    if os.name != "nt":  # become the command, so that stopping this process stops it
        os.execv(PYTHON, command)
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
