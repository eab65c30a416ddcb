"""The size of a report.html, and how soon its planner answers a drag in headless Chromium: `planner.py REPORT`.

A time runs from the pointer's event until the new figure and map have been painted.
"""

import json
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import opened

SENSORS, STEPS = 5, 6
TIMER = """
window.answers = [];
addEventListener("pointermove", ({ timeStamp }) => requestAnimationFrame(() => requestAnimationFrame(
    () => setTimeout(() => answers.push(performance.now() - timeStamp)))), true);
"""


def main(report: Path) -> dict[str, float]:
    with opened(report, policy=True) as page:
        page.wait_for_maps()
        page.scroll_to("#your-map")
        page.evaluate(TIMER)
        figures = set()
        # The first sensors of the network are the dearest to pick up, since each changes places with all later ones.
        for sensor in range(min(SENSORS, len(page.each("#your-map .marker")))):
            x, y = page.centre("#your-map .marker", sensor)
            page.pointer(0, x, y)
            for step in range(1, STEPS + 1):
                page.evaluate("window.before = answers.length")
                page.pointer(1, x + 6 * step, y)
                page.wait_until("answers.length > before")
                figures |= set(page.each("#your-rmse", "e.value"))
            page.pointer(2, x + 6 * STEPS, y)
        assert len(figures) > 1, "the drags changed nothing"
        answers, began = page.evaluate("answers"), time.perf_counter()
        page.click("#suggest")
        page.wait_until("!document.getElementById('suggest').disabled")
        found = {"median_ms": statistics.median(answers), "slowest_ms": max(answers)}
        return found | {"suggest_seconds": time.perf_counter() - began, "megabytes": report.stat().st_size * 1e-6}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]))))
