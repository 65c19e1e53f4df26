"""Rows that agree on group, score and target, merged: all that the ranking metrics need of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import as_double, attach, clean, numbered, project, step, when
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
    t: ir.Table, goods: ir.Value, bads: ir.Value, name: str
) -> tuple[ir.Table, ir.Value, ir.Value]:
    """A table of counts as weighted rows: the table, its 0/1 target, and its weight."""
    own = {column: t[column] for column in t.columns}
    t = step(
        "counts",
        project(t, own | {f"{name}_goods": as_double(goods), f"{name}_bads": as_double(bads)}),
    )
    t = step("both_classes", attach(t, numbered(2, name), []))
    return t, t[name], when(t[name] == 1, t[f"{name}_bads"], t[f"{name}_goods"])
