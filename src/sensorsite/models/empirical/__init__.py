"""A Gaussian process whose mean and covariance are the simulation's own."""

from sensorsite.models.empirical.mapper import EmpiricalMapper, held_out_error
from sensorsite.models.empirical.model import EmpiricalGP

__all__ = ["EmpiricalGP", "EmpiricalMapper", "held_out_error"]
