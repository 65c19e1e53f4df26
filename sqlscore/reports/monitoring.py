"""The pages of PSI and of calibration."""

from __future__ import annotations

import pandas as pd

from sqlscore.checks.groups import group_title, plain, split
from sqlscore.monitor.psi import Stability
from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, p_value, percent
from sqlscore.reports.layout import Block, Field, Format, Grid, Heading, Note, fields, texts
from sqlscore.validate.calibration import Calibration


def stability_page(result: Stability) -> list[Block]:
    """Each column's PSI; without groups, its bins too."""
    summary, by = result.summary, result.by
    names = [*formats.group_fields(summary, by), texts(summary, "column", "COLUMN")]
    figures = fields(summary, ("n", "TOTAL", count), ("psi", "PSI", fixed(4)))
    title = "Population stability" + f" of {result.source}" * bool(result.source)
    blocks: list[Block] = [Heading([title]), Grid([*names, *figures], labels=len(names))]
    for (name,), table in [] if by else split(result.table, 1):
        blocks += [Heading([name]), shares(table)]
    return [*blocks, Note("By custom, a PSI under 0.1 is stable, and one over 0.25 has shifted.")]


def shares(table: pd.DataFrame) -> Grid:
    """One column's bins, then and now."""
    figures = fields(
        table,
        ("baseline_n", "BASELINE\n#", count),
        ("n", "NOW\n#", count),
        ("expected", "BASELINE\nPCT", percent),
        ("actual", "NOW\nPCT", percent),
        ("psi", "PSI", fixed(4)),
    )
    return Grid([texts(table, "label", "VALUES"), *figures])


def calibration_page(result: Calibration) -> list[Block]:
    """The overall tests, then those of each grade."""
    summary, by = result.summary, result.by
    subject = formats.subject(result.pd, result.weight, result.source)
    blocks: list[Block] = [Heading([f"Calibration of {subject}"]), overall(summary, by)]
    for group, table in split(result.table, len(by)):
        blocks += [Heading([group_title(by, group)])] * bool(by) + [grades(table)]
    return [
        *blocks,
        Note.of(result.meaning, f"{GRADE_TESTS} Rows left out: {summary['n_dropped'].sum():,}."),
    ]


GRADE_TESTS = (
    "The binomial and Jeffreys tests are one-sided: a small p says that the PD is too low. Against "
    "the next grade a small p is good, as it says that the next one is riskier."
)


def _correlated(frame: pd.DataFrame) -> list[tuple[str, str, Format]]:
    return [("correlated_p", "CORRE-\nLATED P", p_value)] * ("correlated_p" in frame)


def overall(summary: pd.DataFrame, by: tuple[str, ...]) -> Grid:
    """The tests of all grades together."""
    figures = fields(
        summary,
        ("bads", "BADS", count),
        ("expected", "EXPECTED", fixed(1)),
        ("brier", "BRIER", fixed(5)),
        ("hosmer_lemeshow", "HOSMER-\nLEMESHOW", fixed(2)),
        ("hosmer_lemeshow_p", "P", p_value),
        ("spiegelhalter_z", "SPIEGEL-\nHALTER Z", fixed(2)),
        ("spiegelhalter_p", "P", p_value),
        ("jeffreys_p", "JEFFREYS\nP", p_value),
        *_correlated(summary),
        *[("herfindahl", "HERFIN-\nDAHL", fixed(3))] * ("herfindahl" in summary),
    )
    return Grid([*formats.group_fields(summary, by), *figures], labels=len(by))


def grades(table: pd.DataFrame) -> Grid:
    """The tests of each grade."""
    figures = fields(
        table,
        ("n", "TOTAL", count),
        ("bads", "BADS", count),
        ("expected", "EXPECTED", fixed(1)),
        ("pd", "MEAN\nPD", percent),
        ("rate", "BAD\nRATE", percent),
        ("binomial_p", "BINOMIAL\nP", p_value),
        ("jeffreys_p", "JEFFREYS\nP", p_value),
        ("next_grade_p", "NEXT\nGRADE P", p_value),
        *_correlated(table),
    )
    return Grid([Field("GRADE", list(map(plain, table["grade"])), is_text=True), *figures])
