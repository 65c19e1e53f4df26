"""The page of an LGD or CCF back-test."""

from __future__ import annotations

import pandas as pd

from sqlscore.checks.groups import group_title, plain, split
from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, p_value, percent
from sqlscore.reports.layout import Block, Field, Grid, Heading, Note, fields
from sqlscore.validate.losses import LossAccuracy

T_TEST = "The t-test is one-sided: a small p says that the predictions are too low."
RANKING = (
    "A prediction that ranks no better than chance has a gAUC of 0.5, and a Somers' D and a loss "
    "capture of 0. The best that each can be is 1."
)
_TEST = (
    ("n", "TOTAL", count),
    ("predicted", "MEAN\nPREDICTED", percent),
    ("realised", "MEAN\nREALISED", percent),
    ("t", "T", fixed(2)),
    ("p_value", "P", p_value),
)


def page(result: LossAccuracy) -> list[Block]:
    """The overall figures, then the test of each segment or pool."""
    summary, by = result.summary, result.by
    subject = formats.subject(
        f"{result.predicted} against {result.target}", result.weight, result.source
    )
    blocks: list[Block] = [
        Heading([f"Back-test of {subject}"]),
        overall(summary, by),
        ranking(summary, by),
    ]
    if result.exposure:
        blocks.append(by_exposure(summary, by))
    for group, table in split(result.table, len(by)):
        blocks += [Heading([group_title(by, group)])] * bool(by) + [parts(table, len(by))]
    exposure = f"Loss capture is by {result.exposure}." if result.exposure else ""
    dropped = f"Rows left out: {summary['n_dropped'].sum():,}."
    return [*blocks, Note.of(T_TEST, RANKING, exposure, dropped)]


def overall(summary: pd.DataFrame, by: tuple[str, ...] = ()) -> Grid:
    """The means and their t-test."""
    return Grid([*formats.group_fields(summary, by), *fields(summary, *_TEST)], labels=len(by))


def ranking(summary: pd.DataFrame, by: tuple[str, ...] = ()) -> Grid:
    """How well the predictions put the losses in order."""
    figures = fields(
        summary,
        ("gauc", "gAUC", fixed(4)),
        ("gauc_se", "STANDARD\nERROR", fixed(4)),
        ("somers_d", "SOMERS'\nD", fixed(4)),
        ("loss_capture", "LOSS\nCAPTURE", fixed(4)),
    )
    return Grid([*formats.group_fields(summary, by), *figures], labels=len(by))


def by_exposure(summary: pd.DataFrame, by: tuple[str, ...] = ()) -> Grid:
    """The means weighted by exposure."""
    figures = fields(
        summary,
        ("exposure", "EXPOSURE", count),
        ("weighted_predicted", "PREDICTED,\nBY EXPOSURE", percent),
        ("weighted_realised", "REALISED,\nBY EXPOSURE", percent),
    )
    return Grid([*formats.group_fields(summary, by), *figures], labels=len(by))


def parts(table: pd.DataFrame, groups: int = 0) -> Grid:
    """One group's segments or pools, whose names follow so many columns of ``groups``."""
    names = table.iloc[:, groups]
    first = Field(names.name.upper(), list(map(plain, names)), is_text=True)
    return Grid([first, *fields(table, *_TEST)])


def contingency(cells: pd.DataFrame) -> Grid:
    """One group's counts behind gAUC: predicted classes down, and realised ones across."""
    across = [
        Field(name.replace(" ", "\n"), list(map(count, column["n"])))
        for name, column in cells.groupby("realised", sort=False)
    ]
    names = cells["predicted"].tolist()[:: len(across)]
    return Grid([Field("PREDICTED", names, is_text=True), *across])
