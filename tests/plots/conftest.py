import numpy as np
import pytest

from sensorsite.core.cells import Cells


def _grid(rows, columns, place, keep=lambda row, column: row >= 0):
    row, column = np.divmod(np.arange(rows * columns), columns)
    latitude, longitude = place(row, column)
    return Cells(latitude, (longitude + 180) % 360 - 180, row, column).select(keep(row, column))


def _projected(latitude, longitude, rows, columns, turn=0.0, km=20.0):
    def place(row, column):
        z = km * (column - columns / 2 + 1j * (row - rows / 2)) * np.exp(1j * turn)
        return Cells(np.array([latitude]), np.array([longitude])).to_degrees(np.stack([z.real, z.imag], axis=1))

    return place


def _stations():
    rng = np.random.default_rng(0)
    return Cells(rng.uniform(47, 49, 30), rng.uniform(-5, -2, 30), names=np.array([f"s{i}" for i in range(30)]))


DOMAINS = {
    "turned, with holes": lambda: _grid(
        14, 18, _projected(-35.0, 150.0, 14, 18, turn=0.5), lambda r, c: (np.hypot(r - 6, c - 8) > 3) & (c != 16)
    ),
    "date line": lambda: _grid(10, 30, lambda r, c: (60 + 0.25 * r, 176 + 0.25 * c)),
    "pole, projected": lambda: _grid(15, 15, _projected(89.7, 30.0, 15, 15)),
    "pole, by latitude": lambda: _grid(8, 36, lambda r, c: (83.0 + r, 10.0 * c)),
    "one row": lambda: _grid(1, 12, lambda r, c: (10.0 + r, 0.1 * c - 0.5)),
    "stations": _stations,
}


@pytest.fixture(params=DOMAINS)
def domain(request):
    return DOMAINS[request.param]()


@pytest.fixture
def sites_at():
    """The rows of sites.csv for sensors in these cells, the first `existing` of them standing already."""

    def rows(cells, chosen, existing=0):
        return [
            {
                "site": cell,
                "latitude": cells.latitude[cell],
                "longitude": cells.longitude[cell],
                "existing": i < existing,
            }
            for i, cell in enumerate(chosen)
        ]

    return rows
