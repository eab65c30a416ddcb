"""The largest inputs that are taken. Each is checked before the work or the memory is spent."""

from sensorsite.core.errors import SensorsiteError

MAX_CELLS = 2_000_000
MAX_TIMES = 1_000_000
MAX_VALUES = 2_000_000_000
MAX_GRID_POINTS = 1_000_000_000  # in the files, before a region is cut out
MAX_LISTED_POINTS = 100_000_000  # of those, where the files list the coordinates of each, all of which are read
MAX_TABLE_BYTES = 1_000_000_000  # unpacked


def check_size(source: str, n_times: int, n_cells: int) -> None:
    smaller, fewer = "choose a smaller `region`", "give fewer files, or thin their time steps"
    for what, amount, limit, remedy in (
        ("cells", n_cells, MAX_CELLS, smaller),
        ("times", n_times, MAX_TIMES, fewer),
        ("values", n_times * n_cells, MAX_VALUES, f"{smaller} or {fewer}"),
    ):
        if amount > limit:
            raise SensorsiteError(
                f"{source}: {amount:,} {what} are over the limit of {limit:,}. At {n_times:,} times x {n_cells:,} "
                f"cells one copy of the field takes {8e-9 * n_times * n_cells:,.2f} GB; {remedy}."
            )


def check_grid(source: str, n_points: int, *, listed: bool) -> None:
    """`listed` is whether each point has coordinates of its own, and not only those of its row and column."""
    limit = MAX_LISTED_POINTS if listed else MAX_GRID_POINTS
    if n_points > limit:
        raise SensorsiteError(
            f"{source}: a grid of {n_points:,} points ({8e-9 * n_points:,.1f} GB a frame) is over the limit of "
            f"{limit:,}. Cut out your region first, with ncks -d or cdo sellonlatbox."
        )


def check_table(source: str, n_bytes: int) -> None:
    if n_bytes > MAX_TABLE_BYTES:
        raise SensorsiteError(
            f"{source}: {n_bytes / 1e6:,.0f} MB or more of text is over the limit of {MAX_TABLE_BYTES / 1e6:,.0f} MB "
            "for a table. Keep only the columns and the period that you need, or save it as CF NetCDF."
        )
