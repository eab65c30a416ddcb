from pathlib import Path

from sensorsite.design.feasibility import feasible_network
from sensorsite.design.siting import Siting


def main(*, siting: Path, n: int) -> None:
    feasible_network(Siting.load(siting).places, n)
