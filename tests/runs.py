"""Running the workflow as a user would, in a folder of its own."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

from sensorsite.config import folder_of

TINY_STUDY = {
    "name": "tiny",
    "demo": {"size": "tiny"},
    "region": {"urban": True},
    "train": ["2013-06-01", "2013-06-04"],
    "test": ["2013-06-05", "2013-06-06"],
}


@dataclass
class Run:
    folder: Path
    config: dict

    @property
    def results(self):
        return self.folder / "results" / folder_of(self.config["studies"][0]["name"])

    def target(self, name):
        return str((self.results / name).relative_to(self.folder))

    def start(self, *options, check=True):
        """`sensorsite run`; both streams come back as `stdout`."""
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config), encoding="utf-8")
        command = [sys.executable, "-m", "sensorsite", "run", "config.yaml", *options]
        done = subprocess.run(command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert not check or done.returncode == 0, done.stdout[-6000:]
        return done

    def planned(self, *targets):
        """How many jobs of each rule a dry run would start."""
        text = self.start(*targets, "--dry-run").stdout
        if "Nothing to be done" in text:
            return {}
        table = text.split("Job stats:")[1].split("\ntotal")[0]
        return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}
