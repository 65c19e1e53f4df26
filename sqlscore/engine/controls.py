"""What a statement may cost, how long it may run, and the label that it carries."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from sqlscore.errors import InputError
from sqlscore.settings import options
from sqlscore.sources.urls import Url

DEFAULT_LABEL = "sqlscore"
# The vendors' own names serve too.
_NAMES = {"timeout": "timeout", "label": "label", "query_tag": "label"}
_NAMES |= {"max_bytes": "max_bytes", "maximum_bytes_billed": "max_bytes"}


@dataclass(frozen=True)
class Controls:
    """None is no limit, or no label but the default of a connection that sqlscore opened."""

    timeout: float | None = None
    max_bytes: int | None = None
    label: str | None = None


def checked(timeout: Any = None, max_bytes: Any = None, label: Any = None) -> Controls:
    """Read values that may have been typed as text."""
    if label is not None and not re.fullmatch(r"[a-z0-9_-]{1,63}", str(label)):
        raise InputError("label must be up to 63 small letters, digits, - and _, as BigQuery asks.")
    return Controls(
        None if timeout is None else _seconds(timeout),
        None if max_bytes is None else _bytes(max_bytes),
        label,
    )


def _seconds(given: Any) -> float:
    try:
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = math.nan
    if not 0 < seconds <= 604_800:
        raise InputError("timeout must be a number of seconds above 0, and at most a week.")
    return seconds


def _bytes(given: Any) -> int:
    found = re.fullmatch(r"([0-9.]+(?:e\+?\d\d?)?) ?(?:([kmgt])(i?))?b?", str(given).lower())
    power = " kmgt".index(found[2] or " ") if found else 0
    if not found or found[1].count(".") > 1 or found[1] == "." or float(found[1]) * 1000**power < 1:
        raise InputError("max_bytes must be a size such as 500MB, 10GB or 1TiB.")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def split_off(url: Url) -> tuple[Url, Controls]:
    """A URL without our own settings, and those."""
    own = {_NAMES[name]: value for name, value in url.settings.items() if name in _NAMES}
    rest = {name: value for name, value in url.settings.items() if name not in _NAMES}
    return replace(url, settings=rest), checked(**own)


def attach(backend: Any, own: Controls) -> Any:
    """Keep a URL's controls with its connection."""
    backend._sqlscore_controls = own
    return backend


def in_force(backend: Any, dialect: Any) -> Controls:
    """Those of the URL and of `sqlscore.options`. Of two limits, the lower holds."""
    own = getattr(backend, "_sqlscore_controls", Controls())
    # Nothing in this process is billed, and a tally from a warehouse is finished here.
    asked = checked(options.timeout, None if dialect.embedded else options.max_bytes, options.label)
    require_honoured(asked, dialect)
    timeout = min(filter(None, (own.timeout, asked.timeout)), default=None)
    max_bytes = min(filter(None, (own.max_bytes, asked.max_bytes)), default=None)
    return Controls(timeout, max_bytes, asked.label or own.label)


def require_honoured(asked: Controls, dialect: Any) -> None:
    """Refuse a cap that the engine could not keep."""
    if asked.max_bytes and not dialect.caps_bytes:
        raise InputError(
            f"{dialect.name} cannot cap the bytes that a statement reads. Give timeout= instead."
        )
