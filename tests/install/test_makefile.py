"""When `make setup` installs, and what it says of an old Python. A script stands in for the venv's pip."""

import os
import shutil
import sys

import pytest
from small_study import attempt, succeed

from sensorsite.project import ROOT

OUTSIDE_MAKE = {"MAKEFLAGS": ""}


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(ROOT / "requirements", tmp_path / "requirements")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def test_an_old_python_is_refused_with_the_remedy(clone):
    pretend = "import sys; sys.version_info = (3, 9, 18)"
    old = script(clone / "old", f'[ "$1" = --version ] && echo Python 3.9.18 || "{sys.executable}" -c "{pretend}; $2"')
    status, text = attempt(["make", "run", f"PYTHON={old}"], clone, **OUTSIDE_MAKE)
    assert status != 0
    assert "needs Python 3.11 or newer, but found Python 3.9.18" in text
    assert "make run PYTHON=/path/to/python" in text
    assert not (clone / ".venv").exists()


def test_setup_installs_again_only_after_a_failure_or_a_change_of_pins(clone):
    def installs():
        return "requirements/main.txt" in succeed(["make", "setup"], clone, **OUTSIDE_MAKE)

    script(clone / ".venv" / "bin" / "python", '[ "$3" = --version ]')
    assert attempt(["make", "setup"], clone, **OUTSIDE_MAKE)[0] != 0
    script(clone / ".venv" / "bin" / "python", "true")
    assert installs()
    assert not installs()
    os.utime(clone / "requirements" / "main.txt", (0, (clone / ".venv" / ".installed").stat().st_mtime + 1))
    assert installs()
