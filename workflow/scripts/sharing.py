from pathlib import Path
from typing import Any

from inputs import read_problem

from sensorsite.core.csv_files import write_csv
from sensorsite.data.store import read_field
from sensorsite.evaluate.sharing import sharing_costs
from sensorsite.network.folder import read_network


def main(
    *,
    fields: list[Path],
    sitings: list[Path],
    covariances: list[Path],
    designs: list[Path],
    settings: dict[str, Any],
    table: Path,
) -> None:
    """Each list has a file for each variable."""
    variables = (
        (
            read_problem(field, siting, settings, [covariance], None, "cpu"),
            read_network(design.parent),
            read_field(field, settings["test"]),
        )
        for field, siting, covariance, design in zip(fields, sitings, covariances, designs, strict=True)
    )
    write_csv(table, sharing_costs(variables))
