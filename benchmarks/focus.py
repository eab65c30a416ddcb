"""What a network gains on the hours that matter most if it is placed for them (docs/variables.md).

python benchmarks/focus.py [--shared FOLDER]
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from reporting import geometric_mean, table
from studies import parser_with_shared, periods

from sensorsite import Field
from sensorsite.design.places import Places
from sensorsite.design.problem import Further, Problem
from sensorsite.network.build import build_network

SIZES, WEIGHTS = (4, 6, 8, 10, 12, 15, 20), (1, 4, 1000)


def _part(field: Field, times: Any) -> Field:
    return replace(field, values=field.values[times], times=field.times[times])


def _focused(kind: str, field: Field, train: Field) -> Any:
    """Night is from 21 to 5 by the sun. An hour is hot if its mean anomaly is in the training period's top tenth."""
    if kind == "night":
        return (field.hours + field.cells.longitude.mean() / 15 - 21) % 24 < 8
    usual = np.ma.masked_invalid(train.values).mean(axis=0).filled(np.nan)
    heat, trained = (np.nanmean(one.values - usual, axis=1) for one in (field, train))
    return heat >= np.quantile(trained, 0.9)


def _ratios(train: Field, test: Field) -> dict[tuple[str, int], list[float]]:
    """The RMSE on the focused hours and on the rest, over the plain network's.

    The focused training hours get a covariance of their own, which joins the criterion like a further variable.
    """
    problem = Problem(train, Places.everywhere(train.cells)).with_covariance()

    def squared_errors(*also: Further) -> Any:
        networks = (build_network(replace(problem, also=also), "mil_empirical", n, 0, ["empirical"]) for n in SIZES)
        maps = (network.map_of(test, "empirical")(slice(None)).mean for network in networks)
        return np.array([np.nanmean((mapped - test.values) ** 2, axis=1) for mapped in maps])

    plain, found = squared_errors(), {}
    for kind in ("hot", "night"):
        own = Problem(_part(train, _focused(kind, train, train)), problem.places).with_covariance().covariance
        hours = _focused(kind, test, train)
        for weight in WEIGHTS:
            errors = squared_errors(Further(own, importance=weight))
            ratios = (errors[:, these].mean(axis=1) / plain[:, these].mean(axis=1) for these in (hours, ~hours))
            found[kind, weight] = [geometric_mean(ratio) ** 0.5 for ratio in ratios]
    return found


def main(shared: Path) -> None:
    rows = []
    for name in ("bern", "demo"):
        train, test = periods(name, shared)
        halves = [_part(train, times) for times in np.array_split(np.arange(len(train.times)), 2)]
        within, tested = [_ratios(*halves), _ratios(*halves[::-1])], _ratios(train, test)
        for (kind, weight), (focused, rest) in tested.items():
            trained = geometric_mean([half[kind, weight][0] for half in within])
            labels = {"study": "demo (synthetic)" if name == "demo" else name, "focus": kind, "weight": weight}
            rows.append(labels | {"focused, training halves": trained, "focused, test": focused, "rest, test": rest})
    table(rows)


if __name__ == "__main__":
    main(parser_with_shared(__doc__).parse_args().shared)
