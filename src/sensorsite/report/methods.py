"""A methods paragraph for a paper, with the study's own data, settings, versions and citations."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sensorsite.core.notes import counted
from sensorsite.data.store import Header
from sensorsite.data.times.timeline import Step, describe_step
from sensorsite.design.registry import KERNEL_STRATEGY, STRATEGIES
from sensorsite.evaluate.differences import LEAST_DAYS
from sensorsite.models.registry import KERNEL_MODEL, MODELS
from sensorsite.models.simulator_error import Evidence
from sensorsite.network.record import DesignRecord
from sensorsite.plots.words import StudyLabels, listed, number
from sensorsite.report.references import REFERENCES
from sensorsite.report.text_table import latex_text
from sensorsite.seasons.verdict import MOST_CHANGES, WORTH

CITE = "\0"
"""A reference's key stands between two of these, which no name or path can hold."""
EVIDENCE = {
    Evidence.MEASURED: "no simulator error, since the field was measured",
    Evidence.OBSERVATIONS: "a simulator error learned from real records",
    Evidence.STATED: "a stated simulator error",
    Evidence.DEFAULT: "the software's default simulator error",
}


def _cite(key: str) -> str:
    return f" {CITE}{key}{CITE}" if key in REFERENCES else ""


def _strategy(name: str) -> str:
    return STRATEGIES[name].method + _cite(STRATEGIES[name].reference)


@dataclass(frozen=True)
class Methods:
    """`config` has this study alone, `periods` has its periods in words, and `days` counts the days compared."""

    header: Header
    config: Mapping[str, Any]
    record: DesignRecord
    periods: Mapping[str, str]
    versions: Mapping[str, str]
    days: int = 0

    @property
    def _study(self) -> Mapping[str, Any]:
        return dict(self.config["studies"][0])

    def _data(self) -> Iterator[str]:
        header, labels = self.header, StudyLabels.of(self.header)
        kind = "synthetic" if header.synthetic else "simulated" if self._study.get("simulated", True) else "measured"
        name = labels.plain_variable + f" ({header.variable})" * (labels.plain_variable != header.variable)
        cells = f"{counted(len(header.cells), header.cells.noun)} about {number(header.cells.spacing_km, 2)} km apart"
        form = header.attrs.get("understood", {}).get("Format")
        yield (
            f"The data were {kind} {name}{f' in {header.units}' * bool(header.units)} at {cells}, with a step of "
            f"{describe_step(Step.of(header.times).seconds)}{f' (format: {form})' * bool(form)}."
        )
        yield f"Sites and models were fitted on {self.periods['train']}, and scored on {self.periods['test']}."

    def _limits(self) -> Iterator[str]:
        study, labels = self._study, StudyLabels.of(self.header)
        constraints = study.get("constraints", {})
        also = [one if isinstance(one, str) else one["variable"] for one in study.get("also", ())]
        limits = {
            "existing sensors that stayed": "existing" in study,
            "a list of candidate sites": "candidates" in constraints,
            "zones for new sensors": constraints.keys() & {"allow", "exclude"},
            f"a least spacing of {constraints.get('min_distance_km', 0):g} km": constraints.get("min_distance_km"),
            f"a budget of {constraints.get('budget', 0):,.10g}": "budget" in constraints,
            "a weight for each cell": "weights" in study,
            f"sensor noise of {labels.amount(format(study.get('sensor_noise', 0), 'g'))}": study.get("sensor_noise"),
            f"measuring {listed(also)} at the same sites": also,
        }
        if given := [words for words, holds in limits.items() if holds]:
            yield f"The design allowed for {listed(given)}."

    def _design(self) -> Iterator[str]:
        config, record = self.config, self.record
        seeds = {name: config[key] if (key := STRATEGIES[name].seeds) else 1 for name in config["strategies"]}
        ways = [f"{_strategy(name)} with {counted(count, 'seed')}" for name, count in seeds.items()]
        yield f"Networks of {listed(list(map(str, config['sensors'])))} sensors were placed by {listed(ways)}."
        yield from self._limits()
        yield from (f"The {name} model {MODELS[name].about}." for name in config["models"])
        if KERNEL_MODEL in config["models"] or KERNEL_STRATEGY in config["strategies"]:
            yield (
                f"The Gaussian process{_cite('waxman2025')} had the spatial kernel {config['spatial_kernel']}, the "
                f"short-term kernel {config['short_term_kernel']} and the likelihood {config['likelihood']}."
            )
        yield (
            f"The recommended network has {counted(record.n, 'sensor')}. It was chosen without the test period, by the "
            f"error expected of the {record.best_model} model."
        )

    def _judging(self) -> Iterator[str]:
        record, labels = self.record, StudyLabels.of(self.header)
        yield "Maps were scored by their root mean square error (RMSE) over all cells and test times."
        if self.days >= LEAST_DAYS:
            yield (
                "Paired differences of RMSE were given 90% intervals by a circular block bootstrap over days, with a "
                f"block length from the errors' autocorrelation{_cite('politis2004')} and the seeds' variance added."
            )
        if record.expected_real_rmse and record.simulator_error:
            low, best, high = (number(value, 2) for value in record.expected_real_rmse)
            yield (
                f"The RMSE expected at real stations, {labels.amount(best)} (80% range: {low} to "
                f"{labels.amount(high)}), assumes {EVIDENCE[record.simulator_error.evidence]}."
            )
        if "previous" in self._study:
            yield (
                f"An earlier network was compared with its refit, up to {MOST_CHANGES} moves or additions and the new "
                f"design. A change had to lower the cross-validated training RMSE by at least {WORTH:.0%}."
            )

    @property
    def _marked(self) -> str:
        versions = dict(self.versions)
        tools = f"We used sensorsite {versions.pop('sensorsite')}{_cite('sensorsite')}"
        others = [f"{name} {version}{_cite(name)}" for name, version in versions.items()]
        return " ".join([*self._data(), *self._design(), *self._judging(), f"{tools}, with {listed(others)}."])

    def _keys(self) -> list[str]:
        return list(dict.fromkeys(self._marked.split(CITE)[1::2]))

    @property
    def paragraph(self) -> str:
        return re.sub(f"{CITE}(.*?){CITE}", lambda key: f"({REFERENCES[key[1]].short})", self._marked)

    @property
    def references(self) -> list[str]:
        return sorted(REFERENCES[key].text for key in self._keys())

    def files(self) -> dict[str, str]:
        """Give the paragraph as text with its references, and as LaTeX with a BibTeX file."""
        parts = self._marked.split(CITE)
        latex = "".join(rf"\cite{{{part}}}" if k % 2 else latex_text(part) for k, part in enumerate(parts))
        return {
            "methods.txt": "\n\n".join([self.paragraph, *self.references]) + "\n",
            "methods.tex": latex + "\n",
            "methods.bib": "\n".join(REFERENCES[key].bibtex(key) for key in self._keys()),
        }
