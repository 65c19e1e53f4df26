"""How numbers and groups are written in reports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from sqlscore.checks.groups import group_values, plain
from sqlscore.reports.layout import Field, Format

MISSING = "."  # as SAS prints it


def fixed(digits: int, factor: float = 1, unit: str = "") -> Format:
    """A format with ``digits`` decimals."""

    def show(value: Any) -> str:
        if pd.isna(value):
            return MISSING
        x = float(value) * factor
        return f"{x:z.{digits}{'f' if abs(x) < 1e12 else 'e'}}{unit}"

    return show


percent = fixed(2, 100, "%")
ks_points = fixed(4, 100)


def significant(digits: int) -> Format:
    """A format with ``digits`` significant digits."""
    return lambda value: MISSING if pd.isna(value) else f"{value:z.{digits}g}"


def p_value(value: Any) -> str:
    """A p-value, as SAS prints it."""
    return "<.0001" if value < 0.0001 else fixed(4)(value)


def count(value: Any) -> str:
    """A number of rows, or a sum of weights."""
    if pd.isna(value):
        return MISSING
    if abs(value) >= 1e15 or 0 < abs(value) < 1:
        return f"{value:.4g}"
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.2f}"


def scores(values: Sequence[Any], digits: int = 4) -> Format:
    """A format with ``digits`` decimals, or more if it takes more to tell ``values`` apart."""
    numbers = {v for v in values if not isinstance(v, str) and not pd.isna(v)}

    def writer(spec: str) -> Format:
        def show(value: Any) -> str:
            if pd.isna(value) or isinstance(value, str):
                return MISSING if pd.isna(value) else value
            if isinstance(value, int):
                return f"{value}.{'0' * digits}".rstrip(".")
            return format(value, spec if math.isfinite(value) else "")

        return show

    for spec in (*(f".{n}f" for n in range(digits, 9)), ".4e", ".9e"):
        show = writer(spec)
        shown = {show(value) for value in numbers}
        if len(shown) == len(numbers) and all(len(text) < 22 for text in shown):
            return show
    return writer("")


def group_fields(frame: pd.DataFrame, by: Sequence[str]) -> list[Field]:
    """The leading columns of a grouped table."""
    groups = group_values(frame, len(by))
    return [Field(name, [plain(g[i]) for g in groups], is_text=True) for i, name in enumerate(by)]


def subject(name: str, weight: str | None, source: str) -> str:
    """Say what was measured, as in ``score in loans, weighted by w``."""
    weighted = f", weighted by {weight}" if weight else ""
    return f"{name}{f' in {source}' if source else ''}{weighted}"


def meaning(higher: str) -> str:
    """State the direction of a score."""
    return f"A higher score means {'lower' if higher == 'good' else 'higher'} risk ({higher})."
