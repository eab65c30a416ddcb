import base64
import json
import re
import shutil
import statistics

import numpy as np
import pytest
import xarray as xr
from browser import opened
from runs import TINY_STUDY, Run

from sensorsite.core.csv_files import read_csv
from sensorsite.plots.words import SYNTHETIC, number
from sensorsite.report.text_table import latex_text, markdown_text


@pytest.fixture(scope="module")
def page(tiny_run):
    with opened(tiny_run.results / "report.html") as page:
        yield page


@pytest.fixture(scope="module")
def recommended(tiny_run):
    """Its design.json, and its rows of metrics.csv by model."""
    info = json.loads((tiny_run.results / "recommended" / "design.json").read_text())
    rows = read_csv(tiny_run.results / "metrics.csv")
    return info, {row["model"]: row for row in rows if all(row[k] == str(info[k]) for k in ("strategy", "n", "seed"))}


def check_whole_and_offline(page, results):
    figures = sorted((results / "figures").glob("*.png"))
    shown = [base64.b64decode(source.split(",")[1]) for source in page.each("figure img", "e.src")]
    assert figures and sorted(shown) == sorted(path.read_bytes() for path in figures)
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in figures)
    assert all(len(caption) > 100 for caption in page.each("figcaption"))
    assert page.broken_images == [] and page.requests == []
    assert all(page.each('a[href^="#"]', "document.querySelector(e.hash) !== null"))


def test_the_report_is_whole_and_offline(page, tiny_run):
    check_whole_and_offline(page, tiny_run.results)
    sections = [name for name in page.each("section", "e.id") if name != "warnings"]
    assert sections == ["recommended", "planner", "comparison", "planning", "detail", "inputs", "methods"]
    assert all(SYNTHETIC in text for text in page.each("title, header, caption, #planner h2"))
    assert "Search method: exhaustive" in page.each("#planning")[0]
    assert all(said in page.each("#inputs")[0] for said in ("T2 in K, read as °C", "XLAT and XLONG, in degrees"))


def test_the_browser_would_notice_a_broken_image(tmp_path):
    (tmp_path / "page.html").write_text('<img src="lost.png" alt="lost">')
    with opened(tmp_path / "page.html") as page:
        assert (page.broken_images, page.requests) == (["lost"], [(tmp_path / "lost.png").resolve().as_uri()])


def test_names_with_markup_show_as_text(page, tiny_run):
    name = tiny_run.config["studies"][0]["name"]
    assert page.each("h1") == [name] and page.each("[onerror]") == []
    assert len(page.each("script")) == 4  # the data, two of Bokeh's, and ours
    assert {"<script>alert(2)</script>", "=1+1 $a_b$"} <= set(page.each("#recommended td"))
    assert markdown_text(name) in (tiny_run.results / "tables" / "summary.md").read_text(encoding="utf-8")
    assert latex_text(name) in (tiny_run.results / "tables" / "summary.tex").read_text(encoding="utf-8")


def test_the_report_opens_with_the_recommended_network(page, tiny_run, recommended):
    info, tested = recommended
    model = min(info["expected_rmse"], key=info["expected_rmse"].get)
    errors = (info["expected_real_rmse"][1], info["expected_rmse"][model], float(tested[model]["rmse"]))
    real, on_input = f"{errors[0]:.2f} °C", [f"{number(value)} °C" for value in errors[1:]]
    assert all(said in page.each("#promise")[0] for said in ("default error for air temperature", "lower limit"))
    assert "misses your target of 0.01 °C in reality" in page.each(".notice")[0]
    assert "No network can reach the target RMSE of 0.01 °C in reality" in page.each("#planning")[0]
    rows = [row for row in read_csv(tiny_run.results / "metrics.csv") if (row["n"], row["model"]) == ("6", model)]
    random = statistics.median(float(row["rmse"]) for row in rows if row["strategy"] == "uniform")
    drawn = [json.loads(path.read_text()) for path in tiny_run.results.glob("designs/uniform/n6/*/design.json")]
    gain = 1 - errors[0] / statistics.median(design["expected_real_rmse"][1] for design in drawn)
    assert page.each(".tiles b") == ["6 sensors", real, f"{gain:.0%} less error"]
    unseen = [
        row
        for row in read_csv(tiny_run.results / "tables/per_cell.csv")
        if (row["model"], row["sensor"]) == (model, "False")
    ]
    found = statistics.fmean(float(row["rmse"]) ** 2 for row in unseen) ** 0.5
    beside, below = page.each(".tiles small")
    assert f"of the simulation gave {found:.2g} °C at such places" in beside
    assert below == f"On the test period of the simulation itself: {1 - errors[2] / random:.0%} less error."
    assert not re.search(r"RMSE|T2|MIL|input field|\d\.\d{3}", " ".join(page.each("header .soft, .notice, .answers")))
    assert page.each("#recommended > p b") == on_input
    assert info["reason"] in page.each("#recommended")[0]
    downloads = dict(page.each("a[download]", "[e.download, e.href.split(',')[1]]"))
    assert list(downloads)[:5] == ["sites.csv", "sites.geojson", "sites.kml", "zones.geojson", "next_sensor.geojson"]
    assert list(downloads)[5:] == ["methods.txt", "methods.tex", "methods.bib"]
    for name, content in downloads.items():
        folder = {"sites": "recommended", "methods": "tables"}.get(name.partition(".")[0], "maps")
        assert base64.b64decode(content) == (tiny_run.results / folder / name).read_bytes()


def test_the_first_screen_holds_the_three_answers_and_the_map_and_long_tables_fold(page):
    assert page.each(".tiles i") == ["Where?", "How good in reality?", "How much better than random?"]
    assert max(page.each(".tiles div, .answers img", "e.getBoundingClientRect().bottom")) < 800
    shown = page.each("table", "[e.rows.length - 1, e.checkVisibility()]")
    assert max(rows for rows, _ in shown) > 10 >= max(rows for rows, visible in shown if visible)


def test_the_table_of_sites_has_height_land_use_and_a_link_but_no_town_for_made_up_data(page, tiny_run, recommended):
    headings = page.each("#recommended table:has(a) th")
    rows = [
        dict(zip(headings, row, strict=True))
        for row in page.each("#recommended tr:has(a)", "[...e.cells].map(c => c.textContent)")
    ]
    assert "Nearest town" not in headings and {row["Land use"] for row in rows} == {"urban (MODIS 13)"}
    with xr.open_dataset(next(tiny_run.folder.glob("resources/demo/*/wrfout*"))) as file:
        latitude, longitude, height = (file[name][0].values.ravel() for name in ("XLAT", "XLONG", "HGT"))
    for site, row, link in zip(recommended[0]["sites"], rows, page.each("#recommended td a", "e.href"), strict=True):
        cell = np.argmin(np.hypot(latitude - site["latitude"], 0.82 * (longitude - site["longitude"])))
        assert row["Height (m)"] == f"{height[cell]:.0f}"
        assert link.startswith(
            f"https://www.openstreetmap.org/?mlat={site['latitude']:.5f}&mlon={site['longitude']:.5f}"
        )


@pytest.mark.parametrize(
    ("method", "setting"), [("setScriptExecutionDisabled", {"value": True}), ("setEmulatedMedia", {"media": "print"})]
)
def test_without_a_script_and_in_print_the_figures_remain(tiny_run, method, setting):
    with opened(tiny_run.results / "report.html") as page:
        page.wait_for_maps()
        assert page.each("#planner", "e.checkVisibility()") == [True]
        page.call(f"Emulation.{method}", **setting)
        page.load(tiny_run.results / "report.html")
        assert page.each("#planner", "e.checkVisibility()") == [False]
        assert set(page.each("figure img", "e.checkVisibility()")) == {True}
        assert set(page.each("table", "e.checkVisibility()")) == ({True} if "media" in setting else {True, False})


def test_the_summary_agrees_with_the_metrics_and_fits_a_terminal(tiny_run):
    metrics, summary = (read_csv(tiny_run.results / name) for name in ("metrics.csv", "tables/summary.csv"))
    assert len(summary) == 3 * len(tiny_run.config["sensors"]) * len(tiny_run.config["strategies"])
    for row in summary:
        rmse = [float(run["rmse"]) for run in metrics if all(run[k] == row[k] for k in ("model", "n", "strategy"))]
        assert row["rmse_median"] == (repr(statistics.median(rmse)) if rmse else "")
        assert bool(row["note"]) != bool(rmse)
    lines = (tiny_run.results / "tables" / "summary.md").read_text(encoding="utf-8").splitlines()
    assert max(map(len, lines)) <= 120
    assert lines[-1].startswith("Recommended: ") and lines[-1].endswith("recommended/sites.csv")


def test_the_cells_errors_add_up_to_the_recommended_networks(tiny_run, recommended):
    info, tested = recommended
    for model, overall in tested.items():
        rows = [row for row in read_csv(tiny_run.results / "tables" / "per_cell.csv") if row["model"] == model]
        assert np.mean([float(row["rmse"]) ** 2 for row in rows]) == pytest.approx(float(overall["rmse"]) ** 2)
        assert {int(row["site"]) for row in rows if row["sensor"] == "True"} == {site["site"] for site in info["sites"]}


def test_snakemakes_own_report_has_captions_and_categories(tiny_run, tmp_path):
    run = Run(shutil.copytree(tiny_run.folder, tmp_path / "run"), tiny_run.config)
    run.start("--report", "snakemake.html")
    text = (run.folder / "snakemake.html").read_text(encoding="utf-8")
    assert "1. Recommended network" in text and "Can the intervals be trusted?" in text


@pytest.mark.slow
def test_all_experiments_join_the_report(tmp_path):
    errors = {"days": 2, "space": [0.1, 1.0], "time": [36], "variances": [0.1, 1], "replications": 2}
    config = {
        "studies": [TINY_STUDY],
        "strategies": ["uniform", "mes"],
        "models": ["paper"],
        "sensors": [3],
        "seeds": 1,
        "random_seeds": 2,
        "max_steps": 5,
        "experiments": ["all"],
        "experiment_settings": {"sweeps": [[3, 4], [4]], "sensors": 3, "simulator_error": errors},
    }
    run = Run(tmp_path, config)
    run.start()
    assert run.planned("experiments", "joint", "figures") == {}
    with opened(run.results / "report.html") as page:
        check_whole_and_offline(page, run.results)
        assert len(page.each("#experiments figure")) == 8 and len(page.each("#experiments table")) == 5
        assert "Deep Matérn-3/2" in page.each("#experiments td")
        assert "in experiments/kernel_deep had not converged" in page.each("#warnings")[0]
