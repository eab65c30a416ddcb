"""The last release, taken from the git history, runs a study. This one must agree, and redo only what it revises.

It revises the reading of the field, on which all rests, the simulator's error and the scores. To see that nothing else
makes it redo work, most tests mark the field as read by this release.
"""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import shapely
from data.layers import write_layer
from runs import TINY_STUDY, Run, jobs_in
from small_study import SENSORSITE, outputs, small_run, succeed

import sensorsite
from sensorsite.data.demo import write_demo
from sensorsite.project import ROOT
from sensorsite.study.origin import Record
from sensorsite.study.stages import STAGES

pytestmark = pytest.mark.slow

RELEASE = "8263123"
STUDIES = [
    TINY_STUDY | {"also": ["wind_speed"], "remove": 1, "constraints": {"exclude": "LAKE.SHP"}},
    TINY_STUDY | {"name": "stored", "demo": None, "region": None, "paths": ["in.zarr"]},
]
TOP = {"studies": STUDIES, "sensors": [4], "random_seeds": 1, "experiments": ["existing_sensor"]}
KEPT = [f"results/{name}/models/covariance.npz" for name in ("tiny", "tiny/also/wind_speed", "stored")]
KEPT += ["results/tiny/experiments/central_sensor/mil/n4/seed0/design.json"]
TOP |= {"experiment_settings": {"sensors": 4}}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        pytest.skip(f"the git history lacks {RELEASE}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=(folder := tmp_path_factory.mktemp("release")), check=True)
    return folder


@pytest.fixture(scope="module")
def earlier(release, tmp_path_factory):
    """A finished run of that release, after a run with more seeds and another test period."""
    folder = tmp_path_factory.mktemp("earlier")
    write_demo(folder / "runs" / "2013", size="tiny")
    sensorsite.open_field(folder / "runs" / "2013").to_xarray().to_dataset().to_zarr(folder / "in.zarr", zarr_format=2)
    write_layer(folder / "lake.shp", [shapely.box(-100.1, 34.9, -100.02, 34.97)], name=["lake"])
    for part in list(folder.glob("lake.*")):
        part.rename(part.with_name(part.name.upper()))
    command, variables = [*SENSORSITE, "run", "config.yaml"], {"PYTHONPATH": release / "src"}
    small_run(folder, **TOP | {"random_seeds": 2, "studies": [STUDIES[0] | {"test": ["2013-06-06"] * 2}]})
    succeed([*command, "results/tiny/scores/designs/uniform/n4/seed1.npz"], folder, **variables)
    run = small_run(folder, **TOP)
    succeed(command, folder, **variables)
    assert not list(folder.rglob(".times.json"))
    return run


def copy(earlier, folder, flag, *, read_anew=True):
    subprocess.run(["cp", flag, earlier.folder, folder], check=True)
    for path in folder.rglob("origin/field.json") if read_anew else ():
        written = path.stat().st_mtime_ns
        Record.read(path)._replace(revision=len(STAGES["field"].revisions)).write(path)
        os.utime(path, ns=(written, written))
    return Run(folder, earlier.config)


def test_its_fields_are_read_again_with_the_reason(earlier, tmp_path):
    text = copy(earlier, tmp_path / "run", "-a", read_anew=False).start("--dry-run").stdout
    assert "redoing the field" in text and "read by their definitions" in text and jobs_in(text)["preprocess"] == 3


@pytest.mark.parametrize("flag", ["-a", "-r"], ids=["with their times", "without"])
def test_its_results_are_not_redone_but_what_was_stale_among_them_is(earlier, tmp_path, flag):
    run = copy(earlier, tmp_path / "run", flag)
    if flag == "-r":  # inputs that are newer than their records, and that release did not hash, may have changed
        subprocess.run(["cp", "-a", *earlier.folder.glob("LAKE.*"), earlier.folder / "in.zarr", run.folder], check=True)
    assert run.planned(*KEPT) == {}
    assert run.planned(*KEPT) == {}
    text = run.start("--dry-run").stdout
    assert "redoing the simulator's error" in text and "observations inform the map and the sites" in text
    assert not jobs_in(text).keys() & {"preprocess", "siting", "covariance", "design_variant"}
    assert run.planned("results/tiny/scores/designs/uniform/n4/seed1.npz")["evaluate"] == 1


def test_they_are_not_redone_without_the_default_profile_either(earlier, tmp_path):
    run = copy(earlier, tmp_path / "run", "-a")
    assert run.planned(*KEPT, "--workflow-profile", "none") == {}


def test_a_store_that_was_overwritten_under_that_release_is_now_read_again(earlier, tmp_path):
    run = copy(earlier, tmp_path / "run", "-a")
    chunk = next((run.folder / "in.zarr" / "T2").glob("0.*"))
    chunk.write_bytes(chunk.read_bytes())
    text = run.start("--dry-run").stdout
    assert "study stored: redoing the field" in text and jobs_in(text)["preprocess"] == 1


def test_a_new_run_gives_the_same_sites_and_metrics_and_its_stores_open(earlier, tmp_path):
    run = copy(earlier, tmp_path / "run", "-a")
    shutil.rmtree(run.folder / "results")
    run.start()
    old, new = (outputs(folder / "results") for folder in (earlier.folder, run.folder))
    revised = r"hybrid|simulator|records|against_random|scores/|differences|sensors_needed|sharing"
    compared = [name for name in new if name.endswith((".csv", ".npz")) and not re.search(revised, name)]

    def unrevised(path):
        if path.name in ("cells.npz", "siting.npz"):  # their new versions add arrays that these studies lack
            return {name: array.tobytes() for name, array in np.load(path).items() if name != "header"}
        return [line for line in path.read_bytes().splitlines() if b",hybrid," not in line]

    changed = [
        one
        for one in compared
        if unrevised(earlier.folder / "results" / one) != unrevised(run.folder / "results" / one)
    ]
    assert len(compared) > 80 and changed == []
    assert {name for name in old.keys() - new.keys() if "seed1" not in name} == set()
    network = sensorsite.load_network(earlier.results / "recommended")
    for store in ("field.zarr", "also/wind_speed/field.zarr"):
        test = sensorsite.open_field(earlier.results / store).during(TINY_STUDY["test"])
        assert network.evaluate(test)["hybrid"].rmse < test.values.std()


def test_the_example_of_its_manual_runs(release, earlier, tmp_path):
    shutil.copytree(earlier.folder / "runs", tmp_path / "runs")
    (example,) = re.findall(r"```python\n(.*?)```", (release / "docs/outputs.md").read_text(encoding="utf-8"), re.S)
    succeed([sys.executable, "-c", example], tmp_path, MPLBACKEND="agg")
