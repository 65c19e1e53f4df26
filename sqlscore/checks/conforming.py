"""Make a new table ready for the features of a fit, or say why it cannot be."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import listing
from sqlscore.checks.sample import commonest, describe
from sqlscore.engine.dialects import is_bound
from sqlscore.engine.portable import when
from sqlscore.engine.run import fetch_rows
from sqlscore.errors import InputError
from sqlscore.query.sample.kinds import FLAG, Known
from sqlscore.sources import written
from sqlscore.sources.opening import table


def as_known(source: Any, features: Iterable[Known]) -> ir.Table:
    """Open a source, with a file's columns read as the features know them."""
    t = table(source)
    return written.widened(t, filter(None, (known.file_form(t) for known in features)))


def conforming(source: Any, features: Iterable[Known]) -> ir.Table:
    """`as_known`, with an error for values that could mean anything.

    That takes one query, and only if a column's type leaves room for such values.
    """
    features = list(features)
    t = as_known(source, features)
    columns = [known.on(t) for known in features]
    doubts = [(x, doubt) for x in columns if (doubt := x.doubt()) is not None]
    if doubts and is_bound(t):
        counts = {f"n_{i}": when(doubt, 1).count() for i, (_, doubt) in enumerate(doubts)}
        for (x, doubt), count in zip(doubts, fetch_rows(t.aggregate(**counts))[0], strict=True):
            if count:
                raise InputError(_refusal(x.known, describe(commonest(t, x.given, doubt))))
    return t


def _refusal(known: Known, found: str) -> str:
    start = f"Feature {known.feature.label!r} was fitted"
    if known.kind == FLAG:
        return f"{start} as a flag, but here holds {found}. Write it as true and false, or 1 and 0."
    if known.numeric:
        return (
            f"{start} on numbers, but here holds {found}. Write plain numbers, or make those "
            "values missing; for a file, na= does that."
        )
    codes = listing((code for own in known.codes.values() for code in own), most=6)
    return (
        f"{start} on the codes {codes}, and it is not certain which of them is meant by {found}. "
        "Give the column as text."
    )
