"""The pipeline from a training field to a design. The API runs it at once, and the workflow a job at a time."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Self

import numpy as np

from sensorsite.core.field import Field
from sensorsite.design.problem import Further, Options, Problem
from sensorsite.design.reality import Reality
from sensorsite.design.siting import Siting
from sensorsite.design.variants import varied
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.registry import model_for_real_readings
from sensorsite.network.fitted import Network
from sensorsite.study.origin import Record, fingerprint_of, fingerprints, merged
from sensorsite.study.stages import STAGES, Settings
from sensorsite.study.study import OWN, Design, Study, Variable


def _content(value: Any) -> bytes:
    """Give all that a data frame, an xarray object or an array holds, as bytes."""
    if hasattr(value, "to_csv"):
        return value.to_csv().encode()
    if not hasattr(value, "coords"):
        return repr(list(value)).encode()
    from sensorsite.data.grids.in_memory import in_memory

    def described(attrs: Mapping[Any, Any]) -> list[tuple[str, Any]]:
        return sorted((str(key), np.asarray(one).tolist()) for key, one in attrs.items())

    dataset = in_memory(value).dataset
    parts: list[Any] = [described(dataset.attrs)]
    for name in sorted(map(str, dataset.variables)):
        variable, values = dataset.variables[name], dataset.variables[name].values
        content = values.tobytes() if values.dtype.kind in "fiub" else repr(values.tolist()).encode()
        parts.append((name, dict(variable.sizes), described(variable.attrs), fingerprint_of(content)))
    return repr(parts).encode()


@dataclass(eq=False)
class Work:
    """One variable of a study, with the results of its stages. Only the settings of `stages` can be seen.

    Each result is made when first needed, from the training `fields` by their variables' folders. `stored.Stored` reads
    from files what earlier jobs have made.
    """

    study: Study
    variable: Variable
    device: str = "auto"
    stages: tuple[str, ...] = tuple(STAGES)
    fields: Mapping[str, Field] = field(default_factory=dict)
    _others: dict[str, Any] = field(default_factory=dict)

    @property
    def unchecked(self) -> Field:
        return self.fields[self.variable.folder]

    @cached_property
    def train(self) -> Field:
        """The training field without its faulty readings."""
        return self.siting.screening.applied(self.unchecked)

    @cached_property
    def siting(self) -> Siting:
        return self.run("siting", self.unchecked, self.first.siting if self.variable.folder else None)

    @cached_property
    def covariance(self) -> EmpiricalGP:
        return self.run("covariance", self.problem()).covariance

    @cached_property
    def reality(self) -> Reality:
        return self.run("reality", self.train, self.covariance, self.siting.weights)

    def kernel(self, reference: Design) -> PaperGP:
        return self.run("kernel", reference.strategy, self.problem(), reference.n, reference.seed).kernel

    def record(self, stage: str) -> Record:
        """Record a stage as the workflow would. A data frame or an array in place of a file is known by its values."""
        if stage == "field":
            return Record.of(stage, self.unchecked.source, self.unchecked.fingerprints)
        settings, inputs = dict[str, Any](self.variable.settings_of(stage)), fingerprints(self.variable.files_of(stage))
        for key in (key for key in STAGES[stage].files if not isinstance(settings.get(key, ""), str | PathLike)):
            value = settings.pop(key)
            value = self.siting.weights.tolist() if key == "weights" and self.siting.weights is not None else value
            inputs[key] = fingerprint_of(_content(value))
        return Record.of(stage, settings, inputs)

    @property
    def settings(self) -> Settings:
        return self.variable.settings_of(*self.stages)

    def of(self, variable: Variable) -> Self:
        """Give the work on another of the study's variables."""
        self._others.setdefault(self.variable.folder, self)
        return self._others.setdefault(variable.folder, replace(self, variable=variable))

    @property
    def first(self) -> Self:
        return self.of(self.study.variables[0])

    def run(self, stage: str, *earlier: Any) -> Any:
        """Call a stage's function, with its settings if it takes them."""
        assert stage in self.stages, f"the rule must take the origin of {stage}"
        function = resolve_name(f"sensorsite.{STAGES[stage].function}")
        takes = "settings" in inspect.signature(function).parameters
        return function(*earlier, **({"settings": self.variable.settings_of(stage)} if takes else {}))

    def problem(self, covariance: bool = False, reference: Design | None = None) -> Problem:
        """Put the design problem together, perhaps with the `covariance`, and with the kernel of a `reference`."""
        settings: dict[str, Any] = {**self.settings, "device": self.device}
        options = Options(**{one.name: settings[one.name] for one in fields(Options) if one.name in settings})
        problem = Problem(self.train, self.siting.places, self.siting.weights, options)
        if covariance:
            error, learned = self.reality
            if not model_for_real_readings(self.study.models):  # no other model maps from records
                error, learned = replace(error, recorded_share=0.0), None
            problem = replace(problem, covariance=self.covariance, simulator_error=error, learned=learned)
        return replace(problem, kernel=self.kernel(reference)) if reference else problem

    def _origin(self, records: Mapping[str, Record], train: Field) -> dict[str, Any]:
        origin = merged(records)
        origin["inputs"]["training values"] = fingerprint_of(np.ascontiguousarray(train.values).data)
        return origin

    def origin_of(self, *stages: str) -> dict[str, Any]:
        return self._origin({stage: self.record(stage) for stage in stages}, self.train)

    def make_design(self, design: Design, checkpoint: Path | None = None) -> Network:
        """Place the sensors and fit this variable's models."""
        study, variant = self.study, self.study.variants[design.tree]
        plain = self.problem(study.needs_covariance(design), study.reference(design))
        problem = replace(varied(plain, variant, design.seed), checkpoint=checkpoint)
        if study.is_joint(design):
            weighed = zip(map(self.of, study.further), self.settings["importances"], strict=True)
            also = (Further(one.covariance, one.settings["sensor_noise"], importance) for one, importance in weighed)
            problem = replace(problem, also=tuple(also))
        network: Network = self.run("designs", problem, *design[1:], study.models_of(design))
        origin = self._origin({stage: self.record(stage) for stage in study.stages_of(design)}, plain.train)
        origin["settings"] |= {"variant": variant} if variant else {}
        return network.stating(also=self.settings.get("also", []) if design.tree == OWN else [], origin=origin)

    def make_further(self, first: Network) -> Network:
        """Fit this further variable's models at the sites of the `first` variable's network."""
        study, (own, shared) = self.study, self.study.stages_of_further
        problem = self.problem("covariance" in own, study.kernel_for(study.models, first.record.n))
        importance = self.first.settings["importances"][study.further.index(self.variable)]
        network: Network = self.run("joint", problem, first, study.models, importance)
        records = {stage: self.record(stage) for stage in own} | {stage: self.first.record(stage) for stage in shared}
        return network.stating(origin=self._origin(records, problem.train))

    def make_whole(self, design: Design) -> Network:
        """Make a design with the models of all the study's variables."""
        network = self.make_design(design)
        further = (self.of(variable).make_further(network) for variable in self.study.further)
        return replace(network, also={one.record.variable: one for one in further})
