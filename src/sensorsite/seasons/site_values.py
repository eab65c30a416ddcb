"""What each site is worth in each season, and which places would serve well in all, by each season's own covariance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.design.strategies import mil_empirical
from sensorsite.models.empirical.model import EmpiricalGP

GOOD = 0.8
"""A place is good if a sensor there gains this share of what the best place would."""


@dataclass(frozen=True, eq=False)
class SiteValues:
    """With V for the variance that a network S leaves, and G(p | S) for its fall when the place p joins:

    Attributes:
        values: By season, each sensor's √(V(S − s) / V(S)) − 1: the share by which the error would rise without it.
        shares: By season, each sensor's G(s | S − s) / max G(p | S − s): how near it comes to the best allowed place.
        worst: (sensors, places). That share for each place instead of each sensor, in its worst season.
    """

    places: Places
    chosen: Ints
    values: dict[str, Floats]
    shares: dict[str, Floats]
    worst: Floats

    @classmethod
    def of(cls, problem: Problem, chosen: Ints, seasons: Iterable[tuple[str, Field]]) -> Self:
        """Fit each season that has values at two times or more, with the settings of the problem's covariance."""
        places, whole = problem.places, problem.with_covariance().covariance
        assert whole is not None
        found = cls(places, chosen, {}, {}, np.ones((len(chosen), len(places))))
        for season, field in seasons:
            if np.isfinite(field.values).any(axis=1).sum() < 2:
                continue
            own = EmpiricalGP.fit(
                field.values, field.hours, field.cells.xy, settings=whole.settings, cross_validate=False
            )
            gains = mil_empirical.gains(replace(problem, covariance=own, learned=None))
            left, values, shares = gains.left(chosen), *np.empty((2, len(chosen)))
            for slot, place in enumerate(chosen):
                others = np.delete(chosen, slot)
                gain = np.where(places.addable(others) | (np.arange(len(places)) == place), gains(others), 0)
                share = gain / (gain.max() or 1.0)
                values[slot], shares[slot] = np.sqrt(1 + gain[place] / left) - 1, share[place]
                found.worst[slot] = np.minimum(found.worst[slot], share)
            found.values[season], found.shares[season] = values, shares
        return found

    def _where(self, place: int) -> Row:
        places = self.places
        position = {"latitude": places.latitude[place], "longitude": places.longitude[place]}
        return {"site": int(places.cell[place]), "name": str(places.name[place]), **position}

    def site_rows(self) -> list[Row]:
        return [
            self._where(place) | {"season": season, "value": values[slot], "share_of_best": self.shares[season][slot]}
            for slot, place in enumerate(self.chosen)
            for season, values in self.values.items()
        ]

    def place_rows(self) -> list[Row]:
        """Give each place with the sensor that it would best stand in for, and its share in the worst season."""
        slots, shares = self.worst.argmax(axis=0), self.worst.max(axis=0)
        return [
            self._where(place)
            | {"instead_of": int(self.places.cell[self.chosen[slots[place]]]), "least_share_of_best": shares[place]}
            | {"good_in_all": bool(shares[place] >= GOOD)}
            for place in np.flatnonzero(shares > 0).tolist()
        ]
