"""What each kind of job costs, as `make bench` measures it, and so asks of a cluster. Standard library only."""

import math
from typing import NamedTuple

MARGIN = 3.0
"""A job asks for this many times its cost: another machine may be slower, and a field may have gaps."""
START_MINUTES = 2
"""An allocation starts Snakemake twice and imports the libraries, perhaps from a slow file system."""
LONGEST_PACK_MINUTES = 45
PACKS = {"": 40, "_8": 8}
"""How many designs may share an allocation, by the ending of the group's name. The profile gives these to Snakemake."""


class Cost(NamedTuple):
    """Seconds on a small field, and further seconds for each million values at up to 50 sensors."""

    seconds: float
    per_million: float = 0.0
    follows_sensors: bool = False

    def minutes(self, values: float, sensors: int) -> float:
        crowd = max(1.0, sensors / 50) if self.follows_sensors else 1.0
        return MARGIN * (self.seconds * crowd**2 + self.per_million * values * 1e-6 * crowd) / 60


COSTS = {
    "check": Cost(2),
    "demo": Cost(10),
    "download": Cost(1200),
    "preprocess": Cost(60, 0.2),
    "siting": Cost(20, 0.05),
    "covariance": Cost(10, 1.0),
    "reality": Cost(30, 0.1),
    "design": Cost(25, 3.0, follows_sensors=True),
    "design_without_jax": Cost(5, 0.6, follows_sensors=True),
    "design_bayesnewton": Cost(2400, 20.0),
    "evaluate": Cost(3, 0.5, follows_sensors=True),
    "sensors_needed": Cost(20, 3.0, follows_sensors=True),
    "planner": Cost(60, 2.0, follows_sensors=True),
    "sharing": Cost(10, 2.0, follows_sensors=True),
    "previous": Cost(60, 2.0, follows_sensors=True),
    "what_if": Cost(20, 3.0, follows_sensors=True),
    "removal": Cost(120, 10.0, follows_sensors=True),
    "figures": Cost(30, 0.2),
}
SLOW_FITS = 15.0
"""How much longer a fit takes with a kernel that is a network, or a likelihood that is not Gaussian."""
READING_SECONDS_PER_GB = 10.0


class Pack(NamedTuple):
    """A group of jobs in one allocation. They run in `turns`, whose times Snakemake adds up."""

    ending: str
    turns: int


def pack_for(minutes: float, members: int, side_by_side: int, limit: int | None) -> Pack | None:
    """Find the largest pack that leaves room under the partition's `limit`. Each design has `members` jobs in it."""
    room = min(LONGEST_PACK_MINUTES, 0.7 * (limit or math.inf))
    packs = (Pack(ending, members * math.ceil(size / side_by_side)) for ending, size in PACKS.items())
    return next((pack for pack in packs if pack.turns * math.ceil(minutes) <= room), None)


def runtime(minutes: float, attempt: int, pack: Pack | None, limit: int | None) -> int:
    """Give the whole minutes to ask for. They double with each attempt, but keep the allocation within `limit`."""
    wanted = (math.ceil(minutes) + (0 if pack else START_MINUTES)) * 2 ** (attempt - 1)
    return int(wanted if limit is None else min(wanted, limit // (pack.turns if pack else 1)))
