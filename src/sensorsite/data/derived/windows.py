"""The amount in each step, as a sum or difference of amounts that each cover a window of time.

A window from a to b holds T(b) - T(a), where T is its run's running total. So windows are the edges of a graph of
times, and a step's amount is the signed sum along any path from its start to its end. All times here are in seconds.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from sensorsite.core.arrays import Ints

Terms = list[tuple[int, int]]
"""Windows by their numbers, each with its sign."""
Graph = dict[int, dict[int, tuple[int, int]]]
SHORTEST_MONTH_S = 28 * 86400


def _path(graph: Graph, start: int, end: int) -> Terms | None:
    """Search from both ends, always on the side with fewer edges, since all of a run's totals meet at its start."""
    if start not in graph or end not in graph:
        return None
    reached: tuple[dict[int, Terms], ...] = ({start: []}, {end: []})
    fronts = [[start], [end]]
    while all(fronts):
        side = int(np.argmin([sum(len(graph[time]) for time in front) for front in fronts]))
        front, fronts[side] = fronts[side], []
        for time in front:
            for other, (window, sign) in graph[time].items():
                if other not in reached[side]:
                    reached[side][other] = [*reached[side][time], (window, -sign if side else sign)]
                    fronts[side].append(other)
                    if other in reached[1 - side]:
                        return reached[0][other] + reached[1][other]
    return None


class Windows:
    """Windows by their starts, ends and runs. One run's amount is never taken from another's.

    Only times at which one of the `usable` windows ends get an amount; the others, such as those of a spin-up, may
    still be subtracted. Of usable windows that compete, the later in that list counts.
    """

    def __init__(self, starts: Ints, ends: Ints, runs: Ints, usable: Iterable[int]) -> None:
        windows, usable = list(zip(starts.tolist(), ends.tolist(), runs.tolist(), strict=True)), list(usable)
        self._graphs: dict[int, Graph] = defaultdict(lambda: defaultdict(dict))
        for number in (*range(len(windows)), *usable):
            start, end, run = windows[number]
            if start < end:
                self._graphs[run][start][end], self._graphs[run][end][start] = (number, 1), (number, -1)
        self._ending: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for start, end, run in (windows[number] for number in reversed(usable)):
            self._ending[end].append((start, run))
        self.ends = np.array(sorted(self._ending), dtype=np.int64)

    def _in_one_run(self, start: int, end: int) -> Terms | None:
        paths = (_path(self._graphs[run], start, end) for _, run in self._ending[end])
        return next(filter(None, paths), None)

    def _between(self, start: int, end: int) -> Terms | None:
        if terms := self._in_one_run(start, end):
            return terms
        inner = self.ends[np.searchsorted(self.ends, start, "right") : np.searchsorted(self.ends, end)].tolist()
        pieces = [self._in_one_run(*piece) for piece in pairwise([start, *inner, end])]
        return [term for piece in pieces for term in piece or ()] if all(pieces) else None

    def _start_of_step(self, end: int, step: int) -> int:
        """Months and years differ in length, so a window that is about as long as such a step is one."""
        own = (start for start, _ in self._ending[end] if abs(end - start - step) < step / 8)
        return next(own, end - step) if step >= SHORTEST_MONTH_S else end - step

    def steps(self, step: int) -> tuple[dict[int, Terms], list[int]]:
        """Find the terms of each step by its end, and the ends that lie in no step. No two steps overlap."""
        phases = self.ends % step if step < SHORTEST_MONTH_S else np.zeros_like(self.ends)
        distinct, counts = np.unique(phases, return_counts=True)
        covered = np.zeros(len(self.ends), dtype=bool)
        found = {}
        for at in np.argsort(phases != distinct[counts.argmax()], kind="stable"):  # those on the usual beat come first
            end = int(self.ends[at])
            start = self._start_of_step(end, step)
            first = np.searchsorted(self.ends, start, "right") if step < SHORTEST_MONTH_S else at
            if not covered[first : at + 1].any() and (terms := self._between(start, end)):
                found[end], covered[first : at + 1] = terms, True
        return dict(sorted(found.items())), self.ends[~covered].tolist()
