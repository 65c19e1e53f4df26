"""The sums behind each class's mean and variance of the score."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import double, number, step, when

# The squares of scores outside these sizes overflow, or underflow, which Postgres refuses.
HUGE, _TINY = 1e100, 1e-100


def plain_size(score: ir.Value) -> ir.Value:
    """A score as a double that can be squared; else 0."""
    x = double(score)
    return when(x.abs().between(number(_TINY), number(HUGE)), x, 0)


def centred(t: ir.Table, centre: ir.Value) -> ir.Table:
    """Measure scores from a central one, so that a large common offset costs no digits."""
    return step("centred", t.mutate(from_centre=plain_size(t.score) - centre))


def moments(t: ir.Table) -> dict[str, ir.Value]:
    """Sums over `centred` rows."""
    return {
        "good_offsets": (t.goods * t.from_centre).sum(),
        "good_squares": (t.goods * t.from_centre * t.from_centre).sum(),
        "bad_offsets": (t.bads * t.from_centre).sum(),
        "bad_squares": (t.bads * t.from_centre * t.from_centre).sum(),
    }


def count_huge(t: ir.Table) -> dict[str, ir.Value]:
    """The scores that are too large for the moments."""
    return {"n_huge": when(double(t.score).abs() > number(HUGE), 1, 0).sum()}
