"""How the rows of each group fall into the bins of many columns, from one scan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import ibis.expr.types as ir
import pandas as pd

from sqlscore.binning import fetching
from sqlscore.checks.groups import fetch_groups, group_values, require_few_groups
from sqlscore.checks.sample import changed_table, refuse_empty
from sqlscore.checks.totals import Totals, totals
from sqlscore.engine.dialects import dialect_of
from sqlscore.errors import LimitError
from sqlscore.query.bins import counts
from sqlscore.query.bins.rules import Rule
from sqlscore.query.sample.outcome import Outcome


@dataclass(frozen=True, eq=False)
class Expected:
    """A baseline: each column's weight of rows by bin, and the weight of one row."""

    cells: Mapping[str, Counter[int]]
    unit: float


@dataclass(frozen=True, eq=False)
class Shares:
    """For each row of ``totals.groups``: each column's weight of rows, by bin."""

    totals: Totals
    cells: Sequence[Mapping[str, Counter[int]]]

    @property
    def expected(self) -> Expected:
        """The only group, as a baseline."""
        return Expected(self.cells[0], self.totals.unit)

    def pooled(self, rows: slice = slice(None)) -> Shares:
        """Some of the groups, or all, as one."""
        o, groups = self.totals.outcome, self.totals.groups[rows]
        whole = pd.DataFrame([groups.drop(columns=o.keys).sum()])
        cells = {
            name: sum((own[name] for own in self.cells[rows]), Counter[int]())
            for name in self.cells[0]
        }
        return Shares(Totals(replace(o, groups=()), whole), [cells])

    def __or__(self, other: Shares) -> Shares:
        """The columns of both, which were counted on the same rows."""
        self.totals.require_same(other.totals["n"])
        if len(self.cells) != len(other.cells):
            raise changed_table(self.totals["n"], other.totals["n"])
        return Shares(
            self.totals, [{**a, **b} for a, b in zip(self.cells, other.cells, strict=True)]
        )


def count_shares(o: Outcome, bins: Mapping[Rule, ir.Value], known: Totals | None = None) -> Shares:
    """Count unlabelled rows by each rule's bin. Weights take a scan more, unless ``known``."""
    if known is None and o.weighted:
        known = totals(o, labelled=False)
    elif known is None:
        require_few_groups(o)
    frames = []
    for batch in fetching.batches(list(bins), o.table, lambda _: None, 1, lambda rule: rule.size):
        frames += _fetched(replace(o, complete=not o.weighted), batch, bins)
    if known is None:  # every row is in one bin of any column
        first = frames[0][1]
        if first.empty:
            refuse_empty(0, o)
        n = Counter[tuple[object, ...]]()
        places: dict[tuple[object, ...], int] = {}
        for row, (group, own) in enumerate(
            zip(group_values(first, len(o.keys)), first["n"], strict=True)
        ):
            n[group] += own
            places.setdefault(group, row)
        groups = first.iloc[list(places.values())][o.keys].reset_index(drop=True)
        known = Totals(o, groups.assign(n=list(n.values()), n_rows=list(n.values()), n_dropped=0))
    cells = {
        g: {rule.name: Counter[int]() for rule in bins}
        for g in group_values(known.groups, len(o.keys))
    }
    for rule, frame in frames:
        known.require_same(frame["n"].sum())
        for group, place, own in zip(
            group_values(frame, len(o.keys)), frame["bin"], frame["n"], strict=True
        ):
            cells[group][rule.name][place] = own
    return Shares(known, list(cells.values()))


def _fetched(
    o: Outcome, rules: Sequence[Rule], bins: Mapping[Rule, ir.Value]
) -> list[tuple[Rule, pd.DataFrame]]:
    """Each rule's rows of the result. Too many groups for one statement halve it."""
    t = counts.shares(o, [bins[rule] for rule in rules], apart=dialect_of(o.table).embedded)
    try:
        frame = fetch_groups(t, o)
    except LimitError:
        if len(rules) == 1:
            raise
        half = len(rules) // 2
        return _fetched(o, rules[:half], bins) + _fetched(o, rules[half:], bins)
    return [(rule, frame[frame["feature"] == i]) for i, rule in enumerate(rules)]
