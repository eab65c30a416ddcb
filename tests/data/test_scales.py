"""Units convert by their definitions. The right values here are worked out by hand."""

import pytest

from sensorsite.core.quantity import TEMPERATURE, quantity_of
from sensorsite.data.values.scales import conversion, quantity_read_from
from sensorsite.data.values.temperatures import Kind, kind_of, obvious_air


@pytest.mark.parametrize(
    ("units", "boiling"),
    [
        *[("degrees_C", 100), ("Kelvins", 373.15), ("℉", 212), ("Deg C", 100), ("ºC", 100), ("degR", 671.67)],
        *[
            ("0.1 degC", 1000),
            ("tenths of degrees C", 1000),
            ("0.01 K", 37315),
            ("1e-1 degF", 2120),
            ("mK", 373150),
            ("deg C x 10", 1000),
            ("*F", 212),
        ],
    ],
)
def test_temperatures_convert_to_celsius(units, boiling):
    assert quantity_read_from(units) is TEMPERATURE
    assert conversion(units, "°C").convert(boiling) == pytest.approx(100)


@pytest.mark.parametrize(
    ("units", "to", "one"),
    [
        ("hPa", "Pa", 100),
        ("mb", "hPa", 1),
        ("inHg", "hPa", 33.8639),
        ("0.1 hPa", "Pa", 10),
        ("Pa", "0.1 hPa", 0.1),
        ("knots", "m s-1", 0.514444),
        ("mph", "m s**-1", 0.44704),
        ("km/h", "m/s", 1 / 3.6),
        ("%", "1", 0.01),
        ("g/kg", "kg kg-1", 1e-3),
        ("µg/m³", "kg m-3", 1e-9),
        ("inch", "mm", 25.4),
        ("%RH", "%", 1),
        ("HPA", "Pa", 100),
        ("US_survey_foot", "m", 0.3048006),
        ("NTU", "ntu", 1),
        ("ppb", "ppm", 1e-3),
    ],
)
def test_other_units_convert(units, to, one):
    assert conversion(units, to).convert(1.0) == pytest.approx(one, rel=1e-5)


@pytest.mark.parametrize("units", ["hPa", "K difference", "delta_degC", "m**9**9**9", "9**9**9", "", "(", "m//", "°"])
def test_what_is_no_temperature_does_not_convert(units):
    assert conversion(units, "°C") is None


def test_an_unknown_quantity_keeps_its_units_and_takes_any_value():
    wind = quantity_read_from("m s-1")
    assert (wind.units, conversion("m s-1", wind.units).convert(300.0), wind.is_typical(1e9)) == ("m s-1", 300.0, True)
    assert quantity_of("K").units == "K"  # a field that someone made in kelvin is not taken for Celsius


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Kind.AIR, "T2 TSA T2D AirTC_Avg air_temp_set_1 HourlyDryBulbTemperature ta_2m*_xy tmpf Temperatuur tmin tg"),
        (Kind.DEW_POINT, "td d2m dwpf DEW HourlyDewPointTemperature dew_point_temperature_set_1d TD_2M"),
        (
            Kind.OTHER,
            "TSK skt TG SST soil_temp PTemp_C WaterTemp surface_temperature HourlyWetBulbTemperature "
            "T_G Tsoil_10cm AvgSurfT t_so",
        ),
        (None, "RH Tempe_ozone wind_speed PM25 SWDOWN template Ash"),
    ],
)
def test_a_name_says_which_temperature(kind, names):
    assert {name: kind_of(name) for name in names.split()} == dict.fromkeys(names.split(), kind)


def test_a_description_overrules_the_name():
    assert obvious_air({"temp": "soil temperature", "x": "Near-Surface Air Temperature"}) == "x"
    assert obvious_air({"t": "temperature at 2 m above ground", "AirT_Max": ""}) == "t"
    assert obvious_air({"t": "Temperature", "T2M_AVG": "2 m temperature"}) == "T2M_AVG"
    assert (
        obvious_air({"x": "air_temperature, Air temperature over land and sea", "tas": "Surface Temperature"}) == "tas"
    )
    assert obvious_air({"x": "air_temperature, Air temperature over land and sea"}) == "x"
    assert obvious_air({"Temp1": "", "Temp2": ""}) is None
