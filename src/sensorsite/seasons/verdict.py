"""Whether an earlier season's network still holds: the options, the choice on the training period, and their scores."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorsite.core.csv_files import Row
from sensorsite.core.field import Field
from sensorsite.design.feasibility import complete
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.design.search import greedy, swap
from sensorsite.design.strategies import mil_empirical
from sensorsite.evaluate.differences import Errors, difference
from sensorsite.models.interface import Sensors
from sensorsite.network.fitted import Network
from sensorsite.seasons.carried import Carried
from sensorsite.seasons.held_out import held_out_errors, map_errors
from sensorsite.seasons.moves import best_moves

STANDS, REFITTED, MOVE, ADD, NEW = "stands", "refitted", "move", "add", "new"
MOST_CHANGES = 3
WORTH = 0.05
"""More work is advised only where it lowers the error by this share and by more than chance, or by twice the share."""
UPHEAVAL = 0.2
"""Building a whole network anew weighs as much as an error that is larger by about this share."""
SWAP_PASSES = 3


def is_worth(ours: Errors, theirs: Errors) -> bool:
    gain = 1 - ours.rmse / theirs.rmse if theirs.rmse else 0.0
    return gain > 2 * WORTH or (gain > WORTH and difference([ours], [theirs]).is_clear)


def _sensors(places: Places) -> Sensors:
    return Sensors(places.cell, places.noise)


@dataclass(frozen=True, eq=False)
class Review:
    """The `earlier` network, this season's `problem` with its covariance, and the `new` design for that.

    `new_follows_covariance` is whether that design's sites were chosen on this covariance alone, which flatters them.
    """

    earlier: Carried
    problem: Problem
    new: Network
    new_follows_covariance: bool

    @cached_property
    def _places(self) -> Places:
        """The earlier sensors, and then the places for new ones in the other cells."""
        places, old = self.problem.places, self.earlier.places
        return places.select((np.arange(len(places)) >= places.n_existing) & ~np.isin(places.cell, old.cell)).joined(
            old
        )

    def _changes(self, problem: Problem) -> Iterator[tuple[str, Places]]:
        """Give the sites of each option, from the least work to the most. The study's `existing` sensors never move."""
        places, gains = self._places, mil_empirical.gains(replace(problem, places=self._places))
        standing, fixed = places.existing, problem.places.cell[: problem.places.n_existing]
        moves = best_moves(gains, places, [i for i in standing if places.cell[i] not in fixed], MOST_CHANGES)
        yield REFITTED, places.select(standing)
        for count in sorted({*range(1, MOST_CHANGES + 1), max(1, self.new.record.n - len(standing))}):
            if moved := next(moves, None):
                yield f"{MOVE} {count}", places.select(sorted(moved))
            if complete(places, standing, n := len(standing) + count) is not None:
                yield (
                    f"{ADD} {count}",
                    places.select(swap(gains, places, greedy(gains, places, n), max_passes=SWAP_PASSES)),
                )

    def _options_of_fold(self, problem: Problem) -> dict[str, Sensors]:
        places, new = problem.places, self.new.sensors
        if self.new_follows_covariance:
            gains = mil_empirical.gains(problem)
            new = places.sensors(swap(gains, places, greedy(gains, places, len(new)), max_passes=SWAP_PASSES))
        return {name: _sensors(one) for name, one in self._changes(problem)} | {NEW: new}

    @cached_property
    def training(self) -> dict[str, Errors]:
        stands = self.earlier.errors(self.problem.train, self.problem.weights)
        return {STANDS: stands} | held_out_errors(self.problem, self._options_of_fold)

    @cached_property
    def options(self) -> Mapping[str, Places]:
        """The sites of each option, with those that stand already as its existing ones."""
        found = {STANDS: self.earlier.places, **dict(self._changes(self.problem)), NEW: self._new_places()}
        return {name: places for name, places in found.items() if name in self.training}

    def _new_places(self) -> Places:
        """Give the new design's sites. An earlier sensor in one of its cells stays where it is."""
        new, old = self.new.places, self.earlier.places
        added = replace(new, n_existing=0).select(~np.isin(new.cell, old.cell))
        return added.joined(old.select(np.isin(old.cell, new.cell)))

    @cached_property
    def choice(self) -> str:
        """Of the options that are worth it, take that of the least log(RMSE) + `UPHEAVAL` · its share of new sites.

        Additions count only up to the size of the new design.
        """
        errors, largest = self.training, max(self.new.record.n, len(self.earlier.places))
        costs = {
            name: errors[name].rmse * np.exp(UPHEAVAL * (len(places) - places.n_existing) / largest)
            for name, places in self.options.items()
            if name == REFITTED
            or (name != STANDS and len(places) <= largest and is_worth(errors[name], errors[REFITTED]))
        }
        choice = min(costs, key=costs.__getitem__)
        unseen = ~self.earlier.trained_at(self.problem.train)
        fair = unseen if unseen.any() else ~unseen  # another run of the same period is news to it too
        return choice if is_worth(errors[choice].select(fair), errors[STANDS].select(fair)) else STANDS

    def rows(self, test: Field) -> list[Row]:
        """Score each option on the test period, and set it against the one that the training period has chosen."""
        errors = {
            name: map_errors(self.problem, _sensors(places), test)
            for name, places in self.options.items()
            if name != STANDS
        }
        errors[STANDS] = self.earlier.errors(test, self.problem.weights)
        return [
            {"option": name, "chosen": name == self.choice, "n": len(places), "kept": places.n_existing}
            | {"training_rmse": self.training[name].rmse, "test_rmse": errors[name].rmse}
            | difference([errors[name]], [errors[self.choice]]).columns
            for name, places in self.options.items()
        ]

    def site_rows(self) -> list[Row]:
        """List the sites that each option keeps, gives up and adds."""
        old, rows = self.earlier.places, []
        for name, places in self.options.items():
            kept, added = places.select(places.existing), places.select(slice(places.n_existing, None))
            for change, some in {
                "keep": kept,
                "give up": old.select(~np.isin(old.cell, kept.cell)),
                "add": added,
            }.items():
                rows += [
                    {
                        "option": name,
                        "change": change,
                        "site": int(cell),
                        "name": str(title),
                        "latitude": y,
                        "longitude": x,
                    }
                    for cell, title, y, x in zip(some.cell, some.name, some.latitude, some.longitude, strict=True)
                ]
        return rows
