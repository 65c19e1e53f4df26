"""The cut-off table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, percent
from sqlscore.reports.layout import Block, Format, Grid, Note, fields


def _scores(values: Iterable[Any]) -> Format:
    return formats.scores(
        list(values), 0 if all(isinstance(x, str) or x % 1 == 0 for x in values) else 4
    )


def blocks(table: pd.DataFrame) -> list[Block]:
    """The columns that the frame of `sqlscore.cutoffs` has."""
    specs = [
        ("cutoff", "CUT-OFF", _scores(table["cutoff"])),
        ("approval_rate", "APPROVED", percent),
        ("bad_rate", "THEIR\nBAD RATE", percent),
        ("bads_declined", "BADS\nDECLINED", count),
        ("goods_declined", "GOODS\nDECLINED", count),
        ("profit", "PROFIT", lambda x: f"{x:,.0f}" if abs(x) >= 1000 else fixed(2)(x)),
        ("against_cutoff", "OTHER\nCUT-OFF", _scores(table.get("against_cutoff", []))),
        ("against_bad_rate", "ITS\nBAD RATE", percent),
        ("swap_in", "SWAP\nIN", count),
        ("swap_in_bad_rate", "THEIR\nBAD RATE", percent),
        ("swap_out", "SWAP\nOUT", count),
        ("swap_out_bad_rate", "THEIR\nBAD RATE", percent),
    ]
    note = Note.of(
        "A row is approved if its score is at the cut-off, or safer.",
        "Swap in: approved by this score alone. Swap out: by the other alone."
        * ("swap_in" in table),
    )
    return [Grid(fields(table, *(spec for spec in specs if spec[0] in table))), note]
