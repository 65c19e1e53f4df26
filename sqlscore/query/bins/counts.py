"""Rows counted by category, or by bins that are already fixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import attach, clean, double, step, union, when
from sqlscore.engine.text import tidied
from sqlscore.query.bins.features import MAX_CATEGORIES, Feature
from sqlscore.query.bins.rules import UNSEEN, Rule, carried
from sqlscore.query.sample.kinds import first_of
from sqlscore.query.sample.outcome import Outcome, is_fraction, unlabelled
from sqlscore.query.sample.rows import added, amounts, stacked, usable


def by_category(o: Outcome, features: Sequence[Feature]) -> ir.Table:
    """One row a category. A feature with too many has one row, which gives their number."""
    t = stacked(o, {"value": [carried(f.value) for f in features]})
    t = step("tally", t.aggregate(**amounts(t), by=["feature", "value"]))
    t = step("categories", t.aggregate(**added(t), by=["feature", tidied(t.value).name("value")]))
    sizes = step("sizes", t.aggregate(categories=t.value.count(), by="feature"))
    t = step("sized", attach(t, sizes, [], ["feature"]))
    shown = when(t.categories <= MAX_CATEGORIES, t.value).name("category")
    return t.aggregate(**added(t), by=["feature", "categories", shown])


def by_bin(o: Outcome, rules: Sequence[Rule], exact: bool = True) -> ir.Table:
    """One row for each group, feature and bin. Features of mixed types need ``exact=False``."""
    values = [rule.column(o.table) for rule in rules]
    extents = [rule.extent(x) for rule, x in zip(rules, values, strict=True)]
    each = {
        "bin": [rule.recode(x) for rule, x in zip(rules, values, strict=True)],
        "value": extents if exact else [double(x) for x in extents],
    }
    t = stacked(o, each)
    span = {"low": t.value.min(), "high": t.value.max()}
    return t.aggregate(**span, **amounts(t), by=[*o.keys, "feature", "bin"])


def by_bin_apart(o: Outcome, rules: Sequence[Rule]) -> ir.Table:
    """`by_bin` with a scan of each feature's own column, which is faster in one process."""
    each = (by_bin(o, [rule]) for rule in rules)
    return union([t.mutate(feature=ibis.literal(i, "int32")) for i, t in enumerate(each)])


def shares(o: Outcome, bins: Sequence[ir.Value], apart: bool) -> ir.Table:
    """The weight ``n`` of each group, ``feature`` and ``bin``.

    In one process it is faster to count each feature ``apart``, which reads only its own column.
    """
    if not apart:
        t = stacked(o, {"bin": bins})
        return t.aggregate(n=amounts(t)["n"], by=[*o.keys, "feature", "bin"])
    parts = []
    for i, x in enumerate(bins):
        t = usable(o, {"bin": x})
        t = t.aggregate(n=amounts(t)["n"], by=[*o.keys, "bin"])
        parts.append(t.select(*o.keys, feature=ibis.literal(i, "int32"), bin=t.bin, n=t.n))
    return step("shares", union(parts))


def unseen(t: ir.Table, rules: Sequence[Rule], most: int) -> ir.Table:
    """The rows of each feature and bin. The ``most`` commonest unseen values have their own."""
    values = [rule.column(t) for rule in rules]
    each = {
        "bin": [rule.recode(x) for rule, x in zip(rules, values, strict=True)],
        # Only these can be unseen, and a number costs time to write as text.
        "value": [
            x.shown if x.text is not None or not x.known.numeric else ibis.null("string")
            for x in values
        ],
    }
    t = stacked(replace(unlabelled(t), complete=True), each)
    keys = ["feature", "bin"]
    t = step(
        "tally", t.aggregate(n=t.count(), by=[*keys, when(t.bin == UNSEEN, t.value).name("value")])
    )
    order = ibis.window(group_by=[t.feature, t.bin], order_by=[t.n.desc(), t.value])
    t = step("ranked", t.mutate(shown=when(ibis.row_number().over(order) < most, t.value)))
    return t.aggregate(n=t.n.sum(), by=[*keys, "shown"])


def numbers_and_words(o: Outcome, features: Sequence[Feature]) -> ir.Table:
    """For features read from text: the rows of numbers, of special words, and of others."""
    sums = {}
    for i, x in enumerate(f.conformed() for f in features):
        sums[f"numbers_{i}"] = x.number.count()
        sums[f"words_{i}"] = first_of(
            x.code_tests(), dict.fromkeys(x.known.codes, ibis.literal(1)), None
        ).count()
        sums[f"others_{i}"] = when(x.doubt(), 1).count()
    return o.table.aggregate(**sums)


def uniqueness(o: Outcome, features: Sequence[Feature]) -> ir.Table:
    """For numeric features: the rows with a value, the most that share one, and the fractions."""
    t = stacked(o, {"value": [carried(f.value) for f in features]})
    t = step("values", t.select("feature", value=clean(t.value)))
    t = t.filter(t.value.notnull())
    t = step("tally", t.aggregate(n=t.count(), by=["feature", "value"]))
    fractions = when(is_fraction(double(t.value).abs()), 1).count()
    return t.aggregate(n=t.count(), repeats=t.n.max(), fractions=fractions, by="feature")
