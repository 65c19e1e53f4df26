"""Score ranges: a bounded number of them, numbered in score order.

Each map uses only correctly rounded arithmetic, so a higher score never gets a lower range.
That is all that exactness needs: badly placed ranges cost time, never accuracy.
"""

from __future__ import annotations

from dataclasses import dataclass

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import double, number, some_integer, when

RANGES_PER_SIDE = 65_536


@dataclass(frozen=True)
class Around:
    """The ranges of `around`. Where a glance has placed them, they hold about equal shares."""

    centre: float
    width: float
    count: int

    @property
    def most(self) -> int:
        return 2 * self.count + 3

    def of(self, score: ir.Value) -> ir.Value:
        return around(double(score), number(self.centre), number(self.width), self.count)


@dataclass(frozen=True)
class Widening:
    """Ranges that widen away from ``centre``, so they suit scores of any size unseen."""

    centre: float = 0.0
    width: float = 1.0

    def of(self, score: ir.Value) -> ir.Value:
        x = double(score) - number(self.centre) if self.centre else double(score)
        unit = 1 if self.width == 1 else number(self.width**0.25)
        steps = (RANGES_PER_SIDE * (1 - unit / (unit + x.abs().sqrt().sqrt()))).floor()
        return ibis.coalesce(when(x < 0, 0 - steps, steps), 0)


Ranges = Around | Widening


def around(x: ir.Value, centre: ir.Value, width: ir.Value, count: int) -> ir.Value:
    """``count`` ranges on each side of ``centre``, half of them within ``width``. NULL for NaN."""
    offset = x - centre
    return some_integer(offset.sign() * (count + 1 - width * count / (width + offset.abs())))
