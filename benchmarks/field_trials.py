"""The figures in docs/field.md: plant synthetic biases in a study's test period, and see what `bias` finds.

python benchmarks/field_trials.py REPEATS results/STUDY/field.zarr START END DESIGN_DIR...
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

NOISE = 0.1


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


def main(repeats: str, store: str, start: str, end: str, *folders: str) -> None:
    logging.disable(logging.WARNING)
    test, rng, rows = read_field(store, [start, end]), np.random.default_rng(1), []
    for network in map(load_network, folders):
        for _ in range(int(repeats)):
            rows += [{"n": len(network.places), **trial} for trial in bias_trials(network, test, rng)]
    groups = pd.DataFrame(rows).groupby(["n", "case"], sort=False)
    print(groups.mean().round(2).assign(trials=groups.size()).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
