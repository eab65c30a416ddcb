"""Results know what they were made from, even in a copy that lacks Snakemake's own records."""

import hashlib
import json
import os
import shutil

import pytest
from small_study import small_run

from sensorsite import __version__
from sensorsite.cli import origin
from sensorsite.core.revisions import REVISIONS

MIL = "designs/mil/n3/seed0"


@pytest.fixture
def copy(reference, tmp_path):
    """As `rsync -a` or `tar` would leave it."""
    shutil.copytree(reference.folder, tmp_path / "run", ignore=shutil.ignore_patterns(".snakemake"))
    return tmp_path / "run"


def test_a_design_records_its_period_settings_and_release(reference):
    design = json.loads((reference.results / MIL / "design.json").read_text())
    assert design["sensorsite"] == __version__
    assert design["origin"]["settings"]["train"] == reference.config["studies"][0]["train"]
    assert design["origin"]["settings"]["spatial_kernel"] == "matern32"
    assert design["origin"]["revisions"]["kernel"] == len(REVISIONS["kernel"])


def test_a_copy_is_up_to_date_until_its_training_period_changes(copy):
    assert small_run(copy).planned() == {}
    run = small_run(copy, {"train": ["2013-06-01", "2013-06-03"]})
    text = run.start("--dry-run").stdout
    assert "since `train` changed" in text
    assert "rule design:" in text and "rule preprocess:" not in text


@pytest.mark.parametrize(("lost", "rule"), [("recommended/empirical.npz", "recommend"), (f"{MIL}/sites.kml", "design")])
def test_a_deleted_file_is_made_again(copy, lost, rule):
    run = small_run(copy)
    (run.results / lost).unlink()
    assert run.planned()[rule] == 1


def test_a_release_that_changes_a_stage_redoes_that_stage_and_says_why(copy):
    run = small_run(copy)
    record = run.results / "origin" / "kernel.json"
    times = record.stat().st_atime_ns, record.stat().st_mtime_ns
    record.write_text(json.dumps(json.loads(record.read_text()) | {"revision": 0}))
    os.utime(record, ns=times)
    text = run.start("--dry-run").stdout
    assert f"since in this release {REVISIONS['kernel'][0]}" in text
    assert "rule design:" in text and "rule covariance:" not in text


def test_a_small_input_counts_by_its_content(tmp_path):
    (table := tmp_path / "stations.csv").write_text("35.001")
    first = origin.record_of("siting", {}, [str(table)])
    assert hashlib.sha256(b"35.001").hexdigest()[:16] in json.dumps(first)
    os.utime(table, (0, 1e9))
    assert origin.record_of("siting", {}, [str(table)]) == first
    table.write_text("35.002")
    os.utime(table, (0, 1e9))
    assert "stations.csv changed" in origin.why_redone("siting", first, origin.record_of("siting", {}, [str(table)]))
