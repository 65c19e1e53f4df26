"""The tally, one row per distinct score, and the running sums over it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    attach,
    double,
    integer,
    same_group,
    step,
    up_to_here,
    whole_group,
)
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.ranges import Around, Ranges
from sqlscore.query.ranking.scored import additions, checked, scored
from sqlscore.query.sample.outcome import Sample

Measure = Callable[[ir.Table], ir.Value]
Totals = Mapping[str, Measure]

COUNTS = ("n_rows", "n_dropped", "n_invalid", "n_fractional")
_CLASSES: Totals = {"all_goods": lambda t: t.goods, "all_bads": lambda t: t.bads}


def sums(t: ir.Table) -> dict[str, ir.Value]:
    """Add up the rows of a tally. Doubles, because their products pass 2^63."""
    return {name: double(t[name].sum()) for name in ("goods", "bads", *COUNTS) if name in t.columns}


def count_of(total: ir.Value) -> ir.Value:
    """One of those sums as a whole number, which is 0 for no rows."""
    return ibis.coalesce(total, 0).cast("int64")


def listed(s: Sample) -> ir.Table:
    """The tally as users see it, in which a row that is left out keeps its score."""
    t = checked(s)
    each = additions(t, s.outcome)
    counts = (
        ("n_dropped", "n_invalid") if s.weighted else ("goods", "bads", "n_dropped", "n_invalid")
    )
    totals = {"goods": each["goods"].sum(), "bads": each["bads"].sum()}
    totals |= {name: integer(each[name].sum()) for name in counts}
    return step(
        "tally", t.aggregate(**totals, by=[*s.outcome.keys, s.shown(t.score).name("score")])
    )


def by_score(t: ir.Table, keys: Sequence[str], name: str = "tally") -> ir.Table:
    """Merge the rows that share a score."""
    return step(name, t.aggregate(**sums(t), by=[*keys, "score"]))


def tally(s: Sample, plan: Plan) -> ir.Table:
    """One row per group and distinct score; a NULL score holds the rows left out."""
    return by_score(scored(s, precount=plan == Plan()), s.keys)


def running(
    t: ir.Table, keys: Sequence[str], spread: Ranges | None = None, totals: Totals | None = None
) -> ir.Table:
    """Add ``cum_goods`` and ``cum_bads`` up to each score, and each group's ``all_`` totals."""
    totals = {**_CLASSES, **(totals or {})}
    if spread is None:
        here, group = up_to_here(t, keys, t.score), whole_group(t, keys)
        t = t.mutate(
            cum_goods=t.goods.sum().over(here),
            cum_bads=t.bads.sum().over(here),
            **{name: measure(t).sum().over(group) for name, measure in totals.items()},
        )
        return step("running", t)

    t = step("ranged", t.mutate(score_range=spread.of(t.score)))
    return running_in_ranges(t, keys, totals)


def running_in_ranges(t: ir.Table, keys: Sequence[str], totals: Totals = _CLASSES) -> ir.Table:
    """`running` for a tally that has its ``score_range``: sums inside each, plus its offset."""
    t = step("placed", attach(t, range_offsets(t, keys, totals), keys, ["score_range"]))
    here = up_to_here(t, [*keys, "score_range"], t.score)
    t = t.mutate(
        cum_goods=t.goods_before + t.goods.sum().over(here),
        cum_bads=t.bads_before + t.bads.sum().over(here),
    )
    return step("running", t)


def range_offsets(t: ir.Table, keys: Sequence[str], totals: Totals = _CLASSES) -> ir.Table:
    """The goods and bads before each ``score_range``, and its group's ``totals``."""
    parts = {name: measure(t).sum() for name, measure in totals.items()}
    ranges = step("range_totals", t.aggregate(**parts, by=[*keys, "score_range"]))
    here, group = up_to_here(ranges, keys, ranges.score_range), whole_group(ranges, keys)
    offsets = ranges.select(
        *keys,
        "score_range",
        goods_before=ranges.all_goods.sum().over(here) - ranges.all_goods,
        bads_before=ranges.all_bads.sum().over(here) - ranges.all_bads,
        **{name: ranges[name].sum().over(group) for name in totals},
    )
    return step("range_offsets", offsets)


def by_range(rows: ir.Table, keys: Sequence[str]) -> ir.Table:
    """A tally with one row per ``score_range``, which spans the scores ``low`` to ``score``."""
    span = {"low": rows.score.min(), "score": rows.score.max()}
    return step("histogram", rows.aggregate(**span, **sums(rows), by=[*keys, "score_range"]))


def focused(s: Sample, ranges: Around, matters: Measure, totals: Totals | None = None) -> ir.Table:
    """A short tally: single scores in the ranges where order ``matters``, whole ranges elsewhere.

    ``matters`` sees the running sums over whole ranges.
    """
    rows = scored(s)
    rows = step("ranged", rows.mutate(score_range=ranges.of(rows.score)))
    histogram = by_range(rows, s.keys)
    t = running(histogram, s.keys, totals=totals)
    split = ibis.coalesce(matters(t) & (t.low < t.score), False)
    t = step("judged", t.select(*histogram.columns, split=split))
    wanted = t.filter(t.split)
    # A true bound on its length, which makes the engine hash this side of the join.
    wanted = step("split_ranges", wanted if s.keys else wanted.limit(ranges.most))
    inside = [rows.score_range == wanted.score_range, *same_group(rows, wanted, s.keys)]
    fine = by_score(step("split_rows", rows.semi_join(wanted, inside)), s.keys, "split_tally")
    names = [*s.keys, "low", "score", *sums(rows)]
    both = t.filter(~t.split).select(names).union(fine.mutate(low=fine.score).select(names))
    return step("tally", both)
