"""Find the delimiter and the header in the first lines of a text file."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import IO

from sqlscore.errors import InputError, LimitError
from sqlscore.sources.reading import Reading
from sqlscore.sources.spelling import ALWAYS_MISSING, MISSING_IF_TYPED, is_number

HEAD_LINES = 500
LONGEST_LINE = 2_000_000  # bytes, as in DuckDB
MOST_COLUMNS = 10_000
_GAPS = {*ALWAYS_MISSING, *MISSING_IF_TYPED} - {""}


@dataclass(frozen=True)
class Layout:
    """The header ends at line ``lines``, and ``sample`` holds the rows that follow it."""

    delimiter: str
    names: list[str]
    lines: int
    sample: list[list[str]]


def lines_of(text: IO[str], name: str) -> Iterator[str]:
    """Each line. One that is too long is refused before it has been read whole."""
    for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 1), ""), 1):
        if len(line) > LONGEST_LINE // 4 and len(line.encode()) > LONGEST_LINE:
            raise LimitError(
                f"Line {number} of {name!r} is over the limit of {LONGEST_LINE // 10**6} MB. "
                "If that is no damage, save the table as Parquet."
            )
        yield line


def rows_of(
    lines: Iterable[str], delimiter: str, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the number of its last line."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))  # Python's own is lower
    reader = csv.reader(
        lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict
    )
    for row in reader:
        if any(cell.strip() for cell in row):
            yield reader.line_num, row


def find_layout(text: Iterable[str], reading: Reading, name: str) -> Layout:
    """Read the layout from the start of ``text``."""
    skip = reading.skip or 0
    lines = list(islice(text, skip, skip + HEAD_LINES))
    delimiter = reading.delimiter
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE)):  # Excel's
        delimiter, lines[0] = delimiter or hint[1], "\n"
    parsed = {each: _some_rows(lines, each) for each in delimiter or "\t;|,"}
    # A decimal comma splits rows evenly too, but not the header, and not every row alike.
    delimiter = max(parsed, key=lambda each: _fit([row for _, row in parsed[each]]))
    rows = parsed[delimiter]
    if not rows:
        raise InputError(f"The file {name!r} is empty.")
    place = 0 if reading.skip is not None else _header_place([row for _, row in rows])
    line, header = rows[place]
    if len(header) > MOST_COLUMNS:
        raise LimitError(
            f"{name!r} has {len(header):,} columns, but the limit is {MOST_COLUMNS:,}. "
            "Save only those that you need."
        )
    names = [" ".join(cell.replace("\ufeff", "").split()) for cell in header]
    if reading.skip is None and 2 * sum(map(is_number, names)) > sum(map(bool, names)):
        raise InputError(
            f"Line {skip + line} of {name!r} holds numbers, not column names. Add a header, or "
            "give the number of lines above it with skip=."
        )
    if len(rows) == place + 1 and len(lines) < HEAD_LINES:
        raise InputError(f"The file {name!r} is empty below its header.")
    return Layout(delimiter, names, skip + line, [row for _, row in rows[place + 1 :]])


def _some_rows(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    rows: list[tuple[int, list[str]]] = []
    with suppress(csv.Error):  # the full read names the line
        rows.extend(rows_of(lines, delimiter))
    return rows


def _fit(rows: list[list[str]]) -> tuple[bool, float]:
    """Whether a delimiter gives a header as wide as the rows, and the share of such rows."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return False, 0
    width, count = widths.most_common(1)[0]
    header = rows[_header_place(rows)]
    named = not any(map(is_number, header[:2])) and abs(len(header) - width) <= 1
    return named and count > len(rows) / 4, count / len(rows)


def _header_place(rows: list[list[str]]) -> int:
    """The first row that fills about as many cells as the data does. Titles fill one or two."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = sorted(filled)[len(filled) * 3 // 4]

    def is_full(row: list[str], count: int) -> bool:
        # pandas leaves the names of its index blank.
        after_index = not row[0].strip() and len(row) >= usual and bool(row[-1].strip())
        return count > usual / 2 or (after_index and "" not in row[len(row) - count :])

    place = next(i for i, row in enumerate(rows) if is_full(row, filled[i]))
    # A longer title, or a row of group headings, has a fuller row of words right below it.
    for below, row in enumerate(rows[place + 1 : place + 6], place + 1):
        is_data = any(is_number(cell) or cell.strip().upper() in _GAPS for cell in row)
        if is_data or not any(is_number(c) for r in rows[below:] for c in r):
            break
        if filled[below] > filled[place] + _leading_blanks(rows[place]):
            place = below
    return place


def _leading_blanks(row: list[str]) -> int:
    return next(i for i, cell in enumerate(row) if cell.strip())
