"""Workbooks, and SAS and Stata data sets, converted piece by piece."""

from __future__ import annotations

import csv
import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import ibis.expr.types as ir
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sqlscore.arguments import listing, match_name
from sqlscore.errors import InputError
from sqlscore.extras import require
from sqlscore.sources import local, typed
from sqlscore.sources.delimited import open_delimited
from sqlscore.sources.origins import hidden_name
from sqlscore.sources.reading import Reading

_CELLS_AT_ONCE = 5_000_000


def open_workbook(path: Path, reading: Reading, hint: str) -> ir.Table:
    """One sheet, by way of CSV, so that titles, gaps and numbers typed as text are read alike."""
    openpyxl = require("openpyxl", "files", "Reading .xlsx")
    with path.open("rb") as file, local.scratch_file(f"{path.stem}.csv") as plain:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        with plain.open("w", encoding="utf-8", newline="") as out:
            writer = csv.writer(out, lineterminator="\n")
            sheet = _choose_sheet(book, reading.sheet)
            width = max(map(len, islice(sheet.values, 1000)), default=0)
            for row in sheet.values:
                writer.writerow([*map(_cell, row), *[""] * (width - len(row))])
        return open_delimited([plain], replace(reading, delimiter=",", encoding="utf-8"), hint)


def _choose_sheet(book: Any, wanted: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    if wanted is not None:
        return sheets[match_name(str(wanted), list(sheets), "sheet")]

    def is_table(sheet: Any) -> bool:
        filled = (sum(cell is not None for cell in row) for row in islice(sheet.values, 100))
        return sheet.sheet_state == "visible" and sum(count > 1 for count in filled) > 1

    tables = [name for name, sheet in sheets.items() if is_table(sheet)] or list(sheets)[:1]
    if len(tables) > 1:
        raise InputError(
            f"The workbook has the tables {listing(tables)}. Pick one: sheet={tables[0]!r}."
        )
    return sheets[tables[0]]


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    # A fourth decimal keeps 1.234 from being taken for a number with thousands.
    extra = "0" * (isinstance(value, float) and repr(value)[-4:-3] == ".")
    return "" if value is None else f"{value}{extra}"


def open_data_set(path: Path, reading: Reading, hint: str) -> ir.Table:
    """A .sas7bdat or .dta file. Blank text is missing, and value labels are not applied."""
    pyreadstat = require("pyreadstat", "files", f"Reading {path.suffix}")
    read = pyreadstat.read_dta if path.suffix.lower() == ".dta" else pyreadstat.read_sas7bdat
    about = read(str(path), metadataonly=True, encoding=reading.encoding)[1]
    _require_distinct(about.column_names)
    singles = {name for name, kind in about.readstat_variable_types.items() if kind == "float"}
    size = max(_CELLS_AT_ONCE // max(len(about.column_names), 1), 1)
    written = sorted(reading.written or ())
    names = sorted({name for name, _ in written})

    def pieces(**more: Any) -> Any:
        found = pyreadstat.read_file_in_chunks(
            read, str(path), size, encoding=reading.encoding, **more
        )
        return (frame for frame, _ in found)

    with local.scratch_file("pieces") as folder:
        folder.mkdir()
        lettered = pieces(user_missing=True, usecols=names)
        for number, frame in enumerate(pieces()):
            frame = frame.mask(frame.isin(["", *reading.na]))
            frame = frame.astype({n: "float32" for n in singles if frame[n].dtype == float})
            piece = pa.Table.from_pandas(frame, preserve_index=False)
            cells = next(lettered) if written else {}
            for name, form in written:
                is_text = about.readstat_variable_types[name] == "string"
                texts = cells[name] if is_text else _numerals(cells[name], name in singles)
                array = pa.array(texts, pa.string(), from_pandas=True)
                piece = piece.append_column(hidden_name(name, form), array)
            pq.write_table(piece, folder / f"{number:09}.parquet")
        if not any(folder.iterdir()):
            raise InputError(f"The file {path.name!r} has no rows.")
        hidden = [local.quoted(hidden_name(*pair)) for pair in written]
        tidied = ", ".join(f"{typed.as_written(name, reading)} AS {name}" for name in hidden)
        files = f"read_parquet({local.text(folder / '*.parquet')}, union_by_name = true)"
        select = f"SELECT * REPLACE ({tidied}) FROM {files}" if hidden else f"FROM {files}"
        return local.define(hint, select, stored=True)


def _numerals(values: pd.Series, single: bool) -> list[str | None]:
    """Numbers with the fewest digits that their precision needs, and special missing values."""

    def numeral(value: Any) -> str:
        if isinstance(value, str):
            return f".{value.upper()}"
        if not isinstance(value, float):
            return str(value)
        return str(np.float32(value) if single else value).removesuffix(".0")

    return [None if pd.isna(value) else numeral(value) for value in values]


def _require_distinct(names: Sequence[str]) -> None:
    """Refuse names that DuckDB would rename, after which one would answer for the other."""
    counts = Counter(name.lower() for name in names)
    clashes = [name for name in names if counts[name.lower()] > 1]
    if clashes:
        raise InputError(
            f"The columns {listing(clashes)} have the same name, apart from case. Rename one."
        )
