"""Tables as people save them give the clean file's result, or a message that names the cause."""

import csv
import gzip
import io
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import grid_cells
from hypothesis import example, given
from hypothesis import strategies as st

from sensorsite.core.csv_files import read_csv, write_csv
from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files import limits
from sensorsite.data.gis.cell_values import read_cell_values
from sensorsite.data.sources import open_field
from sensorsite.data.tables.numbers import parse_angle
from sensorsite.data.tables.readings import read_readings
from sensorsite.data.tables.sites import read_sites

CELLS = grid_cells()  # 6 x 7 from 45 N, 7 E, in steps of 0.02 and 0.028 degrees


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    delimiter=st.sampled_from(",;\t|"),
    comma=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    headings=st.sampled_from([("lat", "lon"), ("latitude", "longitude"), (" lat (°N)", "lng"), ("lat_dd", "long_dd")]),
    title=st.sampled_from([[], [["Station list, June"], []], [["Name", "Our network", "", "", ""], [""] * 5]]),
    dms=st.booleans(),
    order=st.permutations(range(5)),
)
def test_sites_however_saved(tmp_path_factory, encoding, delimiter, comma, ending, case, headings, title, dms, order):
    def number(value):
        return str(value).replace(".", ",") if comma else str(value)

    places = [("45°01'12\"N", "7°01'40.8\"E"), ("N 45 6", "7d10m4.8s")] if dms else [(45.02, 7.028), (45.1, 7.168)]
    rows = [
        [case(heading) for heading in ("name", *headings, "noise", "cost")],
        ["Café; l'été", *map(number, places[0]), number(0.25), number(1.125)],
        [""] * 5,
        ["NA", *map(number, places[1]), "n/a", ""],
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(
        title + [[r[i] for i in order] for r in rows]
    )
    path = tmp_path_factory.mktemp("sites") / 'it\'s my "list".csv'
    path.write_bytes(text.getvalue().encode(encoding))
    sites = read_sites(path, CELLS)
    assert (sites.cell.tolist(), sites.name.tolist()) == ([8, 41], ["Café; l'été", "NA"])
    np.testing.assert_allclose([sites.latitude, sites.longitude], [[45.02, 45.1], [7.028, 7.168]])
    np.testing.assert_array_equal([sites.noise, sites.cost], [[0.25, np.nan], [1.125, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nlat;lon\n45,020;7,028\n",
        "# our stations\nlat,lon\n# moved in June\n45.02,7.028,,\nlat,lon\nSource: the city\n",
        "name,lat,lon,cost\n,deg,deg,EUR\n#1 Park,45.02,7.028,5\nTotal,,,5\n",
        "lat    lon\n 45.02  7.028\n",
        "site\n8\n",
    ],
)
def test_what_surrounds_the_rows_is_skipped(table, text):
    assert read_sites(table(text), CELLS).cell.tolist() == [8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,45,7\n\nB,7.028,45.02\n", "line 4: B at .*swapped"),
        ("lat,lon\n45,-7.1\n", "line 2: .*wrong sign"),
        ("name,lat,lon\nFar,45.5,7\n", r"Far at .*outside the domain, 44\.5 km"),
        ("lat,lon\n-116,43\n", "swapped"),
        ("lat,lon\n7°E,45°N\n", "swapped"),
        ("y,x\n5000000,500000\n", "in degrees"),
        ("lat,lon\n45°61',7\n", "60 or more"),
        ("name,lat,lon\nA,45,7\nB,,7\n", "line 3: has no latitude"),
        ("lat,lon\n45,02,7,028\n", "line 2: has more cells .*decimal comma"),
        ('name,lat,lon\n"A,45,7\nB,45,7\n', "quote that is not closed"),
        ("lat,lon,lat\n45,7,45.1\n", "two columns headed 'lat'"),
        ("lat,lon,noise\n45,7,-1\n", "negative"),
        ("lat,lon,cost\n45,7,cheap\n", "line 2: 'cheap' in column 'cost' is not a number"),
        ("lat;lon;cost\n45;7;1.250\n", "ambiguous decimal mark"),
        ("name,lat\nA,45\n", "needs the columns latitude and longitude"),
        ("site\n42\n", "not a site of this field"),
        ("45,7\n45.1,7\n", "no header row"),
        ("lat,lon\n", "no rows"),
        ("", "empty"),
    ],
)
def test_bad_sites(table, text, message):
    with pytest.raises(SensorsiteError, match=f"table.csv.*{message}"):
        read_sites(table(text), CELLS)


def test_settings_and_other_columns_settle_what_is_ambiguous(table):
    assert read_sites(table("lat;lon;cost\n45;7;1.250\n"), CELLS, {"decimal": ","}).cost[0] == 1250
    assert read_sites(table("lat;lon;cost\n45,020;7;1.250\n"), CELLS).cost[0] == 1250
    assert read_sites(table('lat,lon,cost\n45.020,7,"1,250"\n45,7,"$2,000.50"\n'), CELLS).cost.tolist() == [
        1250,
        2000.5,
    ]
    cyrillic = table("name,lat,lon\nВокзал,45,7\n", encoding="cp1251")
    with pytest.raises(SensorsiteError, match=r"line 2: .*encoding"):
        read_sites(cyrillic, CELLS)
    assert read_sites(cyrillic, CELLS, {"encoding": "cp1251"}).name[0] == "Вокзал"


@pytest.mark.parametrize(
    "text", ["0°30'00\"W", "-0°30′", "W 0 30", "−0,5", "0.5°W", "-0:30:00", "0º30’0”w", "0d30m0sW"]
)
def test_half_a_degree_west(text):
    assert parse_angle(text, "longitude") == -0.5


@given(st.lists(st.text("=+-@'\",;\t\r\n aé1", max_size=5), min_size=1, max_size=4), st.floats(allow_nan=False))
def test_written_text_is_no_formula_and_reads_back(tmp_path_factory, names, number):
    path = tmp_path_factory.mktemp("csv") / "out.csv"
    write_csv(path, [{"name": name, "x": np.float64(number), "gap": np.nan, "none": None} for name in names])
    assert read_csv(path) == [{"name": name, "x": repr(number), "gap": "", "none": ""} for name in names]
    with path.open(encoding="utf-8", newline="") as handle:
        rows = list(csv.reader(handle))[1:]
    assert all(not row[0].lstrip().startswith(tuple("=+-@")) and float(row[1]) == number for row in rows)


def test_readers_undo_the_formula_escape(tmp_path):
    write_csv(tmp_path / "a.csv", [{"name": "=A1", "latitude": 45, "longitude": 7, "time": "2020-06-01", "value": -1}])
    assert read_sites(tmp_path / "a.csv", CELLS).name[0] == read_readings(tmp_path / "a.csv").labels[0] == "=A1"


@pytest.mark.parametrize(
    "text",
    [
        *("2015-03-14T18:00", "2015-03-14 18:00:00.000", "2015/3/14 18:00", "2015-03-14_18:00:00", "20150314180000"),
        *(
            "2015031418",
            "20150314T1800Z",
            "14/03/2015 18:00",
            "3/14/2015 6:00 PM",
            "14.03.15 18:00",
            "14-Mar-2015 18h00",
        ),
        *('"March 14, 2015 6 pm"', '"Sat, 14 Mar 2015 18:00:00 GMT"', "2015-03-14T19:00+01:00", "2015-03-14 11:00 MST"),
        *("2015-03-14 11:00:00 -0700", "2015-03-14 19:00 Europe/Paris", "2015-03-14 23:30 UTC+5:30", "1426356000"),
        *("1426356000000", "42077.75", "2015-03-14 24:00+06:00"),
    ],
)
def test_date_spellings(table, text):
    assert read_readings(table(f"time,site,value\n{text},A,1\n")).times[0] == np.datetime64("2015-03-14T18:00")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,Time,A\n2015-03-04,18:00,1\n", None),
        ("date,hour,A\n04.03.2015,18,1\n", None),
        ("year,month,day,hour,A\n2015,3,4,18,1\n", None),
        (",A\n2015-03-04 18:00,1\n", None),
        ("time,A\n04/03/2015 18:00,1\n13/03/2015 18:00,2\n", None),
        ("time,A\n03/04/2015 18:00,1\n", {"day_first": False}),
        ("time (CET),A\n2015-03-04 19:00,1\n", None),
        ("time_utc,A\n2015-03-04 18:00,1\n", {"timezone": "Asia/Tokyo"}),
        ("time,A\n2015-03-04 11:00,1\n", {"timezone": "America/Phoenix"}),
    ],
)
def test_time_columns(table, text, options):
    readings = read_readings(table(text), options)
    assert (readings.times[0], readings.labels) == (np.datetime64("2015-03-04T18:00"), ["A"])


def test_row_numbers_are_not_stations(table):
    assert read_readings(table("id,time,name,value\n1,2020-06-01,A,1\n2,2020-06-02,A,2\n")).labels == ["A"]


def test_the_hour_that_comes_twice(table):
    rows = [f"2015-10-25 0{hour}:30,{site},{i}" for i, hour in enumerate([1, 2, 2, 3]) for site in "AB"]
    for ordered in (rows, rows[::-1]):
        readings = read_readings(table("\n".join(["time,site,value", *ordered])), {"timezone": "Europe/Paris"})
        assert (
            readings.times[0] == np.datetime64("2015-10-24T23:30") and readings.values.T.tolist() == [[0, 1, 2, 3]] * 2
        )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,A\n03/04/2015,1\n", None, "line 2: '03/04/2015' .*ambiguous.*day_first"),
        ("time,A\n2015-02-30,1\n", None, "does not exist"),
        ("time,A\n2015-03-04 10:00 CST,1\n", None, "ambiguous time zone"),
        ("Local time,A\n2015-03-04 10:00,1\n", None, "local time.*timezone"),
        ("time,A\n2015-03-29 02:30,1\n", {"timezone": "Europe/Paris"}, "clocks went forward"),
        ("time,A\n2015-03-04,1\n", {"timezone": "Mars"}, "timezone .*'Mars'"),
        ("time,A\n2015-03-04,1\n,2\n", {"timezone": "UTC"}, "line 3: has a value but no time"),
        ("time,site,value\n2015-03-04,A,1\n2015-03-04,A,2\n", None, "line 3: station A has two values"),
        ("time,A,A\n2015-03-04,1,2\n", None, "two columns"),
        ("time,site,wind,rain\n2015-03-04,A,1,2\n", None, "columns are: time, site, wind, rain"),
        ("time,site,lat,lon,value\n2015-03-04,A,45,7,1\n2015-03-05,A,46,7,1\n", None, "line 3: station A is 111 km"),
        ("site,value\nA,1\n", None, "no time column"),
    ],
)
def test_bad_readings(table, text, options, message):
    with pytest.raises(SensorsiteError, match=message):
        read_readings(table(text), options)


@example(270, "", False)  # its gaps leave each station with readings two hours apart
@given(st.integers(0, 10**6), st.sampled_from(["", "NA", "nan", "mq", "-9999", "#N/A", "-", "NULL"]), st.booleans())
def test_long_and_wide_tables_and_data_frames_agree(tmp_path_factory, seed, mark, continental):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("readings")
    values = np.where(rng.random((5, 3)) < 0.3, np.nan, rng.normal(0, 20, (5, 3)))
    times = pd.date_range("2020-06-01", periods=5, freq="h", name="time")
    wide = pd.DataFrame(values, times, ["007", "Long Beach", "Station 2"])
    long = wide.melt(var_name="site", ignore_index=False).sample(frac=1, random_state=seed)
    style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"} if continental else {}
    wide.to_csv(folder / "wide.csv", na_rep=mark, **style), long.to_csv(folder / "long.csv", na_rep=mark, **style)
    in_tokyo = wide.tz_localize("UTC").tz_convert("Asia/Tokyo").rename_axis(None)
    for source in (folder / "wide.csv", folder / "long.csv", in_tokyo, long.reset_index()):
        readings = read_readings(source)
        assert sorted(readings.labels) == list(wide) and np.isnan(readings.latitude).all()
        np.testing.assert_array_equal(readings.values[:, np.argsort(readings.labels)], values)
        np.testing.assert_array_equal(readings.times, times)


@pytest.mark.parametrize(
    ("heading", "value", "expected"),
    [
        ("Temp (°F)", 50, (10, "°C")),
        ("temp_f", 50, (10, "°C")),
        ("t", 283.15, (10, "°C")),
        ("wind [m/s]", 3, (3, "m/s")),
    ],
)
def test_units_in_headings(table, heading, value, expected):
    readings = read_readings(table(f"time,station,{heading}\n2020-06-01,A,{value}\n"))
    assert (pytest.approx(readings.values[0, 0]), readings.units) == expected


def test_a_station_network_as_a_field(table, caplog):
    rows = [
        f"2020-06-01T0{hour}:00:0{i},{name},{46 - i},7,{10 * i + hour}"
        for hour in range(3)
        for i, name in enumerate("ABC")
    ]
    path = table("\n".join(["time,station,lat,lon,temperature", *rows[:-1]]))
    field = open_field(path)
    assert (field.cells.names.tolist(), field.units, field.hours[1] % 24) == (["C", "B", "A"], "°C", 1)
    np.testing.assert_array_equal(field.values, [[20, 10, 0], [21, 11, 1], [np.nan, 12, 2]])
    assert open_field(path, region={"bbox": [6, 45, 8, 47]}).cells.names.tolist() == ["B", "A"]
    with pytest.raises(SensorsiteError, match="needs a model's grid"):
        open_field(path, region={"urban": True})


@pytest.mark.parametrize("packing", ["tar.gz", "zip"])
def test_an_archive_of_stations_and_a_table_of_their_places(tmp_path, table, packing, caplog):
    texts = {
        "007.csv": "date,t\n2020-06-01,280\n",
        "8.csv": "date,t\n2020-06-01,281\n",
        "9.csv": "date,t\n2020-06-01,1e2\n",
    }
    files = [table(text, name) for name, text in (texts | {"readme.txt": "Date, t: the temperature"}).items()]
    path = tmp_path / f"all.{packing}"
    with tarfile.open(path, "w:gz") if packing == "tar.gz" else zipfile.ZipFile(path, "w") as archive:
        for file in files:
            (archive.add if packing == "tar.gz" else archive.write)(file, file.name)
    with pytest.raises(SensorsiteError, match=r"no coordinates.*`stations`"):
        open_field(path)
    field = open_field(path, stations=table("Numéro,Nom,Latitude,Longitude\n7,A,48°30'N,3°W\n8,B,48°N,3°W\n"))
    np.testing.assert_allclose(field.values, [[7.85, 6.85]])
    assert "1 station without coordinates: 9" in caplog.text
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(SensorsiteError, match="truncated"):
        open_field(path)


def test_the_size_limit_holds_for_packed_tables_too(tmp_path, table, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 1000)
    text = "lat,lon\n" + "45,7\n" * 300
    (tmp_path / "packed.csv.gz").write_bytes(gzip.compress(text.encode()))
    for path in (table(text), tmp_path / "packed.csv.gz"):
        with pytest.raises(SensorsiteError, match=r"over the limit.*Keep only"):
            read_sites(path, CELLS)


@pytest.mark.parametrize(("combine", "joined"), [("sum", 30), ("mean", 15)])
def test_cell_values_from_a_table(table, caplog, combine, joined):
    path = table("lat,lon,population\n45,7,10\n45.001,7.001,20\n45.1,7.168,5\n46,7,99\n")
    values = read_cell_values(path, CELLS, "weight", combine=combine)
    assert (values[0], values[41], np.isnan(values).sum()) == (joined, 5, 40)
    assert "dropped 1 point outside" in caplog.text
    assert read_cell_values(table("site,cost\n3,2.5\n"), CELLS, "cost", combine=combine)[3] == 2.5
    with pytest.raises(SensorsiteError, match=r"covers no cell.*swapped"):
        read_cell_values(table("lat,lon,weight\n7,45,1\n"), CELLS, "weight")


@pytest.mark.parametrize(("fineness", "total"), [(1, 1), (3, 9), (0.5, 0.25)])
def test_cell_values_from_a_map(tmp_path, fineness, total):
    latitude, longitude = (start + step / fineness * np.arange(-6, 24) for start, step in ((45, 0.02), (7, 0.028)))
    xr.DataArray(np.full((30, 30), 2.0), {"lat": latitude[::-1], "lon": longitude}, name="pop").to_netcdf(
        tmp_path / "a.nc"
    )
    assert read_cell_values(tmp_path / "a.nc", CELLS, "weight", combine="mean").tolist() == [2] * 42
    assert read_cell_values(tmp_path / "a.nc", CELLS, "weight")[17] == pytest.approx(2 * total, rel=0.01)


def test_a_price_has_thousands_and_a_bare_cost_beside_semicolons_may(table):
    assert read_sites(table("lat;lon;cost\n45.02;7.028;12.000 €\n45.1;7;800 €\n"), CELLS).cost.tolist() == [12000, 800]
    with pytest.raises(SensorsiteError, match="ambiguous decimal mark"):
        read_sites(table("lat;lon;cost\n45.02;7.028;12.000\n"), CELLS)


def test_a_row_with_a_place_is_a_station_and_all_else_is_named(table, caplog):
    text = "name,lat,lon,rating,owner\n,-,-,-,-\n# One,45,7,0.5,me\n# moved in June\nTotal,45.1,7,0.2,me\n"
    sites = read_sites(table(text), CELLS)
    assert (sites.name.tolist(), sites.noise.tolist()) == (["# One", "Total"], [0.5, 0.2])
    assert "skipped 1 row of remarks or totals, in line 4" in caplog.text and "ignored 1 column: owner" in caplog.text


def test_a_column_of_text_is_no_station_but_a_mistyped_number_is_refused(table, caplog):
    readings = read_readings(table("time,A（°F）,B (°C),Seen by\n2020-06-01,41,5,Al\n2020-06-02,50,10,\n"))
    assert (readings.labels, readings.values.tolist()) == (["A", "B"], [[5, 5], [10, 10]])
    assert "ignored 1 column: Seen by" in caplog.text
    with pytest.raises(SensorsiteError, match="'l0' in column 'A' is not a number"):
        read_readings(table("time,A,B\n2020-06-01,l0,5\n2020-06-02,9,10\n"))


def test_a_missing_station_column_is_named(table):
    with pytest.raises(SensorsiteError, match="the station column is missing"):
        read_readings(table("time,value\n2020-06-01,1\n2020-06-01,2\n2020-06-02,3\n2020-06-02,4\n"))


def test_a_remark_with_as_many_words_as_columns_is_no_header(table):
    text = "# station name: Ash\n# time of year: summer\n# a b c\nsite,when,x,value\nA,2020-06-01,1,2\n"
    assert read_readings(table(text)).values.tolist() == [[2]]
