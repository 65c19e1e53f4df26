"""Pre-bins: each numeric feature cut at its exact quantiles, in one statement for many features.

A value's place is its average rank, and its group of k is floor(place * k / (n + 1)). A cell holds
the values that share their group for every k asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import ibis
import ibis.expr.types as ir

from sqlscore.engine.literals import constant
from sqlscore.engine.portable import (
    attach,
    clean,
    double,
    number,
    project,
    step,
    total,
    union,
    up_to_here,
    when,
    whole_group,
)
from sqlscore.query.bins.features import MAX_BINS, Feature
from sqlscore.query.bins.rules import carried
from sqlscore.query.ranking.bands import RANK_SLACK
from sqlscore.query.ranking.probes import PLAIN_SIZE
from sqlscore.query.ranking.ranges import around
from sqlscore.query.sample.columns import moved_to
from sqlscore.query.sample.outcome import Outcome
from sqlscore.query.sample.rows import added, amounts, stacked

ZOOM = 64


@dataclass(frozen=True)
class Ranking:
    """The group counts ``ks``, and the weight of one rank: the mean, for fractional weights."""

    ks: tuple[int, ...]
    unit: float = 1.0
    fractional: bool = False

    @property
    def slack(self) -> float:
        return RANK_SLACK * self.fractional

    def slot(self, place: ir.Value, n: ir.Value) -> ir.Value:
        """A number that changes wherever any of the groups does."""
        groups = (place * k / (n + constant(self.unit)) for k in self.ks)
        return total((g + number(self.slack) if self.slack else g).floor() for g in groups)


@dataclass(frozen=True)
class Spread:
    """Where each feature's values lie, so that only the ranges that hold a quantile are sorted."""

    centres: Sequence[float]
    widths: Sequence[float]
    ranges: int


def value_of(f: Feature) -> ir.Value:
    """A feature's values, with the fill in place of missing ones."""
    x = carried(f.value)
    if f.fill is None:
        return x
    x = double(x) if isinstance(f.fill, float) else x
    return ibis.coalesce(clean(x), constant(f.fill, x.type()))


def glance(features: Sequence[Feature], rows: ir.Table, width: int) -> ir.Table:
    """How often values repeat in a few ``rows`` of the table, and their quartiles."""
    moved = [replace(f, value=moved_to(rows, f.value, "feature"), special=()) for f in features]
    few = Outcome(rows, ibis.literal(0), (), None, (), complete=True)
    t = step("sample", union(_pieces(few, moved, width)))
    t = step("plain", t.filter(double(t.value).abs() < number(PLAIN_SIZE)))
    t = step("repeats", t.aggregate(n=t.count(), by=["feature", double(t.value).name("x")]))
    rank = double(t.n.count().over(up_to_here(t, ["feature"], t.x)))
    t = step("ranked", t.mutate(share=rank / t.n.count().over(whole_group(t, ["feature"]))))
    return t.aggregate(
        once=when(t.n == 1, 1).count(),
        twice=when(t.n == 2, 1).count(),
        **{f"q{i}": when(t.share * 4 >= i, t.x).min() for i in (1, 2, 3)},
        by="feature",
    )


def cells(
    o: Outcome, features: Sequence[Feature], ranking: Ranking, width: int, spread: Spread | None
) -> ir.Table:
    """The cells of features of one type. ``width`` of them share each scan of the table.

    ``code`` is 0 except for special codes, missing values have a NULL ``low``. ``size`` is the
    number of distinct values, or with ``spread`` of ranges. Without ``spread``, a feature whose
    ``size`` is at most `MAX_BINS` gets a cell for each value.
    """
    pieces = _pieces(o, features, width, spread)
    t = _by_ranges(pieces, width, ranking, spread.ranges) if spread else _by_tally(pieces, width)
    t = _merged(_slotted(t, ranking), [] if spread else ["own"])
    return t if spread else t.drop("own")


def zoomed(
    o: Outcome, features: Sequence[Feature], ranking: Ranking, slots: Sequence[Sequence[int]]
) -> ir.Table:
    """`cells` for one k, with each feature's ``slots`` cut finer. Runs of one class stay whole."""
    t = _slotted(_by_tally(_pieces(o, features, len(features)), len(features)), ranking)
    wanted = [i * ranking.ks[0] + slot for i, each in enumerate(slots) for slot in each]
    fine = replace(ranking, ks=(ranking.ks[0] * ZOOM,)).slot(t.place, t.all_n)
    t = t.mutate(part=when((t.feature * ranking.ks[0] + t.slot).isin(wanted), fine, 0))
    t = step("parts", _merged(step("zoomed", t), ["part"]))
    keys = ["feature", "code", "slot"]
    t = step("classes", t.mutate(only=ibis.cases((t.bads == 0, 0), (t.goods == 0, 1))))
    before = t.only.lag().over(ibis.window(group_by=[t[key] for key in keys], order_by=t.part))
    t = step("changes", t.mutate(change=when(t.only == before, 0, 1)))
    t = t.mutate(run=t.change.sum().over(up_to_here(t, keys, t.part)))
    return _merged(step("runs", t), ["run"])


def _pieces(
    o: Outcome, features: Sequence[Feature], width: int, spread: Spread | None = None
) -> list[ir.Table]:
    pieces = []
    for first in range(0, len(features), width):
        part = slice(first, first + width)
        values = {"value": [value_of(f) for f in features[part]]}
        if any(f.special for f in features):
            values["code"] = [f.special_code() for f in features[part]]
        constants = {}
        if spread:
            constants["centre"] = [number(x) for x in spread.centres[part]]
            constants["width"] = [number(x) for x in spread.widths[part]]
        t = stacked(o, values, constants, first)
        if spread:
            ranges = around(double(t.value), t.centre, t.width, spread.ranges)
            kept = {name: t[name] for name in t.columns if name not in constants}
            t = project(t, kept | {"value_range": ranges})
        pieces.append(t)
    return pieces


def _keys(t: ir.Table) -> list[str]:
    return [name for name in ("feature", "code") if name in t.columns]


def _running(t: ir.Table, keys: Sequence[str], order: ir.Value) -> dict[str, ir.Value]:
    """The weight of the values up to each row and in all, and the number of rows with a value."""
    mass, whole = when(t.low.notnull(), t.n, 0), whole_group(t, keys)
    return {
        "through": mass.sum().over(up_to_here(t, keys, order)),
        "all_n": mass.sum().over(whole),
        "size": t.low.count().over(whole),
    }


def _aggregated(
    pieces: Sequence[ir.Table],
    width: int,
    by: str,
    metrics: Callable[[ir.Table], dict[str, ir.Value]],
) -> ir.Table:
    """Aggregate each piece. With one feature a piece, its number need not be hashed."""
    parts = []
    for t, first in zip(pieces, range(0, width * len(pieces), width), strict=True):
        keys = [*_keys(t), by]
        if width == 1:
            t = t.aggregate(**metrics(t), by=keys[1:])
            own = {"feature": ibis.literal(first, "int32")}
            parts.append(project(t, own | {name: t[name] for name in t.columns}))
        else:
            parts.append(t.aggregate(**metrics(t), by=keys))
    return step("counts", union(parts))


def _by_tally(pieces: Sequence[ir.Table], width: int) -> ir.Table:
    t, keys = _aggregated(pieces, width, "value", amounts), _keys(pieces[0])
    t = step("tally", t.aggregate(**added(t), by=[*keys, clean(t.value).name("low")]))
    t = t.mutate(high=t.low, **_running(t, keys, t.low))
    return step("running", t.mutate(own=when(t.size <= MAX_BINS, t.low)))


def _by_ranges(pieces: Sequence[ir.Table], width: int, ranking: Ranking, count: int) -> ir.Table:
    keys = _keys(pieces[0])
    t = _aggregated(
        pieces,
        width,
        "value_range",
        lambda t: {"low": t.value.min(), "high": t.value.max(), **amounts(t)},
    )
    present = t.value_range.notnull()  # not NULL or NaN
    t = step("histogram", t.mutate(low=when(present, t.low), high=when(present, t.high)))
    t = step("offsets", t.mutate(**_running(t, keys, t.value_range)))
    ends = [ranking.slot(t.through - n + constant(ranking.unit / 2), t.all_n) for n in (0, t.n)]

    def key(t: ir.Table) -> ir.Value:
        return t.value_range + t.feature * (2 * count + 3)

    split = ibis.coalesce((t.low < t.high) & (ends[0] != ends[1]), False)
    t = step("judged", t.mutate(split=split, range_key=key(t)))
    wanted = t.filter(t.split).select("range_key", "all_n", "size", before=t.through - t.n)
    # No more ranges than this can hold an edge. Saying so makes the engine hash this side.
    wanted = step("split_ranges", wanted.limit(width * len(pieces) * sum(ranking.ks)))
    # Each special code has one value, so it is never split.
    inside = [r.filter(r.code == 0) if "code" in keys else r for r in pieces]
    inside = [project(r, {c: r[c] for c in r.columns} | {"range_key": key(r)}) for r in inside]
    fine = step("split_rows", union([attach(r, wanted, [], ["range_key"]) for r in inside]))
    offsets = {name: fine[name].max() for name in ("before", "all_n", "size")}
    by = [*keys, "range_key", clean(fine.value).name("low")]
    fine = step("tally", fine.aggregate(**amounts(fine), **offsets, by=by))
    through = fine.before + fine.n.sum().over(up_to_here(fine, ["range_key"], fine.low))
    names = [*keys, "low", "high", "n", "goods", "bads", "through", "all_n", "size"]
    parts = [t.filter(~t.split), fine.mutate(high=fine.low, through=through)]
    return step("running", union([part.select(names) for part in parts]))


def _slotted(t: ir.Table, ranking: Ranking) -> ir.Table:
    place = when(t.low.notnull(), t.through - (t.n - constant(ranking.unit)) / 2)
    code = t.code if "code" in t.columns else ibis.literal(0)
    return step("slots", t.mutate(place=place, code=code, slot=ranking.slot(place, t.all_n)))


def _merged(t: ir.Table, also: Sequence[str]) -> ir.Table:
    keys = ["feature", "code", "slot"]
    figures = {
        "low": t.low.min(),
        "high": t.high.max(),
        **added(t),
        "place": t.place.min(),
        "all_n": t.all_n.max(),
        "size": t.size.max(),
    }
    return t.aggregate(**figures, by=[*keys, *also])
