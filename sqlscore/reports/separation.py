"""The separation report: the decile table under its headline figures."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from sqlscore.checks.groups import group_title, group_values, split
from sqlscore.reports import formats, text
from sqlscore.reports.formats import count, fixed, ks_points, p_value, percent
from sqlscore.reports.layout import Block, Field, Grid, Heading, Note, fields
from sqlscore.validate.separation import Separation


def page(result: Separation) -> list[Block]:
    """One report, or an overview followed by a report for each group."""
    summary, by = result.summary, result.by
    subject = formats.subject(result.score, result.weight, result.source)
    title = f"Separation of goods from bads by {subject}"
    tables = dict(split(result.table, len(by)))
    blocks: list[Block] = [Heading([title]), overview(summary, by)] if by else []
    for group, row in zip(group_values(summary, len(by)), summary.to_dict("records"), strict=True):
        table = tables.get(group)
        if table is not None:
            blocks += [_headline(group_title(by, group) or title, row, table), bands(table)]
    used, dropped = sum(result.rows_used), summary["n_dropped"].sum()
    direction = formats.meaning(summary["higher"].iloc[0])
    return [
        *blocks,
        Note.of(result.meaning, f"{direction} Rows used: {used:,}; left out: {dropped:,}."),
    ]


def overview(summary: pd.DataFrame, by: tuple[str, ...]) -> Grid:
    """The headline figures of each group."""
    figures = fields(
        summary,
        ("n", "TOTAL", count),
        ("bads", "BADS", count),
        ("n_dropped", "LEFT OUT", count),
        ("ks", "KS", ks_points),
        ("auc", "AUC", fixed(4)),
        ("gini", "GINI", fixed(4)),
        ("divergence", "DIVERGENCE", fixed(4)),
        *[("initial_p", "P: AUC\nFELL", p_value)] * ("initial_p" in summary),
    )
    return Grid([*formats.group_fields(summary, by), *figures], labels=len(by))


def bands(table: pd.DataFrame, like_sas: bool = True) -> Grid:
    """The gains table. Whole scores keep SAS's four decimals if the terminal has room for them."""
    grid = _bands(table, 4)
    return grid if (like_sas and text.fits(grid)) or not _all_whole(table) else _bands(table, 0)


def _all_whole(table: pd.DataFrame) -> bool:
    edges = table["min_score"].tolist() + table["max_score"].tolist()
    return all(not isinstance(edge, str) and float(edge).is_integer() for edge in edges)


def _bands(table: pd.DataFrame, digits: int) -> Grid:
    lows, highs = table["min_score"].tolist(), table["max_score"].tolist()
    score = formats.scores(highs, digits)
    last = len(table) - 1
    arrow = [
        {0: "BAD", last - 1: " V" if last > 1 else "BAD", last: "GOOD"}.get(i, " |")
        for i in range(len(table))
    ]
    counted = fields(
        table,
        ("min_score", "MIN\nSCORE", score),
        ("max_score", "MAX\nSCORE", score),
        ("goods", "GOOD\n#", count),
        ("bads", "BAD\n#", count),
        ("total", "TOTAL\n#", count),
    )
    span = ["", ""] if isinstance(lows[0], str) else [score(min(lows)), score(max(highs))]
    footers = [*span, *(count(table[name].sum()) for name in ("goods", "bads", "total"))]
    rates = fields(
        table,
        ("odds", "ODDS", fixed(2)),
        ("bad_rate", "BAD\nRATE", percent),
        ("cum_bad_rate", "CUM.\nBAD\nRATE", percent),
        ("bad_share", "BAD\nPCT", percent),
        ("cum_bad_share", "CUM.\nBAD\nPCT", percent),
    )
    totalled = [replace(field, footer=end) for field, end in zip(counted, footers, strict=True)]
    marks = Field("", arrow if last else [""], is_text=True)
    return Grid([marks, *totalled, *rates], labels=3)


def _initial(row: dict[str, object]) -> str:
    z, p = fixed(2)(row["initial_z"]), p_value(row["initial_p"])
    return f"The test of a fall from the initial AUC has z {z} and p {p}."


def _headline(title: str, row: dict[str, object], table: pd.DataFrame) -> Heading:
    auc, gini, divergence = (fixed(4)(row[name]) for name in ("auc", "gini", "divergence"))
    score = formats.scores(table["max_score"].tolist())
    return Heading(
        [
            title,
            f"KS is {ks_points(row['ks'])}, at a score of {score(row['ks_score'])}.",
            f"AUC is {auc}, Gini {gini} and divergence {divergence}.",
            *([_initial(row)] if "initial_p" in row else []),
        ]
    )
