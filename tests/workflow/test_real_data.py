"""The method's claim on real simulations, with the splits of the shared study configs."""

import numpy as np
import pytest

import sensorsite
from sensorsite.config import read_config
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.network.build import build_network


@pytest.mark.parametrize("n", [6, 15])
@pytest.mark.parametrize("name", ["idaho", "england"])
@pytest.mark.slow
def test_mil_beats_random_placement_under_the_paper_model(shared, name, n):
    study = read_config(shared / "studies" / f"{name}.yaml")["studies"][0]
    field = sensorsite.open_field(shared / study["paths"][0], variable=study["variable"], region=study.get("region"))
    train, test = field.during(study["train"]), field.during(study["test"])
    places = Places.everywhere(field.cells)
    mil = [build_network(Problem(train, places), "mil", n, seed, ["paper"]) for seed in range(3)]
    problem = Problem(train, places, kernel=mil[0].models["paper"])
    uniform = [build_network(problem, "uniform", n, seed, ["paper"]) for seed in range(10)]

    ours, random = (
        np.median([sensorsite.evaluate_network(net, test)["paper"].rmse for net in networks])
        for networks in (mil, uniform)
    )

    print(name, n, ours, random, [net.info["steps"] for net in mil])
    assert all(net.info["converged"] for net in mil)
    assert ours <= 0.85 * random
