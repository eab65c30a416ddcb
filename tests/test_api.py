"""Each public function documents its real arguments, and its example runs."""

import doctest
import inspect
import re

import pandas as pd
import pytest

import sensorsite
from sensorsite.data.demo import write_demo

FUNCTIONS = [item for name in sensorsite.__all__ if inspect.isfunction(item := getattr(sensorsite, name))]
FUNCTIONS += [sensorsite.Field.during, sensorsite.Field.to_xarray, sensorsite.Field.plot, sensorsite.Scores.plot]
FUNCTIONS += [getattr(sensorsite.Network, name) for name in ("save", "plot", "to_dataframe", "estimate_rmse")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The synthetic files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    write_demo(folder / "runs" / "2013", size="tiny")
    field = sensorsite.open_field(folder / "runs" / "2013", region={"urban": True})
    network = sensorsite.design_network(field.during(["2013-06-01", "2013-06-04"]), 6)
    network.save(folder / "my_design")
    test, sites = field.during(["2013-06-05", "2013-06-06"]), [site["site"] for site in network.sites]
    pd.DataFrame(test.values[:, sites] - 0.5, pd.Index(test.times, name="time"), sites).to_csv(folder / "readings.csv")
    return folder


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_every_argument_is_named_and_documented(function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    assert not [p for p in parameters if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    assert re.findall(r"^    (\w+): ", inspect.getdoc(function), re.M) == [p.name for p in parameters]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_the_example_runs(function, folder, monkeypatch):
    monkeypatch.chdir(folder)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"sensorsite": sensorsite}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
