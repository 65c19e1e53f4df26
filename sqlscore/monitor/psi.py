"""The population stability index."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sqlscore.binning import fetching, numeric, tables
from sqlscore.binning.fetching import Columns
from sqlscore.binning.tables import Counted
from sqlscore.checks.conforming import as_known, conforming
from sqlscore.checks.totals import Totals, totals
from sqlscore.errors import LimitError
from sqlscore.notices import warn
from sqlscore.query.bins import counts, prebins
from sqlscore.query.bins.features import MAX_BINS, MAX_CATEGORIES, Feature
from sqlscore.query.bins.psi import Drift, drift
from sqlscore.query.bins.rules import MISSING, UNSEEN, Rule, edge_texts
from sqlscore.query.sample.codes import code_text
from sqlscore.query.sample.columns import Column, Groups, moved_to
from sqlscore.query.sample.kinds import NUMBER
from sqlscore.result import Plottable, Result
from sqlscore.sources.opening import source_name
from sqlscore.stats.evidence import stability


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result, Plottable):
    """``.summary`` has each column's PSI, and ``.table`` the shares of its bins."""

    source: str
    by: tuple[str, ...]


def psi(
    t: Any,
    *,
    baseline: Any,
    columns: Column | Sequence[Column],
    bins: Any = None,
    weight: Column | None = None,
    by: Groups = None,
) -> Stability:
    """How far columns have moved: Σ (actual − expected) × ln(actual / expected), over bins' shares.

    Missing values have a bin, and so do unseen categories. An empty bin counts as half a row.

    Parameters
    ----------
    baseline
        The table to compare with. It may be on another connection.
    bins
        By default the baseline's deciles, or its categories. Else a number of quantile bands, a
        dict of upper edges by column, or a fitted `Bins` or `Scorecard`.
    by
        Groups of ``t``, each held against the whole baseline.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> then = pd.DataFrame({"grade": list("AB"), "w": [50, 50]})
    >>> now = pd.DataFrame({"grade": list("AB"), "w": [75, 25]})
    >>> ss.psi(now, baseline=then, columns="grade", weight="w").summary[["column", "psi"]]
      column       psi
    0  grade  0.274653
    """
    d = drift(t, baseline, columns, bins, weight, by)
    fixed = [f.fixed.known for f in d.features if f.fixed]
    base = totals(d.baseline.moved(conforming(d.baseline.table, fixed)), labelled=False)
    rules = _rules(d, base)
    known = [rule.known for rule in rules]
    base = replace(base, outcome=base.outcome.moved(as_known(base.outcome.table, known)))
    now = totals(d.now.moved(conforming(d.now.table, known)), labelled=False)
    expected = tables.recount(base, rules)[0]
    heads, parts = [], []
    for row, counted in tables.recount(now, rules).items():
        for before, after in zip(expected, counted, strict=True):
            part = _compare(before, after, base.unit, now.unit)
            sizes = {"n": part["n"].sum(), "n_dropped": int(now.groups["n_dropped"][row])}
            heads.append(
                (
                    row,
                    pd.DataFrame(
                        [{"column": after.name, "psi": part["psi"].sum(skipna=False), **sizes}]
                    ),
                )
            )
            parts.append((row, part))
    summary, table = now.frames(heads, parts)
    return Stability(summary, table, source_name(d.now.table), tuple(d.now.labels))


def _rules(d: Drift, base: Totals) -> list[Rule]:
    found = {f.name: f.fixed for f in d.features if f.fixed}
    t = base.outcome.table
    free = [replace(f, value=moved_to(t, f.value, "baseline")) for f in d.features if not f.fixed]
    ranking = prebins.Ranking((d.bands,), base.unit, base.fractional)
    for batch in fetching.feature_batches([f for f in free if not f.is_category], t, MAX_BINS):
        for f, each in zip(batch, fetching.quantile_cells(base, batch, ranking), strict=True):
            own = numeric.ordinary(each)
            found[f.name] = _bands(f, own)
    for batch in fetching.feature_batches([f for f in free if f.is_category], t, MAX_CATEGORIES):
        each_one = fetching.by_feature(counts.by_category(base.outcome, batch), len(batch))
        for f, own in zip(batch, each_one, strict=True):
            if own["categories"][0] > MAX_CATEGORIES:
                raise LimitError(
                    f"Column {f.name!r} has {own['categories'][0]:,.0f} categories, but the limit "
                    f"is {MAX_CATEGORIES:,}."
                )
            names = (code_text(name) for name in own["category"] if name is not None)
            found[f.name] = f.rule(groups=sorted([name] for name in names))
    return [found[f.name] for f in d.features]


def _bands(f: Feature, cells: Columns) -> Rule:
    if len(cells["n"]) != 1 or cells["low"][0] != cells["high"][0]:
        return f.rule(cells["high"][:-1][np.diff(cells["slot"]) > 0].tolist())
    only = cells["high"][0]
    warn(
        f"{f.name!r} is always {only} in the baseline, so it has one band for that value and one "
        "on each side. For finer bands, give their edges with bins=."
    )
    return _AroundConstant(f.input, (only,), special=(only,), kind=f.kind or NUMBER)


class _AroundConstant(Rule):
    def bins(self) -> dict[int, tuple[str, str]]:
        found, (text,) = super().bins(), edge_texts(self.special)
        sides = {1: f"(-inf, {text})", 3: text, 2: f"({text}, inf)"}
        return {
            MISSING: found[MISSING],
            **{i: ("interval", side) for i, side in sides.items()},
            UNSEEN: found[UNSEEN],
        }


def _compare(before: Counted, after: Counted, *units: float) -> pd.DataFrame:
    sides = [dict(zip(side.bins["bin"], side.bins["n"], strict=True)) for side in (before, after)]
    rows = [
        (after.name, number, kind, label, *(side.get(number, 0.0) for side in sides))
        for number, (kind, label) in after.rule.bins().items()
        if any(side.get(number) for side in sides)
    ]
    part = pd.DataFrame(rows, columns=["column", "bin", "kind", "label", "baseline_n", "n"])
    return part.assign(**stability(part["baseline_n"].to_numpy(), part["n"].to_numpy(), *units))
