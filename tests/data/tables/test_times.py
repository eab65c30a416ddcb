"""The zone that a table states counts, and stations that report at different minutes share one step."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensorsite import SensorsiteError, open_field
from sensorsite.data.tables.measure import Modelled, Wanted
from sensorsite.data.tables.readings import read_readings
from sensorsite.data.times.timeline import Step

HOURS = pd.date_range("2021-07-01", periods=30, freq="h")
CELSIUS = np.random.default_rng(0).normal(20, 3, (30, 4)).round(1)
HOURLY = Wanted(modelled=Modelled("T2", "°C", Step(3600)))
UNITS = {"°C": (1, 0), "K": (1, 273.15), "degF": (1.8, 32), "0.1 °C": (10, 0)}
ZONES = {"UTC": 0, "MST": -7, "GMT-07:00": -7, "UTC+5:30": 5.5, "+02:00": 2, "Asia/Tokyo": 9, "America/New_York": -4}


@given(
    units=st.sampled_from(list(UNITS)),
    zone=st.sampled_from(list(ZONES)),
    where=st.sampled_from(["time ({})", "Date Time, {}", "time {}", "column", "value", "above", "setting"]),
    early=st.lists(st.integers(-14 * 60, 14 * 60), min_size=4, max_size=4, unique=True),
    drift=st.integers(-5, 5),
    order=st.permutations(range(5)),
)
def test_one_network_however_written(tmp_path_factory, units, zone, where, early, drift, order):
    seconds = np.array(early) + drift * np.arange(30)[:, None]
    local = HOURS.repeat(4) + pd.to_timedelta(seconds.ravel() + 3600 * ZONES[zone], "s")
    columns = {where.format(zone) if "{}" in where else "time": local.astype(str) + f" {zone}" * (where == "value")}
    columns |= {"station": list("ABCD") * 30, "lat": [40, 41, 42, 43] * 30, "lon": 7}
    columns[f"temp ({units})"] = CELSIUS.ravel() * UNITS[units][0] + UNITS[units][1]
    frame = pd.DataFrame(columns).iloc[:, list(order)].assign(**{"timezone": zone} if where == "column" else {})
    path = tmp_path_factory.mktemp("network") / "a.csv"
    path.write_text(f"# Time zone: {zone}\n" * (where == "above") + frame.to_csv(index=False))
    field = open_field(path, tables={"timezone": zone} if where == "setting" else None)
    np.testing.assert_array_equal(field.times, HOURS)
    np.testing.assert_allclose(field.values, CELSIUS, atol=1e-9)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("DateTime,TimeOffset,DateTimeUTC", "2021-07-01 03:00,-1:00,2021-07-01 17:00"),
        ("time_local,time_utc", "2021-07-01 10:00,2021-07-01 17:00"),
        ("Date,Time,Date (UTC),Time (UTC)", "2021-07-02,02:00,2021-07-01,17:00"),
        ("time,utc_offset", "2021-07-01 10:00,-7"),
        ("time,offset", "2021-07-01 22:30,+0530"),
        ("time_utc,timezone", "2021-07-01 17:00,America/Phoenix"),
        ("time (UTC–7)", "2021-07-01 10:00"),
        ("time,utc_offset_seconds", "2021-07-01 10:00,-25200"),
        ("time (hh:mm),zone", "2021-07-01 17:00,West"),
        ("# Station time zone: America/Denver\n# All times are UTC\ntime", "2021-07-01 17:00"),
        ("# utc_offset: -7\ntime", "2021-07-01 10:00"),
        ("UTC time", "2021-07-01 17:00"),
        ("time_mst,offset", "2021-07-01 10:00,0.3"),
        ("Local time (UTC+2)", "2021-07-01 19:00"),
        ("date,Time (CEST)", "2021-07-01,19:00"),
        ("year,month,day,hour (JST)", "2021,7,2,2"),
    ],
)
def test_a_stated_zone_counts(table, headings, cells):
    assert read_readings(table(f"{headings},site,value\n{cells},A,1\n")).times[0] == np.datetime64("2021-07-01T17:00")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        *[
            (heading, "2021-07-01 12:00")
            for heading in ("time CST", "LocalDateTime", "Date-Time (CST/CDT)", "Time (Central)")
        ],
        *[("time,tz", f"2021-07-01 12:00,{zone}") for zone in ("CST", "-300")],
        ("# Time zone: (UTC-06:00) Central Time (US & Canada)\ntime", "2021-07-01 12:00"),
        ("date,time,time_utc", "2021-07-01,12:00,17:00"),
    ],
)
def test_a_zone_that_is_not_settled_asks_for_the_setting(table, headings, cells):
    path = table(f"{headings},site,value\n{cells},A,1\n")
    with pytest.raises(SensorsiteError, match=r"local time.*timezone"):
        read_readings(path)
    assert read_readings(path, {"timezone": "America/Chicago"}).times[0] == np.datetime64("2021-07-01T17:00")


@pytest.mark.parametrize("text", ["time (MST),site,value\n2021-07-01 10:00", "time,site,value\n2021-07-01T17:00Z"])
def test_a_setting_that_the_table_overrules_is_named(table, caplog, text):
    path = table(f"{text},A,1\n")
    assert read_readings(path, {"timezone": "Europe/Paris"}).times[0] == np.datetime64("2021-07-01T17:00")
    assert caplog.text.count("that counts and not `tables: {timezone: Europe/Paris}`") == 1


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        ("21.07.01 21.07.02", "2021-07-01"),
        ("01.07.21 02.07.21", "2021-07-01"),
        ("21/06/30 21/07/01", "2021-06-30"),
        ("99-12-31 00-01-01", "1999-12-31"),
    ],
)
def test_a_year_of_two_digits_is_the_part_that_stays(table, dates, first):
    rows = "".join(f"{date} 00:00,A,1\n" for date in dates.split())
    times = read_readings(table(f"time,site,value\n{rows}")).times
    np.testing.assert_array_equal(times, np.datetime64(first) + np.arange(2))


def test_a_time_of_day_under_any_heading_but_not_the_time_of_a_daily_maximum(table):
    hourly = read_readings(table("site,Pvm,Klo,value\nA,2021-07-01,06:00,1\nA,2021-07-01,07:00,2\n"))
    daily = read_readings(table("site,date,when_max,value\nA,2021-07-01,15:00,1\nA,2021-07-02,16:00,2\n"))
    assert [str(readings.times[1]) for readings in (hourly, daily)] == ["2021-07-01T07:00:00", "2021-07-02T00:00:00"]


def frame_of(**minutes):
    """Each station reads the number of its minute."""
    rows = [(HOURS[0] + pd.Timedelta(minutes=m), name, float(m)) for name, own in minutes.items() for m in own]
    return pd.DataFrame(rows, columns=["time", "site", "value"])


def test_routine_reports_beat_special_ones_and_a_finer_station_is_thinned(caplog):
    readings = read_readings(frame_of(a=[-9, 20, 51, 95, 111, 171], b=[-4, 56, 116, 176], c=range(0, 240, 10)))
    np.testing.assert_array_equal(readings.times, HOURS[:4])
    assert readings.values.T.tolist() == [[-9, 51, 111, 171], [-4, 56, 116, 176], [0, 60, 120, 180]]
    assert "by up to 9 min" in caplog.text and "left out 22 readings" in caplog.text


def test_ten_minute_readings_take_the_model_s_step_unless_another_is_set():
    frame = frame_of(a=range(0, 180, 10), b=[5, 15, 25, 35, 95, 105, 115, 125])
    np.testing.assert_array_equal(read_readings(frame, None, HOURLY).values.T, [[0, 60, 120], [5, np.nan, 115]])
    assert len(read_readings(frame_of(a=range(0, 180, 10))).times) == 18
    assert read_readings(frame, {"step_minutes": 30}, HOURLY).values[:, 0].tolist() == [0, 30, 60, 90, 120, 150]


@pytest.mark.parametrize("minutes", [[30, 90, 150], [420, 840, 1260, 1860], [0, 90, 180, 270], [0, 1440, 44640]])
def test_times_that_all_stations_share_are_not_moved(minutes):
    readings = read_readings(frame_of(a=minutes, b=minutes))
    assert ((readings.times - HOURS[0].to_datetime64()) / np.timedelta64(1, "m")).tolist() == minutes


def test_a_model_s_step_may_lie_on_the_half_hour():
    wanted = Wanted(modelled=Modelled("T2", "°C", Step(3600, 1800)))
    assert read_readings(frame_of(a=range(0, 180, 10)), None, wanted).values[:, 0].tolist() == [30, 90, 150]


def test_an_ambiguous_abbreviation_in_the_times_is_settled_by_the_setting(table):
    path = table("time,site,value\n2021-11-07 01:00 CDT,A,1\n2021-11-07 01:00 CST,A,2\n")
    with pytest.raises(SensorsiteError, match=r"'CST'.*`tables\.timezone`"):
        read_readings(path)
    times = read_readings(path, {"timezone": "America/Chicago"}).times
    assert times.astype(str).tolist() == ["2021-11-07T06:00:00", "2021-11-07T07:00:00"]


def test_dates_that_run_from_day_to_day_either_way_follow_the_setting(table):
    path = table("time,site,value\n" + "".join(f"01.{m:02}.{y},A,1\n" for y in (15, 16, 17) for m in range(1, 13)))
    with pytest.raises(SensorsiteError, match="the year may come first, or last"):
        read_readings(path)
    assert str(read_readings(path, {"day_first": True}).times[-1]) == "2017-12-01T00:00:00"


@pytest.mark.parametrize(("step", "starts"), [(1440, (420, 480, 540)), (180, (0, 20, 40))])
def test_stations_that_are_slower_than_hourly_share_their_step_too(step, starts):
    readings = read_readings(frame_of(**{f"s{start}": start + step * np.arange(9) for start in starts}))
    assert readings.values.shape == (9, 3) and not np.isnan(readings.values).any()


def test_a_station_that_reports_around_the_half_hour_keeps_every_reading():
    hours = 60 * np.arange(8)
    readings = read_readings(frame_of(a=hours, b=hours, c=hours + np.array([29, 31, 28, 29, 31, 29, 29, 31])))
    assert readings.values.shape == (8, 3) and not np.isnan(readings.values).any()
