"""Users' values as literals that every engine reads back exactly."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.engine.portable import double, number


def coerce(value: Any, dtype: dt.DataType) -> Any:
    """Read a user's value as one that a column of ``dtype`` can hold, or raise ValueError."""
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64):
        value = value.item()
    if value is None or value != value:
        raise ValueError(value)
    if dtype.is_string():
        return str(value)
    if dtype.is_boolean():
        truth = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
        if str(value).lower() not in truth:
            raise ValueError(value)
        return truth[str(value).lower()]
    if dtype.is_date() or dtype.is_timestamp():
        moment = pd.Timestamp(value)
        return moment.date() if dtype.is_date() else moment.to_pydatetime()
    try:
        exact = Decimal(int(value) if isinstance(value, bool) else str(value).strip())
    except ArithmeticError:
        raise ValueError(value) from None
    if dtype.is_floating() and not exact.is_nan():
        # A float32 column holds 0.3 as 0.30000001, and a user who writes 0.3 means that value.
        with np.errstate(over="ignore"):
            return float(np.float32(float(exact))) if dtype.is_float32() else float(exact)
    if dtype.is_decimal() and exact.is_finite() and _floor(exact, dtype) == exact:
        return exact
    if dtype.is_integer() and exact.is_finite() and exact == exact.to_integral_value():
        return int(exact)
    raise ValueError(value)


def constant(value: Any, dtype: dt.DataType | None = None) -> ir.Value:
    """A literal for ``value``. A decimal takes the type ``dtype`` of its column, if given."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**31:
            return double(ibis.literal(int(value)))
        return number(value)
    if isinstance(value, Decimal):
        text = format(value, "f")
        dtype = dtype or dt.Decimal(38, len(text.partition(".")[2]))
        return ops.Cast(ibis.literal(text), dtype.copy(nullable=True)).to_expr()
    if isinstance(value, datetime.datetime):
        return ibis.literal(pd.Timestamp(value).to_pydatetime())
    return ibis.literal(value, "uint64" if isinstance(value, int) and value >= 2**63 else None)


def at_most(x: ir.Value, edge: Any) -> ir.Value:
    """``x <= edge``, exactly. Nothing is narrowed, so the SQL stays right on a wider type."""
    dtype = x.type()
    if dtype.is_floating():
        # A single that was written as the edge may have been rounded up.
        limit = max(coerce(edge, dt.float64), coerce(edge, dtype))
        return (x if dtype.is_float64() else double(x)) <= constant(limit)
    exact = Decimal(str(edge))
    below = _floor(exact, dtype)
    if below is None or (below != exact and len(Decimal(below).as_tuple().digits) <= 15):
        return double(x) <= number(edge)
    return _signed(x) <= constant(below, dtype)


def at_least(x: ir.Value, edge: Any) -> ir.Value:
    """``x >= edge``, exactly, for a column with no NaN."""
    if x.type().is_floating():
        return double(x) >= constant(coerce(edge, dt.float64))
    return ~at_most(x, edge) | among(x, [edge])


def among(x: ir.Value, numbers: Sequence[Any]) -> ir.Value:
    """Whether ``x`` is one of ``numbers``, each read as the column would hold it."""
    dtype = x.type()
    try:
        held = [coerce(n, dtype) for n in numbers]
    except ValueError:
        held = []
    if (
        dtype.is_floating()
        or not held
        or any(abs(n) >= 2**63 + dtype.is_uint64() * 2**63 for n in held)
    ):
        held = list(dict.fromkeys([*map(float, held), *map(float, numbers)]))
        x = x if dtype.is_float64() else double(x)
    values = [constant(n, dtype) for n in held]
    return _signed(x) == values[0] if len(values) == 1 else _signed(x).isin(values)


def _signed(x: ir.Value) -> ir.Value:
    """Ibis will not compare a small unsigned integer with a negative one."""
    narrow = x.type().is_unsigned_integer() and not x.type().is_uint64()
    return double(x) if narrow else x


def _floor(exact: Decimal, dtype: dt.DataType) -> int | Decimal | None:
    """The largest value of an integer or decimal type that is at most ``exact``, if in range."""
    if not exact.is_finite():
        return None
    if dtype.is_integer():
        return math.floor(exact) if abs(exact) < 2 ** (63 + dtype.is_uint64()) else None
    if dtype.scale is None:
        return exact
    digits = math.floor(Fraction(exact) * 10**dtype.scale)
    return Decimal(f"{digits}e-{dtype.scale}") if abs(digits) < 10**dtype.precision else None
