"""`make run` and `make test` for systems without make: `python tasks.py run`, or `test`.

It installs into .venv as the Makefile does, and passes any further words to the command.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PIP = [PYTHON, "-m", "pip", "install", "--quiet"]
TASKS = {"run": ["edgdash", "serve"], "test": ["pytest", "--numprocesses", "2"]}


def install(stamp: str, sources: list[str], *commands: list) -> None:
    """Unless that has been done since the sources last changed."""
    done = VENV / stamp
    if done.exists() and all((ROOT / s).stat().st_mtime <= done.stat().st_mtime for s in sources):
        return
    print(f"Installing {sources[0]} into .venv, which takes a few minutes.", flush=True)
    for command in commands:
        if subprocess.call(command):
            sys.exit("The installation failed, for the reason above.")
    done.touch()


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("edgdash needs Python 3.11 or later.")
    if not words or words[0] not in TASKS:
        sys.exit("Type 'python tasks.py run' to start edgdash, or 'python tasks.py test'.")
    os.chdir(ROOT)
    install(
        ".run",
        ["requirements.txt", "pyproject.toml"],
        [sys.executable, "-m", "venv", VENV],
        [*PIP, "--requirement", "requirements.txt"],
        [*PIP, "--no-deps", "--editable", "."],
    )
    if words[0] == "test":
        pins = "requirements-dev.txt"
        install(".dev", [pins, ".venv/.run"], [*PIP, "--requirement", pins])
    command = [str(PYTHON), "-m", *TASKS[words[0]], *words[1:]]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that a signal reaches the command itself
    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets Ctrl+C too; wait for it
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
