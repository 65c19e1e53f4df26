"""Warnings that reach both the caller and the page of a report."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from sqlscore.errors import SqlscoreWarning

# Python's own way to record warnings is global, so two threads would hear each other's.
_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


def warn(message: str) -> None:
    """Raise a `SqlscoreWarning` at the user's own line, and tell those who are `listening`."""
    for heard in _listeners.get():
        if message not in heard:
            heard.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("sqlscore.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SqlscoreWarning, stacklevel=level)


@contextmanager
def listening(*, inherit: bool = False) -> Iterator[list[str]]:
    """Collect the block's warnings. With ``inherit``, start from those of the block around it."""
    outer = _listeners.get()
    heard = list(outer[-1]) if inherit and outer else []
    token = _listeners.set((*outer, heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)
