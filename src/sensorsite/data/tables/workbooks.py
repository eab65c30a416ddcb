"""The sheets of an Excel or OpenDocument workbook, each as the text of a table."""

import csv
import io
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.limits import check_table
from sensorsite.data.tables.numbers import number_as_text

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def holds_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def is_workbook(data: bytes) -> bool:
    """Of the bytes that `archives.table_files` gives, which are no other kind of zip."""
    return data.startswith((_OLD_EXCEL, b"PK\x03\x04"))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return number_as_text(cell)
    if isinstance(cell, timedelta):  # a time of day of 24:00
        return f"{int(cell.total_seconds()) // 3600}:{cell.seconds // 60 % 60:02}:{cell.seconds % 60:02}"
    return " ".join(str(cell).splitlines())


def sheets(source: str, data: bytes) -> Iterator[tuple[str, str]]:
    """The name and the comma-separated text of each sheet that holds anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if not data.startswith(_OLD_EXCEL):
            check_table(source, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            text = io.StringIO()
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            csv.writer(text, lineterminator="\n").writerows(map(_text, row) for row in rows)
            if text.getvalue().strip(',\n"'):
                yield name, text.getvalue()
    except (CalamineError, zipfile.BadZipFile) as error:
        raise SensorsiteError(
            f"{source}: cannot be read as a spreadsheet ({error}). Save it again without a password, or as CSV."
        ) from error
