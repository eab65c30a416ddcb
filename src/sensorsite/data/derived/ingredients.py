"""What derived variables are made of: how each ingredient is known by its name, and brought to one unit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.values.frames import NO_UNITS
from sensorsite.data.values.scales import Scale, conversion
from sensorsite.data.values.temperatures import Kind, kind_of


@dataclass(frozen=True)
class Ingredient:
    """One thing that files may hold.

    Attributes:
        words: What it is, with the names that a message gives as examples.
        units: The units that recipes take it in.
        names: Patterns for its names in lower case and without punctuation, the least doubtful first.
        described: What a description, such as a CF standard name, begins with.
        unlabelled: For values without units, the units by the least size that the largest value then has.
        possible: The range of its values, with some room for the sensors' errors.
    """

    words: str
    units: str
    names: tuple[str, ...] = ()
    described: str = ""
    unlabelled: tuple[tuple[float, str], ...] = ()
    possible: tuple[float, float] = (0.0, np.inf)


def _wind(letter: str, way: str) -> Ingredient:
    names = (f"{letter}10m?|10{letter}|{letter}as", f"{letter}(grd|wnd|wind)(10m?)?(aboveground)?|{way}wind", letter)
    words = f"the {way} wind ({letter.upper()}10, {letter}10, {letter}as)"
    return Ingredient(words, "m/s", names, f"{way} wind", ((0, "m/s"),), (-np.inf, np.inf))


def _wrf_total(name: str, units: str = "mm") -> Ingredient:
    return Ingredient(name, units, (name.lower().replace("_", ""),), "", ((0, units),), (-np.inf, np.inf))


_PERCENT, _PER_KILOGRAM = ((1.5, "%"), (0, "fraction")), ((0.1, "g/kg"), (0, "kg/kg"))
_TEMPERATURES = (-120.0, 110.0)
INGREDIENTS = {
    "air": Ingredient("the air temperature (T2, t2m, tas)", "°C", possible=_TEMPERATURES),
    "dew": Ingredient("the dew point (d2m, td, dwpf)", "°C", possible=_TEMPERATURES),
    "humidity": Ingredient(
        "the relative humidity (rh, hurs)",
        "%",
        ("hurs|r2|2r|rftu|(hourly)?(rh|relh|rel(ative)?hum(idity)?)(2m?)?", "hum(idity|idite|edad)?|luftfeuchte"),
        "relative humidity",
        _PERCENT,
        (0.0, 110.0),
    ),
    # Météo-France's u is the relative humidity. Beside a v it is the wind.
    "bare_u": Ingredient("the relative humidity", "%", ("u",), "", _PERCENT, (0.0, 110.0)),
    "mixing": Ingredient("the mixing ratio (Q2)", "kg/kg", ("q2|mixingratio",), "humidity mixing", _PER_KILOGRAM),
    "specific": Ingredient(
        "the specific humidity (huss)",
        "kg/kg",
        ("huss|sh2|2sh|qv2m|spfh(2m)?(aboveground)?|specifichumidity",),
        "specific humidity",
        _PER_KILOGRAM,
    ),
    "pressure": Ingredient(
        "the surface pressure (PSFC, sp, ps)",
        "Pa",
        ("psfc|sp|ps|(hourly)?(surface|station)(air)?pressure|pres(sfc|surface)", "pres|press|pressure"),
        "surface (air )?pressure",
        ((20_000, "Pa"), (200, "hPa"), (40, "kPa"), (0, "inHg")),
        (10_000.0, 120_000.0),
    ),
    "east": _wind("u", "eastward"),
    "north": _wind("v", "northward"),
    "speed": Ingredient(
        "a wind speed (wspd, ff, sknt)",
        "m/s",
        ("(hourly)?(windspeed|wspd|ws)(10m?)?|si10|10si|sfcwind|ff|sknt|sped|awnd", "wnd|wind"),
        "wind speed(?! of gust)",
        ((0, "m/s"),),
    ),
    "rain": Ingredient(
        "an amount or a rate of precipitation (tp, pr, prcp, rain)",
        "mm",
        (
            "tp|pr|prcp|apcp|totprec|prectot(corr)?|rr1?|p01[im]|(hourly|total)?precip(itation)?",
            "rain(fall)?|prate|(avg)?tprate|mtpr",
        ),
        "(total precipitation|precipitation (amount|flux)|lwe thickness of precipitation)",
        ((0, "mm"),),
        (-np.inf, np.inf),
    ),
    **{name: _wrf_total(name) for name in ("RAINNC", "RAINC", "RAINSH", "PREC_ACC_NC", "PREC_ACC_C")},
    **{name: _wrf_total(name, "1") for name in ("I_RAINNC", "I_RAINC")},
}
_UNIT_ENDINGS = {"ms": "m/s", "mps": "m/s", "kt": "knot", "in": "inch", "inhg": "inHg", "pct": "%"}
_UNIT_ENDINGS |= {text: text for text in ("mm", "mph", "kts", "knots", "kmh", "kph", "hpa", "kpa", "mb", "mbar")}
_ENDINGS = rf"(?P<units>{'|'.join(_UNIT_ENDINGS)})?(avg|mean|tot|set\d)?"
_ASOS_UNITS = {"sknt": "knot", "sped": "mph", "p01i": "inch", "p01m": "mm"}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _units_by_name(key: str, name: str) -> str:
    """Those that a name such as `wind_speed_mph` states, if any."""
    fits = (re.fullmatch(f"({names}){_ENDINGS}", _plain(name)) for names in INGREDIENTS[key].names)
    stated = (_UNIT_ENDINGS[fit["units"]] for fit in fits if fit and fit["units"])
    return next(stated, _ASOS_UNITS.get(_plain(name), ""))


def _doubt(key: str, name: str, description: str) -> int | None:
    """How doubtful it is that a variable is this ingredient, from 0 up; None if it is not."""
    if key == "dew":
        return 0 if kind_of(name, description) is Kind.DEW_POINT else None
    ingredient, plain = INGREDIENTS[key], _plain(name)
    told = ingredient.described and re.match(ingredient.described, description.lower().replace("_", " "))
    fits = [re.fullmatch(f"({pattern}){_ENDINGS}", plain) for pattern in ingredient.names]
    return next((doubt for doubt, fit in enumerate([*fits, told]) if fit), None)


def ingredients_in(described: Mapping[str, str], air: str | None) -> dict[str, str]:
    """Of some variables with their descriptions, the name of each ingredient that is there. `air` is known already."""
    found = {} if air is None else {"air": air}
    for key in INGREDIENTS:
        doubts = {name: doubt for name, told in described.items() if (doubt := _doubt(key, name, told)) is not None}
        if doubts:
            found[key] = min(doubts, key=doubts.__getitem__)
    if "north" in found:
        found.pop("bare_u", None)
    if "mixing" in found and found["mixing"] == found.get("specific"):  # a q2 that says what it is
        del found["mixing"]
    return found


def scale_from(units: str, key: str, step_seconds: int = 0) -> Scale | None:
    """From these units to the ingredient's own. A rate of precipitation needs the step that it lasts for."""
    scale = conversion(units, INGREDIENTS[key].units)
    if scale is None and INGREDIENTS[key].units == "mm":
        scale, rate = conversion(units, "kg m-2"), conversion(units, "mm/s") or conversion(units, "kg m-2 s-1")
        return Scale(0.0, rate.degree / step_seconds) if rate and step_seconds else scale
    return scale


def scale_of(
    key: str, source: str, name: str, units: str, sample: Callable[[], Floats], notes: Notes, step_seconds: int = 0
) -> Scale:
    """Like `scale_from`, but values without units go by their name or a `sample`'s size. Wrong units are refused."""
    ingredient, units = INGREDIENTS[key], units or _units_by_name(key, name)
    if units.lower() in ("", *NO_UNITS) and ingredient.unlabelled:
        largest = np.fmax.reduce(np.abs(sample()), axis=None, initial=0.0) if len(ingredient.unlabelled) > 1 else 0.0
        stated, units = units, next(text for least, text in ingredient.unlabelled if largest >= least)
        if not stated and ingredient.units != "1":
            advice = Advice("If not, set {}.", Setting("units"))
            notes.add(f"{name} has no units, and is taken to be in {units}.", advice)
    if (scale := scale_from(units, key, step_seconds)) is None:
        raise SensorsiteError(
            f"{source}: {name} would be {ingredient.words}, but its units ({units or 'none'}) do not convert to "
            f"{ingredient.units}. Correct its label.",
            Advice("Or give the true ones in {}.", Setting("units")),
        )
    return scale


def in_own_units(key: str, values: Floats, scale: Scale) -> Floats:
    """With NaN for what is not possible."""
    values, (low, high) = scale.convert(values), INGREDIENTS[key].possible
    return np.where((values >= low) & (values <= high), values, np.nan)
