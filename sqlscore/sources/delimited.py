"""CSV and TSV files, parsed once by DuckDB. Only an irregular file passes through Python first."""

from __future__ import annotations

import csv
import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path

import duckdb
import ibis.expr.types as ir

from sqlscore.arguments import listing
from sqlscore.errors import InputError
from sqlscore.sources import archives, decoding, local, typed
from sqlscore.sources.layout import LONGEST_LINE, Layout, find_layout, lines_of, rows_of
from sqlscore.sources.reading import Reading
from sqlscore.sources.spelling import is_number

_GAPS = ("", ".", "NA", "N/A", "NULL", "#N/A")
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,14})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})?\.\d+([eE][-+]?\d+)?")


def open_delimited(paths: Sequence[Path], reading: Reading, hint: str) -> ir.Table:
    """Open one file, or several that have the same columns."""
    with ExitStack() as stack:
        paths = [stack.enter_context(archives.unpacked(path)) for path in paths]
        if len(paths) == 1:
            raw, layout, whole = _load(paths[0], reading, numbers=True)
        else:
            raw, layout, whole = *_load_all(paths, reading), []
    return typed.with_types(raw, layout.names, whole, reading, layout.delimiter == ",", hint)


def _load_all(paths: Sequence[Path], reading: Reading) -> tuple[ir.Table, Layout]:
    parts = [_load(path, reading, numbers=False) for path in paths]
    first, selects = parts[0][1], []
    for path, (raw, layout, _) in zip(paths, parts, strict=True):
        same = layout.names == first.names
        if not same and (sorted(layout.names) != sorted(set(first.names))):
            odd = sorted(set(layout.names) ^ set(first.names))
            raise InputError(
                f"{paths[0].name!r} and {path.name!r} differ in columns: {listing(odd)}."
            )
        places = range(len(first.names)) if same else map(layout.names.index, first.names)
        cells = [f"c{i}" + f", w{i}" * (reading.written is not None) for i in places]
        selects.append(f"SELECT {', '.join(cells)} FROM {local.name_of(raw)}")
    return local.define("raw", " UNION ALL ".join(selects), stored=True), first


def _load(path: Path, reading: Reading, numbers: bool) -> tuple[ir.Table, Layout, list[int]]:
    """The cells as columns c0, c1..., and the places of those that hold whole numbers."""
    encoding = decoding.marked_encoding(path, reading.encoding)
    layout = _layout(path, encoding, reading)
    # Lines above the header need not be valid CSV, and DuckDB counts them its own way.
    if encoding == decoding.UTF8 and layout.lines == 1:
        with suppress(duckdb.Error):
            return _read(path, layout, reading, numbers)
    with local.scratch_file("regular.csv") as regular:
        try:
            _rewrite(path, encoding, layout, reading, regular)
        except UnicodeDecodeError:
            if reading.encoding or encoding != decoding.UTF8:
                raise
            encoding = decoding.legacy_encoding(path, reading)
            layout = _layout(path, encoding, reading)
            _rewrite(path, encoding, layout, reading, regular)
        return _read(regular, layout, reading, numbers)


def _layout(path: Path, encoding: str, reading: Reading) -> Layout:
    with decoding.open_text(path, encoding, "replace") as text:
        return find_layout(lines_of(text, path.name), reading, path.name)


def _read(
    path: Path, layout: Layout, reading: Reading, numbers: bool
) -> tuple[ir.Table, Layout, list[int]]:
    """Columns that start out as plain numbers are parsed as such, unless a later value objects."""
    whole, decimal = _plain_columns(layout, reading) if numbers else ([], [])
    if whole or decimal:
        with suppress(duckdb.ConversionException):
            raw = _parse(path, layout, reading, whole, decimal)
            # As integers, DuckDB would round a late 1.5 without a word.
            odd = [f"bool_or(c{i} != trunc(c{i}) OR abs(c{i}) >= 1e15)" for i in whole]
            if not (
                odd and any(local.one_row(f"SELECT {', '.join(odd)} FROM {local.name_of(raw)}"))
            ):
                return raw, layout, whole
    return _parse(path, layout, reading, [], []), layout, []


def _plain_columns(layout: Layout, reading: Reading) -> tuple[list[int], list[int]]:
    whole, decimal = [], []
    for i in range(len(layout.names)):
        cells = {row[i] for row in layout.sample if i < len(row)} - set(_GAPS)
        fractions = {cell for cell in cells if not _WHOLE.fullmatch(cell)}
        if cells and not fractions:
            whole.append(i)
        elif cells and all(map(_DECIMAL.fullmatch, fractions)):
            # 1.234 may be a whole number, unless something says that the point is decimal.
            settled = layout.delimiter == "," or any(c[-4:-3] != "." for c in fractions)
            decimal += [i] * (reading.decimal == "." or (settled and not reading.decimal))
    return ([], []) if any(map(is_number, reading.na)) else (whole, decimal)


def _parse(
    path: Path, layout: Layout, reading: Reading, whole: Sequence[int], decimal: Sequence[int]
) -> ir.Table:
    """The rows that are not blank."""
    places, numbers = range(len(layout.names)), {*whole, *decimal}
    # NA may be a word. It is missing if the first rows have it among numbers, and only there.
    seen = {(i in numbers, c) for row in layout.sample for i, c in enumerate(row) if c in _GAPS}
    gaps = [gap for gap in _GAPS[1:] if (True, gap) in seen and (False, gap) not in seen]
    cells = []
    for i in places:
        # With IN or a range, DuckDB takes seconds to plan for a file of 2,000 columns.
        cases = [f"WHEN w{i} = {local.text(gap)} THEN NULL" for gap in gaps]
        if i in whole:  # zeros in front mark a code, so they are made to fail the cast
            cases.append(f"WHEN starts_with(w{i}, '0') THEN regexp_replace(w{i}, '^0\\d', 'code')")
        cell = f"CASE {' '.join(cases)} ELSE w{i} END" if cases else f"w{i}"
        cells.append(f"({cell})::DOUBLE AS c{i}" if i in numbers else f"{cell} AS c{i}")
    line = f"concat({', '.join(f'w{i}' for i in places)})"
    select = f"""
        SELECT {", ".join(cells)}{", *" * (reading.written is not None)}
        FROM read_csv({local.text(glob.escape(str(path)))},
            columns = {{{", ".join(f"w{i}: 'VARCHAR'" for i in places)}}},
            delim = {local.text(layout.delimiter)}, quote = '"', escape = '"', header = true,
            max_line_size = {LONGEST_LINE},
            auto_detect = false, compression = '{"gzip" if decoding.is_gzip(path) else "none"}')
        WHERE coalesce({typed.trimmed("w0")}, {typed.trimmed(line)}) IS NOT NULL
    """
    return local.define("raw", select, stored=True)


def _rewrite(path: Path, encoding: str, layout: Layout, reading: Reading, target: Path) -> None:
    """Stream the file into one that DuckDB takes: UTF-8, one header, and rows of one width."""
    width, short = len(layout.names), 0
    with (
        decoding.open_text(path, encoding) as text,
        target.open("w", encoding="utf-8", newline="") as out,
    ):
        writer = csv.writer(out, delimiter=layout.delimiter, lineterminator="\n")
        writer.writerow(f"c{i}" for i in range(width))
        lines = islice(lines_of(text, path.name), layout.lines, None)
        line = layout.lines
        try:
            for count, row in rows_of(_without_end_mark(lines), layout.delimiter):
                start, line = line + 1, layout.lines + count
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"Line {line} of {path.name!r} has {len(row)} fields, but the header has "
                        f"{width}. Put quotes around values that hold {layout.delimiter!r}, "
                        "or give delimiter= or skip=."
                    )
                if line > start and any(_swallows_rows(cell, layout) for cell in row):
                    raise csv.Error("a quote is never closed")
                if len(row) < width:
                    short = short or line
                writer.writerow(row[:width] + [""] * (width - len(row)))
        except csv.Error as error:
            raise InputError(f"Cannot read {path.name!r} after line {line}: {error}.") from None
    if short:
        reading.warn(
            f"{path.name!r} has lines with fewer than its {width} fields, such as line {short}. "
            "Their last values count as missing."
        )


def _without_end_mark(lines: Iterator[str]) -> Iterator[str]:
    return (line for line in lines if line.strip() != "\x1a")


def _swallows_rows(cell: str, layout: Layout) -> bool:
    """Whether a quoted value runs over what looks like whole rows."""
    least = max(len(layout.names) - 1, 1)
    return any(line.count(layout.delimiter) >= least for line in cell.split("\n")[1:])
