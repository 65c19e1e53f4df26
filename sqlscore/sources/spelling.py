"""How numbers, dates and missing values are spelt in files. Patterns suit Python and DuckDB."""

import re
import unicodedata
from collections.abc import Sequence

# Missing in any column, and missing only among numbers, dates or flags. Compared in upper case.
ALWAYS_MISSING = ("", ".", "NULL", "#N/A", "#NULL!", "\\N")
MISSING_IF_TYPED = (
    "NA",
    "N/A",
    "NAN",
    "<NA>",
    "NAT",
    "NONE",
    "-",
    "._",
    *(f".{c}" for c in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"),
)

SPACES = " \t\u00a0\u202f"
_GAP = "[ \u00a0\u202f]?"
_SIGN = "[-+\u2212]?"
_MONEY = f"(?:[$€£¥]{_GAP})?"


def number_pattern(decimal: str) -> str:
    """A number with this decimal mark. It may have thousands, a currency, brackets or a percent."""
    marks = ("[.]" if decimal == "," else ",", "[ \u00a0\u202f]", "['\u2019]")
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in marks)
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    plain = rf"{_MONEY}{_SIGN}{_MONEY}{digits}(?:[eE][-+]?\d+|{_GAP}[%$€£¥])?"
    return rf"{plain}|{_MONEY}\({_MONEY}{digits}%?\)|[-+]?(?i:inf|infinity)"


_NUMBER = re.compile(f"{number_pattern('.')}|{number_pattern(',')}")
_TIMES = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%n", ":%H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


MIDNIGHT = r"[^:]*[ T:]0?0:00(:00(\.0+)?)?"


def _with_times(*days: str) -> list[str]:
    return [day + time for day in days for time in _TIMES]


# Each way to write a date: what it must start like, and its formats once / and . have become -.
DATES = {
    "ymd": (r"\d{4}[-/.]\d\d?[-/.]\d", _with_times("%Y-%m-%d")),
    "dmy": (r"\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})\b", _with_times("%d-%m-%y", "%d-%m-%Y")),
    "mdy": (r"\d\d?[-/]\d\d?[-/](\d\d|\d{4})\b", _with_times("%m-%d-%y", "%m-%d-%Y")),
    "yymd": (r"\d\d[-/.]\d\d?[-/.]\d\d?([ T]|$)", _with_times("%y-%m-%d")),
    "named": (
        r"(\d\d?[- ]?)?[A-Za-z]{3,9}[- ]?\d\d?",
        _with_times("%d%b%y", "%d%b%Y", "%d-%b-%y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y")
        + _with_times("%b %d, %Y", "%B %d, %Y")
        + ["%b-%y", "%b-%Y", "%b%Y", "%b %Y", "%B %Y"],
    ),
}


def is_number(text: str) -> bool:
    """Whether ``text`` is a number, with either decimal mark."""
    return _NUMBER.fullmatch(text.strip()) is not None


def mostly_numbers(numbers: int, words: int) -> bool:
    """Whether a column with so many distinct numbers and words is numeric, and not categories."""
    return numbers >= 5 and numbers >= 2.5 * words


def stray_text(values: Sequence[str]) -> list[str]:
    """The words among distinct values that are mostly numbers; none for real categories."""
    words = [value for value in values if not is_number(value)]
    return sorted(words) if mostly_numbers(len(values) - len(words), len(words)) else []


def near_twins(values: Sequence[str]) -> list[str]:
    """Two values that differ only in case, width, spaces or a full stop, if there are any."""
    seen: dict[str, str] = {}
    for value in (unicodedata.normalize("NFC", value) for value in values):
        key = " ".join(unicodedata.normalize("NFKC", value).casefold().rstrip(".").split())
        if seen.setdefault(key, value) != value:
            return [seen[key], value]
    return []
