"""Give each column of a parsed text file its type, judged on all of its values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import listing, unused_name
from sqlscore.notices import warn
from sqlscore.sources import local, spelling
from sqlscore.sources.local import quoted, text
from sqlscore.sources.reading import Reading
from sqlscore.sources.secrets import REFUSAL

_MOST_COMPARED = 200  # with more values, a column is free text, and variants are no surprise


@dataclass(frozen=True)
class _Column:
    """A column's SQL. If the file leaves its meaning open, ``doubt`` is the error for using it."""

    name: str
    sql: str
    doubt: str = ""


def with_types(
    raw: ir.Table,
    names: Sequence[str],
    whole: Sequence[int],
    reading: Reading,
    commas: bool,
    hint: str,
) -> ir.Table:
    """The table under its own names. ``commas`` says that commas are the file's delimiter."""
    texts = [i for i in range(len(names)) if raw.schema()[f"c{i}"].is_string()]
    source = _data_rows(raw, names, texts)
    profiles = {i: _Profile(f"c{i}", names[i], source, reading) for i in texts}
    marks = {p.only_decimal for p in profiles.values()} - {None}
    marks |= {"."} if len(texts) + len(whole) < len(names) else set()
    decimal = marks.pop() if len(marks) == 1 else "." if commas and not marks else None
    orders = {p.dates[0] for p in profiles.values() if p.dates in (["dmy"], ["mdy"])}
    order = orders.pop() if len(orders) == 1 else None
    columns = []
    for i, name in enumerate(names):
        if i not in profiles:
            columns.append(_Column(name, f"c{i}::BIGINT" if i in whole else f"c{i}"))
        elif name or profiles[i].found["values"]:
            columns.append(profiles[i].column(decimal, order))
    return _table(_told_apart(columns), source, hint)


def _data_rows(raw: ir.Table, names: Sequence[str], texts: Sequence[int]) -> str:
    """The rows that are neither blank nor a repeat of the header."""
    cells = [_trimmed(f"c{i}") if i in texts else f"c{i}" for i in range(len(names))]
    tests = [f"({' OR '.join(f'{cell} IS NOT NULL' for cell in cells)})"]
    if len(texts) == len(names):
        differs = (f"coalesce({c}, '') != {text(n)}" for c, n in zip(cells, names, strict=True))
        tests.append(f"({' OR '.join(differs)})")
    return f"(FROM {local.name_of(raw)} WHERE {' AND '.join(tests)})"


def _trimmed(column: str) -> str:
    return f"nullif(trim({column}, {text(spelling.SPACES)}), '')"


def _told_apart(columns: Sequence[_Column]) -> list[_Column]:
    counts, found = Counter(c.name.casefold() for c in columns), []
    taken = [c.name for c in columns]
    for place, c in enumerate(columns, 1):
        if c.name and counts[c.name.casefold()] == 1:
            found.append(c)
            continue
        taken.append(unused_name(f"{c.name or 'column'}_{place}", taken))
        if c.name and c.name.casefold() not in {other.name.casefold() for other in found}:
            doubt = f"The file has several columns called {c.name!r}. The first is {taken[-1]!r}."
            found.append(_Column(c.name, c.sql, doubt))
        found.append(_Column(taken[-1], c.sql, c.doubt))
    return found


def _table(columns: Sequence[_Column], source: str, hint: str) -> ir.Table:
    select = f"SELECT {', '.join(f'{c.sql} AS {quoted(c.name)}' for c in columns)} FROM {source}"
    if not any(c.doubt for c in columns):
        return local.define(hint, select, stored=True)
    # A doubtful column stops only the calls that use it.
    stored = local.define("typed", select, stored=True)
    doubts = {quoted(c.name): text(REFUSAL + c.doubt) for c in columns if c.doubt}
    refusals = [f"if({c} IS NULL, {c}, error({doubt})) AS {c}" for c, doubt in doubts.items()]
    view = f"SELECT * REPLACE ({', '.join(refusals)}) FROM {local.name_of(stored)}"
    return local.define(hint, view, needs=stored)


class _Profile:
    """How many of a text column's distinct values fit each spelling."""

    def __init__(self, column: str, name: str, source: str, reading: Reading) -> None:
        self.name, self.reading = name, reading
        given = [value.strip().upper() for value in reading.na]
        self.text = _unless(_trimmed(column), [*spelling.ALWAYS_MISSING, *given])
        self.value = _unless(self.text, spelling.MISSING_IF_TYPED)
        dot, comma = (_fits("v", spelling.number_pattern(mark)) for mark in ".,")
        measures = {
            "values": "count(v)",
            "rows": "sum(n) FILTER (v IS NOT NULL)",
            "vague": "min(own) FILTER (upper(own) IN ('NA', 'N/A'))",
            ".": f"count(*) FILTER ({dot})",
            ",": f"count(*) FILTER ({comma})",
            "numbers": f"count(*) FILTER ({dot} OR {comma})",
            "number_rows": f"coalesce(sum(n) FILTER ({dot} OR {comma}), 0)",
            "words": f"min(v, 3) FILTER (NOT ({dot} OR {comma}))",
            "marked": "min(v) FILTER (regexp_matches(v, '[.,]'))",
            "padded": f"count(*) FILTER ({_fits('v', '0[0-9]+')})",
            "percents": "count(*) FILTER (contains(v, '%'))",
            "bare": "count(*) FILTER (regexp_matches(v, '^[^%]*[1-9][^%]*$'))",
            "flags": "count(*) FILTER (upper(v) IN ('TRUE', 'FALSE'))",
            "first": f"min(v, {_MOST_COMPARED})",
            "timed": f"count(*) FILTER (contains(v, ':') AND NOT {_fits('v', spelling.MIDNIGHT)})",
            **{kind: f"count({_date('v', kind)})" for kind in spelling.DATES},
        }
        for mark in ".,":
            digits = _digits("v", mark)
            measures[f"whole{mark}"] = (
                f"count(try_cast({digits} AS BIGINT)) FILTER ({_fits(digits, '[-+]?[0-9]+')})"
            )
        distinct = f"SELECT {column}, count(*) AS n FROM {source} GROUP BY 1"
        values = f"SELECT {self.text} AS own, {self.value} AS v, n FROM ({distinct})"
        row = local.one_row(f"SELECT {', '.join(measures.values())} FROM ({values})")
        self.found: dict[str, Any] = dict(zip(measures, row, strict=True))
        self.marks, self.dates = self._fitting(".,"), self._fitting(spelling.DATES)
        self.only_decimal = self.marks[0] if len(self.marks) == 1 else None

    def _fitting(self, spellings: Any) -> list[str]:
        return [each for each in spellings if 0 < self.found[each] == self.found["values"]]

    def column(self, decimal: str | None, order: str | None) -> _Column:
        """The column, where other columns suggest this ``decimal`` mark and date ``order``."""
        found = self.found
        if not found["values"]:
            return _Column(self.name, "NULL::INTEGER")  # both numeric and text rules take integers
        if self._fitting(["flags"]):
            return _Column(self.name, f"upper({self.value}) = 'TRUE'")
        if self.marks and not found["padded"]:  # zeros in front mark a code
            return self._number(decimal)
        if self.dates:
            return self._day(order)
        self._warn_of_text()
        return _Column(self.name, f"nfc_normalize({self.text})")

    def _number(self, usual: str | None) -> _Column:
        found, given, doubt = self.found, self.reading.decimal, ""
        mark = self.only_decimal or given or usual or "."
        if given and mark != given:
            doubt = f"Column {self.name!r} holds numbers that do not fit decimal={given!r}."
        elif found["marked"] and not (self.only_decimal or given or usual):
            doubt = (
                f"Column {self.name!r} holds {found['marked']!r}, whose mark may be for decimals "
                "or for thousands. Give the decimal one: decimal=',' or decimal='.'."
            )
        elif found["percents"] and found["bare"]:
            doubt = (
                f"Only some numbers in column {self.name!r} have a percent sign. Write all alike."
            )
        kind = "BIGINT" if self._fitting([f"whole{mark}"]) else "DOUBLE"
        return _Column(self.name, f"CAST({_digits(self.value, mark)} AS {kind})", doubt)

    def _day(self, usual: str | None) -> _Column:
        wanted, doubt = self.reading.dates or usual, ""
        kind = wanted if wanted in self.dates else self.dates[0]
        if len(self.dates) > 1 and not wanted:
            doubt = (
                f"Column {self.name!r} holds dates such as {self.found['first'][0]!r}, in which "
                "the day or the month may come first. Say which: dates='dmy' or dates='mdy'."
            )
        elif self.reading.dates and kind in ("dmy", "mdy") and kind != wanted:
            doubt = f"Column {self.name!r} holds dates that do not fit dates={wanted!r}."
        return _Column(
            self.name, _date(self.value, kind) + "::DATE" * (not self.found["timed"]), doubt
        )

    def _warn_of_text(self) -> None:
        found = self.found
        words = found["values"] - found["numbers"]
        numeric = spelling.mostly_numbers(found["numbers"], words)
        if words and (numeric or found["number_rows"] >= 0.9 * found["rows"]):
            problem = f"is mostly numbers, but {listing(found['words'])} made it text"
            missing = found["words"][0]
        elif not words and not found["padded"]:
            problem, missing = "mixes decimal points and decimal commas, so it is text", None
        elif found["values"] <= _MOST_COMPARED and (alike := spelling.near_twins(found["first"])):
            problem, missing = f"holds both {listing(alike)}, which count as different", None
        elif found["vague"]:
            problem, missing = f"holds {found['vague']!r}, which was kept as text", found["vague"]
        else:
            return
        way = f" If that means missing, give na={missing!r}." if missing else ""
        warn(f"Column {self.name!r} {problem}.{way}")


def _unless(value: str, missing: Sequence[str]) -> str:
    return f"CASE WHEN upper({value}) NOT IN ({', '.join(map(text, missing))}) THEN {value} END"


def _fits(value: str, pattern: str) -> str:
    return f"regexp_full_match({value}, {text(pattern)})"


def _digits(value: str, decimal: str) -> str:
    """A number's text as DuckDB casts it. A percent becomes an exponent, which rounds only once."""
    noise = ("." if decimal == "," else ",") + spelling.SPACES + "'\u2019$€£¥)"
    changed = text(f"{decimal}(\u2212{noise}")
    return f"replace(translate({value}, {changed}, '.--'), '%', 'e-2')"


def _date(value: str, kind: str) -> str:
    """A date, or NULL. Times stay as written: an offset from UTC is dropped, not applied."""
    start, formats = spelling.DATES[kind]
    plain = rf"regexp_replace({value}, '(:\d\d(?:\.\d+)?) ?(Z|UTC|[-+]\d\d:?\d*)$', '\1')"
    if kind != "named":
        plain = rf"regexp_replace({plain}, '^(\d+)[-/.](\d+)[-/.](\d+)[T ]?', '\1-\2-\3 ')"
    parsed = f"try_strptime(trim({plain}), [{', '.join(map(text, formats))}])::TIMESTAMP"
    return f"(CASE WHEN regexp_matches({value}, {text('^' + start)}) THEN {parsed} END)"
