import numpy as np
import pytest

from sensorsite.data.demo import write_demo
from sensorsite.data.sources import open_field


def test_the_demo_has_the_papers_size_and_is_not_low_rank(tmp_path):
    write_demo(tmp_path / "demo")
    field = open_field(tmp_path / "demo/wrfout_d03_*", region={"urban": True})
    june, august = field.during(["2013-06-01", "2013-06-30"]), field.during(["2013-08-01", "2013-08-31"])
    assert (june.values.shape, august.values.shape, field.synthetic) == ((720, 314), (744, 314), True)
    spectrum = np.linalg.svd(june.values - june.values.mean(axis=0), compute_uv=False)
    assert 0.1 < np.sqrt((spectrum[15:] ** 2).sum() / june.values.size) < 0.5  # the least that 15 sensors can leave
    night = june.values[june.hours % 24 == 10].mean(axis=0)
    radius = np.hypot(*june.cells.xy.T)
    assert night[radius < 8].mean() > night[radius > 16].mean() + 0.5


def test_the_seed_decides_the_bytes(tmp_path):
    def content(seed):
        write_demo(tmp_path / "demo", seed=seed, size="tiny")
        return [path.read_bytes() for path in sorted((tmp_path / "demo").iterdir())]

    assert content(0) == content(0) != content(1)
    assert open_field(tmp_path / "demo", region={"urban": True}).values.shape == (144, 40)


def test_the_demo_has_humidity_and_wind_beside_its_released_temperatures(tmp_path):
    write_demo(tmp_path / "demo", size="tiny")
    air, humidity, wind = (open_field(tmp_path / "demo", variable=v) for v in ("T2", "relative_humidity", "wind_speed"))
    assert (air.values.mean(), air.values[-1, -1]) == pytest.approx((30.69882, 37.16705), abs=1e-4)
    assert humidity.synthetic and wind.synthetic
    assert 5 < humidity.values.min() < humidity.values.max() < 100
    assert 1 < wind.values.mean() < 6
