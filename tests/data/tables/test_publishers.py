"""Loggers' and archives' layouts. The files are synthetic, and laid out as each publisher's documents say."""

from datetime import datetime, time

import numpy as np
import openpyxl
import pytest
from fields import grid_cells

from sensorsite import SensorsiteError, open_field
from sensorsite.data.tables.measure import Wanted
from sensorsite.data.tables.readings import read_readings
from sensorsite.data.tables.sites import read_sites

NAN = np.nan
TOA5 = """"TOA5","{}","CR1000","77","CR1000.Std.32","CPU:met.CR1","4062","Hourly"
"TIMESTAMP","RECORD","PTemp_C","AirTF_Avg","AirTF_Max"
"TS","RN","Deg C","Deg F","Deg F"
"","","Smp","Avg","Max"
"""
TOA5_ROWS = '"2021-07-01 00:00:00",0,31,68,70\n"2021-07-01 01:00:00",1,31,{},70\n'
LCD = "STATION,DATE,REPORT_TYPE,HourlyDewPointTemperature,HourlyDryBulbTemperature,HourlyWindSpeed,REPORT_TYPE\n"


def isd_record(hour, temperature):
    control = f"0000A1234599999202107010{hour}004+33400-112000FM-15+0337KXYZ V020"
    return f"{control}2701N00311220001CN0160931N1{temperature}+00501101321\n"


def dly(element, *days):
    return (
        f"USW00000001202107{element}"
        + "".join(f"{value:>5} {flag}W" for value, flag in [*days, *[(-9999, " ")] * (31 - len(days))])
        + "\n"
    )


# Each holds one station that reads 20 °C, then a failed value, then 25 °C, from 00:00 UTC on 1 July 2021.
FILES = {
    "toa5": ("Ash", TOA5.format("Ash") + TOA5_ROWS.format('"NAN"') + '"2021-07-01 02:00:00",2,31,77,78\n'),
    "toa5 unnamed, joined": (
        "logger",
        TOA5.format("CR1000") + TOA5_ROWS.format(-7999) + TOA5.format("CR1000") + '"2021-07-01 02:00:00",2,31,77,78\n',
    ),
    "hoboware": (
        "Ash",
        '"Plot Title: Ash "\n"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 9, SEN S/N: 9, LBL: air)",'
        '"Temp, °F (LGR S/N: 9, SEN S/N: 8)","RH, % (LGR S/N: 9, SEN S/N: 9)","Stopped (LGR S/N: 9)"\n'
        "1,06/30/21 05:00:00 PM,68.000,50,9,\n2,06/30/21 06:00:00 PM,-888.880,50,9,\n"
        "3,06/30/21 07:00:00 PM,77.000,50,9,\n4,06/30/21 07:12:31 PM,,,,Logged\n",
    ),
    "hoboconnect": (
        "logger",
        "#,Date-Time (MST),Ch:1 - Temperature   (°C),Dew Point   (°C),Host Connected\n"
        "1,06/30/2021 17:00:00,20,3,\n2,06/30/2021 18:00:00,,,Logged\n3,06/30/2021 19:00:00,25,3,\n",
    ),
    "isd": (
        "72278023183",
        "STATION,DATE,REPORT_TYPE,WND,TMP,DEW\n"
        + "".join(
            f'72278023183,2021-07-01T0{hour}:00:00,{kind},"270,1,N,0031,1","{value}","+0050,1"\n'
            for hour, kind, value in [
                (0, "FM-12", "+0200,1"),
                (0, "FM-15", "+0206,5"),
                (1, "FM-15", "+0480,7"),
                (2, "SOD", "+9999,9"),
                (2, "FM-15", "+0250,A"),
            ]
        ),
    ),
    "isd raw": ("A1234599999", isd_record(0, "+02001") + isd_record(1, "+04802") + isd_record(2, "+02505")),
    "asos": (
        "PHX",
        "#DEBUG: Format Typ    -> comma\n#DEBUG: Time Zone     -> America/Phoenix\nstation,valid,tmpf,dwpf,p01i\n"
        "PHX,2021-06-30 17:00,68.00,40,T\nPHX,2021-06-30 18:00,M,40,0.00\nPHX,2021-06-30 19:00,77.00,M,0.10\n",
    ),
    "synoptic": (
        "ASH",
        "# STATION: ASH\n# STATION NAME: Ash\n# LATITUDE: 33.4\n# LONGITUDE: -112.0\n"
        "# ELEVATION [ft]: 1100\n# STATE: AZ\n"
        "Station_ID,Date_Time,air_temp_set_1,air_temp_set_1_qc,air_temp_set_2\n,,Fahrenheit,,Fahrenheit\n"
        "ASH,07/01/2021 00:00 UTC,68,,1\nASH,07/01/2021 01:00 UTC,99,3,1\nASH,07/01/2021 02:00 UTC,77,,1\n",
    ),
}
DAILY = {
    "columns": '"STATION","DATE","TAVG","TAVG_ATTRIBUTES"\n'
    + "".join(
        f'"USW00000001","2021-07-0{day}","{value:>5}","H,{flag},S"\n'
        for day, value, flag in [(1, 20, ""), (2, 99, "O"), (3, 25, "")]
    ),
    "rows": "".join(
        f"USW00000001,2021070{day},{element},{value},,{flag},W,\n"
        for day, element, value, flag in [
            (1, "TAVG", 20, ""),
            (1, "PRCP", 7, ""),
            (2, "TAVG", 99, "I"),
            (3, "TAVG", 25, ""),
        ]
    ),
    "dly": dly("TMAX", (300, " ")) + dly("TAVG", (20, " "), (99, "X"), (25, " ")),
}


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_air_s_temperature_without_its_failed_value(table, name):
    label, text = FILES[name]
    readings = read_readings(table(text.replace("\n", "\r\n"), "logger.dat"))
    assert (readings.labels, readings.units) == ([label], "°C")
    np.testing.assert_allclose(readings.values[:, 0], [20, NAN, 25])
    np.testing.assert_array_equal(readings.times, np.arange("2021-07-01T00", "2021-07-01T03", dtype="datetime64[h]"))


@pytest.mark.parametrize(
    ("name", "variable", "units", "first"),
    [
        ("isd", "WND", "m/s", 3.1),
        ("isd raw", "SLP", "hPa", 1013.2),
        ("isd raw", "DEW", "°C", 5),
        ("asos", "p01i", "inch", 0),
        ("hoboware", "RH", "%", 9),
        ("hoboware", "Temp 2", "°C", 10),
    ],
)
def test_their_other_variables(table, name, variable, units, first):
    readings = read_readings(table(FILES[name][1]), None, Wanted(variable))
    assert (readings.units, readings.values[0, 0]) == (units, pytest.approx(first))


@pytest.mark.parametrize("name", ["synoptic", "isd raw"])
def test_a_place_in_the_file_counts_and_flags_are_named(table, caplog, name):
    cells = open_field(table(FILES[name][1])).cells
    assert (cells.latitude.tolist(), cells.longitude.tolist()) == ([33.4], [-112])
    assert "left out 1 value of" in caplog.text


def test_a_logger_goes_by_its_file_s_name_where_the_stations_do(table):
    paths = [table(TOA5.format("Campaign") + TOA5_ROWS.format(50 + i), f"{name}.dat") for i, name in enumerate("AB")]
    field = open_field(paths, stations=table("station,lat,lon\nA,40,7\nB,41,7\n"))
    assert field.cells.names.tolist() == ["A", "B"] and field.values[1] == pytest.approx([10, 10 + 1 / 1.8])


@pytest.mark.parametrize("name", DAILY)
def test_ghcn_is_in_tenths_even_in_the_cold(table, name):
    readings = read_readings(table(DAILY[name]))
    assert (readings.labels, readings.variable, str(readings.times[-1])) == (
        ["USW00000001"],
        "TAVG",
        "2021-07-03T00:00:00",
    )
    np.testing.assert_allclose(readings.values[:, 0], [2, NAN, 2.5])


def test_ghcn_s_whole_numbers_that_could_be_fahrenheit_are_refused(table):
    def read(value, units=None):
        return read_readings(table(f"STATION,DATE,TAVG\nA,2021-07-01,{value}\n"), None, Wanted(units=units)).values[
            0, 0
        ]

    with pytest.raises(SensorsiteError, match=r"may be tenths.*0\.1 degC"):
        read(41)
    assert [read(41, "degF"), read(41, "0.1 degC"), read(252), read(25.2)] == pytest.approx([5, 4.1, 25.2, 25.2])


@pytest.mark.parametrize(("values", "wind"), [(("68", "99s", "77"), "mph"), (("20.0", "37.2s", "25.0"), "m/s")])
def test_lcd_is_in_local_standard_time_and_in_the_units_of_its_version(table, values, wind):
    rows = [f"1,2021-06-30T{18 + i}:00:00,FM-15,{values[0]},{value},5,FM-15\n" for i, value in enumerate(values)]
    path = table(LCD + "".join(rows) + "1,2021-06-30T23:59:00,SOD,,,,SOD\n")
    with pytest.raises(SensorsiteError, match=r"local time.*timezone"):
        read_readings(path)
    readings = read_readings(path, {"timezone": "America/Chicago"})  # six hours behind, in summer too
    assert str(readings.times[0]) == "2021-07-01T00:00:00"
    np.testing.assert_allclose(readings.values[:, 0], [20, NAN, 25])
    assert read_readings(path, {"timezone": "-06:00"}, Wanted("HourlyWindSpeed")).units == wind


def test_a_workbook_s_sheets_dates_and_numbers(tmp_path, caplog):
    book = openpyxl.Workbook()
    book.active.append(["Read by the garden team"])
    sheets = {"stations": [["name", "lat", "lon", "cost"], ["St. Ann", 45.02, 7.028, 1.125], ["Elm", 45.1, 7.168, 2]]}
    for name, value in (("St. Ann", 20.125), ("Elm", 21)):
        sheets[name] = [
            ["Date", "Time", "Temp (°C)"],
            *([datetime(2021, 7, 1), time(hour), value + hour] for hour in (0, 1)),
        ]
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "campaign.bin")
    field = open_field(path, stations=path, tables={"decimal": ","})
    assert (field.cells.names.tolist(), field.values.tolist()) == (["St. Ann", "Elm"], [[20.125, 21], [21.125, 22]])
    assert str(field.times[1]) == "2021-07-01T01:00:00" and "ignored 2 sheets: Sheet, stations" in caplog.text
    assert read_sites(path, grid_cells()).cost.tolist() == [1.125, 2]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Mitattu;Paikka;Lukema;value\n", {"time": "Mitattu", "station": "paikka", "value": "Lukema"}),
        ("Mitattu;Paikka;Lukema;value\n", {"time": 1, "station": 2, "value": 3}),
        ("", {"time": 1, "station": 2, "value": 3}),
    ],
)
def test_columns_of_a_layout_that_nothing_knows(table, text, columns):
    path = table(text + "2021070100;A;20,5;7\n2021070100;B;21,5;7\n2021070101;A;22,5;7\n")
    readings = read_readings(path, {"columns": columns})
    assert readings.labels == ["A", "B"] and str(readings.times[1]) == "2021-07-01T01:00:00"
    np.testing.assert_array_equal(readings.values, [[20.5, 21.5], [22.5, NAN]])
    with pytest.raises(SensorsiteError, match="has no column Arvo"):
        read_readings(path, {"columns": columns | {"value": "Arvo"}})


def test_a_logger_s_arrays_and_labelled_probes(table):
    arrays = TOA5.format("Ash").replace("AirTF_Avg", "Temp(1)").replace("AirTF_Max", "Temp(2)") + TOA5_ROWS.format(50)
    readings = read_readings(table(arrays), None, Wanted("Temp(1)"))
    assert (readings.variable, readings.values[:, 0].tolist()) == ("Temp(1)", [20, 10])
    probes = ",".join(f'"Temp, °C (LGR S/N: 1, LBL: {label})"' for label in ("Soil", "Air"))
    assert read_readings(table(f'"#","Date Time, GMT+00:00",{probes}\n1,06/30/21 17:00,35,25\n')).values[0, 0] == 25
    mobile = 'Serial Number:1\n"Date Time, GMT -0700","Temp, (*F)"\n2021-06-30 17:00,68\n'
    assert read_readings(table(mobile)).values[0, 0] == 20
    assert read_readings(table("time,site,Temp (soil),Temp (air)\n2021-07-01,A,35,25\n")).values[0, 0] == 25
