"""Each name of Snakemake's that the adapter uses still does what it is used for, in a workflow of a few lines."""

import ast
import inspect
import signal
from pathlib import Path

import pytest
from forked import forked

from sensorsite.runner import adapter

SNAKEFILE = """
import atexit
from sensorsite.runner.adapter import Workflow, listen

ADAPTER, SEEN = Workflow(workflow), {{"planned": [], "finished": [], "failed": []}}
atexit.register(lambda: print("SEEN", SEEN))
SEEN |= {{name: getattr(ADAPTER, name) for name in ("is_driver", "config_files", "uses_conda", "cores")}}
SEEN |= {{"executor": ADAPTER.executor(), "placed": ADAPTER.placed("results/a"), "base": str(workflow.current_basedir)}}


def failed(rules, logs):
    SEEN["failed"].append((rules, list(map(str, logs))))
    ADAPTER.stop_retrying(rules[0])


listen(planned=SEEN["planned"].append, finished=SEEN["finished"].append, failed=failed)


rule make:
    output:
        "results/a",
    log:
        "a.log",
    shell:
        "{command}"


onstart:
    SEEN.update(is_local=ADAPTER.is_local, limited=workflow.scheduler.job_rate_limiter is not None)
    ADAPTER.lift_rate_limit()
    SEEN["still_limited"] = workflow.scheduler.job_rate_limiter is not None
"""
LAUNCHER = "import sys; from sensorsite.runner.adapter import run_snakemake; sys.exit(not run_snakemake(sys.argv[1:]))"


def seen(folder, *words, command="touch {output}", module="snakemake"):
    (folder / "inner.smk").write_text(SNAKEFILE.format(command=command))
    words = words if (folder / "Snakefile").exists() else ("--snakefile", folder / "inner.smk", *words)
    done = forked(module, words, folder)
    assert "SEEN " in done.stdout, done.stdout
    return ast.literal_eval(done.stdout.split("SEEN ")[1].splitlines()[0]) | {"status": done.returncode}


def test_a_plain_run_tells_its_settings_and_its_jobs_and_loses_its_rate_limit(tmp_path):
    (tmp_path / "c.yaml").write_text("a: 1")
    assert seen(tmp_path, "--cores", "3", "--configfile", "c.yaml") == {
        "is_driver": True,
        "config_files": [str(tmp_path / "c.yaml")],
        "uses_conda": False,
        "cores": 3,
        "executor": "local",
        "placed": "results/a",
        "base": str(tmp_path),
        "planned": [{"make": 1}],
        "finished": ["make"],
        "failed": [],
        "is_local": True,
        "limited": True,
        "still_limited": False,
        "status": 0,
    }


@pytest.mark.parametrize(("words", "limited"), [((), False), (("--max-jobs-per-timespan", "5/1s"), True)])
def test_our_launcher_starts_without_the_default_rate_limit_but_keeps_a_user_s(tmp_path, words, limited):
    (tmp_path / "launcher.py").write_text(f"{LAUNCHER}\n")
    found = seen(tmp_path, "--cores", "1", *words, module=tmp_path / "launcher.py")
    assert (found["limited"], found["still_limited"], found["status"]) == (limited, limited, 0)


def test_a_failure_is_heard_in_time_to_stop_its_retries(tmp_path):
    found = seen(tmp_path, "--cores", "1", "--retries", "2", command="echo >> tries; false")
    assert found["failed"][0] == (["make"], ["a.log"]) and found["status"] == 1
    assert (tmp_path / "tries").read_text() == "\n"


def test_a_group_s_failure_names_its_rules_and_logs():
    """Groups need a cluster, on which tests/cluster/test_slurm.py refuses one. This holds the event's form."""
    from snakemake.jobs import GroupJob, Job

    source = inspect.getsource(GroupJob.log_error) + inspect.getsource(Job.get_log_error_info)
    assert all(words in source for words in ("LogEvent.GROUP_ERROR", "job_error_info=", "rule_name=", "log="))


def test_the_executor_is_found_in_a_profile_and_a_cluster_s_job_is_no_driver(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "config.yaml").write_text("executor: slurm\njobs: 5\n")
    assert seen(tmp_path, "-n", "--profile", "lab", "--directory", "elsewhere")["executor"] == "slurm"
    found = seen(tmp_path, "--list-rules", "--cores", "2", "--jobs", "2", "--mode", "remote", "--sdm", "conda")
    assert (found["executor"], found["is_driver"], found["uses_conda"]) == ("local", False, True)


def test_a_module_s_prefix_is_known(tmp_path):
    host = 'module inner:\n    snakefile: "inner.smk"\n    prefix: "siting"\nuse rule * from inner as inner_*\n'
    (tmp_path / "Snakefile").write_text(host)
    assert seen(tmp_path, "-n")["placed"] == "siting/results/a"


def test_forgotten_commands_redo_nothing_in_their_folder_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen(tmp_path, "--cores", "1")
    adapter.forget_commands([Path("resources")])
    assert seen(tmp_path, "-n", command="date > {output}")["planned"]
    adapter.forget_commands([Path("results")])
    assert not seen(tmp_path, "-n", command="date > {output}")["planned"]


def test_the_lock_of_a_killed_run_is_seen_and_can_be_cleared(tmp_path):
    (tmp_path / "killed.smk").write_text(SNAKEFILE.format(command="kill -9 $PPID"))
    killed = forked("snakemake", ["--snakefile", "killed.smk", "--cores", "1"], tmp_path)
    assert killed.returncode == -signal.SIGKILL and adapter.is_locked(tmp_path / adapter.STATE)
    assert seen(tmp_path, "--cores", "1", "--rerun-incomplete")["status"] == 1
    adapter.unlock(tmp_path / adapter.STATE)
    assert seen(tmp_path, "--cores", "1", "--rerun-incomplete")["status"] == 0
