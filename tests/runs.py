"""Running the workflow as a user would, in a folder of its own."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import yaml
from forked import forked

from sensorsite.config import folder_of

TINY_STUDY = {
    "name": "tiny",
    "demo": {"size": "tiny"},
    "region": {"urban": True},
    "train": ["2013-06-01", "2013-06-04"],
    "test": ["2013-06-05", "2013-06-06"],
}
WATCHED = {"PYTHONPATH": Path(__file__).parent / "cluster" / "injected", "OPENED": "opened.jsonl"}
"""With these variables, each job notes in that file what it reads."""


@dataclass
class Run:
    folder: Path
    config: dict

    @property
    def results(self):
        return self.folder / "results" / folder_of(self.config["studies"][0]["name"])

    def target(self, name):
        return str((self.results / name).relative_to(self.folder))

    def start(self, *options, check=True, cores=1, **variables):
        """`sensorsite run`; both streams come back as `stdout`. Each further core would import the libraries again."""
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config), encoding="utf-8")
        done = forked("sensorsite", ["run", "config.yaml", *options, "--cores", cores], self.folder, **variables)
        assert not check or done.returncode == 0, done.stdout[-6000:]
        return done

    def planned(self, *targets):
        """How many jobs of each rule a dry run would start."""
        return jobs_in(self.start(*targets, "--dry-run").stdout)

    def changed(self, study=None, **top):
        """The same folder under another config. A key that is set to None is left out."""
        return Run(self.folder, self.config | top | {"studies": [self.config["studies"][0] | (study or {})]})

    def copied(self, folder):
        """As `rsync -a` or `tar` would leave it, without Snakemake's own records."""
        shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns(".snakemake"), dirs_exist_ok=True)
        return Run(folder, self.config)


def jobs_in(text):
    if "Nothing to be done" in text:
        return {}
    table = text.split("Job stats:")[1].split("\ntotal")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}
