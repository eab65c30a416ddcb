"""What real records are worth (docs/records.md): the parts `records` and `grid` of reality.py."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fit_defaults import fitted_without
from paired import SETS, Pair, real_score, root_mean_square
from processes import workflow
from reporting import Target, geometric_mean, table

from sensorsite import design_network, learn, load_network, network_from_sites, reconstruct

DAYS, HALVES = 14, 3
MODELS = ["empirical", "hybrid"]
RATIOS = {
    "14 days, observations": 0.77,
    "14 days, learn": 0.77,
    "14 days, none at the sensors": np.inf,
    "whole period over empirical on it": 1.0,
    "places without a record": 1.0,
    "sites from 14 days": np.inf,
    "sites from the whole period": np.inf,
}
"""The ratios of RMSEs that are measured, with the bound on each one's geometric mean."""
JUDGED = [name for name in SETS if name != "cmaq_pm25"]
"""That set's monitors read every third day, so 14 days hold only five readings. It is shown, and is in no mean."""


def _rows(name: str, shared: Path) -> Iterator[dict[str, Any]]:
    pair = Pair.read(name, shared)
    train, test = pair.during(SETS[name].train), pair.during(SETS[name].test).real
    last, everyone = train.at_times(train.real.hours > train.real.hours[-1] - 24 * DAYS), np.arange(len(test.cells))
    for n in SETS[name].sizes:
        plain = design_network(train.simulated, n, models=MODELS)
        sites, without = plain.sensors.cell.tolist(), real_score(plain, test)[0]
        short, whole = learn(plain, last.records(everyone)), learn(plain, train.records(everyone))
        (rmse, coverage), (long_rmse, long_coverage) = real_score(short, test), real_score(whole, test)
        observed = network_from_sites(train.simulated, sites, models=MODELS, observations=last.records(everyone))
        elsewhere = learn(plain, last.records(np.setdiff1d(everyone, sites)))
        alone = network_from_sites(train.real, sites, models=["empirical"], simulated=False)
        halves = [
            np.split(np.random.default_rng(seed).permutation(everyone), [len(everyone) // 2]) for seed in range(HALVES)
        ]
        others = [
            real_score(learn(plain, last.records(some)), test, only=rest)[0] / real_score(plain, test, only=rest)[0]
            for some, rest in halves
        ]
        resited = [
            design_network(train.simulated, n, models=MODELS, observations=part.records(everyone))
            for part in (last, train)
        ]
        ratios = [real_score(observed, test)[0] / without, rmse / without, real_score(elsewhere, test)[0] / without]
        ratios += [long_rmse / real_score(alone, test, "empirical")[0], geometric_mean(others)]
        ratios += [real_score(one, test)[0] / before for one, before in zip(resited, (rmse, long_rmse), strict=True)]
        assert short.expected_real_rmse is not None
        yield {
            "set": name,
            "n": n,
            "without": without,
            "with 14 days": rmse,
            **dict(zip(RATIOS, ratios, strict=True)),
        } | {
            "real / promise": rmse / short.expected_real_rmse.best,
            "cover, 14 days": coverage,
            "cover, whole period": long_coverage,
        }


def records(shared: Path) -> Iterator[Target]:
    """Give designs the training period's real readings, or its last 14 days, and score them on the test period."""
    found = []
    for name in SETS:
        with fitted_without(name, shared):
            found += _rows(name, shared)
    table(found)
    rows = pd.DataFrame(found).query("set in @JUDGED")
    chosen = {"both sizes": rows, "the larger size": rows.groupby("set").tail(1)}
    means = {key: some[[*RATIOS, "real / promise"]].agg(geometric_mean) for key, some in chosen.items()}
    table([{"geometric mean of": key, **mean} for key, mean in means.items()])
    yield from (
        Target(f"{name}, {key}", mean[name], high=high)
        for key, mean in means.items()
        for name, high in RATIOS.items()
        if high < np.inf
    )
    for name, coverage in rows.groupby("set")[["cover, 14 days", "cover, whole period"]].mean().stack().items():
        yield Target(", ".join(name), coverage, 0.85, 0.95)


def grid(shared: Path) -> Iterator[Target]:
    """Run the whole workflow on ireland's grid with its stations as `candidates`, without and with their records."""
    folder, (train, test, sizes, _) = shared.resolve() / "data" / "paired" / "ireland", SETS["ireland"]
    readings, rows = pd.read_csv(folder / "observed.csv.gz"), []
    stations = readings.groupby("station")[["latitude", "longitude"]].first()
    later = readings[readings["time"] >= test[0]]
    truth = later.pivot_table("temperature (degC)", "time", "station")
    with tempfile.TemporaryDirectory() as scratch:
        stations.rename_axis("name").to_csv(candidates := Path(scratch, "stations.csv"))
        study = {
            "paths": [str(folder / "grid.nc")],
            "train": train,
            "test": test,
            "constraints": {"candidates": str(candidates)},
        }
        studies = [
            {"name": "without"} | study,
            {"name": "with", "observations": str(folder / "observed.csv.gz")} | study,
        ]
        keys = {"strategies": ["mil_empirical", "uniform"], "models": MODELS, "seeds": 1, "random_seeds": 3}
        workflow(Path(scratch), {"studies": studies, "sensors": list(sizes), **keys})
        for n in sizes:
            row: dict[str, Any] = {"ireland's grid, n": n}
            for name in ("without", "with"):
                network = load_network(Path(scratch, "results", name, "designs", "mil_empirical", f"n{n}", "seed0"))
                own = [site["name"] for site in network.sites]
                mapped, others = reconstruct(network, later[later["station"].isin(own)]), stations.drop(own)
                cells = network.cells.nearest(others["latitude"].to_numpy(), others["longitude"].to_numpy())[0]
                assert network.expected_real_rmse is not None
                row[f"{name} records"] = root_mean_square(
                    mapped["mean"].values[:, cells] - truth[others.index].to_numpy()
                )
                row[f"promise {name}"] = network.expected_real_rmse.best
            rows.append(row)
            yield Target(
                f"ireland's grid, n = {n}: RMSE with records over without",
                row["with records"] / row["without records"],
                high=1.0,
            )
    table(rows)
