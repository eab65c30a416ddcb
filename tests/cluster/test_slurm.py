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
RUN = (*SENSORSITE, "run", "config.yaml", "--profile", "slurm", "--verbose", *QUICK)
SITE = {"SENSORSITE_SLURM_ACCOUNT": "climate-lab", "SENSORSITE_SLURM_PARTITION": "cpu-short"}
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


def cluster(tmp_path_factory, *traits):
    assert os.geteuid() == 0, "the throw-away SLURM needs root"
    assert shutil.which("slurmdbd"), "install the Debian packages that docs/cluster.md names"
    folder = tmp_path_factory.mktemp("slurm")
    command = [Path(__file__).with_name("throwaway_slurm.sh"), folder, *traits]
    with subprocess.Popen(command, stdin=-1, stdout=-1) as started:
        assert started.stdout.readline() == b"ready\n"
        yield folder / "enter"


@pytest.fixture(scope="module")
def enter(tmp_path_factory):
    """A cluster with accounting, which only SLURM_CONF names, and whose GPUs lie outside the default partition."""
    yield from cluster(tmp_path_factory, "accounting", "elsewhere")


@pytest.fixture(scope="module")
def enter_plain(tmp_path_factory):
    """A cluster without accounting or any GPU."""
    yield from cluster(tmp_path_factory, "no-gpu")


def jobs_in(enter, folder):
    columns = ",".join(f"{field}:0|" for field in FIELDS)
    text = succeed([enter, "squeue", "--noheader", "--states=all", "--sort=i", f"--Format={columns}"], folder)
    return [job for line in text.splitlines() if (job := Job(*line.split("|")[:-1])).folder == str(folder)]


def run_and_cancel(enter, folder, first, *targets, **site):
    """The small study, in which the `first` job of a rule or group is cancelled as soon as it is submitted."""
    run, lines, cancelled = small_run(folder), [], None
    with spawn(["timeout", 900, enter, *RUN, "--", *map(run.target, targets)], run.folder, **site) as process:
        for line in process.stdout:
            lines.append(line)
            if not cancelled and "has been submitted" in line and first in line:
                cancelled = line.split("SLURM jobid ")[1].split()[0]
                succeed([enter, "scancel", cancelled], run.folder)
    assert process.returncode == 0, "".join(lines)[-6000:]
    return SimpleNamespace(run=run, text="".join(lines), cancelled=cancelled, jobs=jobs_in(enter, run.folder))


@pytest.fixture(scope="module")
def on_cluster(enter, tmp_path_factory):
    return run_and_cancel(enter, tmp_path_factory.mktemp("cluster") / "the lab's folder", "/rule_design/", **SITE)


def test_the_results_are_those_of_a_local_run(on_cluster, reference):
    assert outputs(on_cluster.run.results) == outputs(reference.results)


def test_the_cluster_keeps_accounts_and_is_found_through_slurm_conf_alone(enter, on_cluster, tmp_path):
    said = succeed([enter, "sacct", "-nXP", "--format=State", "--jobs", on_cluster.cancelled], tmp_path)
    assert said.startswith("CANCELLED by")
    assert attempt([enter, "test", "-e", "/etc/slurm/slurm.conf"], tmp_path)[0] == 1


def test_without_a_gpu_the_default_config_says_so_and_packs_its_designs(enter_plain, reference, tmp_path):
    shutil.copytree(reference.folder, tmp_path / "run")
    run = small_run(tmp_path / "run")
    shutil.rmtree(run.results / "designs")
    (run.results / "metrics.csv").unlink()
    done = run_and_cancel(enter_plain, run.folder, "/group_kernels", "metrics.csv")
    assert done.text.count("sensorsite: this cluster has no GPU, so design jobs run on CPUs.") == 1
    assert outputs(done.run.results) == outputs(reference.results)
    assert [job.state for job in done.jobs if job.rule.startswith("kernels")] == ["CANCELLED", "COMPLETED"]
    assert not any("gpu" in job.gres or job.rule == "design" for job in done.jobs)
    assert "GPU NOT USED" not in done.text


def test_without_a_gpu_a_config_that_needs_one_is_refused_before_any_job(enter_plain, tmp_path):
    small_run(tmp_path, device="gpu")
    status, text = attempt([enter_plain, *RUN], tmp_path)
    assert status != 0 and "device: gpu was asked for, but this cluster has no GPU" in text
    assert not jobs_in(enter_plain, tmp_path)


def test_a_short_design_asks_for_minutes_and_a_long_one_for_the_partition_s_hour(
    enter, on_cluster, reference, tmp_path
):
    assert next(job.minutes for job in on_cluster.jobs if job.rule == "design") <= 5
    shutil.copytree(reference.folder, tmp_path / "run")
    run = small_run(tmp_path / "run", spatial_kernel="deep", sensors=[200])
    command = [enter, *RUN, "--", run.target("designs/mil/n200/seed0/design.json")]
    with spawn(command, run.folder) as process:
        next(line for line in process.stdout if "has been submitted" in line and "/rule_design/" in line)
        os.killpg(process.pid, signal.SIGKILL)
    job = jobs_in(enter, run.folder)[-1]
    succeed([enter, "scancel", job.id], run.folder)
    assert (job.rule, job.minutes) == ("design", 60)


def test_design_jobs_got_a_gpu_and_the_others_none(on_cluster):
    done = [job for job in on_cluster.jobs if job.state == "COMPLETED"]
    assert {(job.rule == "design", "gpu" in job.gres, job.partition) for job in done} == {
        (True, True, "gpu-a100"),
        (False, False, "cpu-short"),
    }
    assert {job.account for job in done} == {"climate-lab"}
    assert "design jobs go to the partition gpu-a100, which has GPUs" in on_cluster.text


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
        ("design", "FAILED", "gpu-a100")
    ]


def test_a_refusal_inside_a_group_is_not_resubmitted(enter_plain, reference, tmp_path):
    shutil.copytree(reference.folder, tmp_path / "run")
    run = small_run(tmp_path / "run")
    for design in run.results.glob("designs/uniform/n3/*/design.json"):
        design.write_text("{")
    status, text = attempt([enter_plain, *RUN, "--", run.target("metrics.csv")], run.folder)
    assert status != 0
    assert "design.json" in text.strip().splitlines()[-1]
    assert [(job.rule[:5], job.state) for job in jobs_in(enter_plain, run.folder)] == [("small", "FAILED")]


def test_a_job_that_a_killed_run_left_in_the_queue_gives_way_to_the_rerun(enter_plain, tmp_path):
    enter = enter_plain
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
