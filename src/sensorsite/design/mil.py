"""Minimum information loss: the sensors are the inducing points of a sparse variational GP of the simulation."""

import numpy as np

from sensorsite.arrays import Floats
from sensorsite.design.fitting import CheckpointFile, notes_of, start_engine, structure_of, training_of
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import snap, swap
from sensorsite.design.starts import kmeans
from sensorsite.design.variance import variance_gains
from sensorsite.gp.kernels import SPATIAL_KERNELS
from sensorsite.gp.training import Fit, InducingPoints

RESTARTS = 2


def _crowds_existing(start: Floats, optimum: Floats, fixed: int) -> bool:
    """Whether a new sensor has more than halved its distance to an existing one."""
    if fixed in (0, len(start)):
        return False
    before, after = (np.linalg.norm(z[:fixed, None] - z[fixed:], axis=2).min(axis=1) for z in (start, optimum))
    return bool((after < before / 2).any())


def place(problem: Problem, n: int, seed: int) -> Placement:
    places, options, training = problem.places, problem.options, training_of(problem)
    fit, device = start_engine(problem, options.engine)
    learn, initial = problem.paper is None, problem.paper or training.untrained(structure_of(problem), seed)

    def climb(attempt: int) -> tuple[Floats, Fit]:
        start = kmeans(problem, n, seed, attempt)
        inducing = InducingPoints(start, problem.ratings(places.existing, n), places.n_existing, places.box)
        checkpoint = CheckpointFile(problem.checkpoint) if problem.checkpoint and not attempt else None
        steps = options.max_steps
        return start, fit(
            training, initial, inducing, learn_hyperparameters=learn, max_steps=steps, checkpoint=checkpoint
        )

    start, result = climb(0)
    # A sensor that cannot move traps a neighbour in a local optimum beside it. Other starts show if that was best.
    for attempt in range(1, RESTARTS + 1):
        if _crowds_existing(start, result.points, places.n_existing):
            start, result = max((start, result), climb(attempt), key=lambda run: run[1].history[-1])
    gp, chosen = result.gp, snap(result.points, places)

    # Constraints can leave the nearest allowed network far from the optimum, and a learned warp of space means
    # nothing between cells. In both cases swaps on the bound's trace term finish the job.
    stationary = SPATIAL_KERNELS[gp.structure.spatial].stationary
    if places.coupled or len(np.unique(places.cell)) < len(training.xy) or not stationary:
        chosen = swap(variance_gains(problem, gp, keep=chosen), places, chosen)
    if learn and not stationary:
        snapped = InducingPoints(problem.positions(chosen), places.noise[chosen], fixed=n)
        gp = fit(training, gp, snapped, max_steps=options.max_steps).gp
    return Placement(chosen, start, result.points, gp, notes_of(result, device) | {"hyperparameters": gp.summary()})
