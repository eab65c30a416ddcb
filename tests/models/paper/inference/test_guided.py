from dataclasses import replace

import dense
import numpy as np
import pytest
from checkpoints import Memory
from fields import toy_field

from sensorsite.models.interface import Training
from sensorsite.models.paper.inference import cvi, jax_engine, optimise
from sensorsite.models.paper.inference.guided import filled, maximise_guided
from sensorsite.models.paper.parameters import Parameter
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.training import InducingPoints, untrained

CURVATURE, PEAK = np.array([[3.0, 1.0, 0.0], [1.0, 2.0, 0.5], [0.0, 0.5, 1.0]]), np.array([0.5, -1.5, 2.0])


def hill(curvature, peak):
    def objective(params):
        slope = curvature @ (peak - params["x"])
        return -0.5 * (peak - params["x"]) @ slope, {"x": slope}

    return objective


def climbed(guide, max_steps=500, upper=np.inf):
    parameters = {"x": Parameter(np.zeros(3), upper=upper, log=False)}
    settings = {"n_values": 1e-3, "max_steps": max_steps, "journal": optimise.Journal()}
    return maximise_guided(hill(CURVATURE, PEAK), guide, parameters, **settings)


@pytest.mark.parametrize(
    "guide",
    [hill(1.01 * CURVATURE, PEAK + 3), hill(0.05 * CURVATURE, PEAK + 0.3), hill(np.diag([9.0, 0.1, 2.0]), -PEAK)],
    ids=["shifted", "too flat", "unrelated"],
)
def test_any_guide_leads_to_the_objectives_own_peak(guide):
    best = climbed(guide)
    assert best.converged
    np.testing.assert_allclose(best.params["x"], PEAK, atol=1e-3)
    assert best.history[-1] == pytest.approx(hill(CURVATURE, PEAK)(best.params)[0], abs=1e-15)


def test_a_guide_of_the_right_shape_needs_two_evaluations_and_keeps_to_the_limits():
    best = climbed(hill(CURVATURE, PEAK + 0.2), upper=np.array([9, 9, 1.0]))
    assert (best.converged, best.evaluations) == (True, 2)
    free = PEAK[:2] + np.linalg.solve(CURVATURE[:2, :2], CURVATURE[:2, 2])
    np.testing.assert_allclose(best.params["x"], [*free, 1.0], atol=1e-4)


@pytest.mark.parametrize("steps", [1, 4, 12])
def test_all_rounds_share_the_steps_and_end_on_the_objectives_value(steps):
    best = climbed(hill(np.diag([9.0, 0.1, 2.0]), -PEAK), max_steps=steps)
    assert not best.converged
    assert len(best.history) == steps + 1
    assert best.history[-1] == pytest.approx(hill(CURVATURE, PEAK)(best.params)[0])


def test_filling_restores_a_shared_course_and_weighs_cells_by_their_values():
    hours = np.array([0.0, 1, 2, 5, 6, 7])
    whole = np.array([3.0, -1, 0, 3, 4, 1])[:, None] + [0, 10, 20, 30]
    values = whole.copy()
    values[3] = values[1, 2] = values[:, 3] = np.nan
    complete = filled(Training(values, hours, np.zeros((4, 2)), np.array([1.0, 2, 3, 4])))
    np.testing.assert_allclose(complete.values[:, :3], whole[:, :3], atol=0.25)
    np.testing.assert_allclose(complete.values[np.isfinite(values)], values[np.isfinite(values)])
    np.testing.assert_allclose(complete.weights, [5 / 6, 10 / 6, 2, 0])
    assert not complete.has_gaps
    assert np.isnan(values[3]).all()


@pytest.fixture
def start():
    field = toy_field()
    values = np.where(np.random.default_rng(0).random(field.values.shape) < 0.03, np.nan, field.values)
    values[:, 1] = values[3] = np.nan
    training = Training(values, field.hours, field.cells.xy)
    return training, untrained(training, Structure()), InducingPoints(training.xy[[0, 9, 20, 33]], np.zeros(4), fixed=1)


def test_a_guided_fit_ends_where_the_exact_one_does_with_few_coupled_passes(start, monkeypatch):
    calls, real = [], cvi.Coupled.step
    monkeypatch.setattr(cvi.Coupled, "step", lambda *args: calls.append(1) or real(*args))
    exact, needed = jax_engine.fit(*start), len(calls)
    monkeypatch.setattr(jax_engine, "SMALLEST_GUIDED", 0)

    guided = jax_engine.fit(*start)

    assert guided.converged
    assert len(calls) - needed < needed / 5
    assert guided.history[-1] == pytest.approx(exact.history[-1], abs=0.01)
    np.testing.assert_allclose(guided.points, exact.points, atol=0.05)
    np.testing.assert_allclose(guided.gp.precision, exact.gp.precision, rtol=0.01)


def test_a_guided_fit_that_stops_early_reports_the_dense_bound_of_the_values_that_are_present(monkeypatch):
    monkeypatch.setattr(jax_engine, "SMALLEST_GUIDED", 0)
    params, values, hours, xy = dense.random_problem(0)
    values[[0, 2, 5], [1, 1, 6]] = np.nan
    training, inducing = Training(values, hours, xy), InducingPoints(params["points"], np.zeros(3))
    result = jax_engine.fit(training, untrained(training, Structure()), inducing, max_steps=4)
    gp, found = result.gp, replace(inducing, points=result.points)
    expected = dense.collapsed_bound(np, found.params(gp), (values - gp.offset) / gp.scale, hours, xy / gp.length_km)
    assert not result.converged
    assert result.history[-1] == pytest.approx(expected, rel=1e-8)


def test_a_resumed_guided_fit_repeats_no_coupled_pass_and_ends_at_the_same_bits(start, monkeypatch):
    monkeypatch.setattr(jax_engine, "SMALLEST_GUIDED", 0)
    monkeypatch.setattr(optimise, "CHECKPOINT_SECONDS", -1)
    checkpoint = Memory()
    whole = jax_engine.fit(*start, checkpoint=checkpoint)
    monkeypatch.setattr(cvi.Coupled, "step", lambda *args: pytest.fail("a coupled pass was repeated"))

    resumed = jax_engine.fit(*start, checkpoint=checkpoint)

    assert resumed.history == whole.history
    np.testing.assert_array_equal(resumed.points, whole.points)
