"""Which differences between strategies the test period can tell apart, from the rows of tables/differences.csv."""

import math
from collections.abc import Sequence

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.differences import too_short
from sensorsite.evaluate.summary import grouped
from sensorsite.plots.words import StudyLabels, listed
from sensorsite.report.text_table import TextTable, table_of


def interval_columns(rows: Sequence[Row], labels: StudyLabels, heading: str) -> dict[str, tuple[str, list[str]]]:
    """Give the columns of some differences. Those of the intervals are empty where the period is too short."""

    largest = max((abs(row[key] or 0) for row in rows for key in ("difference", "low", "high")), default=0)
    decimals = max(0, 2 - math.floor(math.log10(largest or 1)))

    def signed(value: float) -> str:
        return f"{value:+.{decimals}f}".replace("-", "−") if value else "0"

    def interval(row: Row) -> tuple[str, str]:
        if row["low"] is None or row["low"] == row["high"]:
            return "", ""
        return f"{signed(row['low'])} to {signed(row['high'])}", "yes" if row["told_apart"] else "no"

    return {
        labels.label(heading): ("r", [signed(row["difference"]) for row in rows]),
        "90% interval": ("r", [interval(row)[0] for row in rows]),
        "More than chance": ("l", [interval(row)[1] for row in rows]),
    }


def sentences(rows: Sequence[Row], model: str, strategy: str) -> list[str]:
    """Say at each size which strategies the recommended one can be told from, under one model."""
    if not rows or too_short(rows[0]["days"]):
        return [too_short(row["days"]) for row in rows[:1]]
    found = [
        f"Under the {model} model, the intervals allow for {rows[0]['days']} days of test weather and for the seeds."
    ]
    own = (row for row in rows if (row["model"], row["strategy"]) == (model, strategy))
    for (n,), group in grouped(own, "n").items():
        kinds = dict[str, list[str]]({"errs less than": [], "errs more than": [], "cannot be told from": []})
        for row in group:
            kind = list(kinds)[int(row["difference"] > 0) if row["told_apart"] else 2]
            kinds[kind].append(f"“{STRATEGIES[row['against']].label}”")
        claims = "; it ".join(f"{kind} {listed(names)}" for kind, names in kinds.items() if names)
        found.append(f"With {counted(n, 'sensor')}, “{STRATEGIES[strategy].label}” {claims}.")
    return found


def pairs_table(rows: Sequence[Row], model: str, labels: StudyLabels) -> TextTable:
    """List each pair of strategies once, with the better one first."""
    order = list(STRATEGIES)
    pairs = [
        row
        for row in rows
        if row["model"] == model
        and (row["difference"], order.index(row["strategy"])) < (0, order.index(row["against"]))
    ]
    columns = {
        "n": ("r", [str(row["n"]) for row in pairs]),
        "Strategy": ("l", [STRATEGIES[row["strategy"]].label for row in pairs]),
        "Against": ("l", [STRATEGIES[row["against"]].label for row in pairs]),
    }
    return table_of("Each pair of strategies", columns | interval_columns(pairs, labels, "Difference of RMSE"))
