"""A feature's bins as a rule. Fit, transform and exported SQL all use this one definition."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.types as ir
import numpy as np

from sqlscore.engine.literals import among, at_most
from sqlscore.engine.portable import clean, double, number
from sqlscore.query.sample.inputs import Input
from sqlscore.query.sample.kinds import NUMBER, SINGLE, Conformed, Known, Tests, first_of

MISSING, UNSEEN = 0, -1


def carried(x: ir.Value) -> ir.Value:
    """A feature in the widest type of its family, in which features can share a column."""
    kind = x.type()
    if kind.is_boolean():
        return ibis.cases((x, "true"), (~x, "false"))
    if kind.is_floating():
        return x if kind.is_float64() else double(x)
    if kind.is_decimal() and kind.precision is not None and kind.scale is not None:
        fits = kind.scale <= 9 and kind.precision - kind.scale <= 29  # in BigQuery's NUMERIC
        return x.cast(dt.Decimal(38, 9 if fits else kind.scale)) if kind.precision <= 38 else x
    if kind.is_string() and kind.length is not None:
        return x.cast("string")
    return x.cast("int64") if kind.is_integer() and not kind.is_uint64() else x


@dataclass(frozen=True, eq=False)
class Rule:
    """Bin 0 is missing. Intervals or groups of categories follow from 1, and then special codes."""

    feature: Input
    # The upper ends of all intervals but the last; None for categories.
    edges: tuple[Any, ...] | None = None
    groups: tuple[tuple[str, ...], ...] = ()
    special: tuple[Any, ...] = ()
    # The value that stands in for a missing one.
    fill: Any = None
    kind: str = NUMBER
    # A last bin takes every category that the groups do not list.
    other: bool = False
    decimal: str | None = None
    # The interval or group that missing values have joined, if any.
    missing: int = MISSING

    @property
    def name(self) -> str:
        return self.feature.label

    @property
    def single(self) -> bool:
        return self.kind == SINGLE

    @property
    def count(self) -> int:
        """The number of intervals or groups."""
        return len(self.groups) if self.edges is None else len(self.edges) + 1

    @property
    def size(self) -> int:
        """About the number of comparisons that the rule puts in a statement."""
        return (
            2 + self.count + len(self.special) + 4 * len(self.groups) + sum(map(len, self.groups))
        )

    @property
    def known(self) -> Known:
        codes = dict(enumerate(self.groups, 1))
        codes |= {place: (code,) for place, code in self._special() if isinstance(code, str)}
        special = frozenset(place for place, _ in self._special())
        return Known(
            self.feature, self.kind, self.edges is not None, codes, special, decimal=self.decimal
        )

    def bins(self) -> dict[int, tuple[str, str]]:
        """The kind and label of every bin that a row can get, in the order of the table."""
        if self.edges is None:
            main = [("category", ", ".join(group)) for group in self.groups]
        else:
            ends = pairwise(["-inf", *edge_texts(self.edges), None])
            main = [("interval", f"({a}, {b}]" if b else f"({a}, inf)") for a, b in ends]
        if self.missing:
            kind, words = main[self.missing - 1]
            main[self.missing - 1] = kind, f"{words}, missing"
        codes = [("special", f"special {text}") for text in edge_texts(self.special)]
        found = dict(enumerate([("missing", "missing"), *main, *codes]))
        return found | {self.rest: ("other", "other") if self.other else ("unseen", "unseen")}

    @property
    def rest(self) -> int:
        """The bin of a value that is none of the rule's."""
        return self.count + len(self.special) + 1 if self.other else UNSEEN

    def column(self, t: ir.Table) -> Conformed:
        """The feature in ``t``, as the rule knows it."""
        return self.known.on(t)

    def recode(self, x: Conformed, codes: Mapping[int, ir.Value] | None = None) -> ir.Value:
        """Each row's bin, or what ``codes`` has for its bin."""
        codes = codes or {place: ibis.literal(place, "int32") for place in self.bins()}
        tests, rest = self.code_tests(x), self.rest
        if self.edges is not None:
            limits = [rounding_limit(edge, np.inf) if self.single else edge for edge in self.edges]
            tests += [(at_most(x.number, limit), i) for i, limit in enumerate(limits, 1)]
            if x.text is None:
                rest = self.count
            else:
                tests.append((x.number.notnull(), self.count))
        if x.text is None and x.given.type().is_numeric():
            # NULL and NaN are at most no edge on any engine, whatever type the column has later.
            kind = x.given.type()
            value = x.given if kind.is_integer() or kind.is_float64() else double(x.given)
            tests.append((value <= number(np.inf), rest))
            return first_of(tests, codes, codes[self.missing_bin()])
        return first_of([*tests, (x.absent, self.missing_bin())], codes, codes[rest])

    def code_tests(self, x: Conformed) -> Tests:
        """The tests for the categories and the special codes."""
        numbers = [(code, place) for place, code in self._special() if not isinstance(code, str)]
        return x.code_tests() + [(self._is(x.number, code), place) for code, place in numbers]

    def extent(self, x: Conformed) -> ir.Value:
        """The values that give a bin's ``min_value`` and ``max_value``; categories have none."""
        return double(ibis.null()) if self.edges is None else clean(carried(x.number))

    def _special(self) -> Iterator[tuple[int, Any]]:
        return enumerate(self.special, self.count + 1)

    def _is(self, x: ir.Value, code: Any) -> ir.Value:
        if not self.single or (abs(code) < 2**23 and code % 1 == 0) or np.isinf(float(code)):
            return among(x, [code])
        low, high = (number(rounding_limit(code, side)) for side in (-np.inf, np.inf))
        return double(x).between(low, high)

    def missing_bin(self) -> int:
        """Where a missing value goes."""
        return self.missing if self.fill is None else bisect_left(self.edges or (), self.fill) + 1


def rounding_limit(value: Any, towards: float) -> float:
    """The last double on one side of a single that still rounds to it."""
    with np.errstate(over="ignore"):
        single = np.float32(value)
        limit = (float(single) + float(np.nextafter(single, np.float32(towards)))) / 2
        return limit if np.float32(limit) == single else float(np.nextafter(limit, float(single)))


def edge_texts(values: Sequence[Any]) -> list[str]:
    """Values for labels: ten digits, or all of them if ten do not tell the values apart."""

    def shown(value: Any, spec: str) -> str:
        if isinstance(value, Decimal):
            return format(value, "f")
        return format(value, spec) if isinstance(value, float) else str(value)

    texts = [shown(value, ".10g") for value in values]
    return texts if len(set(texts)) == len(texts) else [shown(value, "") for value in values]
