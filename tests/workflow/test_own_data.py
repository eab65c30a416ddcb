"""The workflow on a user's NetCDF file: leaks, bad input, other kinds of field."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import toy_field
from loopback import serving
from realities import reality, records
from runs import Run

from sensorsite import load_network
from sensorsite.config import read_config
from sensorsite.core.csv_files import read_csv
from sensorsite.project import ROOT

FIELD = toy_field(4, 5, hours=96)
STUDY = {"name": "own", "paths": ["my {data}/t.nc"], "train": ["2020-06-01", "2020-06-03"], "test": ["2020-06-04"] * 2}


def own_run(folder, values=FIELD.values, units="degC", study=None, **top):
    (folder / "my {data}").mkdir(parents=True)
    coords = {"time": FIELD.times, "lat": np.unique(FIELD.cells.latitude), "lon": np.unique(FIELD.cells.longitude)}
    variable = (("time", "lat", "lon"), values.reshape(-1, 4, 5), {"units": units})
    xr.Dataset({"tas": variable}, coords).to_netcdf(folder / "my {data}" / "t.nc")
    config = {"strategies": ["mil"], "sensors": [3], "seeds": 1, "random_seeds": 1}
    return Run(folder, {"studies": [STUDY | (study or {})], **config, **top})


@pytest.mark.slow
def test_the_test_period_reaches_no_design_no_model_no_zone_and_no_promise(tmp_path):
    """Neither the simulation's nor the real stations', whose records also hold a day after the simulation's end."""
    other = FIELD.values.copy()
    other[72:] = np.random.default_rng(0).normal(20, 5, other[72:].shape)
    other[80, 3] = np.nan
    files, errors = [], []
    for name, values in (("a", FIELD.values), ("b", other)):
        strategies = ["mil", "mil_empirical", "imse"]
        run = own_run(tmp_path / name, values, study={"observations": "real.csv"}, strategies=strategies, sensors=[6])
        real = reality(0.5, 0.3, 0.2, field=replace(FIELD, values=values))
        after = replace(real, values=real.values[:24], times=real.times[:24] + np.timedelta64(5, "D"))
        pd.concat(records(part, [0, 6, 9, 17]) for part in (real, after)).to_csv(run.folder / "real.csv", index=False)
        run.start(
            *map(
                run.target,
                ("metrics.csv", "tables/real_stations.csv", "tables/sensors_needed.csv", "maps/zones.geojson"),
            )
        )
        made = [
            path
            for folder in ("designs", "models", "recommended", "maps")
            for path in (run.results / folder).rglob("*.*")
        ]
        made += [run.results / "tables" / "sensors_needed.csv"]
        # A design names its input files by their fingerprints, and those files hold the test period too.
        files.append({path.relative_to(run.results): re.sub(rb"sha256:\w+", b"", path.read_bytes()) for path in made})
        errors.append(read_csv(run.results / "metrics.csv")[0]["rmse"])
        errors.append(read_csv(run.results / "tables" / "real_stations.csv")[0]["loo_rmse"])
    assert '"evidence": "observations"' in (run.results / "recommended" / "design.json").read_text()
    assert len(files[0]) > 30 and Path("recommended/records.npz") in files[0]
    counts = load_network(run.results / "recommended").info["records"]
    assert counts["readings"] + counts["left_out"] == 4 * (72 + 24) and counts["cells"] == 4
    assert [path for path in files[0] if files[0][path] != files[1][path]] == []
    assert len(set(errors)) == 4


@pytest.mark.parametrize(
    ("study", "top", "words"),
    [
        ({"paths": ["nowhere/wrfout*"]}, {}, ["no file matches nowhere/wrfout*", "relative paths start at"]),
        ({"variable": "T9"}, {}, ["T9", "tas"]),
        ({"region": {"bbox": [0, 0, 1, 1]}}, {}, ["bbox", "45"]),
        ({"test": ["2021-01-01", "2021-01-02"]}, {}, ["test", "2020-06-01T00:00:00 to 2020-06-04T23:00:00"]),
        ({"test": ["2020-06-03", "2020-06-04"]}, {}, ["overlap"]),
        ({}, {"sensors": [3, 21]}, ["n = 21 is more than the 20 cells", "Lower `sensors`"]),
        ({"existing": "gone.csv"}, {}, ["existing: gone.csv does not exist"]),
    ],
    ids=["no file", "no variable", "empty region", "period outside", "overlap", "too many sensors", "no table"],
)
def test_bad_input_ends_with_one_message_on_the_terminal(tmp_path, study, top, words):
    run = own_run(tmp_path, study=study, **top)
    done = run.start(check=False)
    assert done.returncode != 0
    assert "Traceback" not in done.stdout
    assert done.stdout.count("sensorsite: error:") == 1
    last = done.stdout.strip().splitlines()[-1]
    assert last.startswith("sensorsite: error:")
    assert all(word in last for word in words), last
    assert not list(run.folder.rglob("sites.csv"))


def with_gaps(values):
    return np.where(np.random.default_rng(0).random(values.shape) < 0.1, np.nan, values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("likelihood", "values", "units"),
    [
        ("gaussian", with_gaps(FIELD.values), "degC"),
        ("heteroscedastic", FIELD.values, "degC"),
        ("student_t", FIELD.values + 0.3 * np.random.default_rng(0).standard_t(3, FIELD.values.shape), "degC"),
        ("poisson", np.random.default_rng(0).poisson(FIELD.values).astype(float), "1"),
    ],
    ids=["gaps", "heteroscedastic", "student_t", "poisson"],
)
def test_each_likelihood_works_through_the_whole_workflow(tmp_path, likelihood, values, units):
    study = {"variable": "tas", "remove": 1}
    run = own_run(tmp_path, values, units, study, likelihood=likelihood, strategies=["mil", "imse"], sensors=[6])
    run.start()
    mil = read_csv(run.results / "metrics.csv")[0]
    assert (mil["strategy"], mil["model"], mil["converged"]) == ("mil", "paper", "True")
    assert float(mil["rmse"]) < np.nanstd(values[72:])
    assert 0.7 < float(mil["coverage_90"]) <= 1
    assert str(np.load(run.results / "designs/mil/n6/seed0/paper.npz")["likelihood"]) == likelihood


@pytest.mark.bayesnewton
def test_the_second_engine_writes_the_same_outputs(tmp_path):
    runs = [own_run(tmp_path / engine, engine=engine) for engine in ("jax", "bayesnewton")]
    for run in runs:
        run.start(run.target("metrics.csv"))
    ours, theirs = ({path.name for path in (run.results / "designs/mil/n3/seed0").iterdir()} for run in runs)
    assert ours == theirs
    assert "engine bayesnewton" in (runs[1].results / "logs/designs/mil/n3/seed0.log").read_text()
    ours, theirs = (float(read_csv(run.results / "metrics.csv")[0]["rmse"]) for run in runs)
    assert theirs == pytest.approx(ours, rel=0.15)


@pytest.mark.slow
def test_the_phoenix_config_runs_on_a_file_of_the_same_layout_from_loopback(tmp_path):
    config = read_config(ROOT / "config" / "phoenix.yaml")
    field = toy_field(2, 4, hours=2208)
    columns = (np.arange(2208.0)[:, None], field.cells.latitude, field.cells.longitude, field.values)
    np.savez(tmp_path / "phoenix.npz", air_temp_timeseries=np.stack(np.broadcast_arrays(*columns), axis=-1))
    content = (tmp_path / "phoenix.npz").read_bytes()
    download = config["studies"][0]["download"]
    run = Run(tmp_path, config | {"strategies": ["mil"], "sensors": [3], "seeds": 1})
    with serving(tmp_path) as address:
        download["url"] = f"{address}/phoenix.npz"
        assert download["git_blob"] in run.start(run.target("metrics.csv"), check=False).stdout.splitlines()[-1]
        assert not list(tmp_path.glob("resources/downloads/*/*.npz"))
        download["git_blob"] = hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
        run.start(run.target("metrics.csv"))
    assert 0 < float(read_csv(run.results / "metrics.csv")[0]["rmse"]) < field.values.std()
