"""The quantities that files may hold, each declared once: how it is known, and how it is brought to one unit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sensorsite.core.arrays import Floats
from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes
from sensorsite.data.values.frames import NO_UNITS
from sensorsite.data.values.scales import Scale, conversion, is_defined
from sensorsite.data.values.temperatures import Kind, is_extreme, kind_of


@dataclass(frozen=True)
class Ingredient:
    """One thing that files may hold.

    Attributes:
        words: What it is, with the names that a message gives as examples.
        units: The units that recipes take it in.
        names: Patterns for its names in lower case and without punctuation, the least doubtful first.
        standard: Its CF standard name.
        described: What a standard name or a long name begins with.
        unlabelled: For values without units, the units by the least size that the largest value then has.
        possible: The range of its values, with some room for the sensors' errors.
        typical: The range of their median.
        method: Its cell method in time, where it is not a value at one time. A maximum or a minimum is none of these.
    """

    words: str
    units: str
    names: tuple[str, ...] = ()
    described: str = ""
    unlabelled: tuple[tuple[float, str], ...] = ()
    possible: tuple[float, float] = (0.0, np.inf)
    standard: str = ""
    typical: tuple[float, float] = (-np.inf, np.inf)
    method: str = "mean"


def _wind(letter: str, way: str) -> Ingredient:
    names = (f"{letter}10m?|10{letter}|{letter}as", f"{letter}(grd|wnd|wind)(10m?)?(aboveground)?|{way}wind", letter)
    words = f"the {way} wind ({letter.upper()}10, {letter}10, {letter}as)"
    return Ingredient(words, "m/s", names, f"{way} wind", (), (-np.inf, np.inf), f"{way}_wind")


def _wrf_total(name: str, units: str = "mm") -> Ingredient:
    return Ingredient(name, units, (name.lower().replace("_", ""),), "", ((0, units),), (-np.inf, np.inf))


_PERCENT, _PER_KILOGRAM = ((1.5, "%"), (0, "fraction")), ((0.1, "g/kg"), (0, "kg/kg"))
_TEMPERATURES, _HUMID, _MOIST = (-120.0, 110.0), (3.0, 105.0), (0.0, 0.1)
INGREDIENTS = {
    "air": Ingredient("the air temperature (T2, t2m, tas)", "°C", possible=_TEMPERATURES, standard="air_temperature"),
    "dew": Ingredient("the dew point (d2m, td, dwpf)", "°C", possible=_TEMPERATURES, standard="dew_point_temperature"),
    "humidity": Ingredient(
        "the relative humidity (rh, hurs)",
        "%",
        (
            "hurs|r2|2r|rftu|(hourly)?(rh|relh|rhum|rel(ative)?hum(idity)?)(2m?)?",
            "(out)?hum(idity|idite|edad)?|luftfeuchte",
        ),
        "relative humidity",
        _PERCENT,
        (0.0, 110.0),
        "relative_humidity",
        _HUMID,
    ),
    # Météo-France's u is the relative humidity. Beside a v it is the wind.
    "bare_u": Ingredient("the relative humidity", "%", ("u",), "", _PERCENT, (0.0, 110.0), typical=_HUMID),
    "mixing": Ingredient(
        "the mixing ratio (Q2)",
        "kg/kg",
        ("q2|mixingratio",),
        "humidity mixing",
        _PER_KILOGRAM,
        standard="humidity_mixing_ratio",
        typical=_MOIST,
    ),
    "specific": Ingredient(
        "the specific humidity (huss)",
        "kg/kg",
        ("huss|sh2|2sh|qv2m|spfh(2m)?(aboveground)?|specifichumidity",),
        "specific humidity",
        _PER_KILOGRAM,
        standard="specific_humidity",
        typical=_MOIST,
    ),
    "pressure": Ingredient(
        "the surface pressure (PSFC, sp, ps)",
        "Pa",
        ("psfc|sp|ps|(hourly)?(surface|station)(air)?pressure|pres(sfc|surface)", "pres|press|pressure"),
        "surface (air )?pressure",
        ((20_000, "Pa"), (200, "hPa"), (40, "kPa"), (0, "inHg")),
        (10_000.0, 120_000.0),
        "surface_air_pressure",
    ),
    "east": _wind("u", "eastward"),
    "north": _wind("v", "northward"),
    "speed": Ingredient(
        "a wind speed (wspd, ff, sknt)",
        "m/s",
        ("(hourly)?(windspeed|windspd|wspd|ws)(10m?)?|si10|10si|sfcwind|ff|sknt", "sped|awnd|wdsp", "wnd|wind"),
        "wind speed(?! of gust)",
        standard="wind_speed",
        typical=(0.0, 40.0),
    ),
    "rain": Ingredient(
        "an amount or a rate of precipitation (tp, pr, prcp, rain)",
        "mm",
        (
            "tp|pr|prcp|apcp|totprec|prectot(corr)?|rr1?|p01[im]|(hourly|total)?precip(itation)?(accumonehour)?",
            "rain(fall)?(amount)?|prate|(avg)?tprate|mtpr|(precip(itation)?|prcp)(amount|amt|height)",
        ),
        "(total precipitation|precipitation (amount|flux)|lwe thickness of precipitation)",
        possible=(-np.inf, np.inf),
        standard="precipitation_amount",
        method="sum",
    ),
    **{name: _wrf_total(name) for name in ("RAINNC", "RAINC", "RAINSH", "PREC_ACC_NC", "PREC_ACC_C")},
    **{name: _wrf_total(name, "1") for name in ("I_RAINNC", "I_RAINC")},
}
_UNIT_ENDINGS = {"ms": "m/s", "mps": "m/s", "kt": "knot", "in": "inch", "inhg": "inHg", "pct": "%"}
_UNIT_ENDINGS |= {text: text for text in ("mm", "mph", "kts", "knots", "kmh", "kph", "hpa", "kpa", "mb", "mbar")}
_ENDINGS = rf"(?P<units>{'|'.join(_UNIT_ENDINGS)})?(avg|mean|tot|s?wvt|set\dd?)?"
_DEFINED_UNITS = {"sknt": "knot", "sped": "mph", "p01i": "inch", "p01m": "mm"}
_DEFINED_UNITS |= dict.fromkeys(["u10", "v10", "10u", "10v", "si10", "10si", "uas", "vas", "sfcwind"], "m/s")
"""The names to which their makers' documents give one unit. Otherwise wind and rain must state theirs."""
_SHORTER = {"dew_point_temperature": "dew_point", "precipitation_amount": "precipitation"}
_SHORTER |= {"surface_air_pressure": "pressure", "humidity_mixing_ratio": "mixing_ratio"}
_STANDARD = {one.standard for one in INGREDIENTS.values()} - {""}
QUANTITIES = {_SHORTER.get(one.standard, one.standard): key for key, one in INGREDIENTS.items() if one.standard}
"""The ingredients' keys, by the names that `tables.columns` and `tables.units` have for them."""


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _units_by_name(key: str, name: str) -> str:
    """Those that a name such as `wind_speed_mph` states, if any."""
    fits = (re.fullmatch(f"({names}){_ENDINGS}", _plain(name)) for names in INGREDIENTS[key].names)
    stated = (_UNIT_ENDINGS[fit["units"]] for fit in fits if fit and fit["units"])
    return next(stated, _DEFINED_UNITS.get(_plain(name), ""))


def _doubt(key: str, name: str, description: str, units: str) -> int | None:
    """Rank how doubtful it is that a variable is this ingredient, from 0 up. Give None if it is not.

    Another quantity's standard name rules it out. So do an extreme's cell method, and the units of wind or rain
    under a name that could also mean something else.
    """
    ingredient, plain, standard = INGREDIENTS[key], _plain(name), description.partition(",")[0]
    if is_extreme(description) or (standard != ingredient.standard and standard in _STANDARD and key != "bare_u"):
        return None
    if key == "dew":
        return 0 if kind_of(name, description) is Kind.DEW_POINT and not re.search("max|min", plain) else None
    told = ingredient.described and re.match(ingredient.described, description.lower().replace("_", " "))
    fits = [re.fullmatch(f"({pattern}){_ENDINGS}", plain) for pattern in ingredient.names]
    doubt = next((doubt for doubt, fit in enumerate([*fits, told]) if fit), None)
    if doubt is not None and units and not told and "RAIN" not in key and is_defined(units):
        is_other = any(scale_from(units, other, 1) for other in ("speed", "rain"))
        return None if is_other and not scale_from(units, key, 1) else doubt
    return doubt


def candidates_in(described: Mapping[str, str], units: Mapping[str, str] | None = None) -> dict[str, list[str]]:
    """Of some variables with their descriptions and `units`, name those that fit each ingredient best."""
    found = {}
    for key in INGREDIENTS:
        each = {name: _doubt(key, name, told, (units or {}).get(name, "")) for name, told in described.items()}
        if doubts := {name: doubt for name, doubt in each.items() if doubt is not None}:
            found[key] = [name for name in doubts if doubts[name] == min(doubts.values())]
    if "north" in found:
        found.pop("bare_u", None)
    if "mixing" in found and found["mixing"] == found.get("specific"):  # a q2 that says what it is
        del found["mixing"]
    return found


def ingredients_named(name: str) -> set[str]:
    """Give the keys of the ingredients that a variable may be, by its name alone."""
    return set(candidates_in({name: ""}))


def is_amount(name: str, units: str) -> bool:
    """Tell whether a variable is an amount in each step, so that those of shorter steps add up."""
    key = next(iter(candidates_in({name: ""}, {name: units})), None)
    return key is not None and INGREDIENTS[key].method == "sum" and (not units or scale_from(units, key) is not None)


def name_of_quantity(key: str) -> str:
    """Give an ingredient's name under `tables.columns`."""
    return next(name for name, own in QUANTITIES.items() if own == {"bare_u": "humidity"}.get(key, key))


def scale_from(units: str, key: str, step_seconds: int = 0) -> Scale | None:
    """From these units to the ingredient's own. A rate of precipitation needs the step that it lasts for."""
    scale = conversion(units, INGREDIENTS[key].units)
    if scale is None and INGREDIENTS[key].units == "mm":
        scale, rate = conversion(units, "kg m-2"), conversion(units, "mm/s") or conversion(units, "kg m-2 s-1")
        return Scale(0.0, rate.degree / step_seconds) if rate and step_seconds else scale
    return scale


def scale_of(
    key: str,
    source: str,
    name: str,
    units: str,
    sample: Callable[[], Floats],
    notes: Notes,
    step_seconds: int = 0,
    advice_on_units: tuple[Advice, ...] = (),
) -> Scale:
    """Like `scale_from`, but values without units go by their name or a `sample`'s size. Wrong units are refused."""
    ingredient, units = INGREDIENTS[key], units or _units_by_name(key, name)
    if units.lower() in ("", *NO_UNITS) and ingredient.unlabelled:
        largest = np.fmax.reduce(np.abs(sample()), axis=None, initial=0.0) if len(ingredient.unlabelled) > 1 else 0.0
        stated, units = units, next(text for least, text in ingredient.unlabelled if largest >= least)
        if not stated and ingredient.units != "1":
            advice = Advice("If not, set {}.", Setting("units"))
            notes.add(f"{name} has no units, and is taken to be in {units}.", advice)
    elif units.lower() in ("", *NO_UNITS) and ingredient.units in ("m/s", "mm"):
        usual = ("m/s", "km/h", "knots", "mph") if ingredient.units == "m/s" else ("mm", "inch", "0.1 mm")
        raise SensorsiteError(
            f"{source}: {name} would be {ingredient.words}, but has no units, and those of wind and rain cannot be "
            "told from their values. Add them to its heading or label.",
            Advice(f"Or set {{}} to the true ones, such as {', '.join(usual[:-1])} or {usual[-1]}.", Setting("units")),
            *advice_on_units,
        )
    if (scale := scale_from(units, key, step_seconds)) is None:
        raise SensorsiteError(
            f"{source}: {name} would be {ingredient.words}, but its units ({units or 'none'}) do not convert to "
            f"{ingredient.units}. Correct its label.",
            Advice("Or give the true ones in {}.", Setting("units")),
        )
    if np.isfinite(ingredient.typical).all() and (values := sample()).size and np.isfinite(values).any():
        median, (low, high) = float(np.nanmedian(scale.convert(values))), ingredient.typical
        if not low <= median <= high and np.nanmax(np.abs(values)) > 0:
            raise SensorsiteError(
                f"{source}: {name} would be {ingredient.words}, but is around {median:.2g} {ingredient.units}, which "
                "is implausible. It may be something else, or in other units.",
                Advice("Give its true units in {}.", Setting("units")),
                *advice_on_units,
            )
    return scale


def in_own_units(key: str, values: Floats, scale: Scale) -> Floats:
    """With NaN for what is not possible."""
    values, (low, high) = scale.convert(values), INGREDIENTS[key].possible
    return np.where((values >= low) & (values <= high), values, np.nan)
