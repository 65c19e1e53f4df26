"""The checks of how well a score or a prediction ranks."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sqlscore.monitor.findings import Findings
from sqlscore.monitor.verdict.rule import NOT_RUN, Row, Tests, judged
from sqlscore.stats import chance
from sqlscore.stats.evidence import Array


def _error(found: Findings, own: pd.DataFrame | pd.Series, auc: Array | float) -> Array:
    """The error of the AUCs seen, or that which they would have if they were ``auc``."""
    n, bads, seen = (np.asarray(own[name], float) for name in ("n", "bads", "auc_se"))
    supposed = chance.auc_error(auc, (n - bads) / found.unit, bads / found.unit)
    return np.fmax(seen * math.sqrt(found.unit), supposed)


def _floor(limit: str, value: float, p: Array) -> Tests:
    return Tests(limit, [value], [p], lambda _: "That is below the limit", needs_proof=False)


def of_score(found: Findings) -> Iterator[Row]:
    """The AUC, and that of each period against the others."""
    row, floor = found.overall, found.policy["auc"].watch
    auc, low, high = row[["auc", "auc_low", "auc_high"]]
    interval = (
        f" (95% interval {low:.4f} to {high:.4f})" if found.unit == 1 and pd.notna(low) else ""
    )
    figures = (
        f"Gini is {row['gini']:.4f}, KS {100 * row['ks']:.2f} and the AUC {auc:.4f}{interval}."
    )
    p = chance.upper_tail(floor - auc, _error(found, row, floor))
    yield judged(found.policy, "Discrimination", auc, figures, _floor("auc", auc, p))
    if found.periods is None or found.periods["auc"].count() < 2:
        return
    periods = found.periods.dropna(subset="auc")
    names = found.period_names(periods)
    aucs, n, bads = (periods[name].to_numpy(float) for name in ("auc", "n", "bads"))
    sizes = bads * (n - bads) / n
    rest = sizes.sum() - sizes
    others = (sizes @ aucs - sizes * aucs) / rest
    spread = (sizes * _error(found, periods, aucs)) ** 2
    error = np.sqrt(_error(found, periods, others) ** 2 + (spread.sum() - spread) / rest**2)
    falls = Tests(
        "auc_fall",
        others - aucs,
        chance.upper_tail(others - aucs, error),
        lambda i: f"In {names[i]} it is {others[i] - aucs[i]:.3f} below that of the other periods",
    )
    lowest = f"The lowest AUC of a period is {aucs.min():.4f}, in {names[aucs.argmin()]}."
    yield judged(found.policy, "Trend", aucs.min(), lowest, falls)


def since_initial(found: Findings) -> Iterator[Row]:
    """The fall of the AUC, if it has an initial value."""
    if found.initial is None:
        return
    auc, (then, error, where) = found.overall["auc"], found.initial[["auc", "error", "where"]]
    p = chance.upper_tail(then - auc, np.hypot(_error(found, found.overall, then), error))
    fall = Tests("auc_fall", [then - auc], [p], lambda _: f"It has fallen by {then - auc:.3f}")
    figures = f"The AUC is {auc:.4f}, and was {then:.4f} {where}."
    if found.scope.higher == "auto":
        figures += f" The data says that a higher score is {found.overall['higher']}; check that."
    yield judged(found.policy, "AUC since development", then - auc, figures, fall)


def of_losses(found: Findings) -> Row:
    """The generalised AUC."""
    gauc, error, capture = found.overall[["gauc", "gauc_se", "loss_capture"]]
    if pd.isna(gauc):
        return "Discrimination", NOT_RUN, math.nan, "Every prediction is in the same segment."
    p = chance.upper_tail(found.policy["gauc"].watch - gauc, error * math.sqrt(found.unit))
    figures = f"Loss capture is {capture:.4f}. " * pd.notna(capture)
    figures += f"The generalised AUC is {gauc:.4f}."
    return judged(found.policy, "Discrimination", gauc, figures, _floor("gauc", gauc, p))
