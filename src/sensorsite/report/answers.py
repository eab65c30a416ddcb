"""The recommended network and the planner's questions, as tables and as sentences computed from the numbers."""

from collections.abc import Sequence
from typing import Any

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.design.registry import STRATEGIES
from sensorsite.evaluate.summary import grouped
from sensorsite.models.registry import MODELS, model_for_real_readings
from sensorsite.network.record import DesignRecord
from sensorsite.plots.words import StudyLabels, listed, number, percent
from sensorsite.report.sites import place_columns
from sensorsite.report.text_table import TextTable, table_of

WORSE_THAN_EXPECTED = 1.3
LEAST_COVERAGE = 0.8
TIE = 0.05
"""A model leads another only by more than this share of its RMSE."""


def _change(row: Row) -> str:
    """In percent of the intact network's RMSE."""
    intact = row["rmse"] - row["rmse_increase"]
    return f"{row['rmse_increase'] / intact:+.1%}" if intact > 0 else ""


def _costs(rows: Sequence[Row], labels: StudyLabels, prefix: str = "") -> dict[str, tuple[str, Sequence[Any]]]:
    return {
        labels.label(f"{prefix}RMSE"): ("r", [number(row["rmse"]) for row in rows]),
        f"{prefix}Change".capitalize(): ("r", [_change(row) for row in rows]),
    }


def _test_rmse(row: Row) -> float:
    return float(row["rmse"] if row["weighted_rmse"] is None else row["weighted_rmse"])


def tested(record: DesignRecord, metrics: Sequence[Row]) -> dict[str, Row]:
    """A design's rows of `metrics` by model. `test_rmse` is weighted if its expected RMSE is."""
    return {
        row["model"]: row | {"test_rmse": _test_rmse(row)}
        for row in metrics
        if all(row[key] == getattr(record, key) for key in ("strategy", "n", "seed"))
    }


def zones_sentence(fitted: int, moves: int) -> str:
    """What the zones rest on: how many of the `moves` that the estimate allows were also `fitted`."""
    text = "A place is in a zone only if both the planner's estimate and a new fit of the model allow it."
    if fitted == moves:
        return text
    return (
        f"{text} The model was fitted at {fitted:,} of {moves:,} places; each other place is taken to "
        "cost as much more than its estimate as the worst like it did."
    )


def accuracy_table(record: DesignRecord, metrics: Sequence[Row], labels: StudyLabels) -> TextTable:
    rows = sorted(tested(record, metrics).values(), key=lambda row: row["model"] != record.best_model)
    rmse = "RMSE" if rows[0]["weighted_rmse"] is None else "weighted RMSE"
    columns = {
        "Mapped with": ("l", [MODELS[row["model"]].label for row in rows]),
        labels.label(f"Expected {rmse}"): ("r", [number(record.expected_rmse[row["model"]]) for row in rows]),
        labels.label(f"Test {rmse}"): ("r", [number(row["test_rmse"]) for row in rows]),
        "Inside the 90% interval": ("r", [percent(row["coverage_90"]) for row in rows]),
        f"Errors over {labels.extreme}": ("r", [percent(row["extreme_fraction"]) for row in rows]),
    }
    return table_of("Accuracy", columns)


def loss_table(rows: Sequence[Row], labels: StudyLabels) -> TextTable:
    lost = {"Site lost": ("r", [str(row["site"]) for row in rows])}
    return table_of("Sensor loss", lost | place_columns(rows) | _costs(rows, labels))


def alternatives_table(rows: Sequence[Row], labels: StudyLabels) -> TextTable:
    moves = {
        "Site": ("r", [str(row["site"]) for row in rows]),
        "Moved to": ("r", [str(row["alternative"]) for row in rows]),
        **place_columns(rows),
        "Distance (km)": ("r", [number(row["distance_km"]) for row in rows]),
    }
    return table_of("Alternatives", moves | _costs(rows, labels))


def removal_table(rows: Sequence[Row], labels: StudyLabels) -> TextTable:
    choices = [group[0] for group in grouped(rows, "rank").values()]
    columns: dict[str, tuple[str, Sequence[Any]]] = {
        "Rank": ("r", [str(row["rank"]) for row in choices]),
        "Sites given up": ("l", [", ".join(row["sites"].split()) for row in choices]),
        "Names": ("l", [row["names"] for row in choices]),
        "Bound lost (nats)": ("r", [number(row["bound_loss"]) for row in choices]),
    }
    for (model,), group in grouped(rows, "model").items():
        columns |= _costs(group, labels, f"{MODELS[model].label}: ")
    return table_of("Removal", columns)


def sensors_needed_sentence(rows: Sequence[Row], labels: StudyLabels) -> str:
    if not rows:
        return "The region and the constraints leave no other size to try."
    first, last, target = rows[0], rows[-1], rows[0]["target_rmse"]

    def at(row: Row) -> str:
        return f"{labels.amount(row['expected_rmse'])} with {counted(row['n'], 'sensor')}"

    if target is None:
        span = at(first) if first is last else f"{at(first)} and {at(last)}"
        advice = "Set target_rmse in the config to find the least size that reaches it."
        return f"On the input field, the expected RMSE is {span}. {advice}"
    goal = f"the target RMSE of {labels.amount(f'{target:g}')}"
    if enough := next((row for row in rows if row["reaches_target"]), None):
        return f"On the input field, the smallest network expected to reach {goal} gives {at(enough)}."
    best = min(rows, key=lambda row: row["expected_rmse"])
    tried = f"No network of up to {counted(last['n'], 'sensor')}"
    return f"{tried} is expected to reach {goal} on the input field. The best gives {at(best)}."


def trust_sentence(rows: Sequence[Row], labels: StudyLabels) -> str:
    """Which model to trust when, from the rows of `WhatIf.wrong_simulator`."""
    if not rows:
        return ""
    real = model_for_real_readings(row["model"] for row in rows)
    advice = f" Map real readings with the {real} model, whose intervals allow for the simulator's error."
    return _ranking(rows, labels) + (advice if real else "")


def _ranking(rows: Sequence[Row], labels: StudyLabels) -> str:
    cases = {key: {row["model"]: row["rmse"] for row in group} for key, group in grouped(rows, "error", "size").items()}
    right = cases.pop(("none", 0))
    best, *others = sorted(right, key=right.__getitem__)
    largest = labels.amount(f"{max(size for _, size in cases):.3g}")
    if not others:
        return (
            f"The {best} model's RMSE is {labels.amount(right[best])} if the simulation is right, and up to "
            f"{labels.amount(max(case[best] for case in cases.values()))} if it is off by {largest}. Put more "
            "models in the config to see which to trust when."
        )
    other = min(others, key=lambda model: sum(case[model] for case in cases.values()))
    overtaken = dict[str, float]()
    for (kind, size), case in sorted(cases.items(), key=lambda item: item[0][1]):
        if case[other] < (1 - TIE) * case[best]:
            overtaken.setdefault(kind, size)
    text = (
        f"If the simulation is right, trust the {best} model: its RMSE is {labels.amount(right[best])}, against "
        f"{labels.amount(right[other])} for the {other} model."
    )
    if not overtaken:
        return f"{text} It stays ahead under every simulator error tried, up to {largest}, or within {TIE:.0%}."
    limits = listed([f"at {labels.amount(f'{size:.3g}')} of {kind} error" for kind, size in overtaken.items()])
    rest = len({kind for kind, _ in cases}) > len(overtaken)
    lead = max(1 - case[other] / case[best] for case in cases.values() if case[other] < case[best])
    text += f" If it is wrong, the {other} model first does better {limits}; its lead is {percent(lead)} at most."
    return text + (f" Under the other kinds of error the {best} model stays ahead up to {largest}." if rest else "")


def forecast_warnings(record: DesignRecord, metrics: Sequence[Row], labels: StudyLabels) -> list[str]:
    """Where the test period belies what the training period promised of a design under its best model."""
    model, warnings = record.best_model, []
    test, expected = tested(record, metrics)[model], record.expected_rmse[model]
    if test["test_rmse"] > WORSE_THAN_EXPECTED * expected:
        warnings.append(
            f"The recommended network's RMSE on the test period, {labels.amount(test['test_rmse'])}, is well above "
            f"the {labels.amount(expected)} expected. The training period may lack some of the test period's weather: "
            "plan with the larger figure, and train on a longer or more varied period if there is one."
        )
    if test["coverage_90"] < LEAST_COVERAGE:
        warnings.append(
            f"The recommended network's 90% intervals hold only {percent(test['coverage_90'])} of the test values, so "
            "its maps are less certain than they say."
        )
    return warnings


def convergence_warnings(metrics: Sequence[Row]) -> list[str]:
    failed = grouped((row for row in metrics if row["converged"] is False), "variant", "strategy", "n")
    warnings = []
    for (variant, strategy, n), rows in failed.items():
        seeds = [str(seed) for seed in sorted({row["seed"] for row in rows})]
        where = f" in experiments/{variant}" if variant else ""
        warnings.append(
            f"{STRATEGIES[strategy].label} with {counted(n, 'sensor')}{where} "
            f"had not converged (seed{'s' * (len(seeds) > 1)} {listed(seeds)}). Raise max_steps to let it finish."
        )
    return warnings
