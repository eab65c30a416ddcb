"""One synthetic network with both models, and its stations' readings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fields import toy_field

from sensorsite.core.cells import spread_km
from sensorsite.design.places import Places
from sensorsite.design.problem import Placement, Problem
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import TemporalKernel
from sensorsite.network.build import equip


@pytest.fixture(scope="session")
def periods():
    """Contrasts are as in a town. In the plain toy field sound stations already differ by as much as a fault."""
    field = toy_field(hours=192)
    level = field.values.mean(axis=1, keepdims=True)
    field = replace(field, values=level + 0.3 * (field.values - level))
    return field.during(["2020-06-01", "2020-06-04"]), field.during(["2020-06-05", "2020-06-08"])


@pytest.fixture(scope="session")
def truth(periods):
    return periods[1]


@pytest.fixture(scope="session")
def network(periods):
    """Seven named stations. The paper model's hyperparameters are set by hand, to spare a compilation."""
    train, chosen = periods[0], np.array([1, 5, 14, 17, 27, 36, 39])
    xy, places = train.cells.xy, Places.everywhere(train.cells)
    names = np.full(len(xy), "", dtype="U12")
    names[chosen] = ["Mill", "Zürich Park", "Quay", "=Roof", "School", "Farm", "Depot"]
    params = {"lengthscale": 8.0, "noise": 0.002, "short_variance": 0.5, "short_lengthscale": 30.0}
    params |= {"diurnal_variance": 0.8, "diurnal_lengthscale": 100.0}
    paper = PaperGP(
        Structure("matern32", TemporalKernel(), "gaussian"),
        {name: np.array(value) for name, value in params.items()},
        *(train.values.mean(), train.values.std(), spread_km(xy), xy, train.hours, np.full(len(xy), 100.0)),
    )
    places = Places(**{**vars(places), "name": names})
    problem = Problem(train, places, kernel=paper, covariance=EmpiricalGP.fit(train.values, train.hours, xy))
    return equip(problem, Placement(chosen), ["paper", "empirical"], "uniform")


@pytest.fixture(scope="session")
def design(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("field") / "our design"
    network.save(folder)
    return folder


@pytest.fixture
def readings(network, truth):
    """A column per station, headed by its site number."""
    cells = network.places.cell
    return pd.DataFrame(truth.values[:, cells], pd.Index(truth.times, name="time"), pd.Index(cells, name="site"))
