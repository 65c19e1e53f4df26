"""The PDO ladder with its calibration formula."""

from __future__ import annotations

from typing import Any

import pandas as pd

from sqlscore.checks.groups import group_title, group_values, plain, split
from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, percent
from sqlscore.reports.layout import Block, Field, Grid, Heading, Note, fields
from sqlscore.scorecard.card import Scorecard
from sqlscore.validate.pdo import Pdo


def page(result: Pdo) -> list[Block]:
    """One ladder, or an overview followed by a ladder for each group."""
    summary, by = result.summary, result.by
    subject = formats.subject(result.score, result.weight, result.source)
    blocks: list[Block] = [Heading([f"Points to double the odds of {subject}", targets(result)])]
    if by:
        blocks.append(overview(summary, by))
    ladders = dict(split(result.table, len(by)))
    for group, row in zip(group_values(summary, len(by)), summary.to_dict("records"), strict=True):
        if by:
            blocks.append(Heading([group_title(by, group)]))
        if row["status"] != "ok":
            blocks.append(Note(f"There is no PDO: {row['status']}."))
            continue
        if group in ladders:
            blocks.append(ladder(ladders[group], row["pdo"], result.target_pdo))
        else:
            blocks.append(Note("No step of the ladder lies within the scores seen."))
        blocks += verdict(row, result.score)
    direction = formats.meaning(summary["higher"].iloc[0])
    return [
        *blocks,
        Note.of(result.meaning, f"{direction} Rows left out: {summary['n_dropped'].sum():,}."),
    ]


def targets(result: Pdo | Scorecard) -> str:
    """The scale that the score should have."""
    return (
        f"Target scale: {plain(result.target_odds)} goods to one bad at {plain(result.ref_score)}, "
        f"doubling every {plain(result.target_pdo)} points."
    )


def overview(summary: pd.DataFrame, by: tuple[str, ...]) -> Grid:
    """The PDO of each group."""
    figures = fields(
        summary,
        ("n", "TOTAL", count),
        ("pdo", "PDO", fixed(2)),
        ("odds_at_ref", "ODDS AT REF.", fixed(4)),
        ("deterioration", "DETERIORATION", percent),
    )
    return Grid([*formats.group_fields(summary, by), *figures], labels=len(by))


def ladder(table: pd.DataFrame, observed_pdo: float, target_pdo: float) -> Grid:
    """The odds at each step, as observed and as adjusted."""
    whole = fixed(0 if min(observed_pdo, target_pdo) >= 5 else 2)
    columns = []
    for side, pdo in (("observed", observed_pdo), ("adjusted", target_pdo)):
        top = side.upper()
        columns.append(Field(f"{top}\nPDO", [whole(pdo)] * len(table)))
        columns += fields(
            table,
            (f"{side}_score", f"{top}\nSCORE", whole),
            (f"{side}_odds", f"{top}\nODDS", fixed(4)),
            (f"{side}_log_odds", f"{top}\nLOG ODDS", fixed(2)),
        )
    return Grid(columns, labels=0)


def verdict(row: dict[str, Any], score: str) -> list[Block]:
    """The deterioration, and the formula that undoes it."""
    gap = "which is no more than the target"
    if round(row["deterioration"], 4) > 0:
        gap = f"{percent(row['deterioration'])} more than the target"
    line = f"{row['adjust_intercept']:z.8f} + {row['adjust_slope']:.8f} * {score}"
    return [
        Note(f"The odds take {row['pdo']:.2f} points to double, {gap}."),
        Note(f"To restore the scale, use {line}"),
    ]
