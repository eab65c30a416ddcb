"""What each site is worth in each season, and which places would serve well in all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field, within
from sensorsite.design.problem import Problem
from sensorsite.design.starts import cell_sample
from sensorsite.design.strategies import mil_empirical
from sensorsite.evaluate.what_if import MAX_CELLS
from sensorsite.seasons.held_out import held_out_errors, map_errors
from sensorsite.seasons.ranges import seasons_of

GOOD = 0.8
"""A place is good if a sensor there gains this share of what the best place would."""


@dataclass(frozen=True, eq=False)
class SiteValues:
    """The `chosen` places of a `problem` that has its covariance. `periods` has the config's `train` and `test`."""

    problem: Problem
    chosen: Ints
    test: Field
    periods: Mapping[str, Sequence[Any]]

    def _values(self) -> dict[str, Floats]:
        """Give by season the share by which the RMSE rises without each sensor. A network of one has no such figure."""
        problem, size, values = self.problem, len(self.chosen), {}
        networks = {"all": self.chosen} | {str(slot): np.delete(self.chosen, slot) for slot in range(size) if size > 1}
        sensors = {name: problem.places.sensors(chosen) for name, chosen in networks.items()}
        cells = cell_sample(problem.weights, len(self.test.cells), MAX_CELLS)
        tested = {name: map_errors(problem, own, self.test, cells) for name, own in sensors.items()}
        for period, errors in {"train": held_out_errors(problem, lambda _: sensors, cells), "test": tested}.items():
            for season, span in seasons_of(self.periods[period]).items():
                whole, *without = (one.select(within(one.times, span)).rmse for one in errors.values())
                values[season] = np.array(without or [np.nan]) / (whole or np.nan) - 1
        return values

    def _shares(self, season: Field) -> Floats:
        """Give G(p | S − s) / max G(· | S − s) as (sensors s, places p), or 0 where p cannot stand in for s.

        G is the fall in the map's variance when p joins, under the season's own covariance. A season with values at
        fewer than two times has none, and takes the training period's.
        """
        problem, places = self.problem, self.problem.places
        own = problem.covariance
        if own and np.isfinite(season.values).any(axis=1).sum() >= 2:
            own = own.fit(season.values, season.hours, season.cells.xy, settings=own.settings, cross_validate=False)
        gains, shares = mil_empirical.gains(replace(problem, covariance=own, learned=None)), []
        for slot, place in enumerate(self.chosen):
            others = np.delete(self.chosen, slot)
            gain = np.where(places.addable(others) | (np.arange(len(places)) == place), gains(others), 0)
            shares.append(gain / (gain.max() or 1.0))
        return np.array(shares)

    @cached_property
    def _by_season(self) -> tuple[dict[str, Floats], Floats]:
        """Each season's shares of the sensors themselves, and all shares in their worst season."""
        own, worst = {}, np.ones((len(self.chosen), len(self.problem.places)))
        for period, field in {"train": self.problem.train, "test": self.test}.items():
            for season, span in seasons_of(self.periods[period]).items():
                shares = self._shares(field.during(span))
                own[season], worst = shares[np.arange(len(shares)), self.chosen], np.minimum(worst, shares)
        return own, worst

    def _where(self, place: int) -> Row:
        places = self.problem.places
        position = {"latitude": places.latitude[place], "longitude": places.longitude[place]}
        return {"site": int(places.cell[place]), "name": str(places.name[place]), **position}

    def site_rows(self) -> list[Row]:
        values = self._values()
        return [
            self._where(place) | {"season": season, "value": values[season][slot], "share_of_best": shares[slot]}
            for slot, place in enumerate(self.chosen)
            for season, shares in self._by_season[0].items()
        ]

    def place_rows(self) -> list[Row]:
        """Give each place with the sensor that it would best stand in for, and its share in the worst season."""
        worst, sites = self._by_season[1], self.problem.places.cell[self.chosen]
        slots, shares = worst.argmax(axis=0), worst.max(axis=0)
        return [
            self._where(place)
            | {"instead_of": int(sites[slots[place]]), "least_share_of_best": shares[place]}
            | {"good_in_all": bool(shares[place] >= GOOD)}
            for place in np.flatnonzero(shares > 0).tolist()
        ]
