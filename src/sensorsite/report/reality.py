"""What the report and the terminal say of reality: the promise, what it rests on, and the real stations."""

from collections.abc import Sequence

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.models.simulator_error import Evidence, SimulatorError
from sensorsite.network.record import DesignRecord, RecordsSummary
from sensorsite.plots.words import SYNTHETIC, StudyLabels, number, percent
from sensorsite.report.text_table import TextTable

SUPPLY = (
    "add the key observations (the records of three or more real stations) or simulation_error (the simulation's known "
    "RMSE) to the study"
)


def _rests_on(error: SimulatorError, labels: StudyLabels) -> str:
    lasting, varying = (labels.amount(number(size, 2)) for size in (error.lasting, error.varying))
    sizes = f"{lasting} that lasts and {varying} that varies"
    basis = "a comparison in only one region" if error.worth < SimulatorError.worth else "only five comparisons"
    return {
        Evidence.MEASURED: "The field itself was measured, so no simulator error is added.",
        Evidence.OBSERVATIONS: f"It rests on the records of {counted(error.stations, 'station')}, and on how well "
        f"each is mapped from the others. Between places the simulator's error is about {sizes}.",
        Evidence.STATED: f"It rests on the error stated in the config: between places, {sizes}.",
        Evidence.DEFAULT: f"It rests on a default error for {labels.plain_variable} ({sizes}), taken from {basis} of "
        f"other simulations with stations. For this one's own, {SUPPLY}.",
    }[error.evidence]


def _records_in_words(records: RecordsSummary) -> str:
    span = f"{records.first[:10]} to {records.last[:10]}"
    return f"{counted(records.readings, 'real reading')} at {counted(records.cells, 'place')}, from {span}"


def promise_sentences(record: DesignRecord, labels: StudyLabels) -> str:
    """State a design's `expected_real_rmse` with what it rests on, or else what to supply to get one."""
    error = record.simulator_error
    if error is None or record.expected_real_rmse is None:
        if error is not None and error.evidence is Evidence.UNKNOWN:
            why = (
                "Only air temperature, relative humidity and wind speed have a default for the simulator's error. "
                f"For {labels.variable}, {SUPPLY}."
            )
        else:
            why = "That needs the default list of models, and some cell without a sensor."
        return f"The error at real stations is not known, and every figure here is a lower limit of it. {why}"
    low, best, high = (number(value, 2) for value in record.expected_real_rmse)
    text = (
        "The typical error is the root mean square error (RMSE). Real stations in cells without a sensor should find "
        f"an RMSE of about {labels.amount(best)} (80% range: {low} to {labels.amount(high)}). "
        f"{_rests_on(error, labels)}"
    )
    if record.records:
        text += f" The map has learned from {_records_in_words(record.records)}, and errs less at those places."
    if error.evidence is Evidence.MEASURED:
        return text
    lower = record.expected_real_rmse.best >= (record.expected_unseen_rmse or 0)
    return f"{text} The other errors here take the simulation for the truth{', so they are lower limits' * lower}."


def learning_sentences(before: DesignRecord, after: DesignRecord) -> str:
    """Say what a design knows after `learn`, and how its promise has changed."""
    assert after.records is not None
    labels = StudyLabels.of(after)
    stamp = f" ({SYNTHETIC})" * labels.synthetic
    text = f"The map of {labels.plain_variable}{stamp} has learned from {_records_in_words(after.records)}."
    now, then = (
        one and labels.amount(number(one.best, 2)) for one in (after.expected_real_rmse, before.expected_real_rmse)
    )
    if now:
        text += f"\nIts typical error at places without a sensor should be {now}"
        text += f"; without these readings, {then} was expected." if then else "."
    return text


def size_sentence(rows: Sequence[Row], labels: StudyLabels) -> str:
    """How many sensors reach the target in reality, from the rows of `planning.sensors_needed`."""
    real = [row for row in rows if row.get("real_rmse") is not None]
    if not real:
        return ""
    target, floor = real[0]["target_rmse"], real[0]["real_rmse_floor"]

    def at(row: Row) -> str:
        return f"{labels.amount(row['real_rmse'])} with {counted(row['n'], 'sensor')}"

    limit = f"{labels.amount(floor)}, the error that each place has to itself and that no sensor elsewhere can see"
    if target is None:
        span = at(real[0]) if len(real) == 1 else f"{at(real[0])} and {at(real[-1])}"
        return f"At real stations, expect {span}." + (f" No network gets below about {limit}." if floor else "")
    goal = f"the target RMSE of {labels.amount(f'{target:g}')}"
    if target < floor:
        return f"No network can reach {goal} in reality: it lies below {limit}."
    if enough := next((row for row in real if row["reaches_target_in_reality"]), None):
        return f"At real stations, the smallest network expected to reach {goal} gives {at(enough)}."
    best = min(real, key=lambda row: row["real_rmse"])
    return f"At real stations, none of the sizes tried is expected to reach {goal}. The best gives {at(best)}."


def _pooled(rows: Sequence[Row], column: str, count: str, power: int = 1) -> float:
    counting = [row for row in rows if row[count]]
    total = sum(row[count] * row[column] ** power for row in counting)
    return float((total / sum(row[count] for row in counting)) ** (1 / power))


def stations_sentences(rows: Sequence[Row], labels: StudyLabels) -> str:
    """From the rows of `verification.against_stations`."""
    if not any(row["readings"] for row in rows):
        return "No station has a reading of the training or the test period. Check the readings' time zone."
    bias, rmse = _pooled(rows, "simulation_bias", "readings"), _pooled(rows, "simulation_rmse", "readings", 2)
    text = (
        f"Over the training and test periods, the input field minus the readings is {labels.amount(bias)} on average, "
        f"with an RMSE of {labels.amount(rmse)}."
    )
    if not any(row["test_readings"] for row in rows):
        return f"{text} No two stations have readings of the test period, so the map could not be tried on them."
    return (
        f"{text} Each station was then mapped in the test period from the others' real readings, by the "
        f"{rows[0]['model']} model. That map's RMSE is {labels.amount(_pooled(rows, 'loo_rmse', 'test_readings', 2))}, "
        f"and its 90% intervals hold {percent(_pooled(rows, 'loo_coverage_90', 'test_readings'))} of the readings. "
        "This tries the map from these stations, and not from the recommended sites. It knows each station's records "
        "of other times."
    )


def stations_table(rows: Sequence[Row], labels: StudyLabels) -> TextTable:
    errors = {"simulation_bias": "Simulation: bias", "simulation_rmse": "Simulation: RMSE", "loo_rmse": "Map: RMSE"}
    columns = ["Station", "Site", "Readings", *map(labels.label, errors.values()), "Map: inside the 90% interval"]
    body = [
        [row["name"], str(row["site"]), f"{row['readings']:,}"]
        + [number(row[key]) for key in errors]
        + [percent(row["loo_coverage_90"])]
        for row in rows
    ]
    return TextTable("Real stations", columns, "lrrrrrr", body)
