"""What people call the columns of their tables."""

import re
import unicodedata
from functools import lru_cache

from sensorsite.data.units import TEMPERATURE_NAMES, temperature_scale

# For each role, its headings as `simplify` leaves them, the least doubtful first.
ROLES: dict[str, tuple[str, ...]] = {
    "latitude": ("latitude", "lat", "latitud", "latitudine", "breitengrad", "breite", "geobreite", "xlat", "y"),
    "longitude": ("longitude", "lon", "lng", "long", "longitud", "longitudine", "langengrad", "laengengrad", "lange",
                  "laenge", "geolaenge", "xlong", "x"),
    "site": ("site", "siteid", "station", "stationid", "stationsid", "stid", "stn", "numersta", "numposte", "numero",
             "sensor", "sensorid", "stationnumber", "stationcode", "estacion", "location", "id", "code"),
    "name": ("name", "stationname", "stationsname", "sitename", "sensorname", "nom", "nomusuel", "nombre", "nome",
             "label"),
    "time": ("time", "datetime", "timestamp", "validtime", "valid", "times", "obstime", "observationtime", "zeit",
             "uhrzeit", "zeitstempel", "messdatum", "dateheure", "heure", "hora", "utc"),
    "date": ("date", "datum", "fecha", "data"),
    "value": ("value", "reading", "observation", "obs", "measurement", "valeur", "wert", "valor"),
    "units": ("units", "unit"),
    "noise": ("noise", "noisestd", "noisesd", "sigma"),
    "cost": ("cost", "costs", "price", "cout", "kosten"),
    "weight": ("weight", "weights", "population", "pop"),
    "year": ("year", "yyyy"),
    "month": ("month", "mo"),
    "day": ("day", "dy"),
    "hour": ("hour", "hr"),
    "minute": ("minute",),
}  # fmt: skip
_KNOWN = {heading: role for role, headings in ROLES.items() for heading in headings}
# Words that may stand beside a heading without changing what it holds: lat_dd, station_longitude, time_utc.
_FILLERS = {
    "latitude": {"deg", "degrees", "dd", "dms", "decimal", "wgs84", "station", "site", "gps", "n", "north", "s"},
    "longitude": {"deg", "degrees", "dd", "dms", "decimal", "wgs84", "station", "site", "gps", "e", "east", "w"},
    "time": {"utc", "gmt", "z", "local", "lst", "iso"},
    "date": {"utc", "gmt", "local"},
}
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def words(heading: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", heading.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain)


def split_units(heading: str) -> tuple[str, str]:
    """A heading's name and units: from `wind (m/s)`, `T [°F]` or `temp_c`."""
    if (match := _BRACKETED.search(heading)) and match.start():
        return heading[: match.start()], match[1].strip()
    match = re.fullmatch(r"(.+?)[\s_/,]*(?:[\s_/]|(?=°))(°?\s?\w+)", heading)
    if match and temperature_scale(match[2]) and "".join(words(match[1])) in (*_TEMPERATURES, "value", "noise"):
        return match[1], match[2]
    return heading, ""


@lru_cache(maxsize=2**14)
def simplify(heading: str) -> str:
    """Without units, case, accents, spaces and punctuation."""
    return "".join(words(split_units(heading)[0]))


_TEMPERATURES = tuple(name.replace("_", "") for name in TEMPERATURE_NAMES)


def temperature_rank(heading: str) -> int | None:
    name = simplify(heading)
    return _TEMPERATURES.index(name) if name in _TEMPERATURES else None


@lru_cache(maxsize=2**14)
def role_of(heading: str) -> tuple[str, int] | None:
    """What a column holds, and how doubtful that reading of its heading is."""
    name = simplify(heading)
    if name in _KNOWN:
        return _KNOWN[name], ROLES[_KNOWN[name]].index(name)
    for role, fillers in _FILLERS.items():
        name = "".join(word for word in words(split_units(heading)[0]) if word not in fillers)
        if name in ROLES[role] and len(name) > 1:
            return role, ROLES[role].index(name) + 1
    return None
