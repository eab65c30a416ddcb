from pathlib import Path
from typing import Any

from inputs import read_problem

from sensorsite.core.csv_files import write_csv
from sensorsite.evaluate.planning import sensors_needed


def main(
    *, field: Path, siting: Path, covariance: list[Path], reference: Path | None, settings: dict[str, Any], table: Path
) -> None:
    problem = read_problem(field, siting, settings, covariance, reference, "cpu")
    write_csv(table, sensors_needed(problem, settings["model"], settings["largest"], settings.get("target_rmse")))
