"""A report as plain blocks, so that the terminal and the notebook show the same thing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Heading:
    """A centred title; its first line is the main one."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Note:
    """A paragraph."""

    text: str

    @classmethod
    def of(cls, *sentences: str) -> Note:
        """The sentences that are not empty."""
        return cls(" ".join(filter(None, sentences)))


@dataclass(frozen=True)
class Field:
    """A column of formatted cells. ``header`` may have line breaks."""

    header: str
    cells: Sequence[str]
    is_text: bool = False
    footer: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. If it must be folded to fit, each part repeats the first ``labels`` fields."""

    fields: Sequence[Field]
    labels: int = 1


Block = Heading | Note | Grid
Format = Callable[[Any], str]


def fields(frame: pd.DataFrame, *specs: tuple[str, str, Format]) -> list[Field]:
    """Format columns of ``frame``, each given as (name, header, format)."""
    return [Field(header, [show(v) for v in frame[name].tolist()]) for name, header, show in specs]


def texts(frame: pd.DataFrame, name: str, header: str) -> Field:
    """A column of ``frame`` that holds words."""
    return Field(header, [str(value) for value in frame[name].tolist()], is_text=True)
