"""A doubt about the clock of a study's `observations` reaches its report."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from runs import Run


@pytest.mark.slow
def test_the_report_repeats_the_warning_for_stations_in_netcdf(tmp_path):
    times, rng = pd.date_range("2021-07-01", periods=240, freq="h"), np.random.default_rng(0)
    values = 20 + 4 * np.cos((times.hour.to_numpy()[:, None] - 14) * np.pi / 12) + rng.normal(0, 0.3, (240, 8))
    places = {"lat": ("station", 48 + rng.random(8)), "lon": ("station", rng.random(8)), "station": list("ABCDEFGH")}
    data = xr.Dataset({"tas": (("time", "station"), values, {"units": "degC"})}, {"time": times, **places})
    for name in data["station"].to_numpy():
        data.sel(station=name).to_netcdf(tmp_path / f"logger_{name}.nc")
    data.assign_coords(time=times - pd.Timedelta(hours=6)).to_netcdf(tmp_path / "real.nc")
    study = {"name": "own", "paths": ["logger_*.nc"], "observations": "real.nc", "simulated": True}
    study |= {"train": ["2021-07-01", "2021-07-07"], "test": ["2021-07-08", "2021-07-10"]}
    top = {"strategies": ["mil_empirical"], "models": ["empirical", "hybrid"], "sensors": [3], "random_seeds": 2}
    run = Run(tmp_path, {"studies": [study], "seeds": 1, **top})
    run.start()
    assert (run.results / "report.html").read_text(encoding="utf-8").count("real.nc: the clock seems wrong") == 1
