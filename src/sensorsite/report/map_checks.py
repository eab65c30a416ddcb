"""What the map's page says of the stations: their curves, their flagged readings and their episodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sensorsite.checks.episodes import for_people
from sensorsite.checks.verdict import MIN_STATIONS
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.notes import counted, some
from sensorsite.design.starts import evenly
from sensorsite.plots.words import StudyLabels
from sensorsite.report.map_numbers import fixed, milliseconds, minute
from sensorsite.report.text_table import TextTable, table_of
from sensorsite.report.web import packed

MOST_EPISODES, MOST_FLAGGED, MOST_NAMED = 2_000, 50_000, 2
KINDS = {
    "spike": "Spike",
    "stuck": "Stuck value",
    "step": "Sudden shift",
    "drift": "Slow drift",
    "hours": "Off at some hours of the day",
    "offset": "Always off",
    "noisy": "Noisy",
    "silent": "Silent",
}


class Episode(NamedTuple):
    """A row of the table. `number` counts along the file's dimension."""

    number: int
    station: str
    kind: str
    period: list[str]
    text: str


@dataclass(frozen=True, eq=False)
class Checks:
    """`readings` are (times, stations)."""

    frame: xr.Dataset
    readings: Floats

    def _column(self, name: str) -> list[Any]:
        return list(self.frame[name].values.tolist())

    @cached_property
    def _flag(self) -> Ints:
        return self.frame["flag"].to_numpy()

    @cached_property
    def _episode_station(self) -> Ints:
        index = {name: i for i, name in enumerate(self._column("station"))}
        return np.array([index[name] for name in self._column("episode_station")], dtype=np.intp)

    @cached_property
    def _harm(self) -> Floats:
        """Weigh each episode by its size times its readings. A silence misleads no map, so it weighs nothing."""
        return np.abs(np.nan_to_num(self.frame["episode_size"].to_numpy())) * self.frame["episode_readings"].to_numpy()

    @property
    def judged(self) -> bool:
        return int((self.frame["station_readings"] > 0).sum()) >= MIN_STATIONS

    @property
    def _left_out(self) -> bool:
        return bool(self.frame.attrs["exclude_flagged"])

    @cached_property
    def stations(self) -> list[dict[str, Any]]:
        names = {"name": "station", "latitude": "station_latitude", "longitude": "station_longitude"}
        names |= {"readings": "station_readings", "flagged": "flagged", "used": "used", "reason": "reason"}
        rows = [dict(zip(names, row, strict=True)) for row in zip(*map(self._column, names.values()), strict=True)]
        for row, count in zip(rows, np.count_nonzero(self._flag, axis=0).tolist(), strict=True):
            row |= {"count": count, "silent": not row["readings"], "use": self._use(row)}
            row["reason"] = for_people(row["reason"])
            row["verdict"] = self._verdict(row)
        return rows

    def _use(self, station: dict[str, Any]) -> str:
        if not station["used"]:
            return "The map leaves it out."
        return "The map leaves out its flagged readings." if self._left_out else "The map still uses it."

    def _verdict(self, station: dict[str, Any]) -> str:
        if station["silent"]:
            return "Silent: it has no readings."
        if station["flagged"]:
            share = f"{station['count']:,} of its {counted(station['readings'], 'reading')}"
            return f"Flagged, in {share}: it {station['reason']}. {station['use']}"
        if not station["used"]:
            return "Left out of the map."
        return "Not flagged." if self.judged else "Not flagged, but too few stations read to check it."

    @cached_property
    def worst(self) -> list[int]:
        """Name the few flagged stations whose episodes weigh most, by their indices."""
        harm = np.bincount(self._episode_station, self._harm, len(self.stations))
        return [i for i in np.argsort(-harm, kind="stable").tolist() if self.stations[i]["flagged"]][:MOST_NAMED]

    @property
    def summary(self) -> str:
        """Say in a sentence or two how much is flagged, if anything is."""
        flagged, total = (sum(station[key] for station in self.stations) for key in ("count", "readings"))
        if not flagged:
            return ""
        share = f"{100 * flagged / total:.1f}%" if flagged >= total / 1000 else "under 0.1%"
        where = f"{sum(station['flagged'] for station in self.stations)} of {counted(len(self.stations), 'station')}"
        verb = "is" if flagged == 1 else "are"
        return f"{counted(flagged, 'reading')} ({share}), at {where}, {verb} flagged as likely to be wrong."

    @property
    def silence(self) -> str:
        """Name the stations without readings, and those that were silent at the last time."""
        never = [station["name"] for station in self.stations if station["silent"]]
        at_end = (self.frame["episode_kind"] == "silent") & (self.frame["episode_end"] >= self.frame["time"][-1].values)
        lately = [name for name in self.frame["episode_station"].values[at_end.values] if name not in never]
        groups = {"Silent, with no readings at all": never, "Silent at the end of the period": lately}
        lists = {title: f"station{'s' * (len(names) > 1)} {some(names)}" for title, names in groups.items() if names}
        return " ".join(f"{title}: {names}." for title, names in lists.items())

    @cached_property
    def episodes(self) -> list[Episode]:
        """List those that weigh most first, and of equals the longest."""
        start, end = (self.frame[f"episode_{key}"].to_numpy() for key in ("start", "end"))
        station, kind, text = (self._column(f"episode_{key}") for key in ("station", "kind", "text"))
        order = np.lexsort((milliseconds(start) - milliseconds(end), -self._harm))[:MOST_EPISODES].tolist()
        periods = {i: list(dict.fromkeys(map(minute, (start[i], end[i])))) for i in order}
        return [Episode(i, station[i], KINDS.get(kind[i], kind[i]), periods[i], text[i]) for i in order]

    def table(self, labels: StudyLabels, decimals: int) -> TextTable:
        def state(station: dict[str, Any]) -> str:
            if station["silent"]:
                return "silent"
            return "; ".join(
                [f"FLAGGED: {station['reason']}"] * station["flagged"] + ["left out"] * (not station["used"])
            )

        columns = {
            "Station": ("l", self._column("station")),
            "Site": ("r", list(map(str, self._column("station_site")))),
            "Readings": ("r", [f"{station['readings']:,}" for station in self.stations]),
            "Flagged": ("r", [f"{station['count']:,}" if station["count"] else "" for station in self.stations]),
            labels.label("Mean difference"): ("r", [fixed(value, decimals) for value in self._column("loo_bias")]),
            labels.label("Typical difference"): ("r", [fixed(value, decimals) for value in self._column("loo_rmse")]),
            "State": ("l", list(map(state, self.stations))),
        }
        return table_of("Each station less its prediction", columns)

    def _flagged_between(self, stride: int) -> tuple[Ints, Ints]:
        """Find the flagged readings that curves of one time in `stride` would miss, as stations and times.

        If they are too many, keep the first of each run, so that no spike is lost to a long episode.
        """
        flagged = self._flag.T != 0
        missed = flagged & (np.arange(flagged.shape[1]) % stride > 0)
        if missed.sum() > MOST_FLAGGED:
            missed[:, 1:] &= ~flagged[:, :-1]
        station, time = np.nonzero(missed)
        kept = evenly(len(time), MOST_FLAGGED)
        return station[kept], time[kept]

    def for_script(self, stride: int, map_times: Ints) -> dict[str, Any]:
        """Pack the curves at one time in `stride`, and the flags at the times that the maps show."""
        times, flag = milliseconds(self.frame["time"]), self.frame["flag"]
        tables = {"reading": self.readings, "prediction": self.readings - self.frame["loo_error"].to_numpy()}
        tables["flag"] = self._flag
        station, time = self._flagged_between(stride)
        meanings = zip(np.ravel(flag.attrs["flag_values"]).tolist(), flag.attrs["flag_meanings"].split(), strict=True)
        return {
            "stations": self.stations,
            "first": self.worst[0] if self.worst else int(np.argmax(self.frame["station_readings"].values > 0)),
            "kinds": {code: KINDS.get(word, word).lower() for code, word in meanings},
            "times": packed(times[::stride], "float64"),
            "curves": {name: packed(table[::stride].T) for name, table in tables.items()},
            "between": {"station": packed(station, "int32"), "time": packed(times[time], "float64")}
            | {name: packed(table[time, station]) for name, table in tables.items()},
            "flaggedOnMap": packed(self._flag[map_times] != 0, "uint8"),
            "episodes": {
                "station": packed(self._episode_station, "int32"),
                "silent": packed(self.frame["episode_kind"].values == "silent", "uint8"),
                **{key: packed(milliseconds(self.frame[f"episode_{key}"]), "float64") for key in ("start", "end")},
            },
        }
