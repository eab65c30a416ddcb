"""Jobs that share a warm process give what jobs in processes of their own give."""

import shutil

import pytest
from small_study import SENSORSITE, outputs, small_run, succeed


@pytest.mark.slow
def test_cold_jobs_give_the_same_bytes(reference, tmp_path):
    shutil.copytree(reference.folder / "resources", tmp_path / "resources")
    run = small_run(tmp_path)
    succeed([*SENSORSITE, "run", "config.yaml", run.target("metrics.csv")], tmp_path, SENSORSITE_COLD_START=1)
    cold = outputs(run.results)
    assert "metrics.csv" in cold
    assert cold.items() <= outputs(reference.results).items()
