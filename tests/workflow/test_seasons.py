"""A second synthetic season through the whole workflow: on another grid, with records, and with two variables."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from fields import grid_cells, season_field
from realities import reality, records
from runs import Run, jobs_in

from sensorsite import learn, load_network
from sensorsite.core.csv_files import read_csv

pytestmark = pytest.mark.slow

OLD, NEW = season_field(2019, 0), season_field(2020, 1, grid_cells(11, 11, step=0.014))
FIRST = {"name": "old", "paths": ["2019.nc"], "variable": "T2", "also": ["RH"]}
FIRST |= {"train": ["2019-06-01", "2019-06-12"], "test": ["2019-06-13", "2019-06-20"]}
SECOND = FIRST | {"name": "new <b>", "paths": ["2020.nc"], "previous": "results/old/recommended"}
SECOND |= {"train": ["2020-06-01", "2020-06-12"], "test": [["2020-06-13", "2020-06-15"], ["2020-06-17", "2020-06-20"]]}
TOP = {"strategies": ["mil_empirical", "uniform"], "models": ["empirical", "hybrid"], "sensors": [5]}
TOP |= {"seeds": 1, "random_seeds": 2}


def write(field, path):
    grid = field.to_xarray().drop_vars("site")
    xr.Dataset({"T2": grid, "RH": (90 - 2 * grid).drop_attrs(deep=False).assign_attrs(units="%")}).to_netcdf(path)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Both seasons in one config, from nothing."""
    folder = tmp_path_factory.mktemp("seasons")
    write(OLD, folder / "2019.nc")
    write(NEW, folder / "2020.nc")
    run = Run(folder, {"studies": [SECOND, FIRST], **TOP})
    assert "Does the earlier network still hold? " in run.start().stdout
    return run


def test_the_report_opens_with_the_verdict_to_move_and_both_designs_are_written(run):
    chosen = next(row for row in read_csv(run.results / "tables/previous.csv") if row["chosen"] == "True")
    page = (run.results / "report.html").read_text(encoding="utf-8")
    assert int(chosen["kept"]) < int(chosen["n"]) == 5
    assert re.findall(r'<section id="(\w+)"', page)[0] == "previous" and "new <b>" not in page
    old = load_network(run.folder / "results/old/recommended")
    refitted, advised = (load_network(run.results / "previous" / name) for name in ("refitted", "advised"))
    assert refitted.places.latitude.tolist() == old.places.latitude.tolist() and len(refitted.cells) == 121
    assert list(refitted.also) == list(advised.also) == ["RH"]
    scores = advised.evaluate(NEW.during(SECOND["test"]))
    assert scores["empirical"].rmse == pytest.approx(float(chosen["test_rmse"]), rel=1e-4)
    assert run.planned() == {}


def test_each_season_has_its_scores_and_the_first_study_has_no_such_files(run):
    rows = [row for row in read_csv(run.results / "tables/seasons.csv") if row["strategy"] == "mil_empirical"]
    found = {(row["season"][:10], row["part"]): float(row["rmse"]) for row in rows if row["model"] == "empirical"}
    assert len(found) == 9
    pooled = next(row for row in read_csv(run.results / "metrics.csv") if row["strategy"] == "mil_empirical")
    squared = np.average([found["2020-06-13", "all"] ** 2, found["2020-06-17", "all"] ** 2], weights=[3, 4])
    assert squared**0.5 == pytest.approx(float(pooled["rmse"]))
    assert len(read_csv(run.results / "tables/site_values.csv")) == 15
    assert not [path for path in (run.folder / "results/old").rglob("*") if re.search("season|previous.csv", path.name)]


def test_the_test_period_has_no_say_in_the_verdict(run, tmp_path):
    other = run.copied(tmp_path)
    write(replace(NEW, values=np.vstack([NEW.values[:96], NEW.values[96:, ::-1]])), tmp_path / "2020.nc")
    other.start(other.target("tables/previous.csv"))
    before, after = (read_csv(one.results / "tables/previous.csv") for one in (run, other))
    for column, same in {"chosen": True, "training_rmse": True, "test_rmse": False}.items():
        assert ([row[column] for row in before] == [row[column] for row in after]) == same
    assert len({(one.results / "previous/advised/sites.csv").read_bytes() for one in (run, other)}) == 1


def test_a_folder_of_one_s_own_keeps_its_records_and_dropping_the_key_clears_up(run, tmp_path):
    own = run.copied(tmp_path).changed({"previous": "city"})
    shutil.copytree(tmp_path / "results/old/recommended", tmp_path / "city")
    own.start()
    learned = learn(tmp_path / "city", records(reality(0.5, 0.1, 0.1, field=OLD), [0, 9, 30, 60]), variable="value")
    learned.save(tmp_path / "city")
    text = own.start("--dry-run").stdout
    assert "redoing the verdict on the earlier network" in text and jobs_in(text).keys() == {
        "all",
        "origin",
        "previous",
        "summary",
        "report_page",
    }
    own.start()
    assert load_network(own.results / "previous/refitted").info["records"] == learned.info["records"]
    own.changed({"previous": None}).start()
    assert not [path for path in own.results.glob("*/previous*") if path.parent.name in ("tables", "figures")]
    assert (
        not (own.results / "previous").exists()
        and "earlier network" not in (own.results / "tables/brief.txt").read_text()
    )


@pytest.mark.parametrize(
    ("study", "top", "words"),
    [
        ({"previous": "nowhere"}, {}, "previous: nowhere does not exist"),
        ({"previous": "results/own/recommended", "name": "own"}, {}, "among this study's own results"),
        ({"previous": "2019.nc"}, {}, "not a design folder"),
        ({}, {"models": ["paper"]}, "rests on the field's own covariance"),
    ],
)
def test_a_previous_that_cannot_serve_is_refused_before_any_job(run, study, top, words):
    done = run.changed(study, **top).start("--dry-run", check=False)
    assert done.returncode and words in done.stdout and "Traceback" not in done.stdout


def test_a_network_of_berlin_s_stations_from_2019_is_judged_on_2020(shared, tmp_path):
    data = shared / "data" / "berlin"
    town = {"paths": [str(data / "readings.csv.gz")], "stations": str(data / "stations.csv"), "units": "degC"}
    town |= {"simulated": False}
    old = town | {"name": "2019", "train": ["2019-01-01", "2019-06-30"], "test": ["2019-07-01", "2019-07-31"]}
    new = town | {"name": "2020", "train": ["2020-01-01", "2020-06-30"], "test": ["2020-07-01", "2020-11-30"]}
    top = {"strategies": ["mil_empirical"], "models": ["empirical"], "sensors": [10], "seeds": 1}
    run = Run(tmp_path, {"studies": [new | {"previous": "results/2019/recommended"}, old], **top})
    assert "still hold? Keep it as it stands." in run.start(run.target("report.html")).stdout
    rows = {row["option"]: row for row in read_csv(run.results / "tables/previous.csv")}
    found = [float(rows[option]["test_rmse"]) for option in ("stands", "refitted", "new")]
    assert found == pytest.approx([0.44, 0.47, 0.48], abs=0.005) and rows["new"]["kept"] == "7"
    assert found[2] == pytest.approx(float(read_csv(run.results / "metrics.csv")[0]["rmse"]))
