"""Kills, full disks and damaged caches leave nothing that passes for whole, and the same command then finishes."""

import itertools
import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from small_study import SENSORSITE, attempt, outputs, small_run, spawn, succeed

RUN = (*SENSORSITE, "run", "config.yaml", "--cores", "2", "--verbose")
MIL = "designs/mil/n3/seed0"


def faults(victim, **points):
    return {
        "PYTHONPATH": Path(__file__).with_name("injected"),
        "FAULTS": json.dumps({"victim": victim, "points": points}),
    }


def assert_only_whole(results, whole):
    assert [name for name, digest in outputs(results).items() if digest != whole.get(name)] == []


def bytes_in(folder):
    """Hard links count once."""
    return sum({path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}.values())


def without_design(reference, folder):
    """A copy of the finished run that lacks its `mil` design, and the command that makes it."""
    shutil.copytree(reference.folder, folder)
    run = small_run(folder)
    shutil.rmtree(run.results / MIL)
    return run, (*RUN, run.target(f"{MIL}/design.json"))


@pytest.mark.slow
def test_a_run_killed_in_every_kind_of_job_finishes_with_the_same_results(tmp_path, reference):
    logs = [*reference.folder.glob("resources/logs/**/*.log"), *reference.results.glob("logs/**/*.log")]
    scripts = sorted({log.read_text().split()[2] for log in logs})
    points = dict(zip(scripts, itertools.cycle([1, "exit"]))) | {"preprocess": 1, "design": 3, "recommend": 7}
    run, whole = small_run(tmp_path), outputs(reference.results)
    for _ in range(len(scripts) + 1):
        status, text = attempt(RUN, tmp_path, **faults("run", **points))
        assert status in (0, -signal.SIGKILL), text[-4000:]
        assert_only_whole(run.results, whole)
        if status == 0:
            break
    assert sorted(path.name.removeprefix("killed-") for path in tmp_path.glob("killed-*")) == scripts
    assert (status, outputs(run.results)) == (0, whole)
    assert "this one takes over" in text
    assert not list(tmp_path.rglob(".partial.*"))


@pytest.mark.slow
def test_a_killed_optimisation_resumes_from_its_checkpoint(tmp_path, reference):
    run, command = without_design(reference, tmp_path / "run")
    status, _ = attempt(command, run.folder, **faults("job", design="checkpoint"))
    assert status == 1
    assert [path.name for path in (run.results / MIL).glob("[!.]*")] == []
    succeed(command, run.folder)
    assert "resuming from a checkpoint of 10 evaluations" in (run.results / "logs" / f"{MIL}.log").read_text()
    assert outputs(run.results / MIL) == outputs(reference.results / MIL)
    assert not list((run.results / MIL).glob(".*"))


@pytest.mark.slow
def test_torn_entries_in_the_compilation_cache_are_harmless(tmp_path, reference, monkeypatch):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    run, command = without_design(reference, tmp_path / "run")
    succeed(command, run.folder)
    entries = sorted(run.folder.glob(".snakemake/sensorsite/jax/*/*"))
    assert entries
    for i, entry in enumerate(entries):
        os.truncate(entry, 0 if i % 2 else entry.stat().st_size // 2)
    shutil.rmtree(run.results / MIL)
    assert "WARNING" not in succeed(command, run.folder)
    assert outputs(run.results / MIL) == outputs(reference.results / MIL)


@pytest.mark.slow
def test_a_full_disk_leaves_only_whole_results_and_more_room_finishes_the_run(tmp_path, reference):
    if subprocess.run(["unshare", "--mount", "--map-root-user", "true"], capture_output=True).returncode:
        pytest.skip("this user may not mount a small disk")
    run, whole = small_run(tmp_path), outputs(reference.results)
    source, results = bytes_in(reference.folder / "resources"), bytes_in(reference.results)
    sizes = [8192, source // 2, *(source + int(share * results) for share in (0.1, 0.5, 0.7, 0.9)), 1 << 28]
    (tmp_path / "disk").mkdir()
    script = f"""
        mount -t tmpfs small disk && cp config.yaml disk && cd disk || exit
        for size in {" ".join(map(str, sizes))}; do
            mount -o remount,size=$size "$PWD" || exit
            mkdir ../$size; "$@" >../$size/terminal.txt 2>&1; echo $? >../$size/status; cp -r . ../$size
        done"""
    succeed(["unshare", "--mount", "--map-root-user", "sh", "-c", script, "sh", *RUN], tmp_path)
    copies = [tmp_path / str(size) for size in sizes]
    for copy in copies:
        assert_only_whole(copy / run.target(""), whole)
    *full, last = [((copy / "status").read_text(), (copy / "terminal.txt").read_text()) for copy in copies]
    assert all(
        status != "0\n" and re.search("No space left on device|Free some disk space", text) for status, text in full
    )
    assert last[0] == "0\n", last[1][-4000:]
    assert outputs(copies[-1] / run.target("")) == whole


@pytest.mark.slow
def test_a_second_run_leaves_a_live_one_alone(tmp_path):
    run = small_run(tmp_path)
    command = (*RUN, run.target("field.zarr"))
    with spawn(command, tmp_path) as first:
        next(line for line in first.stdout if "Job stats" in line)
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            status, text = attempt(command, tmp_path)
        finally:
            os.killpg(first.pid, signal.SIGCONT)
        first.communicate()
    assert status != 0
    assert f"process {first.pid} on" in text
    assert first.returncode == 0


@pytest.mark.slow
def test_a_killed_job_is_retried_with_twice_the_memory_and_bad_input_is_not_retried(tmp_path):
    run = small_run(tmp_path, {"demo": {"size": "tiny"}, "variable": "T9"})
    status, text = attempt((*RUN, run.target("field.zarr"), "--retries", "2"), tmp_path, **faults("job", demo=1))
    assert status != 0
    asked = re.findall(r"^localrule (?!origin)(\w+):.*?mem_mb=(\d+)", text, re.M | re.S)
    assert [rule for rule, _ in asked] == ["demo", "demo", "preprocess"]
    assert int(asked[1][1]) == 2 * int(asked[0][1])
    assert "T9" in text.strip().splitlines()[-1]
