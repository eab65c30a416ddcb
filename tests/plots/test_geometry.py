from itertools import permutations

import numpy as np
import pytest
from fields import grid_cells

from sensorsite.core.cells import Cells
from sensorsite.plots.basemap import degrees_text
from sensorsite.plots.geometry import laplacian, outlines, pairing


def test_laplacian_is_the_degree_normalised_one():
    rng = np.random.default_rng(0)
    cells = grid_cells(7, 8).select(rng.permutation(56)[:30])
    values = rng.normal(size=30)
    adjacent = np.abs(cells.row[:, None] - cells.row) + np.abs(cells.column[:, None] - cells.column) == 1
    degree = adjacent.sum(axis=1)
    assert degree.min() == 0 and degree.max() == 4
    expected = (np.eye(30) - adjacent / np.where(degree, degree, np.nan)[:, None]) @ values
    np.testing.assert_allclose(laplacian(cells, values), expected)


def test_laplacian_passes_over_missing_values():
    found = laplacian(grid_cells(1, 4), np.array([1.0, 3.0, np.nan, 7.0]))
    np.testing.assert_array_equal(found, [-2, 2, np.nan, np.nan])


def test_laplacian_of_stations_uses_the_four_nearest_or_all_there_are():
    cells, values = Cells(np.zeros(6), np.array([0, 0.1, 0.2, 0.3, 0.4, 5.0])), np.array([9.0, 1, 2, 3, 6, 100])
    assert laplacian(cells, values)[[0, 5]] == pytest.approx([9 - 3, 100 - 3])
    assert laplacian(cells.select([0, 1]), values[:2]) == pytest.approx([8, -8])


@pytest.mark.parametrize("seed", range(5))
def test_pairing_has_the_least_total_distance(seed):
    a, b = np.split(np.random.default_rng(seed).normal(size=(11, 2)), [5])
    best = min(permutations(range(6), 5), key=lambda order: np.linalg.norm(a - b[list(order)], axis=1).sum())
    in_a, in_b = pairing(a, b)
    assert (in_a.tolist(), in_b.tolist()) == (list(range(5)), list(best))


def test_outlines_lie_half_a_step_from_each_centre_even_beside_holes():
    whole = grid_cells(5, 6)
    cells = whole.select((whole.column != 4) & ((whole.row != 2) | (whole.column != 1)))
    latitude, longitude = cells.to_degrees(outlines(cells))
    np.testing.assert_allclose(latitude, cells.latitude[:, None] + 0.01 * np.array([-1, -1, 1, 1]), atol=2e-5)
    np.testing.assert_allclose(longitude, cells.longitude[:, None] + 0.014 * np.array([-1, 1, -1, 1]), atol=2e-5)


def test_degrees_wrap_and_name_their_hemisphere():
    assert [degrees_text(value, "EW") for value in (0, 179.5, 180, 182, -100.1)] == [
        "0°",
        "179.5°E",
        "180°",
        "178°W",
        "100.1°W",
    ]
