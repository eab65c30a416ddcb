"""The synthetic tables in ../shared/cases/open, each against the right reading that the README there gives."""

import numpy as np
import pytest

from sensorsite import SensorsiteError, open_field

USUAL = (96, 5), "2021-07-01", 25.0
RAIN, WIND, HUMIDITY = ({"variable": name} for name in ("precipitation", "wind_speed", "relative_humidity"))
CHICAGO, ATLANTIC = {"tables": {"timezone": "America/Chicago"}}, {"tables": {"timezone": "-04:00"}}
MONTH_FIRST = {"tables": {"day_first": False}}
AZMET = {"columns": {"year": 1, "day_of_year": 2, "hour": 3, "air_temperature": 4}, "timezone": "MST"}
OWN_WIND = {"timezone": "-04:00", "columns": {"value": "Wind Spd (km/h)"}}


def opened(shared, name, settings):
    if not (folder := shared / "cases" / "open" / name).is_dir():
        pytest.skip("the shared cases are not beside this checkout")
    stations = next(folder.glob("stations.*"), None)
    return open_field([path for path in sorted(folder.iterdir()) if path != stations], stations=stations, **settings)


@pytest.mark.parametrize(
    ("name", "settings", "shape", "start", "mean"),
    [
        ("humidity_fraction_as_dew_point", {"variable": "dew_point"}, (96, 20), "2021-07-01", 15.0),
        ("humidity_fraction_as_dew_point", HUMIDITY, (96, 20), "2021-07-01", 53.79),
        ("knmi_hourly", HUMIDITY, *USUAL[:2], 60.0),
        ("knmi_hourly", {"variable": "heat_index"}, *USUAL[:2], 25.77),
        ("knmi_hourly", WIND, *USUAL[:2], 3.0),
        ("knmi_hourly", RAIN | {"tables": {"columns": {"precipitation": "RH"}}}, *USUAL[:2], 0.2),
        ("meteofrance_hourly", {}, *USUAL),
        ("meteofrance_hourly", HUMIDITY, *USUAL[:2], 53.85),
        ("cmip_extremes", WIND, (20, 20), "2023-06-01T12", 5.0),
        ("cmip_extremes", HUMIDITY, (20, 20), "2023-06-01T12", 50.05),
        ("lcd_order", WIND | CHICAGO, (1464, 3), "2023-06-01T07", 4.46),
        ("lcd_order", RAIN | CHICAGO, (1464, 3), "2023-06-01T07", 50.8 / 1464),
        ("midas_badc", WIND, *USUAL[:2], 5.144),
        ("meteostat_hourly", WIND | {"units": "km/h"}, *USUAL[:2], 5.0),
        ("meteostat_hourly", HUMIDITY, *USUAL[:2], 60.0),
        ("ghcn_standard", WIND | {"units": "mph"}, (20, 3), "2023-07-01", 4.5),
        ("asos_specials", RAIN, (48, 3), "2023-07-01T01", 50.8 / 48),
        ("ibutton_zone_in_preamble", {"tables": {"timezone": "-06:00"}}, *USUAL),
        ("eccc_unmarked_local", ATLANTIC, *USUAL),
        ("hobo_dotted_month_first", MONTH_FIRST, *USUAL),
        ("dwd_zip_with_metadata", {"variable": "TT_TU"}, *USUAL),
        ("smhi_side_notes", {}, *USUAL),
        ("open_meteo_local", {}, *USUAL),
        ("place_in_preamble", ATLANTIC, (96, 1), *USUAL[1:]),
        ("davis_two_row_heading", MONTH_FIRST, *USUAL),
        ("day_of_year", {}, *USUAL),
        ("azmet_raw", {"tables": AZMET}, *USUAL),
        ("toa5_gps_text", {"variable": "AirT_Avg"}, *USUAL),
        ("long_with_parameter", {"variable": "temperature_air_mean_2m"}, *USUAL),
        ("station_named_once", {}, (96, 5), "2021-06-01", 25.0),
        ("station_column_unknown", {"variable": "Temperatuur", "tables": {"columns": {"station": "Mast"}}}, *USUAL),
        ("rain_under_own_heading", RAIN | {"tables": {"columns": {"value": 3}}}, *USUAL[:2], 1.0),
        ("wind_heading_unknown", WIND | {"tables": OWN_WIND}, *USUAL[:2], 5.0),
        ("toa5_wind", WIND, (48, 3), "2023-07-01", 3.5),
        ("synoptic_rain_and_dew_point", {"variable": "dew_point"}, (48, 3), "2023-07-01", 10.27),
    ],
)
def test_the_right_reading(shared, name, settings, shape, start, mean):
    field = opened(shared, name, settings)
    assert (field.values.shape, field.times[0]) == (shape, np.datetime64(start))
    assert np.nanmean(field.values) == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "setting"),
    [
        ("knmi_hourly", RAIN, "columns: {precipitation"),
        ("meteostat_hourly", WIND, "`units`"),
        ("ghcn_standard", RAIN, "`units`"),
        ("ghcn_standard", WIND, "units"),
        ("ibutton_zone_in_preamble", {}, "timezone"),
        ("hobo_dotted_month_first", {}, "day_first: false"),
        ("davis_two_row_heading", {}, "day_first: false"),
        ("azmet_raw", {}, "day_of_year: 2"),
        ("station_column_unknown", {"variable": "Temperatuur"}, "station: Mast"),
    ],
)
def test_a_refusal_names_the_setting_that_gets_through(shared, name, settings, setting):
    with pytest.raises(SensorsiteError, match=setting):
        opened(shared, name, settings)


def test_unmarked_local_times_are_told(shared, caplog):
    opened(shared, "eccc_unmarked_local", {})
    assert "no zone" in caplog.text and "timezone" in caplog.text
