"""The measurements that happen inside one process. `measure.py NAME NUMBERS...` prints one line of JSON.

It works in the current folder, on the problem.npz that `problem` writes there.
"""

import json
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from synthetic import synthetic_field, with_gaps

from sensorsite.core.arrays import cell_blocks
from sensorsite.data.store import read_field
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.design.starts import kmeans
from sensorsite.models.interface import Sensors, Training
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import TemporalKernel
from sensorsite.models.paper.training import InducingPoints, untrained
from sensorsite.network.build import fit_model

AUTHORS_KERNEL = TemporalKernel("matern32")


def seconds(function: Callable[[], Any], repeats: int) -> float:
    """The median of `repeats` calls after a first one, which may compile."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        function()
        times.append(time.perf_counter() - began)
    return float(np.median(times[1:]))


def problem(hours: int, n: int) -> dict[str, Any]:
    """The demo's first hours and the start of `mil` at seed 0, for every contender."""
    field = read_field("results/demo/field.zarr")
    start = kmeans(Problem(field, Places.everywhere(field.cells)), n, 0)
    np.savez("problem.npz", values=field.values[:hours], hours=field.hours[:hours], xy=field.cells.xy, start=start)
    return {"cells": len(field.cells)}


def _loaded(structure: Structure) -> tuple[Training, Any, Any]:
    stored = np.load("problem.npz")
    training = Training(stored["values"], stored["hours"], stored["xy"])
    gp = untrained(training, structure)
    return training, gp, InducingPoints(stored["start"], np.zeros(len(stored["start"]))).params(gp)


def step(steps: int) -> dict[str, Any]:
    from sensorsite.models.paper.bound import bound_and_gradient
    from sensorsite.models.paper.inference.jax_engine import standardised
    from sensorsite.models.paper.inference.runtime import jax

    training, gp, params = _loaded(Structure(temporal=AUTHORS_KERNEL))
    data, modes = standardised(training, gp), np.ones((len(params["points"]), len(training.xy)))
    return {
        "seconds": seconds(lambda: jax.device_get(bound_and_gradient(params, data, gp.structure, False)), steps),
        "product_seconds": seconds(lambda: training.values @ modes.T, 200),
        "read_seconds": seconds(training.values.sum, 200),
    }


def student_t_step() -> dict[str, Any]:
    from sensorsite.models.paper.inference.cvi import Coupled

    training, gp, params = _loaded(Structure(temporal=AUTHORS_KERNEL, likelihood="student_t"))
    coupled = Coupled(training, gp)
    factors = coupled.settle(params)[0].target
    return {"seconds": seconds(lambda: coupled.step(params, factors), 10)}


def _design(missing: float, guided: bool, hours: int, cells: int, n: int, steps: int) -> dict[str, Any]:
    """The CPU time of a `mil` design with its model on the demo of so many cells, compilation included."""
    from sensorsite import design_network, open_field
    from sensorsite.data.demo import SIZES, write_demo
    from sensorsite.models.paper.inference import jax_engine

    if not guided:
        jax_engine.guide_for = lambda *_: None
    write_demo("demo", size=next(name for name, (_, urban, _) in SIZES.items() if urban == cells))
    field = open_field("demo/wrfout*", region={"urban": True})
    field = with_gaps(replace(field, values=field.values[:hours], times=field.times[:hours]), missing)
    began = time.process_time()
    info = design_network(field, n, strategy="mil", models=["paper"], device="cpu", max_steps=steps).info
    return {"seconds": time.process_time() - began, "steps": info["steps"], "bound": info["bound"]}


complete_design = partial(_design, 0.0, True)
gappy_design, gappy_exact_design = partial(_design, 0.01, True), partial(_design, 0.01, False)


def _filter(parallel: bool, hours: int, cells: int, n: int) -> dict[str, Any]:
    """The CPU time to trace and compile a step of `mil` with one form of the filter, and what that step gives."""
    from sensorsite.models.paper.bound import bound_and_gradient
    from sensorsite.models.paper.inference.jax_engine import standardised
    from sensorsite.models.paper.inference.runtime import jax

    field = synthetic_field(hours, cells)
    task = Problem(field, Places.everywhere(field.cells))
    gp = untrained(task.training, Structure())
    params, data = InducingPoints(kmeans(task, n, 0), np.zeros(n)).params(gp), standardised(task.training, gp)
    began = time.process_time()
    program = bound_and_gradient.lower(params, data, gp.structure, parallel).compile()
    taken = time.process_time() - began
    return {"seconds": taken, "results": [np.ravel(leaf).tolist() for leaf in jax.tree.leaves(program(params, data))]}


sequential_filter, parallel_filter = partial(_filter, False), partial(_filter, True)


def authors_bounds(steps: int) -> dict[str, Any]:
    """The bound before each of the authors' Adam steps, replayed on our exact bound.

    With a Gaussian likelihood their CVI update reaches the collapsed bound, so this is the path that bayesnewton
    would take, at a thousandth of its cost. run.py checks that against the steps that bayesnewton does take.
    """
    from sensorsite.models.paper.bound import Data, split_bound
    from sensorsite.models.paper.inference.runtime import jax, jnp

    stored = np.load("problem.npz")
    values, xy = stored["values"], stored["xy"]
    data = Data.on_device((values - values.mean()) / values.std(), stored["hours"], (xy - xy.mean(0)) / xy.std(0))
    start = {"diurnal_variance": 0.5, "diurnal_lengthscale": 100.0, "frequency": 2 * np.pi / 24, "short_variance": 1.0}
    start |= {"short_lengthscale": 5.0, "spatial_variance": 0.75, "lengthscale": 2.65, "noise": 0.01 / values.var()}
    free = {name: np.log(np.expm1(value)) for name, value in start.items()}
    free["points"] = (stored["start"] - xy.mean(0)) / xy.std(0)

    @jax.jit
    @jax.value_and_grad
    def bound(free: dict[str, Any]) -> Any:
        p = {name: value if name == "points" else jax.nn.softplus(value) for name, value in free.items()}
        pace = p["frequency"] / start["frequency"]  # another period is the same as another unit of time
        for term in ("short", "diurnal"):
            p[f"{term}_variance"] *= p["spatial_variance"]
            p[f"{term}_lengthscale"] *= pace
        paced = data._replace(steps=data.steps._replace(lengths=data.steps.lengths * pace))
        return split_bound(
            p | {"sensor_variance": jnp.zeros(len(p["points"]))}, paced, Structure(temporal=AUTHORS_KERNEL)
        )

    bounds, first, second = [], dict.fromkeys(free, 0.0), dict.fromkeys(free, 0.0)
    for t in range(1, steps + 1):
        value, gradients = jax.device_get(bound(free))
        bounds.append(float(value))
        for name, gradient in gradients.items():
            first[name] = 0.9 * first[name] + 0.1 * gradient
            second[name] = 0.999 * second[name] + 0.001 * gradient**2
            rate = 0.2 * np.sqrt(1 - 0.999**t) / (1 - 0.9**t)
            free[name] = free[name] + rate * first[name] / np.sqrt(second[name] + 1e-8)
    return {"bounds": bounds}


def _selection(hours: int, cells: int, choose: Callable[[Any], Any]) -> dict[str, Any]:
    """Time a choice of sensors, and score it on later hours by least squares from the sensors, alike for all."""
    field = synthetic_field(hours + hours // 8, cells)
    train, chosen = replace(field, values=field.values[:hours], times=field.times[:hours]), []
    taken = seconds(lambda: chosen.append(choose(train)), 3)
    read = np.column_stack([field.values[:, chosen[0]], np.ones(len(field.values))])
    error = read[hours:] @ (np.linalg.pinv(read[:hours]) @ train.values) - field.values[hours:]
    return {"seconds": taken, "rmse": float(np.sqrt(np.mean(error**2)))}


def empirical(hours: int, cells: int, n: int) -> dict[str, Any]:
    from sensorsite.design.strategies.mil_empirical import place
    from sensorsite.models.empirical.model import EmpiricalGP

    def choose(train: Any) -> Any:
        gp = EmpiricalGP.fit(train.values, train.hours, train.cells.xy, cross_validate=False)
        return place(Problem(train, Places.everywhere(train.cells), covariance=gp), n, 0).chosen

    return _selection(hours, cells, choose)


def pysensors(hours: int, cells: int, n: int) -> dict[str, Any]:
    from pysensors_peer import Tuning, fit

    tuning = Tuning("QR", n, 1.0)  # its quickest optimiser, which takes no account of the noise

    return _selection(
        hours, cells, lambda train: fit(train.values - train.values.mean(0), n, tuning).get_selected_sensors()
    )


def _mapping(model: str, hours: int, cells: int, n: int) -> dict[str, Any]:
    """Fit a model for evenly spread sensors, and map all cells from readings with a synthetic error in them."""
    field, rng = synthetic_field(hours, cells), np.random.default_rng(0)
    problem = Problem(field, Places.everywhere(field.cells)).with_covariance()
    sensors = Sensors(np.linspace(0, cells - 1, n).astype(int), np.zeros(n))
    readings = field.values[:, sensors.cell] + rng.normal(0, 0.8, n) + rng.normal(0, 0.3, (hours, n))
    began = time.perf_counter()
    mapper, _ = fit_model(problem, model, sensors)
    fitted = time.perf_counter() - began

    def whole_map() -> None:
        posterior = mapper.condition(sensors, field.hours, readings)
        for block in cell_blocks(cells, hours):
            posterior(block)

    tracemalloc.start()
    whole_map()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return {"seconds to fit": fitted, "seconds to map": seconds(whole_map, 3), "MB to map": megabytes}


empirical_map, hybrid_map = partial(_mapping, "empirical"), partial(_mapping, "hybrid")


def several_variables(hours: int, cells: int, n: int, count: int) -> dict[str, Any]:
    """A joint design with its models, from making the fields to scoring each, without the imports' time and memory."""
    from sensorsite import design_network

    def study(hours: int, cells: int, n: int) -> None:
        fields = [replace(synthetic_field(hours, cells, 3 * i), variable=f"v{i}") for i in range(count)]
        network = design_network(fields[0], n, also=fields[1:], models=["empirical", "hybrid"])
        for field in fields:
            network.evaluate(field)

    study(24, 12, 3)
    tracemalloc.start()
    began = time.process_time()
    study(hours, cells, n)
    return {"seconds": time.process_time() - began, "MB": tracemalloc.get_traced_memory()[1] / 1e6}


def recorded_year(hours: int, stations: int, cells: int) -> dict[str, Any]:
    """Write a design of 20 sensors, and a table of synthetic records of these and other stations."""
    import pandas as pd

    from sensorsite import design_network

    field, rng = synthetic_field(hours, cells), np.random.default_rng(0)
    train = replace(field, values=field.values[:720], times=field.times[:720])
    network = design_network(train, min(20, stations // 2), strategy="uniform", models=["hybrid"])
    network.save("design")
    own = network.sensors.cell
    own = np.concatenate([own, rng.permutation(np.setdiff1d(np.arange(cells), own))])[:stations]
    real = field.values[:, own] + rng.normal(0, 0.7, stations) + rng.normal(0, 0.3, (hours, stations))
    real[rng.random(real.shape) < 0.1] = np.nan
    pd.DataFrame(real.round(2), pd.Index(field.times, name="time"), own).to_csv("records.csv")
    where = {"name": own, "latitude": field.cells.latitude[own], "longitude": field.cells.longitude[own]}
    pd.DataFrame(where).to_csv("stations.csv", index=False)
    return {}


def long_table(hours: int, stations: int) -> dict[str, Any]:
    """Write a table of synthetic readings with a row for each, and the stations' places in every row."""
    import pandas as pd

    field = synthetic_field(hours, stations)
    where = {"station": np.arange(stations), "latitude": field.cells.latitude, "longitude": field.cells.longitude}
    rows = {"time": field.times.repeat(stations), **{key: np.tile(one.round(4), hours) for key, one in where.items()}}
    pd.DataFrame(rows | {"temperature (°C)": field.values.ravel().round(2)}).to_csv("long.csv", index=False)
    return {"MB": Path("long.csv").stat().st_size / 1e6}


def map_a_week(taught: int) -> dict[str, Any]:
    import pandas as pd

    from sensorsite import load_network, reconstruct

    network = load_network("learned" if taught else "design")
    reconstruct(network, pd.read_csv("records.csv", nrows=168)[["time", *map(str, network.sensors.cell)]])
    return {}


def season(hours: int, cells: int) -> dict[str, Any]:
    """Write season.nc: `hours` to train on and a fifth as many to test on. Gives the study's two periods."""
    import xarray as xr

    field = synthetic_field(hours + hours // 5, cells)
    where = field.cells
    grid = np.full((len(field.times), where.row.max() + 1, where.column.max() + 1), np.nan, dtype=np.float32)
    grid[:, where.row, where.column] = field.values
    coords = {"time": field.times, "lat": np.unique(where.latitude), "lon": np.unique(where.longitude)}
    variable = (("time", "lat", "lon"), grid, {"units": "degC"})
    xr.Dataset({"tas": variable}, coords, {"synthetic": "yes"}).to_netcdf(Path("season.nc"))
    return {
        "train": field.times[[0, hours - 1]].astype(str).tolist(),
        "test": field.times[[hours, -1]].astype(str).tolist(),
    }


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*map(int, sys.argv[2:]))))
