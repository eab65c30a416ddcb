"""Small GIS layers."""

import numpy as np
import pyogrio.raw
import pyproj
import shapely


def projected(shapes, crs):
    """Shapes in degrees, on another coordinate system."""
    to = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform
    return shapely.transform(shapely.segmentize(shapes, 0.01), lambda xy: np.column_stack(to(*xy.T)))


def write_layer(path, shapes, crs="EPSG:4326", layer=None, **attributes):
    columns = [np.array(values, dtype=object if isinstance(values[0], str) else None) for values in attributes.values()]
    kind = {shape.geom_type for shape in shapes}
    options = {"geometry_type": kind.pop() if len(kind) == 1 else "Unknown", "crs": crs, "layer": layer}
    options["driver"] = "LIBKML" if path.suffix == ".kml" else None
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(attributes), **options)
    return path
