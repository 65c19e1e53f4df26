"""Count the values of a new table that a fit has no bin for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from sqlscore.arguments import sentence
from sqlscore.binning import fetching
from sqlscore.checks.conforming import as_known
from sqlscore.engine.portable import when
from sqlscore.engine.run import fetch_rows
from sqlscore.engine.snapshots import steady
from sqlscore.notices import warn
from sqlscore.query.bins import counts
from sqlscore.query.bins.rules import MISSING, UNSEEN, Rule
from sqlscore.sources.origins import HIDDEN_MARK

COLUMNS = ["feature", "n", "missing", "unseen", "unseen_values", "no_bin"]
_SHOWN = 5


@steady
def coverage(
    source: Any, rules: Sequence[Rule], fitted: Mapping[str, Collection[int]]
) -> pd.DataFrame:
    """One row a feature, in one scan. ``fitted`` has each feature's bins that have a figure."""
    t, rows = as_known(source, (rule.known for rule in rules)), []
    for batch in fetching.batches(rules, t, lambda _: None, 300, lambda rule: rule.size):
        apart = [replace(rule, missing=MISSING) for rule in batch]
        found = fetch_rows(counts.unseen(t, apart, _SHOWN))
        for place, rule in enumerate(batch):
            own = [(number, value, int(n)) for i, number, value, n in found if i == place]
            rows.append(_row(rule, own, [*fitted[rule.name], *[MISSING] * bool(rule.missing)]))
    return pd.DataFrame(rows, columns=COLUMNS)


def _row(rule: Rule, cells: list[tuple[int, Any, int]], fitted: Collection[int]) -> list[Any]:
    homeless = [cell for cell in cells if cell[0] not in fitted]
    unseen = [
        cell for cell in cells if cell[0] == UNSEEN or (cell in homeless and cell[0] != MISSING)
    ]
    named = [
        (n, value if number == UNSEEN else rule.bins()[number][1]) for number, value, n in unseen
    ]
    commonest = sorted((-n, value) for n, value in named if value is not None)[:_SHOWN]
    return [
        rule.name,
        sum(n for _, _, n in cells),
        sum(n for number, _, n in cells if number == MISSING),
        sum(n for n, _ in named),
        ", ".join(f"{value} ({-n:,})" for n, value in commonest),
        sum(n for _, _, n in homeless),
    ]


def warn_of_unseen_in(t: Any, fitted: Any) -> None:
    """`warn_of_unseen` for any fitted result. A model's levels count as its bins."""
    if hasattr(fitted, "check"):
        warn_of_unseen(fitted.check(t), fitted.fallback)
    elif getattr(fitted, "by", ()):
        adjusted = fitted.transform(t, prefix=HIDDEN_MARK)
        has_score = fitted.inputs[0].on(adjusted, "score").notnull()
        lost = when(has_score & adjusted[adjusted.columns[-1]].isnull(), 1).count()
        if count := fetch_rows(adjusted.aggregate(n=lost))[0][0]:
            warn(
                f"{count:,} rows are in no group that has an adjustment, and get no adjusted score."
            )
    elif coded := [r for r in getattr(fitted, "regressors", ()) if r.levels]:
        rules = [Rule(r.feature, groups=(r.levels,), kind=r.kind) for r in coded]
        found = coverage(t, rules, {rule.name: (MISSING, 1) for rule in rules})
        warn_of_unseen(found, "The model predicts nothing for them.")


def warn_of_unseen(found: pd.DataFrame, fate: str) -> None:
    """Warn of each feature in a frame of `coverage` that has such values. ``fate`` is theirs."""
    for row in found[found["no_bin"] > 0].itertuples():
        missing = row.no_bin - row.unseen
        parts = [f"unseen values in {row.unseen:,} of {row.n:,} rows: {row.unseen_values}"] * bool(
            row.unseen
        )
        parts += [
            f"{missing:,} missing {'value' if missing == 1 else 'values'}, where the fit had none"
        ] * (missing > 0)
        warn(f"Feature {row.feature!r} has {sentence(parts)}. {fate}")
