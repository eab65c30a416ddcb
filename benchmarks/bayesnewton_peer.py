"""Time bayesnewton as the paper's authors configure it, and print one line of JSON. Run it in .venv-bayesnewton.

Their configuration: each axis standardised on its own; a Matérn-3/2 in space; in time a Matérn-3/2 plus a cosine times
a Matérn-3/2, whose period is learned too; and in each step one CVI update of size 1, then one Adam update.
"""

import argparse
import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import objax

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "src"))

from sensorsite.models.paper.inference.bayesnewton_model import Subband, bn

ADAM_RATE = 0.2
NOISE_STD = 0.1
"""The starting noise, in the variable's own units."""


def build(field: Any, likelihood: str, parallel: bool) -> Any:
    values, hours, xy = field["values"], field["hours"], field["xy"]
    centre, spread, scale = xy.mean(axis=0), xy.std(axis=0), np.nanstd(values)
    kernel = bn.kernels.SpatioTemporalKernel(
        bn.kernels.Sum([Subband(0.5, 100.0, 2 * np.pi / 24), bn.kernels.Matern32(1.0, 5.0)]),
        bn.kernels.Matern32(0.75, 2.65),
        z=(field["start"] - centre) / spread,
        opt_z=True,
        conditional="Full",
    )
    std = NOISE_STD / scale
    return bn.models.MarkovVariationalGP(
        kernel,
        bn.likelihoods.Gaussian(std**2) if likelihood == "gaussian" else bn.likelihoods.StudentsT(std),
        X=hours - hours[0],
        Y=(values - np.nanmean(values)) / scale,
        R=np.tile((xy - centre) / spread, (len(hours), 1, 1)),
        parallel=parallel,
    )


def parameters(model: Any, xy: np.ndarray) -> dict[str, Any]:
    """Variances in standardised units, with the spatial kernel's folded into the temporal ones."""
    spatial, temporal, likelihood = model.kernel.spatial_kernel, model.kernel.temporal_kernel, model.likelihood
    diurnal, short, gaussian = temporal.kernel0, temporal.kernel1, hasattr(likelihood, "variance")
    found = {
        "lengthscale_km": spatial.lengthscale * xy.std(axis=0),
        "short_variance": short.variance * spatial.variance,
        "short_lengthscale": short.lengthscale,
        "diurnal_variance": diurnal.variance * spatial.variance,
        "diurnal_lengthscale": diurnal.lengthscale,
        "period_hours": 2 * np.pi / diurnal.radial_frequency,
        "noise": likelihood.variance if gaussian else likelihood.scale**2,
        **({} if gaussian else {"degrees_of_freedom": likelihood.df}),
        "points_km": xy.mean(axis=0) + xy.std(axis=0) * model.kernel.z.value,
    }
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("field", help=".npz of values (T, N), hours (T), xy (N, 2) and start (M, 2), places in km")
    parser.add_argument("--likelihood", choices=["gaussian", "student_t"], default="gaussian")
    parser.add_argument("--steps", type=int, default=2, help="steps to time after the first, which compiles")
    parser.add_argument("--parallel", action="store_true", help="the parallel-in-time filter, which is meant for GPUs")
    options = parser.parse_args()
    if options.steps < 1:
        parser.error("--steps must be at least 1")

    field = dict(np.load(options.field))
    model = build(field, options.likelihood, options.parallel)
    adam, energy = objax.optimizer.Adam(model.vars()), objax.GradValues(model.energy, model.vars())

    def step() -> Any:
        model.inference(lr=1.0)
        gradient, (value,) = energy()
        adam(ADAM_RATE, gradient)
        return -value

    compiled = objax.Jit(step, model.vars() + adam.vars())
    seconds, cpu_seconds, bounds = [], [], []
    for _ in range(1 + options.steps):
        found = parameters(model, field["xy"])  # a step's bound precedes its Adam update
        began, cpu_began = time.perf_counter(), time.process_time()
        bounds.append(float(compiled()))
        seconds.append(time.perf_counter() - began)
        cpu_seconds.append(time.process_time() - cpu_began)
    report = {
        "likelihood": options.likelihood,
        "steps": options.steps,
        "first_step_seconds": seconds[0],
        "step_seconds": min(seconds[1:]),
        "step_cpu_seconds": float(np.median(cpu_seconds[1:])),
        "peak_rss_bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        * (1 if sys.platform == "darwin" else 1024),
        "bound": bounds[-1] if np.isfinite(bounds[-1]) else None,
        "parameters": found,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
