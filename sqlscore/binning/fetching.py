"""Fetch a small table for each of many features, in few statements that every engine accepts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import ibis
import ibis.expr.types as ir
import numpy as np

from sqlscore.checks.totals import Totals
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import number, step
from sqlscore.engine.run import fetch_rows
from sqlscore.query.bins import prebins
from sqlscore.query.bins.features import MAX_BINS, Feature
from sqlscore.query.bins.rules import Rule
from sqlscore.query.ranking import probes
from sqlscore.settings import options

Item = TypeVar("Item")
Columns = dict[str, np.ndarray[Any, Any]]

# Up to this many rows, a tally of every value costs less than finding out whether it would.
SMALL_TABLE = 20_000
# From this many rows, an embedded engine is faster with one aggregate for each feature.
LARGE_TABLE = 500_000
MANY_VALUES = 2000
_GLANCE_ROWS = 1024
_COMPARISON_BYTES = 130  # at most, with its indentation


def batches(
    items: Sequence[Item],
    t: ir.Table,
    kind: Callable[[Item], Any],
    rows_each: int,
    size: Callable[[Item], int] = lambda _: 1,
) -> Iterator[list[Item]]:
    """Split items into lists of one ``kind``, within the limits on rows returned and on SQL."""
    dialect = dialect_of(t)
    most = min(256 if dialect.embedded else 64, max(options.max_rows // rows_each, 1))
    most_load = dialect.statement_bytes // _COMPARISON_BYTES
    kinds: dict[Any, list[Item]] = defaultdict(list)
    for item in items:
        kinds[kind(item)].append(item)
    for alike in kinds.values():
        batch: list[Item] = []
        load = 0
        for item in alike:
            if batch and (len(batch) == most or load + size(item) > most_load):
                yield batch
                batch, load = [], 0
            batch, load = [*batch, item], load + size(item)
        yield batch


def feature_batches(
    features: Sequence[Feature], t: ir.Table, rows_each: int
) -> Iterator[list[Feature]]:
    """`batches` of features whose values can share a column."""
    return batches(
        features,
        t,
        lambda f: prebins.value_of(f).type().copy(nullable=True),
        rows_each + max((len(f.special) for f in features), default=0) + 1,
        lambda f: 4 + len(f.special),
    )


def rule_batches(rules: Sequence[Rule], t: ir.Table, groups: int) -> Iterator[list[Rule]]:
    """`batches` of rules whose values can share a column."""
    return batches(
        rules,
        t,
        lambda rule: rule.extent(rule.column(t)).type().copy(nullable=True),
        groups * max((rule.count + len(rule.special) + 2 for rule in rules), default=1),
        lambda rule: rule.size,
    )


def by_feature(t: ir.Table, count: int) -> list[Columns]:
    """Run ``t``, and give each feature's rows as arrays. Users' values stay Python objects."""
    rows = fetch_rows(t)
    table = np.array([tuple(row) for row in rows], object).reshape(len(rows), len(t.columns))
    found = {
        name: column if name in ("low", "high", "category") else column.astype(float)
        for name, column in zip(t.columns, table.T, strict=True)
    }
    order = np.argsort(found["feature"], kind="stable")
    ends = np.searchsorted(found["feature"][order], np.arange(1, count))
    return [{name: found[name][part] for name in found} for part in np.split(order, ends)]


def quantile_cells(
    totals: Totals, features: Sequence[Feature], ranking: prebins.Ranking
) -> list[Columns]:
    """The cells of one batch. The plan is chosen by a glance; a wrong guess costs time only."""
    o, rows = totals.outcome, totals["n_rows"]
    dialect = dialect_of(o.table)
    shared = 32 if dialect.embedded else len(features)
    width = 1 if dialect.embedded and rows >= LARGE_TABLE else shared
    spreads = _spreads(totals, features, shared) if rows > SMALL_TABLE else {}
    found: dict[int, Columns] = {}

    def fetch(places: list[int], spread: prebins.Spread | None) -> dict[int, Columns]:
        t = prebins.cells(o, [features[i] for i in places], ranking, width, spread)
        return dict(zip(places, by_feature(t, len(places)), strict=True))

    if spreads:
        centres, widths = zip(*spreads.values(), strict=True)
        spread = prebins.Spread(centres, widths, int(4 * math.sqrt(min(rows, 1e9))))
        ranged = fetch(list(spreads), spread)
        found = {i: own for i, own in ranged.items() if own["size"].max() > MAX_BINS}
    if rest := [i for i in range(len(features)) if i not in found]:
        found |= fetch(rest, None)
    return [found[i] for i in range(len(features))]


def most_cells(ranking: prebins.Ranking) -> int:
    """The most cells that a feature's ordinary values can have."""
    return max(sum(ranking.ks), MAX_BINS)


def _spreads(
    totals: Totals, features: Sequence[Feature], width: int
) -> dict[int, tuple[float, float]]:
    """The centre and width of each feature that is too long to tally."""
    t, distributed = totals.outcome.table, dialect_of(totals.outcome.table).distributed
    if distributed:  # the first rows of a sorted table would put all the rest on one worker
        t = t.filter(ibis.random() < number(_GLANCE_ROWS / totals["n_rows"]))
    few = step("first_rows", t.limit(4 * _GLANCE_ROWS if distributed else _GLANCE_ROWS))
    return {
        i: (centre, max(high - low, 1e-12))
        for i, once, twice, low, centre, high in fetch_rows(prebins.glance(features, few, width))
        if probes.unseen_values(once, twice) > MANY_VALUES
    }
