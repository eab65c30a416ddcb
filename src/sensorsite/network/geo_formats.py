"""A network's sites for GIS tools and Google Earth."""

import json
import re
from html import escape
from typing import Any

from sensorsite.core.csv_files import SiteRows


def geojson(sites: SiteRows, title: str) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [site["longitude"], site["latitude"]]},
            "properties": {key: site[key] for key in ("site", "name", "existing", "noise", "cost")},
        }
        for site in sites
    ]
    return json.dumps({"type": "FeatureCollection", "name": title, "features": features}, indent=1) + "\n"


def _text(value: Any) -> str:
    """XML has no way to write most control characters."""
    return escape(re.sub(r"[\x00-\x1f]", " ", str(value)))


def kml(sites: SiteRows, title: str) -> str:
    marks = "".join(
        f"<Placemark><name>{_text(site['name'] or 'site ' + str(site['site']))}</name>"
        f"<description>{'existing' if site['existing'] else 'new'} sensor, site {site['site']}</description>"
        f"<Point><coordinates>{site['longitude']:.7f},{site['latitude']:.7f}</coordinates></Point></Placemark>\n"
        for site in sites
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Document><name>{_text(title)}</name>\n{marks}</Document>\n</kml>\n"
    )
