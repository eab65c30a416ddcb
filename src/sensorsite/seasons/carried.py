"""An earlier season's network on this season's cells, which may be another grid: its sites, its map, its records."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorsite.core.arrays import Bools, Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.field import Field, within
from sensorsite.core.notes import Notes, counted, some
from sensorsite.data.values.scales import Scale
from sensorsite.design.places import Places
from sensorsite.evaluate.differences import Errors
from sensorsite.models.hybrid.records.readings import Records
from sensorsite.network.fitted import Network
from sensorsite.seasons.held_out import errors_of


def _cells_at(cells: Cells, latitude: Floats, longitude: Floats, names: np.ndarray | None) -> Ints:
    """Give the cell of each point, or -1 outside the region. Among stations, one of the same name comes first."""
    cell, km = cells.nearest(latitude, longitude)
    cell = np.where(km <= cells.reach_km, cell, -1)
    if names is None or cells.names is None:
        return cell
    named = {name: site for site, name in enumerate(cells.names)}
    return np.array([named.get(name, nearest) for name, nearest in zip(names, cell, strict=True)])


@dataclass(frozen=True, eq=False)
class Carried:
    """The `network` of the design folder `source`, and the `cells` that it is carried to."""

    source: str
    network: Network
    cells: Cells

    @classmethod
    def to(cls, field: Field, source: str, network: Network) -> "Carried":
        """Take the network's part for the field's variable, and refuse one that does not suit the field."""
        carried = cls(source, network.further(field.variable) or network, field.cells)
        if carried.network.scale_of(field) != Scale():
            raise SensorsiteError(
                f"previous: {source} maps {network.mapped}, but this study's field is {field.variable} "
                f"({field.units or 'no units'}). Give a design of the same variable and units."
            )
        if (carried.site_cells < 0).all():
            raise SensorsiteError(
                f"previous: none of the sites of {source} is in this study's region. Check that it is the right "
                "design, and the study's `region`."
            )
        return carried

    @cached_property
    def site_cells(self) -> Ints:
        """The new cell of each of the network's sensors, or -1."""
        places, names = self.network.places, self.network.cells.names
        return _cells_at(self.cells, places.latitude, places.longitude, None if names is None else names[places.cell])

    @cached_property
    def _kept(self) -> Ints:
        """The sensors inside the region, and of those that now share a cell, the best rated."""
        order = np.argsort(self.network.places.noise, kind="stable")
        cells, first = np.unique(self.site_cells[order], return_index=True)
        return np.sort(order[first[cells >= 0]])

    @cached_property
    def places(self) -> Places:
        """Those sensors, as existing ones."""
        own = self.network.places.select(self._kept)
        xy = self.cells.to_km(own.latitude, own.longitude)
        return replace(own, cell=self.site_cells[self._kept], xy=xy, n_existing=len(own))

    def trained_at(self, field: Field) -> Bools:
        training = self.network.training_times
        return within(field.times, training.periods if training else ())

    def warn(self, test: Field, notes: Notes) -> None:
        """Say what limits the comparison."""
        places, old = self.network.places, self.network.cells
        titles = np.array([name or f"site {cell}" for name, cell in zip(places.name, places.cell, strict=True)])
        outside = self.site_cells < 0
        doubled = ~outside & ~np.isin(range(len(places)), self._kept)
        for which, where in ((outside, "outside this study's region"), (doubled, "in another sensor's cell")):
            if which.any():
                notes.add(
                    f"{self.source}: left out {counted(int(which.sum()), 'sensor')} {where}: {some(titles[which])}."
                )
        if beyond := int((_cells_at(old, self.cells.latitude, self.cells.longitude, self.cells.names) < 0).sum()):
            count = counted(beyond, self.cells.noun)
            notes.add(f"{self.source}: its own map does not reach {count} of this study, which take its nearest value.")
        if shared := int(self.trained_at(test).sum()):
            notes.add(
                f"{self.source}: was trained on {counted(shared, 'time')} of this test period, which may flatter it."
            )

    def errors(self, field: Field, weights: Floats | None) -> Errors:
        """Feed the field's values to the network's own map, and read each new cell off the nearest old one."""
        network, new = self.network, self.cells
        model, sensors = network.best_model, network.sensors.select(self._kept)
        # Each sensor gets the noise that it has in the refitted network, so that the two differ by their maps alone.
        readings = network.readings_of(
            field.values[:, self.places.cell], model, self.places.sensors(self.places.existing)
        )
        posterior = network.models[model].condition(sensors, field.hours, readings)
        old = _cells_at(network.cells, new.latitude, new.longitude, new.names)
        old = np.where(old < 0, network.cells.nearest(new.latitude, new.longitude)[0], old)

        def mean(block: Ints) -> Floats:
            cells, position = np.unique(old[block], return_inverse=True)
            return network.within_bounds(posterior(cells).mean)[:, position]

        return errors_of(mean, field, weights)

    def records(self, notes: Notes) -> Records | None:
        """Give the readings that the network has learned from, in the new cells. A sensor's own go where it does."""
        if self.network.learned is None:
            return None
        records, old = self.network.learned.records, self.network.cells
        cell = _cells_at(self.cells, old.latitude, old.longitude, old.names)
        cell[self.network.places.cell] = self.site_cells
        if not (inside := cell[records.cell] >= 0).all():
            notes.add(
                f"{self.source}: left out the records outside this study's region: {some(records.name[~inside])}."
            )
        if not inside.any():
            return None
        return Records.of((records.name[inside], cell[records.cell][inside], records.hours, records.values[:, inside]))
