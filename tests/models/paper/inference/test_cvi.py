from dataclasses import replace

import dense
import numpy as np
import pytest
from checkpoints import Memory
from fields import toy_field
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.scipy import stats
from scipy.optimize import minimize

from sensorsite.core.errors import SensorsiteError
from sensorsite.models.interface import Sensors, Training
from sensorsite.models.paper.bound import Data, bound_and_gradient
from sensorsite.models.paper.inference import cvi, natural, optimise
from sensorsite.models.paper.inference.jax_engine import bound_function, fit
from sensorsite.models.paper.inference.runtime import jax, jnp
from sensorsite.models.paper.likelihoods import LIKELIHOODS, Factors
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.training import InducingPoints, untrained

LOG_RATE = 1.5


def model(likelihood, params, hours, xy):
    offset = LOG_RATE if likelihood == "poisson" else 0.0
    return PaperGP(Structure(likelihood=likelihood), params, offset, 1.0, 1.0, xy, hours, np.ones(len(xy)))


def problem(likelihood, params, values, hours, xy, weights=None):
    return cvi.Coupled(Training(values, hours, xy, weights), model(likelihood, params, hours, xy))


def with_gaps(values, seed=0):
    """Scattered gaps, a cell with no value and a time with none."""
    values = np.where(np.random.default_rng(seed).random(values.shape) < 0.15, np.nan, values)
    values[:, 1] = values[3] = np.nan
    return values


def assert_same(step, value, gradients, tolerance=1e-8):
    np.testing.assert_allclose(step.bound, value, rtol=1e-8)
    for name, gradient in gradients.items():
        np.testing.assert_allclose(step.gradient[name], gradient, atol=tolerance * max(1, np.abs(gradient).max()))


def test_one_gaussian_step_from_anywhere_equals_the_split_bound():
    params, values, hours, xy = dense.random_problem(0)
    weights = np.linspace(0.5, 3, 8)
    gaussian = problem("gaussian", params, values, hours, xy, weights)
    first = gaussian.step(params, Factors(np.ones_like(values), np.zeros_like(values)))
    second = gaussian.step(params, first.target)
    assert first.bound < second.bound - 1
    assert_same(second, *bound_and_gradient(params, Data.on_device(values, hours, xy, weights), Structure(), False))


@pytest.mark.parametrize(("likelihood", "uneven"), [("gaussian", False), ("heteroscedastic", True)])
def test_with_gaps_bound_and_gradient_equal_the_dense_formula(likelihood, uneven):
    params, values, hours, xy = dense.random_problem(1, uneven=uneven)
    if likelihood == "heteroscedastic":
        params["noise"] = np.linspace(0.05, 0.4, 8)
    values = with_gaps(values)
    expected = jax.jit(jax.value_and_grad(lambda p: dense.collapsed_bound(jnp, p, values, hours, xy)))(params)
    assert_same(problem(likelihood, params, values, hours, xy).settle(params)[0], *expected)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**31))
def test_negative_sites_give_a_bound_exactly_when_the_posterior_is_proper(seed):
    params, values, hours, xy = dense.random_problem(0)
    rng = np.random.default_rng(seed)
    precision = np.full(values.shape, 30.0)
    precision[rng.choice(3, 2)] = rng.uniform(-2, 0, (2, 1))
    kuu, kfu, _ = dense.blocks(np, params, hours, xy)
    proper = np.linalg.eigvalsh(kuu + kfu.T @ (precision.reshape(-1, 1) * kfu)).min() > 0
    step = problem("gaussian", params, values, hours, xy).step(params, Factors(precision, precision * values))
    assert np.isfinite(step.bound) == proper


def dense_variational_gp(likelihood, params, values, hours, xy):
    """The ELBO maximised over a full mean and Cholesky factor: its value, its gradient, and q(f)'s means."""
    present = np.isfinite(values).ravel()
    y, size = values.ravel()[present, None], len(hours) * len(params["points"])
    nodes, weights = np.polynomial.hermite.hermgauss(60)

    def whitened(params):
        kuu, kfu, prior = dense.blocks(jnp, params, hours, xy)
        return jnp.linalg.solve(jnp.linalg.cholesky(kuu), kfu.T).T, prior

    def elbo(q, params):
        (a, prior), mean, root = whitened(params), q[:size], jnp.tril(q[size:].reshape(size, size))
        variance = prior - jnp.sum(a * a, axis=1) + jnp.sum((a @ root) ** 2, axis=1)
        f = ((a @ mean)[:, None] + jnp.sqrt(2 * variance)[:, None] * nodes)[present]
        if likelihood == "poisson":
            log_p = stats.poisson.logpmf(y, jnp.exp(LOG_RATE + f))
        else:
            log_p = stats.t.logpdf(y, params["degrees_of_freedom"], f, jnp.sqrt(params["noise"]))
        divergence = 0.5 * (mean @ mean + jnp.sum(root**2) - size - jnp.sum(jnp.log(jnp.diag(root) ** 2)))
        return jnp.sum(log_p @ weights) / np.sqrt(np.pi) - divergence

    both = jax.jit(jax.value_and_grad(elbo, argnums=(0, 1)))

    def loss(q):
        value, (in_q, _) = both(q, params)
        return -float(value), -np.asarray(in_q)

    start = np.append(np.zeros(size), 0.3 * np.eye(size))
    q = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-8, "maxiter": 5000}).x
    value, (_, gradients) = both(q, params)
    kuu, kfu, _ = dense.blocks(np, params, hours, xy)
    return value, gradients, (kfu @ np.linalg.solve(np.linalg.cholesky(kuu).T, q[:size])).reshape(values.shape)


def drawn(likelihood, cells=8):
    """A field from the model itself, with gaps, and under Student-t with outliers."""
    params, _, hours, xy = dense.random_problem(2, cells=cells)
    params |= {"lengthscale": np.array(3.0), "short_variance": np.array(0.4), "diurnal_variance": np.array(0.5)}
    rng = np.random.default_rng(0)
    in_time, in_space = dense.temporal(np, params, hours), dense.spatial(np, params, xy, xy)
    f = np.linalg.cholesky(in_time) @ rng.normal(size=(9, cells)) @ np.linalg.cholesky(in_space).T
    if likelihood == "poisson":
        del params["noise"]
        return params, with_gaps(rng.poisson(np.exp(LOG_RATE + f))), hours, xy
    params |= {"noise": np.array(0.3), "degrees_of_freedom": np.array(4.5)}
    f[5, 2:] += 4
    return params, with_gaps(f + rng.normal(0, 0.4, f.shape) + 6 * (rng.random(f.shape) < 0.1)), hours, xy


@pytest.mark.parametrize("likelihood", ["student_t", "poisson"])
def test_settled_bound_and_gradient_equal_a_dense_variational_gp(likelihood):
    params, *field = drawn(likelihood)
    step, settled = problem(likelihood, params, *field).settle(params, tolerance=1e-13)
    assert settled
    assert (step.target.precision.min() < 0) == (likelihood == "student_t")
    assert_same(step, *dense_variational_gp(likelihood, params, *field)[:2], tolerance=1e-4)


@pytest.mark.parametrize("likelihood", ["student_t", "poisson"])
def test_a_cell_of_weight_two_counts_as_two_cells(likelihood):
    params, values, hours, xy = drawn(likelihood)
    moved, same = xy.copy(), values.copy()
    moved[1], same[:, 1] = xy[0], values[:, 0]
    twice = problem(likelihood, params, same, hours, moved).settle(params)[0]
    weighted = problem(likelihood, params, values, hours, xy, 1.0 + (np.arange(8) == 0)).settle(params)[0]
    assert_same(weighted, twice.bound, twice.gradient)


@pytest.mark.parametrize(("likelihood", "tolerance"), [("student_t", 0.02), ("poisson", 1e-3)])
def test_the_map_at_the_sensors_is_that_of_a_dense_variational_gp(likelihood, tolerance):
    params, readings, hours, xy = drawn(likelihood, cells=4)
    params |= {"points": xy, "sensor_variance": np.zeros(4)}
    predicted = model(likelihood, params, hours, xy).condition(Sensors(np.arange(4), np.zeros(4)), hours, readings)
    mean = predicted(slice(None)).log_rate - LOG_RATE if likelihood == "poisson" else predicted(slice(None)).mean
    np.testing.assert_allclose(mean, dense_variational_gp(likelihood, params, readings, hours, xy)[2], atol=tolerance)


def start(likelihood, values=None):
    field = toy_field()
    training = Training(field.values if values is None else values, field.hours, field.cells.xy)
    inducing = InducingPoints(training.xy[[0, 9, 20, 33]], np.zeros(4), fixed=1)
    return training, untrained(training, Structure(likelihood=likelihood)), inducing


def gappy_values(likelihood):
    values = toy_field().values
    if likelihood == "poisson":
        values = np.random.default_rng(0).poisson(8 * np.exp((values - values.mean()) / values.std()))
    return with_gaps(values)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.slow
def test_a_field_with_gaps_is_fitted_and_mapped(likelihood):
    training, gp, inducing = start(likelihood, gappy_values(likelihood))
    result = fit(training, gp, inducing)
    assert result.converged
    np.testing.assert_allclose(result.points[0], inducing.points[0])
    again = bound_function(training, result.gp)(replace(inducing, points=result.points))
    assert again == pytest.approx(result.history[-1], abs=1e-3)
    assert np.array_equal(result.gp.precision > 0, np.arange(len(training.xy)) != 1)
    if likelihood == "gaussian":
        share = np.isfinite(training.values).mean(axis=0)
        np.testing.assert_allclose(result.gp.precision, share / result.gp.params["noise"])

    cells = np.array([0, 9, 20, 33])
    stored = PaperGP.from_arrays({name: np.asarray(value) for name, value in result.gp.to_arrays().items()})
    predicted = stored.condition(Sensors(cells, np.zeros(4)), training.hours, training.values[:, cells])(slice(None))
    assert np.nanmean((predicted.mean - training.values) ** 2) < 0.5 * np.nanvar(training.values)
    assert np.array_equal(np.isfinite(predicted.log_density(training.values)), np.isfinite(training.values))
    assert np.isfinite(predicted.std).all()


def test_student_t_sees_through_gross_outliers_and_gaussian_does_not():
    field, rng = toy_field(), np.random.default_rng(0)
    truth = {"lengthscale": 8.0, "short_variance": 2.0, "short_lengthscale": 5.0}
    truth |= {"diurnal_variance": 4.0, "diurnal_lengthscale": 60.0}
    in_time = np.linalg.cholesky(dense.temporal(np, truth, field.hours))
    in_space = np.linalg.cholesky(dense.spatial(np, truth, field.cells.xy, field.cells.xy))
    shape = (2, *field.values.shape)
    train, test = in_time @ rng.normal(size=shape) @ in_space.T + rng.normal(0, 0.2, shape)
    gross = (rng.random(test.shape) < 0.05) * rng.choice([-1, 1], test.shape) * rng.uniform(10, 25, test.shape)

    def fitted(likelihood, values):
        training, gp, inducing = start(likelihood, values)
        result = fit(training, gp, inducing)
        cells = np.linalg.norm(training.xy - result.points[:, None], axis=2).argmin(axis=1)
        predicted = result.gp.condition(Sensors(cells, np.zeros(4)), field.hours, test[:, cells])(slice(None))
        return result.gp.summary(), np.sqrt(np.mean((predicted.mean - test) ** 2))

    clean, clean_rmse = fitted("gaussian", train)
    gaussian, gaussian_rmse = fitted("gaussian", train + gross)
    robust, robust_rmse = fitted("student_t", train + gross)

    def distance(summary):
        return np.abs([np.log(summary[name] / value) for name, value in clean.items()])

    assert distance(robust).mean() < distance(gaussian).mean() / 2
    assert robust["noise"] == pytest.approx(clean["noise"], rel=0.5)
    assert robust_rmse - clean_rmse < (gaussian_rmse - clean_rmse) / 2


def test_a_resumed_fit_repeats_no_work_and_ends_at_the_same_bits(monkeypatch):
    calls, real = [], cvi.Coupled.settle
    monkeypatch.setattr(cvi.Coupled, "settle", lambda *args: calls.append(1) or real(*args))
    monkeypatch.setattr(optimise, "CHECKPOINT_SECONDS", -1)
    training, gp, inducing = start("student_t", gappy_values("student_t"))
    whole, checkpoint = fit(training, gp, inducing, max_steps=20), Memory()
    needed = len(calls)
    assert not fit(training, gp, inducing, max_steps=8, checkpoint=checkpoint).converged

    resumed = fit(training, gp, inducing, max_steps=20, checkpoint=checkpoint)

    assert len(calls) == 2 * needed + 2
    assert resumed.history == whole.history
    np.testing.assert_array_equal(resumed.points, whole.points)
    np.testing.assert_array_equal(resumed.gp.precision, whole.gp.precision)

    changed = replace(training, values=training.values**1.1)
    fresh = fit(changed, gp, inducing, max_steps=5)
    assert fit(changed, gp, inducing, max_steps=5, checkpoint=checkpoint).history == fresh.history


def test_a_fit_whose_sites_do_not_settle_has_not_converged(monkeypatch):
    monkeypatch.setattr(natural, "MAX_STEPS", 0)
    training, gp, inducing = start("student_t")
    assert not fit(training, gp, inducing, learn_hyperparameters=False).converged


def test_poisson_refuses_values_that_are_not_counts():
    with pytest.raises(SensorsiteError, match=r"poisson needs counts.*gaussian or student_t"):
        start("poisson")
    training, gp, _ = start("poisson", gappy_values("poisson"))
    with pytest.raises(SensorsiteError, match="such as -1"):
        gp.condition(Sensors(np.array([0]), np.zeros(1)), training.hours[:2], np.array([[3.0], [-1.0]]))
