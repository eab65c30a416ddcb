import re

import dense
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensorsite.models.paper.bound import Data, bound_and_gradient, bound_value
from sensorsite.models.paper.inference.blocks import LONGEST_BLOCK
from sensorsite.models.paper.inference.runtime import jax, jnp
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import TemporalKernel

seeds = st.integers(0, 2**31)


def assert_equals_dense(params, values, hours, xy, structure=Structure(), parallel=False, **orders):  # noqa: B008
    value, gradients = bound_and_gradient(params, Data.on_device(values, hours, xy), structure, parallel)
    reference = jax.value_and_grad(lambda p: dense.collapsed_bound(jnp, p, values, hours, xy, **orders))
    # Op by op, the usual shapes share their compiled code between tests. Other shapes compile quicker as a whole.
    reference = jax.jit(reference) if values.shape != (9, 8) else reference
    expected, expected_gradients = reference(params)
    np.testing.assert_allclose(value, expected, rtol=1e-8)
    for name, gradient in expected_gradients.items():
        np.testing.assert_allclose(gradients[name], gradient, rtol=1e-8, atol=1e-8 * max(1, np.abs(gradient).max()))


@settings(max_examples=15)
@given(seed=seeds, uneven=st.booleans())
def test_bound_and_gradient_equal_the_dense_formula(seed, uneven):
    assert_equals_dense(*dense.random_problem(seed, uneven=uneven))


@pytest.mark.parametrize(
    ("order", "short_order", "diurnal"), [(1, 1, False), (5, 3, True)], ids=["rough, daily", "smooth, diurnal"]
)
def test_other_kernels_equal_the_dense_formula(order, short_order, diurnal):
    structure = Structure(f"matern{order}2", TemporalKernel(f"matern{short_order}2", diurnal))
    problem = dense.random_problem(3, uneven=True, diurnal=diurnal)
    assert_equals_dense(*problem, structure, order=order, short_order=short_order)


def test_gradient_is_exact_on_a_symmetric_grid_where_eigenvalues_repeat():
    params, values, hours, _ = dense.random_problem(1, cells=9, sensors=4)
    xy = np.stack(np.divmod(np.arange(9), 3), axis=1) - 1.0
    params |= {"points": 0.6 * xy[[0, 2, 6, 8]], "sensor_variance": np.zeros(4)}
    root = np.linalg.cholesky(dense.spatial(np, params, params["points"], params["points"]))
    b = np.linalg.solve(root, dense.spatial(np, params, params["points"], xy))
    assert np.diff(np.linalg.eigvalsh(b @ b.T)).min() < 1e-12
    assert_equals_dense(params, values, hours, xy)


def test_per_cell_noise_equals_the_dense_formula():
    params, *rest = dense.random_problem(2)
    assert_equals_dense(params | {"noise": np.linspace(0.05, 0.4, 8)}, *rest, Structure(likelihood="heteroscedastic"))


def test_the_parallel_filter_equals_the_sequential_one_and_the_dense_formula():
    """The times make three blocks, of which the last is not full."""
    params, values, hours, xy = dense.random_problem(4, times=2 * LONGEST_BLOCK + 2, cells=4, uneven=True)
    assert_equals_dense(params, values, hours, xy, parallel=True)
    data = Data.on_device(values, hours, xy)
    assert bound_value(params, data, Structure(), True) == pytest.approx(
        dense.collapsed_bound(np, params, values, hours, xy), rel=1e-10
    )
    one, other = (jax.tree.leaves(bound_and_gradient(params, data, Structure(), form)) for form in (False, True))
    for a, b in zip(one, other, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(("noise", "lengthscale"), [(1e-5, 5.0), (1e-3, 300.0)])
def test_over_a_year_of_hours_the_filter_for_even_steps_does_not_drift(noise, lengthscale):
    """It never forms the covariance, whose recursion in the general filter forgets its rounding errors."""
    params, values, hours, xy = dense.random_problem(2, times=8760)
    params |= {"noise": np.array(noise), "short_lengthscale": np.array(lengthscale)}
    data = Data.on_device(np.cumsum(values, axis=0) / 100, hours, xy)
    as_if_uneven = data._replace(steps=data.steps._replace(lengths=np.array([2.0, 7.0])))
    structure = Structure(temporal=TemporalKernel("matern32"))
    one, other = (jax.tree.leaves(bound_and_gradient(params, d, structure, False)) for d in (data, as_if_uneven))
    for a, b in zip(one, other, strict=True):
        assert np.linalg.norm(a - b) <= 1e-8 * np.linalg.norm(b)


def test_the_parallel_filter_lowers_for_cuda_to_one_graph_of_batched_factors_whatever_the_length():
    def lowered(times):
        params, *field = dense.random_problem(0, times=times, sensors=5)
        traced = bound_and_gradient.trace(params, Data.on_device(*field), Structure(), True)
        return traced.lower(lowering_platforms=("cuda",)).as_text()

    month, year = lowered(720), lowered(8760)
    assert "lapack" not in month
    assert re.search(r"(potrf|cholesky).*tensor<5x60x60xf64>", month)
    assert month.count("stablehlo.while") == 2  # over the blocks, forward and back
    assert len(year.splitlines()) == pytest.approx(len(month.splitlines()), rel=0.02)


def test_a_cell_of_weight_two_counts_as_two_cells():
    params, values, hours, xy = dense.random_problem(5)
    twice = [0, *range(8)]
    weighted = bound_value(params, Data.on_device(values, hours, xy, np.bincount(twice) * 1.0), Structure(), False)
    assert weighted == pytest.approx(dense.collapsed_bound(np, params, values[:, twice], hours, xy[twice]), rel=1e-10)


def test_sensors_that_meet_leave_the_bound_and_gradient_finite():
    params, values, hours, xy = dense.random_problem(6)
    params |= {"points": xy[[0, 0, 1]], "sensor_variance": np.zeros(3)}
    result = bound_and_gradient(params, Data.on_device(values, hours, xy), Structure(), False)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result))
