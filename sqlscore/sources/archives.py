"""Text files that are zipped, or packed in a way that DuckDB cannot read."""

from __future__ import annotations

import bz2
import lzma
import re
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from sqlscore.arguments import listing
from sqlscore.errors import InputError
from sqlscore.sources import local

_NOT_TEXT = (".parquet", ".xlsx", ".xls", ".sas7bdat", ".dta", ".zip")


def is_workbook(path: Path) -> bool:
    """Whether a zip file is an Office document, and not an archive."""
    with zipfile.ZipFile(path) as archive:
        return "[Content_Types].xml" in archive.namelist()


@contextmanager
def _only_member(path: Path) -> Iterator[Any]:
    with zipfile.ZipFile(path) as archive:
        # macOS adds a hidden file for each real one.
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)\.[^./]", name)]
        if len(names) != 1 or names[0].lower().endswith(_NOT_TEXT):
            raise InputError(
                f"{path.name!r} holds {listing(names) or 'nothing'}, but only an archive of one "
                "text file can be read. Unpack it first."
            )
        with archive.open(names[0]) as member:
            yield member


_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"PK\x03\x04": _only_member,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(str(path), compression="zstd"),
}


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself or, for the length of the block, its contents under the same name."""
    with path.open("rb") as file:
        head = file.read(10)
    opener = next((each for start, each in _OPENERS.items() if re.match(start, head)), None)
    if opener is None:
        yield path
        return
    # DuckDB and Python both go by a file's first bytes here, and not by its ending.
    with local.scratch_file(path.name) as plain:
        with opener(path) as packed, plain.open("wb") as out:
            shutil.copyfileobj(packed, out)
        yield plain
