"""Scores and sites' values in each of several synthetic seasons."""

import numpy as np
import pytest
from fields import season_field

from sensorsite import network_from_sites
from sensorsite.core.cells import Cells
from sensorsite.design.places import Places
from sensorsite.design.problem import Problem
from sensorsite.evaluate.metrics import score
from sensorsite.evaluate.what_if import WhatIf
from sensorsite.models.empirical.model import EmpiricalGP
from sensorsite.seasons.ranges import is_sunlit, parts_of
from sensorsite.seasons.site_values import SiteValues

SEASONS, SITES = {"west": season_field(2019, 0), "east": season_field(2020, 1)}, np.array([9, 54, 7])


@pytest.fixture(scope="module")
def network():
    return network_from_sites(SEASONS["west"], SITES, models=["empirical"])


@pytest.mark.parametrize(
    ("latitude", "longitude", "day", "rise", "hours"),
    [(52.5, 13.4, "2020-06-21", 2.7, 16.8), (52.5, 13.4, "2020-12-21", 7.25, 7.65), (78.2, 15.6, "2020-06-21", 0, 24)],
    ids=["Berlin in June", "Berlin in December", "Svalbard"],
)
def test_day_is_when_an_almanac_has_the_sun_up(latitude, longitude, day, rise, hours):
    times = np.datetime64(f"{day}T00:00:00") + np.arange(1440) * np.timedelta64(60, "s")
    sunlit = is_sunlit(times, Cells(np.array([latitude]), np.array([longitude])))
    assert (sunlit.argmax() / 60, sunlit.mean() * 24) == pytest.approx((rise, hours), abs=0.4)


def test_the_scores_of_a_part_are_those_of_its_values_alone(network):
    field, weights = SEASONS["east"], np.linspace(0, 2, 64)
    values, posterior = np.where(np.arange(64) == 5, np.nan, field.values), network.map_of(field, "empirical")
    whole = score(posterior, values, weights=weights)
    parts = list(parts_of([["2020-06-01", "2020-06-04"], ["2020-06-09T06:00", "2020-06-20"]], field.times, field.cells))
    assert [part[:2] for part in parts[2:4]] == [
        ("2020-06-01 to 2020-06-04", "night"),
        ("2020-06-09 06:00 to 2020-06-20", "all"),
    ]
    for _, _, chosen in parts:
        alone, found = (
            score(posterior, np.where(chosen[:, None], values, np.nan), weights=weights),
            whole.during(chosen),
        )
        assert len(found) == 5 and found == pytest.approx({name: getattr(alone, name) for name in found})
    assert [part[1] for part in parts_of(["2020-06-01", "2020-06-09"], field.times[::8], field.cells)] == ["all"]


@pytest.fixture(scope="module")
def values(network):
    """One season to train on, and for the test another, and a single time."""
    field = SEASONS["west"]
    problem = Problem(field, Places.everywhere(field.cells), covariance=network.covariance)
    periods = {"train": ["2019-06-01", "2019-06-20"], "test": [["2020-06-01", "2020-06-20"], ["2020-06-02T03:00"] * 2]}
    return SiteValues(problem, SITES, SEASONS["east"], periods)


def test_a_site_s_value_is_what_its_loss_costs_in_that_season(network, values):
    found = np.reshape([row["value"] for row in values.site_rows()], (3, 3))
    lost = {row["site"]: row for row in WhatIf(network, SEASONS["east"]).sensor_loss()}
    assert found[:, 1] == pytest.approx(
        [lost[i]["rmse"] / (lost[i]["rmse"] - lost[i]["rmse_increase"]) - 1 for i in SITES]
    )
    fewer = network_from_sites(SEASONS["west"], SITES[1:], models=["empirical"])
    without, whole = (one.info["expected_rmse"]["empirical"] for one in (fewer, network))
    assert found[0, 0] == pytest.approx(without / whole - 1)


def test_the_places_shares_are_those_of_a_dense_formula_in_their_worst_season(network, values):
    shares, settings = [], network.covariance.settings
    for own in SEASONS.values():
        prior = EmpiricalGP.fit(own.values, own.hours, own.cells.xy, settings=settings, cross_validate=False).prior
        full = prior.covariance(np.arange(64), slice(None))
        noisy = full + prior.reading_noise(0) * np.eye(64)

        def left(sites, full=full, noisy=noisy):
            return np.trace(full - full[:, sites] @ np.linalg.solve(noisy[np.ix_(sites, sites)], full[sites]))

        rests = [np.sort(np.delete(SITES, k)) for k in range(3)]
        gains = np.array([[left(rest) - left(np.union1d(rest, cell)) for cell in range(64)] for rest in rests])
        shares.append(gains / gains.max(axis=1, keepdims=True))
    rows, wanted = values.place_rows(), np.min(shares, axis=0)
    np.testing.assert_allclose([row["least_share_of_best"] for row in rows], wanted.max(axis=0), atol=1e-6)
    assert [row["instead_of"] for row in rows] == SITES[wanted.argmax(axis=0)].tolist()
    assert [row["good_in_all"] for row in rows] == (wanted.max(axis=0) >= 0.8).tolist()
