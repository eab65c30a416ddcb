"""The subcommands for a network in the field."""

from typing import Any


def add_to(commands: Any) -> None:
    """Add the subcommands to argparse's subparsers; each sets `action`."""
