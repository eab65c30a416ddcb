"""The manual's examples run, and its links lead somewhere."""

import re

import numpy as np
from fields import toy_field

from sensorsite.data.demo import write_demo
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.project import ROOT


def run_example(page):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)[1], names)
    return names


def test_the_notebook_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo("runs/2013", size="tiny")
    names = run_example("outputs.md")
    assert len(names["network"].sites) == 6
    assert names["scores"]["empirical"].rmse < names["scores"]["paper"].rmse


def test_the_example_strategy_finds_the_corners():
    field = toy_field(5, 5)
    placement = run_example("architecture.md")["place"](Problem(field, Places.everywhere(field.cells)), 4, 0)
    assert np.sort(placement.chosen).tolist() == [0, 4, 20, 24]


def test_every_link_between_pages_resolves():
    pages = [ROOT / "README.md", ROOT / "config" / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert len(links) > 10
    assert [(p.name, link) for p, link in links if "://" not in link and not (p.parent / link).exists()] == []
