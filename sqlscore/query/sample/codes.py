"""The other spellings that can stand for a fitted code, and for no other code of its feature."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np

from sqlscore.engine.text import PADDING
from sqlscore.sources.spelling import ALWAYS_MISSING, MISSING_IF_TYPED

Codes = Mapping[int, Sequence[str]]  # by the place of their bin or level
Key = TypeVar("Key")

_PAIRS = (("TRUE", "FALSE"), ("T", "F"), ("YES", "NO"), ("Y", "N"), ("1", "0"), ("1.0", "0.0"))
TRUE_WORDS, FALSE_WORDS = zip(*_PAIRS, strict=True)
MISSING_AMONG_NUMBERS = (*ALWAYS_MISSING[1:], *MISSING_IF_TYPED)
MISSING_IN_ANY_CASE = ALWAYS_MISSING[1:]
# What programs write for a missing value. The case counts: NONE is an ordinary category.
MISSING_AMONG_CODES = ("NA", "N/A", "NaN", "nan", "<NA>", "None")


def code_text(value: Any, single: bool = False) -> str:
    """A value as the code that a file would hold: 3.0 is 3, and a flag is true or false."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, str):
        return value.strip(PADDING)
    if isinstance(value, Decimal):
        return format(value.normalize(), "f")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(np.float32(value) if single and isinstance(value, float) else value)


def looks_missing(code: str) -> bool:
    """Whether a file's reader could take this code for a missing value."""
    return code_text(code).upper() in ("", *MISSING_AMONG_NUMBERS)


def truths(codes: Codes) -> dict[bool, int]:
    """The places of true and false, if the codes are those of a flag, such as Y and N."""
    words = {code_text(code).upper(): place for place, own in codes.items() for code in own}
    pair = next((pair for pair in _PAIRS if {*words} <= {*pair}), None)
    if pair is None or len(words) < sum(map(len, codes.values())):
        return {}
    return {word == pair[0]: place for word, place in words.items()}


def in_capitals(codes: Codes, flag: Mapping[bool, int]) -> dict[int, list[str]] | None:
    """Each place's codes for a comparison that ignores case, if that confuses none of them.

    The places of a ``flag`` take every word for true or for false that is no other code.
    """
    every = [code_text(code) for own in codes.values() for code in own]
    # The engines disagree on the capitals of other letters.
    if not all(map(str.isascii, every)) or len({code.upper() for code in every}) < len({*every}):
        return None
    found, taken = _unshared(codes, lambda code: [code.upper()]), {code.upper() for code in every}
    for truth, place in flag.items():
        found[place] += [w for w in (TRUE_WORDS if truth else FALSE_WORDS) if w not in taken]
    return found


def spelt_out(codes: Codes) -> dict[int, list[str]]:
    """Each place's codes, with their other cases and Unicode forms where no other has those."""

    def spellings(code: str) -> Iterable[str]:
        cases = (code, code.upper(), code.lower(), code.title(), code.capitalize())
        return (unicodedata.normalize(form, each) for each in cases for form in ("NFC", "NFD"))

    own, others = _unshared(codes, lambda code: [code]), _unshared(codes, spellings)
    return {place: list(dict.fromkeys([*own[place], *others[place]])) for place in codes}


def as_numbers(codes: Codes) -> tuple[dict[int, list[Decimal]], list[Decimal]]:
    """The numbers that each place's codes spell, and those that two places spell, as 1 and 01."""

    def numbers(code: str) -> list[Decimal]:
        plain = re.fullmatch(r"[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)", code) and len(code) < 40
        return [Decimal(code)] if plain else []

    own = _unshared(codes, numbers)
    every = {n for each in codes.values() for code in each for n in numbers(code_text(code))}
    return own, sorted(every.difference(*own.values()))


def padded(codes: Codes) -> dict[int, list[str]]:
    """The codes that only their padding tells apart. Files of format 1 can hold such codes."""
    own = _unshared(codes, lambda code: [code] if code else [])
    return {place: [c for c in codes[place] if code_text(c) not in own[place]] for place in codes}


def _unshared(codes: Codes, keys: Callable[[str], Iterable[Key]]) -> dict[int, list[Key]]:
    found = {
        place: list(dict.fromkeys(key for code in own for key in keys(code_text(code))))
        for place, own in codes.items()
    }
    counts = Counter(key for own in found.values() for key in own)
    return {place: [key for key in own if counts[key] == 1] for place, own in found.items()}
