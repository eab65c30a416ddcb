"""What a SLURM cluster offers a run, and two mends for what its Snakemake plugin gets wrong. Standard library only."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.files import writing

TIMEOUT_S = 30
LAST_RESORTS = re.compile(r"debug|dev|test|interactive|preempt|scaveng|requeue|backfill")
"""Partitions that are meant for short trials, or whose jobs may be ended for others' sake."""


class Partition(NamedTuple):
    """`minutes` is the longest that a job may run, or None. `megabytes` is the memory of its largest node."""

    name: str
    default: bool = False
    gpus: bool = False
    minutes: int | None = None
    megabytes: int | None = None


class Cluster(NamedTuple):
    """The partitions that jobs go to. `gpu` is None where design jobs run on CPUs, and `news` says why."""

    cpu: Partition
    gpu: Partition | None
    news: str = ""


def _ask(*command: str) -> str | None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S, stdin=subprocess.DEVNULL)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout if done.returncode == 0 else None


def _minutes(limit: str) -> int | None:
    """Read sinfo's days-hours:minutes:seconds, in which what leads may be absent; None for `infinite`."""
    match = re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):\d\d", limit)
    return match and max(1, 1440 * int(match[1] or 0) + 60 * int(match[2] or 0) + int(match[3]))


def read_partitions() -> dict[str, Partition]:
    """List the partitions that are up, or none if SLURM does not answer. sinfo gives a line for each kind of node."""
    found: dict[str, Partition] = {}
    for line in (_ask("sinfo", "--noheader", "--exact", "--format=%P|%a|%l|%m|%G") or "").splitlines():
        if len(fields := line.strip().split("|")) == 5 and fields[1] == "up":
            name, _, limit, memory, resources = fields
            known = found.get(
                name.rstrip("*"), Partition(name.rstrip("*"), name.endswith("*"), minutes=_minutes(limit))
            )
            megabytes = max(known.megabytes or 0, int(re.sub(r"\D", "", memory) or 0))
            gpus = known.gpus or bool(re.search(r"(^|,)(gres[/:])?gpu:", resources))
            # A node whose memory SLURM does not manage reports 1 MB.
            found[known.name] = known._replace(gpus=gpus, megabytes=megabytes if megabytes > 1 else None)
    return found


def _named(names: str, partitions: Mapping[str, Partition]) -> Partition:
    """Describe a partition, or a list of them with commas, of which the job must suit all."""
    known = [partitions[name] for name in names.split(",") if name in partitions]
    minutes, megabytes = (
        min(filter(None, (getattr(p, key) for p in known)), default=None) for key in ("minutes", "megabytes")
    )
    return Partition(names, False, any(partition.gpus for partition in known), minutes, megabytes)


def _grants_gpu(partition: Partition, account: str | None) -> bool:
    """Ask whether this user may have a GPU there, which SLURM tells without running anything."""
    options = [f"--partition={partition.name}", "--gpus=1", "--time=1", *([f"--account={account}"] if account else [])]
    return _ask("sbatch", "--test-only", *options, "--wrap=true") is not None


def survey(device: str, account: str | None, cpu_name: str | None, gpu_name: str | None) -> Cluster:
    """Choose the partitions that the user has not named. Where SLURM does not answer, a GPU is simply asked for."""
    partitions = read_partitions()
    default = next((partition for partition in partitions.values() if partition.default), Partition(""))
    cpu = _named(cpu_name, partitions) if cpu_name else default
    if device == "cpu":
        return Cluster(cpu, None)
    if gpu_name or not partitions:
        return Cluster(cpu, _named(gpu_name, partitions) if gpu_name else cpu)
    others = sorted(partitions.values(), key=lambda p: (bool(LAST_RESORTS.search(p.name)), "gpu" not in p.name, p.name))
    having = [partition for partition in (cpu, *others) if partition.gpus]
    if gpu := next((partition for partition in having if _grants_gpu(partition, account)), None):
        news = (
            f"design jobs go to the partition {gpu.name}, which has GPUs. SENSORSITE_SLURM_GPU_PARTITION names another."
        )
        return Cluster(cpu, gpu, "" if gpu is cpu else news)
    cause = "no partition grants this account a GPU" if having else "this cluster has no GPU"
    if device == "gpu":
        raise SensorsiteError(
            f"device: gpu was asked for, but {cause}. Set `device: auto` or `cpu`, or name the partition in "
            "SENSORSITE_SLURM_GPU_PARTITION."
        )
    return Cluster(cpu, None, f"{cause}, so design jobs run on CPUs.")


def mend_commands(folder: Path) -> None:
    """Put scripts ahead of SLURM's own commands on the PATH, which jobs inherit.

    sacct says `CANCELLED by 1000`, which the plugin does not take for an end, so that it waits for ever. And the plugin
    removes SLURM_CONF before it calls srun, which then finds no cluster.
    """
    scripts = {
        "sacct": 'said=$({real} "$@") || exit\n'
        '[ -z "$said" ] || printf "%s\\n" "$said" | sed "s/|CANCELLED by [0-9]*/|CANCELLED/"'
    }
    kept = " ".join(
        f"{name}={shlex.quote(os.environ[name])}" for name in ("SLURM_CONF", "SLURM_CONF_SERVER") if name in os.environ
    )
    scripts |= {"srun": f'{kept} exec {{real}} "$@"'} if kept else {}
    path = os.pathsep.join(part for part in os.get_exec_path() if part != str(folder))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("sacct", "srun"):
            if name in scripts and (real := shutil.which(name, path=path)):
                (draft := folder / f".{name}.{os.getpid()}").write_text(
                    f"#!/bin/sh\n{scripts[name].replace('{real}', shlex.quote(real))}\n"
                )
                draft.chmod(0o755)
                draft.replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    os.environ["PATH"] = f"{folder}{os.pathsep}{path}"
