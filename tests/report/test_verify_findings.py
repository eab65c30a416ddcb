"""A verification's sentences say no more than its numbers do."""

import pytest
from verified import TRUTH, noisy, off_by, readings_of

from sensorsite import verify_simulations
from sensorsite.plots.verification import by_hour
from sensorsite.report.verify_findings import Findings


def findings(runs, **options):
    return Findings(verify_simulations(readings_of(), runs, **options))


@pytest.mark.parametrize(
    ("runs", "last", "words"),
    [
        ({"a": off_by(-0.5)}, 10, "Run “a” is typically 0.50 °C off the stations, and 0.50 °C too cold on average."),
        ({"a": TRUTH}, 10, "0.00 °C off the stations, and without bias"),
        ({"a": off_by(3), "b": off_by(1), "c": off_by(2)}, 10, "“b” is closest to the stations, by more than chance"),
        ({"a": off_by(1), "b": off_by(1.001)}, 10, "is 1.00 °C, within 0.01 °C of that of “b”"),
        ({"a": noisy(1, 0), "b": noisy(1, 0), "c": noisy(3, 1)}, 10, "Runs “a” and “b” cannot be told apart"),
        ({"a": off_by(2), "b": off_by(1)}, 3, "1.00 °C against 2.00 °C for “a”, but the period is too short"),
    ],
)
def test_the_headline(runs, last, words):
    assert words in findings(runs, period=["2020-06-01", f"2020-06-{last:02d}"]).headline


def test_the_details_name_the_worst_hours_and_their_clock():
    hour = TRUTH.hours[:, None] % 24
    found = findings({"a": off_by(2.0 * (hour == 8) - 0.5 * (hour == 15))})
    assert found.details[0] == "Run “a” is 2.00 °C too warm at 08:00 and 0.50 °C too cold at 15:00 solar time (UTC)."
    assert "100% is shared by all stations" in found.details[1]


def test_a_legend_keeps_every_run_whatever_its_name():
    found = findings(dict.fromkeys(["_hidden", "$x^$", "x" * 30 + "1", "x" * 30 + "2"], TRUTH))
    (legend,) = by_hour(found.result, found.labels, "bias", "Bias").legends
    assert [text.get_text()[:7] for text in legend.texts] == ["1. _hid", "2. $x^$", "3. xxxx", "4. xxxx"]
    assert not any(text.get_parse_math() for text in legend.texts)
