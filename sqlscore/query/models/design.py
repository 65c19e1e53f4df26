"""A model's features as columns of numbers, and the rows that have them all."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.portable import clamp, clean, double, number, step, total, when
from sqlscore.engine.text import tidied
from sqlscore.query.bins.rules import Rule
from sqlscore.query.models.products import product_sums
from sqlscore.query.sample import rows
from sqlscore.query.sample.inputs import Input
from sqlscore.query.sample.kinds import CODE, NUMBER, Known, first_of
from sqlscore.query.sample.outcome import Outcome

MAX_TERMS = 200
# Products of four such numbers, and a weight, still fit in a double.
MAX_VALUE = 1e50


@dataclass(frozen=True, eq=False)
class Regressor:
    """A feature. A text one has ``levels``, of which the first is the reference."""

    feature: Input
    levels: tuple[str, ...] | None = None
    kind: str = NUMBER
    # A scorecard's feature enters as the WoE of its bin, listed by the bins' numbers.
    rule: Rule | None = None
    woe: tuple[tuple[int, float], ...] = ()

    @property
    def name(self) -> str:
        return self.feature.label

    @property
    def terms(self) -> list[str]:
        if self.levels is None:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]

    @property
    def known(self) -> Known:
        if self.rule:
            return self.rule.known
        codes = {place: (level,) for place, level in enumerate(self.levels or ())}
        return Known(self.feature, self.kind, self.levels is None, codes, takes_flags=True)

    def column(self, t: ir.Table) -> ir.Value:
        """The feature in ``t``: a double, or the level that each value stands for."""
        x = self.known.on(t)
        if self.rule:
            woe = dict.fromkeys(self.rule.bins(), 0.0) | dict(self.woe)
            return self.rule.recode(x, {place: number(own) for place, own in woe.items()})
        if self.levels is None:
            return double(x.number)
        if not self.levels:  # they are yet to be found
            return tidied(x.given).cast("string")
        tests = x.code_tests()
        texts = dict(enumerate(map(ibis.literal, self.levels)))
        return first_of(tests, texts, None) if tests else ibis.null("string")

    def usable(self, x: ir.Value) -> ir.Value:
        """Whether the model can score a value: it is not missing, NaN, infinite or unseen."""
        return x.abs() <= number(MAX_VALUE) if self.levels is None else x.isin(self.levels)

    def design(self, x: ir.Value) -> list[ir.Value]:
        """The value of each of `terms`."""
        if self.levels is None:
            return [x]
        return [double(when(x == level, 1, 0)) for level in self.levels[1:]]

    def effect(self, x: ir.Value, estimates: Sequence[float]) -> ir.Value:
        """The feature's part of a linear predictor; NULL where the value is not `usable`."""
        if self.levels is None:
            return when(self.usable(x), number(estimates[0]) * x)
        return x.cases(*zip(self.levels, map(number, [0, *estimates]), strict=True))


@dataclass(frozen=True, eq=False)
class Reading:
    """A column that a formula calls ``name``. A text one is compared with these ``words``."""

    name: str
    column: Input
    kind: str
    words: tuple[str, ...] = ()
    # The test of whether a row's branch of the formula reads it, if not all do.
    is_needed: Callable[[ir.Table], ir.Value] | None = field(
        default=None, metadata={"saved": False}
    )

    @property
    def known(self) -> Known:
        codes = {place: (word,) for place, word in enumerate(self.words, 1)}
        return Known(self.column, self.kind, self.kind != CODE, codes, takes_flags=True)

    def on(self, t: ir.Table) -> ir.Value:
        """A double: the number, or the place of the word, with 0 for any other.

        A missing value is 0 in a row that does not need it.
        """
        x = self.known.on(t)
        value = double(x.number)
        if self.kind == CODE:
            tests = x.code_tests()
            if x.text is not None:  # as in SQL, the case of the letters counts
                tests = [(x.text == word, place) for place, word in enumerate(self.words, 1)]
            places = {place: number(place) for place in range(len(self.words) + 1)}
            value = first_of([*tests, (~x.absent, 0)], places, None)
        if self.is_needed is None:
            return value
        return ibis.coalesce(clean(value), when(~self.is_needed(t), number(0)))

    def usable(self, t: ir.Table) -> ir.Value:
        """`on`, with NULL for NaN and for what is too large."""
        return when((x := self.on(t)).abs() <= number(MAX_VALUE), x)


@dataclass(frozen=True, eq=False)
class Predictor:
    """A linear predictor: an intercept, and the model's regressors at ``places``."""

    name: str
    places: tuple[int, ...]


def linear(
    regressors: Sequence[Regressor], values: Sequence[ir.Value], estimates: Sequence[float]
) -> ir.Value:
    """A fitted linear predictor, in the features' own units."""
    parts, start = [number(estimates[0])], 1
    for regressor, x in zip(regressors, values, strict=True):
        parts.append(regressor.effect(x, estimates[start : start + len(regressor.terms)]))
        start += len(regressor.terms)
    return total(parts)


def complete_rows(o: Outcome, values: Sequence[ir.Value], all_present: bool = False) -> ir.Table:
    """The usable rows in which no ``feature_i`` is NULL or NaN."""
    t = rows.usable(o, {f"feature_{i}": value for i, value in enumerate(values)})
    if all_present or not values:
        return t
    return step("complete", t.filter(_present(t, len(values))))


def survey(
    o: Outcome, values: Sequence[ir.Value], bands: int, words: Mapping[int, int]
) -> ir.Table:
    """One row for each ``state`` of `rows.counted`: its amounts, and each number's extent.

    With ``bands``, the usable rows are split by the whole part of their features' total, into at
    most that many on each side of 0, and each band also has its `product_sums`.
    ``words`` has the places of a formula's inputs, each with the number of its words to count.
    """
    t = rows.coded(o, {f"feature_{i}": value for i, value in enumerate(values)})
    t = rows.counted(t, _all(_present(t, len(values))))
    if bands:
        whole = total(t[f"feature_{i}"] for i in range(len(values)))
        band = when(t.state == 1, clamp(whole, -bands, bands - 1), 0).floor()
        t = step("banded", t.mutate(band=band))
    weight, features = (
        t.weight if o.weighted else 1,
        [t[f"feature_{i}"] for i in range(len(values))],
    )
    figures = {"n_rows": double(t.count()), **rows.amounts(t), "lowest": double(t.bad.min())}
    figures["positive"] = double(when(t.bad > 0, weight, 0).sum())
    for i, x in enumerate(features):
        if not _is_text(x):
            figures |= {f"low_feature_{i}": x.min(), f"high_feature_{i}": x.max()}
    for i, count in words.items():
        x = when(features[i].abs().between(number(1e-100), number(MAX_VALUE)), features[i], 0)
        figures |= {
            f"sum_feature_{i}": (weight * x).sum(),
            f"squares_feature_{i}": (weight * x * x).sum(),
        }
        figures |= {
            f"word_{k}_feature_{i}": double(when(x == k, 1).count()) for k in range(1, count + 1)
        }
    if bands:
        figures |= product_sums(t, double(t.bad), features)
    metrics = {name: x.op() for name, x in figures.items()}
    keys = {name: t[name].op() for name in ("state", "band") if name in t.columns}
    return ops.Aggregate(t.op(), keys, metrics).to_expr()


def _all(tests: Sequence[ir.Value]) -> ir.Value:
    """A balanced AND, since parsers limit the depth of nesting."""
    half = len(tests) // 2
    return (
        _all(tests[:half]) & _all(tests[half:])
        if half
        else tests[0]
        if tests
        else ibis.literal(True)
    )


def _present(t: ir.Table, count: int) -> list[ir.Value]:
    features = [t[f"feature_{i}"] for i in range(count)]
    return [x.notnull() if _is_text(x) else x.notnull() & ~x.isnan() for x in features]


def levels(t: ir.Table, place: int) -> ir.Table:
    """A text feature's levels, with the extent of the target in each; at most one too many."""
    span = {"lowest": double(t.bad.min()), "highest": double(t.bad.max())}
    return t.aggregate(**span, by=f"feature_{place}").limit(MAX_TERMS + 1)


def distinct_rows(t: ir.Table, most: int) -> ir.Table:
    """Equal rows merged, with their weights and squared weights; none if over ``most``."""
    weight = t.weight if "weight" in t.columns else None
    n = double(t.count())
    sums = {"weight": n, "squares": n}
    if weight is not None:
        sums = {"weight": weight.sum(), "squares": (weight * weight).sum()}
    t = step("distinct_rows", t.aggregate(**sums, by=_row_keys(t)).limit(most + 1))
    size = t.weight.count().over(ibis.window())
    return step("sized", t.mutate(size=size)).filter(lambda t: t.size <= most).drop("size")


def variety(t: ir.Table, glance: int) -> ir.Table:
    """The number of distinct rows among the first few."""
    t = step("first_rows", t.limit(glance))
    t = step("distinct_rows", t.aggregate(n=t.count(), by=_row_keys(t)))
    return t.aggregate(distinct=t.count())


def _row_keys(t: ir.Table) -> list[str]:
    return [name for name in t.columns if name != "weight"]


def _is_text(x: ir.Value) -> bool:
    return x.type().is_string()
