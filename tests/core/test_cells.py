import numpy as np
import pytest

from sensorsite.core.cells import Cells, distance_km


@pytest.mark.parametrize(("latitude", "longitude"), [(45.0, 7.0), (-20.0, 180.0), (88.0, 0.0)])
def test_the_plane_keeps_distances_from_the_centre_and_inverts(latitude, longitude):
    rng = np.random.default_rng(0)
    cells = Cells(latitude + rng.uniform(-2, 2, 50), (longitude + rng.uniform(-9, 9, 50) + 180) % 360 - 180)
    centre = cells.vectors.mean(axis=0) / np.linalg.norm(cells.vectors.mean(axis=0))
    np.testing.assert_allclose(np.linalg.norm(cells.xy, axis=1), distance_km(cells.vectors, centre), atol=1e-6)
    np.testing.assert_allclose(cells.to_degrees(cells.xy), [cells.latitude, cells.longitude], atol=1e-7)
