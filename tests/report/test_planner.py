"""The live planner in headless Chromium, driven by real events of the pointer, against Python's own figures."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from browser import opened
from fields import grid_cells, weather_field
from planned import Planned, write_zones
from runs import TINY_STUDY, Run

import sensorsite
from sensorsite.core.cells import Cells
from sensorsite.core.csv_files import read_csv
from sensorsite.evaluate import leeway
from sensorsite.report import planner

FIELD = weather_field(grid_cells(10, 12))
MARKERS, MARKUP = "#your-map .marker", "</script><img src=x onerror=alert(3)>"


@pytest.fixture(scope="module")
def browser(tiny_run):
    with opened(tiny_run.results / "report.html") as page:
        yield page


@pytest.fixture
def show(browser, tiny_run, tmp_path, monkeypatch):
    """Opens the finished run's report, or a copy of it whose planner has the data of another study."""
    monkeypatch.setattr(leeway, "MOST_FITS", 12)

    def load(planned=None, **options):
        path = tiny_run.results / "report.html"
        if planned is not None:
            data = json.dumps(planned.data, allow_nan=False).replace("<", "\\u003c")
            text = re.sub(r'(?<=id="data">).*?(?=</script>)', lambda _: data, path.read_text(encoding="utf-8"), count=1)
            (path := tmp_path / "report.html").write_text(text, encoding="utf-8")
        browser.load(path, **options)
        browser.wait_for_maps()
        browser.scroll_to("#your-map")
        return browser

    yield load
    assert browser.errors == []


@pytest.fixture
def table(tmp_path):
    """Downloads the page's present network."""
    return lambda page: page.download("#download", tmp_path / f"download {len(list(tmp_path.iterdir()))}")


def error(page):
    return float(page.each("#your-rmse", "e.value")[0])


def spot(page, across, down):
    page.scroll_to("#your-map")
    left, top, width, height = page.box("#your-map")
    return left + across * width, top + down * height


def marker(page, index):
    page.scroll_to("#your-map")
    return page.centre(MARKERS, index)


def add(page, across, down):
    page.click("#add")
    page.tap(*spot(page, across, down))


def type_position(page, latitude, longitude):
    for name, value in {"latitude": latitude, "longitude": longitude}.items():
        page.evaluate(f"(box => {{ box.focus(); box.select(); }})(document.getElementById('{name}'))")
        page.call("Input.insertText", text=str(value))
        page.press("Tab", 9)


def problems(page):
    return " ".join(page.each("#problems li"))


@pytest.mark.parametrize("screen", [{}, {"width": 375, "height": 700, "phone": True}], ids=["desktop", "phone"])
def test_after_a_drag_an_add_and_a_removal_the_error_is_python_s(show, table, tiny_run, screen):
    page, network = show(**screen), sensorsite.load_network(tiny_run.results / "recommended")
    recommended, seen = network.info["expected_rmse"][network.best_model], set()
    assert error(page) == pytest.approx(recommended) and page.each("#change") == ["the same"]
    assert f"about {network.expected_real_rmse.best:.3f} °C at real stations" in page.each("#your-more")[0]

    def remove():
        page.tap(*marker(page, 3))
        page.click("#remove")

    changes = [
        (6, lambda: page.drag(marker(page, 2), spot(page, 0.4, 0.35))),
        (7, lambda: add(page, 0.7, 0.3)),
        (6, remove),
    ]
    for count, change in changes:
        picture = page.screenshot()
        change()
        sites = table(page)
        assert len(read_csv(sites)) == len(page.each(MARKERS)) == count
        assert error(page) == pytest.approx(network.estimate_rmse(sites), rel=1e-4)  # where 1% is promised
        assert page.each("#your-rmse") == [f"{error(page):#.3g} °C"] and page.screenshot() != picture
        seen.add(round(error(page) / recommended, 3))
    assert len(seen - {1}) == 3 and float(page.each("#recommended-rmse", "e.value")[0]) == pytest.approx(recommended)
    page.click("#reset")
    assert error(page) == pytest.approx(recommended) and len(page.each(MARKERS)) == 6
    assert page.evaluate("document.documentElement.scrollWidth") <= screen.get("width", 1280)
    assert page.requests == []


def test_many_drags_over_other_sensors_leave_no_trace_in_the_error(show, table):
    planned = Planned(FIELD, 10, {})
    page, free = show(planned), np.setdiff1d(np.arange(len(FIELD.cells)), planned.network.sensors.cell)
    first = error(page)
    for index in (0, 7, 3, 9, 1, 4):
        page.drag(marker(page, index), marker(page, 5))
        assert "stand in the same cell" in problems(page)
        type_position(page, FIELD.cells.latitude[free[index]], FIELD.cells.longitude[free[index]])
    assert error(page) == pytest.approx(planned.estimate(table(page)), rel=1e-4) and error(page) > 1.01 * first
    page.click("#reset")
    assert error(page) == pytest.approx(first, rel=1e-9)


def test_the_downloaded_table_runs_as_a_study_and_its_names_stay_text(show, table, tmp_path):
    page = show(policy=True)
    assert page.each(f"{MARKERS} span")[:2] == ["<script>alert(2)</script>", "=1+1 $a_b$"]
    page.drag(marker(page, 2), spot(page, 0.4, 0.35))
    path = table(page)
    assert '"\'=1+1 $a_b$"' in path.read_text(encoding="utf-8") and "synthetic" in path.name
    uses = {"existing": {"existing": str(path)}, "candidates": {"constraints": {"candidates": str(path)}}}
    studies = [TINY_STUDY | {"name": name} | keys for name, keys in uses.items()]
    run = Run(
        tmp_path,
        {"studies": studies, "strategies": ["mil_empirical"], "models": ["empirical"], "sensors": [6], "seeds": 1},
    )
    assert "warning" not in run.start(*(f"results/{name}/recommended/sites.csv" for name in uses)).stdout.lower()

    def sites(path):
        return sorted(
            (row["name"], *(float(row[key]) for key in ("latitude", "longitude", "noise"))) for row in read_csv(path)
        )

    for name in uses:
        assert sites(tmp_path / "results" / name / "recommended" / "sites.csv") == sites(path)


def test_a_locked_sensor_stays_and_the_keys_move_and_remove_another(show):
    page = show()
    first = error(page)
    page.tap(*marker(page, 2))
    page.click("#lock")
    for index in (0, 2):  # an existing sensor is locked from the start
        start = marker(page, index)
        page.drag(start, spot(page, 0.5, 0.2))
        page.press("Delete", 46)
        assert (marker(page, index), error(page), page.each("#remove", "e.disabled")) == (start, first, [True])
    page.click("#lock")
    page.tap(*(start := marker(page, 2)))
    page.press("ArrowLeft", 37)
    assert page.centre(MARKERS, 2) == pytest.approx((start[0] - 8, start[1]), abs=0.2)
    page.press("Delete", 46)
    assert len(page.each(MARKERS)) == 5 and error(page) > first
    page.tap(*marker(page, 0))
    page.click("#lock")
    page.click("#remove")
    assert problems(page) == "Sensor <script>alert(2)</script> stands already, but has been removed (existing)."


def test_streets_are_fetched_only_when_asked_for_and_then_have_their_credit(show):
    page = show(policy=True)
    page.call("Fetch.enable", patterns=[{"urlPattern": "https://*"}])  # which holds each request back
    assert page.requests == [] and page.each(".attribution") == []
    page.click("#streets")
    page.wait_until("document.querySelectorAll('.attribution').length")
    while not page.requests:
        page.painted()
    tiles = {
        tuple(map(int, re.fullmatch(r"https://tile.openstreetmap.org/(\d+)/(\d+)/(\d+).png", url).groups()))
        for url in page.requests
    }
    across, down = (180 - 100) / 360, (1 - np.arcsinh(np.tan(np.radians(35))) / np.pi) / 2  # the city's centre
    assert any((x, y) == (int(across * 2**zoom), int(down * 2**zoom)) for zoom, x, y in tiles if zoom > 8)
    assert page.each(".attribution", "e.checkVisibility() && e.textContent") == ["© OpenStreetMap contributors"] * 2
    page.click("#streets")
    assert page.each(".attribution", "e.checkVisibility()") == [False] * 2
    page.call("Page.navigate", url="about:blank")
    page.call("Fetch.disable")


def test_each_broken_constraint_is_shown_and_named(show, table, tmp_path):
    constraints = {"min_distance_km": 4, "costs": 10, "budget": 40}
    constraints["exclude"] = write_zones(tmp_path / "out.geojson", {MARKUP: (7.12, 45.07, 7.19, 45.11)})
    constraints["allow"] = write_zones(tmp_path / "in.geojson", {"Town": (6.9, 44.9, 7.29, 45.3)})
    planned = Planned(FIELD, 4, {"constraints": constraints, "weights": np.arange(120.0), "sensor_noise": 0.2})
    page, other = show(planned), planned.network.sites[1]
    assert problems(page) == ""
    page.drag(marker(page, 0), spot(page, 0.5, 0.5))
    assert f"lies in the excluded zone “{MARKUP}” (exclude)" in problems(page) and page.each("#planner img") == []
    assert page.each(MARKERS, "e.classList.contains('broken')") == [True, False, False, False]
    assert error(page) == pytest.approx(planned.estimate(table(page)), rel=1e-4)
    for position, words, can_download in [
        ((45.0, 7.3), "lies outside the allowed zones (allow)", True),
        ((other["latitude"] - 0.02, other["longitude"]), "are 2.22 km apart, under 4 km (min_distance_km)", True),
        ((other["latitude"], other["longitude"] + 0.001), "stand in the same cell", False),
        ((44.95, 7.1), "lies outside the region", False),
    ]:
        type_position(page, *position)
        assert words in problems(page) and page.each("#download", "e.disabled") == [not can_download]
    page.click("#reset")
    page.click("#suggest")
    page.wait_until(f"document.querySelectorAll('{MARKERS}').length == 5")
    assert problems(page) == "The new sensors cost 50, over the budget of 40 (budget)."
    best, added = planned.zones.best_next, read_csv(table(page))[-1]
    places = planned.problem.places
    assert (float(added["latitude"]), float(added["longitude"])) == (places.latitude[best], places.longitude[best])


def test_a_sensor_snaps_to_a_candidate_site_and_is_flagged_elsewhere(show, table, tmp_path):
    roofs = {
        "name": ["Mill", 'Quay, "east"', "School"],
        "latitude": [45.01, 45.09, 45.17],
        "longitude": [7.02, 7.154, 7.29],
    }
    pd.DataFrame(roofs | {"noise": [0.1, 3.0, 0.1]}).to_csv(tmp_path / "roofs.csv", index=False)
    planned = Planned(FIELD, 2, {"constraints": {"candidates": tmp_path / "roofs.csv"}})
    page = show(planned)
    page.drag(marker(page, 0), spot(page, 0.3, 0.5))
    assert problems(page).endswith("is not at a candidate site (candidates).")
    page.drag(marker(page, 0), spot(page, 0.51, 0.51))
    sites = table(page)
    assert problems(page) == "" and error(page) == pytest.approx(planned.estimate(sites), rel=1e-4)
    assert list(read_csv(sites)[-1].values()) == ['Quay, "east"', "45.09", "7.154", "3", "0"]


def _turned(latitude, longitude):
    cells = FIELD.cells
    degrees = Cells(np.array([latitude]), np.array([longitude])).to_degrees(10 * cells.xy)
    return replace(FIELD, cells=Cells(*degrees, cells.row, cells.column))


def _stations():
    gaps = np.random.default_rng(0).random(FIELD.values.shape) < np.linspace(0, 0.4, 120)
    cells = Cells(FIELD.cells.latitude, FIELD.cells.longitude, names=np.array([f"{MARKUP}{i}" for i in range(120)]))
    return replace(FIELD, values=np.where(gaps, np.nan, FIELD.values), cells=cells)


@pytest.mark.parametrize(
    "field", [_turned(-17, 180), _turned(89.5, 40), _stations()], ids=["date line", "pole", "stations"]
)
def test_a_drop_lands_on_the_place_that_is_drawn_there(show, table, field):
    planned = Planned(field, 4, {})
    page = show(planned)
    target = marker(page, 1)
    page.tap(*target)
    page.click("#remove")
    page.drag(marker(page, 0), target)
    sites = table(page)
    moved = read_csv(sites)[-1]
    assert (
        field.cells.nearest(float(moved["latitude"]), float(moved["longitude"]))[0] == planned.network.sites[1]["site"]
    )
    assert error(page) == pytest.approx(planned.estimate(sites), rel=1e-4) and problems(page) == ""
    assert page.each("#streets", "e.checkVisibility()") == [field.cells.latitude.max() < 80]


def test_a_page_that_works_on_a_sample_says_so_with_the_error_that_this_causes(show, table, monkeypatch, tiny_run):
    monkeypatch.setattr(planner, "MOST_CELLS", 400)
    planned = Planned(weather_field(grid_cells(30, 30)), 4, {})
    limits = planned.data["limits"]
    stated = float(re.search(r"works on a sample: \d{3} of the 900 cells.* by up to ([\d.]+)%", limits)[1]) / 100
    page = show(planned)
    page.drag(marker(page, 0), spot(page, 0.4, 0.6))
    assert 1e-5 < abs(error(page) / planned.estimate(table(page)) - 1) < 1.5 * stated < 0.1
    page = show()
    assert "quick estimate" in page.each("#limits")[0] and "sample" not in page.each("#limits")[0]
