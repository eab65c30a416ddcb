"""The summary says what the files hold, and the config's source and periods work unedited."""

import numpy as np
import pytest
import yaml
from data.seasons import HOUR, START, cf, save, wrf

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.preview.inspect import inspect
from sensorsite.data.sources import open_field


def follow(paths):
    """The summary, and the field that the config leads to."""
    summary, text = inspect(paths)
    config = yaml.safe_load(text)
    (study,) = config["studies"]
    source = {key: value for key, value in study.items() if key not in ("name", "train", "test", "simulated")}
    field = open_field(**source)
    assert study.get("simulated", True) == (field.cells.names is None) == ("is taken to be measured" not in text)
    train, test = field.during(study["train"]), field.during(study["test"])
    np.testing.assert_array_equal(np.concatenate([train.times, test.times]), field.times)
    assert len(train.times) >= len(test.times) and max(config["sensors"]) <= len(field.cells) / 2
    return summary, field


def test_a_wrf_run_folder(tmp_path):
    folder = tmp_path / 'my "run" [2]'
    for domain, metres in ((1, 9000), (2, 3000)):
        for hour in (0, 4, 12):
            run = wrf(4, metres=metres, start=START + hour * HOUR, GRID_ID=domain, MAP_PROJ=1)
            save(run.drop_vars(["LU_INDEX", "LANDMASK"]), folder / f"wrfout_d0{domain}_{hour:02}")
    save(wrf(1).drop_vars("T2").rename(XLAT="XLAT_M", XLONG="XLONG_M"), folder / "geo_em.d02.nc")
    save(wrf(1, start=START - HOUR, GRID_ID=2), folder / "wrfinput_d02")
    (folder / "namelist.input").write_text("&time_control\n/\n")
    (folder / "wrfout_d02_16").write_bytes(b"CDF\x02\0")
    summary, field = follow([folder])
    assert field.values.shape == (12, 30) and field.cells.spacing_km == pytest.approx(3, rel=0.05)
    for words in (
        "T2",
        "12 frames",
        "1 h",
        "07:00:00 to 2015-07-01T12",
        "5 rows x 6 columns, Lambert",
        "4 urban cells",
    ):
        assert words in summary
    assert "3 files of another domain" in summary and "wrfout_d02_16: cannot be read" in summary


def test_daily_rain_on_a_few_land_cells(tmp_path):
    data = cf(10, step=24 * HOUR).rename(t2m="rain")
    data.rain[:, :2], data.rain.attrs["units"] = np.nan, "mm"
    summary, field = follow([save(data, tmp_path / "rain.nc")])
    assert "4 cells with values" in summary and "1 d" in summary and field.units == "mm"


def test_too_short_a_record_is_described_and_refused(tmp_path):
    with pytest.raises(SensorsiteError, match=r"(?s)too short.*1 frame.*Variables"):
        inspect([save(wrf(1), tmp_path / "wrfout")])


def test_the_same_data_in_two_formats(shared):
    summary, field = follow([shared / "data/era5_uk"])
    assert field.values.shape == (744, 1617) and "Left out 1 file" in summary


def test_readings_beside_a_table_of_stations(tmp_path):
    (tmp_path / "places.csv").write_text("station,lat,lon\nA,45,7\nB,46,7\nC,45,8\n")
    (tmp_path / "readings.csv").write_text(
        "time,A,B,C\n" + "".join(f"2020-06-0{d},{d},2{d},3{d}\n" for d in range(1, 6))
    )
    summary, field = follow([tmp_path])
    assert "3 stations" in summary and field.values.shape == (5, 3)
