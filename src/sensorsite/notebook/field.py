"""The public `Field`, and its way back to xarray."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sensorsite.core import field
from sensorsite.core.arrays import Floats, Ints
from sensorsite.core.cells import Cells
from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import counted
from sensorsite.core.quantity import quantity_of
from sensorsite.data.store import COORDINATES
from sensorsite.notebook.display import Summarised, Summary
from sensorsite.plots.words import StudyLabels, number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray


def _axis(index: Ints, degrees: Floats) -> Floats | None:
    """The coordinate along one axis of a grid, if it is the same for all cells that share their `index` there."""
    known, first = np.unique(index, return_index=True)
    if np.abs(degrees - degrees[first][np.searchsorted(known, index)]).max() > 1e-6:
        return None
    return np.interp(np.arange(known[0], known[-1] + 1), known, np.unwrap(degrees[first], period=360))


def _layout(cells: Cells) -> tuple[tuple[str, ...], dict[str, Any], tuple[Ints, ...]]:
    """The dimensions in space, their coordinates, and each cell's index along them."""
    from sensorsite.operate.map_files import grid_degrees

    def placed(**coordinates: tuple[Any, Floats]) -> dict[str, Any]:
        return {name: (dims, degrees, dict(COORDINATES[name][1])) for name, (dims, degrees) in coordinates.items()}

    if cells.row is None or cells.column is None:
        names = {} if cells.names is None else {"station": ("station", cells.names, {"cf_role": "timeseries_id"})}
        coords = placed(latitude=("station", cells.latitude), longitude=("station", cells.longitude))
        return ("station",), names | coords, (np.arange(len(cells)),)
    index = (cells.row - cells.row.min(), cells.column - cells.column.min())
    latitude, longitude = _axis(cells.row, cells.latitude), _axis(cells.column, cells.longitude)
    if latitude is not None and longitude is not None:
        coords = placed(latitude=("latitude", latitude), longitude=("longitude", longitude))
        return ("latitude", "longitude"), coords, index
    dims, (latitude, longitude) = ("row", "column"), grid_degrees(cells)
    numbers = {
        dim: np.arange(own.min(), own.max() + 1) for dim, own in zip(dims, (cells.row, cells.column), strict=True)
    }
    return dims, numbers | placed(latitude=(dims, latitude), longitude=(dims, longitude)), index


class Field(Summarised, field.Field):
    """One variable at every time and cell. `open_field` makes one.

    Attributes:
        values: (times, cells), with NaN where a value is missing.
        times: In UTC, and increasing.
        cells: Has the arrays `latitude` and `longitude`. A cell's position in them is its site number.
        units: Those of the values; a temperature's are °C.
        variable: Its name in the files.
        synthetic: Whether the data are made up.
    """

    def _summary(self) -> Summary:
        from sensorsite.data.grids.selection import describe_extent

        labels, missing = StudyLabels("", self.variable, self.units, self.synthetic), np.isnan(self.values).mean()
        first, last = (text.replace("T", " ") for text in np.datetime_as_string(self.times[[0, -1]], "m"))
        low, high = (float(end.reduce(self.values, axis=None)) for end in (np.fmin, np.fmax))
        extent = describe_extent(self.cells.latitude, self.cells.longitude)
        facts = {
            "Times": f"{len(self.times):,}, from {first} to {last} UTC",
            "Places": f"{counted(len(self.cells), self.cells.noun)}: {extent}",
            "Values": f"{number(low)} to {labels.amount(high)}" + (f"; {percent(missing)} missing" if missing else ""),
        }
        return Summary(f"sensorsite.Field of {self.variable}", self.synthetic, facts)

    def to_xarray(self) -> "DataArray":
        """The field on its grid, with NaN outside its region. `open_field` takes it back.

        Returns:
            A copy on (time, latitude, longitude), on (time, row, column) for a projected grid, or on (time, station).
            The coordinate `site` has each cell's number, and -1 outside the region.

        Example:
            >>> field = sensorsite.open_field("runs/2013/wrfout_d03_*")
            >>> dict(field.to_xarray().sizes)
            {'time': 144, 'row': 11, 'column': 11}
        """
        import xarray as xr

        dims, coords, index = _layout(self.cells)
        site = np.full([along.max() + 1 for along in index], -1)
        site[index] = np.arange(len(self.cells))
        values = np.full((len(self.times), *site.shape), np.nan)
        np.moveaxis(values, 0, -1)[index] = self.values.T
        attrs = {"units": quantity_of(self.units).cf_units, "synthetic": int(self.synthetic)}
        coords |= {"time": self.times, "site": (dims, site)}
        return xr.DataArray(values, coords, ("time", *dims), self.variable, {k: v for k, v in attrs.items() if v})

    def plot(self, time: Any = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of the field, with its coast, terrain and towns.

        Args:
            time: One of the field's times, in UTC. By default the map is of the mean over all times.
            ax: The axes to draw on. By default, those of a new figure.

        Example:
            >>> sensorsite.open_field("runs/2013/wrfout_d03_*").plot("2013-06-02T15:00").get_title()
            'T2 at 2013-06-02 15:00 UTC (SYNTHETIC DATA)'
        """
        from sensorsite.notebook.drawing import draw
        from sensorsite.plots.basemap import Basemap

        if time is None:
            shown, title = self, f"Mean of {self.variable}"
        elif len((shown := self.during([time, time])).times) == 1:
            title = f"{self.variable} at {np.datetime_as_string(shown.times[0], 'm').replace('T', ' ')} UTC"
        else:
            raise SensorsiteError(
                f"plot: {time} holds {len(shown.times)} times. Add the hour, or take a mean with `during`."
            )
        count = np.isfinite(shown.values).sum(axis=0)
        mean = np.nansum(shown.values, axis=0) / np.where(count > 0, count, np.nan)
        basemap = Basemap(self.cells, StudyLabels("", self.variable, self.units, self.synthetic))
        return draw(ax, basemap, title, mean, self.variable, (), "viridis")


def as_field(given: Any, argument: str) -> field.Field:
    """A field as it is, or an xarray object opened as one."""
    if isinstance(given, field.Field):
        return given
    from sensorsite.data.grids.in_memory import is_xarray
    from sensorsite.data.sources import open_field

    if not is_xarray(given):
        raise SensorsiteError(
            f"{argument}: a {type(given).__name__} is no field. Give what `open_field` returns, or an xarray object."
        )
    return open_field(given)
