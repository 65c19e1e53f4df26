"""What a report's target holds, where it is not plainly good and bad."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import as_double, when
from sqlscore.engine.run import fetch_rows
from sqlscore.engine.text import tidied
from sqlscore.errors import InputError
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.outcome import Sample, sample, unlabelled

DEFAULTS, LOSSES, UNKNOWN = "defaults", "losses", "unknown"
# Fewer fractions than this are slips in a 0/1 target. A rate's mean lies within the second.
_LEAST_FRACTIONS, _LARGEST_RATE = 0.01, 2


def has_values(t: ir.Table, target: ir.Value) -> bool:
    """Whether any row has an outcome. One scan."""
    return bool(fetch_rows(t.aggregate(n=tidied(target).count()))[0][0])


def kind_of_target(t: ir.Table, target: ir.Value, score: Column | None, may_be_loss: bool) -> str:
    """Whether the outcomes are unknown, or loss rates that ``score`` predicts. One scan."""
    predicted = columns.column(t, score, "score")
    if not (may_be_loss and columns.is_number(target) and columns.is_number(predicted)):
        return DEFAULTS if has_values(t, target) else UNKNOWN
    y, x = as_double(target), as_double(predicted)
    sums = {"n": y.count(), "fractions": when((y > 0) & (y < 1), 1).count(), "size": x.abs().mean()}
    ((n, fractions, size),) = fetch_rows(t.aggregate(**sums))
    if not n or fractions < _LEAST_FRACTIONS * n or size is None:
        return DEFAULTS if n else UNKNOWN
    if size > _LARGEST_RATE:
        raise InputError(
            f"Target {label(target)!r} is a loss rate, but {label(predicted)!r} averages "
            f"{size:,.4g} in size, so it is not a predicted rate. Give the prediction, as a "
            "fraction, in predicted=."
        )
    return LOSSES


def without_outcomes(
    t: ir.Table, score: Column | None, weight: Column | None, by: Groups, higher: str, order: Any
) -> Sample:
    """A score on rows that each count as a good. Stability does not need its grades in order."""
    x = columns.column(t, score, "score")
    if order is None and x.type().is_string():
        return Sample(unlabelled(t, weight, by), x, higher, ())
    return sample(t, x, ibis.literal(0, "int32"), None, weight, by, higher, order)
