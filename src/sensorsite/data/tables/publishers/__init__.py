"""The layouts of loggers and public archives. Each is one module here and one entry in `LAYOUTS`.

A module has `read(source, text, options, notes)`, which gives None for text that is not its own. Otherwise it gives a
table that says in its headings what the publisher's documents say of it: the units, and the times' zone.
"""

from collections.abc import Mapping
from typing import Any

from sensorsite.core.notes import Notes
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.publishers import documented, ghcn, hobo, isd, lcd, toa5
from sensorsite.data.tables.table import Table

LAYOUTS = (toa5, hobo, documented, isd, lcd, ghcn)


def read_text(source: str, text: str, options: Mapping[str, Any], notes: Notes) -> Table:
    """Read a table in the first layout that knows its text, unless the user states its layout, or else as any table."""
    layouts = () if options.keys() & {"heading_rows", "skip_rows", "delimiter"} else LAYOUTS
    known = (layout.read(source, text, options, notes) for layout in layouts)
    return next(filter(None, known), None) or parse_table(source, text, options, notes)
