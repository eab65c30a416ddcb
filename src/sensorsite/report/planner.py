"""All that the live planner of report.html computes with, and what the page says of its limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from sensorsite.core.cells import STATION_RADII
from sensorsite.core.notes import counted
from sensorsite.design.places import BUDGET_ROUNDING, Places
from sensorsite.design.starts import evenly
from sensorsite.evaluate.estimate import Estimator
from sensorsite.evaluate.leeway import Leeway
from sensorsite.models.empirical.quick import portable
from sensorsite.models.simulator_error import Evidence
from sensorsite.network.record import DesignRecord
from sensorsite.plots.backdrop import Backdrop
from sensorsite.plots.words import StudyLabels
from sensorsite.report.web import packed, quantised
from sensorsite.report.web_map import web_map

MOST_CELLS = 20_000
MOST_CANDIDATES = 5000
"""Of more cells than `MOST_CELLS`, a page holds a sample. So many candidates are sure to be in it."""


def _on_page(estimator: Estimator, places: Places) -> Estimator:
    """Over a sample of the cells if need be. The sensors' and the candidates' cells join it, without weight."""
    if len(estimator.cells) <= MOST_CELLS:
        return estimator
    needed = np.append(
        estimator.network.places.cell, places.cell[evenly(len(places), MOST_CANDIDATES) if places.listed else []]
    )
    sample = estimator.on_sample(MOST_CELLS - len(needed))
    cells = np.union1d(sample.cells, needed)
    weights = np.zeros(len(cells))
    weights[np.searchsorted(cells, sample.cells)] = sample.weights
    return replace(sample, cells=cells, weights=weights)


def _limits(whole: Estimator, on_page: Estimator, leeway: Leeway) -> str:
    text = f"The figure for your network is a quick estimate of the {whole.network.best_model} model's expected RMSE."
    if len(misses := np.abs(leeway.misses)):
        text += (
            f" On {counted(len(misses), 'trial network')}, mostly small moves, it differed from the full fit by "
            f"{np.median(misses):.1%} as a rule, and by {misses.max():.1%} at most. A small gain may be no gain."
        )
    text += " For the full fit and a test score, download the network and give it to a study under the key “existing”."
    if on_page is not whole:
        worst = max((abs(on_page.rmse(sensors) / whole.rmse(sensors) - 1) for sensors in leeway.trials), default=0)
        text += (
            f" To stay small, this page works on a sample: {len(on_page.cells):,} of the {len(whole.cells):,} cells. "
            f"Sensors snap to those. On the trial networks, the sample changed the estimate by up to {worst:.2%}."
        )
    return text


def _reality(record: DesignRecord) -> dict[str, float] | None:
    """Give the terms of `SimulatorError.implied_rmse`, with the `factor` that makes it the design's own promise."""
    if not record.expected_real_rmse or (error := record.simulator_error) is None:
        return None
    error = replace(error, lasting=0.0, varying=0.0) if error.evidence is Evidence.MEASURED else error
    terms = {"own": error.own_variance, "smooth": error.smooth_variance, "contrast": error.contrast}
    unseen = record.expected_unseen_rmse or 0.0
    implied = replace(error, factor=1.0).implied_rmse(unseen, record.n)
    return terms | {"unseen": unseen, "factor": record.expected_real_rmse.best / (implied or 1.0)}


def planner_data(
    estimator: Estimator, places: Places, leeway: Leeway, backdrop: Backdrop, labels: StudyLabels
) -> dict[str, Any]:
    """It fits JSON. Cells are numbered by their position on the page."""
    network, on_page = estimator.network, _on_page(estimator, places)
    model = portable(estimator.prior, on_page.cells)
    arrays = {name: packed(values, "float64") for name, values in model.items() if name != "factor" and np.ndim(values)}
    new = np.arange(places.n_existing, len(places))
    open_places = places.select(new[np.isin(places.cell[new], on_page.cells)])
    sensors = [
        {key: site[key] for key in ("name", "latitude", "longitude", "noise", "cost", "existing")}
        | {"cell": int(np.searchsorted(on_page.cells, site["site"]))}
        for site in network.sites
    ]
    return {
        "map": web_map(backdrop, on_page.cells),
        "model": model | arrays | {"factor": quantised(model["factor"]), "weight": packed(on_page.weights, "float64")},
        "sensors": sensors,
        "expectedRmse": estimator.anchor,
        "reality": _reality(network.record),
        "places": {
            name: packed(getattr(open_places, name), "float64") for name in ("latitude", "longitude", "noise", "cost")
        }
        | {"cell": packed(np.searchsorted(on_page.cells, open_places.cell), "int32")}
        | {"name": open_places.name.tolist() if open_places.name.any() else None, "listed": places.listed},
        "snaps": on_page is not estimator or backdrop.outlines is None,
        "unrecorded": np.flatnonzero(estimator.prior.record.coverage[on_page.cells] == 0).tolist(),
        "reachKm": STATION_RADII * network.cells.radius_km,
        "minDistanceKm": places.min_distance_km,
        "budget": places.budget * (1 + BUDGET_ROUNDING) if np.isfinite(places.budget) else None,
        "units": labels.amount("").strip(),
        "synthetic": labels.synthetic,
        "limits": _limits(estimator, on_page, leeway),
    }
