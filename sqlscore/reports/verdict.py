"""The verdict in words."""

from __future__ import annotations

import pandas as pd

from sqlscore.monitor.report import Report
from sqlscore.monitor.verdict.rule import ALERT, NOT_RUN, WATCH
from sqlscore.reports import scope
from sqlscore.reports.layout import Block, Heading, Note


def page(report: Report) -> list[Block]:
    """The verdict and what it rests on, for the terminal."""
    summary, found = report.summary, report.findings
    facts = scope.facts(found)
    return [
        Heading([scope.title(found), headline(summary)]),
        *(
            Note(f"{row.status.upper()}. {row.check}: {row.finding}")
            for row in summary.itertuples()
        ),
        Note.of(
            f"Target: {facts['Target']}",
            f"Rows: {facts['Rows']}",
            f"The limits are from {found.policy.origin}.",
        ),
    ]


def headline(summary: pd.DataFrame) -> str:
    """The verdict in one line."""
    alerts, watches = ((summary["status"] == status).sum() for status in (ALERT, WATCH))
    ran = (summary["status"] != NOT_RUN).sum()
    if not ran:
        return "No check could be run."
    if not alerts + watches:
        return f"Nothing to raise in {ran} {'check' if ran == 1 else 'checks'}."
    return f"Of {ran} {'check' if ran == 1 else 'checks'}: {alerts} on alert, {watches} to watch."
