"""Where to put n weather stations, and how good the map from them will be.

The names in `__all__` are the public API and stay working from release to release. All else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sensorsite.core.version import __version__ as __version__

__all__ = [
    "Field",
    "Network",
    "Scores",
    "SensorsiteError",
    "compare_networks",
    "design_network",
    "evaluate_network",
    "learn",
    "load_network",
    "network_from_sites",
    "open_field",
    "reconstruct",
    "simulator_bias",
    "verify_simulations",
]

if TYPE_CHECKING:
    from sensorsite.api import (
        compare_networks,
        design_network,
        evaluate_network,
        load_network,
        network_from_sites,
        open_field,
    )
    from sensorsite.core.errors import SensorsiteError
    from sensorsite.core.field import Field
    from sensorsite.evaluate.metrics import Scores
    from sensorsite.network.fitted import Network
    from sensorsite.operate.bias import simulator_bias
    from sensorsite.operate.learning import learn
    from sensorsite.operate.reconstruction import reconstruct
    from sensorsite.operate.verify.result import verify_simulations

# Each name is imported on first use, so that a job pays only for what it needs. The others are in `api`.
_HOMES = {"Field": "core.field", "Network": "network.fitted", "Scores": "evaluate.metrics"}
_HOMES |= {"SensorsiteError": "core.errors", "reconstruct": "operate.reconstruction", "simulator_bias": "operate.bias"}
_HOMES |= {"learn": "operate.learning", "verify_simulations": "operate.verify.result"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sensorsite' has no attribute {name!r}")
    return getattr(import_module(f"sensorsite.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
