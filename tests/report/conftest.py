"""Fixtures for the pages: a deployed network, and synthetic maps with all that a page can show."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from deployed import design, network, periods, readings, truth  # noqa: F401
from fields import grid_cells

from sensorsite.operate.map_files import Layer, Maps

MARKUP = "<img src=x onerror=alert(1)></script>"
KINDS = ["sound", "spike", "stuck", "step"]


def _checks(times, names, spikes, random):
    """Give the first station a step, the second the spikes, the third a gap at the end and the last no readings."""
    n, flag = len(times), np.zeros((len(times), len(names)), dtype=np.int8)
    found = [(0, "step", n // 3, n // 2, -2.5), (2, "silent", n - 9, n - 1, np.nan), (-1, "silent", 0, n - 1, np.nan)]
    found += [(1, "spike", at, at, 4 + at / n) for at in np.sort(random.choice(n, spikes, replace=False))]
    errors = random.normal(0, 0.3, flag.shape)
    for station, kind, start, end, size in found:
        errors[start : end + 1, station] += size
        flag[start : end + 1, station] = KINDS.index(kind) if kind in KINDS else 0
    station, kind, start, end, size = map(np.array, zip(*found, strict=True))
    texts = [f"Station {names[i]} has a made-up {what} from hour {at}." for i, what, at, *_ in found]
    episodes = {"station": np.array(names)[station], "kind": kind, "start": times[start], "end": times[end]}
    episodes |= {"size": size, "readings": (end - start + 1) * (kind != "silent"), "text": texts}
    count = np.isfinite(errors).sum(axis=0)
    stations = {
        "station_readings": count,
        "used": (count > 0).astype(np.int8),
        "flagged": flag.any(axis=0).astype("i1"),
    }
    stations["reason"] = ["reads 2.5 °C lower", "has spikes", *[""] * (len(names) - 3), "is silent: it has no readings"]
    stations |= {"loo_bias": np.nan_to_num(errors).mean(axis=0), "loo_rmse": np.nan_to_num(errors).std(axis=0)}
    coding = {"flag_values": np.arange(len(KINDS), dtype=np.int8), "flag_meanings": " ".join(KINDS)}
    return (
        {f"episode_{name}": ("episode", values) for name, values in episodes.items()}
        | {name: ("station", values) for name, values in stations.items()}
        | {"flag": (("time", "station"), flag, coding), "loo_error": (("time", "station"), errors)}
    )


def _with_areas(maps, mean, count):
    """Cut the grid into strips from west to east. The first has a hole, and the second an island in that hole."""
    cells, times = maps.cells, maps.frame["time"].to_index()
    edges = np.linspace(cells.longitude.min() - 0.01, cells.longitude.max() + 0.01, count + 1)
    strips = list(shapely.box(edges[:-1], cells.latitude.min() - 0.01, edges[1:], cells.latitude.max() + 0.01))
    hole = shapely.Point(cells.longitude[0], np.median(cells.latitude[:-1])).buffer(0.006)
    strips[:2] = strips[0] - hole, strips[1] | hole
    inside = [shapely.contains_xy(strip, cells.longitude, cells.latitude) for strip in strips]
    series = pd.DataFrame(np.stack([mean[:, mask].mean(axis=1) for mask in inside], axis=1), times)
    low, high = series.resample("D").min(), series.resample("D").max()
    timed = {"mean": ("time", series), "minimum": ("day", low), "maximum": ("day", high)}
    whole = {"period_mean": series.mean(), "mean_minimum": low.mean(), "mean_maximum": high.mean()}
    whole |= {"hours_above": (series > 20).sum() + 0.3, "nights_above": (low > 20).sum() + 0.3}
    variables = {"area_cells": ("area", np.sum(inside, axis=1))}
    for end, shift in {"": 0, "_low": -0.27, "_high": 0.43}.items():
        variables |= {
            f"area_{name}{end}": ((dim, "area"), table.values + shift) for name, (dim, table) in timed.items()
        }
        variables |= {f"area_{name}{end}": ("area", column.values + shift) for name, column in whole.items()}
    coords = {"area": ["Old Town", MARKUP, *(f"Ward {i}" for i in range(2, count))], "day": low.index.values}
    frame = maps.frame.assign_coords(coords).assign(variables).assign_attrs(above=20.0, local_time="Europe/Rome")
    return replace(maps, frame=frame, outlines=strips)


@pytest.fixture(scope="session")
def made_up():
    return made_up_maps


def made_up_maps(cells=None, hours=120, stations=6, spikes=9, areas=3, **attrs):
    """Make synthetic maps with all that a page can show, and no model behind them."""
    cells, random, hour = cells or grid_cells(), np.random.default_rng(0), np.arange(hours)[:, None]
    times = np.datetime64("2020-06-01T00:00:00") + hour[:, 0] * np.timedelta64(3600, "s")
    town = np.exp(-((cells.xy / cells.xy.std()) ** 2).sum(axis=1))
    weather = 12 + 11 * np.sin(np.pi * hour / hours) - 4 * np.cos(np.pi * (hour - 3) / 12)
    mean = weather + town * (2 + np.cos(np.pi * hour / 12)) + random.normal(0, 0.2, (hours, len(cells)))
    std = 0.7 - 0.4 * town + random.uniform(0, 0.1, mean.shape)
    sites = random.choice(len(cells), stations, replace=False)
    names = ["Mill", MARKUP, *(f"Mast {i}" for i in range(2, stations))]
    places = {"site": sites, "latitude": cells.latitude[sites], "longitude": cells.longitude[sites]}
    coords = {"time": times, "station": np.array(names, dtype=object), "site": np.arange(len(cells))}
    frame = xr.Dataset(
        _checks(times, names, spikes, random) | {f"station_{key}": ("station", one) for key, one in places.items()},
        coords | {"latitude": ("site", cells.latitude), "longitude": ("site", cells.longitude)},
        {"variable": "T2", "synthetic": 1, "model": "hybrid", "exclude_flagged": 1} | attrs,
    )
    layers = {name: Layer({"units": "degC"}) for name in ("mean", "std")}
    read = mean[:, sites] + frame["loo_error"].values
    maps = Maps(frame, cells, layers, lambda at: {"mean": mean[:, at], "std": std[:, at]}, readings=read)
    return _with_areas(maps, mean, areas) if areas else maps
