"""What a verification found, in sentences and tables for its page and the terminal."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.core.quantity import TEMPERATURE, quantity_of, units_from_cf
from sensorsite.evaluate.differences import TOO_SHORT
from sensorsite.operate.verify.runs import period_of
from sensorsite.plots.words import MISSING, StudyLabels, listed
from sensorsite.report.text_table import TextTable, table_of

UNBIASED = "without bias"
PARTS = {"shared": "Shared by all stations", "lasting": "A station's own, lasting", "rest": "The rest"}
HEAT_ISLANDS = {"heat_island_observed": "Stations, as read", "heat_island": "Stations, as simulated"}
HEAT_ISLANDS |= {"heat_island_grid": "Whole grid"}


def _share(run: Row, part: str) -> str:
    return f"{run[f'mse_{part}'] / run['rmse'] ** 2:.0%}" if run["rmse"] > 0 else MISSING


def _quoted(run: Row) -> str:
    return f"“{run['run']}”"


def _correlation(value: float) -> str:
    return f"{value:z.2f}" if np.isfinite(value) else MISSING


@dataclass(frozen=True, eq=False)
class Findings:
    """Puts the `result` of `verify_simulations` into words."""

    result: xr.Dataset

    @cached_property
    def labels(self) -> StudyLabels:
        units, attrs = units_from_cf(self.result["bias"].attrs.get("units", "")), self.result.attrs
        return StudyLabels("", attrs["variable"], units, bool(attrs["synthetic"]))

    @cached_property
    def names(self) -> list[str]:
        return list(self.result["run"].values)

    @cached_property
    def _runs(self) -> list[Row]:
        """Give each run's name and its figures of all stations and times."""
        names = [name for name in self.result if set(self.result[name].dims) <= {"run"}]
        return list(self.result[names].to_dataframe().reset_index().to_dict("records"))

    @cached_property
    def _ranked(self) -> list[Row]:
        return sorted(self._runs, key=lambda run: run["rmse"])

    @cached_property
    def _decimals(self) -> int:
        """Give all errors the same decimals: those that show three digits of the best RMSE above rounding noise."""
        least = 1e-4 * float(np.nanmax(np.abs(self.result["observed"])))
        size = next((run["rmse"] for run in self._ranked if run["rmse"] > least), 1.0)
        decimals = int(np.clip(2 - np.floor(np.log10(size)), 0, 12))
        return min(decimals, 2) if quantity_of(self.labels.units) is TEMPERATURE else decimals

    def _size(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z.{self._decimals}f}" if np.isfinite(value) else MISSING

    def _signed(self, value: float) -> str:
        text = self._size(value, "+")
        return text.replace("-", "−") if text.strip("+0.") else text.lstrip("+")

    def _amount(self, value: float) -> str:
        return self.labels.amount(self._size(value))

    def _lean(self, bias: float) -> str:
        """Put a bias in words, as in "1.10 °C too warm"."""
        if not self._size(abs(bias)).strip("0."):
            return UNBIASED
        words = ("cold", "warm") if quantity_of(self.labels.units) is TEMPERATURE else ("low", "high")
        return f"{self._amount(abs(bias))} too {words[bool(bias > 0)]}"

    @property
    def scope(self) -> str:
        sizes, period = self.result.sizes, period_of(self.result["time"].values)
        return (
            f"{counted(sizes['run'], 'run')} against {counted(int(self.result['pairs']), 'reading')} of "
            f"{self.labels.plain_variable} at {counted(sizes['station'], 'station')}, {period}."
        )

    @property
    def headline(self) -> str:
        """Say which run is closest to the stations and whether that is sure, or how close the only run is."""
        best, *others = self._ranked
        name, error = _quoted(best), self._amount(best["rmse"])
        if not others:
            return f"Run {name} is typically {error} off the stations, and {self._lean(best['bias'])} on average."
        second = others[0]
        both = f"{error} against {self._amount(second['rmse'])} for {_quoted(second)}"
        if self._size(second["rmse"]) == self._size(best["rmse"]):
            both = f"{error}, within {self._amount(10.0**-self._decimals)} of that of {_quoted(second)}"
        if np.isnan(second["rmse_above_best_low"]):
            return f"Run {name} has a typical error of {both}, but the period is {TOO_SHORT}."
        if level := [run for run in others if run["rmse_above_best_low"] <= 0]:
            names = listed([_quoted(run) for run in (best, *level)])
            errors = listed([self._amount(run["rmse"]) for run in (best, *level)])
            return f"Runs {names} cannot be told apart by these stations: their typical errors are {errors}."
        return f"Run {name} is closest to the stations, by more than chance: its typical error is {both}."

    @property
    def details(self) -> list[str]:
        """Say when in the day the best run errs, what its error is made of, and how large its heat island is."""
        best, found = self._ranked[0], []
        name, by_hour = _quoted(best), self.result["bias_by_hour"].sel(run=best["run"]).to_numpy()
        if np.isfinite(by_hour).any():
            high, low = np.nanargmax(by_hour), np.nanargmin(by_hour)
            if (most := self._lean(by_hour[high])) != (least := self._lean(by_hour[low])):
                found.append(f"Run {name} is {most} at {high:02d}:00 and {least} at {low:02d}:00 {self.clock}.")
        if self.result.sizes["station"] > 1 and self._lean(best["rmse"]) != UNBIASED:
            shared, lasting = (_share(best, part) for part in ("shared", "lasting"))
            found.append(
                f"Of the squared error of run {name}, {shared} is shared by all stations at a time, and {lasting} is "
                "a station's own and lasts."
            )
        if "heat_island" in best:
            ours, real = (self.labels.amount(self._signed(best[f"heat_island{end}"])) for end in ("", "_observed"))
            found.append(f"The heat island, urban minus rural stations, is {ours} in run {name} and {real} as read.")
        return found

    @property
    def clock(self) -> str:
        return f"{'solar' if self.result.attrs['solar_time'] else 'local'} time ({self.result.attrs['local_time']})"

    def _interval(self, run: Row) -> str:
        low, high = run["rmse_difference_low"], run["rmse_difference_high"]
        return "period too short" if np.isnan(low) else f"{self._signed(low)} to {self._signed(high)}"

    def _by_run(self, title: str, columns: Mapping[str, list[str]]) -> TextTable:
        return table_of(title, {"Run": ("l", self.names)} | {name: ("r", cells) for name, cells in columns.items()})

    @property
    def runs_table(self) -> TextTable:
        runs, label = self._runs, self.labels.label
        columns = {
            label("Bias"): [self._signed(run["bias"]) for run in runs],
            label("RMSE"): [self._size(run["rmse"]) for run in runs],
            "Correlation": [_correlation(run["correlation"]) for run in runs],
            "RMSE difference": ["", *(self._signed(run["rmse_difference"]) for run in runs[1:])],
            "90% interval": ["", *map(self._interval, runs[1:])],
        }
        return self._by_run("All stations and times", columns)

    @property
    def parts_table(self) -> TextTable:
        shares = {words: [_share(run, part) for run in self._runs] for part, words in PARTS.items()}
        return self._by_run("Shares of the mean squared error", shares)

    @property
    def heat_island_table(self) -> TextTable:
        known = {self.labels.label(words): name for name, words in HEAT_ISLANDS.items() if name in self.result}
        sizes = {heading: [self._signed(run[name]) for run in self._runs] for heading, name in known.items()}
        return self._by_run("Urban minus rural, on average", sizes)

    def table_by(self, dim: str, title: str, heading: str, counting: str = "Readings") -> TextTable:
        """Give a row for each entry of a dimension that has pairs, and for each run."""
        names = [f"{score}_by_{dim}" for score in ("pairs", "bias", "rmse", "correlation")]
        rows = self.result[names].to_dataframe([dim, "run"]).reset_index()
        rows = rows[rows[names[0]] > 0]
        pairs, bias, rmse, correlation = (rows[name].tolist() for name in names)
        columns = {
            heading: ("l", rows[dim].tolist()),
            "Run": ("l", rows["run"].tolist() if len(self.names) > 1 else []),
            self.labels.label("Bias"): ("r", list(map(self._signed, bias))),
            self.labels.label("RMSE"): ("r", list(map(self._size, rmse))),
            "Correlation": ("r", list(map(_correlation, correlation))),
            counting: ("r", [f"{count:,}" for count in pairs]),
        }
        return table_of(title, columns)
