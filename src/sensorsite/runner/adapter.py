"""Every name of Snakemake's that its manual does not promise. tests/runner/test_adapter.py fails when one goes."""

import base64
import contextlib
import io
import json
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

STATE = Path(".snakemake")
DEFAULT_RATE = (100, 1)
"""Snakemake starts at most so many jobs in so many seconds. That is of no use on one machine, and costly: under a
limit, each job that ends leaves a timer that runs the scheduler again every second."""


def _is_default_rate(limit: Any) -> bool:
    return limit is not None and (limit.max_jobs, limit.timespan) == DEFAULT_RATE


def run_snakemake(words: Sequence[str]) -> bool:
    """Run a Snakemake command line in this process, so that signals reach it. Tell whether it worked."""
    from snakemake.cli import args_to_api, parse_args
    from snakemake.exceptions import print_exception

    sys.argv = ["snakemake", *words]
    try:
        parser, args = parse_args(list(words))
        if args.executor in (None, "local") and _is_default_rate(args.max_jobs_per_timespan):
            args.max_jobs_per_timespan = None  # its API offers this in `SchedulingSettings`, but no option does
        return bool(args_to_api(args, parser))
    except Exception as error:
        print_exception(error)
        return False


def listen(**listeners: Callable[..., None]) -> None:
    """Call any of these functions on the events that Snakemake logs.

    `planned` gets the number of jobs by rule, and `finished` a job's rule. `failed` gets the rules and logs of a job
    or a group, before Snakemake decides whether to try it again.
    """
    from snakemake.logging import logger

    rules: dict[int, str] = {}

    def hear(record: Any) -> bool:
        event = getattr(record, "event", None)
        if event == "run_info" and "planned" in listeners:
            listeners["planned"]({rule: count for rule, count in record.stats.items() if rule != "total"})
        elif event == "job_info":
            rules[record.jobid] = record.rule_name
        elif event == "job_finished" and "finished" in listeners and record.job_id in rules:
            listeners["finished"](rules[record.job_id])
        elif event in ("job_error", "group_error") and "failed" in listeners:
            jobs = record.job_error_info if event == "group_error" else [vars(record)]
            listeners["failed"]([job["rule_name"] for job in jobs], [log for job in jobs for log in job["log"] if log])
        return True

    logger.addFilter(hear)


def is_locked(state: Path) -> bool:
    return any(state.glob("locks/*"))


def unlock(state: Path) -> None:
    shutil.rmtree(state / "locks", ignore_errors=True)


def forget_commands(folders: Sequence[Path]) -> None:
    """Make Snakemake forget the commands and inputs that made these folders, or other rules would redo them all.

    The default profile has the same effect, but a `module` and a user's own workflow profile go without it.
    """
    for path in (path for path in (STATE / "metadata").rglob("*") if path.is_file()):
        with contextlib.suppress(OSError, ValueError):
            name = "".join(path.relative_to(STATE / "metadata").parts).replace("@", "")
            if any(map(Path(base64.urlsafe_b64decode(name).decode()).is_relative_to, folders)):
                path.write_text(json.dumps(json.loads(path.read_text()) | dict.fromkeys(["code", "params", "input"])))


class Workflow:
    """The `workflow` object of a Snakefile, while that is being read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.placed: Callable[[str], str] = workflow.modifier.path_modifier.replace_prefix
        """Gives where one of the workflow's own paths really is, since a `module` may have a `prefix`."""
        self.is_driver: bool = workflow.is_main_process
        """False where a cluster's job reads the Snakefile again."""
        self.config_files = [str(path) for path in workflow.configfiles]
        self.uses_conda = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
        self.cores: int = workflow.resource_settings.cores or 1

    @property
    def is_local(self) -> bool:
        """Known only once the run has started."""
        return bool(self._workflow.local_exec)

    def executor(self) -> str:
        """Find the executor, which Snakemake tells a workflow only after reading it, by parsing the command again."""
        from snakemake.cli import parse_args

        if self._workflow.resource_settings.nodes is not None:  # any other executor needs --jobs
            silenced = contextlib.redirect_stderr(io.StringIO())
            with contextlib.suppress(SystemExit), silenced, contextlib.chdir(self._workflow.rundir):
                return str(parse_args(sys.argv[1:])[1].executor or "local")
        return "local"

    def stop_retrying(self, rule: str) -> None:
        self._workflow.get_rule(rule).restart_times = 0

    def lift_rate_limit(self) -> None:
        """Do for the plain `snakemake` command, once it has started, what `run_snakemake` does by a setting."""
        if self.is_local and _is_default_rate(self._workflow.scheduler.job_rate_limiter):
            self._workflow.scheduler.job_rate_limiter = None
