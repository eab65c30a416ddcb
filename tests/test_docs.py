"""The manual's examples run, and its links lead somewhere."""

import re
import shutil

import numpy as np
import pytest
from fields import toy_field
from runs import TINY_STUDY
from small_study import SENSORSITE, small_run, succeed

import sensorsite
from sensorsite.core.csv_files import read_csv
from sensorsite.data.demo import write_demo
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.project import ROOT


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)


def run_example(page):
    names = {}
    exec(examples(page)[0], names)
    return names


def test_the_notebook_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo("runs/2013", size="tiny")
    names = run_example("outputs.md")
    assert len(names["network"].sites) == 6
    assert names["scores"]["empirical"].rmse < names["scores"]["paper"].rmse


def test_the_odd_file_is_read_by_its_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_example("data.md")
    assert names["air"].times[0] == np.datetime64("2021-07-01T12")
    np.testing.assert_allclose(names["air"].values[:, 0], [21.5, 22.1, 21.9])
    np.testing.assert_allclose(names["humidity"].values[:, 0], [54.7, 54.8], atol=0.1)  # by the Magnus formula
    np.testing.assert_allclose(names["wind"].values[:, 0], np.array([9, 12, 10]) * 1852 / 3600)


def test_the_example_strategy_finds_the_corners():
    field = toy_field(5, 5)
    placement = run_example("architecture.md")["place"](Problem(field, Places.everywhere(field.cells)), 4, 0)
    assert np.sort(placement.chosen).tolist() == [0, 4, 20, 24]


def copy_the_project(folder):
    for name in ("src", "workflow", "config", "envs"):
        shutil.copytree(ROOT / name, folder / name)


@pytest.mark.slow
def test_the_example_setting_reaches_the_workflow_its_origin_and_python_through_three_files(tmp_path):
    copy_the_project(tmp_path)
    (change,) = re.findall(r"```diff\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"), re.S)
    files = re.findall(r"^# (\S+)\n((?:[-+ ].*\n)+)", change, re.M)
    assert len({name for name, _ in files}) == 3
    for name, lines in files:
        old, new = (re.sub(rf"^\{sign}.*\n|^.", "", lines, flags=re.M) for sign in "+-")
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert text.count(old) == 1, old
        (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")

    def run(north_of, *options):
        config = {"strategies": ["mil_empirical"], "models": ["empirical"], "sensors": [3], "seeds": 1}
        small_run(tmp_path, studies=[TINY_STUDY | {"north_of": north_of}], **config)
        command = [*SENSORSITE, "run", "config.yaml", "results/tiny/recommended/sites.csv", "--cores", "1", *options]
        return succeed(command, tmp_path, PYTHONPATH=tmp_path / "src")

    run(35.01)
    sites = read_csv(tmp_path / "results/tiny/recommended/sites.csv")
    assert min(float(site["latitude"]) for site in sites) > 35.01
    assert "redoing the possible sites and what follows, since `north_of` changed" in run(35.02, "--dryrun")
    code = (
        "import sensorsite\n"
        "train = sensorsite.open_field('results/tiny/field.zarr').during(['2013-06-01', '2013-06-04'])\n"
        "network = sensorsite.design_network(train, 3, models=['empirical'], north_of=35.01)\n"
        "print(*network.places.cell, network.info['origin']['settings']['north_of'])"
    )
    said = succeed([SENSORSITE[0], "-c", code], tmp_path, PYTHONPATH=tmp_path / "src")
    assert said.split() == [*(site["site"] for site in sites), "35.01"]


@pytest.mark.slow
def test_the_example_model_reaches_the_metrics_and_the_report(tmp_path):
    """The page's two steps, on a copy of the project."""
    copy_the_project(tmp_path)
    module, line = examples("architecture.md")[1:]
    models = tmp_path / "src" / "sensorsite" / "models"
    (models / "level.py").write_text(module, encoding="utf-8")
    registry = (models / "registry.py").read_text(encoding="utf-8")
    (models / "registry.py").write_text(registry.replace("\n}\n", f"\n{line}}}\n"), encoding="utf-8")

    config = {"strategies": ["uniform"], "models": ["level"], "sensors": [3], "random_seeds": 1}
    run = small_run(tmp_path, studies=[TINY_STUDY], **config)
    succeed([*SENSORSITE, "run", "config.yaml", "--cores", "1"], tmp_path, PYTHONPATH=tmp_path / "src")

    (row,) = read_csv(run.results / "metrics.csv")
    field = sensorsite.open_field(run.results / "field.zarr")
    sites = [int(site["site"]) for site in read_csv(run.results / "recommended" / "sites.csv")]
    anomalies = field.during(TINY_STUDY["test"]).values - field.during(TINY_STUDY["train"]).values.mean(axis=0)
    error = anomalies - anomalies[:, sites].mean(axis=1, keepdims=True)
    assert (row["model"], float(row["rmse"])) == ("level", pytest.approx(np.sqrt(np.mean(error**2))))
    page = (run.results / "report.html").read_text(encoding="utf-8")
    assert "<caption>Level model" in page and "The level model shifts" in page


def test_every_link_between_pages_resolves():
    pages = [ROOT / "README.md", ROOT / "config" / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert len(links) > 10
    assert [(p.name, link) for p, link in links if "://" not in link and not (p.parent / link).exists()] == []
