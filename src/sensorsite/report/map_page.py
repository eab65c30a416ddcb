"""The page that shows a map from readings: the map and its uncertainty in time, its areas, and each station's check."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensorsite.core.arrays import Ints
from sensorsite.core.files import write_text
from sensorsite.core.notes import Notes
from sensorsite.core.quantity import TEMPERATURE, units_from_cf
from sensorsite.data.times.timeline import usual_step
from sensorsite.design.starts import evenly
from sensorsite.operate.map_files import Maps
from sensorsite.plots.backdrop import Backdrop
from sensorsite.plots.words import StudyLabels
from sensorsite.report.map_areas import Areas
from sensorsite.report.map_checks import Checks
from sensorsite.report.map_numbers import Interval, decimals_for, fixed, milliseconds, minute, packed_layers, stride_for
from sensorsite.report.map_sample import MapSample, Shown
from sensorsite.report.web import packed, render
from sensorsite.report.web_map import web_map

MOST_CELLS, MOST_VALUES, MOST_READINGS, MOST_RANGES = 10_000, 1_500_000, 400_000, 10_000
MARK = b'<meta name="generator" content="sensorsite reconstruct">'


class MapPage:
    """Write `maps`, and the page keeps its share of the values as they pass, so that little is computed twice."""

    def __init__(self, maps: Maps) -> None:
        cells, frame = evenly(len(maps.cells), MOST_CELLS), maps.frame
        self._stride = stride_for(frame.sizes["time"], MOST_VALUES // len(cells))
        self._reading_stride = stride_for(frame.sizes["time"], MOST_READINGS // frame.sizes["station"])
        self._sample = MapSample(maps, cells, self._stride)
        self.maps = replace(maps, compute=self._sample.compute)
        units = units_from_cf(maps.layers["mean"].attrs.get("units", ""))
        self._labels = StudyLabels("", frame.attrs["variable"], units, bool(frame.attrs["synthetic"]))

    def _extremes(self, shown: Shown, decimals: int) -> list[dict[str, Any]]:
        """Describe the whole map's highest and lowest value, and say where the page holds them."""
        times = self.maps.frame["time"].to_numpy()
        span = {3600: "hour", 86400: "day"}.get(usual_step(times) or 0, "time")
        words = ("Hottest", "Coldest") if self._labels.units == TEMPERATURE.units else ("Highest", "Lowest")
        found = []
        for word, extreme in zip(words, self._sample.extremes, strict=True):
            cell, step = shown.cells.tolist().index(extreme.cell), shown.times.tolist().index(extreme.time)
            value = self._labels.amount(fixed(shown.mean[cell, step], decimals))
            when = minute(times[extreme.time])
            found.append({"title": f"{word} {span}", "value": value, "when": when, "cell": cell, "step": step})
        return found

    def _ranges(self, shown_times: Ints) -> dict[str, Any]:
        """Pack the whole map's range at the times shown, and as a curve that spans all the times between them."""
        times, low, high = milliseconds(self.maps.frame["time"]), self._sample.low, self._sample.high
        starts = np.arange(0, len(times), math.ceil(len(times) / MOST_RANGES))
        curve = {"low": packed(np.minimum.reduceat(low, starts)), "high": packed(np.maximum.reduceat(high, starts))}
        curve["time"] = packed(times[starts], "float64")
        return {"low": packed(low[shown_times]), "high": packed(high[shown_times]), "curve": curve}

    def _local_times(self, shown_times: Ints) -> dict[str, str] | None:
        """Pack what the local clocks read at the times shown, if the frame names a zone in which they differ."""
        utc = pd.DatetimeIndex(self.maps.frame["time"].to_numpy()[shown_times])
        local = utc.tz_localize("UTC").tz_convert(self.maps.frame.attrs.get("local_time", "UTC")).tz_localize(None)
        return None if local.equals(utc) else packed(milliseconds(local), "float64")

    def _thinned(self, shown: Shown, areas: Areas | None) -> list[str]:
        few, all_cells = len(shown.cells), len(self.maps.cells)
        by_time, by_day = (areas.stride(dimension) if areas else 1 for dimension in ("time", "day"))
        texts = {
            f"the maps show one time in {self._stride}": self._stride > 1,
            f"the maps show {few:,} of the {all_cells:,} cells": few < all_cells,
            f"the stations' curves show one time in {self._reading_stride}": self._reading_stride > 1,
            f"the areas' curves show one time in {by_time}": by_time > 1,
            f"the areas' daily curves show one day in {by_day}": by_day > 1,
        }
        return [text for text, holds in texts.items() if holds]

    def _html(self) -> str:
        maps, frame, labels, shown = self.maps, self.maps.frame, self._labels, self._sample.shown()
        assert maps.readings is not None
        checks, interval = Checks(frame, maps.readings), Interval.of(frame)
        areas = Areas(frame, labels) if frame.sizes.get("area") else None
        decimals = decimals_for(*interval.around(shown.mean, shown.std)[1:])
        data = {
            "map": web_map(Backdrop(maps.cells, maps.zones, labels.synthetic), shown.cells),
            "times": packed(milliseconds(frame["time"])[shown.times], "float64"),
            "localTimes": self._local_times(shown.times),
            "period": milliseconds(frame["time"])[[0, -1]].tolist(),
            **packed_layers(shown.mean, shown.std, interval, decimals),
            # The scale of the uncertainty passes over the worst times, or an hour without readings would pale the rest.
            "widest": float(np.quantile(shown.std.max(axis=0), 0.95)),
            "interval": interval.for_script(),
            "ranges": self._ranges(shown.times),
            "extremes": self._extremes(shown, decimals),
            # The page opens at a place of middling uncertainty, since at a station the band is too thin to see.
            "firstCell": int(np.argsort(shown.std.mean(axis=1))[len(shown.cells) // 2]),
            "checks": checks.for_script(self._reading_stride, shown.times),
            "areas": areas and areas.for_script(maps.outlines, maps.cells),
            "decimals": decimals,
            "units": labels.amount("").strip(),
        }
        context = {"labels": labels, "frame": frame, "data": data, "checks": checks, "areas": areas}
        context |= {"period": list(map(minute, frame["time"].values[[0, -1]])), "stride": self._stride}
        return render("map.html", "readings.js", **context, thinned=self._thinned(shown, areas))

    def write(self, path: Path) -> bool:
        """A file of that name that is not such a page is someone's own, and stays."""
        if path.exists() and (path.is_dir() or MARK not in path.read_bytes()[:2000]):
            Notes().add(f"{path}: is not a page of sensorsite's, so it stays, and no page is written. Rename it.")
            return False
        write_text(path, self._html())
        return True
