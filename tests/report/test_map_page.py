"""The page of `sensorsite reconstruct` shows what its NetCDF file holds."""

import json
import re

import numpy as np
import pytest
import shapely
import xarray as xr
from browser import opened

from sensorsite.cli import main
from sensorsite.report import map_page

PLOTTED = "Bokeh.documents.flatMap(d => [...d.all_models]).filter(m => m.data?.%s).map(m => %s)"


@pytest.fixture
def mapped(design, readings, tmp_path):
    """With a fault planted at the station `=Roof`."""

    def run(*options):
        faulty = readings.rename(columns={17: "=Roof", 5: "Zürich Park"})
        faulty["=Roof"] += 4
        faulty.to_csv(tmp_path / "readings.csv")
        assert (
            main(["reconstruct", str(design), str(tmp_path / "readings.csv"), "-o", str(tmp_path / "map.nc"), *options])
            == 0
        )
        return xr.load_dataset(tmp_path / "map.nc"), faulty

    return run


def drawn(page):
    """The distinct values of the two maps."""
    return page.evaluate(PLOTTED % ("image", "[...new Set(m.data.image[0])].filter(Number.isFinite)"))


@pytest.mark.parametrize("screen", [{}, {"width": 375, "height": 700, "phone": True}], ids=["desktop", "phone"])
def test_the_page_has_the_maps_in_time_each_station_and_the_flags(mapped, tmp_path, screen):
    result, faulty = mapped(*["--grid"] * bool(screen))
    with opened(tmp_path / "map.html", **screen) as page:
        page.wait_for_maps()
        (flag,) = page.each("#flags p")
        assert flag.startswith("Station =Roof is flagged: it reads") and flag.endswith("The map still uses it.")
        page.scroll_to("#time")
        left, top, width, height = page.box("#time")
        page.drag((left + 8, top + height / 2), (left + 0.6 * width, top + height / 2))
        now = result.sel(time=page.each("#when")[0].removesuffix(" UTC"))
        assert 50 < int(page.each("#time", "e.value")[0]) < 65
        for name, shown in zip(("mean", "std"), drawn(page), strict=True):
            values = now[name].values[np.isfinite(now[name].values)]
            assert (
                np.abs(values[:, None] - shown).min(axis=1).max()
                < 1e-4
                > np.abs(values[:, None] - shown).min(axis=0).max()
            )

        assert page.each("#station :checked") == ["=Roof (flagged)"]
        page.scroll_to("#mean-map")
        page.tap(*page.centre("#mean-map .marker", result["station"].values.tolist().index("Zürich Park")))
        page.wait_until("document.querySelector('#station :checked').textContent === 'Zürich Park'")
        ((reading, prediction),) = page.evaluate(PLOTTED % ("reading", "[[...m.data.reading], [...m.data.prediction]]"))
        np.testing.assert_allclose(reading, faulty["Zürich Park"], rtol=1e-6)
        np.testing.assert_allclose(
            np.subtract(reading, prediction), result["loo_error"].sel(station="Zürich Park"), atol=1e-4
        )
        assert page.each("#verdict")[0].startswith("Not flagged") and len(page.each("#stations tbody tr")) == 7
        assert all("SYNTHETIC" in text for text in page.each("title, header, caption"))
        assert page.evaluate("document.documentElement.scrollWidth") <= screen.get("width", 1280)
        assert (page.requests, page.errors, page.each("#thinned")) == ([], [], [])


def test_a_large_map_is_thinned_and_says_so(mapped, tmp_path, monkeypatch):
    monkeypatch.setattr(map_page, "MOST_CELLS", 20)
    monkeypatch.setattr(map_page, "MOST_VALUES", 20 * 24)
    result, _ = mapped()
    with opened(tmp_path / "map.html", policy=True) as page:
        page.wait_for_maps()
        assert "one time in 5, and the maps show 20 of the 42 cells" in page.each("#thinned")[0]
        shown = drawn(page)[0]
        assert len(shown) == 20 and np.abs(result["mean"].values[0, :, None] - shown).min(axis=0).max() < 1e-4


def test_its_own_page_is_replaced_but_no_other(mapped, tmp_path, caplog):
    mapped()
    mapped("--exclude-flagged")
    assert "The map leaves it out" in (tmp_path / "map.html").read_text(encoding="utf-8")
    (tmp_path / "map.html").write_text("mine")
    mapped()
    assert (tmp_path / "map.html").read_text() == "mine" and "map.html: is not a page of sensorsite's" in caplog.text


def test_the_command_puts_a_layers_areas_on_the_page_and_not_the_samples(mapped, tmp_path):
    boxes = {"West": shapely.box(6.98, 44.98, 7.07, 45.12), "East": shapely.box(7.07, 44.98, 7.2, 45.12)}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": box.__geo_interface__}
        for name, box in boxes.items()
    ]
    (tmp_path / "wards.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    result, _ = mapped("--areas", str(tmp_path / "wards.geojson"), "--samples", "2", "--local-time", "UTC-03:30")
    html = (tmp_path / "map.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', html)[1])
    for name in boxes:
        area, digits = result.sel(area=name), data["areas"]["decimals"]
        mean, low, high = (f"{area[f'area_period_mean{end}']:.{digits}f}" for end in ("", "_low", "_high"))
        assert f'{name}</button></td><td class="r">{mean} <small>{low} to {high}</small>' in html
    assert data["interval"] == {"factor": result.attrs["interval_factor"]} and "samples" not in data
