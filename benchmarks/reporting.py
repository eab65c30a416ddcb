"""What the accuracy benchmarks print: Markdown tables, and the targets that are missed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Target:
    what: str
    value: float
    low: float = -np.inf
    high: float = np.inf

    @property
    def met(self) -> bool:
        return self.low <= self.value <= self.high


def table(rows: list[dict[str, Any]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0])]
    lines += [[f"{value:.3f}" if isinstance(value, float) else str(value) for value in row.values()] for row in rows]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n", flush=True)


def verdict(targets: Sequence[Target]) -> int:
    """Name the targets that are missed, and return the exit status."""
    missed = [f"{target.what} is {target.value:.3f}" for target in targets if not target.met]
    print(f"Missed: {'; '.join(missed)}." if missed else f"All {len(targets)} targets met.")
    return 1 if missed else 0


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))
