"""What a person sees of a run and of a long step."""

import os
import pty
import re
import subprocess
from contextlib import suppress
from itertools import count

import pytest
from small_study import SENSORSITE, small_run

from sensorsite.core import progress


def on_a_terminal(command, folder):
    screen, device = pty.openpty()
    variables = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, cwd=folder, stdin=device, stdout=device, stderr=device, env=variables) as process:
        os.close(device)
        shown = b""
        with suppress(OSError):  # the end of a terminal is an error
            while part := os.read(screen, 65536):
                shown += part
    os.close(screen)
    assert process.returncode == 0, shown[-3000:]
    return re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())


def test_a_terminal_gets_bars_and_the_log_goes_to_a_file(tmp_path):
    run = small_run(tmp_path, {"demo": {"size": "tiny"}})
    shown = on_a_terminal([*SENSORSITE, "run", "config.yaml", run.target("field.zarr")], tmp_path)
    assert re.search(r"Reading the data ━+ (\d+)/\1", shown)
    assert re.search(r"All jobs .* about \d+ (s|min) left", shown)
    assert "Job stats" not in shown
    assert "Job stats" in (tmp_path / re.search(r"Snakemake's log: (\S+)", shown)[1]).read_text()


def test_without_a_terminal_a_whole_run_is_a_few_plain_lines(tiny_run):
    text = (tiny_run.folder / "terminal.txt").read_text(encoding="utf-8")
    assert len(text.splitlines()) < 60 and "\x1b" not in text
    assert all(f"{stage}: done after" in text for stage in ("Reading the data", "Placing sensors", "Scoring the maps"))


@pytest.mark.parametrize(("seconds_each", "lines"), [(0.01, 0), (30, 3)])
def test_only_a_long_step_shows_progress_and_at_most_for_each_quarter(monkeypatch, capsys, seconds_each, lines):
    ticks = count(0, seconds_each)
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(ticks)}))
    assert list(progress.tracked(range(100), 100, "reading")) == list(range(100))
    said = capsys.readouterr().err.splitlines()
    assert len(said) == lines
    assert not said or said[1] == "sensorsite: reading: 50 of 100, about 25 min left"
