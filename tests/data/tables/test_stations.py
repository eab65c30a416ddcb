"""A study and `reconstruct` match stations to a table in one way."""

import pytest

from sensorsite import SensorsiteError
from sensorsite.core.notes import Notes
from sensorsite.data.tables.parsing import parse_table
from sensorsite.data.tables.stations import StationList


def rows(text, labels):
    return StationList(parse_table("stations.csv", text, {}, Notes()), labels, need_places=True).row


def test_codes_and_names_match_however_they_are_typed():
    text = "station,name,lat,lon\n007,Old Mill,1,2\n8,Quay,1,3\n9,Farm,1,4\n"
    assert rows(text, ["7.0", "QUAY", "old  mill", "Depot"]) == {"7.0": 0, "QUAY": 1, "old  mill": 0}


def test_a_row_number_is_not_taken_for_a_code_that_the_table_lacks():
    text = "id,wmo_code,lat,lon\n1,101,1,2\n2,102,1,3\n3,103,1,4\n"
    assert rows(text, ["102", "103", "1"]) == {"102": 1, "103": 2}


def test_a_station_may_come_twice_only_at_one_place():
    assert rows("name,lat,lon\nA,1,2\nA,1,2\n", ["A"]) == {"A": 0}
    with pytest.raises(SensorsiteError, match="line 3: station A comes twice"):
        rows("name,lat,lon\nA,1,2\nA,1,3\n", ["A"])


def test_a_logger_s_code_neither_displaces_the_site_nor_stands_for_one():
    def listed(text):
        return StationList(parse_table("stations.csv", text, {}, Notes()), ["new", "0"], need_places=False)

    assert listed("name,logger_id\nnew,7\n").aliases("new") == ["new"]
    both = listed("site,logger_id,name\n7,0,new\n")
    assert (both.row, both.aliases("new")) == ({"new": 0}, ["7", "new"])
