"""Zones, points and weights from GIS files in any coordinate system. All are synthetic."""

import json
import sqlite3
import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from data.layers import projected, write_layer
from fields import grid_cells, toy_field

from sensorsite import SensorsiteError
from sensorsite.core.cells import Cells
from sensorsite.core.notes import Notes
from sensorsite.data.gis import areas
from sensorsite.data.gis.cell_values import read_cell_values
from sensorsite.data.gis.polygons import inside, read_polygons
from sensorsite.data.tables.sites import read_sites
from sensorsite.design.siting import read_siting

CELLS = grid_cells()  # 6 x 7 from 45 N, 7 E, in steps of 0.02 and 0.028 degrees
FILES = [
    ("a.gpkg", "EPSG:32632"),
    ("a.shp", "EPSG:3035"),
    ("a.geojson", "EPSG:4326"),
    ("a.kml", "EPSG:4326"),
    ("a.kmz", "EPSG:4326"),
]


def box(column, row, columns, rows):
    """Counted in cells from the south-western corner."""
    west, south = 7 + 0.028 * (column - 0.5), 45 + 0.02 * (row - 0.5)
    return shapely.box(west, south, west + 0.028 * columns, south + 0.02 * rows)


def layer(folder, name, crs, shapes, **attributes):
    path = write_layer(folder / name.replace("kmz", "kml"), projected(shapes, crs), crs, **attributes)
    if name.endswith("kmz"):
        with zipfile.ZipFile(folder / name, "w") as archive:
            archive.write(path, "doc.kml")
    return folder / name


def cells_inside(path):
    return np.flatnonzero(inside(read_polygons(path, Notes()), CELLS.latitude, CELLS.longitude, Notes())).tolist()


@pytest.mark.parametrize(("name", "crs"), FILES)
def test_zones(tmp_path, name, crs):
    assert cells_inside(layer(tmp_path, name, crs, [box(0, 0, 2, 2), box(6, 5, 1, 1)])) == [0, 1, 7, 8, 41]


@pytest.mark.parametrize(("name", "crs"), FILES)
def test_points_with_their_attributes(tmp_path, name, crs):
    points = shapely.points([[7.028, 45.02], [7.168, 45.1]])
    sites = read_sites(layer(tmp_path, name, crs, points, Name=["Mill", "Café"], cost=[1.125, 2.0]), CELLS)
    assert (sites.cell.tolist(), sites.name.tolist(), sites.cost.tolist()) == ([8, 41], ["Mill", "Café"], [1.125, 2])
    np.testing.assert_allclose(sites.latitude, [45.02, 45.1])


def test_a_geopackage_s_layer_is_named_where_it_has_several(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [box(0, 0, 1, 1)], layer="parks")
    write_layer(path, [box(1, 0, 1, 1)], layer="roofs")
    with pytest.raises(SensorsiteError, match=r"2 layers of polygons: parks, roofs.*\|layername=parks"):
        cells_inside(path)
    assert cells_inside(f"{path}|layername=roofs") == [1]


def test_a_geopackage_without_the_optional_columns_is_read_and_not_written(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [box(0, 0, 1, 1)])
    database = sqlite3.connect(path)
    database.executescript("".join(f"ALTER TABLE gpkg_contents DROP COLUMN {name};" for name in ("min_x", "max_y")))
    database.close()
    before = path.read_bytes()
    assert cells_inside(path) == [0] and path.read_bytes() == before


def test_zones_and_lines_that_do_nothing_are_named(tmp_path, caplog):
    shapes = [box(0, 0, 1, 1), shapely.box(-7.1, 45, -7, 45.1), box(2, 2, 2, 2).exterior]
    features = [
        {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shapely.LineString(s) if i == 2 else s))}
        for i, s in enumerate(shapes)
    ]
    features.append({"type": "Feature", "geometry": None})
    (path := tmp_path / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert len(read_siting(toy_field(), {"constraints": {"exclude": path}}).places) == 41
    assert "no cell or site lies in 1 zone (number 2)" in caplog.text and "ignored 1 line" in caplog.text
    assert "ignored 1 feature without a shape: number 4" in caplog.text


@pytest.mark.parametrize(("name", "crs"), FILES[:4])
def test_census_polygons_are_shared_by_area(tmp_path, caplog, name, crs):
    islands = shapely.MultiPolygon([box(3, 0, 1, 1), box(5, 0, 0.5, 1)])
    shapes = [box(0, 0, 2, 2), islands, box(0.1, 0.1, 0.01, 0.01), box(6, 5, 2, 1)]
    shapes = [shapely.multipolygons(shapely.get_parts(shape)) for shape in shapes]
    weights = read_cell_values(layer(tmp_path, name, crs, shapes, population=[900, 300, 5, 80]), CELLS, "weight")
    expected = np.full(42, np.nan)
    expected[[0, 1, 7, 8, 3, 5, 41]] = [230, 225, 225, 225, 200, 100, 40]
    np.testing.assert_allclose(weights, expected, rtol=2e-3)
    assert np.nansum(weights[:41]) == pytest.approx(1205, rel=1e-12)
    assert "of its total of 1,285, which lies outside" in caplog.text


def test_an_attribute_of_another_name_is_asked_for(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [box(0, 0, 1, 1)], GEOID=[4013], P1_001N=[7])
    with pytest.raises(SensorsiteError, match=r"GEOID, P1_001N.*tables.columns"):
        read_cell_values(path, CELLS, "weight")
    assert read_cell_values(path, CELLS, "weight", {"columns": {"weight": "P1_001N"}})[0] == pytest.approx(7)


def test_a_masked_cell_takes_no_share_and_scattered_points_share_by_nearness(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [box(0, 0, 3, 1)], population=[300])
    masked = CELLS.select(np.arange(42) != 1)
    assert read_cell_values(path, masked, "weight")[:2] == pytest.approx([100, 100], rel=2e-3)
    scattered = Cells(masked.latitude, masked.longitude)
    assert np.nansum(read_cell_values(path, scattered, "weight")) == pytest.approx(300, rel=1e-12)


def geotiff(path, values, crs, west, north, width, height, **options):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    transform = rasterio.Affine(width, 0, west, 0, -height, north)
    with rasterio.open(path, "w", "GTiff", **shape, crs=crs, transform=transform, **options) as file:
        file.write(values, 1)
    return path


@pytest.mark.parametrize("exact", [True, False])
def test_a_geotiff_s_total_is_conserved(tmp_path, monkeypatch, exact):
    monkeypatch.setattr(areas, "EXACT_PIXELS", 10**6 * exact)
    fine = np.random.default_rng(0).integers(0, 50, (18, 21)).astype("i2")
    fine[0, 0] = 999
    path = geotiff(tmp_path / "a", fine, "EPSG:4326", 6.986, 45.11, 0.028 / 3, 0.02 / 3, nodata=999)
    fine[0, 0] = 0
    expected = fine[::-1].reshape(6, 3, 7, 3).sum(axis=(1, 3)).ravel()
    np.testing.assert_allclose(read_cell_values(path, CELLS, "weight"), expected, rtol=1e-12)

    west, _, _, north = projected(box(1, 1, 1, 4), "EPSG:32632").bounds
    path = geotiff(tmp_path / "b", np.array([[100.0, 200], [300, 400]]), "EPSG:32632", west, north, 4000, 4000)
    weights = read_cell_values(path, CELLS, "weight")
    assert np.nansum(weights) == pytest.approx(1000, rel=1e-12)
    assert np.nanmax(weights) == pytest.approx(400 * 2.2 * 2.224 / 16, rel=0.002 if exact else 0.1)
    assert np.nanmax(read_cell_values(path, CELLS, "cost", combine="mean")) == pytest.approx(400)


def test_a_geotiff_of_another_place_or_of_none_is_refused(tmp_path):
    with pytest.raises(SensorsiteError, match="covers no cell"):
        read_cell_values(geotiff(tmp_path / "a", np.ones((2, 2)), "EPSG:4326", -7, 45, 1, 1), CELLS, "weight")
    with pytest.raises(SensorsiteError, match="does not say where its pixels lie"):
        read_cell_values(geotiff(tmp_path / "b", np.ones((2, 2)), None, 7, 46, 1, 1), CELLS, "weight")
