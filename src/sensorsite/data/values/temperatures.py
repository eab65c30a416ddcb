"""Which temperature a variable is, by its name and description: the air's, the dew point or that of something else."""

import re
from enum import Enum
from functools import lru_cache

from sensorsite.core.quantity import TEMPERATURE, quantity_of


class Kind(Enum):
    AIR = "air temperature"
    DEW_POINT = "dew point"
    OTHER = "temperature of something other than the air"
    UNSPECIFIED = "temperature"


# Names in lower case and without punctuation. Those of the air near the ground come with the least doubtful first.
AIR_NAMES = (
    *("t2", "t2m", "2t", "tas", "temperature2m", "tmp2maboveground", "tmp2m", "var2t", "airtemperature", "airtemp"),
    *("tempair", "temperatureair"),
    *(
        "temperature",
        "temperatur",
        "temperatura",
        "temp",
        "tair",
        "tmean",
        "tavg",
        "air",
        "ta",
        "t2d",
        "tsa",
        "tttu",
        "t",
    ),
)
SURE_NAMES = AIR_NAMES[:4]
_EXTREMES = re.compile(r"(t|tas|t2|t2m)(min|max)|m[nx]2t")
_DEW_POINT = re.compile(r"(td|tdew|dpt|dwp[cf]|dewp?|tdps|dp)(2m?)?|d2m|2d|.*(dew(point|pt|temp)|taupunkt).*")
_OTHERS = re.compile(
    r"tsk|skt|tskin|ts|tg|tsfc|tsurf|sst|lst|stl\d|tslb|tsoil?\d*|tv|tw|th2|ptemp.*"
    r"|t(so|ground|grnd|soil|road|surf|skin|water|sea|lake|grass).*|.*surft|lst(day|night).*|theta.*"
)
_OF_OTHERS = re.compile(
    r"skin|soil|ground|\bsea\b|water|lake|snow|\bice\b|road|roof|wall|globe|canopy|veg|leaf|grass|panel|logger|intern"
    r"|wet ?bulb|potential|virtual|apparent|feel|chill|radia|brightness|boden|^(?!.*\bair\b).*(surface|sfc)"
)
_TEMPERATURE = re.compile(r"temp(?![ol]|e\b)|\btmp|\bt[acf]?\b(?= \d)|\bair t[cf]?\b|\bt air\b")
_BESIDE_AIR = re.compile(
    r"\b(temp(eratu\w+)?[cf]?|tmp[cf]?|t[acf]?|air(temp\w*)?|luft\w*|dry|bulb|ambient|out|outside|outdoor|hourly|daily"
    r"|avg|mean|min|max|set|xy|deg|[cfkm]|\d+)\b"
)


def _words(text: str) -> str:
    """In lower case, with a space wherever the case, a digit or punctuation parts two words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _of_something_else(words: str) -> bool:
    return bool(_OF_OTHERS.search(re.sub(r"above ?(the )?(ground|surface)|near surface", "", words)))


@lru_cache(maxsize=2**14)
def kind_of(name: str, description: str = "") -> Kind | None:
    """None for what does not seem to be a temperature. A description that says what it is of overrules the name."""
    words, told = _words(name), ", ".join(map(_words, description.split(", ")))
    plain = words.replace(" ", "")
    told = re.sub(r"\b(from|using|based on)\b[^,]*", "", told)  # what it was worked out from
    if re.match(r"(relative|specific) humidity", told):
        return None
    if _DEW_POINT.fullmatch(plain) or re.search(r"\bdew ?point", told):
        return Kind.DEW_POINT
    if told.partition(",")[0] == "air temperature" or plain in SURE_NAMES:
        return Kind.AIR
    if "temp" in told and _of_something_else(told):
        return Kind.OTHER
    if re.search(r"air temperature|2 m\w* temperature|temp\w* (at|in) 2 m", told):
        return Kind.AIR
    if plain in AIR_NAMES or _EXTREMES.fullmatch(plain) or name == "tg":  # E-OBS's daily mean; a model's TG is ground
        return Kind.AIR
    if re.fullmatch(r"t([5-9]|[1-9]\d+)", plain):  # a depth in the soil as likely as a height
        return Kind.UNSPECIFIED
    if _OTHERS.fullmatch(plain):
        return Kind.OTHER
    if not _TEMPERATURE.search(words):
        return Kind.UNSPECIFIED if "temperature" in told else None
    if _of_something_else(words):
        return Kind.OTHER
    return Kind.UNSPECIFIED if _BESIDE_AIR.sub("", words).strip() else Kind.AIR


def is_extreme(description: str) -> bool:
    """Tell whether a description's cell methods make it a maximum or a minimum in time."""
    return bool(re.search(r"\btime: ?(max|min)imum", description))


def obvious_air(described: dict[str, str]) -> str | None:
    """Of some names with their descriptions, the one that plainly is the air's temperature, and not its extreme."""
    airs = [name for name, told in described.items() if kind_of(name, told) is Kind.AIR and not is_extreme(told)]
    plain = {name: _words(name).replace(" ", "") for name in airs}
    if known := [name for name in plain if plain[name] in AIR_NAMES[:-1]]:
        return min(known, key=lambda name: AIR_NAMES.index(plain[name]))
    usual = [name for name in plain if not re.search(r"min|max|^m[nx]2t", plain[name])]
    bare = [name for name in usual if plain[name] == "t"]  # the most doubtful of all
    usual = [name for name in usual if name not in bare] if len(usual) == len(bare) + 1 else bare
    return usual[0] if len(usual) == 1 else None


def is_something_else(name: str) -> bool:
    """Whether a name is that of another thing that stations measure."""
    return bool(
        re.search(r"\b(rh|relh|ws|wd|p|slp|mslp)\b|humid|wind|gust|press|rain|precip|radi|volt|batt", _words(name))
    )


def units_in_name(name: str) -> str:
    """The units that names such as `tmpf`, `AirTC_Avg` and `wind_mph` state, or ""."""
    if ending := re.search(r"(?i)[_ ](mph|kts?|knots|kmh|kph|hpa|kpa|mb|mbar)$", name):
        return ending[1].lower()
    match = re.match(r"(?:(?:air)?(?:temp|tmp)|air ?t|dwp) ?([cf])\b", _words(name))
    return f"°{match[1].upper()}" if match else ""


def is_air_temperature(variable: str, units: str) -> bool:
    """For a field or a design. `value` is what a table with a column for each station gives."""
    return quantity_of(units) is TEMPERATURE and (variable.lower() == "value" or kind_of(variable) is Kind.AIR)
