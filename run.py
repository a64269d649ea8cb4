"""Serve or test mpsviz on Windows, macOS or Linux, with nothing installed but Python.

    python run.py serve [flags of mpsviz serve]
    python run.py test [flags of pytest]

The first use installs what is needed into the folder .venv, beside this file.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
# Each task's extra, and what it runs.
TASKS = {
    "serve": ("app", ["-m", "mpsviz", "serve", "--show"]),
    "test": ("test", ["-m", "pytest", "--numprocesses", "2", "--dist", "loadfile", "--no-loadscope-reorder"]),
}


def python_in(venv, system=os.name):
    return venv / "Scripts" / "python.exe" if system == "nt" else venv / "bin" / "python"


def install(extra):
    """A mark in .venv says that an extra is installed. It lapses when pyproject.toml changes."""
    python, mark = python_in(VENV), VENV / f"with-{extra}"
    if not python.exists():
        if sys.version_info < (3, 11):  # noqa: UP036  An older Python must get this far.
            sys.exit(f"mpsviz needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
        subprocess.run([sys.executable, "-m", "venv", str(VENV)], check=True)
    if not mark.exists() or mark.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        wanted = "." if extra == "app" else f".[{extra}]"
        subprocess.run([str(python), "-m", "pip", "install", "--editable", wanted], check=True, cwd=ROOT)
        mark.touch()
        (VENV / "with-app").touch()


def main(arguments):
    if not arguments or arguments[0] not in TASKS:
        sys.exit(__doc__)
    extra, command = TASKS[arguments[0]]
    try:
        install(extra)
    except subprocess.CalledProcessError:
        sys.exit(f"The installation failed; see above. To start again, delete {VENV}.")
    # The files that a user names are where they are, and the tests are in the project.
    folder = ROOT if extra == "test" else None
    with subprocess.Popen([str(python_in(VENV)), *command, *arguments[1:]], cwd=folder) as task:
        while True:
            try:
                return task.wait()
            except KeyboardInterrupt:  # The task has had it too, and may still be saving.
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
