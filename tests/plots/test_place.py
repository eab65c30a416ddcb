"""What shows the place on a map: coast, terrain, the constraints' zones, towns and names."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from fields import grid_cells, toy_field
from planned import write_zones

import sensorsite
from sensorsite.core.cells import Cells
from sensorsite.core.ground import Ground
from sensorsite.data.gis import outlines
from sensorsite.data.gis.towns import CREDIT, nearest_town
from sensorsite.design.siting import read_siting
from sensorsite.plots import maps
from sensorsite.plots.backdrop import Backdrop
from sensorsite.plots.basemap import Basemap
from sensorsite.plots.style import save_figure
from sensorsite.report.sites import site_table, whereabouts

WIDE = grid_cells(12, 14, step=0.1)  # from Turin to the Matterhorn


def texts(axes):
    return [text.get_text() for text in axes.texts if text.get_visible()]


def test_the_coast_and_the_contours_lie_where_the_files_put_them():
    latitude, longitude = WIDE.latitude.reshape(12, 14), WIDE.longitude.reshape(12, 14)
    ground = Ground(latitude=latitude, longitude=longitude, height=500 * (latitude - 45), land=1.0 * (longitude > 7.5))
    backdrop = Backdrop(replace(WIDE, ground=ground), (), synthetic=True)
    coast, (contours, legend) = backdrop.coast, backdrop.terrain
    np.testing.assert_allclose(WIDE.to_degrees(coast[np.isfinite(coast[:, 0])])[1], 7.49, atol=1e-3)
    heights = 500 * (WIDE.to_degrees(contours[np.isfinite(contours[:, 0])])[0] - 45)
    assert (set(heights.round()), legend) == ({100, 200, 300, 400, 500}, "Terrain, every 100 m")


def test_every_panel_has_the_zones_and_the_towns_but_made_up_data_have_no_town(labels, sites_at, tmp_path):
    box = write_zones(tmp_path / "park.geojson", {"Park": (7.3, 45.3, 7.8, 45.6)})
    zones = read_siting(replace(toy_field(12, 14), cells=WIDE), {"constraints": {"exclude": box}}).places.zones
    corners = WIDE.to_degrees(np.array(zones[0].rings[0]))
    np.testing.assert_allclose([*map(min, corners), *map(max, corners)], [45.3, 7.3, 45.6, 7.8], atol=1e-5)
    networks = [(sites_at(WIDE, [20, 150]), np.zeros(168), 0.0)] * 2
    for synthetic in (False, True):
        panels = maps.extreme_error_maps(Basemap(WIDE, replace(labels, synthetic=synthetic), zones), networks).axes[:2]
        assert [[patch.get_label() for patch in axes.patches] for axes in panels] == [["Excluded"]] * 2
        assert ["Turin" in texts(axes) for axes in panels] == [not synthetic] * 2
        assert (CREDIT in texts(panels[0])) != synthetic


def test_a_map_without_a_town_names_the_nearest():
    assert nearest_town(64.2, -21.9) == ("Reykjavík", "7.2 km N")
    sea = grid_cells()
    assert (
        " km S of "
        in Backdrop(replace(sea, latitude=sea.latitude + 17, longitude=sea.longitude - 29), (), False).credit
    )


@pytest.mark.parametrize(
    ("longitude", "latitude", "box"),
    [(179.9, 10, (179.95, 9, -179.95, 11)), (7, 45, (-170, -80, 7.07, 80)), (0, 89.8, (-180, 89.85, 180, 90))],
    ids=["date line", "half the globe", "pole"],
)
def test_a_zone_s_outline_holds_the_very_cells_that_the_constraint_does(tmp_path, longitude, latitude, box):
    field = toy_field()
    moved = field.cells.latitude - 45 + latitude, (field.cells.longitude - 7 + longitude + 180) % 360 - 180
    field = replace(field, cells=Cells(*moved, field.cells.row, field.cells.column))
    places = read_siting(field, {"constraints": {"allow": write_zones(tmp_path / "a.geojson", {None: box})}}).places
    area = shapely.union_all([shapely.Polygon(zone.rings[0], zone.rings[1:]) for zone in places.zones])
    assert 0 < len(places) < 42 and {zone.name for zone in places.zones} == {"number 1"}
    np.testing.assert_array_equal(np.flatnonzero(shapely.contains_xy(area, *field.cells.xy.T)), places.cell)


def test_very_detailed_zones_are_simplified_with_a_word(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(outlines, "MOST_VERTICES", 30)
    (path := tmp_path / "disc.geojson").write_text(shapely.to_geojson(shapely.Point(7.08, 45.05).buffer(0.03, 64)))
    (zone,) = read_siting(toy_field(), {"constraints": {"exclude": path}}).places.zones
    assert 8 < len(zone.rings[0]) <= 30 and "simplify `exclude` by up to" in caplog.text


@pytest.mark.filterwarnings("error")
def test_stations_are_labelled_by_name_and_no_two_labels_meet(labels, sites_at, tmp_path):
    rng, names = np.random.default_rng(0), np.array(["서울", *(f"{i:04}" for i in range(1, 40))])
    titles = np.array(["", *(f"Station number {i}" for i in range(1, 40))])
    cells = Cells(rng.uniform(45, 46, 40), rng.uniform(7, 8.5, 40), names=names, ground=Ground(cell_title=titles))
    sites = [site | {"name": names[site["site"]]} for site in sites_at(cells, [0, 5, 9])]
    figure = maps.network_map(Basemap(cells, replace(labels, synthetic=False)), np.arange(40.0), sites, "")
    save_figure(figure, [tmp_path / "map.png"])
    axes = figure.axes[0]
    assert {"0", "Station number 5", "Station number 9", "Turin"} < set(texts(axes))  # the font has no Korean
    boxes = [
        text.get_window_extent().padded(-2)
        for text in axes.texts[:]
        if text.get_visible() and text.get_ha() == "center"
    ]
    assert len(boxes) > 20 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_table_of_sites_and_the_headline_name_the_nearest_towns(labels):
    sites = sensorsite.network_from_sites(
        replace(toy_field(12, 14), cells=WIDE), [(45.0725, 7.6868)], models=["empirical"]
    ).sites
    table = site_table(sites, WIDE, replace(labels, synthetic=False))
    assert table.rows[0][table.columns.index("Nearest town")] == "0.2 km N of Turin"
    assert (whereabouts(sites, WIDE, replace(labels, synthetic=False)), whereabouts(sites, WIDE, labels)) == (
        "near Turin",
        "",
    )
