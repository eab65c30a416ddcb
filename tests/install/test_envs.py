"""Each rule runs with only what its file in envs/ pins. Snakemake drives a stand-in for conda (conda/bin)."""

import os
import re
import sys
from pathlib import Path

import pytest
from small_study import SENSORSITE, local_run, outputs, small_run, succeed

from sensorsite.project import ROOT

CONDA = Path(__file__).with_name("conda") / "bin"
PATH = os.pathsep.join([str(CONDA), str(Path(sys.executable).parent), os.environ["PATH"]])
RUN = (*SENSORSITE, "run", "config.yaml", "--sdm", "conda", "--cores", "2", "--verbose")


@pytest.mark.slow
def test_the_envs_can_be_built_ahead_and_then_run_every_rule_offline(tmp_path, common_folder):
    experiment = {"experiments": ["existing_sensor"], "experiment_settings": {"sensors": 3}}
    seasons = {"previous": str(local_run(common_folder).results / "recommended")}
    seasons |= {"test": [["2013-06-05"] * 2, ["2013-06-06"] * 2]}
    run = small_run(tmp_path, seasons, **experiment)
    succeed([*RUN, "--conda-create-envs-only"], tmp_path, PATH=PATH)
    built = {path.read_text(): path.with_suffix("") for path in tmp_path.glob(".snakemake/conda/*.yaml")}
    envs = {path.stem: built.get(path.read_text()) for path in (ROOT / "envs").glob("*.yaml")}
    assert [name for name, folder in envs.items() if folder is None] == ["bayesnewton"]  # make test-bayesnewton
    assert not run.results.exists()

    text = succeed(RUN, tmp_path, PATH=PATH, UV_OFFLINE=1, PYTHONDONTWRITEBYTECODE="")
    assert "Creating conda environment" not in text
    assert {Path(name).name for name in re.findall(r"Activating conda environment: (\S+)", text)} == {
        folder.name for folder in built.values()
    }
    # Python caches what it imports, which shows whose packages did the work.
    assert all(any(folder.glob("lib/*/site-packages/numpy/__pycache__")) for folder in built.values())
    made, expected = outputs(run.results), outputs(local_run(common_folder).results)
    assert set(made) > set(expected)
    assert made["recommended/sites.csv"] == expected["recommended/sites.csv"]
