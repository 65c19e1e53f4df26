"""The population stability index."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sqlscore.arguments import listing
from sqlscore.binning import fetching, numeric, tables
from sqlscore.binning.tables import Counted
from sqlscore.errors import LimitError
from sqlscore.notices import warn
from sqlscore.query import binned, cells
from sqlscore.query.columns import Column, Groups
from sqlscore.query.drift import Drift, drift
from sqlscore.query.features import MAX_BINS, MAX_CATEGORIES
from sqlscore.query.rules import Rule, is_category
from sqlscore.result import Plottable, Result
from sqlscore.sources.opening import source_name
from sqlscore.stats.evidence import stability
from sqlscore.validate.totals import Totals, totals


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
    base, now = totals(d.baseline, labelled=False), totals(d.now, labelled=False)
    rules = _rules(d, base)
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
    found = {f: f.fixed for f in d.features if f.fixed}
    free, t = [f for f in d.features if not f.fixed], base.outcome.table
    ranking = cells.Ranking((d.bands,), base.unit, base.fractional)
    for batch in fetching.feature_batches(
        [f for f in free if not is_category(f.value)], t, MAX_BINS
    ):
        for f, each in zip(batch, fetching.quantile_cells(base, batch, ranking), strict=True):
            own = numeric.ordinary(each)
            found[f] = f.rule(own["high"][:-1][np.diff(own["slot"]) > 0].tolist())
    for batch in fetching.feature_batches(
        [f for f in free if is_category(f.value)], t, MAX_CATEGORIES
    ):
        each_one = fetching.by_feature(binned.by_category(base.outcome, batch), len(batch))
        for f, own in zip(batch, each_one, strict=True):
            if own["categories"][0] > MAX_CATEGORIES:
                raise LimitError(
                    f"Column {f.name!r} has {own['categories'][0]:,.0f} categories, but the limit "
                    f"is {MAX_CATEGORIES:,}."
                )
            found[f] = f.rule(groups=sorted([name] for name in own["category"] if name is not None))
    if flat := [f.name for f in free if found[f].edges == ()]:
        message = f"{listing(flat)} has one band in the baseline, so its PSI can miss any move."
        warn(f"{message} Give its edges with bins=.")
    return [found[f] for f in d.features]


def _compare(before: Counted, after: Counted, *units: float) -> pd.DataFrame:
    sides = [dict(zip(side.bins["bin"], side.bins["n"], strict=True)) for side in (before, after)]
    rows = [
        (after.name, number, kind, label, *(side.get(number, 0.0) for side in sides))
        for number, (kind, label) in after.rule.bins().items()
        if any(side.get(number) for side in sides)
    ]
    part = pd.DataFrame(rows, columns=["column", "bin", "kind", "label", "baseline_n", "n"])
    return part.assign(**stability(part["baseline_n"].to_numpy(), part["n"].to_numpy(), *units))
