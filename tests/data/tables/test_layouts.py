"""Tables of any layout: what the lines above them say, and what `tables` states. All are synthetic."""

import argparse
import io
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensorsite import SensorsiteError, open_field
from sensorsite.cli.tables import add_table_options, table_options
from sensorsite.data.tables.measure import Wanted
from sensorsite.data.tables.readings import read_readings

TIMES = pd.date_range("2021-02-27", periods=60, freq="h")
NAMES = ["ash", "box", "fir"]
VALUES = np.random.default_rng(0).uniform(5, 25, (60, 3)).round(1)
UNMARKED = "times have no zone"


def rows(form, station=0):
    """Write one station's rows, where `form` has the fields t and v."""
    return "".join(form.format(t=t, v=v) + "\n" for t, v in zip(TIMES, VALUES[:, station], strict=True))


def assert_reads(readings, stations=(0,), hours_behind=0):
    np.testing.assert_array_equal(readings.times, TIMES + pd.Timedelta(hours=hours_behind))
    np.testing.assert_allclose(readings.values, VALUES[:, stations], atol=1e-9)


@st.composite
def layouts(draw):
    clocks = [
        {"time": "%H:%M on %d %m %Y"},
        {"time": "%Y%j%H"},
        {"date": "%m/%d/%y", "time": "%I.%M %p"},
        {"year": "%Y", "day_of_year": "%j", "hour": "%H"},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"},
    ]
    clock, naming = draw(st.sampled_from(clocks)), draw(st.sampled_from(["column", "above", "file"]))
    roles = draw(
        st.permutations([*clock, "air_temperature", "wind_speed", "quality", *["station"] * (naming != "file")])
    )
    choices = {"delimiter": ",;\t|", "heading_rows": [0, 1, 2], "skip_rows": [0, 1, 4], "offset": [-7, 0, 2]}
    choices |= {"missing": ["-77", "XX"], "degrees": ["K", "degF", "degC"]}
    return {key: draw(st.sampled_from(among)) for key, among in choices.items()}, clock, naming, roles


@settings(max_examples=60)
@given(layouts())
def test_a_network_in_a_random_layout_reads_back_from_its_stated_layout(tmp_path_factory, layout):
    (chosen, clock, naming, roles), folder = layout, tmp_path_factory.mktemp("layout")
    mark, count = chosen["delimiter"], chosen["heading_rows"]
    written = {"K": VALUES + 273.15, "degF": VALUES * 1.8 + 32, "degC": VALUES}[chosen["degrees"]]
    top = ["Exported; time, station and value: 3"] * chosen["skip_rows"]
    top += [mark.join(f"{'PQ'[row]}{'abcdefgh'[n]}" for n in range(len(roles))) for row in range(count)]
    files = {}
    for i, name in enumerate(NAMES):
        for n, time in enumerate(TIMES + pd.Timedelta(hours=chosen["offset"])):
            cells = {role: time.strftime(form) for role, form in clock.items()}
            cells |= {"station": name * (n == 0 or naming == "column"), "wind_speed": f"{VALUES[n, i]}"}
            good = {
                "air_temperature": chosen["missing"] if (n, i) == (5, 1) else f"{written[n, i]:.2f}",
                "quality": "G",
            }
            lines = [cells | good, *[cells | {"air_temperature": "1", "quality": "B"}] * (n == 7)]
            files.setdefault(name if naming == "file" else "all", []).extend(
                mark.join(map(r.get, roles)) for r in lines
            )
    for name, lines in files.items():
        (folder / f"{name}.txt").write_text("\n".join([*top, *lines]))
    at = roles.index("quality")
    quality = " ".join(f"{'PQ'[row]}{'abcdefgh'[at]}" for row in range(count)) or f"column {at + 1}"
    tables = {key: chosen[key] for key in ("delimiter", "heading_rows", "skip_rows", "missing")}
    tables |= {"columns": {role: n for n, role in enumerate(roles, 1) if role != "quality"}, "where": {quality: "G"}}
    tables |= {"timezone": f"{chosen['offset']:+03d}:00", "station_from": None if naming == "column" else naming}
    tables |= {"units": {"air_temperature": chosen["degrees"], "wind_speed": "km/h"}}
    tables |= {"time_format": " ".join(clock.values()) if "time" in clock else None}

    air, wind = (read_readings(folder, tables, Wanted(variable)) for variable in (None, "wind_speed"))
    expected = VALUES.copy()
    expected[5, 1] = np.nan
    assert (air.labels, air.units, wind.units) == (NAMES, "°C", "m/s")
    np.testing.assert_array_equal(air.times, TIMES)
    np.testing.assert_allclose(air.values, expected, atol=1e-9)
    np.testing.assert_allclose(wind.values, VALUES / 3.6)


@pytest.mark.parametrize(
    "above",
    [
        "# Latitude: 52.5\n# Longitude: 13.25\n# Time zone: UTC-03:00\n",
        "latitude,longitude,elevation,utc_offset_seconds\n52.5,13.25,40,-10800\n\n",
        "Site name,Height\nOld quay,2\n\nlocation,G,52.5,13.25\ntimezone,America/Sao_Paulo\n\n",
    ],
)
def test_the_place_and_zone_above_a_table_count(table, above, caplog):
    readings = read_readings(table(above + "time,temperature (°C)\n" + rows("{t:%Y-%m-%dT%H:%M},{v}")))
    assert_reads(readings, hours_behind=3)
    assert (readings.latitude[0], readings.longitude[0]) == (52.5, 13.25) and UNMARKED not in caplog.text


def test_units_above_a_table_count(table):
    text = "# FF : Mean wind speed (in 0.1 m/s)\n# STN,YYYYMMDD,HH,FF\n" + rows("7,{t:%Y%m%d,%H},{v}")
    np.testing.assert_allclose(read_readings(table(text), None, Wanted("wind_speed")).values[:, 0], VALUES[:, 0] / 10)


def test_notes_beside_the_readings_are_passed_over(table):
    text = rows("{t:%Y-%m-%d;%H:%M:%S};{v};G;;").replace(";;\n", ";;Checked each quarter\n", 1)
    assert_reads(read_readings([table("Datum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:\n" + text)] * 2))


def test_two_rows_of_headings_are_joined(table):
    text = "\t\tTemp\tHi\tLow\t\nDate\tTime\tOut\tTemp\tTemp\tRain\n" + rows("{t:%m/%d/%y\t%I:%M %p}\t{v}\t40\t0\t0")
    assert_reads(read_readings(table(text.replace(" AM", " a").replace(" PM", " p")), {"station_from": "file"}))


def test_a_day_of_the_year_with_hours_up_to_24(table):
    ends = zip(TIMES - pd.Timedelta(hours=1), VALUES[:, 0], strict=True)
    path = table("".join(f"{start:%Y},{start.day_of_year},{start.hour + 1},{value},55\n" for start, value in ends))
    with pytest.raises(SensorsiteError, match="year: 1, day_of_year: 2, hour: 3, air_temperature: 4"):
        read_readings(path)
    columns = {"year": 1, "day_of_year": 2, "hour": 3, "air_temperature": 4}
    assert_reads(read_readings(path, {"columns": columns, "station_from": "file"}))


def test_a_row_for_each_parameter_gives_each_variable(table):
    text = "station,parameter,time,value,units\n" + rows("A,temperature,{t}Z,{v},degC") + rows("A,wspd,{t}Z,{v},kt", 1)
    assert_reads(read_readings(table(text)))
    wind = read_readings(table(text), None, Wanted("wind_speed"))
    np.testing.assert_allclose(wind.values[:, 0], VALUES[:, 1] * 1852 / 3600)


def test_a_station_that_is_named_once(table):
    readings = read_readings(table("station,time,temperature\nash" + rows(",{t}Z,{v}")))
    assert_reads(readings)
    assert readings.labels == ["ash"]


def test_an_archive_s_table_of_places_is_no_table_of_readings(tmp_path):
    with zipfile.ZipFile(tmp_path / "7.zip", "w") as archive:
        archive.writestr("about.txt", "station;latitude;longitude\n7;50.0;8.0\n7;50.5;8.5\n")
        archive.writestr("hours.txt", "station;time;temperature\n" + rows("7;{t}Z;{v}"))
    field = open_field(tmp_path / "7.zip")
    assert_reads(field)
    assert (field.cells.latitude[0], field.cells.longitude[0]) == (50.5, 8.5)


def test_a_refusal_shows_the_first_rows_and_a_setting_that_gets_through(table):
    path = table("time,Pole,temperature\n" + "".join(rows(f"{{t}}Z,{n},{{v}}", i) for i, n in enumerate(NAMES)))
    with pytest.raises(SensorsiteError, match="station: Pole") as refusal:
        read_readings(path)
    assert f"line 2: time = '2021-02-27 00:00:00Z', Pole = 'ash', temperature = '{VALUES[0, 0]}'" in str(refusal.value)
    assert_reads(read_readings(path, {"columns": {"station": "Pole"}}), (0, 1, 2))


def test_dates_that_run_from_day_to_day_one_way_round_are_not_read_the_other(table):
    days = pd.date_range("2021-07-01", periods=96, freq="h")
    path = table("time,site,value\n" + "".join(f"{time:%m.%d.%Y %H:%M},A,20\n" for time in days))
    with pytest.raises(SensorsiteError, match="day_first: false"):
        read_readings(path)
    np.testing.assert_array_equal(read_readings(path, {"day_first": False}).times, days)


def test_an_unmarked_zone_is_said_once_until_it_is_set(table, caplog):
    paths = [table("time,temperature\n" + rows("{t},{v}", i), f"{name}.csv") for i, name in enumerate(NAMES)]
    read_readings(paths, {"timezone": "UTC"})
    assert UNMARKED not in caplog.text
    read_readings(paths)
    assert caplog.text.count(UNMARKED) == 1


def test_the_flags_state_a_layout_as_the_keys_do(table):
    add_table_options(parser := argparse.ArgumentParser())
    flags = "--skip-rows 1 --heading-rows 0 --delimiter '|' --time-format %Hh%d%m%Y --station-from file --missing XX "
    flags += "--column time=2 --column air_temperature=1 --column-units air_temperature=degC --where 'column 3=ok'"
    text = "A title\n" + rows("{v}|{t:%Hh%d%m%Y}|ok") + "3|00h01012021|bad\n"
    assert_reads(read_readings(table(text), table_options(parser.parse_args(shlex.split(flags)))))


def test_a_long_table_reads_the_same_across_the_pieces_of_its_text(table):
    values = np.random.default_rng(1).integers(0, 30, 240_000)
    times = pd.date_range("2020-01-01", periods=2400, freq="h").repeat(100)
    pd.DataFrame({"time": times, "site": np.arange(240_000) % 100, "value": values}).to_csv(text := io.StringIO())
    np.testing.assert_array_equal(read_readings(table(text.getvalue())).values.ravel(), values)


@pytest.mark.parametrize(
    ("above", "form", "tables"),
    [
        ("Station,Date and Time,Air Temp,Wind\nid,date time,deg C,mph\n", "ash,{t},{v},3", {}),
        ("Logged at,Temperature,Humidity,Kind\nYYYY-MM-DD HH:MM:SS,°C,%\n", "{t},{v},50,point", {}),
        ("Name;Long;Lat;Module\nash;13.2;52.5;garden\nTimestamp;Temperature;Humidity\n", "{t};{v};50", {}),
        ("Data;Hora UTC;Temperatura (°C)\n", "{t:%Y/%m/%d;%H%M} UTC;{v}", {}),
        ("time,Temperature,Humidity\n", "{t},{v} °C,50 %", {}),
        ("PLACE,ash\nDATA,1,hour\n", "{t:%Y%m%d%H},0,0,{v}", {"columns": {"time": 1, "air_temperature": 4}}),
        ("T : Temperatuur (in 1 graden Celsius)\nSTN,time,T\n", "7,{t},{v}", {}),
    ],
)
def test_the_headings_and_units_are_found_among_other_rows(table, above, form, tables):
    readings = read_readings(table(above + rows(form)), tables | {"station_from": "file"})
    assert_reads(readings)
    assert readings.units == "°C"


def test_a_decimal_comma_that_splits_the_last_cell(table):
    path = table("time,Unit,Value\n" + rows("{t},C,{v:g}").replace(".", ","))
    with pytest.raises(SensorsiteError, match='decimal: ","'):
        read_readings(path)
    assert_reads(read_readings(path, {"decimal": ","}))


@pytest.mark.parametrize(
    "place",
    [
        "Latitude:52.5 ,Longitude: -13.25\nTime zone: -03:00",
        "Location: Latitude  52.5   Longitude -13.25\nTime zone: -03:00",
        "Source,Latitude,Longitude,Time Zone,Elevation\nmade up,52.5,-13.25,-3,40",
    ],
)
def test_a_place_in_one_line_and_units_after_spaces(table, place):
    text = f"WS10M     Wind at 10 m (km/h)\n{place}\nyear,month,day,hour,WS10M,T2M\n" + rows("{t:%Y,%m,%d,%H},{v},9")
    wind = read_readings(table(text), None, Wanted("wind_speed"))
    np.testing.assert_allclose(wind.values[:, 0], VALUES[:, 0] / 3.6)
    assert (wind.latitude[0], wind.longitude[0], wind.times[0]) == (52.5, -13.25, TIMES[3])


def test_the_unknown_columns_of_one_station_s_file_are_no_stations(table):
    path = table("Latitude: 52.5\nLongitude: 13.25\ntime,Vind,Kvalitet\n" + rows("{t}Z,{v},G"))
    with pytest.raises(SensorsiteError, match="wind_speed: HEADING"):
        read_readings(path, None, Wanted("wind_speed"))
