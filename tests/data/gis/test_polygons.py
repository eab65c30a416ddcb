import json
import zipfile

import pyproj
import pytest
import shapely
from data.layers import write_layer
from data.seasons import cf, save

from sensorsite.core.errors import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.gis.polygons import inside, read_polygons
from sensorsite.data.sources import open_field


def ring(west, south, east, north):
    return [[west, south], [west, north], [east, north], [east, south], [west, south]]


def geojson(folder, document, encoding="utf-8"):
    (folder / "area.geojson").write_text(json.dumps(document), encoding=encoding)
    return folder / "area.geojson"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_edges_holes_and_several_polygons(tmp_path, encoding):
    shape = {"type": "MultiPolygon", "coordinates": [[ring(0, 0, 4, 4), ring(1, 1, 3, 3)], [ring(6, 0, 7, 4)]]}
    features = [{"type": "Feature", "geometry": g} for g in (shape, None, {"type": "Point", "coordinates": [5, 2]})]
    path = geojson(tmp_path, {"type": "FeatureCollection", "features": features}, encoding)
    assert inside(read_polygons(path, Notes()), 2, [-0.01, 0, 0.5, 1, 2, 5, 6.5], Notes()).tolist() == [
        False,
        True,
        True,
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("east", [-170, 190])
def test_across_the_date_line(tmp_path, east):
    path = geojson(tmp_path, {"type": "Polygon", "coordinates": [ring(170, 0, east, 4)]})
    assert inside(read_polygons(path, Notes()), 2, [175, -175, 0], Notes()).tolist() == [True, True, False]


def test_a_shapefile_in_its_own_projection(tmp_path):
    write_layer(tmp_path / "area.shp", [shapely.box(490e3, 4990e3, 510e3, 5010e3)], "EPSG:32632")
    for lost in (".prj", ".shx"):
        (tmp_path / "area").with_suffix(lost).unlink()
    with pytest.raises(SensorsiteError, match=r"not longitude and latitude.*\.prj"):
        inside(read_polygons(tmp_path / "area.shp", Notes()), 45, 9, Notes())
    (tmp_path / "area.prj").write_text(pyproj.CRS("EPSG:32632").to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        for part in tmp_path.glob("area.*"):
            archive.write(part, part.name)
    for name in ("area.shp", "packed.zip"):
        assert inside(read_polygons(tmp_path / name, Notes()), 45.15, [9, 9.1, 9.2], Notes()).tolist() == [
            True,
            True,
            False,
        ]
    assert not (tmp_path / "area.shx").exists()


def test_polygons_select_a_fields_cells(tmp_path):
    path = save(cf(), tmp_path / "a.nc")
    triangle = geojson(tmp_path, {"type": "Polygon", "coordinates": [[[-1, 50], [0, 50], [-1, 51], [-1, 50]]]})
    assert open_field(path, region={"polygons": triangle}).cells.column.tolist() == [0, 1, 2, 0, 1, 0]
    with pytest.raises(SensorsiteError, match="region is empty"):
        open_field(path, region={"polygons": geojson(tmp_path, {"type": "Polygon", "coordinates": [ring(5, 5, 6, 6)]})})


@pytest.mark.parametrize("document", [[], {"type": "Polygon"}, {"type": "Point", "coordinates": [1, 2]}])
def test_files_without_polygons(tmp_path, document):
    with pytest.raises(SensorsiteError, match=r"area\.geojson: .*polygon"):
        inside(read_polygons(geojson(tmp_path, document), Notes()), 0, 0, Notes())
