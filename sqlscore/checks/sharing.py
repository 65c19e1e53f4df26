"""Do the work on a sample's rows once, for calls that ask several things of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import unused_name
from sqlscore.checks.groups import fetch_groups
from sqlscore.checks.sample import refuse_invalid, require_valid
from sqlscore.engine.keeping import is_ours, kept
from sqlscore.engine.portable import project
from sqlscore.query.ranking.merged import merged_rows
from sqlscore.query.sample.columns import field, label
from sqlscore.query.sample.outcome import Outcome, Sample
from sqlscore.sources.declared import Declared, declared
from sqlscore.sources.origins import Origin, record
from sqlscore.sources.summaries import FRACTIONAL, REPEATS, ROUNDED, summary_table

Values = dict[str, ir.Value]
HIDDEN = {"repeats": REPEATS, "fractional": FRACTIONAL, "rounded": ROUNDED}


def narrowed(s: Sample, more: Mapping[str, ir.Value]) -> tuple[Sample, Values]:
    """`narrowed_outcome` for a sample."""
    o, moved = narrowed_outcome(s.outcome, {"score": s.score, **more})
    return replace(s, outcome=o, score=moved.pop("score")), moved


def narrowed_outcome(o: Outcome, more: Mapping[str, ir.Value]) -> tuple[Outcome, Values]:
    """The outcome and ``more`` on a table of these columns alone, each computed once."""
    if o.merged:
        return o, dict(more)
    values = {**more, **_inputs(o)}
    names = _names(values)
    t = kept("scored", project(o.table, {names[key]: x for key, x in values.items()}))
    if is_ours(t):
        record(t, Origin(_said(values, names)))
    return _on(t, o, values, names)


def fetch_merged(s: Sample, more: Mapping[str, ir.Value], cause: str = "") -> pd.DataFrame:
    """Fetch `merged_rows`, and refuse invalid ones. One scan."""
    o = s.outcome
    rows = fetch_groups(merged_rows(s, more), o, ["score", *more, "bad"], cause)
    invalid = (rows["bad"] < 0).any() or (o.weighted and (rows["weight"] < 0).any())
    if invalid or (s.order and not rows["score"].dropna().isin(s.order).all()):
        refuse_invalid(o, s)
    return rows


def tallied(s: Sample, more: Mapping[str, ir.Value]) -> tuple[Sample, Values]:
    """The checked sample and ``more`` on their merged rows, which are few enough to fetch."""
    o, rows = s.outcome, fetch_merged(s, more)
    mass = rows["weight" if o.weighted else "repeats"].astype(float)
    used = rows["score"].notna() & rows["bad"].notna() & mass.notna()
    bads = (mass * rows["bad"].astype(float))[used].sum()
    counts = {"goods": mass[used & (rows["bad"] == 0)].sum(), "bads": bads, "n_invalid": 0}
    require_valid(o, pd.DataFrame([counts | {"n_dropped": rows["repeats"][~used].sum()}]), s)
    values = {"score": s.score, **more, **_inputs(o)}
    names = _names(values)
    o, moved = _on(
        summary_table(rows.rename(columns=names | HIDDEN), said=_said(values, names)),
        o,
        values,
        names,
    )
    o = replace(o, event=(), merged=True)
    return replace(s, outcome=o, score=moved.pop("score"), quick=False), moved


def _inputs(o: Outcome) -> Values:
    found = {"bad": o.target, **dict(zip(o.keys, o.groups, strict=True))}
    return found if o.weight is None else found | {"weight": o.weight}


def _names(values: Values) -> dict[str, str]:
    """The user's own names, as far as they differ."""
    names: dict[str, str] = {}
    for key, x in values.items():
        names[key] = unused_name(label(x), names.values())
    return names


def _said(values: Values, names: Mapping[str, str]) -> dict[str, Declared]:
    return {names[key]: declared(x) for key, x in values.items()}


def _on(
    t: ir.Table, o: Outcome, values: Values, names: Mapping[str, str]
) -> tuple[Outcome, Values]:
    moved = {}
    for key, x in values.items():
        own = field(t, names[key])
        moved[key] = own if names[key] == label(x) else own.name(label(x))
    groups = tuple(moved.pop(key) for key in o.keys)
    o = replace(
        o, table=t, target=moved.pop("bad"), weight=moved.pop("weight", None), groups=groups
    )
    return o, moved
