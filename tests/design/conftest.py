from dataclasses import replace

import pytest
from fields import toy_field

from sensorsite.design import registry
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.models.empirical.model import EmpiricalGP


@pytest.fixture(scope="session")
def plain():
    """A 5 x 5 grid with no constraint and no model."""
    field = toy_field(5, 5, hours=48)
    return Problem(field, Places.everywhere(field.cells))


@pytest.fixture(scope="session")
def fitted(plain):
    train = plain.train
    empirical = EmpiricalGP.fit(train.values, train.hours, train.cells.xy)
    return replace(plain, kernel=registry.place("mil", plain, 7, 0).kernel, covariance=empirical)
