"""The WoE table as one statement, for bins that need no search."""

from __future__ import annotations

from collections.abc import Sequence

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    attach,
    clean,
    double,
    number,
    pick,
    ratio,
    step,
    union,
    up_to_here,
    when,
    whole_group,
)
from sqlscore.engine.text import tidied
from sqlscore.query.bins import counts
from sqlscore.query.bins.features import Feature
from sqlscore.query.bins.rules import UNSEEN, Rule, carried, edge_texts
from sqlscore.query.ranking.bands import RANK_SLACK
from sqlscore.query.ranking.ranges import Widening
from sqlscore.query.ranking.tally import running
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome

_PARTS = ("feature", "bin", "kind", "label", "low", "high", "n", "goods", "bads")


def unit_of(o: Outcome) -> ir.Table:
    """The weight of one row: 1, or the mean of weights that are not all whole."""
    t = rows.counts(o)
    t = step("weights", t.aggregate(**{k: t[k].sum() for k in ("n", "n_rows", "n_fractional")}))
    scaled = t.n_fractional > 0
    unit = when(scaled, ratio(t.n, t.n_rows), 1)
    return step("units", t.select(unit=unit, slack=when(scaled, number(RANK_SLACK), 0)))


def woe_table(o: Outcome, features: Sequence[Feature], bands: int) -> ir.Table:
    """The user's cuts where there are any; else quantile bands, or one bin for each category."""
    fixed = [f.fixed for f in features if f.fixed]
    parts = [_fixed(o, fixed)] if fixed else []
    for alike in by_type([f for f in features if not f.fixed]):
        text = alike[0].is_category
        parts.append(_named(_categories(o, alike) if text else _bands(o, alike, bands), alike))
    t = step("bins", union([step("labelled", part).select(_PARTS) for part in parts]))
    t = step("with_unit", attach(t, unit_of(o), [])) if o.weighted else t
    last = when(t.bin == UNSEEN, 2**31 - 1, t.bin)
    whole, here = whole_group(t, ["feature"]), up_to_here(t, ["feature"], last)
    pure = (t.goods <= 0) | (t.bads <= 0)
    t = t.mutate(
        all_goods=t.goods.sum().over(whole),
        all_bads=t.bads.sum().over(whole),
        cum_goods=t.goods.sum().over(here),
        cum_bads=t.bads.sum().over(here),
        extra=when(pure, t.unit / 2 if o.weighted else number(0.5), 0),
    )
    t = step("running", t)
    woe = ratio(ratio(t.bads + t.extra, t.all_bads), ratio(t.goods + t.extra, t.all_goods)).ln()
    # Half a row must not make a bin with no bads look risky, nor one with no goods safe.
    woe = when(((t.bads <= 0) & (woe > 0)) | ((t.goods <= 0) & (woe < 0)), 0, woe)
    t = t.select(
        *_PARTS[:4],
        min_value=t.low,
        max_value=t.high,
        n=t.n,
        share=t.n / (t.all_goods + t.all_bads),
        bads=t.bads,
        rate=t.bads / t.n,
        woe=woe,
        iv=(ratio(t.bads, t.all_bads) - ratio(t.goods, t.all_goods)) * woe,
        ks=(ratio(t.cum_bads, t.all_bads) - ratio(t.cum_goods, t.all_goods)).abs(),
        smoothed=t.extra > 0,
    )
    return step("unsorted", t).order_by("feature", "bin")


def by_type(features: Sequence[Feature]) -> list[list[Feature]]:
    """Features whose values can share a column."""
    alike: dict[object, list[Feature]] = {}
    for f in features:
        alike.setdefault((f.is_category, carried(f.value).type().copy(nullable=True)), []).append(f)
    return list(alike.values())


def quantile_bands(o: Outcome, features: Sequence[Feature], count: int) -> ir.Table:
    """Each numeric feature's groups of ``count``, as ``slot``; NULL for missing values."""
    t, keys = _values_and_codes(o, features), ["feature", "code"]
    t = step("tally", t.aggregate(**rows.amounts(t), by=[*keys, clean(t.value).name("score")]))
    # The running sums count goods and bads, and here must count every row that has a value.
    t = t.mutate(own_goods=t.goods, own_bads=t.bads)
    t = step("masses", t.mutate(goods=when(t.score.notnull(), t.n, 0), bads=ibis.literal(0)))
    t = running(t, keys, Widening())
    t = step("with_unit", attach(t, unit_of(o), [])) if o.weighted else t
    unit = t.unit if o.weighted else 1
    place = (t.cum_goods - (t.n - unit) / 2) * count / (t.all_goods + unit)
    slot = (place + t.slack if o.weighted else place).floor()
    t = step("slots", t.mutate(slot=when(t.score.notnull(), slot)))
    sums = {"n": t.n.sum(), "goods": t.own_goods.sum(), "bads": t.own_bads.sum()}
    t = t.aggregate(low=t.score.min(), high=t.score.max(), **sums, by=[*keys, "slot"])
    return step("bands", t)


def label_of(t: ir.Table, rules: Sequence[Rule], part: int) -> ir.Value:
    """The kind (``part`` 0) or label (1) of each ``feature`` and ``bin``."""
    texts = [t.bin.cases(*[(i, both[part]) for i, both in rule.bins().items()]) for rule in rules]
    return pick(t.feature, texts)


def _values_and_codes(o: Outcome, features: Sequence[Feature]) -> ir.Table:
    each = {
        "value": [carried(f.value) for f in features],
        "code": [f.special_code() for f in features],
    }
    return rows.stacked(o, each)


def _fixed(o: Outcome, rules: Sequence[Rule]) -> ir.Table:
    t = step("cut", counts.by_bin(o, rules, exact=False))
    names = [ibis.literal(rule.name) for rule in rules]
    return t.mutate(
        feature=pick(t.feature, names),
        kind=label_of(t, rules, 0),
        label=label_of(t, rules, 1),
    )


def _bands(o: Outcome, features: Sequence[Feature], count: int) -> ir.Table:
    t = quantile_bands(o, features, count)
    t = t.mutate(low=double(t.low), high=double(t.high), present=t.slot.notnull())
    t = step("ends", t)
    t = _numbered(t, "interval", t.slot)
    return t.mutate(text=ibis.literal("band ") + t.bin.cast("string"))


def _categories(o: Outcome, features: Sequence[Feature]) -> ir.Table:
    t = _values_and_codes(o, features)
    value = tidied(t.value).cast("string").name("value")
    t = step("categories", t.aggregate(**rows.amounts(t), by=["feature", "code", value]))
    none = double(ibis.null())
    t = t.mutate(low=none, high=none, present=t.value.notnull(), text=t.value)
    t = step("ends", t)
    return _numbered(t, "category", t.bads / t.n, t.text)


def _numbered(t: ir.Table, kind: str, *order: ir.Value) -> ir.Table:
    """Number the ordinary bins from 1, with the special codes after them."""
    plain = when(t.present & (t.code == 0), 1, 0)
    place = plain.sum().over(ibis.window(group_by=t.feature, order_by=order, rows=(None, 0)))
    after = plain.sum().over(whole_group(t, ["feature"])) + t.code
    t = t.mutate(
        bin=ibis.cases(
            (t.code > 0, after.cast("int32")), (~t.present, 0), else_=place.cast("int32")
        ),
        kind=ibis.cases((t.code > 0, "special"), (~t.present, "missing"), else_=kind),
    )
    return step("numbered", t)


def _named(t: ir.Table, features: Sequence[Feature]) -> ir.Table:
    codes = [
        ((t.feature == i) & (t.code == place), f"special {text}")
        for i, f in enumerate(features)
        for place, text in enumerate(edge_texts(f.special), 1)
    ]
    return t.mutate(
        feature=pick(t.feature, [ibis.literal(f.name) for f in features]),
        label=ibis.cases((t.bin == 0, "missing"), *codes, else_=t.text),
    )
