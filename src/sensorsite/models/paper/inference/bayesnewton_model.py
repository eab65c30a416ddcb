"""The paper's model as bayesnewton's sparse Markov variational GP. It runs only in bayesnewton's own environment."""

from copy import copy
from typing import Any

import bayesnewton as bn
import jax
import jax.numpy as jnp
import numpy as np
import objax

from sensorsite.models.interface import Training
from sensorsite.models.paper.inference.natural import Step, Variational
from sensorsite.models.paper.likelihoods import Factors
from sensorsite.models.paper.model import PaperGP
from sensorsite.models.paper.parameters import Params
from sensorsite.models.paper.temporal import DAY_HOURS

jax.config.update("jax_enable_x64", True)

MATERN = {"matern12": bn.kernels.Matern12, "matern32": bn.kernels.Matern32, "matern52": bn.kernels.Matern52}
GAP_PRECISION = 1e-6
"""bayesnewton inverts the factors' precision, so it gives a missing value this much."""


class Subband(bn.kernels.SubbandMatern32):
    """A cosine times a Matérn-3/2. bayesnewton's own lacks `K`, which a space-time kernel calls."""

    def K(self, a: Any, b: Any) -> Any:
        lag = jnp.abs(a - b.T)
        r = 3**0.5 * lag / self.lengthscale
        return self.variance * (1 + r) * jnp.exp(-r) * jnp.cos(self.radial_frequency * lag)


def _with(kind: type, **values: Any) -> Any:
    """An instance whose properties are `values`. bayesnewton's own softplus overflows beyond 709, such as in hours."""
    return type(kind.__name__, (kind,), values)()


class Markov(Variational):
    """Every bound, gradient and factor here is bayesnewton's. It holds N x N matrices for each time."""

    def __init__(self, training: Training, gp: PaperGP) -> None:
        super().__init__(training, gp)
        self.hours = training.hours - training.hours[0]
        self.places = np.tile(training.xy / gp.length_km, (len(self.hours), 1, 1))
        start = {**gp.params, "points": self.places[0, :1]}
        self.blank = bn.models.MarkovVariationalGP(
            self._kernel(start), self._likelihood(start), X=self.hours, Y=self.values, R=self.places
        )
        self.blank.pseudo_likelihood = None
        self.blank.mask_pseudo_y = None  # a gap in a cell is none in an inducing point
        self._compiled = jax.jit(self._step)

    def _kernel(self, params: Params) -> Any:
        short_term = MATERN[self.structure.temporal.short_term]
        terms = [_with(short_term, variance=params["short_variance"], lengthscale=params["short_lengthscale"])]
        if self.structure.temporal.diurnal:
            diurnal = {name: params[f"diurnal_{name}"] for name in ("variance", "lengthscale")}
            terms.append(_with(Subband, radial_frequency=2 * np.pi / DAY_HOURS, **diurnal))
        spatial = _with(MATERN[self.structure.spatial], variance=1.0, lengthscale=params["lengthscale"])
        return bn.kernels.SpatioTemporalKernel(bn.kernels.Sum(terms), spatial, z=params["points"], conditional="Full")

    def _likelihood(self, params: Params) -> Any:
        if self.structure.likelihood == "poisson":
            return bn.likelihoods.Poisson(binsize=np.exp(self.offset))
        if self.structure.likelihood == "student_t":
            student = _with(bn.likelihoods.StudentsT, scale=jnp.sqrt(params["noise"]))
            student.df = params["degrees_of_freedom"]
            return student
        return _with(bn.likelihoods.Gaussian, variance=params["noise"])

    def model(self, params: Params, factors: Factors, posterior: tuple[Any, Any] | None = None) -> Any:
        """bayesnewton's model with these factors, and with q(u) smoothed from them unless it is given."""
        model = copy(self.blank)
        model.kernel, model.likelihood = self._kernel(params), self._likelihood(params)
        precision = jnp.where(np.isnan(self.values), GAP_PRECISION, factors.precision)
        model.pseudo_likelihood = _with(
            object, nat1=jnp.asarray(factors.information)[..., None], nat2=jax.vmap(jnp.diag)(precision)
        )
        column = (len(self.hours), len(params["points"]), 1)
        moments = posterior or (jnp.zeros(column), jnp.zeros((*column[:2], column[1])))
        model.posterior_mean, model.posterior_variance = map(objax.StateVar, moments)
        if posterior is None:
            model.update_posterior()
        return model

    def _step(self, params: Params, factors: Factors, cautious: Any) -> Step:
        model = self.model(params, factors)
        posterior = model.posterior_mean.value, model.posterior_variance.value
        bound, gradient = jax.value_and_grad(lambda p: -self.model(p, factors, posterior).energy())(params)
        if self.likelihood.conjugate:
            return Step(bound, gradient, factors)
        mean, slope, hessian = model.update_variational_params(ensure_psd=False)
        precision = -jnp.diagonal(hessian, axis1=1, axis2=2)
        precision = jnp.where(cautious, jnp.abs(precision), precision)
        target = precision, slope[..., 0] + precision * mean[..., 0]
        return Step(bound, gradient, Factors(*(jnp.where(np.isnan(self.values), 0, part) for part in target)))

    def step(self, params: Params, factors: Factors, cautious: bool = False) -> Step:
        bound, gradient, target = jax.device_get(self._compiled(params, factors, cautious))
        return Step(-np.inf if np.isnan(bound) else float(bound), gradient, target)
