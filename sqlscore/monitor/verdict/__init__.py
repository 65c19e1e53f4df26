"""The checks that a report leads with, and what each found."""

from __future__ import annotations

import pandas as pd

from sqlscore.monitor.findings import Findings
from sqlscore.monitor.verdict import levels, ranking, stability


def verdict(found: Findings) -> pd.DataFrame:
    """One row a check: ``check, status, value, finding``."""
    rows = list(stability.from_baseline(found))
    if found.separation is not None:
        rows = [*ranking.of_score(found), levels.odds(found), *rows, levels.defaults(found)]
        rows += ranking.since_initial(found)
    elif found.losses is not None:
        rows = [ranking.of_losses(found), levels.losses(found), *rows]
    rows += stability.from_development(found)
    return pd.DataFrame(rows, columns=["check", "status", "value", "finding"])


def limits_used(found: Findings) -> list[str]:
    """The names of the policy's limits that this kind of report has a use for."""
    if found.separation is not None:
        return ["auc", "auc_fall", "pdo", "odds", "psi", "calibration", "grade", "p"]
    return ["gauc", "loss", "psi", "p"] if found.losses else ["psi", "p"]
