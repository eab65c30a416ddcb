"""The first screen of the report and of the terminal, in plain words and with two significant digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from sensorsite.core.csv_files import Row
from sensorsite.core.notes import counted
from sensorsite.models.simulator_error import Evidence
from sensorsite.network.record import DesignRecord
from sensorsite.plots.words import StudyLabels, number
from sensorsite.report.answers import WORSE_THAN_EXPECTED

SMALL_GAIN = 0.1
"""A network that gains less than this on random ones is hardly better than they are."""
SURVEY = (
    "A survey would help: put portable loggers at the places that matter for two weeks, and give their readings to "
    "`sensorsite learn`."
)


class Answer(NamedTuple):
    """A figure, what it means, and perhaps a second sentence `below`."""

    figure: str
    meaning: str
    below: str = ""

    def __str__(self) -> str:
        return f"{self.figure} {self.meaning}. {self.below}".rstrip()


def _change(gain: float) -> str:
    return f"{abs(gain):.0%} {'more' if gain < 0 else 'less'} error" if abs(gain) >= 0.005 else "About the same error"


@dataclass(frozen=True)
class Headline:
    """`rows` are those of tables/against_random.csv, and `sites` those of the recommended design.

    `presumed_simulated` is whether the field is a table of stations that the study did not call simulated or measured.
    """

    record: DesignRecord
    sites: Sequence[Row]
    rows: Sequence[Row]
    labels: StudyLabels
    presumed_simulated: bool = False

    @property
    def is_given(self) -> bool:
        """Whether all the sensors stand already, so that no strategy had a say."""
        return all(site["existing"] for site in self.sites)

    @property
    def _measured(self) -> bool:
        return bool(self.record.simulator_error and self.record.simulator_error.evidence is Evidence.MEASURED)

    @property
    def source(self) -> str:
        """What the study's field is called."""
        return "the measured data" if self._measured else "the simulation"

    def _amount(self, value: float) -> str:
        return self.labels.amount(number(value, 2))

    def _gain(self, column: str) -> float | None:
        ours, *theirs = (row[column] for row in self.rows)
        return 1 - ours / (median(theirs) or 1.0) if theirs and None not in (ours, *theirs) else None

    @property
    def accuracy(self) -> Answer:
        ours, promise = self.rows[0], self.record.expected_real_rmse
        if promise is None:
            least = self._amount(self.record.expected_unseen_rmse or self.record.expected_rmse[ours["model"]])
            return Answer(f"At least {least}", f"typical error, as on {self.source}; that in reality is not known")
        return Answer(
            self._amount(promise.best),
            "typical error of the map at places without a sensor; probably (4 times in 5) between "
            f"{number(promise.low, 2)} and {self._amount(promise.high)}",
            self._tested(promise.best),
        )

    def _tested(self, promised: float) -> str:
        """Set the test period's error beside the promise, in the cells that this is for."""
        if (found := self.rows[0]["test_unseen_rmse"]) is None:
            return ""
        text = f"The test period of {self.source} gave {self._amount(found)} at such places"
        if found > WORSE_THAN_EXPECTED * (trained := self.record.expected_unseen_rmse or found):
            return f"{text}, where training gave {self._amount(trained)}. Other weather may bring more error."
        return f"{text}{', but reality is less orderly' * (found < promised and not self._measured)}."

    @property
    def against_random(self) -> Answer:
        real, tested, count = self._gain("real_rmse"), self._gain("test_rmse"), len(self.rows) - 1
        if tested is None:
            remedy = "no other places are known" if self.is_given else "add uniform to the config's strategies"
            return Answer("Not compared", f"with random sites: {remedy}")
        added = not self.is_given and any(site["existing"] for site in self.sites)
        rivals = f"than with {'the new' if added else 'as many'} sensors at random places"
        rivals += f" (the middle of {count} tries)" if count > 1 else " (one try)"
        if real is None:
            return Answer(_change(tested), f"on {self.source}, {rivals}", "The gain in reality is not known.")
        below = f"On the test period of {self.source} itself: {_change(tested).lower()}."
        return Answer(_change(real), f"expected at real stations {rivals}", below)

    @property
    def advice(self) -> str:
        """What would help, where the choice of sites has helped little."""
        gain, error = self._gain("real_rmse"), self.record.simulator_error
        if gain is None or gain >= SMALL_GAIN or error is None or self._measured or error.recorded_share > 0.5:
            return ""
        return (
            f"{'These sites gain little on random ones' if gain > 0 else 'Random sites do at least as well'}. {SURVEY}"
        )

    @property
    def notices(self) -> list[str]:
        """What must be read beside the figures."""
        record, notices = self.record, []
        promise, target = record.expected_real_rmse, record.target_rmse
        expected = promise.best if promise else record.expected_rmse[record.best_model]
        if target is not None and expected > target:
            floor = record.simulator_error.floor if promise and record.simulator_error else None
            notices.append(f"This network misses your target of {self.labels.amount(f'{target:g}')}")
            notices[0] += " in reality." if promise else f", even on {self.source}."
            if floor and floor > target:
                notices[0] += f" No number of sensors gets below about {self._amount(floor)} without a survey."
        if self.presumed_simulated:
            notices.append(
                "The data are a table of stations, and were taken for a simulation. If they were measured, the error "
                "stated here is too large: add `simulated: false` to the study. If not, add `simulated: true`."
            )
        return notices

    def line(self, sites_file: str) -> str:
        """Sum the answer up in the line that ends a run."""
        real, opening = self.record.expected_real_rmse, "Your network" if self.is_given else "Recommended"
        error = f"{self._amount(real.best)} in reality" if real else self.accuracy.figure.replace("At", "at", 1)
        return f"{opening}: {counted(self.record.n, 'sensor')}, with a typical error of {error}: {sites_file}"

    @property
    def paragraphs(self) -> list[str]:
        """The answers and notices as plain text."""
        answers = [f"How good in reality? {self.accuracy}", f"How much better than random? {self.against_random}"]
        return [text for text in (*answers, self.advice, *self.notices) if text]
