"""GRIB messages from ecCodes' own samples."""

import numpy as np


def write_grib(path, sample, messages, **grid):
    """`messages` are (short name, hour, values as a function of latitude and longitude, further keys)."""
    import eccodes

    with path.open("wb") as handle:
        for name, hour, values, keys in messages:
            message = eccodes.codes_grib_new_from_samples(sample)
            for key, value in {**grid, "shortName": name, **keys, "dataDate": 20150701, "dataTime": 100 * hour}.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set(message, "bitsPerValue", 24)
            size = grid["Ni"] * grid["Nj"] if "Ni" in grid else eccodes.codes_get(message, "numberOfDataPoints")
            eccodes.codes_set_values(message, np.arange(size, dtype=float))
            places = (eccodes.codes_get_array(message, key) for key in ("latitudes", "longitudes"))
            eccodes.codes_set_values(message, np.asarray(values(*places), dtype=float))
            eccodes.codes_write(message, handle)
            eccodes.codes_release(message)
    return path
