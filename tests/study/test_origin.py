"""Results know what they were made from, even in a copy that lacks Snakemake's own records or the files' times."""

import hashlib
import json
import os
import re
import shutil
import subprocess

import pytest
from runs import Run, jobs_in

from sensorsite import __version__
from sensorsite.config import _keys, resolve, schema, studies_of
from sensorsite.study.origin import Record, fingerprints, wanted_record, why_redone
from sensorsite.study.stages import STAGES

MIL = "designs/mil/n4/seed0"


@pytest.fixture
def run(tiny_run, tmp_path):
    return tiny_run.copied(tmp_path / "run")


def plain_copy(run, folder):
    """`cp -r` gives each file the time at which it is copied."""
    subprocess.run(["cp", "-r", run.folder, folder], check=True)
    return Run(folder, run.config)


def test_a_design_records_its_period_settings_and_release(tiny_run):
    design = json.loads((tiny_run.results / MIL / "design.json").read_text())
    assert design["sensorsite"] == __version__
    assert design["origin"]["settings"]["train"] == tiny_run.config["studies"][0]["train"]
    assert design["origin"]["settings"]["spatial_kernel"] == "matern32"
    assert design["origin"]["revisions"]["kernel"] == len(STAGES["kernel"].revisions)


def test_a_plain_copy_is_up_to_date_until_its_training_period_changes(run, tmp_path):
    copy = plain_copy(run, tmp_path / "copy")
    assert copy.planned() == {}
    text = copy.changed({"train": ["2013-06-01", "2013-06-03"]}).start("--dry-run").stdout
    assert "since `train` changed" in text
    assert "rule design:" in text and "rule preprocess:" not in text


@pytest.mark.parametrize("killed", [False, True], ids=["stopped", "killed"])
def test_a_plain_copy_of_a_run_that_stopped_half_way_still_has_the_rest_to_do(run, tmp_path, killed):
    """The new record is written, and nothing that rests on it. A killed run lists no times at its end."""
    run, times = run.changed({"extreme_error": 2.0}), run.results / "origin" / ".times.json"
    hook = tmp_path / "sitecustomize.py"  # the job that writes the record keeps the list as the run began with it
    hook.write_text(f"import shutil; shutil.copy2({str(times)!r}, {str(tmp_path / 'begun')!r})")
    run.start(run.target("origin/scores.json"), PYTHONPATH=tmp_path)
    if killed:
        shutil.copy2(tmp_path / "begun", times)
    planned = plain_copy(run, tmp_path / "copy").planned()
    assert planned["evaluate"] == 16 and not {"design", "design_without_jax", "preprocess"} & planned.keys()


@pytest.mark.parametrize("rule", ["demo", "covariance"])
def test_a_job_that_runs_again_while_its_output_is_there_is_followed_by_what_rests_on_it(run, rule):
    """So runs a job that was killed at its very end. Both files' times are later than what was made from them."""
    for path in (run.results / "models/covariance.npz", *run.folder.glob("resources/demo/*/.snakemake_timestamp")):
        os.utime(path)
    assert run.planned() == {}
    assert {rule, "evaluate", "report_page"} <= run.planned("--forcerun", rule).keys()


def test_a_deleted_file_is_made_again(run):
    (run.results / "recommended/empirical.npz").unlink()
    planned = run.planned()
    assert planned["recommend"] == 1 and "design" not in planned
    (run.results / MIL / "sites.kml").unlink()
    assert run.planned()["design"] == 1


def test_a_lost_link_to_the_covariance_is_restored_and_a_lost_model_remade_for_any_target(run):
    for folder in ("recommended", MIL):
        (run.results / folder / "covariance.npz").unlink()
    (run.results / "designs/uniform/n4/seed0/hybrid.npz").unlink()
    (run.results / "scores/designs/uniform/n4/seed0.npz").unlink()
    assert run.planned(run.target("scores/designs/uniform/n4/seed0.npz")) == {"design_without_jax": 1, "evaluate": 1}
    for folder in ("recommended", MIL):
        assert (run.results / folder / "covariance.npz").samefile(run.results / "models/covariance.npz")


def test_a_release_that_changes_a_stage_redoes_that_stage_and_says_why(run):
    record = run.results / "origin" / "kernel.json"
    times = record.stat().st_atime_ns, record.stat().st_mtime_ns
    record.write_text(json.dumps(json.loads(record.read_text()) | {"revision": 0}))
    os.utime(record, ns=times)
    text = run.start("--dry-run").stdout
    assert f"since in this release {STAGES['kernel'].revisions[0]}" in text
    assert {"design", "covariance"} & jobs_in(text).keys() == {"design"}


def test_a_small_input_counts_by_its_content(tmp_path):
    def record():
        return Record.of("siting", {}, fingerprints([str(table)]))

    (table := tmp_path / "stations.csv").write_text("35.001")
    first = record()
    assert hashlib.sha256(b"35.001").hexdigest()[:16] in json.dumps(first)
    os.utime(table, (0, 1e9))
    assert record() == first
    table.write_text("35.002")
    os.utime(table, (0, 1e9))
    assert "stations.csv changed" in why_redone("siting", first, record())


def test_reasons_name_only_keys_that_users_write():
    periods = {"name": "a", "train": ["2013-06-01", "2013-06-04"], "test": ["2013-06-05", "2013-06-06"]}
    before = {"studies": [periods | {"demo": {"size": "tiny"}}]}
    after = {"studies": [periods | {"demo": {"seed": 1}, "also": ["wind_speed"]}], "sensors": [6, 20]}
    after |= {"experiment_settings": {"simulator_error": {"days": 2}}}
    studies = [studies_of(resolve(config))[0] for config in (before, after)]
    reasons = {s: why_redone(s, *(wanted_record(one, one.variables[0], s) for one in studies)) for s in STAGES}
    assert (reasons["plan"], reasons["designs"]) == ("the largest of the `sensors` changed", "`also` changed")
    named = set(re.findall(r"`(\w+)`", " ".join(reasons.values())))
    assert {"demo", "importance", "experiment_settings"} <= named <= {key for key, _ in _keys(schema())}
