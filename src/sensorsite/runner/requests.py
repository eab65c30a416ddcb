"""What jobs ask of a cluster, and which of them share an allocation. Only a cluster's executor acts on these.

Memory, time and cores follow the field's size, and grow with each attempt. Snakemake calls the functions that are
returned here with a job's wildcards. Those that take its `input` are called again when the job is ready to start.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from sensorsite.design.registry import KERNEL_STRATEGY
from sensorsite.runner import costs, slurm
from sensorsite.runner.adapter import STATE, Workflow
from sensorsite.study.study import Design, Study, Variable

Homes = Mapping[str, tuple[Study, Variable]]
"""Each variable of each study, by its folder under results/."""
SURVEY = "SENSORSITE_CLUSTER"
DESIGN_COSTS = {
    "jax": ("design", 1500),
    None: ("design_without_jax", 1000),
    "bayesnewton": ("design_bayesnewton", 8000),
}
"""For each engine, its designs' entry in `costs.COSTS` and their least memory."""


def _estimated_values(variable: Variable) -> int | None:
    """Estimate the size of a field that is still to be made. What cannot be opened is refused by its own job."""
    found = subprocess.run(
        [sys.executable, "-m", "sensorsite.data.preview.size"],
        input=json.dumps(variable.settings_of("field")),
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    return int(found.stdout) if found.returncode == 0 else None


def _survey(workflow: Workflow, device: str, homes: Homes, unread: Collection[str]) -> list[Any]:
    names = [os.getenv(f"SENSORSITE_SLURM_{key}") for key in ("ACCOUNT", "PARTITION", "GPU_PARTITION")]
    if not (shutil.which("sinfo") and workflow.executor() == "slurm"):
        return [slurm.Partition(""), None if device == "cpu" else slurm.Partition(names[2] or ""), {}]
    cluster = slurm.survey(device, *names)
    if cluster.news:
        print(f"sensorsite: {cluster.news}", file=sys.stderr)
    slurm.mend_commands((STATE / "sensorsite" / "bin").resolve())
    sized = [home for home in unread if cluster.cpu.name and "paths" in homes[home][1].settings]
    return [cluster.cpu, cluster.gpu, {home: _estimated_values(homes[home][1]) for home in sized}]


def threads_for(values: float) -> int:
    """Give a small problem one core, on which it runs fastest, and a large one all of a group's."""
    return 1 if values < 2e7 else 4


class Requests:
    """`gpu` is None where designs run on CPUs. `planned` holds the fields' sizes as they were known at the start."""

    def __init__(self, workflow: Workflow, device: str, homes: Homes, unread: Collection[str]) -> None:
        """Look at the cluster. Its jobs read the workflow again, and inherit the answer through their environment."""
        if workflow.is_driver or SURVEY not in os.environ:
            os.environ[SURVEY] = json.dumps(_survey(workflow, device, homes, unread))
        self.workflow, self.homes, (cpu, gpu, self.planned) = workflow, homes, json.loads(os.environ[SURVEY])
        self.cpu, self.gpu = slurm.Partition(*cpu), slurm.Partition(*gpu) if gpu else None

    def _home(self, wildcards: Any) -> str:
        return str(wildcards.get("home") or wildcards.get("study") or "")

    def _values(self, wildcards: Any) -> int:
        """Count the values in a job's field, or give 0 while that is still to be made."""
        try:
            store = Path(self.workflow.placed(f"results/{self._home(wildcards)}/field.zarr"))
            times, cells = json.loads((store / "value" / "zarr.json").read_text())["shape"]
        except OSError:
            return 0
        return int(times * cells)

    def _planned_values(self, wildcards: Any) -> int:
        if self.planned.get(home := self._home(wildcards)) is None:
            self.planned[home] = self._values(wildcards)
        return self.planned[home] or 0

    def threads(self) -> Callable[..., int]:
        return lambda wildcards, input: threads_for(self._values(wildcards))

    def _minutes(self, kind: str, values: int, wildcards: Any) -> float:
        if not (home := self._home(wildcards)):
            return costs.COSTS[kind].minutes(0, 1)
        study = self.homes[home][0]
        fit: dict[str, Any] = {**study.settings, **study.variants.get(wildcards.get("tree"), {})}
        hard = fit["spatial_kernel"] in ("deep", "gibbs") or fit["likelihood"] != "gaussian"
        factor = costs.SLOW_FITS if hard and kind in ("design", "removal") else 1
        return factor * costs.COSTS[kind].minutes(values, int(wildcards.get("n", fit["largest"])))

    def _pack(self, kind: str, wildcards: Any) -> costs.Pack | None:
        """Find a job's pack, if it has one. Designs without JAX are packed together with their evaluations."""
        kinds = ["design_without_jax", "evaluate"]
        if kind not in kinds and not (kind == "design" and not self.gpu):
            return None
        values, kinds = self._planned_values(wildcards), kinds if kind in kinds else [kind]
        minutes = max(self._minutes(one, values, wildcards) for one in kinds)
        return costs.pack_for(minutes, len(kinds), self._side_by_side(values), self.cpu.minutes)

    def _side_by_side(self, values: int) -> int:
        return max(1, self.workflow.cores // threads_for(values))

    def group(self, kind: str, name: str = "small") -> Callable[[Any], str | None]:
        """Name a job's group. Jobs that wait for others' results get another, or one pack would draw in all of them."""

        def group(wildcards: Any) -> str | None:
            own = name
            if kind == "design":
                design, study = Design.of(wildcards), self.homes[self._home(wildcards)][0]
                own = "kernels" if design.strategy == KERNEL_STRATEGY and not study.reference(design) else "baselines"
            return own + pack.ending if (pack := self._pack(kind, wildcards)) else None

        return group

    def _variables(self, kind: str, wildcards: Any) -> int:
        """Count the variables that a job works on."""
        if kind != "sharing" and (kind != "design_without_jax" or wildcards.get("variable")):
            return 1
        study, variable = self.homes[self._home(wildcards)]
        joint = kind == "sharing" or (not variable.folder and study.is_joint(Design.of(wildcards)))
        return len(study.variables) if joint else 1

    def of(
        self, kind: str, megabytes: int, copies: float = 0, partition: slurm.Partition | None = None
    ) -> dict[str, Any]:
        """Give a rule's resources. Besides `megabytes`, its job holds so many float64 `copies` of the field."""
        limits = partition or self.cpu

        def runtime(wildcards: Any, input: Any, attempt: int) -> int:
            wanted = self._minutes(kind, self._values(wildcards), wildcards) * self._variables(kind, wildcards)
            if kind == "preprocess":  # only its files can tell its size
                gigabytes = 1e-9 * sum(Path(file).stat().st_size for file in input.files if Path(file).exists())
                wanted = self._minutes(kind, self._planned_values(wildcards), wildcards)
                wanted += costs.MARGIN * costs.READING_SECONDS_PER_GB * gigabytes / 60
            return costs.runtime(wanted, attempt, self._pack(kind, wildcards), limits.minutes)

        def mem_mb(wildcards: Any, input: Any, attempt: int) -> int:
            values = self._values(wildcards)
            # A joint design holds each further variable's covariance, which is smaller than two copies of its field.
            more = 0 if kind == "sharing" else (self._variables(kind, wildcards) - 1) * (500 + 2 * values * 8e-6)
            wanted = int((megabytes + more + copies * values * 8e-6) * 2 ** (attempt - 1))
            sharing = self._side_by_side(values) if self._pack(kind, wildcards) else 1
            return min(wanted, limits.megabytes // sharing) if limits.megabytes else wanted

        return {"mem_mb": mem_mb, "runtime": runtime}

    def of_design(self, engine: str | None) -> dict[str, Any]:
        """Give the resources of a rule for designs. Only those that compute in JAX ask for a GPU."""
        if not (engine and self.gpu):
            return self.of(*DESIGN_COSTS[engine], copies=6)
        named = {"slurm_partition": self.gpu.name} if self.gpu.name else {}
        return self.of(*DESIGN_COSTS[engine], copies=6, partition=self.gpu) | {"gpu": 1} | named
