"""A table's columns from arrays."""

import re
from collections.abc import Sequence

import numpy as np

from sensorsite.core.arrays import Ints, Times
from sensorsite.data.tables.numbers import number_as_text
from sensorsite.data.tables.table import Column


def number_column(name: str, values: np.ndarray, units: str = "", about: str = "") -> Column:
    """Make a column of numbers, with the units in its heading. Single precision gains no false digits."""
    distinct, codes = np.unique(values, return_inverse=True)
    numbers = distinct.astype(str).astype(float) if distinct.dtype == np.float32 else distinct.astype(float)
    units = " ".join(re.sub(r"[()\[\]]", " ", units).split())
    heading = f"{name} ({units})" if units else name
    return Column(heading, list(map(number_as_text, numbers.tolist())), codes, about=about)


def text_column(heading: str, texts: Sequence[str], rows: Ints) -> Column:
    """Make a column whose row i holds `texts[rows[i]]`."""
    used, places = np.unique(rows, return_inverse=True)
    distinct, codes = np.unique(np.array(texts, dtype=str)[used], return_inverse=True)
    return Column(heading, distinct.tolist(), codes[places])


def time_column(times: Times) -> Column:
    """Make a column of UTC times that says so."""
    distinct, codes = np.unique(times.astype("datetime64[s]"), return_inverse=True)
    return Column("time (UTC)", np.datetime_as_string(distinct).tolist(), codes)
