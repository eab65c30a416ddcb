from pathlib import Path
from typing import Any

from results import Results, read_rows, save_figures

from sensorsite.plots.curves import sensors_needed_curve, wrong_simulator_curves


def main(
    *, field: Path, sensors_needed: Path, wrong_simulator: Path, settings: dict[str, Any], figures: list[Path]
) -> None:
    labels = Results(field, settings).labels
    drawn = {
        "sensors_needed": sensors_needed_curve(read_rows(sensors_needed), labels),
        "wrong_simulator": wrong_simulator_curves(read_rows(wrong_simulator), labels),
    }
    save_figures(drawn.items(), figures)
