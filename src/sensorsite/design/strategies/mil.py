"""Minimum information loss: the sensors are the inducing points of a sparse variational GP of the simulation."""

import logging

import numpy as np

from sensorsite.core.arrays import Floats, Ints
from sensorsite.design.fitting import CheckpointFile, notes_of, start_engine, structure_of
from sensorsite.design.problem import Placement, Problem
from sensorsite.design.search import snap, swap
from sensorsite.design.starts import cell_sample, kmeans
from sensorsite.design.variance import variance_gains
from sensorsite.models.interface import Training
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.training import Fit, InducingPoints, untrained

log = logging.getLogger(__name__)

RESTARTS = 2
MIN_SAMPLE, SAMPLE_PER_SENSOR = 1000, 60


def _crowds_existing(start: Floats, optimum: Floats, fixed: int) -> bool:
    """Whether a new sensor has more than halved its distance to an existing one."""
    if fixed in (0, len(start)):
        return False
    before, after = (np.linalg.norm(z[:fixed, None] - z[fixed:], axis=2).min(axis=1) for z in (start, optimum))
    return bool((after < before / 2).any())


class _Climber:
    """Maximises the bound of one design, in the sensors' positions and, unless a kernel is given, in the kernel."""

    def __init__(self, problem: Problem, n: int, seed: int) -> None:
        self.problem, self.n, self.seed, self.training = problem, n, seed, problem.training
        self.fit, self.device = start_engine(problem, problem.options.engine)
        self.learns_kernel = problem.kernel is None
        self.initial = problem.kernel or untrained(self.training, structure_of(problem), seed)

    def _fit_stage(self, stage: str, training: Training, gp: PaperGP, points: Floats) -> Fit:
        """One optimisation, with a checkpoint of its own."""
        problem, places = self.problem, self.problem.places
        return self.fit(
            training,
            gp,
            InducingPoints(points, problem.ratings(places.existing, self.n), places.n_existing, places.box),
            learn_hyperparameters=self.learns_kernel,
            max_steps=problem.options.max_steps,
            checkpoint=CheckpointFile(problem.checkpoint.with_suffix(f"{stage}.npz")) if problem.checkpoint else None,
        )

    def from_start(self, attempt: int) -> tuple[Floats, Fit]:
        """On a large field, a sample of the cells brings the fit near the optimum; all of them then finish it."""
        training, initial = self.training, self.initial
        start, stage = kmeans(self.problem, self.n, self.seed, attempt), f".restart{attempt}" if attempt else ""
        sample = cell_sample(training.weights, len(training.xy), max(MIN_SAMPLE, SAMPLE_PER_SENSOR * self.n))
        if len(training.xy) < 3 * max(MIN_SAMPLE, len(sample)):
            return start, self._fit_stage(stage, training, initial, start)
        log.info("starting on %d of %d cells", len(sample), len(training.xy))
        part = training.sample(sample)
        rough = self._fit_stage(f"{stage}.sample", part, initial.on_cells(part.xy), start)
        gp = rough.gp.on_cells(training.xy) if self.learns_kernel else initial
        return start, self._fit_stage(stage, training, gp, rough.points)

    def best_of_starts(self) -> tuple[Floats, Fit]:
        """A sensor that cannot move traps a neighbour in a local optimum. Other starts show whether that was best."""
        start, result = self.from_start(0)
        for attempt in range(1, RESTARTS + 1):
            if _crowds_existing(start, result.points, self.problem.places.n_existing):
                start, result = max((start, result), self.from_start(attempt), key=lambda run: run[1].history[-1])
        return start, result

    def refitted(self, gp: PaperGP, chosen: Ints) -> PaperGP:
        """The kernel learned again with the sensors held at their places."""
        held = InducingPoints(self.problem.positions(chosen), self.problem.places.noise[chosen], fixed=self.n)
        return self.fit(self.training, gp, held, max_steps=self.problem.options.max_steps).gp


def _nearest_good_network(problem: Problem, optimum: Fit) -> Ints:
    """Snap the optimum to allowed places.

    Constraints can leave the nearest allowed network far from the optimum, and a learned warp of space means nothing
    between cells. In both cases swaps on the bound's trace term finish the job.
    """
    places = problem.places
    chosen = snap(optimum.points, places)
    restricted = places.coupled or len(np.unique(places.cell)) < len(problem.train.cells)
    if restricted or not optimum.gp.structure.stationary:
        chosen = swap(variance_gains(problem, optimum.gp, keep=chosen), places, chosen)
    return chosen


def place(problem: Problem, n: int, seed: int) -> Placement:
    problem = problem.with_relative_ratings()
    climber = _Climber(problem, n, seed)
    start, optimum = climber.best_of_starts()
    gp, chosen = optimum.gp, _nearest_good_network(problem, optimum)
    if climber.learns_kernel and not gp.structure.stationary:
        gp = climber.refitted(gp, chosen)
    notes = notes_of(optimum, climber.device) | {"hyperparameters": gp.summary()}
    return Placement(chosen, start, optimum.points, gp, notes)
