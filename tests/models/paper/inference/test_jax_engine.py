import dense
import numpy as np
import pytest
from checkpoints import Memory
from fields import toy_field

from sensorsite.models.interface import Training
from sensorsite.models.paper.inference import jax_engine as fitting
from sensorsite.models.paper.inference import optimise
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.training import InducingPoints, untrained


def test_hyperparameters_are_recovered_from_data_drawn_from_the_model():
    truth = {"lengthscale": 8.0, "short_variance": 2.0, "short_lengthscale": 5.0, "noise": 0.2}
    truth |= {"diurnal_variance": 4.0, "diurnal_lengthscale": 60.0}
    rng = np.random.default_rng(0)
    hours, xy = np.append(np.arange(700.0), 9000 + np.arange(700.0)), rng.uniform(-15, 15, (20, 2))
    in_time = np.linalg.cholesky(dense.temporal(np, truth, hours))
    in_space = np.linalg.cholesky(dense.spatial(np, truth, xy, xy))
    values = 20 + in_time @ rng.normal(size=(1400, 20)) @ in_space.T + rng.normal(0, 0.2**0.5, (1400, 20))
    training = Training(values, hours, xy)

    result = fitting.fit(training, untrained(training, Structure()), InducingPoints(xy, np.zeros(20), fixed=20))

    assert result.converged
    assert result.gp.summary() == pytest.approx(truth, rel=0.15)


@pytest.fixture
def start():
    field = toy_field()
    training = Training(field.values, field.hours, field.cells.xy)
    return training, untrained(training, Structure()), InducingPoints(training.xy[[0, 9, 20, 33]], np.zeros(4), fixed=1)


def test_the_bound_rises_and_fixed_sensors_stay(start):
    result = fitting.fit(*start)
    assert result.converged
    assert np.all(np.diff(result.history) >= 0)
    moved = np.linalg.norm(result.points - start[2].points, axis=1)
    assert moved[0] < 1e-12
    assert moved[1:].min() > 0.1
    assert not fitting.fit(*start, max_steps=3).converged


def test_a_resumed_fit_repeats_no_work_and_ends_at_the_same_bits(start, monkeypatch):
    calls, real = [], fitting.bound_and_gradient
    monkeypatch.setattr(fitting, "bound_and_gradient", lambda *args: calls.append(1) or real(*args))
    monkeypatch.setattr(optimise, "CHECKPOINT_SECONDS", -1)
    whole, checkpoint = fitting.fit(*start, checkpoint=Memory()), Memory()
    needed = len(calls)
    fitting.fit(*start, max_steps=15, checkpoint=checkpoint)

    resumed = fitting.fit(*start, checkpoint=checkpoint)

    assert len(calls) == 2 * needed + 1
    np.testing.assert_array_equal(resumed.points, whole.points)
    np.testing.assert_array_equal(resumed.points, fitting.fit(*start).points)

    training, gp, inducing = start
    changed = Training(training.values[::-1].copy() ** 1.1, training.hours, training.xy)
    fresh = fitting.fit(changed, gp, inducing)
    np.testing.assert_array_equal(fitting.fit(changed, gp, inducing, checkpoint=checkpoint).points, fresh.points)
