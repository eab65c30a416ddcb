import atexit
import gc
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from fields import toy_field
from filelock import FileLock
from hypothesis import HealthCheck, settings
from realities import TEST, TRAIN, reality, records
from runs import TINY_STUDY, WATCHED, Run

from sensorsite.data.demo import write_demo
from sensorsite.design.registry import STRATEGIES
from sensorsite.plots.words import StudyLabels

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# JAX reads these when it is imported. All workers and jobs inherit them, and so share the code that they compile.
if "PYTEST_XDIST_WORKER" not in os.environ:
    os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="sensorsite-jax-")
    atexit.register(shutil.rmtree, os.environ["JAX_COMPILATION_CACHE_DIR"], ignore_errors=True)
os.environ.update(JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0", JAX_DISABLE_MOST_OPTIMIZATIONS="1")

gc.set_threshold(50_000)  # at the default, the collector takes much of the time of importing the libraries

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and its configs, which lies beside the repository and is not part of it."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real data (../shared/data) is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory, worker_id):
    """A folder that all pytest-xdist workers see."""
    base = tmp_path_factory.getbasetemp()
    return base if worker_id == "master" else base.parent


@pytest.fixture(scope="session")
def tiny_run(common_folder):
    """One finished run on the tiny synthetic demo, with awkward names. Tests only read it."""
    study = TINY_STUDY | {
        "name": "<img src=x onerror=alert(1)> & $Tom's$ 50%",
        "existing": "our stations.csv",
        "remove": 1,
        "target_rmse": 0.01,
        "sensor_noise": 0.05,
    }
    config = {"studies": [study], "strategies": list(STRATEGIES), "sensors": [4, 6], "seeds": 1, "random_seeds": 2}
    run = Run(common_folder / "tiny run", config)
    with FileLock(common_folder / "tiny.lock"):
        if not run.folder.exists():
            run.folder.mkdir()
            (run.folder / "our stations.csv").write_text(
                "name,latitude,longitude,noise\n<script>alert(2)</script>,35.001,-100.001,0.2\n"
                "=1+1 $a_b$,35.02,-99.98,\n"
            )
            (run.folder / "terminal.txt").write_text(run.start(cores=2, **WATCHED).stdout, encoding="utf-8")
    assert (run.folder / "terminal.txt").exists(), "the shared run failed in an earlier test"
    return run


@pytest.fixture(scope="session")
def run_of_own_network(common_folder):
    """One finished run of a fixed network on a synthetic table of stations, with records. Tests only read it."""
    study = {
        "name": "own",
        "paths": ["stations.csv"],
        "units": "degC",
        "train": TRAIN,
        "test": TEST,
        "target_rmse": 0.2,
    }
    study |= {"existing": "ours.csv", "observations": "real.csv"}
    top = {"strategies": ["mil_empirical"], "models": ["empirical", "hybrid"], "sensors": [3], "random_seeds": 3}
    run, field = Run(common_folder / "own network", {"studies": [study], "seeds": 1, **top}), toy_field(5, 5, 240)
    with FileLock(common_folder / "own.lock"):
        if not run.folder.exists():
            run.folder.mkdir()
            records(field, range(25)).to_csv(run.folder / "stations.csv", index=False)
            ours = records(field, [0, 1, 5]).drop_duplicates("station")
            ours[["station", "latitude", "longitude"]].to_csv(run.folder / "ours.csv", index=False)
            real = records(reality(0.5, 0.2, 0.1, field=field), [0, 1, 5, 12, 18, 24])
            real.to_csv(run.folder / "real.csv", index=False)
            (run.folder / "terminal.txt").write_text(run.start(**WATCHED).stdout, encoding="utf-8")
    assert (run.folder / "terminal.txt").exists(), "the shared run failed in an earlier test"
    return run


@pytest.fixture
def labels():
    return StudyLabels("study", "T2", "°C", synthetic=True)


@pytest.fixture(scope="session")
def run_of_several(common_folder):
    """One finished run with two further variables, on the files of the tiny synthetic demo. Tests only read it."""
    also = ["relative_humidity", {"variable": "wind_speed", "importance": 2, "sensor_noise": 0.1}]
    study = TINY_STUDY | {"demo": None, "paths": ["season"], "also": also, "constraints": {"exclude": "lake.geojson"}}
    top = {"strategies": ["mil_empirical", "uniform"], "models": ["empirical"], "sensors": [4]}
    run = Run(common_folder / "several", {"studies": [study], "seeds": 1, "random_seeds": 1, **top})
    with FileLock(common_folder / "several.lock"):
        if not run.folder.exists():
            write_demo(run.folder / "season", size="tiny")
            lake = [[-100.1, 34.9], [-100.02, 34.9], [-100.02, 34.97], [-100.1, 34.97], [-100.1, 34.9]]
            (run.folder / "lake.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [lake]}))
            run.start(**WATCHED)
    assert (run.results / "report.html").exists(), "the shared run failed in an earlier test"
    return run
