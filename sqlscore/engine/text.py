"""Text operations that mean the same on every engine."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import clean, double, when

# Each engine's plain TRIM removes a different set.
PADDING = " \t\r\n\u00a0"
# PostgreSQL raises an error for a number that a double cannot hold, so the length is bounded.
_NUMBER = "^[-+]?([0-9]{1,200}[.]?[0-9]{0,200}|[.][0-9]{1,200})([eE][-+]?[0-9][0-9]?)?$"


@ibis.udf.scalar.builtin(name="trim")
def _trim(text: str, characters: str) -> str:
    raise NotImplementedError  # the engine's own function


@ibis.udf.scalar.builtin(name="md5")
def md5(text: str) -> str:
    """The digest in small hexadecimal letters. Ibis has its own for only two engines."""
    raise NotImplementedError


Trim, Md5 = type(_trim("", "").op()), type(md5("").op())


def trimmed(x: ir.Value) -> ir.Value:
    """Text without its padding. Blank text is NULL, as it is in a file."""
    return _trim(x, PADDING).nullif("")


def tidied(x: ir.Value) -> ir.Value:
    """Give equal categories one form, whether they are text or numbers."""
    return trimmed(x) if x.type().is_string() else clean(x)


def spells_number(text: ir.Value) -> ir.Value:
    """Whether trimmed text is a plain number, such as -12, 0.5 or 1e-3."""
    return text.re_search(_NUMBER)


def number_in(text: ir.Value) -> ir.Value:
    """The double that trimmed text spells, or NULL."""
    return double(when(spells_number(text), text))
