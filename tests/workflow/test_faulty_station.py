"""A synthetic measured network with a logger in the morning sun is thinned."""

from dataclasses import replace

import numpy as np
import pytest
from fields import grid_cells, weather_field
from realities import records
from runs import Run

from sensorsite.core.csv_files import read_csv


@pytest.mark.slow
def test_the_faulty_logger_is_named_and_given_up_first_unless_it_is_kept(tmp_path):
    field = weather_field(grid_cells(3, 4), hours=24 * 14)
    values = 0.3 * field.values + 0.7 * field.values.mean(axis=1, keepdims=True)
    values[:, 5] += 3.7 * np.isin(field.hours % 24, [7, 8, 9])
    table = records(replace(field, values=values), range(12))
    table.to_csv(tmp_path / "readings.csv", index=False)
    standing = table[table["station"].isin(["S0", "S3", "S5", "S8", "S11"])].drop_duplicates("station")
    standing[["station", "latitude", "longitude"]].set_axis(["name", "latitude", "longitude"], axis=1).to_csv(
        tmp_path / "standing.csv", index=False
    )
    study = {"name": "own", "paths": ["readings.csv"], "units": "degC", "existing": "standing.csv", "remove": 1}
    study |= {"train": ["2020-06-01", "2020-06-10"], "test": ["2020-06-11", "2020-06-14"]}
    top = {"strategies": ["mil_empirical"], "models": ["empirical"], "sensors": [5], "seeds": 1, "random_seeds": 2}

    def least_useful(**keys):
        (run := Run(tmp_path, {"studies": [study | keys], "max_steps": 50, **top})).start()
        assert "S5 reads up to 3.7 °C higher" in (run.results / "report.html").read_text(encoding="utf-8")
        losses = read_csv(run.results / "tables/sensor_loss.csv")
        return min(losses, key=lambda row: float(row["rmse"]))["name"], read_csv(run.results / "tables/removal.csv")[0]

    name, first = least_useful()
    assert name == first["names"] == "S5"
    assert least_useful(simulated=False, keep_flagged=True)[0] != "S5"
