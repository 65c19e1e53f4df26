"""Give each column of a parsed text file its type, judged on all of its values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import listing
from sqlscore.sources import doubts, local, spelling, years
from sqlscore.sources.doubts import Column
from sqlscore.sources.local import text
from sqlscore.sources.origins import Declared, Origin, hidden_name, record
from sqlscore.sources.reading import Reading

_INTEGER = "[-+]?[0-9]+"
_MOST_COMPARED = 200  # with more values, a column is free text, and variants are no surprise


def with_types(
    raw: ir.Table,
    names: Sequence[str],
    whole: Sequence[int],
    reading: Reading,
    commas: bool,
    hint: str,
) -> ir.Table:
    """The table under its own names. ``commas`` says that commas are the file's delimiter.

    ``raw`` has the columns c0, c1... and, on a second reading, their cells as written: w0, w1...
    """
    texts = [i for i in range(len(names)) if raw.schema()[f"c{i}"].is_string()]
    source = _data_rows(raw, names, texts)
    profiles = {i: _Profile(f"c{i}", names[i], source, reading) for i in texts}
    marks = {p.only_decimal for p in profiles.values()} - {None}
    marks |= {"."} if len(texts) + len(whole) < len(names) else set()
    decimal = marks.pop() if len(marks) == 1 else "." if commas and not marks else None
    orders = {p.dates[0] for p in profiles.values() if p.shows_order}
    order = orders.pop() if len(orders) == 1 else None
    kept = [
        i for i, name in enumerate(names) if name or i not in texts or profiles[i].found["values"]
    ]
    columns, hidden, said = [], [], {}
    for name, place, clash in doubts.told_apart([names[i] for i in kept], "file"):
        i = kept[place]
        profile = profiles.get(i)
        plain = Column(name, f"c{i}::BIGINT" if i in whole else f"c{i}")
        own = profile.column(decimal, order) if profile else plain
        columns.append(replace(own, name=name, doubt=clash or own.doubt))
        if profile and profile.found["marked"]:
            is_guess = not (profile.only_decimal or reading.decimal)
            said[name] = Declared(decimal=profile.decimal_mark(decimal)[0], mark_is_guess=is_guess)
        for form in sorted(form for wanted, form in reading.written or () if wanted == name):
            cell, doubt = as_written(f"w{i}", reading), ""
            if form == "number":
                mark, doubt = profile.decimal_mark(decimal) if profile else (".", "")
                cell = _respelt(cell, mark)
            hidden.append(Column(hidden_name(name, form), cell, clash or doubt))
    return record(doubts.stored(hint, columns + hidden, source), Origin(said))


def as_written(column: str, reading: Reading) -> str:
    """A cell's text, which is NULL only if it is blank or the user calls it missing."""
    missing = ["", *(value.strip().upper() for value in reading.na)]
    return f"nfc_normalize({_unless(trimmed(column), missing)})"


def _respelt(cell: str, decimal: str) -> str:
    digits = _digits(cell, decimal)
    number = (
        f"CASE WHEN {_fits(digits, _INTEGER)} THEN try_cast({digits} AS HUGEINT)::VARCHAR "
        f"ELSE try_cast({digits} AS DOUBLE)::VARCHAR END"
    )
    is_number = _fits(cell, spelling.number_pattern(decimal))
    return f"coalesce(CASE WHEN {is_number} THEN {number} END, {cell})"


def _data_rows(raw: ir.Table, names: Sequence[str], texts: Sequence[int]) -> str:
    """The rows that are not a repeat of the header."""
    if len(texts) < len(names):
        return local.name_of(raw)
    differs = (f"coalesce({trimmed(f'c{i}')}, '') != {text(n)}" for i, n in enumerate(names))
    return f"(FROM {local.name_of(raw)} WHERE {' OR '.join(differs)})"


def trimmed(column: str) -> str:
    """A cell without the spaces around it, or NULL if it is blank."""
    return f"nullif(trim({column}, {text(spelling.SPACES)}), '')"


class _Profile:
    """How many of a text column's distinct values fit each spelling."""

    def __init__(self, column: str, name: str, source: str, reading: Reading) -> None:
        self.name, self.reading = name, reading
        given = [value.strip().upper() for value in reading.na]
        self.text = _unless(trimmed(column), [*spelling.ALWAYS_MISSING, *given])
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
            "marked": f"min(v) FILTER (regexp_matches(v, '[.,]') AND ({dot} OR {comma}))",
            "padded": f"count(*) FILTER ({_fits('v', '0[0-9]+')})",
            "percents": f"count(*) FILTER (contains(v, '%') AND ({dot} OR {comma}))",
            "bare": f"count(*) FILTER ({_fits('v', '[^%]*[1-9][^%]*')} AND ({dot} OR {comma}))",
            "flags": "count(*) FILTER (upper(v) IN ('TRUE', 'FALSE'))",
            "first": f"min(v, {_MOST_COMPARED})",
            "timed": f"count(*) FILTER (contains(v, ':') AND NOT {_fits('v', spelling.MIDNIGHT)})",
            **{kind: f"count({_date('v', kind)})" for kind in spelling.DATES},
        }
        for mark in ".,":
            digits = _digits("v", mark)
            whole = f"FILTER ({_fits(digits, _INTEGER)})"
            measures[f"whole{mark}"] = f"count(*) {whole}"
            measures[f"bigint{mark}"] = f"count(try_cast({digits} AS BIGINT)) {whole}"
        distinct = f"SELECT {column}, count(*) AS n FROM {source} GROUP BY 1"
        values = f"SELECT {self.text} AS own, {self.value} AS v, n FROM ({distinct})"
        row = local.one_row(f"SELECT {', '.join(measures.values())} FROM ({values})")
        self.found: dict[str, Any] = dict(zip(measures, row, strict=True))
        self.marks, self.dates = self._fitting(".,"), self._fitting(spelling.DATES)
        self.year_first = False
        if "yymd" in self.dates and reading.dates == "ymd":
            self.dates = ["yymd"]
        elif "yymd" in self.dates:
            self.dates.remove("yymd")
            self.year_first = not reading.dates and self._may_be_year_first(f"({values})")
        self.shows_order = self.dates in (["dmy"], ["mdy"]) and not self.year_first
        self.only_decimal = self.marks[0] if len(self.marks) == 1 else None

    def _may_be_year_first(self, values: str) -> bool:
        own, *others = (years.calendar(_date("v", kind), values) for kind in ("yymd", *self.dates))
        dashes = "-" in self.found["first"][0][:3]
        return bool(others) and all(years.may_be_year_first(own, each, dashes) for each in others)

    def _fitting(self, spellings: Any) -> list[str]:
        return [each for each in spellings if 0 < self.found[each] == self.found["values"]]

    def column(self, decimal: str | None, order: str | None) -> Column:
        """The column, where other columns suggest this ``decimal`` mark and date ``order``."""
        found = self.found
        if not found["values"]:
            return Column(self.name, "NULL::INTEGER")  # both numeric and text rules take integers
        if self._fitting(["flags"]):
            return Column(self.name, f"upper({self.value}) = 'TRUE'")
        if self.marks and not found["padded"]:  # zeros in front mark a code
            return self._number(decimal)
        if self.dates:
            return self._day(order)
        self._warn_of_text()
        return Column(self.name, f"nfc_normalize({self.text})")

    def decimal_mark(self, usual: str | None) -> tuple[str, str]:
        """The mark of the column's numbers, whatever words are among them, and any doubt of it."""
        found, given, doubt = self.found, self.reading.decimal, ""
        marks = [mark for mark in ".," if found[mark] == found["numbers"]]
        only = marks[0] if len(marks) == 1 else None
        mark = only or given or usual or "."
        if not marks:
            doubt = f"Column {self.name!r} mixes decimal points and commas. Write all alike."
        elif given and mark != given:
            doubt = f"Column {self.name!r} holds numbers that do not fit decimal={given!r}."
        elif found["marked"] and not (only or given or usual):
            doubt = (
                f"Column {self.name!r} holds {found['marked']!r}, whose mark may be for decimals "
                "or for thousands. Give the decimal one: decimal=',' or decimal='.'."
            )
        elif found["percents"] and found["bare"]:
            doubt = (
                f"Only some numbers in column {self.name!r} have a percent sign. Write all alike."
            )
        return mark, doubt

    def _number(self, usual: str | None) -> Column:
        mark, doubt = self.decimal_mark(usual)
        kind = "BIGINT" if self._fitting([f"bigint{mark}"]) else "DOUBLE"
        if kind == "DOUBLE" and self._fitting([f"whole{mark}"]):  # a double would merge accounts
            return Column(self.name, self.value, doubt)
        return Column(self.name, f"CAST({_digits(self.value, mark)} AS {kind})", doubt)

    def _day(self, usual: str | None) -> Column:
        wanted, doubt = self.reading.dates or usual, ""
        kind = wanted if wanted in self.dates else self.dates[0]
        if self.year_first and wanted not in self.dates:
            others = " or ".join(f"dates={order!r}" for order in self.dates)
            doubt = (
                f"Column {self.name!r} holds dates such as {self.found['first'][0]!r}, in which "
                f"the year may come first or last. Say which: dates='ymd' or {others}."
            )
        elif len(self.dates) > 1 and not wanted:
            doubt = (
                f"Column {self.name!r} holds dates such as {self.found['first'][0]!r}, in which "
                "the day or the month may come first. Say which: dates='dmy' or dates='mdy'."
            ) + " If the year comes first, give dates='ymd'." * bool(self._fitting(["yymd"]))
        elif self.reading.dates and kind in ("dmy", "mdy") and kind != wanted:
            doubt = f"Column {self.name!r} holds dates that do not fit dates={wanted!r}."
        return Column(
            self.name, _date(self.value, kind) + "::DATE" * (not self.found["timed"]), doubt
        )

    def _warn_of_text(self) -> None:
        found = self.found
        words, code = found["values"] - found["numbers"], ""
        numeric = spelling.mostly_numbers(found["numbers"], words)
        if words and (numeric or found["number_rows"] >= 0.9 * found["rows"]):
            problem = f"is mostly numbers, but {listing(found['words'])} made it text"
            missing = found["words"][0]
            code = f" If it is a code with a bin of its own, give special={missing!r}."
        elif not words and not found["padded"]:
            problem, missing = "mixes decimal points and decimal commas, so it is text", None
        elif found["values"] <= _MOST_COMPARED and (alike := spelling.near_twins(found["first"])):
            problem, missing = f"holds both {listing(alike)}, which count as different", None
        elif found["vague"]:
            problem, missing = f"holds {found['vague']!r}, which was kept as text", found["vague"]
        else:
            return
        way = f" If that means missing, give na={missing!r}." if missing else ""
        self.reading.warn(f"Column {self.name!r} {problem}.{way}{code}")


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
