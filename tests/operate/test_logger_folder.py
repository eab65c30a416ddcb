"""A folder of loggers that a study has read is mapped as it is."""

import numpy as np
import pandas as pd
import pytest

from sensorsite import design_network, network_from_sites, open_field, reconstruct
from sensorsite.core.errors import SensorsiteError

PLACES = {"A": (48, 1), "B": (48, 1), "C": (48.1, 1.1), "D": (48.2, 1.05), "E": (48.05, 1.2), "Far": (55, 9)}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A and B stand in one place, Far is outside the region, and Lost is not in the table of stations."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    loggers, stations, times = (
        folder / "loggers",
        folder / "stations.csv",
        pd.date_range("2021-07", periods=96, freq="h"),
    )
    loggers.mkdir()
    for name in [*PLACES, "Lost"]:
        values = 20 + 4 * np.cos((times.hour - 14) * np.pi / 12) + rng.normal(0, 0.3, 96)
        pd.DataFrame({"time": times, "temperature (°C)": values}).to_csv(loggers / f"{name}.csv", index=False)
    pd.DataFrame(PLACES, ["latitude", "longitude"]).T.to_csv(stations, index_label="station")
    return open_field(loggers, stations=stations, region={"bbox": [0, 47, 2, 49]}), loggers, stations


@pytest.mark.parametrize("n", [2, 5])
@pytest.mark.parametrize("listed", [True, False])
def test_each_logger_reads_its_own_cell_and_the_others_are_named(study, n, listed, caplog):
    field, loggers, stations = study
    network = design_network(field, n, simulated=False)
    result = reconstruct(network, loggers, stations=stations if listed else None)
    assert result.sizes["station"] == 5 and "off the planned cell" not in caplog.text
    assert ("without coordinates: Lost." if listed else "without coordinates: Far, Lost.") in caplog.text
    assert ("outside the region: Far." in caplog.text) == listed
    np.testing.assert_allclose(result["mean"], field.values, atol=0.1)


@pytest.mark.parametrize("sites", [["B", "A", "C"], [(48, 1), (48, 1), (48.1, 1.1)]])
def test_two_loggers_in_one_place_may_both_stand_already(study, sites):
    field = study[0]
    network = network_from_sites(field, sites, simulated=False)
    assert sorted(field.cells.names[network.places.cell]) == ["A", "B", "C"]
    assert network.places.name.tolist() == field.cells.names[network.places.cell].tolist()


def test_readings_of_which_none_can_be_placed_are_refused(study):
    field, loggers, _ = study
    with pytest.raises(SensorsiteError, match="'Lost' names none of the design's sites"):
        reconstruct(design_network(field, 2, simulated=False), pd.read_csv(loggers / "Lost.csv").assign(station="Lost"))


def test_a_network_of_pairs_is_spaced_as_its_places_are(study):
    cells = study[0].cells
    single, pairs = cells.select([0, 2, 3, 4]), cells.select([0, 0, 2, 2, 3, 3, 4, 4])
    assert pairs.spacing_km == single.spacing_km > 0 and pairs.radius_km == single.radius_km
