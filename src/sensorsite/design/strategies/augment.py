"""What MES and IMSE share (the paper's Appendix C): fit on a few k-means sites, then add the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import spread_km
from sensorsite.design.fitting import notes_of, start_engine, structure_of
from sensorsite.design.hull import ascend, hull_of
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.registry import ANCHORS
from sensorsite.design.search import Gains, greedy, snap, swap
from sensorsite.design.starts import kmeans
from sensorsite.models.interface import Training
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.training import InducingPoints, untrained

RANDOM_STARTS = 4


@dataclass(frozen=True)
class Criterion:
    """Something to maximise: `value(params)` also gives its gradient in `params["points"]`; `gains(keep)` is its
    discrete form, which must cover the places in `keep`."""

    value: Callable[[Any], tuple[Any, Any]]
    gains: Callable[[Ints], Gains]


def anchors_of(problem: Problem, n: int, seed: int) -> Ints:
    """The existing sensors, and k-means sites up to `ANCHORS` in all, such that n sensors can still be placed."""
    places = problem.places
    count = max(ANCHORS, places.n_existing)
    wanted = snap(kmeans(problem, count, seed), places)

    def nearness(chosen: Any) -> Floats:
        return -np.linalg.norm(places.xy - places.xy[wanted[min(len(chosen), count - 1)]], axis=1)

    return greedy(nearness, places, n)[:count]


def fit_on(problem: Problem, anchors: Ints, seed: int) -> tuple[PaperGP, dict[str, Any]]:
    """Hyperparameters from the anchors' training series alone."""
    fit, device = start_engine(problem)
    sensors, xy = problem.places.sensors(anchors), problem.train.cells.xy
    training = Training(problem.train.values[:, sensors.cell], problem.train.hours, xy[sensors.cell])
    gp = replace(untrained(training, structure_of(problem), seed), length_km=spread_km(xy))
    inducing = InducingPoints(training.xy, sensors.noise, fixed=len(anchors))
    result = fit(training, gp, inducing, max_steps=problem.options.max_steps)
    return result.gp.on_cells(xy), notes_of(result, device)


def augment(problem: Problem, n: int, seed: int, criterion_of: Callable[[Problem, PaperGP], Criterion]) -> Placement:
    """Projected gradient ascent in the convex hull from a greedy start and random ones; each is snapped and
    polished by swaps, and the best network wins."""
    problem = problem.with_relative_ratings()
    places, anchors = problem.places, anchors_of(problem, n, seed)
    gp, notes = fit_on(problem, anchors, seed)
    if len(anchors) == n:
        return Placement(anchors, notes=notes)
    criterion, fixed = criterion_of(problem, gp), len(anchors)
    original = np.array([*anchors, *np.setdiff1d(np.arange(len(places)), anchors)])
    anchored = replace(places.select(original), n_existing=fixed)
    hull, held = hull_of(anchored.xy[fixed:]), problem.positions(anchors)

    def objective(moving: Floats) -> tuple[float, Floats]:
        inducing = InducingPoints(np.concatenate([held, moving]), problem.ratings(anchors, n))
        value, gradient = criterion.value(inducing.params(gp))
        return float(value), np.asarray(gradient)[fixed:] / gp.length_km

    def score(chosen: Ints) -> float:
        return float(criterion.value(InducingPoints(problem.positions(chosen), places.noise[chosen]).params(gp))[0])

    rng, gains = np.random.default_rng([seed, n]), criterion.gains(anchors)
    greedy_start = swap(gains, places, greedy(gains, places, n, anchors), fixed)
    starts = [places.xy[greedy_start[fixed:]]]
    starts += [rng.choice(anchored.xy[fixed:], n - fixed, replace=False) for _ in range(RANDOM_STARTS)]
    optima = [np.concatenate([held, ascend(objective, start, hull)]) for start in starts]
    snapped = [original[snap(optimum, anchored)] for optimum in optima]
    gains = criterion.gains(np.concatenate(snapped))
    networks = [swap(gains, places, chosen, fixed) for chosen in snapped]
    networks[0] = max(networks[0], greedy_start, key=score)
    best = int(np.argmax([score(chosen) for chosen in networks]))
    notes |= {"criterion": score(networks[best])}
    return Placement(networks[best], np.concatenate([held, starts[best]]), optima[best], notes=notes)
