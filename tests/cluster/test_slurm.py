"""The profile on a real SLURM (throwaway_slurm.sh)."""

import json
import os
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
from small_study import SENSORSITE, attempt, outputs, small_run, spawn, succeed

pytestmark = pytest.mark.slurm

QUICK = ("--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1, "--latency-wait", 10)
RUN = (*SENSORSITE, "run", "config.yaml", "--profile", "slurm", *QUICK)
SITE = {
    "SENSORSITE_SLURM_ACCOUNT": "climate-lab",
    "SENSORSITE_SLURM_PARTITION": "cpu-short",
    "SENSORSITE_SLURM_GPU_PARTITION": "gpu-a100",
}
FIELDS = ("JobID", "State", "Account", "Partition", "MinMemory", "TimeLimit", "tres-per-job", "WorkDir", "Comment")


@dataclass
class Job:
    """The scheduler's record of one."""

    id: str
    state: str
    account: str
    partition: str
    memory: str
    time: str
    gres: str
    folder: str
    comment: str

    @property
    def rule(self):
        return self.comment.removeprefix("rule_").split("_wildcards_")[0]

    @property
    def megabytes(self):
        return float(self.memory[:-1]) * {"M": 1, "G": 1024}[self.memory[-1]]

    @property
    def minutes(self):
        return sum(int(part) * 60**i for i, part in enumerate(reversed(self.time.split(":")[:-1])))


@pytest.fixture(scope="module")
def enter(tmp_path_factory):
    assert os.geteuid() == 0, "the throw-away SLURM needs root"
    assert shutil.which("slurmctld"), "apt-get install slurmctld slurmd slurm-client munge iproute2"
    folder = tmp_path_factory.mktemp("slurm")
    with subprocess.Popen([Path(__file__).with_name("throwaway_slurm.sh"), folder], stdin=-1, stdout=-1) as cluster:
        assert cluster.stdout.readline() == b"ready\n"
        yield folder / "enter"


def jobs_in(enter, folder):
    columns = ",".join(f"{field}:0|" for field in FIELDS)
    text = succeed([enter, "squeue", "--noheader", "--states=all", "--sort=i", f"--Format={columns}"], folder)
    return [job for line in text.splitlines() if (job := Job(*line.split("|")[:-1])).folder == str(folder)]


@pytest.fixture(scope="module")
def on_cluster(enter, tmp_path_factory):
    """The small study, whose first design job is cancelled as soon as it is submitted."""
    run, lines, cancelled = small_run(tmp_path_factory.mktemp("cluster") / "the lab's folder"), [], None
    with spawn([enter, *RUN], run.folder, **SITE) as process:
        for line in process.stdout:
            lines.append(line)
            if not cancelled and "has been submitted" in line and "/rule_design/" in line:
                cancelled = line.split("SLURM jobid ")[1].split()[0]
                succeed([enter, "scancel", cancelled], run.folder)
    assert process.returncode == 0, "".join(lines)[-6000:]
    return SimpleNamespace(run=run, text="".join(lines), cancelled=cancelled, jobs=jobs_in(enter, run.folder))


def test_the_results_are_those_of_a_local_run(on_cluster, reference):
    assert outputs(on_cluster.run.results) == outputs(reference.results)


def test_design_jobs_got_a_gpu_and_the_others_none(on_cluster):
    done = [job for job in on_cluster.jobs if job.state == "COMPLETED"]
    assert {(job.rule == "design", "gpu" in job.gres, job.partition) for job in done} == {
        (True, True, "gpu-a100"),
        (False, False, "cpu-short"),
    }
    assert {job.account for job in done} == {"climate-lab"}


def test_a_cancelled_job_is_resubmitted_with_twice_the_memory_and_time(on_cluster):
    first, second = (job for job in on_cluster.jobs if job.rule == "design")
    assert (first.id, first.state, second.state) == (on_cluster.cancelled, "CANCELLED", "COMPLETED")
    assert second.megabytes == pytest.approx(2 * first.megabytes, abs=1)
    assert second.minutes == pytest.approx(2 * first.minutes, abs=1)


def test_requests_follow_the_field_although_the_run_began_without_one(on_cluster):
    """Before the field exists, each of these is a whole number of gigabytes."""
    sized = [job for job in on_cluster.jobs if job.rule.startswith(("covariance", "small"))]
    assert len(sized) == 2
    assert all(job.megabytes % 1000 > 0 for job in sized)


def test_small_jobs_share_one_allocation_and_checks_stay_on_the_login_node(on_cluster):
    rules = [job.rule for job in on_cluster.jobs]
    assert sum(rule.startswith("small") for rule in rules) == 1
    assert not {"evaluate", "design_without_jax", "check_periods", "check_sensors", "metrics"} & set(rules)


def test_a_granted_gpu_that_went_unused_is_reported_on_the_terminal(on_cluster):
    assert "sensorsite: warning: GPU NOT USED" in on_cluster.text
    assert json.loads((on_cluster.run.results / "designs/mil/n3/seed0/design.json").read_text())["device"] == "cpu"


def test_a_refusal_on_a_node_reaches_the_terminal_and_is_not_resubmitted(enter, reference, tmp_path):
    shutil.copytree(reference.folder, tmp_path / "run")
    run = small_run(tmp_path / "run", device="gpu")
    shutil.rmtree(run.results / "designs" / "mil")
    status, text = attempt([enter, *RUN, "--", run.target("designs/mil/n3/seed0/design.json")], run.folder)
    assert status != 0
    assert text.strip().splitlines()[-1].startswith("sensorsite: error: device: gpu was asked for")
    assert [(job.rule, job.state, job.partition) for job in jobs_in(enter, run.folder)] == [
        ("design", "FAILED", "general")
    ]


def test_a_job_that_a_killed_run_left_in_the_queue_gives_way_to_the_rerun(enter, tmp_path):
    small_run(tmp_path)
    command, partition = (
        [enter, *RUN, "--", "resources/demo/paper-0"],
        [enter, "scontrol", "update", "Partition=general"],
    )
    succeed([*partition, "State=DOWN"], tmp_path)  # jobs are accepted, and wait
    with spawn(command, tmp_path) as killed:
        next(line for line in killed.stdout if "has been submitted" in line)
        os.killpg(killed.pid, signal.SIGKILL)
    with spawn(command, tmp_path) as rerun:
        next(line for line in rerun.stdout if "has been submitted" in line)
        succeed([*partition, "State=UP"], tmp_path)
        text = rerun.stdout.read()
    assert rerun.returncode == 0, text[-4000:]
    assert [job.state for job in jobs_in(enter, tmp_path)] == ["FAILED", "COMPLETED"]
