"""The page that shows a map from readings: the map and its uncertainty in time, and each station's check."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensorsite.checks.verdict import MIN_STATIONS
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.files import write_text
from sensorsite.core.notes import Notes
from sensorsite.core.quantity import units_from_cf
from sensorsite.design.starts import evenly
from sensorsite.operate.map_files import Maps
from sensorsite.plots.backdrop import Backdrop
from sensorsite.plots.words import StudyLabels, number
from sensorsite.report.text_table import TextTable, table_of
from sensorsite.report.web import packed, quantised, render
from sensorsite.report.web_map import web_map

MOST_CELLS, MOST_VALUES, MOST_READINGS = 10_000, 1_500_000, 400_000
MARK = b'<meta name="generator" content="sensorsite reconstruct">'


def _stride(count: int, most: int) -> int:
    """The least step that leaves at most so many times, and still meets every hour of the day."""
    stride = math.ceil(count / max(most, 1))
    return next(step for step in range(stride, stride + 6) if math.gcd(step, 24) == 1)


class MapPage:
    """Write `maps`, and the page keeps its share of the values as they pass, so that nothing is computed twice."""

    def __init__(self, maps: Maps) -> None:
        self._source, self.maps = maps, replace(maps, compute=self._compute)
        self._cells, times = evenly(len(maps.cells), MOST_CELLS), maps.frame.sizes["time"]
        self._stride = _stride(times, MOST_VALUES // len(self._cells))
        self._layers = {name: np.zeros((len(self._cells), math.ceil(times / self._stride))) for name in maps.layers}

    def _compute(self, cells: Ints) -> Mapping[str, Floats]:
        layers = self._source.compute(cells)
        _, ours, theirs = np.intersect1d(self._cells, cells, return_indices=True)
        for name, values in layers.items():
            self._layers[name][ours] = values[:: self._stride, theirs].T
        return layers

    def _stations(self, labels: StudyLabels) -> TextTable:
        frame = self.maps.frame
        column = {name: frame[name].values.tolist() for name in frame.variables if frame[name].dims == ("station",)}
        verdicts = [
            "; ".join([f"FLAGGED: {reason}"] * flagged + ["left out" if count else "no readings"] * (not used))
            for flagged, reason, used, count in zip(
                *map(column.get, ("flagged", "reason", "used", "station_readings")), strict=True
            )  # type: ignore[call-overload]
        ]
        columns = {
            "Station": ("l", column["station"]),
            "Site": ("r", list(map(str, column["station_site"]))),
            "Readings": ("r", [f"{count:,}" for count in column["station_readings"]]),
            labels.label("Mean error"): ("r", list(map(number, column["loo_bias"]))),
            labels.label("RMSE"): ("r", list(map(number, column["loo_rmse"]))),
            "Flag": ("l", verdicts),
        }
        return table_of("Each station less its prediction from the others", columns)

    def write(self, path: Path) -> bool:
        """A file of that name that is not such a page is someone's own, and stays."""
        if path.exists() and (path.is_dir() or MARK not in path.read_bytes()[:2000]):
            Notes().add(f"{path}: is not a page of sensorsite's, so it stays, and no page is written. Rename it.")
            return False
        maps, frame = self.maps, self.maps.frame
        units = units_from_cf(maps.layers["mean"].attrs.get("units", ""))
        labels = StudyLabels("", frame.attrs["variable"], units, bool(frame.attrs["synthetic"]))
        times = frame["time"].to_numpy().astype("datetime64[ms]").astype(np.int64)
        assert maps.readings is not None
        every = slice(None, None, _stride(len(times), MOST_READINGS // frame.sizes["station"]))
        stations = {key: frame[f"station_{key}"].values.tolist() for key in ("latitude", "longitude")}
        stations |= {"name": frame["station"].values.tolist()} | {
            k: frame[k].values.tolist() for k in ("flagged", "used", "reason")
        }
        data = {
            "map": web_map(Backdrop(maps.cells, maps.zones, labels.synthetic), self._cells),
            "times": packed(times[:: self._stride], "float64"),
            **{name: quantised(values) for name, values in self._layers.items()},
            "stations": [dict(zip(stations, row, strict=True)) for row in zip(*stations.values(), strict=True)],
            "readingTimes": packed(times[every], "float64"),
            "readings": packed(maps.readings[every].T),
            "predictions": packed((maps.readings - frame["loo_error"].to_numpy())[every].T),
            "units": labels.amount("").strip(),
        }
        thinned = {
            f"the maps show one time in {self._stride}": self._stride > 1,
            f"the maps show {len(self._cells):,} of the {len(maps.cells):,} cells": len(self._cells) < len(maps.cells),
            f"the stations' curves show one time in {every.step}": every.step > 1,
        }
        context = {"labels": labels, "frame": frame, "data": data, "stations": self._stations(labels)}
        context["judged"] = int((frame["station_readings"] > 0).sum()) >= MIN_STATIONS
        context["period"] = [
            text.replace("T", " ") for text in np.datetime_as_string(frame["time"].values[[0, -1]], "m")
        ]
        write_text(
            path, render("map.html", "readings.js", **context, thinned=[text for text in thinned if thinned[text]])
        )
        return True
