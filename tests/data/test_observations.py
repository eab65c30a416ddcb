"""A study's `observations`, as synthetic tables of the kinds that users have."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from realities import SIMULATION, TEST, TRAIN, reality, records

from sensorsite import SensorsiteError, design_network
from sensorsite.data.observations import read_observations
from sensorsite.operate.verification import against_stations

FIELD, CELLS = SIMULATION.during(TRAIN), [3, 18, 44, 71, 96]
REAL = reality(0.8, 0.3, 0.3)
TABLE = records(REAL, CELLS)


def errors_of(table):
    observed = read_observations(table, FIELD, None).to_learn_from(FIELD, TEST)
    kept = np.isfinite(observed.values).any(axis=0)
    order = np.argsort(observed.cell[kept])
    return observed.cell[kept][order], (observed.values - FIELD.values[:, observed.cell])[:, kept][:, order]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.sample(frac=1, random_state=0),
        TABLE.assign(value=TABLE["value"] + 273.15).rename(columns={"value": "temperature (K)"}),
        TABLE.assign(value=TABLE["value"] * 1.8 + 32).rename(columns={"value": "temperature (°F)"}),
        TABLE.assign(time=TABLE["time"].dt.tz_localize("UTC").dt.tz_convert("Asia/Seoul")),
    ],
    ids=["plain", "shuffled", "kelvin", "fahrenheit", "local time"],
)
def test_a_file_and_a_frame_give_the_readings_minus_the_simulation(table, tmp_path):
    table.to_csv(tmp_path / "stations.csv", index=False)
    for source in (table, tmp_path / "stations.csv"):
        cells, errors = errors_of(source)
        assert cells.tolist() == CELLS
        np.testing.assert_allclose(errors, (REAL.during(TRAIN).values - FIELD.values)[:, CELLS], atol=1e-4)


def test_a_station_outside_the_region_is_named_and_left_out(caplog):
    far = records(REAL, [5]).assign(station="Harbour", latitude=47.0)
    assert errors_of(pd.concat([TABLE, far]))[0].tolist() == CELLS
    assert "left out 1 station outside the region: Harbour" in caplog.text


def test_a_station_in_other_units_and_wild_readings_are_named_and_left_out(caplog):
    table = TABLE.copy()
    table.loc[table["station"] == "S3", "value"] += 273.15
    table.loc[250:259, "value"] = -40.0
    cells, errors = errors_of(table)
    assert cells.tolist() == CELLS[1:] and np.isnan(errors).sum() == 10 and np.nanmax(np.abs(errors)) < 5
    assert "left out 130 readings implausibly far from the simulation, at S18, S3" in caplog.text


def test_another_variable_s_readings_of_another_magnitude_are_refused():
    dust, table = replace(FIELD, variable="pm25", units="ug m-3"), TABLE.assign(value=TABLE["value"] / 1000)
    with pytest.raises(SensorsiteError, match="seem to be in other units"):
        read_observations(table, dust, None).to_learn_from(dust)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (records(REAL, [3, 18]), "only 2 cells .* at least 3, or state the error as `simulation_error`"),
        (records(REAL.during(TEST), CELLS), "has no reading outside the test period.* check their time zone"),
        (TABLE.assign(latitude=TABLE["latitude"] + 3), "has no station in the region"),
        (TABLE.drop(columns=["latitude", "longitude"]), "does not say where its stations are"),
        (TABLE.assign(value=TABLE["value"] * 1.8 + 32), "seem to be in other units"),
    ],
    ids=["too few", "only the test period", "outside", "no coordinates", "unnamed fahrenheit"],
)
def test_records_that_cannot_serve_get_a_message_with_the_file_s_name(table, words, tmp_path):
    table.to_csv(tmp_path / "stations.csv", index=False)
    with pytest.raises(SensorsiteError, match=rf"stations\.csv: .*{words}"):
        design_network(FIELD, 4, models=["hybrid"], observations=tmp_path / "stations.csv")


def test_each_station_is_set_against_the_simulation_and_against_the_map_from_the_others():
    network, test = design_network(FIELD, 4, models=["hybrid"], observations=TABLE), SIMULATION.during(TEST)
    rows = {row["site"]: row for row in against_stations(network, read_observations(TABLE, FIELD, None), FIELD, test)}
    difference, real = (SIMULATION.values - REAL.values)[:, 44], REAL.during(TEST)
    others = type(network.sensors)(np.array([3, 18, 71, 96]), np.zeros(4))
    error = network.map_of(real, "hybrid", others)(np.array([44])).mean[:, 0] - real.values[:, 44]
    expected = {"readings": 240, "simulation_bias": difference.mean(), "test_readings": 120}
    expected |= {"simulation_rmse": np.sqrt(np.mean(difference**2)), "loo_rmse": np.sqrt(np.mean(error**2))}
    assert {key: rows[44][key] for key in expected} == pytest.approx(expected, rel=1e-3)
