"""Design on a simulation, map from real readings, and score at the other real stations (docs/reality.md).

python benchmarks/reality.py [--shared FOLDER] [--only paired records grid truth ratings]

Each temperature set is scored with defaults that were fitted without it. The exit status is 1 if a target is missed.
"""

import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fit_defaults import fitted_without
from gridpp_peer import optimal_interpolation
from paired import SETS, TEMPERATURE_SETS, Pair, errors_elsewhere, inverse_distance, real_score, root_mean_square
from recorded import grid, records
from reporting import Target, geometric_mean, table, verdict
from studies import parser_with_shared, periods

from sensorsite import Network, design_network, evaluate_network, learn
from sensorsite.data.observations import MIN_TIMES
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.models.interface import Sensors, rmse
from sensorsite.network.build import build_network

RANDOM_NETWORKS, DRAWS, RECORDS = 5, 5, 6
SIZES = (6, 15)
MAPS = ("gridpp", "empirical", "hybrid", "hybrid + simulation")


def real_scores(network: Network, train: Pair, test: Pair) -> dict[str, float]:
    """Give the RMSE of each map at the stations without a sensor, and the coverage of each model's 90% intervals."""
    sensors, real, scores = network.sensors, test.real, {}
    for name, peer in {"IDW": inverse_distance, "gridpp": optimal_interpolation}.items():
        mapped = peer(train.simulated, real.values[:, sensors.cell], sensors.cell)
        scores[name] = root_mean_square(errors_elsewhere(mapped, real, sensors.cell))
    for name in MAPS[1:]:
        beside = test.simulated if "+" in name else None
        scores[name], scores[f"cover, {name}"] = real_score(network, real, name.split()[0], simulated=beside)
    return scores


def promise_of(network: Network, real: float) -> dict[str, float]:
    low, best, high = network.expected_real_rmse or (np.nan,) * 3
    return {
        "promise": best,
        "real / promise": real / best,
        "in range": float(low <= real <= high) if best > 0 else best,
    }


def networks_on(name: str, shared: Path) -> Iterator[dict[str, Any]]:
    """Give a row for each network, and for ours one more for each draw of a few stations' training records."""
    pair = Pair.read(name, shared)
    train, test = pair.during(SETS[name].train), pair.during(SETS[name].test)
    problem = Problem(train.simulated, Places.everywhere(train.simulated.cells)).with_covariance()
    usable = np.flatnonzero(np.isfinite(train.real.values).sum(axis=0) >= MIN_TIMES)
    for n in SETS[name].sizes:
        for strategy, seed in [("mil_empirical", 0), *(("uniform", seed) for seed in range(RANDOM_NETWORKS))]:
            network = build_network(problem, strategy, n, seed, ["empirical", "hybrid"])
            row = {"set": name, "n": n, "sites": "random" if strategy == "uniform" else "ours", "records": 0}
            scores = real_scores(network, train, test) | {"simulation": network.info["expected_unseen_rmse"]}
            yield row | scores | promise_of(network, scores["hybrid"])
            for draw in range(DRAWS if row["sites"] == "ours" else 0):
                taught = learn(
                    network, train.records(np.random.default_rng(draw).choice(usable, RECORDS, replace=False))
                )
                yield row | {"records": RECORDS} | promise_of(taught, real_score(taught, test.real)[0])


def _promises(rows: pd.DataFrame) -> Iterator[Target]:
    ours = rows[rows["sites"] == "ours"]
    medians = ours.pivot_table(["promise", "real / promise"], ["set", "n"], "records", "median", sort=False)
    table(
        medians.set_axis([f"{name}, {count} records" for name, count in medians], axis=1)
        .reset_index()
        .to_dict("records")
    )
    warm = rows[rows["set"].isin(TEMPERATURE_SETS)]
    logs = np.log(warm["real / promise"]).groupby([warm["sites"], warm["records"]])
    found = pd.DataFrame({"mean": logs.mean(), "typical miss": logs.agg(root_mean_square)})
    found = np.exp(found.assign(worst=logs.agg(lambda each: each.abs().max())))
    print("The ratio of the real RMSE to the promise on the temperature sets, and how often its 80% range held:\n")
    table(found.assign(held=warm.groupby(["sites", "records"])["in range"].mean()).reset_index().to_dict("records"))
    yield Target("real RMSE over the promise", found.loc[("ours", 0), "mean"], 0.9, 1.1)
    for count in (0, RECORDS):
        yield Target(f"typical miss with {count} records", found.loc[("ours", count), "typical miss"], high=1.3)


def paired(shared: Path) -> Iterator[Target]:
    found = []
    for name in SETS:
        with fitted_without(name, shared):
            found += networks_on(name, shared)
    every = pd.DataFrame(found)
    rows = every[every["records"] == 0]
    means = rows.groupby(["sites", "set", "n"], sort=False).mean().reset_index().sort_values("sites", kind="stable")
    covers = [column for column in rows if column.startswith("cover")]
    table(means[["sites", "set", "n", "IDW", *MAPS, *covers, "simulation"]].to_dict("records"))

    warm = rows[rows["set"].isin(TEMPERATURE_SETS)]
    ratios = warm[list(MAPS)].div(warm["IDW"], axis="index").groupby(warm["sites"]).agg(geometric_mean)
    print("Over IDW's RMSE, the geometric mean of the temperature sets:\n")
    table(ratios.reset_index().to_dict("records"))
    by_sites = rows.pivot_table("hybrid", ["set", "n"], "sites", geometric_mean, sort=False)
    table((by_sites["ours"] / by_sites["random"]).rename("ours over random").reset_index().to_dict("records"))
    first = warm[warm["set"].isin(TEMPERATURE_SETS[:3])]
    ratios = first[list(MAPS)].div(first["IDW"], axis="index").groupby(first["sites"]).agg(geometric_mean)
    print("The same for the first three, which the bounds below are for:\n")
    table(ratios.reset_index().to_dict("records"))
    yield Target("our sites, RMSE over IDW's", ratios.loc["ours", "hybrid"], high=0.88)
    yield Target("random sites, RMSE over IDW's", ratios.loc["random", "hybrid"], high=0.90)
    yield Target("our sites with a simulation, RMSE over IDW's", ratios.loc["ours", "hybrid + simulation"], high=0.85)

    coverage = rows.groupby("set")[covers].mean()
    coverage["least"], coverage["most"] = (rows.groupby("set")["cover, hybrid"].agg(end) for end in ("min", "max"))
    table(coverage.reset_index().to_dict("records"))
    yield from (Target(f"{name}: coverage", coverage.loc[name, "cover, hybrid"], 0.85, 0.95) for name in SETS)
    yield from _promises(every)


def truth(shared: Path) -> Iterator[Target]:
    """Where the field is the truth: what `hybrid` costs, and whether a measured field's promise holds."""
    rows = []
    for name in ("demo", "idaho", "england"):
        train, test = periods(name, shared)
        for n in SIZES:
            scores = evaluate_network(design_network(train, n, models=["empirical", "hybrid"]), test)
            rows.append({"study": name, "n": n} | {model: score.rmse for model, score in scores.items()})
            rows[-1]["ratio"] = scores["hybrid"].rmse / scores["empirical"].rmse
            yield Target(f"{name}, n = {n}: hybrid's RMSE over empirical's", rows[-1]["ratio"], high=1.10)
    table(rows)

    rows, (train, test) = [], periods("bern", shared)
    for n in SIZES:
        network = design_network(train, n, models=["hybrid"], simulated=False)
        mapped = network.map_of(test, "hybrid")(slice(None)).mean
        real = root_mean_square(errors_elsewhere(mapped, test, network.sensors.cell))
        assert network.expected_real_rmse is not None
        promise = network.expected_real_rmse.best
        rows.append({"study": "bern", "n": n, "promise": promise, "real": real, "ratio": promise / real})
        yield Target(f"bern, n = {n}: promise over real RMSE", promise / real, 0.8, 1.2)
    table(rows)


def ratings(shared: Path) -> Iterator[Target]:
    """Readings with noise in them, on england: the RMSE of a model that is told of it over that of one that is not."""
    rows, (train, test) = [], periods("england", shared)
    for strategy, n in [(strategy, n) for strategy in ("mil", "mil_empirical") for n in SIZES]:
        plain = design_network(train, n, strategy=strategy)
        for rating in (0.1, 0.3, 1.0):
            rated = design_network(train, n, strategy=strategy, sensor_noise=rating)
            true = Sensors(plain.sensors.cell, np.full(n, rating))
            readings = true.with_noise(test.values[:, true.cell])
            for model, mapper in plain.models.items():
                untold, told = (
                    rmse(mapper.condition(s, test.hours, readings), test.values) for s in (plain.sensors, true)
                )
                redesigned = evaluate_network(rated, test)[model].rmse
                rows.append({"strategy": strategy, "n": n, "rating": rating, "model": model, "not told": untold})
                rows[-1] |= {"told": told / untold, "told and designed anew": redesigned / untold}
                yield Target(f"{strategy}, n = {n}, {model}: RMSE if told of {rating}", told / untold, high=1.02)
    table(rows)


PARTS = {part.__name__: part for part in (paired, records, grid, truth, ratings)}


def main() -> int:
    parser = parser_with_shared(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    logging.getLogger("sensorsite").setLevel(logging.ERROR)
    return verdict([target for part in options.only for target in PARTS[part](options.shared)])


if __name__ == "__main__":
    sys.exit(main())
