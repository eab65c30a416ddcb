"""From a stored design and real readings to a design that has learned from them (docs/records.md)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from sensorsite.core.arguments import checked_arguments
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import to_hours
from sensorsite.core.files import PathLike
from sensorsite.design.reality import Given, assumed_error, learn_reality
from sensorsite.models.hybrid.learning import memory_of
from sensorsite.models.hybrid.mapper import HybridMapper
from sensorsite.models.hybrid.records.readings import Records
from sensorsite.models.registry import MODELS, in_order, model_for_real_readings
from sensorsite.network.build import real_rmse
from sensorsite.network.fitted import DESIGN_ARGUMENT, Network
from sensorsite.network.folder import read_whole_network
from sensorsite.operate.exclusions import Exclude
from sensorsite.operate.matching import Observations, deploy, for_each_variable

LEARNER = cast(str, model_for_real_readings(MODELS))
BASIS = cast(str, MODELS[LEARNER].extends)


def _with_learner(network: Network) -> Network:
    """Add the model that learns, where the design has only the one that it extends."""
    if LEARNER in network.models:
        return network
    basis, record = cast(Any, network.models[BASIS]), network.record
    error = record.simulator_error or assumed_error(basis.gp.prior, record.variable, record.units, {})
    models = {**network.models, LEARNER: HybridMapper(basis, error, memory_of(basis.gp.prior))}
    expected = {**record.expected_rmse, LEARNER: record.expected_rmse[BASIS]}
    return replace(network, models={name: models[name] for name in in_order(models)}).stating(expected_rmse=expected)


def _learn(network: Network, readings: Observations, variable: str | None, keep: bool, **reading: Any) -> Network:
    """Teach one variable. `reading` is for `deploy`."""
    given = deploy(network, readings, variable=variable, simulated=False, roving=True, **reading)
    stations, network = [given.stations[i] for i in given.usable], _with_learner(network)
    names, cells = [station.label for station in stations], [station.site for station in stations]
    records = Records.of((names, cells, to_hours(given.times), given.values[:, given.usable]))
    mapper, record = cast(HybridMapper, network.models[LEARNER]), network.record
    assumed, earlier = mapper.expected, mapper.learned
    if earlier:
        assumed, records = earlier.assumed, earlier.records.joined(records)
    about = Given(given.source, record.units, network.cells.longitude, keep)
    reality = learn_reality(mapper.empirical.gp.prior, assumed, records, about, network.weights)
    if reality.learned is None:
        return network
    unseen = record.expected_unseen_rmse
    promise = None if unseen is None else real_rmse(reality, unseen, network.sensors, network.weights)
    network = replace(network, models={**network.models, LEARNER: replace(mapper, expected=reality.error)})
    return network.knowing(reality.learned).stating(simulator_error=reality.error, expected_real_rmse=promise)


@checked_arguments(design=DESIGN_ARGUMENT)
def learn(
    design: PathLike | Network,
    readings: Observations,
    *,
    variable: str | None = None,
    stations: PathLike | None = None,
    units: str | None = None,
    exclude: Exclude = (),
    keep_flagged: bool = False,
    tables: Mapping[str, Any] | None = None,
) -> Network:
    """Teach a design how real places differ from the simulation, so that its `hybrid` map errs less there.

    The design keeps the readings. Later ones join them, and a reading that is given again replaces itself.

    Args:
        design: A design folder, or a `Network`. It is not changed.
        readings: Those of any stations and times, in any form that `reconstruct` takes. Give the sensors' own readings
            of those times too, if there are any: each place then also learns how it follows them.
        variable: The name of the design's variable in the readings, where it has another there. The name of one of
            the design's further variables teaches that one alone.
        stations: A table of where stations stand, with `name` or `site`, `latitude` and `longitude`.
        units: The readings' units. By default, those in the table's heading, or else the design's.
        exclude: The names or site numbers of stations to leave out, or their periods, as in `reconstruct`.
        keep_flagged: Whether to learn from the readings that the checks flag, too. This holds for the earlier ones.
        tables: Any of the keys of `tables` in config/README.md, to settle what a table leaves ambiguous.

    Returns:
        A network of the same sites, with a new `expected_real_rmse`. `info["records"]` says what it has learned from.

    Example:
        >>> network = sensorsite.learn("my_design", "readings.csv")
        >>> network.info["records"]["cells"], network.info["records"]["readings"]
        (6, 288)
    """
    network = design if isinstance(design, Network) else read_whole_network(design)
    if not network.models.keys() & {LEARNER, BASIS}:
        raise SensorsiteError(
            f"{'The network' if design is network else f'{design}:'} holds no model that can learn from readings. "
            f"Design it again with {LEARNER} among its `models`."
        )
    reading = {"stations": stations, "units": units, "exclude": exclude, "tables": tables}

    def teach(one: Network, name: str | None, **options: Any) -> Network:
        return _learn(one, readings, name, keep_flagged, **reading | options)

    taught = {
        one.record.variable: one for one in for_each_variable(network, variable, teach, "learns nothing").values()
    }
    also = {name: taught.get(name, further) for name, further in network.also.items()}
    return replace(taught.get(network.record.variable, network), also=also)
