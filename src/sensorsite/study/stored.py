"""A study's results on disk, as the workflow's jobs read them."""

import json
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from sensorsite.core.arrays import Times
from sensorsite.core.csv_files import Row, read_csv
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field, period_mask
from sensorsite.core.files import load_arrays
from sensorsite.data.store import Header, read_field, read_header
from sensorsite.design.reality import Reality
from sensorsite.design.siting import Siting
from sensorsite.evaluate.metrics import Scores, load_scores
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.simulator_error import SimulatorError
from sensorsite.network.fitted import Network
from sensorsite.network.folder import (
    load_covariance,
    load_kernel,
    load_learned,
    read_design,
    read_network,
    save_network,
)
from sensorsite.plots.words import StudyLabels
from sensorsite.study.origin import Record
from sensorsite.study.outputs import COVARIANCE, RECORDS, SIMULATOR_ERROR, scores_file
from sensorsite.study.study import Design
from sensorsite.study.work import Work

ERROR_FORMAT = ("sensorsite simulator error", 2)
TEXT_COLUMNS = {"study", "strategy", "model", "device", "units", "variant", "spatial_kernel", "error", "method"}
TEXT_COLUMNS |= {"name", "names", "sites", "variable", "network", "clock"}
TEXT_COLUMNS |= {"against", "option", "change", "note", "period", "season", "part"}
WORDS = {"": None, "True": True, "False": False}


def _value(column: str, text: str) -> Any:
    if column in TEXT_COLUMNS:
        return text or None
    return WORDS[text] if text in WORDS else int(text) if text.isdigit() else float(text)


@lru_cache(maxsize=2)
def _kept_field(store: Path, period: str) -> Field:
    """Read a period once for all the jobs of a warm process. That ends with its run, so the field cannot go stale."""
    field = read_field(store, json.loads(period))
    field.values.flags.writeable = False
    return field


@dataclass(eq=False)
class Stored(Work):
    """Work whose earlier results lie under `results`. A job's rule must declare each file that it reads from there.

    Snakemake removes a job's outputs before it starts, so the job finds its own result missing, and makes it.
    """

    results: Path = Path("results")
    scheduler: str | None = None

    def __post_init__(self) -> None:
        self.folder = self.results / self.study.folder
        self.home = Path(self.variable.within(str(self.folder)))  # of this variable's field, origin and shared fits
        self.store = self.home / "field.zarr"

    @cached_property
    def header(self) -> Header:
        return read_header(self.store)

    @property
    def unchecked(self) -> Field:
        return _kept_field(self.store, json.dumps(self.settings["train"]))

    @property
    def test(self) -> Field:
        return self.siting.screening.without_stations(_kept_field(self.store, json.dumps(self.settings["test"])))

    @property
    def test_times(self) -> Times:
        return self.header.times[period_mask(self.header.times, self.settings["test"])]

    @cached_property
    def siting(self) -> Siting:
        return Siting.load(path) if (path := self.home / "siting.npz").exists() else super().siting

    @cached_property
    def covariance(self) -> EmpiricalGP:
        return load_covariance(path) if (path := self.home / COVARIANCE).exists() else super().covariance

    @cached_property
    def reality(self) -> Reality:
        if not (path := self.home / SIMULATOR_ERROR).exists():
            return super().reality
        error = SimulatorError.from_arrays(load_arrays(path, *ERROR_FORMAT))
        return Reality(error, load_learned(self.home / RECORDS, self.covariance))

    def kernel(self, reference: Design) -> PaperGP:
        return load_kernel(self.home / reference.folder)

    def record(self, stage: str) -> Record:
        if (record := Record.read(path := self.home / "origin" / f"{stage}.json")) is None:
            raise SensorsiteError(f"{path}: cannot be read. Run the same command again, which writes it anew.")
        return record

    def place(self, design: Design | None = None) -> Path:
        """Give the folder of this variable's part of a design, by default of the recommended one."""
        return self.folder / self.variable.within(design.folder if design else "recommended")

    @cached_property
    def recommended(self) -> Design:
        return Design.of(vars(read_design(self.first.place())[0]))

    def sites(self, design: Design | None = None) -> list[Row]:
        return read_design(self.place(design))[1]

    def network(self, design: Design | None = None, models: list[str] | None = None) -> Network:
        """Read a network without its records, which describe reality and would only mislead a map of the simulation."""
        return read_network(self.place(design), models, records=False)

    def save(self, network: Network, folder: Path) -> None:
        save_network(network, folder, (self.home / COVARIANCE).parent)

    def scores(self, design: Design) -> dict[str, Scores]:
        return load_scores(self.folder / scores_file(design, self.variable))

    def rows(self, table: str) -> list[Row]:
        return [{column: _value(column, text) for column, text in row.items()} for row in read_csv(self.folder / table)]

    @property
    def metrics(self) -> list[Row]:
        """This variable's rows of metrics.csv."""
        return [row for row in self.rows("metrics.csv") if row.get("variable") in (None, self.header.variable)]

    @cached_property
    def labels(self) -> StudyLabels:
        labels = StudyLabels.of(self.header, self.study.name)
        return replace(labels, extreme_error=self.settings.get("extreme_error", labels.extreme_error))
