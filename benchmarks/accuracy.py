"""Measure the accuracy of `mil_empirical` under `empirical` beside its peers. Exit with 1 if a target is missed.

python benchmarks/accuracy.py [--shared FOLDER] [--only idaho england demo molene sharing rain]
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from reporting import Target, table, verdict
from studies import parser_with_shared, periods
from variables import rain, sharing

from sensorsite import Field, Scores, SensorsiteError, design_network, evaluate_network
from sensorsite.core.arrays import Floats, Ints
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.evaluate.metrics import score_network
from sensorsite.models.interface import rmse
from sensorsite.network.build import build_network

SIZES = (6, 15)
SEEDS, RANDOM_SEEDS, RANDOM_CHOICES, STATIONS_KEPT = 3, 10, 100, 10


def median(scores: list[Scores], metric: str = "rmse") -> float:
    return float(np.median([getattr(score, metric) for score in scores]))


def ours(train: Field, test: Field, n: int) -> dict[str, float]:
    networks = [design_network(train, n, seed=seed, models=["empirical"]) for seed in range(SEEDS)]
    scores = [evaluate_network(network, test)["empirical"] for network in networks]
    return {
        "ours": median(scores),
        "expected": float(np.median([network.info["expected_rmse"]["empirical"] for network in networks])),
        "area": median(scores, "miscalibration_area"),
        "90% cover": median(scores, "coverage_90"),
    }


def sites_by_model(train: Field, test: Field, n: int) -> dict[str, float]:
    """Random sites and the paper's under each model. As in the paper, random ones take the kernel of `mil`."""
    problem, models = Problem(train, Places.everywhere(train.cells)).with_covariance(), ["paper", "empirical"]
    mil = [build_network(problem, "mil", n, seed, models) for seed in range(SEEDS)]
    problem = replace(problem, kernel=mil[0].models["paper"])
    uniform = [build_network(problem, "uniform", n, seed, models) for seed in range(RANDOM_SEEDS)]
    scores = {
        "uniform": [score_network(net, test) for net in uniform],
        "mil": [score_network(net, test) for net in mil],
    }
    return {f"{sites}, {model}": median([s[model] for s in scores[sites]]) for model in models for sites in scores}


def calibration_targets(label: str, row: dict[str, Any]) -> Iterator[Target]:
    yield Target(f"{label}: miscalibration area", row["area"], high=0.06)
    yield Target(f"{label}: 90% coverage", row["90% cover"], 0.85, 0.95)


def gridded(name: str, shared: Path) -> Iterator[Target]:
    from pysensors_peer import tuned_error

    train, test = periods(name, shared)
    rows = []
    for n in SIZES:
        row: dict[str, Any] = {"study": name, "n": n, **sites_by_model(train, test, n)}
        tuning, row["PySensors"] = tuned_error(train.values, test.values, n)
        row["its tuning"] = "{}, {} modes, noise {:g}".format(*tuning)
        row |= ours(train, test, n)
        row |= {"/ PySensors": row["ours"] / row["PySensors"], "/ mil": row["ours"] / row["mil, paper"]}
        row["gain of the model"] = 1 - row["uniform, empirical"] / row["uniform, paper"]
        row["gain of the sites"] = 1 - row["ours"] / row["uniform, empirical"]
        rows.append(row)
        yield Target(f"{name}, n = {n}: RMSE / PySensors'", row["/ PySensors"], high=0.90)
        yield Target(f"{name}, n = {n}: RMSE / that of mil under paper", row["/ mil"], high=0.65)
        if name != "idaho":  # its test period is one day
            yield from calibration_targets(f"{name}, n = {n}", row)
    table(rows)


def demo(shared: Path) -> Iterator[Target]:
    train, test = periods("demo", shared)
    rows: list[dict[str, Any]] = [{"study": "demo (synthetic)", "n": n, **ours(train, test, n)} for n in SIZES]
    table(rows)
    for row in rows:
        yield from calibration_targets(f"demo, n = {row['n']}", row)


def inverse_distance_error(train: Field, test: Field, kept: Ints, others: Ints, *, centred: bool) -> float:
    """Weights of 1 / distance² on whichever kept stations report; if `centred`, on departures from training means."""
    values = train.values
    level = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
    level = np.where(np.isfinite(values).any(axis=0), level, np.nanmean(values)) * centred
    xy, readings = test.cells.xy, test.values[:, kept] - level[kept]
    closeness: Floats = 1 / ((xy[kept, None] - xy[others]) ** 2).sum(axis=-1)
    mapped = level[others] + np.nan_to_num(readings) @ closeness / (np.isfinite(readings) @ closeness)
    return float(np.sqrt(np.nanmean((mapped - test.values[:, others]) ** 2)))


def molene(shared: Path) -> Iterator[Target]:
    train, test = periods("molene", shared)
    problem, stations = Problem(train, Places.everywhere(train.cells)).with_covariance(), np.arange(len(train.cells))
    network = build_network(problem, "mil_empirical", STATIONS_KEPT, 0, ["empirical"])

    def error(kept: Ints) -> float:
        posterior = network.map_of(test, "empirical", problem.places.sensors(kept))
        return rmse(posterior, test.values, cells=np.setdiff1d(stations, kept))

    rng, reporting = np.random.default_rng(0), stations[np.isfinite(train.values).any(axis=0)]
    random = [error(rng.choice(reporting, STATIONS_KEPT, replace=False)) for _ in range(RANDOM_CHOICES)]
    kept = network.sensors.cell
    by_distance = partial(inverse_distance_error, train, test, kept, np.setdiff1d(stations, kept))
    rivals = {
        "random (median)": float(np.median(random)),
        "inverse distance": by_distance(centred=False),
        "inverse distance, centred": by_distance(centred=True),
    }
    table([{"study": "molene", "n": f"{STATIONS_KEPT} of {len(stations)}", **rivals, "ours": error(kept)}])
    for rival, theirs in rivals.items():
        yield Target(f"molene: RMSE / that of {rival}", error(kept) / theirs, high=1.0)


STUDIES: dict[str, Callable[[Path], Iterator[Target]]] = {
    "idaho": partial(gridded, "idaho"),
    "england": partial(gridded, "england"),
    "demo": demo,
    "molene": molene,
    "sharing": sharing,
    "rain": rain,
}


def main() -> int:
    parser = parser_with_shared(__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    arguments = parser.parse_args()
    if arguments.only != ["demo"] and not (arguments.shared / "data").is_dir():
        parser.error(f"the real data is not in {arguments.shared}. Give its folder with --shared, or use --only demo.")
    print("Test RMSE in °C, median over seeds. `expected` is the forecast from the training period.\n")
    try:
        targets = [target for name in arguments.only for target in STUDIES[name](arguments.shared)]
    except SensorsiteError as error:
        parser.error(str(error))
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
