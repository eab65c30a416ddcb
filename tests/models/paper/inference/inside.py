"""Runs in bayesnewton's environment: unpickles a function's name and arguments, and pickles what it returns."""

import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import objax

from sensorsite.core.errors import SensorsiteError
from sensorsite.design.fitting import CheckpointFile
from sensorsite.models.paper.inference import bayesnewton_engine as engine
from sensorsite.models.paper.inference import optimise
from sensorsite.models.paper.inference.bayesnewton_model import Markov, Subband, bn


def stock(training, gp, inducing, steps, rate, options):
    """bayesnewton through its public interface alone, sharing nothing with the engine but the missing `K`."""
    p, kernels = gp.params, bn.kernels
    temporal = [
        kernels.Matern12(p["short_variance"], p["short_lengthscale"]),
        Subband(p["diurnal_variance"], p["diurnal_lengthscale"], 2 * np.pi / 24),
    ]
    spatial = kernels.Matern32(1.0, p["lengthscale"])
    kernel = kernels.SpatioTemporalKernel(kernels.Sum(temporal), spatial, z=inducing.points, conditional="Full")
    likelihood = {
        "gaussian": lambda: bn.likelihoods.Gaussian(p["noise"]),
        "student_t": lambda: bn.likelihoods.StudentsT(np.sqrt(p["noise"]), p["degrees_of_freedom"]),
        "poisson": lambda: bn.likelihoods.Poisson(np.exp(gp.offset)),
    }[gp.structure.likelihood]()
    places = np.tile(training.xy, (len(training.hours), 1, 1))
    model = bn.models.MarkovVariationalGP(kernel, likelihood, X=training.hours, Y=training.values, R=places)
    step = objax.Jit(lambda: (model.inference(lr=rate, **options), -model.energy())[1], model.vars())
    return model, [float(step()) for _ in range(steps)]


def stock_bounds(*arguments):
    return stock(*arguments)[1]


def stock_map(training, gp, inducing, readings):
    """The bound, and the paper's map: the mean from a model of the readings, the covariance from training."""
    model, (bound,) = stock(training, gp, inducing, 1, 1.0, {})
    on_test = stock(replace(training, values=readings, xy=inducing.points), gp, inducing, 1, 1.0, {})[0]
    mean, variance = (objax.Jit(lambda m=m: m.predict_y(model.X, model.R), m.vars())() for m in (on_test, model))
    return bound, np.asarray(mean[0]), np.asarray(variance[1])


def engine_bound(training, gp, inducing):
    last, settled = Markov(training, gp).settle(inducing.params(gp), tolerance=1e-12)
    return last.bound, last.gradient, settled


def engine_fits(training, gp, inducing, path):
    """A whole fit, one stopped after 10 steps, that one resumed, and the evaluations that each took."""
    optimise.CHECKPOINT_SECONDS, calls, real = -1, [], Markov.value_and_gradient
    Markov.value_and_gradient = lambda *args: calls.append(1) or real(*args)
    checkpoint, results = CheckpointFile(Path(path)), []
    for options in ({}, {"checkpoint": checkpoint, "max_steps": 10}, {"checkpoint": checkpoint}):
        results.append((engine.fit(training, gp, inducing, **options), len(calls)))
        calls.clear()
    return engine.use_device("auto"), results


def engine_fit(training, gp, inducing, options):
    return engine.fit(training, gp, inducing, **options)


def use_device(device):
    return engine.use_device(device)


if __name__ == "__main__":
    name, arguments = pickle.loads(Path(sys.argv[1]).read_bytes())
    try:
        result = globals()[name](*arguments)
    except SensorsiteError as error:
        result = error
    assert not {"jaxtyping", "sensorsite.models.paper.inference.runtime"} & set(sys.modules)
    Path(sys.argv[1]).write_bytes(pickle.dumps(result))
