"""The wall clock of a zoned column. Only frames and files declare a zone, so this is DuckDB's."""

from __future__ import annotations

import re

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.types as ir

from sqlscore.sources.declared import declared
from sqlscore.sources.local import text


@ibis.udf.scalar.builtin(
    name="timezone", signature=((dt.string, dt.Timestamp("UTC")), dt.timestamp)
)
def _timezone(zone, instant):  # type: ignore[no-untyped-def]
    """DuckDB's function: the time that an instant shows in a named zone."""


def zone_of(value: ir.Value) -> str | None:
    """A column's declared zone, unless it is UTC, in which the local DuckDB runs anyway."""
    zone = declared(value).zone if value.type().is_timestamp() else None
    return None if zone == "UTC" else zone


def wall_clock(value: ir.Value, zone: str) -> ir.Value:
    """Instants as timestamps without a zone."""
    name, minutes = _parts(zone)
    shown = _timezone(name, value)
    return shown + ibis.interval(minutes=minutes) if minutes else shown


def wall_clock_sql(column: str, zone: str) -> str:
    """`wall_clock`, for SQL text."""
    name, minutes = _parts(zone)
    shown = f"timezone({text(name)}, {column})"
    return f"({shown} + to_minutes({minutes}))" if minutes else shown


def _parts(zone: str) -> tuple[str, int]:
    """A zone that DuckDB knows by name, and the minutes to add to its time."""
    if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", zone):
        return "UTC", int(f"{offset[1]}1") * (int(offset[2]) * 60 + int(offset[3] or 0))
    return zone, 0
