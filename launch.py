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
#: The line of requirements.txt below which a failed install is not the end.
ONLY_FOR_NETS = "# Only training a net needs the rest."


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
        digest = hashlib.sha256((ROOT / name).read_bytes()).hexdigest()
        stamp = ENVIRONMENT / f"{name}.installed"
        if stamp.exists() and stamp.read_text() == digest:
            continue
        print(f"Installing {name}. This takes a few minutes, once.", file=sys.stderr)
        if not pip_install(name):
            if not install_without_nets(name):
                sys.exit("The install failed; pip's message is above. Run this again once that is mended.")
            print(
                f"TensorFlow could not be installed. All but training nets works. To try again, delete {stamp}",
                file=sys.stderr,
            )
        stamp.write_text(digest)


def install_without_nets(name: str) -> bool:
    """The pins leave TensorFlow out on most platforms that it lacks, but cannot tell an old system from a new one."""
    essential, _, for_nets = (ROOT / name).read_text().partition(ONLY_FOR_NETS)
    if not for_nets:
        return False
    print("Trying again without TensorFlow.", file=sys.stderr)
    shorter = ENVIRONMENT / "requirements-without-nets.txt"
    shorter.write_text(essential)
    return pip_install(str(shorter))


def pip_install(requirements: str) -> bool:
    return not subprocess.call([str(PYTHON), "-m", "pip", "install", "--quiet", "-r", requirements], cwd=ROOT)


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
