"""Synthetic faults planted in real readings, and what the checks find of them, beside titanlib (docs/checks.md).

A network's readings of the test period get five faults at once, at five stations. Its map is scored at the other
stations. With --training, the first half of each training period trains and the second is checked: the checks'
constants were chosen so. The last line names the targets that are missed.
"""

import argparse
import logging
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from paired import SETS, Pair
from processes import ROOT
from reporting import Target, table, verdict

from sensorsite import Field, Network, design_network, learn, open_field, reconstruct
from sensorsite.core.arrays import Bools, Floats, Ints

LARGE = 1.5
SIMULATED = {"saopaulo": 10, "ireland": 8}
SIZES = {"as in the protocol": (1.0, 1.0), "of other sizes": (0.6, 1.6)}


class Case(NamedTuple):
    """A `network` that was designed on `train`, and the `real` readings of all stations in a later period."""

    name: str
    network: Network
    train: Field
    real: Field

    @property
    def sound(self) -> Floats:
        return self.real.values[:, self.network.places.cell]

    def mapped(self, readings: Floats, **options: Any) -> tuple[float, Bools]:
        """Give the RMSE at the other stations, and the flags."""
        cells = self.network.places.cell
        frame = pd.DataFrame(readings, self.real.times.astype("datetime64[s]"), self.real.cells.names[cells])
        result = reconstruct(self.network, frame.tz_localize("UTC"), **options).sel(time=self.real.times)
        errors = np.delete(result["mean"].values - self.real.values, cells, axis=1)
        return float(np.sqrt(np.nanmean(errors**2))), result["flag"].values[:, : len(cells)] > 0


def planted_errors(case: Case, rng: np.random.Generator, scales: tuple[float, float]) -> Floats:
    """Plant a drift to 3 °C, 3 °C in the afternoons, 30 spikes, four weeks at −2.5 °C and five stuck days.

    Each begins at a random time. In a record of less than half a year, all but the stuck days are shorter or fewer.
    """
    sound, hours = case.sound, case.real.hours
    count, share = len(hours), min(1.0, len(hours) / 4392)
    errors, solar = np.zeros(sound.shape), (hours + case.real.cells.longitude.mean() / 15) % 24
    drifting, sunlit, spiky, low, stuck = rng.permutation(
        np.argsort(np.isnan(sound).mean(axis=0).round(1), kind="stable")[: max(5, 3 * sound.shape[1] // 4)]
    )[:5]
    size, start = rng.uniform(*scales, 4), np.maximum(rng.integers(-count // 4, 2 * count // 3, 2), 0)
    errors[start[0] :, drifting] = np.linspace(0, 3 * size[0], count - start[0])
    errors[start[1] :, sunlit] = (
        3 * size[1] * np.maximum(0, np.cos(np.clip(solar[start[1] :] - 14.5, -4, 4) * np.pi / 8))
    )
    spikes = rng.choice(count, max(5, round(30 * share)), replace=False)
    errors[spikes, spiky] = size[2] * rng.choice([-1, 1], len(spikes)) * rng.uniform(4, 8, len(spikes))
    first = rng.integers(count - (length := max(48, round(672 * share))))
    errors[first : first + length, low] = -2.5 * size[3]
    first = rng.choice(np.flatnonzero(np.isfinite(sound[: -(length := min(120, count // 6)), stuck])))
    errors[first : first + length, stuck] = sound[first, stuck] - sound[first : first + length, stuck]
    return np.where(np.isfinite(sound) & (np.abs(errors) > 1e-9), errors, 0)


def rates(flags: Bools, errors: Floats, sound: Floats) -> dict[str, float]:
    return {
        "caught": flags[np.abs(errors) > LARGE].mean(),
        "sound flagged": flags[(errors == 0) & np.isfinite(sound)].mean(),
    }


def tuned_titanlib(case: Case) -> tuple[str, Any]:
    """Choose the settings that give the best map from faulty readings of the training period's summer."""
    from titanlib_peer import candidates, flags_of

    trial = case._replace(real=case.train.during(["2019-04-01", "2019-09-30"]))
    sensors, checks = case.network.places.cell, candidates(case.train)
    draws = [trial.sound + planted_errors(trial, np.random.default_rng([1, k]), (1, 1)) for k in range(2)]

    def error(name: str) -> float:
        flags = (flags_of(checks[name], case.train, sensors, trial.real.hours, readings) for readings in draws)
        return sum(trial.mapped(np.where(*one))[0] for one in zip(flags, [np.nan] * 2, draws, strict=True))

    return (best := min(checks, key=error)), checks[best]


def trials(case: Case, draws: int, scales: tuple[float, float], peer: Any = None) -> pd.DataFrame:
    rows = []
    for draw in range(draws):
        errors = planted_errors(case, np.random.default_rng([0, draw]), scales)
        faulty = case.sound + errors
        ideal = case.mapped(np.where(errors == 0, faulty, np.nan))[0]
        rmse, flags = case.mapped(faulty, exclude_flagged=True)
        row = {"left in": case.mapped(faulty)[0] / ideal, "left out": rmse / ideal, **rates(flags, errors, case.sound)}
        if peer:
            from titanlib_peer import flags_of

            flags = flags_of(peer, case.train, case.network.places.cell, case.real.hours, faulty)
            theirs = {"left out": case.mapped(np.where(flags, np.nan, faulty))[0] / ideal} | rates(
                flags, errors, case.sound
            )
            row |= {f"titanlib: {key}": value for key, value in theirs.items()}
        rows.append(row)
    return pd.DataFrame(rows)


def halves(field: Field) -> list[Field]:
    return [
        replace(field, values=field.values[rows], times=field.times[rows])
        for rows in np.array_split(np.arange(len(field.times)), 2)
    ]


def berlin(shared: Path) -> Field:
    folder = shared / "data" / "berlin"
    return open_field(folder / "readings.csv.gz", stations=folder / "stations.csv", units="degC")


def cases(shared: Path, training: bool) -> Iterator[Case]:
    field = berlin(shared)
    train, test = field.during(["2019-01-01", "2019-12-31"]), field.during(["2020-04-01", "2020-09-30"])
    train, test = halves(train) if training else (train, test)
    yield Case("berlin", design_network(train, 12, simulated=False, models=["empirical", "hybrid"]), train, test)
    for name, n in SIMULATED.items():
        pair = Pair.read(name, shared)
        past, later = pair.during(SETS[name].train), pair.during(SETS[name].test)
        if training:
            past, later = (Pair(*half) for half in zip(halves(past.simulated), halves(past.real), strict=True))
        network = design_network(past.simulated, n, simulated=True, models=["empirical", "hybrid"])
        yield Case(f"{name}, simulation only", network, past.simulated, later.real)
        sensors: Ints = network.places.cell
        yield Case(f"{name}, after learn", learn(network, past.records(sensors)), past.simulated, later.real)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--draws", type=int, default=8)
    parser.add_argument("--training", action="store_true", help="use no test period, and leave out titanlib")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    rows, targets = [], []
    for case in cases(options.shared, options.training):
        settings, peer = tuned_titanlib(case) if case.name == "berlin" and not options.training else ("", None)
        rmse, flags = case.mapped(case.sound, exclude_flagged=True)
        untouched = {
            "untouched: left out": rmse / case.mapped(case.sound)[0],
            "untouched: flagged": flags[np.isfinite(case.sound)].mean(),
        }
        for sizes, scales in SIZES.items() if case.name == "berlin" else [next(iter(SIZES.items()))]:
            found = trials(case, options.draws, scales, peer)
            means = found.mean().to_dict()
            ours = {key: value for key, value in means.items() if "titanlib" not in key}
            rows.append(
                {
                    "stations": case.name,
                    "faults": sizes,
                    **ours,
                    "left out, worst": found["left out"].max(),
                    **untouched,
                }
            )
            if peer:
                print(f"titanlib's {settings}, faults {sizes}:")
                table([{key: value for key, value in means.items() if "titanlib" in key}])
                targets += [
                    Target(
                        f"the RMSE over the ideal, {sizes}",
                        means["left out"],
                        high=min(1.03, means["titanlib: left out"]),
                    ),
                    Target(f"the share caught, {sizes}", means["caught"], low=0.8),
                    Target(f"the share of sound readings flagged, {sizes}", means["sound flagged"], high=0.025),
                    Target("the RMSE on untouched readings", untouched["untouched: left out"], high=1.01),
                ]
    table(rows)
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
