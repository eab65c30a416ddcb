"""Studies of several variables, for accuracy.py: what sharing a network costs, and how well rain is mapped."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from reporting import Target, table
from studies import periods

from sensorsite import design_network

SIZES, SEEDS = (6, 10, 15), 3
SHARING = {"idaho": ("T2", "dew_point", "wind_speed"), "molene": ("t", "relative_humidity", "wind_speed")}


def _sharing(name: str, shared: Path) -> Iterator[Target]:
    trains, tests = zip(*(periods(name, shared, variable) for variable in SHARING[name]), strict=True)

    def errors(n: int, importances: list[float]) -> Any:
        """Each variable's median test RMSE. All networks choose among the first variable's cells."""
        also = [
            {"variable": train, "importance": weight / max(importances[0], 1e-6)}
            for train, weight in zip(trains[1:], importances[1:], strict=True)
        ]
        networks = [design_network(trains[0], n, also=also, models=["empirical"], seed=seed) for seed in range(SEEDS)]
        return np.median([[net.evaluate(test)["empirical"].rmse for test in tests] for net in networks], axis=0)

    rows = []
    for n in SIZES:
        alone = np.array([errors(n, list(weights)) for weights in np.eye(len(trains))])
        joint, first = (found / np.diag(alone) for found in (errors(n, [1.0] * len(trains)), alone[0]))
        sums = {"sum, joint": float(joint.sum()), "sum, sited for the first": float(first.sum())}
        rows.append({"study": name, "n": n, **dict(zip(SHARING[name], joint, strict=True)), **sums})
        yield Target(f"{name}, n = {n}: the worst variable's RMSE / its own network's", joint.max(), high=1.2)
        yield Target(
            f"{name}, n = {n}: summed relative RMSE / the first's network's", joint.sum() / first.sum(), high=1
        )
    table(rows)


def sharing(shared: Path) -> Iterator[Target]:
    print("The joint network's RMSE over that of each variable's own:\n")
    for name in SHARING:
        yield from _sharing(name, shared)


def rain(shared: Path) -> Iterator[Target]:
    """Ten of molene's stations map the others. It sets no target: the figures are for docs/limitations.md."""
    rows = []
    for variable in ("t", "precipitation"):
        train, test = periods("molene", shared, variable)
        network = design_network(train, 10, models=["empirical"])
        others = np.setdiff1d(np.arange(len(test.cells)), network.sensors.cell)
        truth, mapped = test.values[:, others], network.map_of(test, "empirical")(others)
        known, level = np.isfinite(truth), mapped.cdf(truth)
        largest = known & (truth >= np.nanquantile(truth, 0.95))
        rows.append(
            {
                "variable": variable,
                "RMSE / spread": float(np.sqrt(np.nanmean((mapped.mean - truth) ** 2)) / np.nanstd(truth)),
                "50% cover": float((abs(level - 0.5) < 0.25)[known].mean()),
                "90% cover": float((abs(level - 0.5) < 0.45)[known].mean()),
                "90% cover, top 5%": float((abs(level - 0.5) < 0.45)[largest].mean()),
                "mapped / true, top 5%": float(mapped.mean[largest].sum() / truth[largest].sum()),
                "chance below 0": float(mapped.cdf(np.zeros_like(truth))[known].mean()),
            }
        )
    table(rows)
    yield from ()
