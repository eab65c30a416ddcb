"""Design on a simulation, map from real readings, and score at the other real stations (docs/reality.md).

python benchmarks/reality.py [--shared FOLDER] [--only paired truth ratings]

Each temperature set is scored with defaults that were fitted without it. The exit status is 1 if a target is missed.
"""

import logging
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from fit_defaults import by_set, pooled
from gridpp_peer import optimal_interpolation
from paired import SETS, TEMPERATURE_SETS, Pair, errors_elsewhere, inverse_distance, root_mean_square
from reporting import Target, geometric_mean, table, verdict
from studies import parser_with_shared, periods

from sensorsite import design_network, evaluate_network
from sensorsite.data.observations import MIN_TIMES
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.models.hybrid.records import learn_from_records
from sensorsite.models.interface import Sensors, rmse
from sensorsite.models.simulator_error import Defaults, SimulatorError
from sensorsite.network.build import build_network
from sensorsite.network.fitted import Network

RANDOM_NETWORKS, DRAWS, RECORDS = 5, 5, 6
SIZES = (6, 15)
MAPS = ("gridpp", "empirical", "hybrid", "hybrid + simulation")


def real_scores(network: Network, train: Pair, test: Pair) -> dict[str, float]:
    """The RMSE of each map at the stations without a sensor, and the coverage of each model's 90% intervals."""
    sensors, real = network.sensors, test.real
    given: Any = sensors, real.hours, real.values[:, sensors.cell]
    hybrid: Any = network.models["hybrid"]
    posteriors = {name: network.models[name].condition(*given) for name in ("empirical", "hybrid")}
    posteriors["hybrid + simulation"] = hybrid.condition(*given, lambda cells: test.simulated.values[:, cells])
    scores = {}
    for name, peer in {"IDW": inverse_distance, "gridpp": optimal_interpolation}.items():
        mapped = peer(train.simulated, given[2], sensors.cell)
        scores[name] = root_mean_square(errors_elsewhere(mapped, real, sensors.cell))
    for name, posterior in posteriors.items():
        predictive = posterior(slice(None))
        errors = errors_elsewhere(predictive.mean, real, sensors.cell)
        scores[name] = root_mean_square(errors)
        scores[f"cover, {name}"] = float(np.mean(np.abs(predictive.cdf(real.values)[np.isfinite(errors)] - 0.5) < 0.45))
    return scores


def errors_from_records(problem: Problem, train: Pair) -> list[SimulatorError]:
    """What each of some draws of a few stations' training records teaches."""
    assert problem.covariance is not None and problem.simulator_error is not None
    errors = train.real.values - train.simulated.values
    usable = np.flatnonzero(np.isfinite(errors).sum(axis=0) >= MIN_TIMES)
    draws = (np.sort(np.random.default_rng(seed).choice(usable, RECORDS, replace=False)) for seed in range(DRAWS))
    prior, assumed = problem.covariance.prior, problem.simulator_error
    return [learn_from_records(prior, assumed, cells, errors[:, cells]) for cells in draws]


def promises(network: Network, learned: list[SimulatorError], real: float) -> dict[str, float]:
    unseen = network.info["expected_unseen_rmse"]
    low, best, high = network.expected_real_rmse or (np.nan,) * 3
    taught = np.array([error.real_rmse(unseen, len(network.sensors)) for error in learned])
    return {
        "simulation's promise": unseen,
        "promise": best,
        "in its range": float(low <= real <= high) if np.isfinite(best) else np.nan,
        "with records": float(np.median(taught[:, 1])),
        "in their range": float(np.mean((taught[:, 0] <= real) & (real <= taught[:, 2]))),
    }


def networks_on(name: str, shared: Path, defaults: Defaults) -> Iterator[dict[str, Any]]:
    pair = Pair.read(name, shared)
    train, test = pair.during(SETS[name].train), pair.during(SETS[name].test)
    problem = Problem(train.simulated, Places.everywhere(train.simulated.cells)).with_covariance()
    assert problem.covariance is not None
    contrast = problem.covariance.prior.contrast**0.5
    assumed = SimulatorError.assumed(contrast, air_temperature=pair.air_temperature, defaults=defaults)
    problem = replace(problem, simulator_error=assumed)
    learned = errors_from_records(problem, train)
    for n in SETS[name].sizes:
        for strategy, seed in [("mil_empirical", 0), *(("uniform", seed) for seed in range(RANDOM_NETWORKS))]:
            network = build_network(problem, strategy, n, seed, ["empirical", "hybrid"])
            row = {"set": name, "n": n, "sites": "random" if strategy == "uniform" else "ours"}
            scores = real_scores(network, train, test)
            yield row | scores | promises(network, learned, scores["hybrid"])


def _worst_factor(ratios: "pd.Series[float]") -> float:
    return float(np.exp(np.abs(np.log(ratios)).max()))


def paired(shared: Path) -> Iterator[Target]:
    fitted = by_set(shared)
    others = {name: pooled(found for other, found in fitted.items() if other != name) for name in SETS}
    rows = pd.DataFrame([row for name in SETS for row in networks_on(name, shared, others[name])])
    means = rows.groupby(["sites", "set", "n"]).mean().reset_index()
    covers = [column for column in rows if column.startswith("cover")]
    table(means[["sites", "set", "n", "IDW", *MAPS, *covers]].to_dict("records"))
    table(means[["sites", "set", "n", "hybrid", *rows.columns[-5:]]].to_dict("records"))

    warm = rows[rows["set"].isin(TEMPERATURE_SETS)]
    ratios = warm[list(MAPS)].div(warm["IDW"], axis="index").groupby(warm["sites"]).agg(geometric_mean)
    print("Over IDW's RMSE, the geometric mean of the temperature sets:\n")
    table(ratios.reset_index().to_dict("records"))
    yield Target("our sites, RMSE over IDW's", ratios.loc["ours", "hybrid"], high=0.88)
    yield Target("random sites, RMSE over IDW's", ratios.loc["random", "hybrid"], high=0.90)
    yield Target("our sites with a simulation, RMSE over IDW's", ratios.loc["ours", "hybrid + simulation"], high=0.85)

    coverage = rows.groupby("set")[covers].mean()
    coverage["least"], coverage["most"] = (rows.groupby("set")["cover, hybrid"].agg(end) for end in ("min", "max"))
    table(coverage.reset_index().to_dict("records"))
    yield from (
        Target(f"{name}: coverage", coverage.loc[name, "cover, hybrid"], 0.85, 0.95) for name in TEMPERATURE_SETS
    )

    ours = warm[warm["sites"] == "ours"]
    worst = {"simulation's promise": _worst_factor(ours["simulation's promise"] / ours["empirical"])}
    worst |= {promise: _worst_factor(ours[promise] / ours["hybrid"]) for promise in ("promise", "with records")}
    print("The worst factor between a promise and the real RMSE of our sites, and how often all ranges held:\n")
    table([worst | warm[["in its range", "in their range"]].mean().to_dict()])
    yield Target("worst factor of the default promise", worst["promise"], high=1.6)
    yield Target(f"worst factor of the promise from {RECORDS} stations' records", worst["with records"], high=1.35)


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


PARTS = {part.__name__: part for part in (paired, truth, ratings)}


def main() -> int:
    parser = parser_with_shared(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    logging.getLogger("sensorsite").setLevel(logging.ERROR)
    return verdict([target for part in options.only for target in PARTS[part](options.shared)])


if __name__ == "__main__":
    sys.exit(main())
