"""A Parquet file as a data frame."""

import re
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.kinds import REMEDY
from sensorsite.data.files.limits import check_table

MARK = b"PAR1"
BYTES_PER_VALUE = 8


def parquet_frame(source: str, data: bytes) -> pd.DataFrame:
    """Read the columns of plain values, and those that a partitioned table keeps in folders such as `station=A`."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        check_table(source, BYTES_PER_VALUE * file.metadata.num_rows * file.metadata.num_columns)
        plain = [f.name for f in file.schema_arrow if not (pa.types.is_nested(f.type) or f.name == "geometry")]
        frame: pd.DataFrame = file.read(plain, use_threads=False, use_pandas_metadata=True).to_pandas(use_threads=False)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise SensorsiteError(f"{source}: cannot be read; it is truncated or damaged ({error}). {REMEDY}") from error
    for folder in Path(source).parents:
        if not (part := re.fullmatch(r"(\w+)=(.+)", folder.name)):
            break
        if part[1] not in frame and part[1].lower() not in ("year", "month", "day", "date"):
            frame[part[1]] = unquote(part[2])
    return frame
