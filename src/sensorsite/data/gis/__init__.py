"""Polygons, points and rasters, laid over the cells of a field."""
