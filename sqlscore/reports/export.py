"""Result frames as JSON, CSV and workbooks."""

from __future__ import annotations

import datetime
import json
import math
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from sqlscore.arguments import one_of
from sqlscore.atomic import replacing, write_text
from sqlscore.checks.groups import plain
from sqlscore.extras import require
from sqlscore.reports.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_json(frames: Mapping[str, pd.DataFrame]) -> str:
    """Each frame as a list of rows. A missing number is null, and an infinite one is text."""
    document = {
        name: [{k: _json_value(v) for k, v in row.items()} for row in frame.to_dict("records")]
        for name, frame in frames.items()
    }
    return json.dumps(document, indent=2, allow_nan=False)


def as_csv(frame: pd.DataFrame) -> str:
    """A frame in which no text can be taken for a spreadsheet formula."""
    safe = frame.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        safe[name] = safe[name].map(_as_text)
    return safe.to_csv(index=False, lineterminator="\n")


def write(frames: Mapping[str, pd.DataFrame], path: str | os.PathLike[str], part: str) -> None:
    """Write all frames as .xlsx or .json, or the one called ``part`` as .csv, atomically."""
    ending = one_of("The file's ending", Path(path).suffix.lower(), [".csv", ".xlsx", ".json"])
    if ending == ".xlsx":
        with replacing(path) as scratch:
            _workbook(frames).save(scratch)
    elif ending == ".json":
        write_text(path, as_json(frames) + "\n")
    else:
        text = as_csv(frames[part])
        write_text(path, "\ufeff" * (not text.isascii()) + text)  # or Excel misreads the letters


def _workbook(frames: Mapping[str, pd.DataFrame]) -> Any:
    book = require("openpyxl", "files", "Writing .xlsx").Workbook()
    book.remove(book.active)
    for name, frame in frames.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
        for i, row in enumerate(rows, 1):
            for j, value in enumerate(map(_cell_value, row), 1):
                cell = sheet.cell(i, j, value)
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", True  # never a formula, even if edited
        for cell in sheet[1]:
            sheet.column_dimensions[cell.column_letter].width = max(len(cell.value) + 2, 13)
    return book


def _cell_value(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return value.date() if value == value.normalize() else value.tz_localize(None)
    value = _json_value(value)
    if isinstance(value, int) and abs(value) >= 10**15:  # a spreadsheet keeps 15 digits
        return str(value)
    return printable(value) if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


def _json_value(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, datetime.date) or (isinstance(value, float) and math.isinf(value)):
        return plain(value)
    return value
