"""The verdict in words."""

from __future__ import annotations

import pandas as pd

from sqlscore.monitor.report import Report
from sqlscore.monitor.verdict import ALERT, NOT_RUN, WATCH
from sqlscore.reports.layout import Block, Heading, Note


def page(report: Report) -> list[Block]:
    """The verdict alone, for the terminal."""
    summary = report.summary
    notes = [
        Note(f"{row.status.upper()}. {row.check}: {row.finding}") for row in summary.itertuples()
    ]
    return [
        Heading([f"VALIDATION OF {report.findings.separation.score}", headline(summary)]),
        *notes,
    ]


def headline(summary: pd.DataFrame) -> str:
    """The verdict in one line."""
    alerts, watches = ((summary["status"] == status).sum() for status in (ALERT, WATCH))
    ran = (summary["status"] != NOT_RUN).sum()
    if not alerts + watches:
        return f"Nothing to raise in {ran} {'check' if ran == 1 else 'checks'}."
    return f"Of {ran} {'check' if ran == 1 else 'checks'}: {alerts} on alert, {watches} to watch."
