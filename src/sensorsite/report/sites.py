"""A network's sites as a table, and in a few words."""

from collections.abc import Sequence
from typing import Any

from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import Row
from sensorsite.core.notes import some
from sensorsite.data.gis.towns import nearest_town
from sensorsite.plots.words import StudyLabels
from sensorsite.report.text_table import Link, TextTable, table_of

STREET_MAP = (
    "https://www.openstreetmap.org/?mlat={latitude:.5f}&mlon={longitude:.5f}#map=14/{latitude:.5f}/{longitude:.5f}"
)


def place_columns(rows: Sequence[Row]) -> dict[str, tuple[str, Sequence[Any]]]:
    return {
        "Name": ("l", [row["name"] for row in rows]),
        "Latitude": ("r", [f"{row['latitude']:.5f}" for row in rows]),
        "Longitude": ("r", [f"{row['longitude']:.5f}" for row in rows]),
    }


def _towns(sites: Sequence[Row], labels: StudyLabels) -> list[tuple[str, str]]:
    return [] if labels.synthetic else [nearest_town(site["latitude"], site["longitude"]) for site in sites]


def _titles(sites: Sequence[Row], cells: Cells) -> list[str]:
    return [cells.title(site["site"], site["name"]) for site in sites]


def site_table(sites: Sequence[Row], cells: Cells, labels: StudyLabels, *, brief: bool = False) -> TextTable:
    """Height and land use are those of a site's cell in the files. A `brief` table has no towns and no links."""
    heights = [cells.ground.height_at(site["site"]) for site in sites]
    columns = {
        "Site": ("r", [str(site["site"]) for site in sites]),
        **place_columns(sites),
        "Station": (
            "l",
            [title != site["name"] and title for site, title in zip(sites, _titles(sites, cells), strict=True)],
        ),
        "Nearest town": ("l", [] if brief else [f"{way} of {town}" for town, way in _towns(sites, labels)]),
        "Height (m)": ("r", [height is not None and f"{round(height):,}" for height in heights]),
        "Land use": ("l", [cells.ground.land_use_at(site["site"]) for site in sites]),
        "Status": ("l", ["existing" if site["existing"] else "new" for site in sites if not brief]),
        labels.label("Rating"): ("r", [site["noise"] and f"{site['noise']:g}" for site in sites]),
        "Cost": ("r", [site["cost"] and f"{site['cost']:,.10g}" for site in sites]),
        "Map": ("l", [Link("OpenStreetMap", STREET_MAP.format_map(site)) for site in sites if not brief]),
    }
    return table_of("Sites", columns)


def whereabouts(sites: Sequence[Row], cells: Cells, labels: StudyLabels) -> str:
    """Such as "near Leeds, Hull and 4 more", by the sites' own names if they all have one. It may be empty."""
    if all(titles := _titles(sites, cells)):
        return f"at {some(titles, 3)}"
    towns = dict.fromkeys(town for town, _ in _towns(sites, labels))
    return f"near {some(towns, 3)}" if towns else ""
