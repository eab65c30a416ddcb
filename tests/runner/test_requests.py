"""What is learnt from sinfo, here a stand-in, and the times that follow from the jobs' costs."""

import subprocess

import pytest

from sensorsite import SensorsiteError
from sensorsite.runner import costs, slurm

SINFO = """\
batch*|up|2-00:00:00|128000|(null)
batch*|up|2-00:00:00|256000+|(null)
debug-gpu|up|30:00|64000|gpu:v100:2
locked|up|infinite|64000|gpu:8
volta|up|4:00:00|1|nvme:1,gpu:v100:4(S:0-1)
retired|down|infinite|64000|gpu:8
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")

    def script(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    script("sinfo", f"cat <<'END'\n{SINFO}END")
    script("sbatch", 'case "$*" in *=locked*) exit 1;; esac')
    return script


def test_the_gpu_partition_is_one_that_is_up_open_to_the_user_and_not_for_trials(install):
    cluster = slurm.survey("auto", None, None, None)
    assert cluster.cpu == slurm.Partition("batch", True, False, 2880, 256000)
    assert cluster.gpu == slurm.Partition("volta", False, True, 240, None)
    assert "volta" in cluster.news
    assert slurm.survey("cpu", None, None, None).gpu is None
    assert slurm.survey("auto", None, None, "volta,debug-gpu").gpu.minutes == 30


def test_an_account_that_is_granted_no_gpu_gets_cpus_or_a_refusal(install):
    install("sbatch", "exit 1")
    cluster = slurm.survey("auto", "lab", None, None)
    assert cluster.gpu is None and "run on CPUs" in cluster.news
    with pytest.raises(SensorsiteError, match="no partition grants this account a GPU"):
        slurm.survey("gpu", "lab", None, None)


def test_sacct_is_mended_and_keeps_its_failures(install, tmp_path):
    install("sacct", 'echo "7|CANCELLED by 1000"; exit $1')
    slurm.mend_commands(tmp_path / "the lab's bin")
    assert subprocess.check_output(["sacct", "0"], text=True) == "7|CANCELLED\n"
    assert subprocess.run(["sacct", "3"]).returncode == 3


@pytest.mark.parametrize("limit", [15, 60, 2880])
@pytest.mark.parametrize("values", [2e5, 4e7, 2e8])
def test_no_attempt_asks_for_more_than_the_partition_allows(values, limit):
    minutes = costs.COSTS["evaluate"].minutes(values, 100)
    pack = costs.pack_for(minutes, 2, 4 if values < 2e7 else 1, limit)
    asked = [costs.runtime(minutes, attempt, pack, limit) * (pack.turns if pack else 1) for attempt in (1, 2, 3)]
    assert 0 < asked[0] <= asked[1] <= asked[2] <= limit
    assert asked[0] <= 60
