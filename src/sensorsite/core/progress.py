"""How far a long step has come: a bar on a terminal, and elsewhere a few plain lines. A short step shows nothing."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")
BAR_AFTER_S, LINE_EVERY_S = 2.0, 20.0


def time_left(seconds: float) -> str:
    """In the coarse words that a forecast deserves."""
    if seconds < 90:
        return f"about {max(5, 5 * round(seconds / 5))} s left"
    return f"about {round(seconds / 60)} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"


def bars(stream: Any, *, transient: bool) -> Any:
    """Rich's display, for tasks that have the field `left`."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[left]}"),
    )
    console = Console(file=stream, markup=False, highlight=False)
    return Progress(*columns, console=console, transient=transient, redirect_stdout=False, refresh_per_second=4)


def tracked(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """The items, with their progress shown on standard error. Plain lines come at most for each quarter."""
    started, display, quarter = time.monotonic(), None, 0
    said, on_terminal = started, sys.stderr is not None and sys.stderr.isatty()
    try:
        for done, item in enumerate(items, 1):
            yield item
            now = time.monotonic()
            left = time_left((now - started) * (total - done) / done)
            if on_terminal and display is None and now - started > BAR_AFTER_S:
                display = bars(sys.stderr, transient=True)
                display.add_task(label, total=total, left=left)
                display.start()
            if display is not None:
                display.update(display.task_ids[0], completed=done, left=left)
            elif not on_terminal and now - said > LINE_EVERY_S and quarter < 4 * done // total < 4:
                said, quarter = now, 4 * done // total
                print(f"sensorsite: {label}: {done:,} of {total:,}, {left}", file=sys.stderr, flush=True)
    finally:
        if display is not None:
            display.stop()
