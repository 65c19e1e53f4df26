"""Parquet files, read in place."""

from __future__ import annotations

import glob
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from urllib.parse import unquote

import ibis.expr.types as ir
import pyarrow as pa
import pyarrow.parquet as pq

from sqlscore.sources import local
from sqlscore.sources.origins import Declared, Origin, record

_NO_VALUE = ("NULL", "__HIVE_DEFAULT_PARTITION__")


def open_parquet(paths: Sequence[Path], hint: str) -> ir.Table:
    """Open files as one table. A folder called ``key=value`` adds a column that they lack."""
    select = _scan(paths)
    if keys := _keys(paths[0]):
        own = {name.lower() for name in _types(_scan(paths, folders=False))}
        if own & set(keys):  # DuckDB would put the folder's value in place of the file's
            select = _by_folder(paths, _types(select))
    return record(local.define(hint, select), Origin(_zones(paths[0])))


def _scan(paths: Iterable[Path], folders: bool = True) -> str:
    # DuckDB reads every path as a glob, so a name such as loans[1].parquet is escaped.
    files = ", ".join(local.text(glob.escape(str(path))) for path in paths)
    hive = "" if folders else ", hive_partitioning = false"
    return f"FROM read_parquet([{files}], union_by_name = true{hive})"


def _types(select: str) -> dict[str, str]:
    return {name: kind for name, kind, *_ in local.rows(f"DESCRIBE {select}")}


def _keys(path: Path) -> dict[str, str]:
    pairs = (part.split("=") for part in path.parent.parts if part.count("=") == 1)
    return {key.lower(): unquote(value) for key, value in pairs}


def _by_folder(paths: Sequence[Path], types: dict[str, str]) -> str:
    def added(path: Path) -> str:
        own, keys = {name.lower() for name in pq.read_schema(path).names}, _keys(path)
        values = {name: keys[name.lower()] for name in types if name.lower() in keys.keys() - own}
        return "".join(
            f", {'NULL' if value in _NO_VALUE else local.text(value)}::{types[name]}"
            f" AS {local.quoted(name)}"
            for name, value in values.items()
        )

    parts = (f"SELECT *{more} {_scan(run, folders=False)}" for more, run in groupby(paths, added))
    return (
        f"SELECT {', '.join(map(local.quoted, types))} FROM ({' UNION ALL BY NAME '.join(parts)})"
    )


def _zones(path: Path) -> dict[str, Declared]:
    """Parquet itself stores instants. The zone is in the schema that Arrow writes beside them."""
    try:
        schema = pq.read_schema(path)
    except pa.ArrowException:  # DuckDB reads some types that Arrow does not
        return {}
    return {field.name: Declared(zone=getattr(field.type, "tz", None)) for field in schema}
