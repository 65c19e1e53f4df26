"""The validation report as one HTML page that needs no network."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

import pandas as pd

from sqlscore.monitor.findings import Findings
from sqlscore.monitor.verdict import limits_used
from sqlscore.reports import evidence, scope, shifts, verdict
from sqlscore.reports.formats import significant
from sqlscore.reports.layout import Grid, Note, fields, texts
from sqlscore.reports.pages import blocks, versions, whole_page
from sqlscore.sources.secrets import scrub_sql


def page(found: Findings, checks: pd.DataFrame, periods: pd.DataFrame) -> str:
    """The whole page. Users' text reaches it only through `escape` or inside an image."""
    sections = {
        "What was tested": _tested(found),
        "Verdict": _verdict(checks),
        "Development and now": evidence.development(found),
        "Discrimination": evidence.discrimination(found),
        "Losses": evidence.losses(found),
        "Odds and PDO": evidence.odds(found),
        "Calibration": evidence.calibration(found),
        "By period": evidence.trends(found, periods),
        "Stability": shifts.stability(found),
        "What moved the score": shifts.points(found),
        "Migration": shifts.migration(found),
        "Policy": _policy(found),
        "How it ran": _appendix(found),
    }
    return whole_page(
        scope.title(found), verdict.headline(checks).rstrip("."), found.time, sections
    )


def _tested(found: Findings) -> Iterator[str]:
    lines = [*scope.facts(found).items(), *(("Warning", text) for text in found.warnings)]
    yield '<table class="facts">'
    for name, text in lines if found.warnings else [*lines, ("Warnings", "None.")]:
        yield f'<tr><td class="check">{name}</td><td class="text">{escape(text)}</td></tr>'
    yield "</table>"


def _verdict(checks: pd.DataFrame) -> Iterator[str]:
    yield f'<p class="lead">{escape(verdict.headline(checks))}</p><table class="facts">'
    for row in checks.itertuples():
        yield (
            f'<tr><td><span class="badge {row.status.split()[0]}">{row.status}</span></td>'
            f'<td class="check">{row.check}</td><td class="text">{escape(row.finding)}</td></tr>'
        )
    yield "</table>"


def _policy(found: Findings) -> Iterator[str]:
    limits = found.policy.frame(limits_used(found))
    levels = fields(limits, ("watch", "WATCH", significant(6)), ("alert", "ALERT", significant(6)))
    grid = Grid([texts(limits, "limit", "LIMIT"), *levels, texts(limits, "meaning", "RAISED WHEN")])
    yield blocks(Note(scope.rule(found)), grid)


def _appendix(found: Findings) -> Iterator[str]:
    returned = sum(query.rows for query in found.queries)
    bills = [query.bytes_billed for query in found.queries if query.bytes_billed is not None]
    yield blocks(
        Note.of(
            f"{len(found.queries)} statements ran on {found.engine},",
            f"and returned {returned:,} rows in all.",
            f"They were billed {sum(bills):,} bytes." * bool(bills),
            f"Versions: {versions()}.",
        )
    )
    yield "<details><summary>The SQL of every statement</summary>"
    for number, query in enumerate(found.queries, 1):
        bill = "" if query.bytes_billed is None else f", {query.bytes_billed:,} bytes billed"
        yield f"<h3>Statement {number} ({query.rows:,} returned, {query.seconds:.2f} s{bill})</h3>"
        yield f"<pre>{escape(scrub_sql(query.sql), quote=False)}</pre>"
    yield '</details><p class="signature">Validated by <span></span> Date <span></span></p>'
