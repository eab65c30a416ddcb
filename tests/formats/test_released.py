"""Every call, command, config key, rule name and output path that the manuals of the releases offer.

These are written out here as users wrote them, so that no later change to the manual can change the test.
"""

import hashlib
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from small_study import SENSORSITE, succeed

import sensorsite
from sensorsite.cli import main
from sensorsite.core.csv_files import read_csv
from sensorsite.data.demo import write_demo
from sensorsite.project import ROOT

VERSION1 = Path(__file__).with_name("version1")
TABLES = {"encoding": "cp1251", "day_first": True, "decimal": ".", "timezone": "+00:00"}
RULES = """all check_periods check_sensors covariance deep_kernel deep_kernel_figures demo design design_bayesnewton
design_without_jax download evaluate existing_sensor existing_sensor_figures experiment_metrics experiments figures
joint joint_figures main_figures metrics planning_figures preprocess recommend removal report_page sensors_needed
simulator_error simulator_error_figures siting summary sweeps sweeps_figures what_if design_further design_variant
evaluate_further learn_simulator_error origin planner real_stations recommend_further sharing design_without_jax_variant
design_bayesnewton_variant"""
EVERY_KEY = """
studies:
  - name: city
    paths: ["runs/2013/wrfout_d03_*"]
    variable: T2
    units: K
    region: {bbox: [-101, 34, -99, 36], polygons: area.geojson, land: true, urban: true, boundary_cells: 1}
    geo_em: geo_em.d03.nc
    spin_up_hours: 6
    stations: stations.csv
    tables: {encoding: cp1251, day_first: true, decimal: ",", timezone: Europe/Paris, step_minutes: 60,
             columns: {time: Zeit, value: 3}}
    train: [["2013-06-01", "2013-06-02"], ["2013-06-03", "2013-06-04"]]
    test: ["2013-06-05", "2013-06-06"]
    extreme_error: 2
    existing: stations.csv
    sensor_noise: 0.2
    weights: stations.csv
    target_rmse: 0.5
    remove: 1
    observations: stations.csv
    simulated: true
    simulation_error: {lasting: 0.8, varying: 1.2}
    also:
      - relative_humidity
      - {variable: wind_speed, importance: 2, units: m/s, sensor_noise: 0.3, extreme_error: 2, simulation_error: 1.5,
         observations: stations.csv}
    constraints:
      {candidates: stations.csv, allow: area.geojson, exclude: area.geojson, min_distance_km: 3, costs: 1, budget: 40}
  - {name: demo, demo: {size: tiny, seed: 1}, train: [2013-06-01, 2013-06-04], test: [2013-06-05, 2013-06-06]}
strategies: [mil, mil_empirical, uniform, lhs, mes, imse, mi]
models: [paper, empirical]
sensors: [6]
seeds: 1
random_seeds: 1
spatial_kernel: gibbs
short_term_kernel: matern32
likelihood: student_t
max_steps: 50
engine: jax
device: cpu
dask_scheduler: tcp://localhost:8786
experiments: [sweeps, joint, existing_sensor, deep_kernel, simulator_error]
experiment_settings:
  sweeps: [[3, 6]]
  sensors: 6
  simulator_error: {days: 2, space: [0.1], time: [1], variances: [1], replications: 1}
"""


def digest(folder):
    files = sorted((path for path in folder.rglob("*") if path.is_file()), key=str)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A folder with a synthetic season, a config for it, and a stored design with its field and its readings."""
    folder = tmp_path_factory.mktemp("lab")
    write_demo(folder / "runs" / "2013", size="tiny")
    shutil.copytree(VERSION1, folder / "stored")
    field = sensorsite.open_field(VERSION1 / "field.zarr")
    readings = pd.DataFrame(field.values[:, [0, 9, 7, 2]], pd.Index(field.times, name="time"), [0, 9, 7, "new"])
    readings.to_csv(folder / "readings.csv")
    (folder / "stations.csv").write_text("name,latitude,longitude,noise\nnew,45.0,7.056,0.2\n")
    (folder / "existing.csv").write_text("latitude,longitude\n35.0,-100.0\n")
    (folder / "every.yaml").write_text(EVERY_KEY)
    for name in ("area.geojson", "geo_em.d03.nc"):
        (folder / name).touch()
    succeed([*SENSORSITE, "init", "runs/2013/wrfout_d03_*"], folder)
    return folder


@pytest.fixture(autouse=True)
def in_the_lab(lab, monkeypatch):
    monkeypatch.chdir(lab)


def test_the_stored_samples_are_the_released_ones_and_opening_them_changes_nothing():
    sensorsite.evaluate_network(sensorsite.load_network("stored/design"), sensorsite.open_field("stored/field.zarr"))
    released = "a091bad5a0dc39bc08b5d4dcbd52628a7e5a36584e27e0fa5be5a75c5407aa08"
    assert digest(VERSION1) == digest(Path("stored")) == released


def test_the_notebook_s_calls():
    source = {"variable": "T2", "units": "K", "geo_em": None, "spin_up_hours": 0, "stations": None, "tables": TABLES}
    field = sensorsite.open_field(paths="runs/2013/wrfout_d03_*", region={"urban": True}, **source)
    assert (field.units, field.variable, field.synthetic) == ("°C", "T2", True)
    assert field.values.shape == (len(field.times), len(field.cells.latitude)) == (144, len(field.cells.longitude))
    train, test = field.during(["2013-06-01", "2013-06-04"]), field.during(period=["2013-06-05", "2013-06-06"])

    siting = {"existing": "existing.csv", "sensor_noise": 0.1, "constraints": {"min_distance_km": 3}, "tables": TABLES}
    fitting = {"spatial_kernel": "matern32", "short_term_kernel": "matern12", "likelihood": "gaussian"}
    fitting |= {"engine": "jax", "device": "cpu", "max_steps": 2000, "models": ["paper", "empirical"]}
    weights = np.arange(40.0)
    network = sensorsite.design_network(
        train=train, n=6, strategy="mil_empirical", seed=1, weights=weights, **siting, **fitting
    )
    scores = sensorsite.evaluate_network(network=network, test=test, weights=weights, extreme_error=0.5)
    assert isinstance(scores["empirical"], sensorsite.Scores) and scores["paper"].per_cell["rmse"].shape == (40,)
    metrics = ("rmse", "weighted_rmse", "npll", "miscalibration_area", "coverage_90", "extreme_fraction")
    assert np.isfinite([getattr(scores["empirical"], metric) for metric in metrics]).all()

    network.save("my_design")
    loaded = sensorsite.load_network(folder="my_design", models=["empirical"])
    assert isinstance(loaded, sensorsite.Network) and loaded.sites == network.sites
    assert (loaded.best_model, loaded.info["seed"]) == ("empirical", 1)
    assert loaded.evaluate(test)["empirical"].rmse == scores["empirical"].rmse
    with pytest.raises(sensorsite.SensorsiteError):
        sensorsite.open_field("nowhere")


def test_the_notebook_s_calls_of_the_second_release():
    names = ("T2", "relative_humidity", "wind_speed")
    air, humidity, wind = (sensorsite.open_field("runs/2013", variable=name, region={"urban": True}) for name in names)
    train, days = air.during(["2013-06-01", "2013-06-04"]), ["2013-06-05", "2013-06-06"]
    reality = {"observations": None, "simulated": True, "simulation_error": 1.2, "models": ["empirical", "hybrid"]}
    network = sensorsite.design_network(train, 6, also=[humidity, {"variable": wind, "importance": 2}], **reality)
    assert network.also["wind_speed"].info["importance"] == 2 and network.info["also"] == list(names[1:])
    assert network.evaluate(wind.during(days))["hybrid"].rmse < wind.values.std()
    low, best, high = network.expected_real_rmse
    assert low < best == network.expected_real_rmse.best < high
    assert network.info["simulator_error"]["evidence"] == "stated"
    assert network.info["origin"].keys() == {"settings", "inputs", "revisions"} and network.info["training"]["periods"]

    sites = network.to_dataframe().head(4)
    ours = sensorsite.network_from_sites(train.to_xarray(), sites, weights=None, sensor_noise=0, tables=None, **reality)
    assert (ours.info["strategy"], ours.info["n"], ours.best_model) == ("given", 4, "empirical")
    assert network.estimate_rmse(sites, weights=None) == pytest.approx(ours.info["expected_rmse"]["empirical"], rel=0.3)
    scores = ours.evaluate(sensorsite.open_field(air.to_xarray().sel(time=days[0])), weights=None, extreme_error=1)
    for shown in (air, ours, scores, scores["hybrid"]):
        assert shown.plot(ax=Figure().subplots()).get_title() and "SYNTHETIC" in shown._repr_html_()


def test_the_calls_and_commands_for_a_network_in_the_field():
    reading = {"stations": "stations.csv", "units": "degC", "exclude": ["new"], "tables": TABLES}
    given = {"design": "stored/design", "observations": "readings.csv"}
    mapped = sensorsite.reconstruct(**given, model="paper", exclude_flagged=True, **reading)
    bias = sensorsite.simulator_bias(**given, simulation="stored/field.zarr", variable="T2", **reading)
    stations = {f"station_{name}" for name in ("site", "planned_site", "latitude", "longitude", "noise", "readings")}
    assert {"mean", "std", "loo_error", "loo_bias", "loo_rmse", "flagged", "reason", "used", *stations} <= set(mapped)
    assert {"lasting_bias", "lasting_bias_std", "bias", "bias_std", "corrected", "station_bias", *stations} <= set(bias)
    assert {"format", "format_version", "synthetic", "varying_std", "varying_hours", "noise_std"} <= set(bias.attrs)

    flags = "--stations stations.csv --units degC --exclude new --decimal . --encoding cp1251 --timezone +00:00"
    for command in (
        f"reconstruct stored/design readings.csv -o map.nc --model paper --exclude-flagged --day-first {flags}",
        f"bias stored/design readings.csv stored/field.zarr -o bias.nc --variable T2 --month-first --grid {flags}",
        f"reconstruct stored/design readings.csv -o b.nc --variable T2 --step-minutes 60 --column time=1 {flags}",
        "init runs/2013 -o other.yaml --force --variable heat_index",
    ):
        assert main(shlex.split(command)) == 0
    np.testing.assert_allclose(xr.load_dataset("map.nc")["mean"], mapped["mean"], rtol=1e-6)
    assert xr.load_dataset("bias.nc")["corrected"].dims == ("time", "row", "column")
    assert all(Path(name).stat().st_size for name in ("map.stations.csv", "bias.png", "bias.pdf", "other.yaml"))


@pytest.mark.parametrize(
    "command",
    [
        "sensorsite run --config experiments=all seeds=1 random_seeds=1",
        "sensorsite run sensorsite.yaml --profile slurm --jobs 200 --slurm-qos long --forceall",
        "sensorsite run every.yaml",
        "sensorsite run config/phoenix.yaml",
        "snakemake --cores 4 --configfile sensorsite.yaml --snakefile {root}/Snakefile",
        "snakemake --profile {root}/profiles/slurm --configfile sensorsite.yaml --snakefile {root}/Snakefile "
        "--set-resources design:gpu_model=a100 design:runtime=600",
    ],
)
@pytest.mark.slow
def test_the_workflow_s_commands_plan_a_whole_run(lab, command):
    """Real runs of these, and the conda and module forms, are in tests/workflow, tests/cluster and tests/install."""
    words = [word.format(root=ROOT) for word in command.split()]
    assert "rule report_page:" in succeed([sys.executable, "-m", *words, "--dry-run"], lab)


def test_the_rules_and_the_make_targets_keep_their_names(lab):
    assert set(RULES.split()) <= set(succeed([*SENSORSITE, "run", "--list-rules"], lab).split())
    targets = "setup setup-bayesnewton run experiments test test-slow test-slurm test-bayesnewton lint bench"
    subprocess.run(["make", "--dry-run", *targets.split(), "bench-accuracy"], cwd=ROOT, check=True, capture_output=True)


def test_a_run_keeps_its_output_paths_and_columns(tiny_run):
    design = "sites.csv sites.geojson sites.kml design.json cells.npz paper.npz empirical.npz covariance.npz"
    tables = "summary per_cell sensors_needed alternatives sensor_loss wrong_simulator removal"
    figures = "network comparison laplacian starts rmse_map calibration time_series extreme_errors"
    paths = ["report.html", "field.zarr", "logs", "benchmarks", "tables/summary.md", "tables/summary.tex"]
    paths += ["tables/brief.txt", "maps/zones.geojson", "maps/next_sensor.geojson", "recommended/hybrid.npz", "origin"]
    paths += [f"{folder}/{name}" for folder in ("recommended", "designs/mil/n6/seed0") for name in design.split()]
    paths += [f"tables/{name}.csv" for name in tables.split()]
    paths += [f"figures/{name}.{suffix}" for name in figures.split() for suffix in ("pdf", "png")]
    assert [path for path in paths if not (tiny_run.results / path).exists()] == []
    assert {"weighted_rmse", "expected_rmse"} <= set(read_csv(tiny_run.results / "metrics.csv")[0])
    columns = list(read_csv(tiny_run.results / "recommended" / "sites.csv")[0])
    assert ",".join(columns[:7]) == "site,latitude,longitude,existing,name,noise,cost"
