"""The rows on either side of some cut-offs, for one score or for two at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.engine.literals import at_least, at_most, coerce
from sqlscore.engine.portable import step
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Sample


def passed(s: Sample, cutoffs: Sequence[Any]) -> ir.Value:
    """How many of the cut-offs, which run from lax to strict, a row passes; NULL with no score."""
    x, passes = s.position(s.score), at_least if s.higher == "good" else at_most
    if s.score.type().is_float32() and not s.order:  # a single that was written as the cut-off
        nearer = min if s.higher == "good" else max
        cutoffs = [nearer(float(edge), coerce(edge, s.score.type())) for edge in cutoffs]
    tests = [(passes(x, edge), count) for count, edge in enumerate(cutoffs, 1)]
    return ibis.cases(*reversed(tests), (x.notnull(), 0))


def by_cutoffs_passed(s: Sample, counts: Sequence[ir.Value]) -> ir.Table:
    """The goods and bads at each combination of `passed`, as ``passed_0`` and on."""
    own = {f"passed_{i}": x for i, x in enumerate(counts)}
    t = rows.usable(s.outcome, own)
    t = step("complete", t.filter([t[name].notnull() for name in own]))
    return t.aggregate(**rows.amounts(t), by=list(own))
