"""The checks that a report leads with, and the status of each."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from sqlscore.checks.groups import group_texts
from sqlscore.monitor.findings import Findings

OK, WATCH, ALERT, NOT_RUN = "ok", "watch", "alert", "not run"
RULES = (
    "These are rules of thumb, not your policy. AUC: watch under 0.70, alert under 0.60. A period: "
    "watch if its 95% interval lies below the overall AUC, alert if below 0.60. PDO: watch at 10% "
    "over target or with the odds off by a factor of 1.25, alert at 20% or 2. PSI: watch over "
    "0.10, alert over 0.25. Calibration: watch if Hosmer-Lemeshow's p is under 0.05, alert if the "
    "bads are also a quarter off those expected."
)
Row = tuple[str, str, float, str]


def verdict(found: Findings) -> pd.DataFrame:
    """One row a check: ``check, status, value, finding``."""
    rows = [*_ranking(found), _scale(found), *_stability(found), _calibration(found)]
    return pd.DataFrame(rows, columns=["check", "status", "value", "finding"])


def _status(watch: bool, alert: bool) -> str:
    return ALERT if alert else WATCH if watch else OK


def _ranking(found: Findings) -> Iterator[Row]:
    auc, gini, ks = found.overall[["auc", "gini", "ks"]]
    figures = f"AUC {auc:.4f}, Gini {gini:.4f}, KS {100 * ks:.2f}."
    yield "Discrimination", _status(auc < 0.7, auc < 0.6), auc, figures
    periods = found.periods
    if periods is not None and periods["auc"].count() > 1:
        worst, high = periods["auc"].idxmin(), periods["auc_high"]
        name, lowest = group_texts(periods, len(found.by))[worst], periods["auc"][worst]
        finding = (
            f"The lowest AUC is {lowest:.4f} ({name}). Periods clearly below the overall AUC: "
            f"{(high < auc).sum()} of {len(periods)}."
        )
        yield "Trend", _status((high < auc).any(), (high < 0.6).any()), lowest, finding


def _scale(found: Findings) -> Row:
    if found.pdo is None:
        return "PDO", NOT_RUN, math.nan, found.why_no_pdo
    pdo, odds, worse = found.pdo.summary.loc[0, ["pdo", "odds_at_ref", "deterioration"]]
    if not found.has_scale:
        return "PDO", NOT_RUN, pdo, f"The odds double every {pdo:.1f} points. No target was given."
    finding = (
        f"The odds double every {pdo:.1f} points (target {found.pdo.target_pdo:g}), and are "
        f"{odds:.1f} at {found.pdo.ref_score:g} (target {found.pdo.target_odds:g})."
    )
    off = abs(math.log(odds / found.pdo.target_odds)) if odds > 0 else math.inf
    watch, alert = worse > 0.1 or off > math.log(1.25), worse > 0.2 or off > math.log(2)
    return "PDO", _status(watch, alert), pdo, finding


def _stability(found: Findings) -> Iterator[Row]:
    every = found.all_psi()
    if every.empty:
        yield "Stability", NOT_RUN, math.nan, "It needs a baseline, or several periods."
    is_score = every["column"] == found.separation.score
    for check, own in (
        ("Score stability", every[is_score]),
        ("Feature stability", every[~is_score]),
    ):
        if len(own):
            name, psi = own.loc[own["psi"].idxmax()]
            finding = f"The highest PSI against {found.baseline} is {psi:.4f}, of {name}."
            yield check, _status(psi > 0.1, psi > 0.25), psi, finding


def _calibration(found: Findings) -> Row:
    if found.calibration is None:
        return "Calibration", NOT_RUN, math.nan, "It needs a PD."
    bads, expected, p = found.calibration.summary.loc[0, ["bads", "expected", "hosmer_lemeshow_p"]]
    chance = "under 0.0001" if p < 1e-4 else f"{p:.4f}"
    finding = f"{bads:,.0f} bads against {expected:,.0f} expected; Hosmer-Lemeshow p {chance}."
    return (
        "Calibration",
        _status(p < 0.05, p < 0.05 and abs(bads - expected) > expected / 4),
        p,
        finding,
    )
