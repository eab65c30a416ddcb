"""How values in one unit convert to another, by the units' definitions. Pint holds the definitions."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sensorsite.core.quantity import QUANTITIES, TEMPERATURE, Quantity, quantity_of


class Scale(NamedTuple):
    """A value converts to (value − `zero`) / `degree`."""

    zero: float = 0.0
    degree: float = 1.0

    def convert(self, values: Any) -> Any:
        return (values - self.zero) / self.degree


KELVIN, FAHRENHEIT = Scale(273.15), Scale(32.0, 1.8)
_TO_CELSIUS = {"°C": Scale(), "K": KELVIN, "°F": FAHRENHEIT}
"""Nearly every study needs no other conversion, and these spare it the third of a second that Pint takes to load."""
_THERMOMETERS = {"c": "°C", "celsius": "°C", "centigrade": "°C", "k": "K", "kelvin": "K", "f": "°F", "fahrenheit": "°F"}
_WEATHER_USAGE = {"mb": "millibar", "kts": "knot", "kph": "km/h", "kmh": "km/h", "pct": "percent", "fraction": "1"}
_WEATHER_USAGE |= {
    "%rh": "percent",
    "% rh": "percent",
    "us_survey_foot": "survey_foot",
    "us_survey_feet": "survey_foot",
}
_WEATHER_USAGE |= {"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "millibars": "millibar", "mp/h": "mph"}
"""What weather records mean by words that a units library lacks, or defines otherwise: its mb is a millibarn."""
_FACTOR = re.compile(r"(?:(?P<tenths>tenths?(?: of)?(?: a)?|1/10) |(?P<number>\d+\.?\d*(?:e[+-]?\d+)?)[ *]*(?=[^\d.]))")


def thermometer(units: str) -> str | None:
    """°C, K or °F for the ways that people write them. To a units library, C is a coulomb and F a farad."""
    text = unicodedata.normalize("NFKC", units.replace("º", "°").replace("˚", "°")).lower()
    return _THERMOMETERS.get(re.sub(r"degrees?|deg|grad(?:en|os)?(?= )|[°*_.\s]|^o(?=[cf]$)|(?<=kelvin)s", "", text))


def _without_factor(units: str) -> tuple[float, str]:
    """The two parts of scaled units such as `0.1 degC`, with the second in Pint's spelling."""
    text, factor = unicodedata.normalize("NFKC", units.replace("º", "°")).replace("−", "-").strip(), 1.0
    if (match := _FACTOR.match(text.lower())) and float(match["number"] or 1):
        factor, text = float(match["number"] or 0.1), text[match.end() :]
    # People write both degC*10 and degC/10 for tenths. No one measures in tens of degrees.
    if (match := re.fullmatch(r"(.+?)\s*[*x×/]\s*(10+)", text)) and thermometer(match[1]):
        factor, text = 1 / int(match[2]), match[1]
    text = thermometer(text) or _WEATHER_USAGE.get(text.lower(), text)
    return factor, re.sub(r"(?<=[A-Za-z])(?:\^|\*\*)?(-?\d)\b", r"**\1", text)  # CF writes m s-1


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("ppb = 1e-9")
    return registry


def _is_unit(text: str) -> bool:
    import pint

    try:
        _registry().parse_units(text)
    except pint.PintError:
        return False
    return True


def _defined(units: str, to: str) -> Scale | None:
    if not all(re.fullmatch(r"1|(?:[^\W\d]|[°% /.]|\*\*-?\d(?!\s*\*\*)|(?<=H)2){1,60}", text) for text in (units, to)):
        return None  # Pint would evaluate any arithmetic
    import pint

    registry = _registry()
    for exact_case in (True, False):
        try:
            # Capitals may be careless, as in PA. A unit that is defined in lower case, such as mm, is meant as it is.
            exact = {text: exact_case or (text.islower() and _is_unit(text)) for text in (units, to)}
            given, wanted = (registry.parse_units(text, case_sensitive=exact[text]) for text in (units, to))
            zero, one = (registry.Quantity(value, wanted).m_as(given) for value in (0.0, 1.0))
        except (pint.PintError, ValueError, TypeError, AssertionError):
            continue
        return Scale(zero, one - zero)
    return None


@lru_cache(maxsize=2**10)
def conversion(units: str, to: str) -> Scale | None:
    """From `units` to the units `to`. None where they measure different things, or one of them is not defined."""
    (factor, given), (to_factor, wanted) = _without_factor(units), _without_factor(to)
    if given == wanted:
        scale: Scale | None = Scale()
    elif wanted == "°C" and given in _TO_CELSIUS:
        scale = _TO_CELSIUS[given]
    else:
        scale = _defined(given, wanted)
    if scale is None and "".join(given.lower().split()) == "".join(wanted.lower().split()):
        scale = Scale()
    return scale and Scale(scale.zero / factor, scale.degree * to_factor / factor)


def is_defined(units: str) -> bool:
    given = _without_factor(units)[1]
    return given in _TO_CELSIUS or _defined(given, given) is not None


def quantity_read_from(units: str) -> Quantity:
    """The quantity that a file's values in these units become once they are read."""
    return next((known for known in QUANTITIES if conversion(units, known.units)), quantity_of(units))


def is_temperature(units: str) -> bool:
    return quantity_read_from(units) is TEMPERATURE
