"""The first query of a call on many features: count and check the outcome's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from sqlscore.checks.groups import fetch_groups, named, require_few_groups, stack
from sqlscore.checks.sample import refuse_empty, refuse_invalid, require_same, require_valid
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome


@dataclass(frozen=True, eq=False)
class Totals:
    """An outcome that has been checked, with the counts of each group."""

    outcome: Outcome
    groups: pd.DataFrame

    def __getitem__(self, name: str) -> float:
        """A count over the whole table."""
        return float(self.groups[name].sum()) if name in self.groups else 0.0

    @property
    def fractional(self) -> bool:
        """Whether any weight is not a whole number."""
        return self["n_fractional"] > 0

    @property
    def unit(self) -> float:
        """The weight of one row. Fractional weights are measured by their mean."""
        return self["n"] / self["n_rows"] if self.fractional else 1.0

    def frames(self, *parts: Sequence[tuple[int, pd.DataFrame]]) -> list[pd.DataFrame]:
        """A result's frames, each from pieces that name their row of ``groups``."""
        o = self.outcome
        return named(o.labels, *(stack(self.groups[o.keys], each) for each in parts))

    def require_same(self, n: float) -> None:
        """Refuse a later query's weight of rows if it is not the weight counted first."""
        require_same(self["n"], n)


def totals(o: Outcome, *, labelled: bool = True) -> Totals:
    """Count the rows, and refuse invalid ones. With ``labelled``, both classes must be there."""
    require_few_groups(o)
    groups = fetch_groups(rows.counts(o), o)
    if labelled:
        require_valid(o, groups)
    elif groups["n_invalid"].sum():
        refuse_invalid(o)
    elif not groups["n"].sum():
        refuse_empty(int(groups["n_dropped"].sum()), o)
    return Totals(replace(o, complete=not groups["n_dropped"].sum()), groups)
