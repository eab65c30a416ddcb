"""The figures in docs/field.md: plant synthetic faults or biases in a study's test period, and count what is found.

python benchmarks/field_trials.py empirical|paper|bias REPEATS results/STUDY/field.zarr START END DESIGN_DIR...
"""

import logging
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sensorsite import Field, Network, load_network, simulator_bias
from sensorsite.core.csv_files import Row
from sensorsite.data.store import read_field
from sensorsite.models.error.random_field import draw_error
from sensorsite.operate.deployment import Deployment, Station
from sensorsite.operate.faults import LeaveOneOut, find_faults

NOISE = 0.1


def fault_trials(network: Network, test: Field, rng: np.random.Generator, repeat: int, model: str) -> Iterator[Row]:
    """Sound records are whole at first, then random stretches of two days or more. Every third has 20% gaps."""
    cells, times = network.places.cell, len(test.times)
    stations = [Station(str(cell), cell, cell, np.nan, np.nan, 0.0) for cell in cells]
    for case, length in {"sound": 0, "whole record": times, "a third": times // 3}.items():
        values, kept = test.values[:, cells] + rng.normal(0, NOISE, (times, len(cells))), slice(None)
        station, first = rng.integers(len(cells)), rng.integers(times - length + 1)
        values[first : first + length, station] += rng.choice([-3, 3])
        if repeat % 3 == 2:
            values[rng.random(values.shape) < 0.2] = np.nan
        if repeat and not length:
            first = rng.integers(times - 48)
            kept = slice(first, rng.integers(first + 48, times + 1))
        deployment = Deployment("", stations, test.times[kept], values[kept], np.zeros(len(cells), dtype=bool))
        found = set(
            find_faults(LeaveOneOut(network.models[model], network.cells, deployment), network.quantity.smallest_fault)
        )
        planted = {station} if length else set()
        yield {"case": case, "found": bool(found & planted), "innocent flagged": bool(found - planted)}


def bias_trials(network: Network, test: Field, rng: np.random.Generator) -> Iterator[Row]:
    """Five days with 20% gaps. The bias is 1 °C, plus 1 °C that lasts, plus 0.5 °C that varies."""
    test, cells = replace(test, values=test.values[:120], times=test.times[:120]), network.places.cell
    for space in (0.1, 0.3, 1.0):
        seed, xy = int(rng.integers(2**30)), test.cells.xy
        lasting = 1 + draw_error(test.hours[:1], xy, space=space, time=np.inf, seed=seed)[0]
        total = lasting + 0.5 * draw_error(test.hours, xy, space=space, time=rng.choice([3, 12]), seed=seed + 1)
        values = test.values[:, cells] + rng.normal(0, NOISE, (len(test.times), len(cells)))
        values[rng.random(values.shape) < 0.2] = np.nan
        simulation = replace(test, values=test.values + total)
        result = simulator_bias(network, pd.DataFrame(values, test.times, cells), simulation)
        inside = abs(result.lasting_bias.values - lasting) < 1.645 * result.lasting_bias_std.values
        yield {
            "case": f"length {space}",
            "lasting": inside.mean(),
            "at stations": inside[cells].mean(),
            "each time": np.mean(abs(result.bias.values - total) < 1.645 * result.bias_std.values),
            "rmse before": np.sqrt(np.mean(total**2)),
            "rmse after": np.sqrt(np.mean((result.corrected.values - test.values) ** 2)),
        }


def main(what: str, repeats: str, store: str, start: str, end: str, *folders: str) -> None:
    logging.disable(logging.WARNING)
    test, rng, rows = read_field(store, [start, end]), np.random.default_rng(1), []
    for network in map(load_network, folders):
        for repeat in range(int(repeats)):
            trials = (
                bias_trials(network, test, rng) if what == "bias" else fault_trials(network, test, rng, repeat, what)
            )
            rows += [{"n": len(network.places), **trial} for trial in trials]
    groups = pd.DataFrame(rows).groupby(["n", "case"], sort=False)
    print((groups.mean() if what == "bias" else groups.sum()).round(2).assign(trials=groups.size()).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
