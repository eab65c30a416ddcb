"""The `sensorsite` command, with one module for each subcommand."""

from sensorsite.cli.entry import main

__all__ = ["main"]
