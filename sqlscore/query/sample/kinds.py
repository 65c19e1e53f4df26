"""What a fitted feature is, and the one place that brings a new table's column to that."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np

from sqlscore.engine.literals import among
from sqlscore.engine.portable import as_number, clean, double
from sqlscore.engine.text import number_in, trimmed
from sqlscore.errors import InputError
from sqlscore.query.sample import codes as spellings
from sqlscore.query.sample.codes import Codes
from sqlscore.query.sample.columns import is_group, label
from sqlscore.query.sample.inputs import Input
from sqlscore.query.sample.outcome import declared_order
from sqlscore.sources import written
from sqlscore.sources.declared import declared

# A single is a number of single precision: it stands for all the doubles that round to it.
NUMBER, SINGLE, CODE, FLAG = "number", "single", "code", "flag"
# Tests of a value, each with the place of the bin or level that it leads to. The first one wins.
Tests = list[tuple[ir.Value, int]]


def kind_of(x: ir.Value) -> str | None:
    """What a column is by its type, and by what its frame declared."""
    dtype, said = x.type(), declared(x)
    if dtype.is_boolean():
        return FLAG
    if not dtype.is_numeric():
        return CODE if dtype.is_string() else None
    if said.categorical and (not said.order or declared_order(x)):
        return CODE
    return SINGLE if dtype.is_float32() else NUMBER


def narrowest_kind(values: Iterable[Any]) -> str:
    """What a column of numbers is by its values: singles that were widened, or a 0/1 flag."""
    seen = set(values)
    if seen == {0, 1}:
        return FLAG
    if not all(isinstance(v, float) and abs(v) < 1e38 and float(np.float32(v)) == v for v in seen):
        return NUMBER
    return SINGLE if any(v % 1 and float(str(np.float32(v))) != v for v in seen) else NUMBER


@dataclass(frozen=True, eq=False)
class Known:
    """A feature as its fit knows it. The ``codes`` of a ``numeric`` one are its special words."""

    feature: Input
    kind: str
    numeric: bool
    codes: Codes
    special: frozenset[int] = frozenset()  # the places of special codes
    # A model takes a flag for 0 and 1, whatever it was fitted on.
    takes_flags: bool = False
    decimal: str | None = None  # the mark of the file that it was fitted on

    @cached_property
    def ordinary(self) -> Codes:
        return {place: own for place, own in self.codes.items() if place not in self.special}

    @cached_property
    def flag(self) -> dict[bool, int]:
        """The places of true and false, if the ordinary codes are those of a flag."""
        return {} if self.numeric else spellings.truths(self.ordinary)

    def file_form(self, t: ir.Table) -> tuple[str, str] | None:
        """The column to read again as written, where a file's guess at its type could mislead."""
        x = self.feature.on(t, "feature")
        is_text = x.type().is_string()
        hidden = any(spellings.looks_missing(code) for own in self.codes.values() for code in own)
        misleads = is_text if self.numeric else self.kind == CODE and not is_text
        if not (isinstance(x.op(), ops.Field) and (hidden or misleads)):
            return None
        return label(x), "number" if self.numeric else "text"

    def on(self, t: ir.Table) -> Conformed:
        """The feature in ``t``, whatever its type there."""
        x, form = self.feature.on(t, "feature"), self.file_form(t)
        said = declared(x)
        if self.decimal and said.mark_is_guess and said.decimal != self.decimal:
            raise InputError(
                f"Feature {self.feature.label!r} was fitted on numbers with the decimal mark "
                f"{self.decimal!r}, and here may have either. Give decimal={self.decimal!r}."
            )
        if form and (as_written := written.twin(t, *form)) is not None:
            x = as_written
        return self.conform(x)

    def conform(self, x: ir.Value) -> Conformed:
        """The values of ``x`` as this feature."""
        if x.type().is_null():
            x = x.cast("int32")
        as_flag = self.takes_flags or self.kind == FLAG or not self.numeric
        if x.type().is_numeric() or (x.type().is_boolean() and as_flag):
            return Conformed(self, x, None, as_number(x))
        if not x.type().is_string():
            was = "numbers" if self.numeric else "categories"
            name = self.feature.label
            raise InputError(f"Feature {name!r} was fitted on {was}, but here is {x.type()}.")
        text = trimmed(x)
        number = number_in(text)
        if self.numeric and self.kind == FLAG:
            words = ((spellings.TRUE_WORDS, 1), (spellings.FALSE_WORDS, 0))
            number = ibis.cases(*((text.upper().isin(w), n) for w, n in words), else_=number)
        return Conformed(self, x, text, number)


@dataclass(frozen=True, eq=False)
class Conformed:
    """A column as it was ``given``, as trimmed ``text`` if it is text, and as a ``number``."""

    known: Known
    given: ir.Value
    text: ir.Value | None
    number: ir.Value
    # The text and the number are columns of an earlier step, so they cost nothing to use again.
    computed: bool = False

    def costly(self) -> dict[str, ir.Value]:
        """The parts that are worth a step of their own."""
        if self.text is None:
            return {}
        needs_number = self.known.numeric or any(spellings.as_numbers(self.known.codes)[0].values())
        return {"text": self.text} | ({"number": self.number} if needs_number else {})

    def with_parts(self, parts: Mapping[str, ir.Value]) -> Conformed:
        """The same, with the `costly` parts that an earlier step computed."""
        return replace(self, **parts, computed=True)

    @property
    def absent(self) -> ir.Value:
        """Whether the value is missing. Test the codes first: a fitted NA is a code."""
        x, text = self.given, self.text
        if text is None:
            # Integers too: exported SQL may later meet the same column as doubles.
            nan = (x if x.type().is_floating() else double(x)).isnan
            return x.isnull() if x.type().is_boolean() else x.isnull() | nan()
        if self.known.numeric or self.known.kind == FLAG:
            return text.isnull() | text.upper().isin(spellings.MISSING_AMONG_NUMBERS)
        anywhere = text.upper().isin(spellings.MISSING_IN_ANY_CASE)
        return text.isnull() | anywhere | text.isin(spellings.MISSING_AMONG_CODES)

    def code_tests(self) -> Tests:
        """The tests for the feature's codes, the most literal first."""
        return list(self._by_value() if self.text is None else self._by_spelling(self.text))

    def _by_spelling(self, text: ir.Value) -> Iterator[tuple[ir.Value, int]]:
        codes = self.known.codes
        # Most values are spelt as in the fit, and need not be trimmed to be found.
        exact = spellings.padded(codes) if self.computed else codes
        yield from ((self.given.isin(own), place) for place, own in exact.items() if own)
        capitals = spellings.in_capitals(codes, self.known.flag)
        key, keys = (text.upper(), capitals) if capitals else (text, spellings.spelt_out(codes))
        yield from ((key.isin(own), place) for place, own in keys.items() if own)
        for place, numbers in spellings.as_numbers(codes)[0].items():
            # A double would confuse long codes with their neighbours.
            if short := [n for n in numbers if len(n.normalize().as_tuple().digits) <= 15]:
                yield among(self.number, short), place

    def _by_value(self) -> Iterator[tuple[ir.Value, int]]:
        codes, x = self.known.codes, self.given
        if self.known.numeric:
            return
        flag, numbers = self.known.flag, spellings.as_numbers(codes)[0]
        if not x.type().is_boolean():
            yield from ((among(x, own), place) for place, own in numbers.items() if own)
            yield from (
                (x == int(truth), place) for truth, place in flag.items() if not numbers[place]
            )
            return
        for place, words in (spellings.in_capitals(codes, flag) or {}).items():
            yield from ((x if w == "TRUE" else ~x, place) for w in ("TRUE", "FALSE") if w in words)

    def doubt(self) -> ir.Value | None:
        """Whether a value could be anything to the fit. None if the types leave no such value."""
        known, is_text = self.known, self.text is not None
        if known.numeric:
            return self._none_of(self.number.notnull()) if is_text else None
        is_boolean = self.given.type().is_boolean()
        if is_boolean and (known.kind == FLAG or known.flag):
            return None
        if known.kind == FLAG:
            words, text = (*spellings.TRUE_WORDS, *spellings.FALSE_WORDS), self.text
            return self._none_of(
                self.number.isin([0, 1]) if text is None else text.upper().isin(words)
            )
        if is_text:
            return None  # a new code is unseen, which is certain
        numbers, shared = spellings.as_numbers(known.ordinary)
        if is_boolean or not (shared or any(numbers.values())):
            return self._none_of()
        return among(self.given, shared) if shared else None

    def _none_of(self, *more: ir.Value) -> ir.Value:
        tests = [*more, self.absent, *(test for test, _ in self.code_tests())]
        return ibis.cases(*((test, False) for test in tests), else_=True)

    @property
    def shown(self) -> ir.Value:
        """The value as text, for a message."""
        return clean(self.given).cast("string") if self.text is None else self.text


@dataclass(frozen=True, eq=False)
class GroupKey:
    """A ``by`` column of a fit, and the ``values`` that it had, with None for NULL."""

    column: Input
    values: Sequence[Any]

    @cached_property
    def places(self) -> dict[Any, int]:
        return {v: i for i, v in enumerate(dict.fromkeys(self.values)) if v is not None}

    @cached_property
    def known(self) -> Known:
        codes = {
            i: (v if isinstance(v, str) else spellings.code_text(v),)
            for v, i in self.places.items()
        }
        return Known(self.column, CODE, False, codes)

    def is_code(self, t: ir.Table) -> bool:
        """Whether text is on either side. Numbers and dates are compared as they are."""
        is_text = self.column.on(t, "by").type().is_string()
        plain = (str, int, float) if is_text else (str,)
        return bool(self.places) and all(isinstance(value, plain) for value in self.places)

    def holds(self, t: ir.Table, value: Any) -> ir.Value:
        """Whether a row of ``t`` is in the group of ``value``."""
        if not self.is_code(t):
            return is_group([self.column.on(t, "by")], [value])
        x = self.known.on(t)
        tests = x.code_tests()
        if value is None:
            return ibis.cases(*((test, False) for test, _ in tests), (x.absent, True), else_=False)
        own = [test for test, place in tests if place == self.places[value]]
        return ibis.or_(*own) if own else ibis.literal(False)


def first_of(tests: Tests, results: Mapping[int, ir.Value], rest: ir.Value | None) -> ir.Value:
    """One CASE: the result for the place of the first test that holds."""
    cases, values = tuple(test for test, _ in tests), tuple(results[place] for _, place in tests)
    return ops.SearchedCase(cases, values, rest).to_expr()
