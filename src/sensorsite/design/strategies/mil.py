"""Minimum information loss: the sensors are the inducing points of a sparse variational GP of the simulation."""

import logging

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.design.fitting import CheckpointFile, notes_of, start_engine, structure_of, training_of
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import snap, swap
from sensorsite.design.starts import cell_sample, kmeans
from sensorsite.design.variance import variance_gains
from sensorsite.models.paper.kernels import SPATIAL_KERNELS
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.training import Fit, InducingPoints, Training

log = logging.getLogger(__name__)

RESTARTS = 2
MIN_SAMPLE, SAMPLE_PER_SENSOR = 1000, 60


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

    def fit_stage(stage: str, on: Training, gp: PaperGP, points: Floats) -> Fit:
        inducing = InducingPoints(points, problem.ratings(places.existing, n), places.n_existing, places.box)
        checkpoint = CheckpointFile(problem.checkpoint.with_suffix(f"{stage}.npz")) if problem.checkpoint else None
        return fit(on, gp, inducing, learn_hyperparameters=learn, max_steps=options.max_steps, checkpoint=checkpoint)

    def climb(attempt: int) -> tuple[Floats, Fit]:
        """On a large field, a sample of the cells brings the fit near the optimum; all of them then finish it."""
        start, stage = kmeans(problem, n, seed, attempt), f".restart{attempt}" if attempt else ""
        sample = cell_sample(problem.weights, len(training.xy), max(MIN_SAMPLE, SAMPLE_PER_SENSOR * n))
        if len(training.xy) < 3 * max(MIN_SAMPLE, len(sample)):
            return start, fit_stage(stage, training, initial, start)
        log.info("starting on %d of %d cells", len(sample), len(training.xy))
        rough = fit_stage(f"{stage}.sample", training.sample(sample), initial.on_cells(training.xy[sample]), start)
        return start, fit_stage(stage, training, rough.gp.on_cells(training.xy) if learn else initial, rough.points)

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
