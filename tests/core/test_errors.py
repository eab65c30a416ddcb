"""An error carries the settings that it advises, so that each caller can name those that it offers."""

import pickle

import pytest

from sensorsite.core.errors import Advice, SensorsiteError, Setting
from sensorsite.core.notes import Notes, offering, rewording

SENTENCES = (
    "a {b} `units`.csv: is wrong.",
    Advice("Set {}.", Setting("tables.day_first", True)),
    Advice("Or {}.", Setting("variable")),
)


def test_settings_read_as_a_config_writes_them_and_survive_the_trip_from_a_worker():
    error = pickle.loads(pickle.dumps(SensorsiteError(*SENTENCES)))
    assert str(error) == "a {b} `units`.csv: is wrong. Set `tables: {day_first: true}`. Or `variable`."
    assert str(Setting("tables.timezone", "+01:00")) == '`tables: {timezone: "+01:00"}`'


def test_a_caller_renames_what_it_offers_and_drops_the_rest_but_leaves_the_user_s_text_alone(caplog):
    with pytest.raises(SensorsiteError) as raised, rewording(lambda setting: setting.key.upper()), offering("tables"):
        Notes().add(*SENTENCES)
        raise SensorsiteError(*SENTENCES)
    assert [str(raised.value)] == caplog.messages == ["a {b} `units`.csv: is wrong. Set TABLES.DAY_FIRST."]
