"""From each bin's goods and bads to the summary and table of a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from sqlscore.binning import fetching
from sqlscore.binning.fetching import Columns
from sqlscore.checks.groups import fetch_groups, group_values, split
from sqlscore.checks.totals import Totals
from sqlscore.engine.dialects import dialect_of
from sqlscore.query.bins import counts
from sqlscore.query.bins.rules import Rule
from sqlscore.stats.evidence import evidence

_COLUMNS = "feature bin kind label min_value max_value n share bads rate woe iv ks smoothed"
TABLE = _COLUMNS.split()


@dataclass(frozen=True)
class Passed:
    """A feature that got no bins, and why. One that the user may well miss has a ``warning``."""

    name: str
    status: str
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Counted:
    """A rule with its bins' counts. Missing, special and unseen bins are listed only if used."""

    rule: Rule
    bins: dict[str, Any]

    @property
    def name(self) -> str:
        return self.rule.name

    @classmethod
    def of(cls, rule: Rule, numbers: np.ndarray[Any, Any], cells: Columns) -> Counted:
        """Add up cells into the bins that ``numbers`` puts them in."""
        rows = []
        for number, (kind, label) in rule.bins().items():
            inside = numbers == number
            if inside.any() or 1 <= number <= rule.count:
                spans = [cells[end][inside] if end in cells else () for end in ("low", "high")]
                low, high = ([v for v in span if v is not None and v == v] for span in spans)
                sums = [float(cells[name][inside].sum()) for name in ("n", "goods", "bads")]
                rows.append((number, kind, label, min(low or [None]), max(high or [None]), *sums))
        names = ("bin", "kind", "label", "min_value", "max_value", "n", "goods", "bads")
        return cls(rule, dict(zip(names, zip(*rows, strict=True), strict=True)))

    def figures(self, unit: float, shrinkage: float = 0) -> dict[str, Any]:
        """The feature's part of the table."""
        n, goods, bads = (np.array(self.bins[name]) for name in ("n", "goods", "bads"))
        own = {"feature": [self.name] * len(n), "share": n / (n.sum() or np.nan)}
        return self.bins | own | evidence(goods, bads, unit, shrinkage)


def recount(totals: Totals, rules: Sequence[Rule]) -> dict[int, list[Counted]]:
    """Count rows in bins that are fixed, for each row of ``totals.groups``."""
    o = totals.outcome
    found: dict[tuple[Any, ...], dict[Rule, Counted]] = {
        group: {} for group in group_values(totals.groups, len(o.keys))
    }
    apart = dialect_of(o.table).embedded and totals["n_rows"] >= fetching.LARGE_TABLE
    by_bin = counts.by_bin_apart if apart else counts.by_bin
    for batch in fetching.rule_batches(rules, o.table, len(found)):
        frame = fetch_groups(by_bin(o, batch), o)
        totals.require_same(frame.loc[frame["feature"] == 0, "n"].sum())
        for (*group, place), part in split(frame, len(o.keys) + 1):
            cells = {name: part[name].to_numpy(float) for name in ("n", "goods", "bads")}
            cells |= {end: part[end].to_numpy(object, na_value=None) for end in ("low", "high")}
            rule = batch[place]
            found[tuple(group)][rule] = Counted.of(rule, part["bin"].to_numpy(), cells)
    none = {name: np.empty(0) for name in ("n", "goods", "bads")}
    return {
        i: [own.get(rule) or Counted.of(rule, np.empty(0), none) for rule in rules]
        for i, own in enumerate(found.values())
    }


def count_own(totals: Totals, rules: Sequence[Rule]) -> list[Counted]:
    """Count the user's own bins. One for other categories is kept only if it has rows."""
    return [
        each
        if "other" in each.bins["kind"]
        else replace(each, rule=replace(each.rule, other=False))
        for each in recount(totals, rules)[0]
    ]


def ranked(heads: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """The rows of a summary, by falling IV."""
    return pd.DataFrame(heads).sort_values(
        "iv", ascending=False, kind="stable", ignore_index=True, key=lambda iv: iv.round(12)
    )


def headline(figures: dict[str, Any]) -> dict[str, Any]:
    """A feature's row of the summary."""
    return {
        "feature": figures["feature"][0],
        "bins": len(figures["bin"]),
        "iv": figures["iv"].sum(),
        "ks": figures["ks"].max(),
    }


def table_of(parts: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Put the `Counted.figures` of several features together."""
    columns: dict[str, Any] = {name: [v for part in parts for v in part[name]] for name in TABLE}
    for name in ("min_value", "max_value"):
        # Doubles, unless one would change a long integer or a long decimal.
        values = [v for v in columns[name] if v is not None and not isinstance(v, float)]
        exact = all(Decimal(repr(float(v))) == v for v in values)
        columns[name] = pd.Series(columns[name], dtype=object).astype(float if exact else object)
    return pd.DataFrame(columns)
