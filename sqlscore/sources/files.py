"""Local data files, told apart by their first bytes or their ending."""

from __future__ import annotations

import glob
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import ibis.expr.types as ir

from sqlscore.atomic import protect
from sqlscore.errors import InputError, SqlscoreError
from sqlscore.notices import listening
from sqlscore.sources import archives, local, packages
from sqlscore.sources.delimited import open_delimited
from sqlscore.sources.origins import Wanted, origin_of, record
from sqlscore.sources.parquet import open_parquet
from sqlscore.sources.reading import Reading
from sqlscore.sources.secrets import raise_if_interrupted, remember, scrub

_STARTS = {b"PAR1": "Parquet", b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "old workbook"}
_ENDINGS = {".parquet": "Parquet", ".sas7bdat": "data set", ".dta": "data set"}
_ARGUMENTS = {
    "text": {"encoding", "delimiter", "skip", "decimal", "dates", "na"},
    "workbook": {"sheet", "skip", "decimal", "dates", "na"},
    "data set": {"encoding", "na"},
}


def open_files(pattern: str, reading: Reading) -> ir.Table:
    """Open a file, a folder of Parquet files, or every file that matches a glob."""
    remember(pattern)  # it may be a mistyped URL
    paths = matches(pattern)
    protect(paths)
    state = _state(paths)

    def reread(written: Wanted) -> ir.Table:
        if _state(paths) != state:
            raise InputError(
                f"{pattern!r} has changed or gone since it was opened, and some of its columns "
                "must be read as they were written. Open it again with ss.table."
            )
        return _read(pattern, paths, replace(reading, written=written))

    with listening() as heard:
        t = _read(pattern, paths, reading)
    if _kind(paths[0]) == "Parquet":
        return record(t, replace(origin_of(t.op()), state=lambda: _state(paths)))
    return record(t, replace(origin_of(t.op()), warnings=tuple(heard), reread=reread))


def _state(paths: list[Path]) -> list[tuple[int, int]]:
    found = [path.stat() for path in paths if path.is_file()]
    return [(stat.st_size, stat.st_mtime_ns) for stat in found]


def _read(pattern: str, paths: list[Path], reading: Reading) -> ir.Table:
    try:
        table = _open(paths, reading)
    except (SqlscoreError, Warning):
        raise
    except Exception as error:  # each reader has errors of its own for a damaged file
        raise_if_interrupted(error)
        reason = (str(error) or type(error).__name__).splitlines()[0]
        way = " Name its encoding with encoding=." * isinstance(error, UnicodeError)
        raise InputError(f"Cannot read {pattern!r}: {reason.rstrip('.')}.{way}") from None
    local.drop_unreferenced()  # the file's cells as text
    return table


def _kind(path: Path) -> str:
    with path.open("rb") as file:
        kind = _STARTS.get(file.read(4)) or _ENDINGS.get(path.suffix.lower(), "text")
    return "text" if kind == "workbook" and not archives.is_workbook(path) else kind


def _open(paths: list[Path], reading: Reading) -> ir.Table:
    kind = _kind(paths[0])
    if kind == "old workbook":
        raise InputError(f"{paths[0].name!r} is .xls, or has a password. Save it as plain .xlsx.")
    for name in reading.given - _ARGUMENTS.get(kind, set()):
        raise InputError(f"{name}= has no meaning for {paths[0].name!r}, a {kind} file.")
    hint = paths[0].name.split(".")[0] if len(paths) == 1 else paths[0].parent.name
    if kind == "Parquet":
        return open_parquet(paths, hint)
    if kind == "text":
        return open_delimited(paths, reading, hint)
    if len(paths) > 1:
        raise InputError(
            f"Only text and Parquet files can be read together, not {paths[0].name!r}."
        )
    reader = packages.open_workbook if kind == "workbook" else packages.open_data_set
    return reader(paths[0], reading, hint)


def matches(pattern: str) -> list[Path]:
    """The files that a path, folder or glob stands for."""
    path = Path(pattern).expanduser()
    if path.is_file():
        return [path.resolve()]
    if path.is_dir():
        found = sorted(path.rglob("*.parquet"))
    else:
        found = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    found = [match for match in found if match.is_file()]
    root = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
    data = [match for match in found if not _is_aside(match, path if path.is_dir() else root)]
    # A glob that matches nothing else was meant to match these.
    found = [match.resolve() for match in (data if data or path.is_dir() else found)]
    if not found:
        kind = "Parquet file in the folder" if path.is_dir() else "file"
        raise InputError(scrub(f"There is no {kind} {pattern!r}."))
    return found


def _is_aside(path: Path, root: Path) -> bool:
    """Whether Spark would skip this file of a data set. A text file may well start with _."""
    parts = path.relative_to(root).parts
    if path.name != "_SUCCESS" and "_temporary" not in parts and _is_text(path):
        return False
    return any(part[0] == "." or (part[0] == "_" and "=" not in part) for part in parts)


def _is_text(path: Path) -> bool:
    return bool({".csv", ".tsv", ".txt"} & {suffix.lower() for suffix in path.suffixes})
