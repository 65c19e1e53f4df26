"""The page of a migration matrix."""

from __future__ import annotations

from typing import Any

import pandas as pd

from sqlscore.checks.groups import group_title, plain, split
from sqlscore.monitor.migration import Migration
from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, percent
from sqlscore.reports.layout import Block, Field, Grid, Heading, Note, fields

MARKED_BELOW = 0.05
MATRIX = (
    "Each row shows where the loans of one starting grade ended, in percent. A star marks a cell "
    f"that is fuller than the next one towards the diagonal, with p below {MARKED_BELOW}."
)
BANDWIDTHS = (
    "A bandwidth is at most 1, and is higher when the moves were longer. The upper one is for "
    "moves to riskier grades, and the lower one for moves to safer grades."
)


def page(result: Migration) -> list[Block]:
    """The overall figures, then each group's matrix."""
    summary, by = result.summary, result.by
    subject = formats.subject(f"{result.start} to {result.end}", result.weight, result.source)
    blocks: list[Block] = [Heading([f"Migration from {subject}"]), overall(summary, by)]
    for group, table in split(result.table, len(by)):
        blocks += [Heading([group_title(by, group)])] * bool(by) + [matrix(result, table)]
    return [*blocks, Note.of(MATRIX, BANDWIDTHS, f"Rows left out: {summary['n_dropped'].sum():,}.")]


def overall(summary: pd.DataFrame, by: tuple[str, ...] = ()) -> Grid:
    """Which way the rows moved, and how far."""
    figures = fields(
        summary,
        ("n", "TOTAL", count),
        ("stayed", "STAYED", percent),
        ("riskier", "TO\nRISKIER", percent),
        ("safer", "TO\nSAFER", percent),
        ("left", "LEFT", percent),
        ("upper_bandwidth", "UPPER\nBANDWIDTH", fixed(4)),
        ("lower_bandwidth", "LOWER\nBANDWIDTH", fixed(4)),
    )
    return Grid([*formats.group_fields(summary, by), *figures], labels=len(by))


def state_names(result: Migration) -> list[str]:
    """The names of the matrix's columns: the grades, then the exits."""
    return ["(missing)" if v is None else plain(v) for v in (*result.order, *result.exits)]


def square(result: Migration, table: pd.DataFrame, name: str) -> Any:
    """A column of one group's cells, in the shape of the matrix."""
    return table[name].to_numpy().reshape(len(result.order), -1)


def cell_text(share: float, p: float, digits: int = 1) -> str:
    """A share in percent, with a star if its test fails."""
    return fixed(digits, 100)(share) + "*" * bool(p < MARKED_BELOW)


def matrix(result: Migration, table: pd.DataFrame | None = None) -> Grid:
    """The shares of a result that has no groups, or of one group's part of its ``table``."""
    table, names = result.table if table is None else table, state_names(result)
    n, shares, tests = (square(result, table, name) for name in ("n", "share", "p_value"))
    across = []
    for name, own, p in zip(names, shares.T, tests.T, strict=True):
        cells = list(map(cell_text, own, p))
        pad = " " * any(cell.endswith("*") for cell in cells)  # keeps the digits in line
        across.append(Field(name, [cell if cell.endswith("*") else cell + pad for cell in cells]))
    total = Field("TOTAL", list(map(count, n.sum(axis=1))))
    return Grid([Field("FROM", names[: len(n)], is_text=True), total, *across])
