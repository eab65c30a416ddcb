"""What people call the columns of their tables."""

import re
import unicodedata
from functools import lru_cache

from sensorsite.data.tables.zones import split_zone
from sensorsite.data.values.scales import thermometer
from sensorsite.data.values.temperatures import kind_of

# For each role, its headings as `simplify` leaves them, the least doubtful first.
ROLES: dict[str, tuple[str, ...]] = {
    "latitude": ("latitude", "lat", "latitud", "latitudine", "breitengrad", "breite", "geobreite",
                 "geogrbreite", "xlat", "y"),
    "longitude": ("longitude", "lon", "lng", "long", "longitud", "longitudine", "langengrad", "laengengrad", "lange",
                  "laenge", "geolaenge", "geogrlaenge", "xlong", "x"),
    "site": ("site", "siteid", "sitenumber", "station", "stationid", "stationsid", "stid", "stn", "numersta",
             "numposte", "numero", "sensor", "sensorid", "stationnumber", "stationcode", "stationsnummer", "estacion",
             "location", "id", "code", "stnid", "locationid", "stationabbr", "observationstation"),
    "name": ("name", "stationname", "stationsname", "stationsnamn", "sitename", "sensorname", "nom", "nomusuel",
             "nombre", "nome", "label"),
    "time": ("time", "datetime", "timestamp", "validtime", "valid", "times", "obstime", "observationtime", "zeit",
             "uhrzeit", "zeitstempel", "datumzeit", "messdatum", "dateheure", "heure", "hora", "tijd", "tid", "obtime",
             "yyyymmddhh", "aaaammjjhh", "yyyymmddhhmm", "utc", "dateandtime", "referencetimestamp", "timestampstart",
             "startdatetime", "timestampend", "enddatetime", "obendtime"),
    "date": ("date", "datum", "fecha", "yyyymmdd", "aaaammjj", "data"),
    "zone": ("timezone", "tz", "utcoffset", "gmtoffset", "timeoffset", "tzoffset", "timezoneoffset", "tzcd", "zeitzone",
             "offset", "zone"),
    "value": ("value", "reading", "observation", "obs", "measurement", "valeur", "wert", "valor"),
    "parameter": ("parameter", "variable", "element", "param", "parametername", "variablename"),
    "units": ("units", "unit"),
    "noise": ("noise", "noisestd", "noisesd", "sigma", "rating"),
    "cost": ("cost", "costs", "price", "cout", "kosten"),
    "weight": ("weight", "weights", "population", "pop"),
    "year": ("year", "yyyy"),
    "month": ("month", "mo"),
    "day": ("day", "dy"),
    "day_of_year": ("dayofyear", "doy", "julianday", "jday", "yearday"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute",),
}  # fmt: skip
TIME_ROLES = ("time", "date", "year", "month", "day", "day_of_year", "hour", "minute")
ELEVATIONS = tuple(
    name + units for name in ("elevation", "elev", "altitude", "alt", "stationshoehe") for units in ("", "m", "ft")
)
_KNOWN = {heading: role for role, headings in ROLES.items() for heading in headings}
# Words that may stand beside a heading without changing what it holds: lat_dd, station_longitude. So may a time zone.
_FILLERS = {
    "latitude": {"deg", "degrees", "dd", "dms", "decimal", "wgs84", "station", "site", "gps", "n", "north", "s"},
    "longitude": {"deg", "degrees", "dd", "dms", "decimal", "wgs84", "station", "site", "gps", "e", "east", "w"},
    "time": {"iso", "timezone"},
    "zone": {"h", "hours", "min", "minutes", "s", "sec", "seconds"},
    "date": set(),
    "hour": set(),
}
_BRACKETED = re.compile(r"\s*[(\[（［【]([^()\[\]（）]*)[)\]）］】]\s*$")


def words(heading: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", heading.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain)


def split_units(heading: str) -> tuple[str, str]:
    """A heading's name and units: from `wind (m/s)`, `T [°F]` or `temp_c`."""
    if (match := _BRACKETED.search(heading)) and match.start():
        name, inside = heading[: match.start()].rstrip(" ,"), match[1].strip()
        # In `Temp (soil)`, `Temp (2m)` and a logger's `Temp(1)`, the brackets are part of the name.
        scale = re.search(r"(?i)°|deg|diff|tenth|celsius|kelvin|fahrenheit|\b[cfk]\b", inside) or thermometer(inside)
        return (heading, "") if kind_of(name) and not scale and not role_of(name) else (name, inside)
    match = re.fullmatch(r"(.+?)[\s_/,]*(?:[\s_/]|(?=[°℃℉]))((?:°|deg[ _]?)?\s?[\w℃℉]+)", heading)
    if not (match and thermometer(match[2])):
        return heading, ""
    plain = "°" in match[2] or kind_of(match[1]) or "".join(words(match[1])) in ("value", "noise")
    return (match[1], match[2]) if plain else (heading, "")  # "Park C" is a name


@lru_cache(maxsize=2**14)
def simplify(heading: str) -> str:
    """Without units, case, accents, spaces and punctuation."""
    return "".join(words(split_units(heading)[0]))


@lru_cache(maxsize=2**14)
def role_of(heading: str) -> tuple[str, int] | None:
    """What a column holds, and how doubtful that reading of its heading is."""
    name = simplify(heading)
    if name in _KNOWN:
        return _KNOWN[name], ROLES[_KNOWN[name]].index(name)
    for role, fillers in _FILLERS.items():
        bare = (
            split_units(heading)[0]
            if role in ("latitude", "longitude", "zone")
            else split_units(split_zone(heading)[0])[0]
        )
        name = "".join(word for word in words(bare) if word not in fillers)
        if name in ROLES[role] and len(name) > 1:
            return role, ROLES[role].index(name) + 1
    return None
