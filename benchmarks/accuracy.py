"""Measure the accuracy of `mil_empirical` under `empirical` beside its peers. Exit with 1 if a target is missed.

python benchmarks/accuracy.py [--shared FOLDER] [--only idaho england demo molene]
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from sensorsite import Field, Scores, SensorsiteError, design_network, evaluate_network, open_field
from sensorsite.core.arrays import Floats, Ints
from sensorsite.data.demo import write_demo
from sensorsite.design import registry
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.evaluate.metrics import rmse
from sensorsite.models.empirical import EmpiricalGP
from sensorsite.network.fitted import build_network

ROOT = Path(__file__).resolve().parents[1]
SIZES = (6, 15)
SEEDS, RANDOM_SEEDS, RANDOM_CHOICES, STATIONS_KEPT = 3, 10, 100, 10


@dataclass(frozen=True)
class Target:
    what: str
    value: float
    low: float = -np.inf
    high: float = np.inf

    @property
    def met(self) -> bool:
        return self.low <= self.value <= self.high


def table(rows: list[dict[str, Any]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0])]
    lines += [[f"{value:.3f}" if isinstance(value, float) else str(value) for value in row.values()] for row in rows]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n", flush=True)


def median(scores: list[Scores], metric: str = "rmse") -> float:
    return float(np.median([getattr(score, metric) for score in scores]))


def split(study: dict[str, Any], paths: Any) -> tuple[Field, Field]:
    field = open_field(paths, variable=study.get("variable"), region=study.get("region"))
    return field.during(study["train"]), field.during(study["test"])


def first_study(config: Path) -> dict[str, Any]:
    return yaml.safe_load(config.read_text(encoding="utf-8"))["studies"][0]


def ours(train: Field, test: Field, n: int) -> dict[str, float]:
    networks = [design_network(train, n, seed=seed, models=["empirical"]) for seed in range(SEEDS)]
    scores = [evaluate_network(network, test)["empirical"] for network in networks]
    return {
        "ours": median(scores),
        "expected": float(np.median([network.info["expected_rmse"]["empirical"] for network in networks])),
        "area": median(scores, "miscalibration_area"),
        "90% cover": median(scores, "coverage_90"),
    }


def papers(train: Field, test: Field, n: int) -> dict[str, float]:
    """As in the paper, the uniform networks are mapped with the hyperparameters that `mil` learned."""
    designs = [design_network(train, n, strategy="mil", seed=seed, models=["paper"]) for seed in range(SEEDS)]
    problem = Problem(train, Places.everywhere(train.cells))
    problem = replace(problem, paper=registry.place("mil", problem, n, 0).paper)
    uniform = [build_network(problem, "uniform", n, seed, ["paper"]) for seed in range(RANDOM_SEEDS)]
    return {
        f"{strategy}, paper": median([evaluate_network(network, test)["paper"] for network in networks])
        for strategy, networks in {"uniform": uniform, "mil": designs}.items()
    }


def calibration_targets(label: str, row: dict[str, Any]) -> Iterator[Target]:
    yield Target(f"{label}: miscalibration area", row["area"], high=0.06)
    yield Target(f"{label}: 90% coverage", row["90% cover"], 0.85, 0.95)


def gridded(name: str, shared: Path) -> Iterator[Target]:
    from pysensors_peer import best_error

    study = first_study(shared / "studies" / f"{name}.yaml")
    train, test = split(study, [shared / Path(path).relative_to("../shared") for path in study["paths"]])
    rows = []
    for n in SIZES:
        row: dict[str, Any] = {"study": name, "n": n, **papers(train, test, n)}
        row["PySensors"] = best_error(train.values, test.values, n)[1]
        row |= ours(train, test, n)
        row |= {"/ PySensors": row["ours"] / row["PySensors"], "/ mil": row["ours"] / row["mil, paper"]}
        rows.append(row)
        yield Target(f"{name}, n = {n}: RMSE / PySensors'", row["/ PySensors"], high=0.90)
        yield Target(f"{name}, n = {n}: RMSE / that of mil under paper", row["/ mil"], high=0.65)
        if name != "idaho":  # its test period is one day
            yield from calibration_targets(f"{name}, n = {n}", row)
    table(rows)


def demo(shared: Path) -> Iterator[Target]:
    study = first_study(ROOT / "config" / "config.yaml")
    with tempfile.TemporaryDirectory() as scratch:
        write_demo(Path(scratch) / "demo", **study["demo"])
        train, test = split(study, sorted((Path(scratch) / "demo").iterdir()))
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
    folder = shared / "data" / "molene"
    field = open_field(folder / "RADOMEH.tar.gz", variable="t", stations=folder / "weather_stations.csv")
    train, test = field.during(["2014-01-01", "2014-01-20"]), field.during(["2014-01-21", "2014-01-31"])
    gp = EmpiricalGP.fit(train.values, train.hours, train.cells.xy)
    problem, stations = Problem(train, Places.everywhere(train.cells), empirical=gp), np.arange(len(train.cells))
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
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="holds data/ and studies/")
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    arguments = parser.parse_args()
    if arguments.only != ["demo"] and not (arguments.shared / "data").is_dir():
        parser.error(f"the real data is not in {arguments.shared}. Give its folder with --shared, or use --only demo.")
    print("Test RMSE in °C, median over seeds. `expected` is the forecast from the training period.\n")
    try:
        targets = [target for name in arguments.only for target in STUDIES[name](arguments.shared)]
    except SensorsiteError as error:
        parser.error(str(error))
    missed = [f"{target.what} is {target.value:.3f}" for target in targets if not target.met]
    print(f"Missed: {'; '.join(missed)}." if missed else f"All {len(targets)} targets met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
