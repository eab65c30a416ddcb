"""A synthetic city season, written as WRF writes its output. No number in it comes from a simulation or a sensor."""

from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

from sensorsite.core.arrays import Bools, Floats, Times
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import PathLike, atomic

SPACING_KM = 2.0
LATITUDE, LONGITUDE = 35.0, -100.0
FRAMES_PER_FILE = 144
GRASSLAND, URBAN, WATER = 10, 13, 17  # MODIS land-use classes
WEATHER = {
    "T2": ("K", "TEMP at 2 M"),
    "Q2": ("kg kg-1", "QV at 2 M"),
    "PSFC": ("Pa", "SFC PRESSURE"),
    "U10": ("m s-1", "U at 10 M"),
    "V10": ("m s-1", "V at 10 M"),
}
# Cells along a side, urban cells, and each run's first day, days and humidity (0 to 1).
SIZES = {
    "paper": (28, 314, [("2013-06-01", 30, 0.0), ("2013-08-01", 31, 1.0)]),
    "tiny": (11, 40, [("2013-06-01", 6, 0.0)]),
}


@dataclass(frozen=True)
class City:
    """Maps of (rows, columns). `x` and `y` are km from the centre, and `density` runs from 0 to 1."""

    x: Floats
    y: Floats
    height: Floats
    density: Floats
    river: Bools
    urban: Bools


def _smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], sigma: tuple[float, ...]) -> Floats:
    noise = gaussian_filter(rng.standard_normal(shape), sigma)
    return (noise - noise.mean()) / noise.std()


def _build_city(rng: np.random.Generator, side: int, n_urban: int) -> City:
    axis = (np.arange(side) - (side - 1) / 2) * SPACING_KM
    x, y = np.meshgrid(axis, axis)
    u, v = x / axis[-1], y / axis[-1]
    from_river = np.abs(v + 0.2 - 0.25 * u - 0.12 * np.sin(4 * u)) * axis[-1]
    river = from_river < SPACING_KM / 2
    hills = 260 * np.exp(-((u - 0.5) ** 2 + (v - 0.55) ** 2) / 0.1) + 140 * np.exp(-((u + 0.4) ** 2 + v**2) / 0.04)
    height = 340 + hills + 5 * from_river + 12 * _smooth_noise(rng, x.shape, (1.5, 1.5))
    built = np.exp(-(u**2 + 1.3 * v**2) / 0.5) + 0.06 * _smooth_noise(rng, x.shape, (1.2, 1.2))
    built[river] = built.min()
    urban = built >= np.sort(built, axis=None)[-n_urban]
    return City(x, y, height, np.clip(built / built.max(), 0, 1) * urban, river, urban)


def _weather(rng: np.random.Generator, hours: int, memory: float) -> Floats:
    """Red noise of variance 1 that forgets over `memory` hours."""
    keep = np.exp(-1 / memory)
    series = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(hours), zi=[keep * rng.normal()])[0]
    return series[:, None, None]


def _fronts(rng: np.random.Generator, city: City, hours: int, humidity: float) -> Floats:
    """Cool outflows that cross the city from any side, more often in the humid month, and fade behind their edge."""
    cooling = np.zeros((hours, *city.x.shape))
    t = np.arange(hours)[:, None, None]
    for arrival in rng.uniform(0, hours, int(hours / (60 - 20 * humidity))):
        heading, km_per_hour, strength = rng.uniform(0, 2 * np.pi), rng.uniform(8, 20), rng.uniform(1, 3)
        behind = t - arrival - (city.x * np.cos(heading) + city.y * np.sin(heading)) / km_per_hour
        cooling += strength * (1 + np.tanh(2 * behind)) / 2 * np.exp(-np.maximum(behind, 0) / 7)
    return cooling


def _temperature(rng: np.random.Generator, city: City, hours: int, humidity: float) -> Floats:
    """(hours, rows, columns) in kelvin, from 00:00 UTC."""
    solar_time = np.arange(hours)[:, None, None] + LONGITUDE / 15
    phase = 2 * np.pi * (solar_time - 15 - 0.7 * city.density) / 24  # masonry warms and cools late
    cycle = np.cos(phase) + 0.15 * np.cos(2 * phase + 0.6)
    night = (1 - np.cos(2 * np.pi * (solar_time - 15) / 24)) / 2
    calm = 1 / (1 + np.exp(-1.5 * _weather(rng, hours, 30)))
    near_water = gaussian_filter(city.river.astype(float), 1.0)
    relief = city.height - city.height.mean()

    air = 303 + 0.8 * humidity + 2 * _weather(rng, hours, 90) - 0.0065 * relief
    air = air + (6.5 - humidity + 0.7 * _weather(rng, hours, 40)) * (1 - 0.3 * near_water) * cycle
    air += city.density * (0.5 + (3 - 0.5 * humidity) * night * calm)  # the heat island
    air += 0.009 * np.minimum(relief, 60) * night * calm  # cold air pools in the valley
    air -= 1.2 * near_water * (1 - night)
    air += 0.012 * (city.x * _weather(rng, hours, 12) + city.y * _weather(rng, hours, 12))
    air -= _fronts(rng, city, hours, humidity)
    air += (0.3 + 0.05 * humidity) * _smooth_noise(rng, air.shape, (2.0, 3.5, 3.5))
    air += (0.1 + 0.1 * (1 - night)) * _smooth_noise(rng, air.shape, (0.7, 1.2, 1.2))  # eddies, strongest by day
    return air


def _moisture_and_wind(rng: np.random.Generator, city: City, hours: int, humidity: float) -> dict[str, Floats]:
    """WRF's Q2, PSFC, U10 and V10. The river moistens the air and the city dries it; hills speed the wind up."""
    shape, near_water = (hours, *city.x.shape), gaussian_filter(city.river.astype(float), 1.0)
    day = (1 + np.cos(2 * np.pi * (np.arange(hours)[:, None, None] + LONGITUDE / 15 - 14) / 24)) / 2
    moist = 0.15 * _weather(rng, hours, 60) + 0.04 * _smooth_noise(rng, shape, (3.0, 4.0, 4.0))
    moist += (0.3 * near_water * (1 - day) - 0.1 * city.density * day) * np.exp(0.4 * _weather(rng, hours, 20))
    exposure = np.exp((city.height - city.height.mean()) / 400) * (1 - 0.45 * city.density) * (0.6 + 0.6 * day)
    pressure = 101_300 * np.exp(-city.height / 8600) + 350 * _weather(rng, hours, 80)
    found = {"Q2": (0.008 + 0.003 * humidity) * np.exp(moist), "PSFC": pressure}
    for name, prevailing in {"U10": 1.0, "V10": 2.5}.items():
        gusts = 0.6 * _smooth_noise(rng, shape, (1.5, 2.5, 2.5))
        found[name] = exposure * (prevailing + 2.5 * _weather(rng, hours, 18) + gusts)
    return found


def _stamp(time: np.datetime64) -> str:
    return str(time).replace("T", "_")


def _write_wrfout(folder: Path, city: City, start: np.datetime64, times: Times, weather: dict[str, Floats]) -> None:
    projection = pyproj.Proj(proj="lcc", lat_1=30, lat_2=40, lat_0=LATITUDE, lon_0=LONGITUDE, R=6370000)
    longitude, latitude = projection(1000 * city.x, 1000 * city.y, inverse=True)
    maps = {
        "XLAT": (latitude, "degree_north", "LATITUDE, SOUTH IS NEGATIVE"),
        "XLONG": (longitude, "degree_east", "LONGITUDE, WEST IS NEGATIVE"),
        "LU_INDEX": (np.select([city.river, city.urban], [WATER, URBAN], GRASSLAND), "", "LAND USE CATEGORY"),
        "LANDMASK": (~city.river, "", "LAND MASK (1 FOR LAND, 0 FOR WATER)"),
        "HGT": (city.height, "m", "Terrain Height"),
        **{name: (weather[name], *labels) for name, labels in WEATHER.items()},
    }
    rows, columns = city.x.shape
    name = f"wrfout_d03_{_stamp(times[0]).replace(':', '_')}"
    with netCDF4.Dataset(folder / name, "w", format="NETCDF3_64BIT_OFFSET") as file:
        file.setncatts(
            {
                "TITLE": " SYNTHETIC DATA IN THE FORMAT OF OUTPUT FROM WRF V4 MODEL",
                "synthetic": "Made up by sensorsite's demo generator: neither a simulation nor a measurement.",
                "START_DATE": _stamp(start),
                "SIMULATION_START_DATE": _stamp(start),
                "WEST-EAST_GRID_DIMENSION": columns + 1,
                "SOUTH-NORTH_GRID_DIMENSION": rows + 1,
                **dict.fromkeys(["DX", "DY"], 1000 * SPACING_KM),
                **dict.fromkeys(["CEN_LAT", "MOAD_CEN_LAT"], LATITUDE),
                **dict.fromkeys(["CEN_LON", "STAND_LON"], LONGITUDE),
                **{"GRID_ID": 3, "MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 40.0},
                **{"MMINLU": "MODIFIED_IGBP_MODIS_NOAH", "NUM_LAND_CAT": 21, "ISWATER": WATER, "ISURBAN": URBAN},
            }
        )
        for dimension, length in {"Time": None, "DateStrLen": 19, "west_east": columns, "south_north": rows}.items():
            file.createDimension(dimension, length)
        stamps = file.createVariable("Times", "S1", ("Time", "DateStrLen"))
        minutes = file.createVariable("XTIME", "f4", ("Time",))
        minutes.setncatts(dict.fromkeys(["description", "units"], f"minutes since {str(start).replace('T', ' ')}"))
        for key, (_, units, description) in maps.items():
            variable = file.createVariable(key, "f4", ("Time", "south_north", "west_east"))
            variable.setncatts({"FieldType": 104, "MemoryOrder": "XY ", "description": description, "units": units})
            variable.setncatts({"stagger": "", "coordinates": "XLONG XLAT XTIME"})
        stamps[:] = np.array([_stamp(time) for time in times], dtype="S19").view("S1").reshape(-1, 19)
        minutes[:] = (times - start) / np.timedelta64(1, "m")
        for key, (data, _, _) in maps.items():
            file[key][:] = np.broadcast_to(data, weather["T2"].shape).astype(np.float32)


def write_demo(folder: PathLike, *, seed: int = 0, size: str = "paper") -> None:
    """Write hourly wrfout files of a synthetic city; select it with `region: {urban: true}`.

    "paper" has 314 urban cells, for June and August 2013. "tiny" has 40, for 1 to 6 June.
    """
    if size not in SIZES:
        raise SensorsiteError(f"The demo has no size {size!r}. Choose {' or '.join(SIZES)}.")
    side, n_urban, runs = SIZES[size]
    rng, besides = np.random.default_rng(seed), np.random.default_rng([seed, 1])  # the temperature's draws are its own
    city = _build_city(rng, side, n_urban)
    with atomic(folder) as partial:
        partial.mkdir()
        for first_day, days, humidity in runs:
            start = np.datetime64(first_day, "s")
            times = start + np.arange(24 * days) * np.timedelta64(1, "h")
            weather = {"T2": _temperature(rng, city, len(times), humidity)}
            weather |= _moisture_and_wind(besides, city, len(times), humidity)
            for first in range(0, len(times), FRAMES_PER_FILE):
                frames = slice(first, first + FRAMES_PER_FILE)
                _write_wrfout(
                    partial, city, start, times[frames], {name: values[frames] for name, values in weather.items()}
                )
