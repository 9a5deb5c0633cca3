"""Creates .venv, installs the project in it, and runs a bci command or the tests.

    python scripts/start.py demo --quick
    python scripts/start.py test

It uses nothing but the standard library, and no shell.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)
NO_TESTS_CHOSEN = 5


def set_up(extras: str) -> None:
    """Does nothing if this pyproject.toml is already installed with these extras."""
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + extras.encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{recipe[:16]}"
    if stamp.exists() and PYTHON.exists():
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr, flush=True)
    if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)], stdout=sys.stderr):
        sys.exit("Error: could not create the environment. On Debian or Ubuntu, install python3-venv.")
    install = ["install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}"]
    if subprocess.call([str(PYTHON), "-m", "pip", *install], cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "Error: the installation failed; pip's reason is above. On Linux, LIBSVM is compiled and "
            "needs a C++ compiler with OpenMP (Debian or Ubuntu: install g++)."
        )
    stamp.touch()


def wait_for(command: "list[str]", folder: Path) -> int:
    """Ctrl-C also reaches the child, which must be left to save its recording."""
    process = subprocess.Popen(command, cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue


def run_tests(arguments: "list[str]") -> int:
    """Each test once. Those in real time run alone afterwards, since a busy computer would make them late."""
    pytest = [str(PYTHON), "-m", "pytest"]
    workers = str(min(8, (os.cpu_count() or 1) + 1))  # One more than there are cores, since some tests wait.
    codes = [
        wait_for([*pytest, *selection, *arguments], ROOT)
        for selection in (["-m", "not realtime", "-n", workers, "--dist", "worksteal"], ["-m", "realtime"])
    ]
    return max((code for code in codes if code != NO_TESTS_CHOSEN), default=NO_TESTS_CHOSEN)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Error: this is Python {sys.version.split()[0]}. Run this with Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        set_up("[test,lint]")
        return run_tests(arguments[1:])
    set_up("")
    return wait_for([str(PYTHON), "-m", "bci_realtime", *arguments], Path.cwd())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
