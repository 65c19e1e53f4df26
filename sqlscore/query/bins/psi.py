"""The population stability index as one statement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.arguments import listing, whole
from sqlscore.engine.portable import (
    attach,
    double,
    number,
    pick,
    ratio,
    step,
    total,
    union,
    up_to_here,
    when,
    whole_group,
)
from sqlscore.engine.text import tidied
from sqlscore.errors import InputError
from sqlscore.query.bins import counts, woe
from sqlscore.query.bins.features import MAX_BINS, Feature, with_cuts
from sqlscore.query.bins.rules import Rule, carried
from sqlscore.query.sample import rows
from sqlscore.query.sample.columns import Column, Groups, label, resolve
from sqlscore.query.sample.inputs import remember, remember_feature
from sqlscore.query.sample.kinds import kind_of
from sqlscore.query.sample.outcome import Outcome, unlabelled
from sqlscore.sources.opening import table


@dataclass(frozen=True, eq=False)
class Drift:
    """Two tables, and the columns to compare. Those without ``fixed`` bins get ``bands``."""

    now: Outcome
    baseline: Outcome
    features: Sequence[Feature]  # of the baseline
    bands: int


def drift(
    t: Any, baseline: Any, columns: Any, bins: Any, weight: Column | None, by: Groups
) -> Drift:
    """Check the arguments of `psi`."""
    now, baseline = unlabelled(table(t), weight, by), table(baseline)
    mass = None if now.weight is None else remember(now.table, now.weight).on(baseline, "weight")
    base = unlabelled(baseline, mass)
    cuts = bins if isinstance(bins, Mapping) else None
    plain = bins is None or cuts is not None or hasattr(bins, "rules")
    features = []
    for x in resolve(now.table, columns, "column"):
        own = remember_feature(now.table, x)
        value = own.on(baseline, "baseline")
        features.append(Feature(own, value, kind_of(value), fixed=_rule_for(x, now.table, bins)))
    if not features:
        raise InputError("Give the columns to compare.")
    features = with_cuts(features, cuts)
    if unsupported := [f.name for f in features if not (f.supported or f.fixed)]:
        raise InputError(f"PSI needs numbers, text or flags, which {listing(unsupported)} is not.")
    return Drift(now, base, features, 10 if plain else whole("bins", bins, 2, MAX_BINS))


def _rule_for(x: ir.Value, t: ir.Table, bins: Any) -> Rule | None:
    """The fitted rule of a column, found as `transform` finds the column of a rule."""
    for rule in getattr(bins, "rules", ()):
        same = rule.feature.is_in(t) and rule.feature.on(t, "feature").op() == x.op()
        if same or rule.name == label(x):
            return rule
    return None


def psi_of(d: Drift) -> ir.Table:
    """One row for each group and column. The PSI is NULL where either table has no row."""
    fixed, keys = [f for f in d.features if f.fixed], d.now.keys
    for f in (f for f in d.features if not f.fixed):
        kinds = f.value.type(), f.input.on(d.now.table, "column").type()
        if len({(k.is_string(), k.is_boolean(), k.is_float32()) for k in kinds}) > 1:
            raise InputError(f"Column {f.name!r} is {kinds[1]}, but {kinds[0]} in the baseline.")
    parts = [(fixed, *_by_rule(d, fixed))] if fixed else []
    for alike in woe.by_type([f for f in d.features if not f.fixed]):
        count = _by_category if alike[0].is_category else _by_band
        parts.append((alike, *count(d, alike)))

    def named(t: ir.Table, features: Sequence[Feature], keys: Sequence[str]) -> ir.Table:
        name = pick(t.feature, [ibis.literal(f.name) for f in features])
        return t.select(*keys, feature=name, bin=t.bin.cast("int32"), n=t.n)

    base = step("expected", union([named(t, features, []) for features, t, _ in parts]))
    now = step("actual", union([named(t, features, keys) for features, _, t in parts]))
    if keys:  # every group is held against the whole baseline
        groups = step("groups", now.aggregate(bins=now.count(), by=keys))
        base = step("expected_in_each", attach(base, groups, []))
    place, zero = [*keys, "feature", "bin"], number(0)
    t = union([base.select(*place, e=base.n, a=zero), now.select(*place, e=zero, a=now.n)])
    t = step("both", t)
    t = step("cells", t.aggregate(e=t.e.sum(), a=t.a.sum(), by=place))
    halves = {"e": number(0.5), "a": number(0.5)}
    if d.now.weighted:
        for side, o in (("e", d.baseline), ("a", d.now)):
            unit = woe.unit_of(o)
            t = step(
                "with_unit",
                attach(t, step("halves", unit.select(**{f"half_{side}": unit.unit / 2})), []),
            )
        halves = {side: t[f"half_{side}"] for side in halves}
    column = whole_group(t, [*keys, "feature"])
    shares = {s: ratio(when(t[s] > 0, t[s], halves[s]), t[s].sum().over(column)) for s in halves}
    t = step("shares", t.select(*keys, "feature", **shares))
    t = t.aggregate(psi=((t.a - t.e) * (t.a / t.e).ln()).sum(), by=[*keys, "feature"])
    return step("indices", t).rename(column="feature")


def _by_rule(d: Drift, features: Sequence[Feature]) -> list[ir.Table]:
    rules = [f.fixed for f in features if f.fixed]
    return [step("cut", counts.by_bin(o, rules, exact=False)) for o in (d.baseline, d.now)]


def _values(o: Outcome, features: Sequence[Feature]) -> ir.Table:
    t = rows.stacked(o, {"value": [carried(f.input.on(o.table, "column")) for f in features]})
    return step("values", t.mutate(value=tidied(t.value)))


def _by_band(d: Drift, features: Sequence[Feature]) -> list[ir.Table]:
    bands = woe.quantile_bands(d.baseline, features, d.bands)
    ends = {f"edge_{j}": when(bands.slot <= j, bands.high).max() for j in range(d.bands)}
    edges = step("edges", bands.aggregate(**ends, bottom=bands.low.min(), by="feature"))
    *inner, top = ends

    def placed(t: ir.Table, value: str) -> ir.Table:
        t = step("with_edges", attach(t, edges, [], ["feature"]))
        above = total(when((t[value] > t[e]) & (t[e] < t[top]), 1, 0) for e in inner)
        # A constant baseline has a band for its value, and one on each side.
        side = when(t[value] >= t[top], 1, 0) + when(t[value] > t[top], 1, 0)
        above = when(t.bottom == t[top], side, above)
        return step("banded", t.mutate(bin=when(t[value].isnull(), -1, above.cast("int32"))))

    return [placed(bands, "high"), _counted(d.now, placed(_values(d.now, features), "value"))]


def _by_category(d: Drift, features: Sequence[Feature]) -> list[ir.Table]:
    t = _values(d.baseline, features)
    t = step("categories", t.aggregate(n=rows.amounts(t)["n"], by=["feature", "value"]))
    place = t.value.count().over(up_to_here(t, ["feature"], t.value)).cast("int32")
    base = step("numbered", t.mutate(bin=when(t.value.isnull(), -1, place)))
    t = _values(d.now, features)
    joined = t.left_join(base, [t.feature == base.feature, t.value == base.value])
    place = when(t.value.isnull(), -1, ibis.coalesce(base.bin, 0))
    t = step("matched", joined.select(*[t[name] for name in t.columns], bin=place))
    return [base, _counted(d.now, t)]


def _counted(o: Outcome, t: ir.Table) -> ir.Table:
    return step(
        "counted", t.aggregate(n=double(rows.amounts(t)["n"]), by=[*o.keys, "feature", "bin"])
    )
