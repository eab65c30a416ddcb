import numpy as np

from sensorsite.data.times.coverage import gap_notes

HOURS = np.arange("2013-06-01T00", "2013-06-11T00", dtype="datetime64[h]").astype("datetime64[s]")


def test_only_a_gap_inside_a_period_is_told():
    times = np.delete(HOURS, np.s_[96:144])  # June 5 and 6
    assert gap_notes(times, "train", ["2013-06-01", "2013-06-04"]) == []
    assert gap_notes(times, "train", [["2013-06-01", "2013-06-04"], ["2013-06-07", "2013-06-08"]]) == []
    (note,) = gap_notes(times, "test", ["2013-06-03", "2013-06-10"])
    assert note.startswith("test:") and "1 gap" in note
