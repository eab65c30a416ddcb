"""How often the 90% intervals of areas' figures hold what real stations measured (docs/areas.md).

An area is a station that the map has not read, with its nearest such stations, so that its true mean is known. A warm
night is one whose minimum lies above the sensors' median minimum. With --training, the first half of each
training period trains and the second is scored. The last line names the targets that are missed.
"""

import argparse
import json
import logging
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from checking import Case, berlin, halves
from paired import SETS, TEMPERATURE_SETS, Pair
from processes import ROOT
from reporting import Target, table, verdict

from sensorsite import design_network, open_field, reconstruct
from sensorsite.core.arrays import Ints
from sensorsite.models.error.correlation import distances

SIZES, MOST_AREAS = (3, 6, 12), 12
MODELS = ["empirical", "hybrid"]
WELL_COVERED = 0.8


def cases(shared: Path, training: bool) -> Iterator[Case]:
    bern, town = open_field(shared / "data" / "bern" / "heatwaves.csv.gz"), berlin(shared)
    measured = {
        "bern": (bern, ["2018-07-30", "2019-07-02"], ["2019-07-19", "2019-07-27"], (6, 15)),
        "berlin": (town, ["2019-01-01", "2019-12-31"], ["2020-04-01", "2020-09-30"], (6, 12)),
    }
    for name, (field, first, later, sizes) in measured.items():
        train, test = halves(field.during(first)) if training else (field.during(first), field.during(later))
        for n in sizes:
            yield Case(name, design_network(train, n, simulated=False, models=MODELS), train, test)
    for name in TEMPERATURE_SETS:
        pair = Pair.read(name, shared)
        past, real = pair.during(SETS[name].train), pair.during(SETS[name].test).real
        train, test = (halves(past.simulated)[0], halves(past.real)[1]) if training else (past.simulated, real)
        for n in SETS[name].sizes:
            yield Case(name, design_network(train, n, models=MODELS), train, test)


def groups_of(case: Case) -> list[Ints]:
    covered = np.isfinite(case.real.values).mean(axis=0) >= WELL_COVERED
    unseen = np.setdiff1d(np.flatnonzero(covered), case.network.places.cell)
    nearest = unseen[np.argsort(distances(*[case.real.cells.xy[unseen]] * 2), axis=1)]
    centres = np.random.default_rng(0).permutation(len(unseen))[:MOST_AREAS]
    return [np.array(one) for one in sorted({tuple(sorted(nearest[k, :size])) for k in centres for size in SIZES})]


def write_layer(path: Path, case: Case, groups: list[Ints]) -> None:
    """Draw each area as a small square around each of its stations."""
    corners, cells = 1e-5 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]), case.real.cells
    squares = (np.column_stack([cells.longitude, cells.latitude])[:, None, None] + corners).tolist()
    shapes = [{"type": "MultiPolygon", "coordinates": [squares[cell] for cell in group]} for group in groups]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def held(case: Case, layer: Path) -> dict[str, float]:
    """Give the share of the true values that each kind of interval holds."""
    write_layer(layer, case, groups := groups_of(case))
    real, cells = case.real, case.network.places.cell
    readings = pd.DataFrame(case.sound, real.times, real.cells.names[cells]).tz_localize("UTC")
    limit = float(pd.DataFrame(case.sound, real.times).resample("D").min().median().median())
    result = reconstruct(case.network, readings, areas=layer, above=limit, local_time="UTC")
    truth = pd.DataFrame(real.values, real.times).reindex(result["time"].values)
    # For sums over time, a station's gaps are filled by the map plus its own mean error.
    errors = truth - result["mean"].values
    filled = truth.fillna(errors.mean() + pd.DataFrame(result["mean"].values, truth.index))
    truth, filled = (
        pd.concat([one[group].mean(axis=1, skipna=False) for group in groups], axis=1) for one in (truth, filled)
    )
    least = filled.resample("D").min().reindex(result["day"].values)

    def share(name: str, true: Any) -> float:
        true = np.asarray(true, dtype=float)
        inside = (true >= result[f"area_{name}_low"].values) & (true <= result[f"area_{name}_high"].values)
        return float(inside[np.isfinite(true)].mean())

    return {
        "mean": share("mean", truth),
        "daily minimum": share("minimum", least),
        "mean of the period": share("period_mean", filled.mean()),
        "warm nights": share("nights_above", (least > limit).sum()),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--training", action="store_true", help="use no test period")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        layer = Path(folder, "areas.geojson")
        rows = [{"set": case.name} | held(case, layer) for case in cases(options.shared, options.training)]
    found = pd.DataFrame(rows).groupby("set", sort=False).mean()
    found.loc["all"] = found.mean()
    table(found.reset_index().to_dict("records"))
    targets = [
        Target(f"{name}: {kind}", found[kind][name], 0.8, 0.95)
        for kind in ("mean", "warm nights")
        for name in found.index
    ]
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
