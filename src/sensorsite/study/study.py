"""A study with its variables, and the designs that it asks for. Standard library only, for the Snakefile."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self, cast

from sensorsite.core.periods import parse_period
from sensorsite.data.files.companions import files_named
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES, bases_needed, why_absent
from sensorsite.models.registry import KERNEL_MODEL, Basis, bases_of, planning_model
from sensorsite.study.stages import STAGES, Settings

OWN = "designs"
"""The tree of a study's own designs. Each variant of an experiment has another, under experiments/."""
CLEAN = "experiments/clean"


class Design(NamedTuple):
    tree: str
    strategy: str
    n: int
    seed: int

    @property
    def folder(self) -> str:
        return f"{self.tree}/{self.strategy}/n{self.n}/seed{self.seed}"

    @classmethod
    def of(cls, parts: Mapping[str, Any]) -> Self:
        """Read a job's wildcards, or a row of a table of metrics."""
        tree = f"experiments/{parts['variant']}" if parts.get("variant") else parts.get("tree", OWN)
        return cls(tree, parts["strategy"], int(parts["n"]), int(parts["seed"]))


def designs_of(settings: Mapping[str, Any], sensors: Iterable[int]) -> list[Design]:
    """List the designs of these sizes, by each strategy that has such a size."""
    pairs = [(s, n) for s, n in product(settings["strategies"], sensors) if why_absent(s, n) is None]
    return [Design(OWN, strategy, n, seed) for strategy, n in pairs for seed in _seeds(settings, strategy)]


def _seeds(settings: Mapping[str, Any], strategy: str) -> range:
    key = STRATEGIES[strategy].seeds
    return range(settings[key] if key else 1)


@dataclass(frozen=True)
class Variable:
    """One variable of a study. `folder` is its name under also/, and empty for the first."""

    folder: str
    settings: Settings

    def within(self, folder: str) -> str:
        """Give the place of this variable's part of a study's or a design's folder."""
        return f"{folder}/also/{self.folder}" if self.folder else folder

    def settings_of(self, *stages: str) -> Settings:
        keys = {key for stage in stages for key in STAGES[stage].keys}
        return cast(Settings, {key: value for key, value in self.settings.items() if key in keys})

    def files_of(self, stage: str) -> list[str]:
        """List the user's files that a stage reads."""
        files = []
        for key in STAGES[stage].files:
            section, _, name = key.rpartition(".")
            named = cast(Any, self.settings.get(section, {}) if section else self.settings).get(name)
            if f"{key}_result" in self.settings:  # the workflow makes it
                continue
            if (key == "paths" or isinstance(named, str | os.PathLike)) and named:
                files += files_named(key, named)
        return files


@dataclass(frozen=True)
class Study:
    """The first of the `variables` is the one to design on, and `folder` lies under results/.

    `shown` is the config as the report shows it, and `experiments` are those of the paper that the report is to hold.
    """

    name: str
    folder: str
    variables: tuple[Variable, ...]
    experiments: tuple[str, ...] = ()
    shown: Mapping[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.variables[0].settings

    @property
    def further(self) -> tuple[Variable, ...]:
        return self.variables[1:]

    @property
    def models(self) -> list[str]:
        return self.settings["models"]

    @property
    def asks(self) -> set[str]:
        """The keys that ask for further results: those of the settings, and `seasons` if a period has several."""
        several = any(len(parse_period(period)) > 1 for period in (self.settings["train"], self.settings["test"]))
        return {*self.settings, *["seasons"] * several}

    @property
    def has_covariance(self) -> bool:
        return Basis.COVARIANCE in bases_of(self.models)

    @property
    def stages_of_further(self) -> tuple[list[str], list[str]]:
        """The stages that a further variable's models rest on: its own, and the first variable's."""
        return ["field", "siting", *(["covariance", "reality"] if self.has_covariance else [])], ["designs", "joint"]

    @cached_property
    def designs(self) -> list[Design]:
        return designs_of(self.settings, self.settings["sensors"])

    @cached_property
    def variants(self) -> dict[str, dict[str, Any]]:
        """What each tree of designs changes in the problem, as `design.variants.varied` takes it."""
        errors = self.settings["experiment_settings"]["simulator_error"]
        clean, scales = {"days": errors["days"]}, product(errors["space"], errors["time"], errors["variances"])
        fixed: dict[str, dict[str, Any]] = {
            OWN: {},
            "experiments/central_sensor": {"central_sensor": True},
            "experiments/kernel_matern32": {"spatial_kernel": "matern32"},
            "experiments/kernel_deep": {"spatial_kernel": "deep"},
            CLEAN: clean,
        }
        return fixed | {
            f"experiments/error_space{s:g}_time{t:g}_variance{v:g}": clean | {"space": s, "time": t, "variance": v}
            for s, t, v in scales
        }

    @cached_property
    def trials(self) -> dict[str, list[Design]]:
        """The designs that each of the paper's experiments compares."""
        settings = self.settings["experiment_settings"]
        n, draws = settings["sensors"], range(settings["simulator_error"]["replications"])

        def runs(tree: str, strategy: str = "mil", n: int = n) -> list[Design]:
            return [Design(tree, strategy, n, seed) for seed in _seeds(self.settings, strategy)]

        noisy = [tree for tree, variant in self.variants.items() if "variance" in variant]
        return {
            "sweeps": designs_of(self.settings, sorted({n for sweep in settings["sweeps"] for n in sweep})),
            "joint": runs(OWN) + runs(OWN, n=n + 1),
            "existing_sensor": runs(OWN) + runs("experiments/central_sensor"),
            "deep_kernel": runs("experiments/kernel_matern32") + runs("experiments/kernel_deep"),
            "simulator_error": [design for strategy in ("mil", "uniform", "lhs") for design in runs(CLEAN, strategy)]
            + [Design(tree, "mil", n, seed) for tree, seed in product(noisy, draws)],
        }

    def models_of(self, design: Design) -> list[str]:
        """List the models to fit. The experiments' variants are scored as in the paper, under its model alone."""
        return self.models if design.tree == OWN else [KERNEL_MODEL]

    def needs_covariance(self, design: Design) -> bool:
        return Basis.COVARIANCE in bases_needed(design.strategy, self.models_of(design))

    def reference(self, design: Design) -> Design | None:
        """Find the design whose kernel this one takes, if any: that of `mil` with seed 0, on data without errors."""
        if "variance" in self.variants[design.tree]:
            return Design(CLEAN, KERNEL_STRATEGY, design.n, 0)
        needed = Basis.KERNEL in bases_needed(design.strategy, self.models_of(design))
        return Design(design.tree, KERNEL_STRATEGY, design.n, 0) if needed else None

    def kernel_for(self, models: Iterable[str], n: int) -> Design | None:
        """Find the design whose kernel these models take at n sensors, if they take one."""
        return Design(OWN, KERNEL_STRATEGY, n, 0) if Basis.KERNEL in bases_of(models) else None

    @property
    def sizing_kernel(self) -> Design | None:
        """The design whose kernel forecasts the error at each size, where no other model can."""
        return self.kernel_for([planning_model(self.models)], self.settings["largest"])

    def is_joint(self, design: Design) -> bool:
        """Tell whether the further variables have a say in a design's sites."""
        return bool(self.further) and design.tree == OWN and STRATEGIES[design.strategy].joint

    def stages_of(self, design: Design) -> list[str]:
        """List the stages that a design rests on."""
        used = {"field": True, "siting": True, "designs": True}
        used |= dict.fromkeys(["covariance", "reality"], self.needs_covariance(design))
        used |= {"kernel": STRATEGIES[design.strategy].uses_jax or self.reference(design) is not None}
        used |= {"joint": self.is_joint(design), "variants": "days" in self.variants[design.tree]}
        return [stage for stage, needed in used.items() if needed]
