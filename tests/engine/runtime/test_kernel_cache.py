"""A copy of the engine stands for an installation, which is then upgraded or made read-only."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mpsengine

KERNEL = """
from mpsengine.runtime.kernels import kernel
from mpsengine.trial_middle import helper

@kernel
def answer():
    return helper()
"""
HELPER = "from mpsengine.runtime.kernels import inlined\n\n@inlined\ndef helper():\n    return {}\n"
PROGRAM = "from mpsengine.trial import answer; print(answer(), len(answer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    source = Path(mpsengine.__file__).parent
    package = tmp_path / "mpsengine"
    shutil.copytree(source / "runtime", package / "runtime", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "trial.py").write_text(KERNEL)
    (package / "trial_middle.py").write_text("from mpsengine.trial_helper import helper\n")
    (package / "trial_helper.py").write_text(HELPER.format(1))
    return package


def answer_and_hits(package, program=PROGRAM, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", program]
    run = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)
    assert not run.stderr
    return run.stdout.split()


def test_a_change_to_a_helpers_file_alone_compiles_the_kernel_again(package):
    assert answer_and_hits(package) == ["1", "0"]
    (package / "unrelated.py").write_text("VALUE = 3\n")
    assert answer_and_hits(package) == ["1", "1"]
    (package / "trial_helper.py").write_text(HELPER.format(2))
    assert answer_and_hits(package) == ["2", "0"]
    assert len(list(package.glob("__pycache__/trial.answer-*.nbi"))) == 1


def test_the_kernels_work_with_no_writable_folder(package):
    (blocked := package / "__pycache__").touch()  # A file stops the superuser too, which permissions do not.
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(blocked))
    assert answer_and_hits(package, **places) == answer_and_hits(package, **places) == ["1", "0"]


def test_every_kernel_of_the_engine_uses_that_cache():
    sources = Path(mpsengine.__file__).parent.rglob("*.py")
    assert not [path for path in sources if "cache=True" in path.read_text(encoding="utf-8")]


def test_the_engines_checksum_follows_its_code_but_not_its_line_endings(package):
    program = "from mpsengine.runtime.sources import engine_checksum; print(engine_checksum())"
    before = answer_and_hits(package, program)
    (package / "trial.py").write_bytes(KERNEL.replace("\n", "\r\n").encode())
    assert answer_and_hits(package, program) == before
    (package / "trial_helper.py").write_text(HELPER.format(2))
    assert answer_and_hits(package, program) != before
