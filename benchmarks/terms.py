"""What each term of the empirical model earns, on splits inside training periods. No test period is scored.

python benchmarks/terms.py [--shared FOLDER] [--only STUDY...] [--seasons]

Each training period is split twice: its first two thirds train and the rest is held out, and the other way round.
Networks of 6 and 15 sensors are designed with the default settings. The same sites are then mapped without one term.

With --seasons, each season of 2019 in Berlin's real network trains in turn, and each of the other three is held out.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from reporting import table
from studies import parser_with_shared, periods

from sensorsite import Field, Scores, open_field
from sensorsite.core.csv_files import Row
from sensorsite.design import registry
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.evaluate.metrics import score
from sensorsite.models.empirical.calibration import IntervalSettings
from sensorsite.models.empirical.mapper import EmpiricalMapper
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.empirical.prior import Settings
from sensorsite.models.interface import Sensors

STUDIES = ("idaho", "england", "molene", "bern", "demo")
SIZES = (6, 15)
SEASON_SIZES = (6, 12)
SEASONS = {
    "winter": ["2019-01-01", "2019-02-28"],
    "spring": ["2019-03-01", "2019-05-31"],
    "summer": ["2019-06-01", "2019-08-31"],
    "autumn": ["2019-09-01", "2019-11-30"],
}
MAP_TERMS = {
    "without the smooth kernel": Settings(shrinkage=0),
    "without likeness in its distance": Settings(likeness=np.inf),
    "without the means in its distance": Settings(level=np.inf),
    "without tempering": Settings(tempering=0),
    "without the second daily cycle": Settings(seasonal=0),
    "without the readings' changes": Settings(lags=0),
    "without the time of day": Settings(daily=0),
    "without analogues": Settings(analogues=0),
    "without any context": Settings(lags=0, daily=0, analogues=0),
}
INTERVAL_TERMS = {
    "without following the surprise": IntervalSettings(surprise_windows=()),
    "without following the pace": IntervalSettings(pace_window=(12, 0)),
    "without the margin": IntervalSettings(margin=1),
}


def splits(train: Field) -> Iterator[tuple[Field, Field]]:
    third = len(train.times) // 3
    for fitted, held in ((np.s_[:-third], np.s_[-third:]), (np.s_[third:], np.s_[:third])):
        first, second = (replace(train, values=train.values[part], times=train.times[part]) for part in (fitted, held))
        yield first, second


def seasons(shared: Path) -> Iterator[tuple[str, Field, Field]]:
    folder = shared / "data" / "berlin"
    year = open_field(folder / "readings.csv.gz", stations=folder / "stations.csv", units="degC")
    for (name, fitted), (_, held) in permutations(SEASONS.items(), 2):
        yield name, year.during(fitted), year.during(held)


def season_trials(fitted: Field, held: Field) -> Iterator[Row]:
    """Map another season without each of the two terms that are meant for that, and score the other stations."""
    gp = EmpiricalGP.fit(fitted.values, fitted.hours, fitted.cells.xy)
    problem = Problem(fitted, Places.everywhere(fitted.cells), covariance=gp)
    variants = {"D": (replace(gp, settings=replace(gp.settings, seasonal=0)), None)}
    variants["the pace"] = gp, INTERVAL_TERMS["without following the pace"]
    for n in SEASON_SIZES:
        sensors = problem.places.sensors(registry.place("mil_empirical", problem, n, 0).chosen)
        others = np.where(np.isin(np.arange(len(held.cells)), sensors.cell), np.nan, held.values)
        base = scored(gp, fitted, held, sensors, None, others)
        for name, (model, intervals) in variants.items():
            found = scored(model, fitted, held, sensors, intervals, others)
            changes = {"rmse": 100 * (found.rmse / base.rmse - 1), "npll": found.npll - base.npll}
            yield {"without": name, **changes, "coverage": found.coverage_90, "default coverage": base.coverage_90}


def compare_seasons(shared: Path) -> None:
    rows = pd.DataFrame({"trained on": name, **row} for name, *pair in seasons(shared) for row in season_trials(*pair))
    for keys in (["without"], ["without", "trained on"]):
        table(
            [
                dict(zip(keys, key, strict=True))
                | {"trials": len(part), "RMSE": f"{part['rmse'].mean():+.2f}%"}
                | {"range": f"{part['rmse'].min():+.1f} to {part['rmse'].max():+.1f}%"}
                | {"RMSE worse in": int((part["rmse"] > 0).sum())}
                | {"NPLL": f"{part['npll'].mean():+.3f}", "NPLL worse in": int((part["npll"] > 0).sum())}
                | {name: f"{part[name].mean():.1%}" for name in ("coverage", "default coverage")}
                for key, part in rows.groupby(keys, sort=False)
            ]
        )


def scored(
    gp: EmpiricalGP,
    fitted: Field,
    held: Field,
    sensors: Sensors,
    intervals: IntervalSettings | None,
    truth: np.ndarray | None = None,
) -> Scores:
    mapper = EmpiricalMapper.fit(gp, fitted.values, fitted.hours, sensors, intervals=intervals)
    posterior = mapper.condition(sensors, held.hours, held.values[:, sensors.cell])
    return score(posterior, held.values if truth is None else truth)


def trials(fitted: Field, held: Field) -> Iterator[Row]:
    """Each variant against the default settings: the change of RMSE in percent, and that of NPLL in nats."""
    arrays = fitted.values, fitted.hours, fitted.cells.xy
    default = EmpiricalGP.fit(*arrays, cross_validate=False)
    variants = {name: (replace(default, settings=settings), None) for name, settings in MAP_TERMS.items()}
    variants["with cross-validation"] = EmpiricalGP.fit(*arrays), None
    variants |= {name: (default, intervals) for name, intervals in INTERVAL_TERMS.items()}
    problem = Problem(fitted, Places.everywhere(fitted.cells), covariance=default)
    for n in SIZES:
        sensors = problem.places.sensors(registry.place("mil_empirical", problem, n, 0).chosen)
        base = scored(default, fitted, held, sensors, None)
        for name, (gp, intervals) in variants.items():
            found = scored(gp, fitted, held, sensors, intervals)
            yield {"variant": name, "rmse": 100 * (found.rmse / base.rmse - 1), "npll": found.npll - base.npll}


def main() -> None:
    parser = parser_with_shared(__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--seasons", action="store_true", help="measure D and the pace across Berlin's seasons")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.seasons:
        return compare_seasons(arguments.shared)
    rows = pd.DataFrame(
        {"study": name + " (synthetic)" * (name == "demo"), **row}
        for name in arguments.only
        for split in splits(periods(name, arguments.shared)[0])
        for row in trials(*split)
    )
    of_intervals = rows["variant"].isin(INTERVAL_TERMS)
    for title, part, metric, form in (
        ("Change of the held-out RMSE", rows[~of_intervals], "rmse", "{:+.1f}%"),
        ("Change of the held-out NPLL, in nats", rows[of_intervals], "npll", "{:+.3f}"),
    ):
        print(f"{title} (mean of {2 * len(SIZES)} trials):\n")
        means = part.pivot_table(metric, "variant", "study", sort=False)
        table(means.map(form.format).reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
