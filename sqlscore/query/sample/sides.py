"""Which side of a split a row falls on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import as_number, clean
from sqlscore.engine.text import md5, trimmed
from sqlscore.errors import InputError
from sqlscore.query.sample.columns import label

_PRIME = 2**31 - 1  # whose square fits in 64 bits


def by_key(keys: Sequence[ir.Value], share: float, seed: int) -> ir.Value:
    """Whether the MD5 of ``seed:key``, as a fraction, is below ``share``."""
    text = ibis.literal(str(seed))
    for key in keys:
        text = text + ":" + ibis.coalesce(_as_text(key), "")
    return md5(text) < f"{math.floor(share * 16**8):08x}"


def by_place(place: ir.Value, share: float, seed: int) -> ir.Value:
    """The same for a row's number, by three rounds of squaring, which cost far less."""
    x = (place % _PRIME * 48271 + seed * 69621 % _PRIME) % _PRIME
    for constant in (1_103_515_245, 1_664_525, 22_695_477):
        x = (x * x + constant) % _PRIME
    return x < math.floor(share * _PRIME)


def _as_text(key: ir.Value) -> ir.Value:
    """Text that every engine writes alike. 7, 7.0 and '7' are one key."""
    kind = key.type()
    if kind.is_string():
        return trimmed(key)
    if kind.is_floating() or (kind.is_decimal() and kind.scale != 0):
        return clean(key).floor().cast("string")
    if kind.is_numeric() or kind.is_boolean() or kind.is_date() or kind.is_uuid():
        return as_number(key).cast("string")
    raise InputError(f"The key {label(key)!r} must be text, a number or a date, not {kind}.")
