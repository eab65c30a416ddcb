"""The zones, read back from their GeoJSON and tried as a user would: by fitting the network with a site moved."""

import json

import numpy as np
import pytest
import shapely
from fields import grid_cells, weather_field
from planned import Planned, write_zones

from sensorsite.core.cells import distance_km, unit_vectors
from sensorsite.evaluate import leeway
from sensorsite.models.interface import Sensors
from sensorsite.network.build import fit_model
from sensorsite.plots.style import save_figure
from sensorsite.plots.zone_maps import next_sensor_map, zone_map

FIELD = weather_field(grid_cells(10, 12))
PARK = (7.05, 45.03, 7.125, 45.075)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zones")
    (folder / "old.csv").write_text("latitude,longitude\n45.16,7.28\n")
    constraints = {"exclude": write_zones(folder / "park.geojson", {"Park": PARK}), "min_distance_km": 5}
    return Planned(
        FIELD, 5, {"constraints": constraints, "existing": folder / "old.csv", "weights": np.arange(120) + 30}
    )


def features(text):
    return [(one["properties"], shapely.geometry.shape(one["geometry"])) for one in json.loads(text)["features"]]


def rises(planned, site, cells):
    """The expected RMSE, by a whole fit, with a site moved to each of these cells; over the network's own, less 1."""
    others, own = [s["site"] for s in planned.network.sites if s["site"] != site], planned.estimator.anchor
    networks = [Sensors(np.array([*others, cell]), np.zeros(len(others) + 1)) for cell in cells]
    return np.array([fit_model(planned.problem, "empirical", sensors)[1] / own - 1 for sensors in networks])


def test_a_site_moved_to_the_edge_of_its_zone_costs_no_more_than_the_zone_says(planned):
    zones, worst = features(planned.zones.moves_geojson()), {2: 0.0, 5: 0.0}
    new = [site["site"] for site in planned.network.sites[1:]]
    assert [(about["site"], about["max_increase_percent"]) for about, _ in zones] == [
        (s, p) for s in new for p in (5, 2)
    ]
    for about, zone in zones:
        longitude, latitude = shapely.get_coordinates(zone).T
        cells, percent = np.unique(FIELD.cells.nearest(latitude, longitude)[0]), about["max_increase_percent"]
        others = [site for site in planned.network.sites if site["site"] != about["site"]]
        worst[percent] = max(worst[percent], 100 * rises(planned, about["site"], cells).max())
        estimates = [planned.estimate([*(site["site"] for site in others), cell]) for cell in cells]
        assert max(estimates) < planned.estimator.anchor * (1 + percent / 100)
        assert zone.is_valid and not zone.intersects(shapely.box(*PARK))
        for site in others:
            assert (
                distance_km(unit_vectors(latitude, longitude), unit_vectors(site["latitude"], site["longitude"])).min()
                >= 5
            )
    assert 1 < worst[2] <= 2 and 3.5 < worst[5] <= 5  # so the zones are not just drawn small


def test_with_few_fits_the_zones_are_no_wider_than_the_estimate_allows_and_say_so(planned, monkeypatch):
    exact = planned.zones.leeway
    monkeypatch.setattr(leeway, "MOST_FITS", 12)
    rough = leeway.leeway(planned.problem, planned.estimator)
    assert rough.fitted == 12 < rough.moves == exact.moves == exact.fitted
    assert (rough.rise < 0.05).sum() > 0.7 * (exact.rise < 0.05).sum()
    assert exact.rise[rough.rise < 0.05].max() < 0.06


def test_the_best_next_site_is_the_best_of_all_that_are_allowed(planned):
    places, sites = planned.problem.places, [site["site"] for site in planned.network.sites]
    allowed = places.cell[places.addable(places.index_of(planned.network.places))]
    errors = np.array([planned.estimate([*sites, cell]) for cell in allowed])
    (best, point), *bands = features(planned.zones.next_geojson())
    assert best["site"] == allowed[errors.argmin()] == FIELD.cells.nearest(point.y, point.x)[0]
    fall = 100 * (1 - errors / planned.estimator.anchor)
    assert best["decrease_percent"] == pytest.approx(fall.max(), abs=1e-3) and best["synthetic"]
    for about, area in bands:
        held = shapely.contains_xy(area, FIELD.cells.longitude[allowed], FIELD.cells.latitude[allowed])
        np.testing.assert_array_equal(held, fall >= about["min_decrease_percent"])
    assert len(bands) == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [1, 3, 6])
def test_among_candidates_the_zones_are_those_sites(tmp_path, n):
    points = [(45.003 + 0.03 * i, 7.001 + 0.11 * (i % 3)) for i in range(6)]
    (tmp_path / "roofs.csv").write_text("latitude,longitude\n" + "".join(f"{a},{b}\n" for a, b in points))
    planned = Planned(FIELD, n, {"constraints": {"candidates": tmp_path / "roofs.csv"}})
    listed = {(round(b, 6), round(a, 6)) for a, b in points}
    for _, zone in features(planned.zones.moves_geojson()):
        assert set(map(tuple, shapely.get_coordinates(zone).round(6))) <= listed and not zone.is_empty
    assert [about["rank"] for about, _ in features(planned.zones.next_geojson())] == list(range(1, 7 - n))
    for draw in (zone_map, next_sensor_map):
        save_figure(draw(planned.basemap, planned.zones), [tmp_path / "figure.png"])


def test_zones_hold_their_site_on_any_domain(domain):
    planned = Planned(weather_field(domain, hours=30), 2, {})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leeway, "MOST_FITS", 12)
        moves = planned.zones.moves
    for site, _, zone in moves:
        assert zone.distance(shapely.Point(planned.basemap.positions([site])[0])) < 1e-6
    assert all(np.isfinite(zone.bounds).all() for _, zone in features(planned.zones.moves_geojson()))
