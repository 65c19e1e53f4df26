"""The ways to put scores in order. All give the same numbers."""

from __future__ import annotations

from dataclasses import dataclass, field

import ibis.expr.types as ir

from sqlscore.query.ranking.ranges import Around, Widening


@dataclass(frozen=True)
class Plan:
    """With no field set: the tally, then one running sum. Best when scores are few."""

    # Many scores on many workers: running sums inside these ranges, plus each range's offset.
    spread: Widening | None = None
    # Many scores on one machine: rank the rows, or order only the ranges that matter.
    focus: Around | None = None
    # The scores are already in order, as these `stretches`.
    cells: ir.Table | None = field(default=None, compare=False)
    # The scores are whole or repeat, so their tally is an aggregate that may be fetched.
    few: bool = field(default=False, compare=False)
    # For a reader: equal rows are not merged first, though that is faster.
    textbook: bool = False


# For a statement built with no look at the data. The first is safe for any score on any engine.
PORTABLE, PLAIN = Plan(spread=Widening()), Plan(textbook=True)
