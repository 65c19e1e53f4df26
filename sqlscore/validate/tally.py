"""The tally: one scan of the loans, which then answers every validation call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import ibis.expr.types as ir
import pandas

from sqlscore.arguments import listing, unused_name
from sqlscore.checks.sample import checked_sample, refuse_empty
from sqlscore.checks.sharing import HIDDEN, fetch_merged
from sqlscore.errors import InputError
from sqlscore.query.ranking.merged import counts_as_rows
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.inputs import remember
from sqlscore.result import Fitted, Result
from sqlscore.sources.declared import Declared, declared
from sqlscore.sources.opening import table
from sqlscore.sources.summaries import (
    FRACTIONAL,
    REPEATS,
    ROUNDED,
    Tallied,
    summary_table,
    tallied_of,
)


@dataclass(frozen=True, eq=False, repr=False)
class Tally(Result, Fitted):
    """``.table`` has the goods and bads of each group and score, and ``.summary`` their totals.

    Pass it as ``t`` to a validation call or to `report`, with ``by`` for any of its groups.
    Tallies of different rows add up with ``+``.
    """

    about: Tallied
    # The merged rows, under the names in ``about``, and what their source declared.
    _rows: pandas.DataFrame
    _declared: tuple[tuple[str, Declared], ...] = ()

    def as_table(self) -> ir.Table:
        """The tally as `sqlscore.table` opens it. Filter it by its groups, or by its score."""
        return summary_table(self._rows, self.about, dict(self._declared))

    def __add__(self, other: Tally) -> Tally:
        if not isinstance(other, Tally):
            return NotImplemented
        if (self.about.weight is None) != (other.about.weight is None):
            self, other = self._weighted_as(other), other._weighted_as(self)
        for name, own in vars(self.about).items():
            if name not in ("source", "computed") and own != (theirs := getattr(other.about, name)):
                raise InputError(
                    f"Tallies with different {name} cannot be added: {own!r} and {theirs!r}."
                )
        both = [self._rows.copy(), other._rows.copy()]
        for name in self._rows:
            both[0][name], both[1][name] = _alike(name, both[0][name], both[1][name])
        source = self.about.source if self.about.source == other.about.source else ""
        rows = pandas.concat(both, ignore_index=True)
        return _finished(replace(self.about, source=source), rows, self._declared)

    def _weighted_as(self, other: Tally) -> Tally:
        """Whole counts as weights, if the other tally's counts were not all whole."""
        name = other.about.weight
        if self.about.weight or not (name and other.about.of_counts and self.about.of_counts):
            return self
        mass = self._rows[REPEATS].astype(float)
        rows = self._rows.assign(**{name: mass, FRACTIONAL: 0, ROUNDED: mass})
        return replace(self, about=replace(self.about, weight=name), _rows=rows)

    def __radd__(self, other: int) -> Tally:
        return self if other == 0 else NotImplemented  # for sum()


def tally(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    goods: Column | None = None,
    bads: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    order: Any = None,
    compat: str | None = None,
    pd: Column | None = None,
    grade: Column | None = None,
) -> Tally:
    """Count the goods and bads of each group and score, in one scan.

    The other arguments are `discrimination`'s.

    Parameters
    ----------
    goods, bads
        In place of ``target``, for rows that are already counts.
    pd, grade
        Kept beside the score, for `calibration`. They should have few values, as it must.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
    >>> halves = [ss.tally(rows, score="score", target="bad") for rows in (loans[:2], loans[2:])]
    >>> ss.auc(halves[0] + halves[1])
    0.875
    """
    t, counted = table(t), goods is not None or bads is not None
    if before := tallied_of(t):
        pd, grade = before.pd if pd is None else pd, before.grade if grade is None else grade
    if counted:
        t, target, weight = counts_as_rows(t, goods, bads, (target, event, weight))
    s = checked_sample(t, score, target, event, weight, by, "auto", order, compat)
    o, more = s.outcome, {}
    if pd is not None:
        more["pd"] = columns.numeric(t, pd, "pd")
    if grade is not None:
        more["grade"] = columns.groups(t, [grade])[0]
    inputs = {"score": s.score, **more, **dict(zip(o.keys, o.groups, strict=True)), "bad": o.target}
    inputs |= {} if o.weight is None else {"weight": o.weight}
    varied = listing(label(inputs[key]) for key in ("score", *more))
    cause = f"A tally has a row for each value of {varied}. Round the score, as to whole points."
    rows = fetch_merged(s, more, cause)
    if rows.empty:
        refuse_empty(0, o)
    if counted and not rows["fractional"].any():  # whole counts are rows
        rows = rows.assign(repeats=rows["weight"].fillna(0).astype("int64"))
        rows = rows[rows["repeats"] > 0].drop(columns=["weight", "fractional", "rounded"])
        del inputs["weight"]
    names: dict[str, str] = {}
    computed = [key for key, x in inputs.items() if not remember(t, x).is_column]
    for key in sorted(inputs, key=computed.__contains__):  # a plain column keeps its own name
        x = inputs[key]  # and one that serves twice is kept once
        twin = next(
            (k for k in names if inputs[k].op() == x.op() and key not in ("bad", "weight")), None
        )
        names[key] = names[twin] if twin else unused_name(label(x), names.values())
    rows = rows.rename(columns=names | HIDDEN)
    about = Tallied(
        o.source,
        names["score"],
        names["bad"],
        before.event if before else o.event,
        names.get("weight"),
        tuple(names[key] for key in o.keys),
        s.order,
        names.get("pd"),
        names.get("grade"),
        tuple(names[key] for key in computed) + (before.computed if before else ()),
        counted or bool(before and before.of_counts),
    )
    said = tuple((names[k], declared(x)) for k, x in inputs.items() if k not in ("bad", "weight"))
    return _finished(about, rows.loc[:, ~rows.columns.duplicated()], said)


def _alike(name: str, *both: pandas.Series) -> Sequence[pandas.Series]:
    """One column of two tallies, in types that can be joined."""
    filled = [x for x in both if x.notna().any()]
    if len(filled) == 1:  # a column with no values has no type of its own
        return [x if x is filled[0] else filled[0].iloc[:0].reindex(x.index) for x in both]
    kinds = {pandas.api.types.infer_dtype(x) + str(getattr(x.dtype, "tz", "")) for x in filled}
    if len(kinds) > 1 and not kinds <= {"integer", "floating", "decimal"}:
        raise InputError(
            f"Column {name!r} is of different types in the two tallies: {listing(sorted(kinds))}."
        )
    return [x.astype(float) for x in both] if len(kinds) > 1 else both


def _finished(about: Tallied, rows: pandas.DataFrame, said: Any) -> Tally:
    """Merge equal rows, and count them for the two frames."""
    amounts = [name for name in (about.weight, *HIDDEN.values()) if name in rows]
    keys = [rows[name] for name in rows if name not in amounts]
    keys += (
        [(rows[about.weight] > 0).where(rows[about.weight].notna()).rename("")]
        if about.weight
        else []
    )
    rows = rows.groupby(keys, dropna=False)[amounts].sum(min_count=1).reset_index()
    rows = rows.drop(columns="", errors="ignore")
    mass, bad = rows[about.weight or REPEATS], rows[about.target].astype(float)
    used = rows[about.score].notna() & bad.notna() & mass.notna()
    names = list(dict.fromkeys([*about.by, about.score]))
    shown = {
        name: unused_name(name, ["goods", "bads", "n_dropped", "n", "scores"], "_group")
        for name in names
    }
    cells = (
        rows[names]
        .rename(columns=shown)
        .assign(
            goods=mass.where(used & (bad == 0), 0),
            bads=mass.where(used & (bad == 1), 0),
            n_dropped=rows[REPEATS].where(~used, 0),
        )
    )
    detail = cells.groupby(list(shown.values()), dropna=False).sum().reset_index()
    detail_by = [shown[name] for name in about.by]
    sizes = detail.assign(n=detail["goods"] + detail["bads"])
    sizes = sizes.assign(scores=(sizes["n"] > 0).astype(int))
    figures = ["n", "n_dropped", "goods", "bads", "scores"]
    summary = sizes.groupby(detail_by or (lambda _: 0), dropna=False)[figures].sum()
    return Tally(summary.reset_index(drop=not detail_by), detail, about, rows, tuple(said))
