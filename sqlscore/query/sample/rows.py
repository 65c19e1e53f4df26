"""The rows of an outcome, for calls that look at many features: counted, kept, and stacked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import (
    double,
    numbered,
    pick,
    project,
    step,
    when,
)
from sqlscore.query.sample.outcome import Outcome, is_fraction

Values = Mapping[str, ir.Value]


def coded(o: Outcome, values: Values) -> ir.Table:
    """``values`` beside the groups, ``bad`` and any ``weight``: NULL if missing, -1 if invalid."""
    inputs = o.inputs()
    target = inputs.pop("target")
    inputs["bad"] = o.unchecked_badness(target) if o.complete else o.badness(target)
    if o.weighted and not o.complete:
        inputs["weight"] = o.mass(inputs["weight"])
    if inputs["bad"].type().is_float32():
        inputs["bad"] = double(inputs["bad"])
    return step("coded", project(o.table, {**values, **inputs}))


def usable(o: Outcome, values: Values) -> ir.Table:
    """The rows of `coded` that count."""
    t = coded(o, values)
    return t if o.complete and not o.weighted else step("usable", t.filter(is_used(t)))


def is_used(t: ir.Table) -> ir.Value:
    """Whether a row of `coded` counts. A zero weight is a row repeated no times."""
    return (t.bad >= 0) & (t.weight > 0) if "weight" in t.columns else t.bad >= 0


def with_state(t: ir.Table, invalid: ir.Value, missing: ir.Value) -> ir.Table:
    """Add ``state``: 1 if a row is usable, 0 if missing, -1 if invalid. A ``weight`` counts too."""
    if "weight" in t.columns:
        invalid, missing = invalid | (t.weight < 0), missing | t.weight.isnull()
    return step("checked", t.mutate(state=ibis.cases((invalid, -1), (missing, 0), else_=1)))


def amounts(t: ir.Table) -> dict[str, ir.Value]:
    """Add up usable rows. A row counts ``bad`` towards the bads, and the rest towards the goods."""
    if "weight" not in t.columns:
        n, bads = (
            row_count(t),
            double((t.bad * t.repeats if "repeats" in t.columns else t.bad).sum()),
        )
        return {"n": n, "goods": n - bads, "bads": bads}
    parts = {"n": t.weight, "goods": t.weight * (1 - t.bad), "bads": t.weight * t.bad}
    return {name: part.sum() for name, part in parts.items()}


def row_count(t: ir.Table) -> ir.Value:
    """The number of the user's rows that ``t`` stands for."""
    return double(t.repeats.sum() if "repeats" in t.columns else t.count())


def fractional_rows(t: ir.Table) -> ir.Value:
    """How many of the rows that a row stands for have a weight that is not whole."""
    return t.fractional if "fractional" in t.columns else when(is_fraction(t.weight), 1, 0)


def added(t: ir.Table) -> dict[str, ir.Value]:
    """Add up rows of `amounts`."""
    return {name: t[name].sum() for name in ("n", "goods", "bads")}


def counted(t: ir.Table, wanted: ir.Value) -> ir.Table:
    """Add to `coded` rows a ``state`` of `with_state`, in which a row that is not ``wanted`` is 2.

    A row with a zero weight, which is not there at all, is 3.
    """
    t = with_state(t.mutate(wanted=wanted), t.bad < 0, t.bad.isnull())
    absent = [((t.state == 1) & (t.weight == 0), 3)] if "weight" in t.columns else []
    state = ibis.cases(*absent, ((t.state == 1) & ~t.wanted, 2), else_=t.state)
    return step("counted", t.mutate(state=state), fence=True)


def counts(o: Outcome) -> ir.Table:
    """Each group's `amounts` and row counts."""
    t = coded(o, {})
    if (
        not (o.weighted or o.merged) and t.bad.type().is_integer()
    ):  # few distinct rows, so merge them first
        t = step("counts", t.aggregate(repeats=t.count(), by=list(t.columns)))
    t = with_state(t, t.bad < 0, t.bad.isnull())
    used = (t.state == 1) & (t.weight > 0) if o.weighted else t.state == 1
    repeats = t.repeats if "repeats" in t.columns else 1
    weight = t.weight if o.weighted else repeats
    parts = {
        "n": when(used, weight, 0),
        "goods": when(used, weight * (1 - t.bad), 0),
        "bads": when(used, weight * t.bad, 0),
        "n_rows": when(used, repeats, 0),
        "n_dropped": when(t.state == 0, repeats, 0),
        "n_invalid": when(t.state == -1, repeats, 0),
        "n_partial": when(used & (t.bad > 0) & (t.bad < 1), 1, 0),
    }
    if o.weighted:
        parts["n_fractional"] = when(used, fractional_rows(t), 0)
    sums = {name: ibis.coalesce(double(part.sum()), 0) for name, part in parts.items()}
    return step("totals", t.aggregate(**sums, by=o.keys))


def stacked(
    o: Outcome,
    values: Mapping[str, Sequence[ir.Value]],
    constants: Mapping[str, Sequence[ir.Value]] | None = None,
    first: int = 0,
) -> ir.Table:
    """One usable row for each ``feature``, numbered from ``first``, in one scan of the table.

    ``values`` and ``constants`` give each new column's value for each feature.
    """
    constants, count = constants or {}, len(next(iter(values.values())))
    if count == 1:
        own = {name: each[0] for name, each in {**values, **constants}.items()}
        return usable(o, {"feature": ibis.literal(first, "int32"), **own})
    wide = {f"{name}_{i}": v for name, each in values.items() for i, v in enumerate(each)}
    rows, index = usable(o, wide), numbered(count, "place")
    if constants:
        picked = {name: pick(index.place, each) for name, each in constants.items()}
        index = step("settings", index.mutate(**picked))
    t = rows.cross_join(index)
    join = t.op()
    place = join.values["place"].to_expr()
    columns = {"feature": (place + first if first else place).cast("int32")}
    for name in values:
        columns[name] = pick(place, [join.values[f"{name}_{i}"].to_expr() for i in range(count)])
    for name in (*constants, *(name for name in rows.columns if name not in wide)):
        columns[name] = join.values[name].to_expr()
    return step("stacked", join.copy(values={k: v.op() for k, v in columns.items()}).to_expr())
