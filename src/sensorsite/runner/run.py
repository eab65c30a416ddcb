"""One reading of the Snakefile: its studies, how their jobs are started, and what is said at its start and its end."""

import atexit
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from sensorsite import project
from sensorsite.config import idle_keys, resolve, studies_of
from sensorsite.core.errors import REFUSAL, SensorsiteError
from sensorsite.core.files import write_text, writing
from sensorsite.core.typed_yaml import as_typed
from sensorsite.runner import freshness, lease
from sensorsite.runner.adapter import STATE, Workflow, listen
from sensorsite.runner.requests import Requests
from sensorsite.study.stages import STAGES

JOB = Path(__file__).with_name("job.py")
PYTHON, BAYESNEWTON_PYTHON = "SENSORSITE_PYTHON", "SENSORSITE_BAYESNEWTON_PYTHON"


@cache
def _scratch() -> Path:
    """Make the folder in which this Snakemake's jobs find their studies, and the warm processes their sockets."""
    with writing("the temporary folder"):
        folder = tempfile.mkdtemp(prefix="sensorsite-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _say(text: str) -> None:
    print(f"sensorsite: {text}", file=sys.stderr)


class Run:
    """Making one checks the config, marks what is to be redone, and takes the folder's lease."""

    def __init__(self, workflow: Any, given: Mapping[str, Any]) -> None:
        self.started, self.workflow, self.rules = time.time(), Workflow(workflow), set[str]()
        self.results = Path(self.workflow.placed("results"))
        self._stale, self._needed = dict[tuple[str, str], str](), set[tuple[str, str]]()
        self._markers = STATE / "sensorsite" / "origin" / str(self.results).lstrip("/")
        try:
            self._prepare(given)
        except SensorsiteError as error:
            sys.exit(f"sensorsite: error: {error}")

    def _prepare(self, given: Mapping[str, Any]) -> None:
        files = self.workflow.config_files
        self.config = resolve(as_typed(given, files), ", ".join(files) or "config")
        self.studies = {study.folder: study for study in studies_of(self.config)}
        self.homes = {one.within(folder): (s, one) for folder, s in self.studies.items() for one in s.variables}
        self.files: dict[str, dict[str, list[str]]] = {}
        for home, (study, variable) in self.homes.items():
            try:
                self.files[home] = {stage: variable.files_of(stage) for stage in STAGES}
            except SensorsiteError as error:
                raise SensorsiteError(f"study {study.name}: {error}") from None
        unread = self._take_over(given) if self.workflow.is_driver else []
        if not self.workflow.is_driver:
            lease.follow()
        self.requests = Requests(self.workflow, self.config["device"], self.homes, unread)
        self._brief_jobs()

    def _take_over(self, given: Mapping[str, Any]) -> list[str]:
        """Do what only the driver does. Give the folders of the fields that are to be read."""
        sources = {study.name: self.files[folder]["field"] for folder, study in self.studies.items()}
        for idle in idle_keys(given, self.config, sources):
            _say(f"warning: {idle}")
        if news := lease.take(STATE.resolve()):
            _say(news)
        listen(planned=self.planned, failed=self.failed)
        for folder, study in self.studies.items():
            self._stale |= freshness.prepare(study, self.results / folder, self._markers / folder)
            if self._stale.get((folder, "field")) == "" and (self.results / folder / "field.zarr").exists():
                _say(f"study {study.name}: its results do not say what they were made from, so they are redone.")
        unread = (home for home in self.homes if not (self.results / home / "field.zarr").exists())
        return [*unread, *(home for home, stage in self._stale if stage == "field")]

    def marker(self, home: str, stage: str) -> str:
        """Name the input of the job that writes a record. Snakemake asks only for the stages that its targets need."""
        self._needed.add((home, stage))
        return str(self._markers / home / stage)

    def _brief_jobs(self) -> None:
        """Tell jobs what they need by their environment, so that no command grows or changes with the config."""
        conda, own = self.workflow.uses_conda, project.ROOT / ".venv-bayesnewton" / "bin" / "python"
        second = os.environ.setdefault(BAYESNEWTON_PYTHON, "python" if conda else str(own))
        if self.config["engine"] == "bayesnewton" and not conda and not Path(second).exists():
            raise SensorsiteError(
                "engine: bayesnewton needs an environment of its own. Run `make setup-bayesnewton` in a clone, use "
                "`--sdm conda`, or set SENSORSITE_BAYESNEWTON_PYTHON to the Python of one."
            )
        warm = sys.platform == "linux" and not os.getenv("SENSORSITE_COLD_START")
        os.environ.update(SENSORSITE_PYTHON="python" if conda else sys.executable, SENSORSITE_JOB=str(JOB))
        os.environ.update(SENSORSITE_SCRATCH=str(_scratch()), SENSORSITE_WARM=str(os.getpid()) if warm else "")
        brief = {
            "results": str(self.results),
            "device": self.config["device"] if self.requests.gpu else "cpu",
            "scheduler": self.config.get("dask_scheduler"),
            "studies": [asdict(study) for study in self.studies.values()],
        }
        self._brief = f"{zlib.crc32(os.fsencode(self.results)):x}.json"  # a workflow may hold this module twice
        write_text(_scratch() / self._brief, json.dumps(brief))

    def job(self, function: str, *wildcards: str, more: str = "{input.origin:q}", python: str = PYTHON) -> str:
        """Give the shell command that runs a function of workflow/scripts, with these of the rule's wildcards."""
        words = " ".join(f"{name}={{wildcards.{name}:q}}" for name in wildcards)
        return f'"${python}" "$SENSORSITE_JOB" {function} {{log:q}} {{threads}} {self._brief} {words} {more}'

    def _logged(self, logs: Iterable[Path]) -> list[str]:
        """Read those of the logs that this run has written."""
        fresh = (log for log in logs if log.is_file() and log.stat().st_mtime >= self.started - 1)
        return [log.read_text(encoding="utf-8", errors="replace") for log in fresh]

    def planned(self, jobs: Mapping[str, int]) -> None:
        """Give each reason to redo results once, with the first stage that it concerns."""
        self.rules, told = set(jobs), dict[tuple[str, str], str]()
        for (home, stage), why in self._stale.items():
            study, variable = self.homes[home]
            # The report shows the whole config, so that any change redoes it. That needs no word beside another.
            if why and (home, stage) in self._needed and not (stage == "report" and told):
                what = STAGES[stage].makes + (f" of {variable.settings['variable']}" if variable.folder else "")
                told.setdefault((study.name, why), f"study {study.name}: redoing {what} and what follows, since {why}.")
        self._stale = {}
        for reason in told.values():
            _say(reason)

    def failed(self, rules: Sequence[str], logs: Sequence[str]) -> None:
        """Stop retrying a job that refused its input, and with it its group: more memory or time would not mend it."""
        for rule in rules if any(REFUSAL in text for text in self._logged(map(Path, logs))) else ():
            self.workflow.stop_retrying(rule)

    def start(self) -> None:
        """Speed up a run on one machine. It begins with single jobs, so an idle core can load what later ones need."""
        self.workflow.lift_rate_limit()
        idle = self.workflow.is_local and len(self.studies) < self.workflow.cores and not self.workflow.uses_conda
        if idle and os.environ["SENSORSITE_WARM"] and {"preprocess", "planner"} <= self.rules:
            words = ["figures.warm_up", os.devnull, "1", self._brief, f"jax={'yes' * ('design' in self.rules)}"]
            subprocess.Popen([sys.executable, JOB, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def _said_by_jobs(self, level: str) -> list[str]:
        """List what this run's jobs logged at `level`, each message once: on a cluster they said it only there."""
        folders = [self.results.with_name("resources"), *(self.results / home for home in self.homes)]
        texts = self._logged(log for folder in folders for log in (folder / "logs").rglob("*.log"))
        entry = rf"^\S+ {level} (.*?)\s*(?=^\d\d:\d\d:\d\d [A-Z]+ |\Z)"
        said = {message for text in texts for message in re.findall(entry, text, re.M | re.S)}
        return [f"\nsensorsite: {level.lower()}: {message}" for message in sorted(said)]

    def succeed(self) -> None:
        """Leave each study's summary to be printed after Snakemake's last words."""
        blocks = [] if self.workflow.is_local else self._said_by_jobs("WARNING")
        for folder in ((self.results / name).resolve() for name in self.studies):
            # `sensorsite run` ends with the short form, unless it is verbose.
            if (table := folder / "tables" / ("brief.txt" if os.getenv("SENSORSITE_BRIEF") else "summary.md")).exists():
                blocks.append(f"\n{table.read_text('utf-8')}\nResults: {folder}\nReport:  {folder / 'report.html'}")
        if blocks:
            atexit.register(print, "\n".join(blocks))

    def fail(self) -> None:
        """Leave the jobs' errors to be printed after Snakemake's last words."""
        if errors := "".join(self._said_by_jobs("ERROR")):
            os.environ.update(SENSORSITE_EXPLAINED="1")  # or else `sensorsite run` shows the end of the log
            atexit.register(print, errors)
