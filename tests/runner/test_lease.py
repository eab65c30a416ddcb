"""Whose lock may be cleared. Each run here is a real process that holds a lease."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from sensorsite.runner import lease

TAKE = """
import os, pathlib, sys
from sensorsite.runner import lease
{before}
print(lease.take(pathlib.Path(sys.argv[1])), os.environ[lease.VARIABLE], sep="\\n", flush=True)
sys.stdin.read()
"""
ELSEWHERE = "lease.platform.node = lambda: 'login2'"
NO_LOCKS = "def flock(*_): raise OSError(38, 'not implemented')\nlease.fcntl.flock = flock"


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def start(before=""):
            command = [sys.executable, "-c", TAKE.format(before=before), tmp_path]
            run = stack.enter_context(subprocess.Popen(command, stdin=-1, stdout=-1, text=True))
            run.news, run.lease = run.stdout.readline().strip(), run.stdout.readline().strip()
            return run

        yield start


@pytest.fixture
def lock(tmp_path):
    (tmp_path / "locks").mkdir()
    (tmp_path / "locks" / "0.output.lock").touch()
    return tmp_path / "locks" / "0.output.lock"


def kill(run):
    run.kill()
    run.wait()


def silence(run):
    os.utime(run.lease, (0, time.time() - lease.SILENCE_SECONDS - 5))


def test_the_lock_of_a_killed_run_is_cleared(start, lock):
    kill(start())
    assert "takes over" in start().news
    assert not lock.exists()


def test_a_lock_of_unknown_origin_stays_and_a_run_that_ends_leaves_no_lease(start, lock):
    first = start()
    first.communicate()
    assert not os.path.lexists(first.lease)
    assert start().news == "None"
    assert lock.exists()


@pytest.mark.parametrize("where", ["", ELSEWHERE], ids=["this host", "another host"])
def test_a_live_run_keeps_its_lock_even_when_silent_and_beside_a_dead_one(start, lock, where):
    alive = start(f"{where}\nlease.BEAT_SECONDS = 1e6")
    silence(alive)
    kill(start())
    assert f"process {alive.pid} on" in start().news
    assert lock.exists()


@pytest.mark.parametrize(("there", "here"), [(ELSEWHERE, ""), (NO_LOCKS, NO_LOCKS)], ids=["another host", "no locks"])
def test_where_a_free_lock_proves_nothing_only_silence_counts(start, lock, there, here):
    first = start(there)
    kill(first)
    second = start(here)
    second.communicate()
    assert "if it was killed, wait" in second.news
    assert lock.exists()
    silence(first)
    assert "takes over" in start(here).news
    assert not lock.exists()


def test_a_live_run_breaks_its_silence(start):
    run = start("lease.BEAT_SECONDS = 0.01")
    os.utime(run.lease, (0, 0))
    for _ in range(6000):
        if os.lstat(run.lease).st_mtime:
            return
        time.sleep(0.01)
    pytest.fail("the lease was never touched")


def test_jobs_that_outlive_their_run_stop_when_it_is_taken_over(start):
    first = start()
    command = [sys.executable, "-uc", "from sensorsite.runner import lease; lease.follow(); print('working'); input()"]
    environment = os.environ | {lease.VARIABLE: first.lease}
    with subprocess.Popen(command, env=environment, stdin=-1, stdout=-1, text=True) as running:
        assert running.stdout.readline() == "working\n"
        kill(first)
        assert running.poll() is None
        start()
        assert running.wait(60) == 1
    queued = subprocess.run(command, env=environment, input="\n", capture_output=True, text=True)
    assert (queued.returncode, queued.stdout) == (1, "")
