"""The strategies. Each is a module of `strategies` with `place(problem, n, seed) -> Placement`, and one line below.

Standard library only, because the Snakefile imports it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from sensorsite.core.errors import SensorsiteError
from sensorsite.models.registry import Basis, bases_of

if TYPE_CHECKING:
    from sensorsite.design.problem import Placement, Problem

KERNEL_STRATEGY = "mil"
"""The strategy that learns the kernel. The others take the one of its design with seed 0 at the same size."""
ANCHORS = 5
"""MES and IMSE start from this many k-means sites."""


@dataclass(frozen=True)
class Strategy:
    """`seeds` is the config key that counts its runs (None: one run). `needs` is fitted beforehand.

    A `joint` strategy designs for all of a study's variables, and any other for the first.
    """

    label: str
    colour: str
    seeds: str | None = "seeds"
    needs: Basis | None = None
    uses_jax: bool = False
    min_sensors: int = 1
    joint: bool = False
    plain: str = ""
    described: str = ""
    reference: str = ""

    @property
    def method(self) -> str:
        """The strategy as a methods paragraph names it, where `reference` is its key in report/references.py."""
        return self.described or self.label

    @property
    def in_words(self) -> str:
        """The label, or a `plain` one where that is jargon."""
        return self.plain or self.label

    @property
    def is_random(self) -> bool:
        return self.seeds == "random_seeds"


# The colours are Okabe and Ito's, which stay distinct under colour blindness.
STRATEGIES = {
    "mil": Strategy(
        "MIL",
        "#0072B2",
        uses_jax=True,
        plain="Least information loss",
        described="minimum information loss",
        reference="waxman2025",
    ),
    "mil_empirical": Strategy(
        "MIL, empirical",
        "#D55E00",
        needs=Basis.COVARIANCE,
        joint=True,
        plain="Least information loss, from patterns",
        described="minimum information loss on the field's own covariance",
    ),
    "uniform": Strategy("Uniform", "#666666", seeds="random_seeds", plain="Chance", described="uniform sampling"),
    "lhs": Strategy(
        "Latin hypercube",
        "#E69F00",
        seeds="random_seeds",
        plain="Chance, but spread out",
        described="Latin hypercube sampling",
    ),
    "mes": Strategy(
        "MES",
        "#009E73",
        uses_jax=True,
        min_sensors=ANCHORS + 1,
        plain="Greatest uncertainty",
        described="maximum entropy sampling",
        reference="shewry1987",
    ),
    "imse": Strategy(
        "IMSE",
        "#CC79A7",
        uses_jax=True,
        min_sensors=ANCHORS + 1,
        plain="Least mean uncertainty",
        described="least integrated mean squared error",
        reference="sacks1989",
    ),
    "mi": Strategy(
        "Mutual information",
        "#56B4E9",
        seeds=None,
        needs=Basis.KERNEL,
        described="greatest mutual information",
        reference="krause2008",
    ),
}


def why_absent(strategy: str, n: int) -> str | None:
    """Why a strategy has no network of n sensors, or None if it has one."""
    least = STRATEGIES[strategy].min_sensors
    return f"not defined for n < {least}: it adds to {least - 1} k-means sites" if n < least else None


def bases_needed(strategy: str, models: Iterable[str]) -> set[Basis]:
    """What must be fitted before a design by this strategy that is to hold these models."""
    learned = Basis.KERNEL if strategy == KERNEL_STRATEGY else None
    return {basis for basis in (*bases_of(models), STRATEGIES[strategy].needs) if basis and basis is not learned}


def place(strategy: str, problem: "Problem", n: int, seed: int) -> "Placement":
    """Run a strategy, and make sure of what every one must deliver: n places that meet the constraints."""
    from sensorsite.design.feasibility import feasible_network

    if reason := why_absent(strategy, n):
        raise SensorsiteError(f"strategy {strategy} is {reason}. Use more sensors or another strategy.")
    feasible_network(problem.places, n)
    placement: Placement = import_module(f"sensorsite.design.strategies.{strategy}").place(problem, n, seed)
    if len(placement.chosen) != n or not problem.places.allows(placement.chosen):
        raise RuntimeError(f"strategy {strategy} broke the constraints")
    return placement
