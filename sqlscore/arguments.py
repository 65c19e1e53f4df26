"""Checks of plain arguments, and the wording of lists in their errors."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from sqlscore.errors import InputError, LimitError


def one_of(name: str, value: Any, choices: Sequence[Any]) -> Any:
    """Return ``value`` if it is among ``choices``."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise InputError(f"{name} must be {listing(choices, last='or')}, not {value!r}.")
    return value


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return ``value`` as an int between ``low`` and the stated limit ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}.")
    if int(value) > high:
        raise LimitError(f"{name} is {int(value):,}, but the limit is {high:,}.")
    return int(value)


def finite(name: str, value: Any, *, positive: bool = False) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if positive and value <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}.")
    return float(value)


def share(name: str, value: Any, *, below_one: bool = False) -> float:
    """Return ``value`` as a float from 0 to 1."""
    if not 0 <= finite(name, value) <= 1 or (below_one and value == 1):
        top = "below 1" if below_one else "at most 1"
        raise InputError(f"{name} must be at least 0 and {top}, not {value!r}.")
    return float(value)


def as_list(value: Any) -> list[Any]:
    """Read None as no items, a collection as its items, and anything else as one item."""
    if value is None:
        return []
    if isinstance(value, list | tuple | set | frozenset | range | type({}.keys())):
        return list(value)
    if getattr(type(value), "tolist", None) and value.ndim:  # an array, an index or a series
        return list(value.tolist())
    return [value]


def listing(items: Iterable[Any], *, last: str = "and", most: int = 12) -> str:
    """Join the reprs of ``items`` as a sentence would."""
    return sentence([repr(item) for item in items], last=last, most=most)


def sentence(words: Sequence[str], *, last: str = "and", most: int = 12) -> str:
    """Join ``words`` with commas and a final conjunction, cut short after ``most``."""
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def match_name(wanted: str, names: Sequence[str], what: str) -> str:
    """Find a name exactly, else ignoring case and outer spaces when that is unambiguous."""
    if wanted in names:
        return wanted
    folded: Mapping[str, str] = {name: name.strip().casefold() for name in names}
    key = wanted.strip().casefold()
    found = [name for name in names if folded[name] == key]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"The {what} {wanted!r} could be {listing(found, last='or')}. Pick one.")
    close = difflib.get_close_matches(key, list(folded.values()), n=3, cutoff=0.5)
    nearest = [name for near in dict.fromkeys(close) for name in names if folded[name] == near]
    if nearest:
        hint = f"Did you mean {listing(nearest, last='or')}?"
    else:
        hint = f"The names are {listing(names)}." if names else "There are none."
    raise InputError(f"There is no {what} {wanted!r}. {hint}")


def by_name(
    given: Mapping[str, Any], names: Sequence[str], argument: str, what: str = "feature"
) -> dict[str, Any]:
    """A dict under the ``names`` that its keys stand for."""
    return {match_name(str(key), names, f"{what} (in {argument})"): given[key] for key in given}


def unused_name(name: str, taken: Iterable[str], suffix: str = "") -> str:
    """Return ``name``, changed if need be so that no engine confuses it with one in ``taken``."""
    folded = {other.casefold() for other in taken}
    if name.casefold() in folded:
        name += suffix
    candidate, count = name, 1
    while candidate.casefold() in folded:
        count += 1
        candidate = f"{name}_{count}"
    return candidate
