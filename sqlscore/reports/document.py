"""The validation report as one HTML page that needs no network."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

import pandas as pd

from sqlscore.checks.groups import group_texts
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.verdict import RULES
from sqlscore.reports import (
    formats,
    markup,
    monitor_plots,
    monitoring,
    pdo,
    score_plots,
    separation as separation_page,
    verdict,
)
from sqlscore.reports.formats import count, fixed, ks_points, percent
from sqlscore.reports.layout import Block, Grid, Note, fields, texts
from sqlscore.reports.pages import image, versions, whole_page
from sqlscore.sources.secrets import scrub_sql

_TRENDS = {
    "auc": "AUC, with its 95% interval",
    "bad_rate": "Bad rate",
    "pdo": "Points to double the odds",
    "psi": "PSI of the score",
}


def page(found: Findings, checks: pd.DataFrame, periods: pd.DataFrame) -> str:
    """The whole page. Users' text reaches it only through `escape` or inside an image."""
    result = found.separation
    title = f"Validation of {result.score}" + f" in {result.source}" * bool(result.source)
    sections = {
        "Verdict": _verdict(checks),
        "Warnings": [markup.render([Note(text) for text in found.warnings])],
        "Discrimination": _discrimination(found),
        "Deciles": [markup.render([separation_page.bands(result.table, like_sas=False)])],
        "Odds and PDO": _pdo(found),
        "Trends by period": _trends(found, periods),
        "Stability": _stability(found),
        "Calibration": _calibration(found),
        "Appendix": _appendix(found),
    }
    return whole_page(title, f"{result.rows_used[0]:,} rows", found.time, sections)


def _blocks(*blocks: Block) -> str:
    return markup.render(blocks)


def _verdict(checks: pd.DataFrame) -> Iterator[str]:
    yield f'<p class="lead">{escape(verdict.headline(checks))}</p><table class="verdict">'
    for row in checks.itertuples():
        yield (
            f'<tr><td><span class="badge {row.status.split()[0]}">{row.status}</span></td>'
            f'<td class="check">{row.check}</td><td class="text">{escape(row.finding)}</td></tr>'
        )
    yield f'</table><p class="quiet">{escape(RULES)}</p>'


def _discrimination(found: Findings) -> Iterator[str]:
    result = found.separation
    figures = fields(
        result.summary,
        ("n", "TOTAL", count),
        ("bads", "BADS", count),
        ("auc", "AUC", fixed(4)),
        ("auc_low", "95% LOWER", fixed(4)),
        ("auc_high", "95% UPPER", fixed(4)),
        ("gini", "GINI", fixed(4)),
        ("ks", "KS", ks_points),
        ("ks_score", "AT SCORE", formats.scores(result.table["max_score"].tolist(), 2)),
        ("divergence", "DIVERGENCE", fixed(4)),
    )
    yield _blocks(Grid(figures), Note.of(result.meaning, formats.meaning(found.overall["higher"])))
    figure = score_plots.separation_figure(result, ["roc", "cap", "ks"], 3, found.curves)
    yield image(figure, "ROC, CAP and KS curves")


def _pdo(found: Findings) -> Iterator[str]:
    if found.pdo is None:
        return
    row = found.pdo.summary.to_dict("records")[0]
    if found.has_scale:
        yield _blocks(Note(pdo.targets(found.pdo)), *pdo.verdict(row, found.pdo.score))
    else:
        yield _blocks(Note(f"No target scale was given. The fitted PDO is {row['pdo']:.2f}."))
    yield image(score_plots.pdo_figure(found.pdo, [], found.has_scale), "Odds against score")


def _trends(found: Findings, periods: pd.DataFrame) -> Iterator[str]:
    if not found.by:
        return
    names, titles = group_texts(periods, len(found.by)), dict(_TRENDS)
    titles = {name: title for name, title in titles.items() if name in periods}
    yield image(monitor_plots.trends_figure(names, periods, titles), "Figures by period")
    specs = [
        ("n", "TOTAL", count),
        ("bads", "BADS", count),
        ("bad_rate", "BAD\nRATE", percent),
        ("mean_pd", "MEAN\nPD", percent),
        ("auc", "AUC", fixed(4)),
        ("ks", "KS", fixed(2, 100)),
        ("pdo", "PDO", fixed(2)),
        ("odds_at_ref", "ODDS AT\nREF.", fixed(2)),
        ("psi", "PSI", fixed(4)),
    ]
    shown = [s for s in specs if s[0] in periods and (found.has_scale or s[0] != "odds_at_ref")]
    yield _blocks(Grid([*formats.group_fields(periods, found.by), *fields(periods, *shown)]))


def _stability(found: Findings) -> Iterator[str]:
    if found.stability is None:
        return
    summary, score = found.stability.summary, found.separation.score
    columns = [texts(summary, "column", "COLUMN"), *fields(summary, ("psi", "PSI", fixed(4)))]
    if found.period_stability is not None:
        each = found.period_stability.summary
        worst = each.loc[each.groupby("column")["psi"].idxmax()[summary["column"]]]
        columns += fields(worst, ("psi", "HIGHEST IN\nA PERIOD", fixed(4)))
        columns += formats.group_fields(worst, found.by)
    yield _blocks(Note(f"All rows against {found.baseline}."), Grid(columns))
    yield image(monitor_plots.stability_figure(found.stability, [score]), "Shares of the score")


def _calibration(found: Findings) -> Iterator[str]:
    if (result := found.calibration) is None:
        return
    yield _blocks(monitoring.overall(result.summary, ()), monitoring.grades(result.table))
    yield _blocks(Note(monitoring.GRADE_TESTS))
    yield image(monitor_plots.calibration_figure(result, []), "Bad rate against PD")


def _appendix(found: Findings) -> Iterator[str]:
    result = found.separation
    weighted = f" Counts are sums of the weight {result.weight}." if result.weight else ""
    rows = (
        f"Rows used: {result.rows_used[0]:,}. Left out for a missing score, target or weight: "
        f"{found.overall['n_dropped']:,}.{weighted}"
    )
    if found.calibration is not None:
        rows += f" Left out of the calibration: {found.calibration.summary['n_dropped'].item():,}."
    returned = sum(query.rows for query in found.queries)
    bills = [query.bytes_billed for query in found.queries]
    billed = (
        f"They were billed {sum(filter(None, bills)):,} bytes."
        if any(b is not None for b in bills)
        else ""
    )
    yield _blocks(
        Note(rows),
        Note(f"Engine: {found.engine}. Versions: {versions()}."),
        Note.of(
            f"These {len(found.queries)} statements ran, and returned {returned:,} rows in all.",
            billed,
        ),
    )
    for number, query in enumerate(found.queries, 1):
        bill = "" if query.bytes_billed is None else f", {query.bytes_billed:,} bytes billed"
        yield f"<h3>Statement {number} ({query.rows:,} returned, {query.seconds:.2f} s{bill})</h3>"
        yield f"<pre>{escape(scrub_sql(query.sql), quote=False)}</pre>"
