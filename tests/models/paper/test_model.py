from dataclasses import replace

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensorsite.models.interface import Sensors
from sensorsite.models.paper.kernels import SPATIAL_KERNELS
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import TemporalKernel

OFFSET, SCALE, LENGTH = 12.0, 3.0, 25.0


def dense_map(params, train_hours, xy, hours, readings, rating, share):
    """The paper's equations for m_t and Σ_t, with A averaged over the training times.

    The readings have noise of the variance `rating` more than the field, and the mean heeds a `share` of that.
    """
    m, noise = len(params["points"]), params["noise"]

    def per_time(covariance):
        return np.einsum("titj->tij", covariance.reshape(-1, m, len(covariance) // m, m))

    kuu, kfu, prior = dense.blocks(np, params, train_hours, xy)
    kzz, kxz = kuu[:m, :m], kfu[: len(xy), :m]
    trained = per_time(kuu @ np.linalg.solve(kuu + kfu.T @ kfu / noise, kuu)).mean(axis=0)

    kuu = dense.blocks(np, params, hours, xy)[0]

    def given_readings(seen, share=share):
        added = np.diag(noise + share * np.tile(rating, len(hours))[seen])
        gain = np.linalg.solve(kuu[np.ix_(seen, seen)] + added, kuu[seen]).T
        return gain, per_time(kuu - gain @ kuu[seen])

    present = np.isfinite(readings).ravel()
    (gain, covariance), (_, complete) = given_readings(present), given_readings(np.ones_like(present))
    trained = trained + (complete - given_readings(np.ones_like(present), 0)[1]).mean(axis=0) / share
    weights = np.linalg.solve(kzz, kxz.T)
    variance = prior - np.sum(kxz.T * weights, axis=0) + noise
    variance = variance + np.einsum("in,tij,jn->tn", weights, trained + covariance - complete, weights)
    return (gain @ readings.ravel()[present]).reshape(-1, m) @ weights, variance


@pytest.mark.parametrize(("share", "version_1"), [(1.0, False), (0.1, False), (1.0, True)])
@given(seed=st.integers(0, 2**31), uneven=st.booleans(), gaps=st.booleans(), symmetric=st.booleans())
def test_predictive_mean_and_variance_equal_the_dense_formula(share, version_1, seed, uneven, gaps, symmetric):
    params, _, train_hours, xy = dense.random_problem(seed, cells=9, sensors=4, uneven=uneven)
    _, readings, hours, _ = dense.random_problem(seed + 1, times=7, cells=4, uneven=uneven)
    if symmetric:
        xy, params["sensor_variance"] = np.stack(np.divmod(np.arange(9), 3), axis=1) - 1.0, np.zeros(4)
    if gaps:
        readings[np.random.default_rng(seed).random(readings.shape) < 0.3] = readings[2] = np.nan
    sensors = Sensors(np.array([0, 2, 6, 8]), SCALE * np.sqrt(params["sensor_variance"]))
    params["points"] = xy[sensors.cell]
    gp = PaperGP(Structure(), params, OFFSET, SCALE, LENGTH, xy * LENGTH, train_hours, np.ones(9) / params["noise"])

    arrays, rating = replace(gp, rating_share=share).to_arrays(), np.zeros(4)
    if version_1:  # its files keep a rating in the kernel
        del arrays["rating_share"], arrays["ratings_in_kernel"]
    else:
        rating, params = params["sensor_variance"], params | {"sensor_variance": rating}
    stored = PaperGP.from_arrays({name: np.asarray(value) for name, value in arrays.items()})
    predicted = stored.condition(sensors, hours, OFFSET + SCALE * readings)(slice(None))

    mean, variance = dense_map(params, train_hours, xy, hours, readings, rating, share)
    np.testing.assert_allclose((predicted.mean - OFFSET) / SCALE, mean, atol=1e-8)
    np.testing.assert_allclose((predicted.std / SCALE) ** 2, variance, rtol=1e-8)


@pytest.mark.parametrize("name", SPATIAL_KERNELS)
def test_spatial_kernels_are_correlations(name):
    rng, kernel = np.random.default_rng(0), SPATIAL_KERNELS[name]
    params = {key: p.start + 0.3 * rng.random(np.shape(p.start)) for key, p in kernel.parameters(rng).items()}
    xy = rng.normal(size=(30, 2))
    matrix = kernel.matrix(np, params, xy, xy)
    np.testing.assert_allclose(np.diag(matrix), 1)
    np.testing.assert_allclose(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix).min() > -1e-12
    assert np.allclose(matrix, kernel.matrix(np, params, xy + 1, xy + 1)) == kernel.stationary


def test_gibbs_kernel_with_one_length_scale_is_the_squared_exponential():
    xy = np.random.default_rng(0).normal(size=(5, 2))
    matrix = SPATIAL_KERNELS["gibbs"].matrix(np, {"lengthscale": 0.7, "bumps": np.zeros(16)}, xy, xy)
    np.testing.assert_allclose(matrix, np.exp(-0.5 * ((xy[:, None] - xy) ** 2).sum(-1) / 0.7**2))


@pytest.mark.parametrize(("step", "diurnal"), [(0.25, True), (6, True), (12, False), (24, False)])
def test_a_diurnal_term_needs_more_than_two_samples_a_day(step, diurnal):
    assert TemporalKernel.for_times(np.arange(20.0) * step).diurnal == diurnal


def test_a_stored_deep_kernel_is_not_held_to_the_limits_of_a_new_fit():
    """Its map is the stationary kernel's on the network's features, at a variance that a fit would not allow."""
    params, readings, hours, xy = dense.random_problem(0, cells=9)
    del params["points"], params["sensor_variance"]
    params |= {"short_variance": np.array(150.0), "lengthscale": np.array(800.0)}
    rng, features, weights = np.random.default_rng(0), xy, {}
    for layer, width in enumerate((64, 32, 16)):
        weight, bias = rng.normal(size=(features.shape[1], width)), rng.normal(size=width)
        weights |= {f"weight{layer}": weight, f"bias{layer}": bias}
        features = features @ weight + bias
        features = np.where(features > 0, features, features / 100)
    precision, cells = np.ones(9) / params["noise"], np.array([0, 4, 7])
    arrays = PaperGP(Structure("deep"), params | weights, 0.0, 1.0, 1.0, xy, hours, precision).to_arrays()
    stored = PaperGP.from_arrays({name: np.asarray(value) for name, value in arrays.items()})

    mapped = stored.condition(Sensors(cells, np.zeros(3)), hours, readings[:, cells])(slice(None))

    at_features = params | {"points": features[cells], "sensor_variance": np.zeros(3)}
    mean, variance = dense_map(at_features, hours, features, hours, readings[:, cells], np.zeros(3), 1.0)
    np.testing.assert_allclose(mapped.mean, mean, atol=1e-7)
    np.testing.assert_allclose(mapped.std**2, variance, rtol=1e-6)
