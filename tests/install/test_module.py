"""The workflow inside another one, and by the rules of Snakemake's workflow catalog."""

import re
import sys

import pytest
import yaml
from small_study import local_run, outputs, small_run, succeed

from sensorsite.project import ROOT

SNAKEMAKE = (sys.executable, "-m", "snakemake")


def host_workflow(folder, study=None, **top):
    """The example in docs/cluster.md."""
    run = small_run(folder, study, **top)
    page = (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")
    (folder / "Snakefile").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    return run


def test_a_prefix_moves_all_that_the_module_writes_and_none_of_the_user_s_files(tmp_path):
    for name in ("wrfout_d01", "stations.csv"):
        (tmp_path / name).touch()
    study = {"name": "own", "paths": ["wrfout*"], "existing": "stations.csv"}
    periods = {"train": ["2020-01-01", "2020-01-02"], "test": ["2020-01-03", "2020-01-04"]}
    host_workflow(tmp_path, studies=[study | periods], experiments=["joint"])
    text = succeed([*SNAKEMAKE, "--dry-run"], tmp_path)
    assert "rule siting_experiment_metrics:" in text
    lists = re.findall(r"^ +(?:input|output|log|benchmark): (.*)", text, re.M)
    files = {name for names in lists for name in names.split(", ")}
    moved = ("siting/", ".snakemake/sensorsite/origin/siting/")
    assert {name for name in files if not name.startswith(moved)} == {"wrfout_d01", "stations.csv"}


@pytest.mark.slow
def test_as_a_module_it_gives_the_same_results(tmp_path, common_folder):
    run = host_workflow(tmp_path)
    succeed([*SNAKEMAKE, "--cores", "2"], tmp_path)
    made, expected = outputs(tmp_path / "siting" / run.target("")), outputs(local_run(common_folder).results)
    assert set(made) == set(expected)
    naming_the_source_files = {"field.zarr", "report.html"}
    assert {name for name in made if made[name] != expected[name]} <= naming_the_source_files
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"Snakefile", "config.yaml", "siting"}


def test_the_repository_meets_the_catalog_s_rules():
    """The catalog also shows the verdicts of `snakemake --lint` and snakefmt, which `make lint` runs."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8").lower()
    assert "snakemake" in readme
    assert "workflow" in readme
    assert (ROOT / "workflow" / "Snakefile").is_file()
    assert (ROOT / "config" / "README.md").is_file()
    assert {path.suffix for path in (ROOT / "workflow" / "rules").iterdir()} == {".smk"}
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"] is True
