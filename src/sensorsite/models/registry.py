"""The models. Each is a module here that meets `interface.ModelModule`, and one line below.

Standard library only, because the Snakefile imports it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from sensorsite.models.interface import ModelModule


class Basis(Enum):
    """A costly fit that is made beforehand, and that many networks, strategies and models then share."""

    KERNEL = "kernel"
    """The hyperparameters that `mil` learns, once for each size of network."""
    COVARIANCE = "covariance"
    """The training field's own mean and covariance, once for each study."""


@dataclass(frozen=True)
class Model:
    """`about` ends the report's sentence "The NAME model ...". `needs` is what must be fitted before it.

    A model that `extends` another is fitted from that one's mapper, so that a network fits it only once. A model
    `for_real_readings` is the default of `reconstruct`, and its mapper is an `interface.RealMapper`.
    """

    label: str
    colour: str
    about: str
    needs: Basis | None = None
    extends: str | None = None
    for_real_readings: bool = False


MODELS = {
    "paper": Model(
        "Paper model", "#332288", "is a space-time Gaussian process with a few fitted parameters", Basis.KERNEL
    ),
    "empirical": Model(
        "Empirical model", "#AA4499", "uses the training field's own mean and covariance", Basis.COVARIANCE
    ),
    "hybrid": Model(
        "Hybrid model",
        "#44AA99",
        "adds the simulator's error to the field's own covariance, and learns the error's size from the readings",
        Basis.COVARIANCE,
        extends="empirical",
        for_real_readings=True,
    ),
}
DEFAULT_MODELS = ("paper", "empirical", "hybrid")
KERNEL_MODEL = "paper"
"""The model whose mapper is the kernel itself. A design that learns a kernel stores it as this model."""


def module_of(model: str) -> "ModelModule":
    return cast("ModelModule", import_module(f"sensorsite.models.{model}"))


def in_order(models: Iterable[str]) -> list[str]:
    """These models, each once, in the order of every table and figure."""
    wanted = set(models)
    return [name for name in MODELS if name in wanted]


def bases_of(models: Iterable[str]) -> set[Basis | None]:
    return {MODELS[name].needs for name in models}


def best_model(expected_rmse: Mapping[str, float]) -> str:
    """The model that the training period expects to map best."""
    return min(expected_rmse, key=expected_rmse.__getitem__)


def planning_model(models: Iterable[str]) -> str:
    """The model that forecasts the error at every size. A kernel suits one size only, so it is the last resort."""
    return min(in_order(models), key=lambda name: MODELS[name].needs is Basis.KERNEL)


def model_for_real_readings(names: Iterable[str | None]) -> str | None:
    """The first of these that allows for the simulator's error, if any does."""
    return next((name for name in names if name and MODELS[name].for_real_readings), None)
