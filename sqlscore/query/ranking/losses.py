"""The sums that test predicted loss rates against realised ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.engine import literals
from sqlscore.engine.portable import as_double, as_number, attach, double, number, step, when
from sqlscore.engine.text import tidied
from sqlscore.query.sample import columns, rows
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.query.sample.outcome import Outcome, unlabelled

# The ECB's segments: each starts at its edge, and the first has all that is lower.
EDGES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
# Products of larger values would overflow a double, and those of smaller ones would underflow.
LARGEST, _SMALLEST = 1e50, 1e-100


@dataclass(frozen=True, eq=False)
class Losses:
    """Predicted and realised rates. The ``outcome`` has their table, weight and groups."""

    outcome: Outcome
    predicted: ir.Value
    realised: ir.Value
    exposure: ir.Value | None
    pool: ir.Value | None

    @property
    def numbers(self) -> dict[str, ir.Value]:
        found = {"predicted": self.predicted, "realised": self.realised, "exposure": self.exposure}
        return {name: x for name, x in found.items() if x is not None}


def losses(
    t: ir.Table,
    predicted: Column,
    target: Column,
    exposure: Column | None,
    pool: Column | None,
    weight: Column | None,
    by: Groups,
) -> Losses:
    """Resolve the arguments of `loss_accuracy`."""
    return Losses(
        unlabelled(t, weight, by),
        columns.numeric(t, predicted, "predicted"),
        columns.numeric(t, target, "target"),
        None if exposure is None else columns.numeric(t, exposure, "exposure"),
        None if pool is None else columns.groups(t, [columns.column(t, pool, "pool")])[0],
    )


def is_invalid(name: str, x: ir.Value) -> ir.Value:
    """Whether a double cannot be the one of `Losses.numbers` that has this name."""
    return (x < (0 if name == "exposure" else number(-LARGEST))) | (x > number(LARGEST))


def segment(x: ir.Value) -> ir.Value:
    """The place of a value among the segments, from 0."""
    x = as_number(x)

    def reaches(edge: float) -> ir.Value:
        if x.type().is_decimal():
            return literals.at_least(x, edge)
        # A single that was written as the edge, such as 0.7, may have been rounded down.
        held = literals.coerce(edge, x.type()) if x.type().is_floating() else edge
        return double(x) >= number(min(edge, held))

    return ibis.cases(*[(reaches(e), i) for i, e in reversed([*enumerate(EDGES, 1)])], else_=0)


def pool_class(x: ir.Value, estimates: Sequence[float]) -> ir.Value:
    """The place of the first of the rising ``estimates`` that a value does not exceed."""
    tests = [(literals.at_most(as_number(x), edge), i) for i, edge in enumerate(estimates)]
    return ibis.cases(*tests, else_=len(estimates))


def own_pool_class(
    given: Losses, estimates: Mapping[tuple[Any, ...], tuple[float, ...]]
) -> ir.Value:
    """The realised value's `pool_class` by the estimates of its own group."""
    classes = {own: pool_class(given.realised, own) for own in estimates.values()}
    if len(classes) == 1:
        return next(iter(classes.values()))
    groups = given.outcome.groups
    return ibis.cases(*[(columns.is_group(groups, g), classes[e]) for g, e in estimates.items()])


def checked_rows(given: Losses, classes: Mapping[str, ir.Value]) -> ir.Table:
    """Each row's numbers, ``classes``, ``weight``, any ``pool``, and its ``state``."""
    values = {name: as_double(x) for name, x in given.numbers.items()}
    values |= {} if given.pool is None else {"pool": tidied(given.pool)}
    t = step("loss_rows", rows.coded(given.outcome, {**values, **classes}), fence=True)
    invalid = ibis.or_(*(is_invalid(name, t[name]) for name in given.numbers))
    t = rows.with_state(t, invalid, ibis.or_(*(t[name].isnull() for name in values)))
    return t if given.outcome.weighted else t.mutate(weight=double(ibis.literal(1)))


def is_used(t: ir.Table) -> ir.Value:
    """Whether a row of `checked_rows` counts. A zero weight is a row repeated no times."""
    return (t.state == 1) & (t.weight > 0)


def flushed(x: ir.Value) -> ir.Value:
    """A double, or 0 if it is too small to multiply."""
    return when(x.abs() < number(_SMALLEST), 0, x)


def cells(given: Losses, classes: Mapping[str, ir.Value], centred: bool = False) -> ir.Table:
    """The sums of each group, ``state``, ``part`` (the segment or pool) and class.

    Errors are summed about a ``centre``. That is 0, or if ``centred`` the mean error of the part,
    which takes another scan.
    """
    keys = given.outcome.keys
    by_segment = {"part": segment(given.predicted)} if given.pool is None else {}
    t = checked_rows(given, {**by_segment, **classes})
    used = is_used(t)
    t = t.select(
        *keys,
        "state",
        part=when(used, t.part if by_segment else t.pool),
        **{name: when(used, t[name]) for name in (*classes, "weight")},
        **{name: when(used, flushed(t[name])) for name in given.numbers},
    )
    t = step("usable", t, fence=True)
    t = step("errors", t.mutate(error=t.realised - t.predicted))
    if centred:
        mean = (t.weight * t.error).sum() / t.weight.sum().nullif(0)
        means = step("mean_errors", t.aggregate(centre=mean, by=[*keys, "part"]))
        t = step("centred", attach(t, means, [*keys, "part"]))
    gap = t.error - t.centre if centred else t.error
    sums = {
        "n": t.weight.sum(),
        "n_rows": rows.row_count(t),
        "sum_predicted": (t.weight * t.predicted).sum(),
        "sum_realised": (t.weight * t.realised).sum(),
        "gaps": (t.weight * gap).sum(),
        "squares": (t.weight * gap * gap).sum(),
    }
    sums |= {"mean_error": t.centre.min()} if centred else {}
    ends = {"predicted": t.predicted, "error": t.error, "exposed": t.realised}
    if given.exposure is not None:
        mass = t.weight * t.exposure
        ends["exposed"] = when(t.exposure > 0, t.realised)
        sums |= {
            "mass": mass.sum(),
            "predicted_loss": (mass * t.predicted).sum(),
            "realised_loss": (mass * t.realised).sum(),
        }
    for name, x in ends.items():
        sums |= {f"min_{name}": x.min(), f"max_{name}": x.max()}
    return t.aggregate(**sums, by=[*keys, "state", "part", *classes])
