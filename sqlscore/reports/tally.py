"""A tally's totals."""

from __future__ import annotations

from sqlscore.query.sample.outcome import meaning_of
from sqlscore.reports import formats
from sqlscore.reports.formats import count
from sqlscore.reports.layout import Block, Grid, Heading, Note, fields
from sqlscore.validate.tally import Tally

_HEADERS = {
    "n": "TOTAL",
    "goods": "GOODS",
    "bads": "BADS",
    "scores": "SCORES",
    "n_dropped": "LEFT OUT",
}


def page(result: Tally) -> list[Block]:
    """One line a group."""
    about, summary = result.about, result.summary
    figures = fields(summary, *((name, header, count) for name, header in _HEADERS.items()))
    size = f"The tally has {len(result.table):,} rows."
    return [
        Heading([f"Tally of {formats.subject(about.score, about.weight, about.source)}"]),
        Grid([*formats.group_fields(summary, about.by), *figures], labels=len(about.by)),
        Note.of(meaning_of(about.target, about.event), size),
    ]
