"""Small synthetic seasons in WRF's and CF's layouts, with the field that each should be read as."""

import numpy as np
import pyproj
import xarray as xr

START = np.datetime64("2015-07-01T00:00:00")
HOUR = np.timedelta64(3600, "s")
SPACE = ("south_north", "west_east")
LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=45 +lon_0=7"


def stamp(time):
    return str(time).replace("T", "_")


def wrf(frames=8, rows=5, columns=6, projection=LAMBERT, metres=3000, times=None, start=START, seed=0, **attrs):
    """A wrfout file's content. The attributes named in `attrs` replace the usual ones."""
    times = start + np.arange(frames) * HOUR if times is None else times
    shape = (len(times), rows, columns)
    x, y = np.meshgrid(*(metres * (np.arange(n) - (n - 1) / 2) for n in (columns, rows)))
    longitude, latitude = pyproj.Proj(f"{projection} +R=6370000")(x, y, inverse=True)
    classes = np.full((rows, columns), 10)
    classes[0], classes[2:4, 1:3] = 17, 13

    def on_grid(values, units=""):
        return ("Time", *SPACE), np.broadcast_to(values, shape).astype("f4"), {"units": units}

    since = f"minutes since {str(start).replace('T', ' ')}"
    variables = {
        "Times": ("Time", np.array([stamp(time) for time in times], dtype="S19")),
        "XTIME": ("Time", ((times - start) / np.timedelta64(60, "s")).astype("f4"), {"units": since}),
        "XLAT": on_grid(latitude, "degree_north"),
        "XLONG": on_grid(longitude, "degree_east"),
        "T2": on_grid(np.random.default_rng(seed).normal(290, 3, shape), "K"),
        "LU_INDEX": on_grid(classes),
        "LANDMASK": on_grid(classes != 17),
    }
    usual = {"START_DATE": stamp(start), "SIMULATION_START_DATE": stamp(start), "GRID_ID": 1}
    usual |= {"MMINLU": "MODIFIED_IGBP_MODIS_NOAH", "ISURBAN": 13, "ISWATER": 17}
    return xr.Dataset(variables, attrs=usual | attrs)


def cf(frames=6, latitude=(50.0, 50.5, 51.0), longitude=(-1.0, -0.5, 0.0, 0.5), step=HOUR):
    values = np.random.default_rng(1).normal(285, 3, (frames, len(latitude), len(longitude)))
    coordinates = {"time": START + step * np.arange(frames), "latitude": list(latitude), "longitude": list(longitude)}
    return xr.Dataset({"t2m": (tuple(coordinates), values, {"units": "K"})}, coordinates)


def save(dataset, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    dataset.to_netcdf(path, engine="netcdf4", **options)
    return path


def celsius(dataset):
    kelvin = dataset["T2" if "T2" in dataset else "t2m"].values
    return kelvin.astype(float).reshape(len(kelvin), -1) - 273.15


def assert_reads_as(field, clean, atol=1e-12):
    """The field equals a dataset from `wrf` or `cf`."""
    np.testing.assert_allclose(field.values, celsius(clean), rtol=0, atol=atol)
    if "T2" in clean:
        times = np.array([text.decode().replace("_", "T") for text in clean["Times"].values], dtype="datetime64[s]")
        latitude, longitude = clean["XLAT"].values[0], clean["XLONG"].values[0]
    else:
        times = clean["time"].values
        longitude, latitude = np.meshgrid(clean["longitude"], clean["latitude"])
    np.testing.assert_array_equal(field.times, times)
    np.testing.assert_allclose(field.cells.latitude, latitude.ravel(), rtol=0, atol=1e-4)
    np.testing.assert_allclose((field.cells.longitude - longitude.ravel() + 180) % 360, 180, rtol=0, atol=1e-4)
    assert np.abs(field.cells.longitude).max() <= 180
    assert (field.units, field.times.dtype) == ("°C", "datetime64[s]")
