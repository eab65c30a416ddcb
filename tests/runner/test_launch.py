"""`sensorsite run` as people start it and stop it, on machines that lack room."""

import errno
import os
import signal
import sys

import pytest
from forked import forked
from runs import jobs_in
from small_study import SENSORSITE, attempt, small_run, spawn

from sensorsite import SensorsiteError
from sensorsite.cli import main
from sensorsite.core.errors import is_lack_of_memory
from sensorsite.data.files.kinds import reading
from sensorsite.runner.launch import _config_among

TINY = {"demo": {"size": "tiny"}}


@pytest.mark.parametrize(
    ("command", "config"),
    [
        ("my.yaml --cores 1", "my.yaml"),
        ("--cores 1 my.yaml", "my.yaml"),
        ("-n --config seeds=2 my.JSON figures", "my.JSON"),
        ("--profile slurm my.yml", "my.yml"),
        ("--profile lab.yaml my.yaml", "my.yaml"),
        ("results/a/designs/mil/n3/seed0/design.json my.yaml", "my.yaml"),
        ("/data/results/my.yaml", "/data/results/my.yaml"),
        ("--configfile a.yaml b.yaml", None),
        ("--configfile=a.yaml", None),
        ("--config existing=sites.json", None),
        ("--cores 1 /data/results/a/recommended/design.json", None),
    ],
)
def test_the_config_is_found_wherever_it_stands(command, config):
    place = _config_among(words := command.split())
    assert (None if place is None else words[place]) == config


def test_the_config_may_follow_the_options(tmp_path):
    run = small_run(tmp_path, TINY)
    done = forked("sensorsite", ["run", "--cores", "1", "config.yaml", "-n"], tmp_path)
    assert done.returncode == 0 and jobs_in(done.stdout) == run.planned()


@pytest.mark.slow
def test_a_home_that_cannot_be_written_is_left_alone(tmp_path):
    """Root may write in any folder, so this home is a file."""
    (home := tmp_path / "home").touch()
    run = small_run(tmp_path, TINY)
    variables = {"HOME": home, "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": "", "MPLCONFIGDIR": ""}
    status, text = attempt([*SENSORSITE, "run", "config.yaml", run.target("origin/field.json")], tmp_path, **variables)
    assert status == 0 and "Traceback" not in text
    code = "from sensorsite.cli import main; main(['init', 'nothing']); import matplotlib; matplotlib.get_cachedir()"
    assert (
        attempt([SENSORSITE[0], "-c", code], tmp_path, **variables)[1].count("\n") == 1
    )  # the refusal of `init` alone


@pytest.mark.slow
def test_ctrl_c_is_no_failure_and_the_same_command_goes_on(tmp_path):
    run = small_run(tmp_path, TINY)
    with spawn([*SENSORSITE, "run", "config.yaml", run.target("siting.npz")], tmp_path) as process:
        next(line for line in process.stdout if line.startswith("Running"))
        os.killpg(process.pid, signal.SIGINT)
        text = process.stdout.read()
    assert process.returncode == 130
    assert text.splitlines()[-1].startswith("sensorsite: stopped by Ctrl-C. What is finished is kept")
    assert not [word for word in ("error", "fail", "traceback") if word in text.lower()]
    run.start(run.target("origin/field.json"))


def wrapped(error):
    with pytest.raises(SensorsiteError) as caught, reading("wrfout"):
        raise error
    return caught.value


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)),
        RuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 80000000000 bytes."),
        RuntimeError("can't start new thread"),
        ImportError("libjax.so: failed to map segment from shared object"),
        wrapped(RuntimeError("NetCDF: Memory allocation (malloc) failure")),
    ],
    ids=repr,
)
def test_a_command_that_runs_out_of_memory_says_so_in_one_line(monkeypatch, capsys, tmp_path, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("sensorsite.data.preview.inspect.inspect", fail)
    assert main(["init", "wrfout", "-o", str(tmp_path / "c.yaml")]) == 1
    assert capsys.readouterr().err.startswith("sensorsite: error: `sensorsite init` ran out of memory. Give it more")


def test_other_errors_are_not_taken_for_a_lack_of_memory():
    errors = [ValueError("memory"), SensorsiteError("out of memory.csv: is empty."), wrapped(RuntimeError("HDF error"))]
    assert not any(map(is_lack_of_memory, errors))


AT_A_LIMIT = """
import re, resource, sys
from sensorsite.core.errors import is_lack_of_memory
peak = 1024 * int(re.search(r"VmPeak:\\s+(\\d+)", open("/proc/self/status").read())[1])
for times in (3, 1.05):
    resource.setrlimit(resource.RLIMIT_AS, (int(times * peak),) * 2)
    print(is_lack_of_memory(SystemError("error return without exception set")))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_error_that_does_not_name_memory_is_a_lack_of_it_only_at_the_limit(tmp_path):
    assert attempt([sys.executable, "-c", AT_A_LIMIT], tmp_path) == (0, "False\nTrue\n")


HUNGRY = """
import os, signal, sys
def fail(event, arguments):
    if event == "os.mkdir" and "partial" in str(arguments[0]):
        {}
sys.addaudithook(fail)
"""


@pytest.mark.parametrize(
    ("fault", "words"),
    [("bytearray(2**60)", "demo ran out of memory"), ("os.kill(os.getpid(), signal.SIGKILL)", "for lack of memory")],
    ids=["refused", "killed"],
)
@pytest.mark.slow
def test_a_job_that_runs_out_of_memory_ends_the_run_with_one_message(tmp_path, fault, words):
    (tmp_path / "sitecustomize.py").write_text(HUNGRY.format(fault))
    done = small_run(tmp_path, TINY).start("resources/demo/tiny-0", check=False, PYTHONPATH=tmp_path)
    assert done.returncode == 1 and len(done.stdout.splitlines()) < 6
    assert words in done.stdout.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize("megabytes", [300, 450, 700, 1000])
def test_under_a_real_limit_on_memory_a_run_gives_no_traceback(tmp_path, megabytes):
    small_run(tmp_path, TINY)
    command = ["sh", "-c", f'ulimit -v {1000 * megabytes}; exec "$@"', "sh", *SENSORSITE, "run", "config.yaml"]
    status, text = attempt(command, tmp_path)
    assert status == 1 and "Traceback" not in text and "memory" in text.splitlines()[-1], text
