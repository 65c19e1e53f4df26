"""Small aggregates that have come back from an engine, as local tables to compute further on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlscore.errors import InputError
from sqlscore.sources import local
from sqlscore.sources.origins import HIDDEN_MARK, Declared, Origin, origin_of, record

# Each row of a tally stands for this many rows, of which so many have a fractional weight. Its
# weight is the sum of theirs; the last is that sum with each weight rounded first.
REPEATS, FRACTIONAL, ROUNDED = (f"{HIDDEN_MARK}{n}" for n in ("repeats", "fractional", "rounded"))


@dataclass(frozen=True)
class Tallied:
    """Which columns of a tally hold what. Its target is 0/1, whatever the ``event`` was."""

    source: str
    score: str
    target: str
    event: tuple[Any, ...]
    weight: str | None
    by: tuple[str, ...]
    order: tuple[Any, ...] = ()
    pd: str | None = None
    grade: str | None = None
    # The columns that hold an expression, under the name of a column that it read.
    computed: tuple[str, ...] = ()
    of_counts: bool = False


def summary_table(
    frame: pd.DataFrame, tallied: Tallied | None = None, said: Mapping[str, Declared] | None = None
) -> ir.Table:
    """Open a frame that a query returned. ``said`` has what its columns' source declared."""
    arrays = [pa.array(frame[name], from_pandas=True) for name in frame]
    arrays = [x.cast(pa.string()) if pa.types.is_null(x.type) else x for x in arrays]
    for name, x in zip(frame, arrays, strict=True):
        if pa.types.is_decimal256(x.type):
            raise InputError(f"Column {name!r} has more than 38 digits. Round it.")
    t = local.register("tally", pa.table(arrays, names=list(frame)))
    return record(t, Origin(said or {}, is_summary=True, tallied=tallied))


def fits_locally(*values: ir.Value) -> bool:
    """Whether the local DuckDB can hold whatever these columns do."""
    return all((x.type().precision or 99) <= 38 for x in values if x.type().is_decimal())


def is_summary(t: ir.Table) -> bool:
    """Whether ``t`` reads such frames alone, and so none of the user's rows."""
    leaves = _leaves(t)
    return bool(leaves) and all(origin_of(leaf).is_summary for leaf in leaves)


def tallied_of(t: ir.Table) -> Tallied | None:
    """What ``t`` is a tally of, if it is one."""
    found = [about for leaf in _leaves(t) if (about := origin_of(leaf).tallied)]
    if found and REPEATS not in t.columns:
        raise InputError(
            "This table is made from a tally, but has lost its counts. Only filter it."
        )
    return found[0] if found else None


def _leaves(t: ir.Table) -> list[Any]:
    kinds = (ops.DatabaseTable, ops.SQLQueryResult, ops.InMemoryTable)
    return t.op().find(kinds, filter=(ops.Relation, ops.JoinLink))
