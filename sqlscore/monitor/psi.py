"""The population stability index."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sqlscore.binning import fetching, numeric
from sqlscore.binning.fetching import Columns
from sqlscore.checks.conforming import as_known, conforming
from sqlscore.checks.totals import Totals, totals
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.snapshots import steady
from sqlscore.errors import LimitError
from sqlscore.monitor.shares import Expected, Shares, count_shares
from sqlscore.notices import warn
from sqlscore.query.bins import counts, prebins
from sqlscore.query.bins.features import MAX_BINS, MAX_CATEGORIES, Feature
from sqlscore.query.bins.psi import Drift, drift
from sqlscore.query.bins.rules import MISSING, UNSEEN, Rule, edge_texts
from sqlscore.query.bins.woe import quantile_bands
from sqlscore.query.sample.codes import code_text
from sqlscore.query.sample.columns import Column, Groups, moved_to
from sqlscore.query.sample.kinds import NUMBER
from sqlscore.result import Plottable, Result
from sqlscore.stats.evidence import stability


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result, Plottable):
    """``.summary`` has each column's PSI, and ``.table`` the shares of its bins."""

    source: str
    by: tuple[str, ...]


@steady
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
    rules, before, now = counted(drift(t, baseline, columns, bins, weight, by))
    return compared(rules, before.expected, now)


def counted(d: Drift) -> tuple[list[Rule], Shares, Shares]:
    """Each column's bins, and the rows in them: of the baseline, and of each group now."""
    fixed = [f.fixed.known for f in d.features if f.fixed]
    before = d.baseline.moved(conforming(d.baseline.table, fixed))
    features = [replace(f, value=moved_to(before.table, f.value, "baseline")) for f in d.features]
    rules, counts_before = baseline_rules(replace(d, baseline=before, features=features))
    known = [rule.known for rule in rules]
    before, now = (
        before.moved(as_known(before.table, known)),
        d.now.moved(conforming(d.now.table, known)),
    )
    expected, actual = (
        count_shares(o, {rule: rule.recode(rule.column(o.table)) for rule in rules}, own)
        for o, own in ((before, counts_before), (now, None))
    )
    return rules, expected, actual


def baseline_rules(d: Drift) -> tuple[list[Rule], Totals | None]:
    """Each column's fixed bins, or else its bands or categories; and any totals that those took."""
    found = {f.name: f.fixed for f in d.features if f.fixed}
    free, o = [f for f in d.features if not f.fixed], d.baseline
    numbers, base = [f for f in free if not f.is_category], None
    for batch in fetching.feature_batches(numbers, o.table, MAX_BINS) if numbers else ():
        if dialect_of(o.table).distributed:  # two scans, where a look at the data first makes four
            each = fetching.by_feature(quantile_bands(o, batch, d.bands), len(batch))
            each = [own | {"place": own["slot"]} for own in each]
        else:
            base = base or totals(o, labelled=False)
            ranking = prebins.Ranking((d.bands,), base.unit, base.fractional)
            each = fetching.quantile_cells(base, batch, ranking)
        found |= {
            f.name: _bands(f, numeric.ordinary(own)) for f, own in zip(batch, each, strict=True)
        }
    for batch in fetching.feature_batches(
        [f for f in free if f.is_category], o.table, MAX_CATEGORIES
    ):
        each = fetching.by_feature(counts.by_category(o, batch), len(batch))
        for f, own in zip(batch, each, strict=True):
            if own["categories"].max(initial=0) > MAX_CATEGORIES:
                raise LimitError(
                    f"Column {f.name!r} has {own['categories'][0]:,.0f} categories, but the limit "
                    f"is {MAX_CATEGORIES:,}."
                )
            names = (code_text(name) for name in own["category"] if name is not None)
            found[f.name] = f.rule(groups=sorted([name] for name in names))
    return [found[f.name] for f in d.features], base


def _bands(f: Feature, cells: Columns) -> Rule:
    if len(cells["n"]) != 1 or cells["low"][0] != cells["high"][0]:
        return f.rule(list(map(f.as_stored, cells["high"][:-1][np.diff(cells["slot"]) > 0])))
    only = f.as_stored(cells["high"][0])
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


def compared(rules: Sequence[Rule], expected: Expected, actual: Shares) -> Stability:
    """Hold each group of ``actual`` against the whole of ``expected``."""
    now, units = actual.totals, (expected.unit, actual.totals.unit)
    labels, heads, parts = {rule: rule.bins() for rule in rules}, [], []
    for row, cells in enumerate(actual.cells):
        head, rows, figures = [], [], []
        for rule in rules:
            before, after = expected.cells[rule.name], cells[rule.name]
            own = [
                (rule.name, i, *both, before[i], after[i])
                for i, both in labels[rule].items()
                if before[i] or after[i]
            ]
            sides = np.array([each[-2:] for each in own], float).T
            figures.append(stability(sides[0], sides[1], *units))
            head.append((rule.name, figures[-1]["psi"].sum(), sides[1].sum()))
            rows += own
        dropped = int(now.groups["n_dropped"][row])
        heads.append(
            (row, pd.DataFrame(head, columns=["column", "psi", "n"]).assign(n_dropped=dropped))
        )
        part = pd.DataFrame(rows, columns=["column", "bin", "kind", "label", "baseline_n", "n"])
        shares = {name: np.concatenate([each[name] for each in figures]) for name in figures[0]}
        parts.append((row, part.astype({"baseline_n": float, "n": float}).assign(**shares)))
    summary, table = now.frames(heads, parts)
    return Stability(summary, table, now.outcome.source, tuple(now.outcome.labels))
