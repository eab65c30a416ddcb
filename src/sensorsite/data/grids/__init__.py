"""WRF, CF NetCDF, Zarr, GRIB and the other gridded layouts."""
