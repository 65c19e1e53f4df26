"""The ranking of features, and each one's WoE table."""

from __future__ import annotations

import pandas as pd

from sqlscore.binning.bins import Evaluation
from sqlscore.checks.groups import group_title, plain, split
from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, ks_points, percent
from sqlscore.reports.layout import Block, Field, Grid, Heading, Note, fields, texts


def page(result: Evaluation) -> list[Block]:
    """The ranking, then the bins of each feature that has several."""
    summary, by, target = result.summary, result.by, result.target
    subject = formats.subject(target.column.label, target.weight_label, result.source)
    blocks: list[Block] = [Heading([f"Weight of evidence for {subject}"]), ranking(summary, by)]
    for (*group, name), table in split(result.table, len(by) + 1):
        if len(table) > 1:
            title = f"{name}, {group_title(by, group)}" if by else name
            figures = f"IV = {fixed(4)(table['iv'].sum())}, KS = {ks_points(table['ks'].max())}"
            blocks += [Heading([title, figures]), bins(table)]
    if result.table["smoothed"].any():
        blocks.append(Note("* The bin lacks goods or bads, so its WoE adds half a row to each."))
    for row in summary.to_dict("records"):
        if not pd.isna(row.get("imputed")):
            blocks.append(
                Note(f"Missing {row['feature']} takes the median, {plain(row['imputed'])}.")
            )
    dropped = sum(part["n_dropped"].iloc[0] for _, part in split(summary, len(by)))
    return [
        *blocks,
        Note.of(
            target.meaning, f"A positive WoE is riskier than average. Rows left out: {dropped:,}."
        ),
    ]


def ranking(summary: pd.DataFrame, by: tuple[str, ...]) -> Grid:
    """One line a feature."""
    figures = fields(
        summary, ("bins", "BINS", count), ("iv", "IV", fixed(4)), ("ks", "KS", ks_points)
    )
    names = [*formats.group_fields(summary, by), texts(summary, "feature", "FEATURE")]
    return Grid([*names, *figures, texts(summary, "status", "STATUS")], labels=len(names))


def bins(table: pd.DataFrame) -> Grid:
    """One feature's table."""
    figures = fields(
        table,
        ("n", "TOTAL", count),
        ("share", "SHARE", percent),
        ("rate", "RATE", percent),
        ("woe", "WOE", fixed(4)),
        ("iv", "IV", fixed(4)),
        ("ks", "KS", fixed(2, 100)),
    )
    marks = zip(table["bin"], table["smoothed"], strict=True)
    numbers = Field("BIN", [f"{'*' * smoothed}{number}" for number, smoothed in marks])
    return Grid([numbers, texts(table, "label", "VALUES"), *figures], labels=2)
