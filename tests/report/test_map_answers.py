"""The map's page answers by pointer and by keyboard with the digits of its NetCDF file. All data are synthetic."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from browser import opened
from fields import grid_cells

from sensorsite.core.cells import Cells
from sensorsite.report import map_page

PHONE = {"width": 375, "height": 700, "phone": True}
KEYS = {"Tab": 9, "PageDown": 34, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39}
RENDERERS = "Bokeh.documents.flatMap(d => d.roots()).flatMap(plot => plot.renderers)"
SOURCES = f"[...new Set({RENDERERS}.map(r => r.data_source))].filter(m => m.data.%s).map(m => %s)"
ATTRS = {"interval_factor": 1.9, "least_value": 8.5}


def written(maps, folder):
    page = map_page.MapPage(maps)
    page.maps.write(folder / "map.nc")
    page.write(folder / "map.html")
    return folder / "map.html", xr.load_dataset(folder / "map.nc")


def text(page, selector):
    return page.each(selector)[0].replace("\xa0", " ")


def press(page, *keys):
    for key in keys:
        page.press(key, KEYS[key])


def focus(page, selector):
    page.evaluate(f"document.querySelector('{selector}').focus()")


def enter(page, selector):
    focus(page, selector)
    page.call("Input.dispatchKeyEvent", type="keyDown", key="Enter", windowsVirtualKeyCode=13, text="\r")
    page.painted()


def utc(time):
    return f"{np.datetime_as_string(np.asarray(time), 'm').replace('T', ' ')} UTC"


def said(value, low, high):
    return f"{value:.1f} °C (90% interval {low:.1f} to {high:.1f} °C)"


def interval(result):
    mean, half = result["mean"].values.astype(float), ATTRS["interval_factor"] * result["std"].values.astype(float)
    return np.stack([mean, *np.maximum([mean - half, mean + half], ATTRS["least_value"])])


def assert_place(page, result, site):
    """Compare all that the page says of its time and place with the file."""
    now = result.sel(time=text(page, "#when").removesuffix(" UTC"))
    value, low, high = interval(now)[:, site]
    assert text(page, "#place-name").startswith(f"Site {site},")
    assert text(page, "#place-value") == f"{said(value, low, high)} at {utc(now['time'])}"
    assert text(page, "#mean-tip") == f"{value:.1f} °C ({low:.1f} to {high:.1f})"
    assert text(page, "#std-tip") == f"{now['std'].values[site]:.1f} °C"
    assert text(page, "#range-value") == f"From {now['mean'].min():.1f} to {now['mean'].max():.1f} °C across the map"


def point_of(page, result, site):
    """Find a site on the screen from the stations' markers, since the map is nearly linear in degrees."""
    page.scroll_to("#mean-map")
    markers = np.array(page.each("#mean-map .marker", "(r => [r.x + 15, r.y + 15])(e.getBoundingClientRect())"))
    known = np.column_stack([result["station_longitude"], result["station_latitude"], np.ones(len(markers))])
    return ([result["longitude"][site], result["latitude"][site], 1] @ np.linalg.lstsq(known, markers)[0]).tolist()


def assert_extremes(page, result, activate):
    mean = result["mean"].values
    for k, (word, at) in enumerate({"Hottest": mean.argmax(), "Coldest": mean.argmin()}.items(), 1):
        step, site = np.unravel_index(at, mean.shape)
        when, button = utc(result["time"][step]), f"#extremes button:nth-child({k})"
        assert text(page, button) == f"{word} hour: {mean.flat[at]:.1f} °C ({when})"
        activate(button)
        assert text(page, "#when") == when
        assert_place(page, result, site)


@pytest.fixture(scope="module")
def files(made_up, tmp_path_factory):
    return written(made_up(**ATTRS), tmp_path_factory.mktemp("answers"))


@pytest.fixture(scope="module", params=[{}, PHONE], ids=["desktop", "phone"])
def shown(files, request):
    with opened(files[0], policy=True, **request.param) as page:
        page.wait_for_maps()
        yield page, files[1]
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param.get("width", 1280)
        assert page.requests == page.errors == page.each("img") == []


def test_a_place_answers_to_the_pointer_and_to_the_keyboard(shown):
    page, result = shown
    for site in (*result["station_site"].values[:1], 9):
        page.tap(*point_of(page, result, site))
        assert_place(page, result, site)
    if not page.evaluate("navigator.maxTouchPoints"):
        for point, site in ((point_of(page, result, 31), 31), ((2, 2), 9)):
            page.call("Input.dispatchMouseEvent", type="mouseMoved", x=point[0], y=point[1])
            page.painted()
            assert_place(page, result, site)
    focus(page, "#following-colours")
    press(page, "Tab")
    for key, site in [("ArrowUp", 16), ("ArrowLeft", 15), ("ArrowLeft", 14), ("ArrowLeft", 14), ("PageDown", 15)]:
        press(page, key)
        assert_place(page, result, site)
    curve = page.evaluate(SOURCES % ("value", "['value', 'low', 'high'].map(key => [...m.data[key]])"))[0]
    assert np.array_equal(np.round(curve, 1), interval(result)[..., 15].round(1))


def test_the_range_curve_and_the_buttons_move_the_slider(shown):
    page, result = shown
    page.scroll_to("#range-chart")
    left, top, width, height = page.box("#range-chart .frame")
    page.drag((left + 0.2 * width, top + height / 2), (left + 0.754 * width, top + height / 2))
    assert page.each("#time", "e.value") == ["90"] and text(page, "#local") == "(2020-06-04 20:00 local time)"
    focus(page, "#range-chart .frame")
    for key, step in [("ArrowRight", 91), ("PageDown", 67), ("End", 119), ("Home", 0)]:
        press(page, key)
        assert (page.each("#time", "e.value"), text(page, "#when")) == ([str(step)], utc(result["time"][step]))
    assert_extremes(page, result, page.click)
    assert_extremes(page, result, lambda button: enter(page, button))


def test_colours_are_fixed_until_they_are_asked_to_follow_the_time(shown):
    page, result = shown
    focus(page, "#time")
    press(page, "End")
    for mean in (result["mean"], result["mean"][-1]):
        assert text(page, "#mean-map + .scale") == f"{mean.min():.1f} °C{mean.max():.1f} °C"
        page.click("#following-colours")


def test_the_areas_have_a_table_outlines_and_curves(shown):
    page, result = shown

    def ends(name, area, **at):
        return [float(result[f"area_{name}{end}"].isel(area=area, **at)) for end in ("", "_low", "_high")]

    columns = {"nights_above": 0, "hours_above": 0, "period_mean": 1, "mean_minimum": 1, "mean_maximum": 1}
    rows = page.each("#area-table tbody tr", "[...e.cells].map(cell => cell.textContent)")
    order = sorted(range(3), key=lambda area: [-round(ends(name, area)[0], n) for name, n in columns.items()])
    assert [row[0] for row in rows] == result["area"].values[order].tolist() and order != sorted(order)
    for row, area in zip(rows, order, strict=True):
        figures = ["{:z.{n}f} {:z.{n}f} to {:z.{n}f}".format(*ends(name, area), n=n) for name, n in columns.items()]
        assert row[1:] == [*figures, str(result["area_cells"].values[area])]
    page.click("#area-table [data-area='0']")
    assert page.evaluate(SOURCES % ("xs", "m.data.xs.length")) == [5, 2, 5, 2]
    focus(page, "#area-chart .frame")
    press(page, "Home", "ArrowRight")
    assert text(page, "#area-value") == f"{said(*ends('mean', 0, time=1))} at 2020-06-01 01:00 UTC"
    page.tap(*point_of(page, result, 14))  # This is the second area's island in the first.
    assert text(page, "#place-name").endswith(f"E, in {result['area'].values[1]}")
    focus(page, "#area-curve")
    press(page, "End")
    focus(page, "#area-chart .frame")
    press(page, "ArrowRight")
    assert text(page, "#area-value") == f"{said(*ends('maximum', 1, day=1))} on 2020-06-02"


def test_episodes_are_listed_and_drawn_and_a_station_without_readings_is_silent(shown):
    page, result = shown
    assert text(page, "#flag-summary").startswith("30 readings (5.1%), at 2 of 6 stations, are flagged")
    silent = "Silent, with no readings at all: station Mast 5. Silent at the end of the period: station Mast 2."
    assert text(page, "#silent") == silent
    sentences = result["episode_text"].values.tolist()
    assert page.each("#episodes > table .sentence") == [sentences[0], *sentences[:-5:-1]]
    assert sorted(page.each("#episodes .sentence")) == sorted(sentences)
    page.click("#episodes [data-episode='11']")
    assert text(page, "#station :checked") == f"{result['station'].values[1]} (flagged)"
    assert text(page, "#station-value").endswith(f"at {utc(result['episode_start'][11])}; flagged: spike")
    assert page.each("#own-episodes li") == [f"{sentence} Show" for sentence in sentences[3:]]
    assert page.each("#mean-map .marker", "e.classList.contains('broken')") == [False, True] + [False] * 4
    (flagged,) = page.evaluate(SOURCES % ("flagged", "[...m.data.flagged].map(Number.isFinite)"))
    assert flagged == (result["flag"][:, 1] > 0).values.tolist()
    (spans,) = page.evaluate(SOURCES % ("colour", "m.data.left.map((left, i) => (left + m.data.right[i]) / 2)"))
    assert np.array_equal(np.array(spans, dtype="datetime64[ms]"), result["episode_start"][3:])
    focus(page, "#station")
    press(page, "End")
    assert text(page, "#station :checked") == "Mast 5 (silent)" and text(page, "#verdict").startswith("Silent")
    assert text(page, "#station-value").startswith("No reading") and page.each("#stations td")[-1] == "silent"


@pytest.mark.slow
def test_a_year_keeps_its_extremes_its_spikes_and_every_digit(made_up, tmp_path):
    path, result = written(made_up(grid_cells(33, 49, 0.01), 8760, 100, 300, 14, **ATTRS), tmp_path)
    assert path.stat().st_size < 12e6
    with opened(path, policy=True) as page:
        page.wait_for_maps()
        assert "the maps show one time in 11" in text(page, "#thinned") and page.box("#mean-map")[1] < 700
        assert_extremes(page, result, page.click)
        focus(page, "#mean-map")
        for _ in range(20):
            press(page, "PageDown")
            site = int(re.findall(r"\d+", text(page, "#place-name"))[0])
            columns = "['time', 'value', 'low', 'high'].map(key => [...m.data[key]])"
            times, *curve = page.evaluate(SOURCES % ("value", columns))[0]
            expected = interval(result.isel(site=site).sel(time=np.array(times, dtype="datetime64[ms]")))
            assert np.array_equal(np.round(curve, 1), expected.round(1))
        page.click("#episodes [data-episode='302']")
        assert page.evaluate(SOURCES % ("flagged", "m.data.flagged.filter(Number.isFinite).length")) == [300]
        assert page.errors == []


@pytest.mark.slow
def test_scattered_sites_answer_too_and_so_does_a_single_time(made_up, tmp_path):
    grid = grid_cells()
    maps = made_up(Cells(grid.latitude, grid.longitude, names=np.array([f"P{i}" for i in range(42)])), areas=0, **ATTRS)
    maps = replace(
        maps,
        frame=maps.frame.isel(time=[0], episode=slice(0)),
        compute=lambda cells, whole=maps.compute: {name: values[:1] for name, values in whole(cells).items()},
        readings=maps.readings[:1],
    )
    path, result = written(maps, tmp_path)
    with opened(path, policy=True, **PHONE) as page:
        page.wait_for_maps()
        page.tap(*point_of(page, result, 9))
        assert_place(page, result, 9)
        assert page.errors == page.each("#areas, #episodes") == []
