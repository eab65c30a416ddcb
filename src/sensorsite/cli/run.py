"""`sensorsite run`: Snakemake on the package's own workflow, from any folder."""

from typing import Any


def add_to(commands: Any) -> None:
    """Add the help text alone. The options are Snakemake's, so they reach `runner.launch` unparsed."""
    commands.add_parser(
        "run",
        help="run the workflow; results go to ./results",
        usage="sensorsite run [CONFIG] [--verbose] [snakemake options and targets]",
        description="Run the workflow on CONFIG, or on the synthetic demo. It shows its progress, and with "
        "--verbose Snakemake's whole log. Everything else goes to Snakemake, such as -n, --cores 4, "
        "--config seeds=5 or --profile slurm.",
    )
