"""Likelihoods: how a value relates to the latent field."""

import numpy as np

from sensorsite.arrays import Floats, cell_blocks
from sensorsite.gp.parameters import Parameter, Params
from sensorsite.gp.predictive import Normal, Predictive

NOISE_LIMITS = (1e-6, 10.0)


class Gaussian:
    """One noise variance s² for all cells."""

    conjugate = True

    def standardisation(self, values: Floats) -> tuple[float, float]:
        """The offset and scale that the model works in."""
        blocks = [values[:, block] for block in cell_blocks(values.shape[1], len(values))]
        count = sum(np.isfinite(block).sum() for block in blocks)
        mean = sum(np.nansum(block) for block in blocks) / count
        return float(mean), float(np.sqrt(sum(np.nansum((block - mean) ** 2) for block in blocks) / count))

    def parameters(self, n_cells: int) -> dict[str, Parameter]:
        return {"noise": Parameter(0.1, *NOISE_LIMITS)}

    def predictive(self, params: Params, mean: Floats, variance: Floats, offset: float, scale: float) -> Predictive:
        """From the latent field's moments, with `params` cut to the same cells."""
        return Normal(offset + scale * mean, scale * np.sqrt(variance + params["noise"]))


class Heteroscedastic(Gaussian):
    """A noise variance for each cell."""

    def parameters(self, n_cells: int) -> dict[str, Parameter]:
        return {"noise": Parameter(np.full(n_cells, 0.1), 1e-4, NOISE_LIMITS[1], stride=np.sqrt(n_cells))}


LIKELIHOODS = {"gaussian": Gaussian(), "heteroscedastic": Heteroscedastic()}
