"""Rows that agree on group, score and target, merged: all that the ranking metrics need of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.arguments import unused_name
from sqlscore.engine.portable import as_number, attach, clean, double, numbered, project, step, when
from sqlscore.errors import InputError
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.outcome import Sample, is_fraction
from sqlscore.query.sample.rows import coded
from sqlscore.sources.summaries import ROUNDED


def merged_rows(s: Sample, more: Mapping[str, ir.Value]) -> ir.Table:
    """One row for each group, ``score``, value of ``more``, and ``bad``, with its ``repeats``.

    ``bad`` and any ``weight`` are NULL if missing and negative if invalid.
    """
    # A grade as it is listed, though the engine may store it padded.
    listed = (
        ibis.coalesce(s.shown(s.position(s.score)), s.score)
        if s.score.type().is_string()
        else s.score
    )
    o, values = s.outcome, {"score": listed, **more}
    if o.weighted or o.merged:
        rounded = {"rounded": o.table[ROUNDED]} if o.merged and o.weighted else {}
        t = coded(replace(o, complete=False), values | rounded)
    else:  # merging first is all the work that a row then needs
        t = step("inputs", project(o.table, values | o.inputs()))
        t = step("counts", t.aggregate(repeats=t.count(), by=list(t.columns)))
        t = step("coded", t.mutate(bad=o.badness(t.target)))
    keys = [
        *o.keys,
        *(clean(t[name]).name(name) for name in values),
        t.bad.cast("int32").name("bad"),
    ]
    sums = {"repeats": t.repeats.sum().cast("int64") if "repeats" in t.columns else t.count()}
    if not o.weighted:
        return t.aggregate(**sums, by=keys)
    sums["weight"] = t.weight.sum()
    if o.merged:
        sums |= {"fractional": t.fractional.sum().cast("int64"), "rounded": t.rounded.sum()}
    else:
        whole = replace(o, round_weights=True).mass(t.weight)
        sums |= {"fractional": when(is_fraction(t.weight), 1).count(), "rounded": whole.sum()}
    t = t.aggregate(**sums, by=[*keys, t.weight.sign().name("weight_sign")])
    return t.select(*(name for name in t.columns if name != "weight_sign"))


def counts_as_rows(
    t: ir.Table, goods: Column | None, bads: Column | None, others: Iterable[Any]
) -> tuple[ir.Table, ir.Value, ir.Value]:
    """A table of counts as weighted rows: the table, its 0/1 target, and its weight.

    ``others`` are the call's target, event and weight, which counts replace.
    """
    if goods is None or bads is None or any(x is not None for x in others):
        raise InputError("Give goods= and bads= together, with no target, event or weight.")
    given = {"goods": columns.numeric(t, goods, "goods"), "bads": columns.numeric(t, bads, "bads")}
    name, own = unused_name("bad", t.columns), {column: t[column] for column in t.columns}
    rows = step(
        "counts", project(t, own | {f"{name}_{k}": double(as_number(x)) for k, x in given.items()})
    )
    rows = columns.stands_for(step("both_classes", attach(rows, numbered(2, name), [])), t)
    weight = when(rows[name] == 1, rows[f"{name}_bads"], rows[f"{name}_goods"])
    return rows, rows[name], weight.name(" and ".join(map(columns.label, given.values())))
