import pytest

from sensorsite.core.quantity import TEMPERATURE, quantity_of, quantity_read_from


@pytest.mark.parametrize(("units", "boiling"), [("degrees_C", 100), ("Kelvins", 373.15), ("℉", 212)])
def test_temperatures_convert_to_celsius(units, boiling):
    assert quantity_read_from(units) is TEMPERATURE
    assert TEMPERATURE.scale_of(units).convert(boiling) == pytest.approx(100)


def test_an_unknown_quantity_keeps_its_units_and_takes_any_value():
    wind = quantity_read_from("m s-1")
    assert (wind.units, wind.scale_of("m s-1").convert(300.0), wind.is_typical(1e9)) == ("m s-1", 300.0, True)
    assert quantity_of("K").units == "K"  # a field that someone made in kelvin is not taken for Celsius
