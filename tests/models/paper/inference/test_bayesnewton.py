import io
import json
import os
import pickle
import subprocess
from dataclasses import replace
from pathlib import Path

import dense
import numpy as np
import pytest
from fields import toy_field
from scipy import stats

from sensorsite.core.errors import SensorsiteError
from sensorsite.models.interface import Sensors, Training
from sensorsite.models.paper.inference import bayesnewton_engine
from sensorsite.models.paper.inference.cvi import Coupled
from sensorsite.models.paper.inference.jax_engine import bound_function, fit
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import TemporalKernel
from sensorsite.models.paper.training import InducingPoints, untrained

ROOT = Path(__file__).resolve().parents[4]
CELLS = np.array([0, 7, 15])


def run(script, *arguments):
    python = ROOT / ".venv-bayesnewton/bin/python"
    assert python.exists(), "bayesnewton's environment is missing: run `make setup-bayesnewton`"
    # These problems are so small that compiling is most of the time, and threads only wait for each other.
    quick = {"XLA_FLAGS": "--xla_backend_optimization_level=0", "OPENBLAS_NUM_THREADS": "1"}
    environment = os.environ | quick | {"PYTHONPATH": str(ROOT / "src")}
    done = subprocess.run([python, script, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Portable(pickle.Pickler):
    """NumPy 1 cannot read the arrays that NumPy 2 pickles."""

    def reducer_override(self, value):
        return (np.array, (value.tolist(),)) if isinstance(value, np.ndarray | np.generic) else NotImplemented


@pytest.fixture
def inside(tmp_path):
    """Call a function of inside.py in bayesnewton's environment."""

    def call(name, *arguments):
        message, path = io.BytesIO(), tmp_path / "call.pickle"
        Portable(message).dump((name, arguments))
        path.write_bytes(message.getvalue())
        run(Path(__file__).with_name("inside.py"), path)
        result = pickle.loads(path.read_bytes())
        if isinstance(result, SensorsiteError):
            raise result
        return result

    return call


def small(likelihood="gaussian", seed=0):
    """A draw from the model at uneven times, already in standardised units."""
    params, _, hours, xy = dense.random_problem(0, times=12, cells=20, uneven=True)
    params = {name: value for name, value in params.items() if name not in ("points", "sensor_variance")}
    params |= {"lengthscale": 4.0, "short_variance": 0.4, "diurnal_variance": 0.5, "noise": 0.2}
    rng = np.random.default_rng(seed)
    in_time, in_space = dense.temporal(np, params, hours), dense.spatial(np, params, xy, xy)
    f = np.linalg.cholesky(in_time) @ rng.normal(size=(12, 20)) @ np.linalg.cholesky(in_space).T
    values, offset = f + 0.4 * rng.standard_t(4, f.shape), 0.0
    if likelihood == "student_t":
        params["degrees_of_freedom"] = 4.0
    if likelihood == "poisson":
        values, offset = rng.poisson(np.exp(1 + f)) * 1.0, 1.0
        del params["noise"]
    params = {name: np.asarray(value) for name, value in params.items()}
    gp = PaperGP(Structure(likelihood=likelihood), params, offset, 1.0, 1.0, xy, hours, np.full(20, 1 / 0.2))
    return Training(values, hours, xy), gp, InducingPoints(xy[CELLS], np.zeros(3))


@pytest.mark.bayesnewton
def test_gaussian_bound_and_predictions_equal_bayesnewtons(inside):
    (training, gp, inducing), readings = small(), small(seed=1)[0].values[:, CELLS]
    bound, mean, variance = inside("stock_map", training, gp, inducing, readings)
    ours = gp.condition(Sensors(CELLS, np.zeros(3)), training.hours, readings)(slice(None))
    assert bound_function(training, gp)(inducing) == pytest.approx(bound, abs=1e-6 * max(1, abs(bound)))
    np.testing.assert_allclose(ours.mean, mean, atol=1e-6, rtol=0)
    # Our map keeps the training covariance's mean over time, since a test period has other times.
    np.testing.assert_allclose(ours.std[0] ** 2, variance.mean(axis=0), atol=1e-6, rtol=0)


@pytest.mark.bayesnewton
@pytest.mark.parametrize("likelihood", ["student_t", "poisson"])
def test_converged_bounds_equal_bayesnewtons(inside, likelihood):
    """`ensure_psd` is off: it replaces negative site precisions, and so stops short of the optimum."""
    training, gp, inducing = small(likelihood)
    bounds = inside("stock_bounds", training, gp, inducing, 300, 0.2, {"ensure_psd": False})
    assert bounds[-1] == pytest.approx(bounds[-20], abs=1e-7)
    assert bound_function(training, gp)(inducing) == pytest.approx(bounds[-1], abs=1e-3)


@pytest.mark.bayesnewton
@pytest.mark.parametrize(
    "structure",
    [
        Structure("matern52", TemporalKernel("matern32", diurnal=False), "gaussian"),
        Structure("matern12", likelihood="poisson"),
        Structure(likelihood="student_t"),
    ],
    ids=lambda structure: structure.likelihood,
)
def test_the_engines_agree_in_bound_and_gradient_on_a_field_with_gaps(inside, structure):
    training, gp, inducing = small(structure.likelihood)
    gp = replace(gp, structure=structure)
    training.values[2] = training.values[:, 4] = training.values[5, 10:] = np.nan
    bound, gradient, settled = inside("engine_bound", training, gp, inducing)
    ours, _ = Coupled(training, gp).settle(inducing.params(gp), tolerance=1e-12)
    assert settled
    assert bound == pytest.approx(ours.bound, abs=1e-3)
    for name in [*gp.params, "points"]:
        np.testing.assert_allclose(gradient[name], ours.gradient[name], rtol=1e-3, atol=1e-3, err_msg=name)


def tiny():
    field = toy_field(rows=4, columns=5, hours=48)
    training = Training(field.values, field.hours, field.cells.xy)
    return training, untrained(training, Structure()), InducingPoints(training.xy[[0, 8, 16]], np.zeros(3), fixed=1)


@pytest.mark.bayesnewton
def test_the_engines_design_is_as_good_as_ours_and_resumes(inside, tmp_path):
    training, gp, inducing = tiny()
    device, ((whole, needed), (stopped, first), (resumed, rest)) = inside(
        "engine_fits", training, gp, inducing, str(tmp_path / "checkpoint.npz")
    )
    ours = fit(training, gp, inducing)
    assert (device, whole.converged, stopped.converged) == ("cpu", True, False)
    reached = bound_function(training, whole.gp)(replace(inducing, points=whole.points))
    assert reached == pytest.approx(whole.history[-1], abs=1e-3)
    assert reached == pytest.approx(ours.history[-1], abs=0.01)
    np.testing.assert_allclose(whole.points, ours.points, atol=0.05)
    np.testing.assert_allclose(whole.points[0], inducing.points[0])
    np.testing.assert_allclose(whole.gp.precision, ours.gp.precision, rtol=0.01)
    assert first + rest == needed + 1
    np.testing.assert_array_equal(resumed.points, whole.points)


@pytest.mark.bayesnewton
def test_the_engine_moves_sensors_under_fixed_student_t_hyperparameters(inside):
    training, gp, inducing = small("student_t")
    theirs = inside("engine_fit", training, gp, inducing, {"learn_hyperparameters": False})
    assert theirs.converged
    assert theirs.gp.summary() == gp.summary()
    ours = fit(training, gp, inducing, learn_hyperparameters=False)
    assert theirs.history[-1] == pytest.approx(ours.history[-1], abs=0.01)
    assert theirs.history[-1] > theirs.history[0] + 1


@pytest.mark.bayesnewton
def test_an_outlier_that_outweighs_its_neighbours_is_refused_by_bayesnewton_but_not_by_us(inside):
    training, gp, inducing = small("student_t")
    training = replace(training, values=training.values[:, [*CELLS, 1]], xy=training.xy[[*CELLS, 1]])
    training.values[5, :3] += 8
    assert Coupled(training, gp).settle(inducing.params(gp))[1]
    with pytest.raises(SensorsiteError, match="outliers outweigh"):
        inside("engine_fit", training, gp, inducing, {"max_steps": 1})


@pytest.mark.bayesnewton
def test_a_gpu_is_refused_where_there_is_none(inside):
    with pytest.raises(SensorsiteError, match="no usable GPU"):
        inside("use_device", "gpu")


@pytest.mark.bayesnewton
def test_the_peer_benchmark_reports_a_bound_in_our_units(tmp_path):
    training, gp, inducing = tiny()
    np.savez(
        tmp_path / "field.npz", values=training.values, hours=training.hours, xy=training.xy, start=inducing.points
    )
    peer = json.loads(run(ROOT / "benchmarks/bayesnewton_peer.py", tmp_path / "field.npz", "--steps", "1"))
    found = {name: np.asarray(value) for name, value in peer["parameters"].items()}
    assert peer["first_step_seconds"] > 0 and peer["step_seconds"] > 0 and peer["peak_rss_bytes"] > 1e8

    # The authors' model has a period of its own and a length scale for each axis, so only a dense formula can follow.
    hours, xy, z = training.hours, training.xy / found["lengthscale_km"], found["points_km"] / found["lengthscale_km"]
    lag = np.abs(hours[:, None] - hours)
    k_t = found["short_variance"] * dense.matern(np, 3, lag / found["short_lengthscale"])
    wave = np.cos(2 * np.pi * lag / found["period_hours"])
    k_t += found["diurnal_variance"] * dense.matern(np, 3, lag / found["diurnal_lengthscale"]) * wave
    k_xz, k_zz = (dense.spatial(np, {"lengthscale": 1.0}, a, z) for a in (xy, z))
    q = np.kron(k_t, k_xz @ np.linalg.solve(k_zz, k_xz.T))
    y = ((training.values - gp.offset) / gp.scale).ravel()
    log_density = stats.multivariate_normal.logpdf(y, cov=q + found["noise"] * np.eye(len(y)))
    assert peer["bound"] == pytest.approx(log_density - np.sum(k_t[0, 0] - np.diag(q)) / (2 * found["noise"]), rel=1e-6)


def test_what_the_engine_cannot_do_is_refused():
    training, gp, inducing = tiny()
    huge = replace(training, values=np.broadcast_to(0.0, (1000, 10**6)))
    for cause, arguments in {
        "kernel gibbs": (training, replace(gp, structure=Structure("gibbs")), inducing),
        "likelihood heteroscedastic": (
            training,
            untrained(training, Structure(likelihood="heteroscedastic")),
            inducing,
        ),
        "ratings": (training, gp, replace(inducing, noise=np.array([0.2, 0, 0]))),
        "weights": (replace(training, weights=np.arange(20.0)), gp, inducing),
        "GB": (huge, gp, inducing),
    }.items():
        with pytest.raises(SensorsiteError, match=f"{cause}.*engine: jax"):
            bayesnewton_engine.fit(*arguments)


def test_without_bayesnewton_the_engine_says_how_to_get_it():
    for call in (lambda: bayesnewton_engine.fit(*tiny()), bayesnewton_engine.use_device):
        with pytest.raises(SensorsiteError, match="make setup-bayesnewton"):
            call()
