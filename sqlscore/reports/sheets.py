"""The tables of a report, as frames for its page and its workbook."""

from __future__ import annotations

import pandas as pd

from sqlscore.monitor.report import Report
from sqlscore.monitor.verdict import limits_used
from sqlscore.reports import scope


def frames(report: Report) -> dict[str, pd.DataFrame]:
    """Those that the report has. ``summary`` and ``table`` come first, as for every result."""
    found = report.findings
    facts = [*scope.facts(found).items(), ("Policy", scope.rule(found))]
    facts += [("Warning", text) for text in found.warnings]
    each = {
        "summary": report.summary,
        "table": report.table,
        "tested": pd.DataFrame(facts, columns=["item", "value"]),
        "policy": found.policy.frame(limits_used(found)),
        "development": found.beside_development(),
        "points_moved": found.points,
        "unseen": found.unseen,
    }
    since = found.development_shift if found.development_shift is not found.shift else None
    for head, detail, result in (
        ("discrimination", "deciles", found.separation),
        ("pdo", "odds_ladder", found.pdo if found.has_scale else None),
        ("calibration", "grades", found.calibration),
        ("calibration_by_period", "grades_by_period", found.period_calibration),
        ("losses", "loss_segments", found.losses),
        ("stability", "stability_bins", found.stability),
        ("stability_by_period", None, found.period_stability),
        ("since_development", "since_development_bins", since and since.whole),
        ("since_development_by_period", None, since and since.periods),
        ("migration", "migration_cells", found.migration),
    ):
        if result:
            each |= {head: result.summary} | ({detail: result.table} if detail else {})
    each["loss_contingency"] = found.losses.contingency if found.losses else None
    return {name: frame.copy() for name, frame in each.items() if frame is not None}
