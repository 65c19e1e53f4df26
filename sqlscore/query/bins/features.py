"""The arguments that say which features to bin, and how. Eager calls and lazy twins share them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from numbers import Real
from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np

from sqlscore.arguments import as_list, by_name
from sqlscore.engine.portable import when
from sqlscore.errors import InputError, LimitError
from sqlscore.query.bins.rules import Rule
from sqlscore.query.sample import columns
from sqlscore.query.sample.codes import MISSING_AMONG_CODES, MISSING_IN_ANY_CASE, code_text
from sqlscore.query.sample.columns import resolve
from sqlscore.query.sample.inputs import Input, remember_feature
from sqlscore.query.sample.kinds import CODE, FLAG, NUMBER, Conformed, kind_of
from sqlscore.query.sample.outcome import Outcome
from sqlscore.sources import written
from sqlscore.sources.declared import declared

MAX_BINS = 100
MAX_CATEGORIES = 1000
MAX_SPECIAL = 100


@dataclass(frozen=True, eq=False)
class Feature:
    """A feature before it has bins; ``fixed`` holds those that the user cut."""

    input: Input
    value: ir.Value
    kind: str | None  # None for a type that cannot be binned
    special: tuple[Any, ...] = ()
    fixed: Rule | None = None
    fill: Any = None
    # The text that ``value`` was read from, where special codes stand among numbers.
    text: ir.Value | None = None
    decimal: str | None = None  # the mark in its file
    # The user has said that its values are categories.
    categorical: bool = False
    # Categories that have an order, which their bins keep.
    order: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.input.label

    @property
    def supported(self) -> bool:
        return self.kind is not None

    @property
    def is_category(self) -> bool:
        return self.kind in (CODE, FLAG)

    def rule(
        self, edges: Sequence[Any] | None = None, groups: Sequence[Sequence[str]] = ()
    ) -> Rule:
        """The rule with these edges, or these groups of categories."""
        ends, kind = None if edges is None else tuple(edges), self.kind or NUMBER
        return Rule(
            self.input,
            ends,
            tuple(map(tuple, groups)),
            self.special,
            self.fill,
            kind,
            decimal=self.decimal,
        )

    def as_stored(self, value: Any) -> Any:
        """A value that shared a column with other features, with this one's own decimals."""
        scale = getattr(self.value.type(), "scale", None)
        if not isinstance(value, Decimal) or scale is None:
            return value
        return value.quantize(Decimal(1).scaleb(-scale), context=Context(prec=80))

    def conformed(self) -> Conformed:
        """The column, as a rule with no bins yet reads it."""
        rule = self.rule(None if self.is_category else ())
        return rule.known.conform(self.value if self.text is None else self.text)

    def special_code(self) -> ir.Value:
        """Which special code a row holds, from 1; else 0."""
        rule = self.rule(None if self.is_category else ())
        tests = [(test, place - rule.count) for test, place in rule.code_tests(self.conformed())]
        return ibis.cases(*tests, else_=0) if tests else ibis.literal(0)

    def as_numbers(self, text: ir.Value) -> Feature:
        """The feature as the numbers in ``text``, whose words are its special codes."""
        special = _number_codes(ibis.literal(0.5), self.special, strict=False)
        f = replace(self, kind=NUMBER, special=special, text=text)
        return replace(f, value=f.conformed().number)


def features_of(
    o: Outcome, features: Any, special: Any = None, categorical: Any = None
) -> list[Feature]:
    """The features asked for, or else every column that the target and weight do not use."""
    t = o.table
    if features is None:
        taken = columns.columns_used(x for x in (o.target, o.weight) if x is not None)
        others = [columns.field(t, name) for name in written.own_columns(t) if name not in taken]
        features = [x.get_name() for x in others if not declared(x).is_index]
    values = resolve(t, features)
    if not values:
        raise InputError("There are no features to bin.")
    names = [columns.label(value) for value in values]
    own = by_name(special, names, "special") if isinstance(special, Mapping) else None
    listed = [
        c if isinstance(c, str) else columns.label(resolve(t, c)[0]) for c in as_list(categorical)
    ]
    codes = by_name(dict.fromkeys(listed), names, "categorical")
    found = []
    for name, value in zip(names, values, strict=True):
        kind, remembered = kind_of(value), remember_feature(t, value)
        said, given = declared(value), special if own is None else own.get(name)
        order = tuple(map(code_text, said.order))
        if name in codes:
            as_written = written.twin(t, name, "text") if remembered.expression is None else None
            if as_written is not None and kind != FLAG:
                kept = {"None", *map(code_text, as_list(given))}
                gaps = [w for w in (*MISSING_IN_ANY_CASE, *MISSING_AMONG_CODES) if w not in kept]
                value = when(~as_written.isin(gaps), as_written)
            kind = FLAG if kind == FLAG else kind_of(value) and CODE
        f = Feature(
            remembered,
            value,
            kind,
            categorical=name in codes or said.categorical,
            order=order,
            decimal=said.decimal,
        )
        found.append(replace(f, special=_special(f, given, own is not None)))
    return found


def with_cuts(features: Sequence[Feature], cuts: Any) -> list[Feature]:
    """Fix the bins of the features that the user has cut."""
    if cuts is not None and not isinstance(cuts, Mapping):
        raise InputError("cuts must be a dict by feature, such as {'age': [25, 40]}.")
    own = by_name(cuts or {}, [f.name for f in features], "cuts")
    return [replace(f, fixed=_cut(f, own[f.name])) if f.name in own else f for f in features]


def _special(f: Feature, given: Any, strict: bool) -> tuple[Any, ...]:
    """Special codes in the feature's kind. Codes meant for all features need not suit each."""
    codes = as_list(given)
    if len(codes) > MAX_SPECIAL:
        raise LimitError(f"special has more codes than the limit of {MAX_SPECIAL}.")
    if not f.supported or (f.kind == FLAG and not strict):
        return ()
    if f.kind != FLAG and f.value.type().is_numeric():
        numbers = _number_codes(f.value, codes, strict)
        return (
            tuple(code_text(code, f.value.type().is_float32()) for code in numbers)
            if f.is_category
            else numbers
        )
    return tuple(dict.fromkeys(map(code_text, columns.values_of(f.value, codes, "special"))))


def _number_codes(value: ir.Value, codes: Sequence[Any], strict: bool) -> tuple[Any, ...]:
    """The numbers in the column's type, and then the words, which any later batch may hold."""
    numbers, words = [], []
    for code in codes:
        if isinstance(code, str) and isinstance(_typed_number(code), str):
            words.append(code_text(code))
            continue
        try:
            numbers += columns.values_of(value, [code], "special")
        except InputError:
            if strict:
                raise
    return tuple(dict.fromkeys([*numbers, *filter(None, words)]))


def _typed_number(item: Any) -> Any:
    """A number that was typed as text, as on the command line. Anything else stays as it is."""
    for kind in (int, float) if isinstance(item, str) else ():
        with suppress(ValueError):
            return item if np.isnan(float(item)) else kind(item)
    return item.item() if isinstance(item, np.generic) else item


def _cut(feature: Feature, given: Any) -> Rule:
    name = feature.name
    if feature.is_category:
        if feature.kind == FLAG:
            given = [
                columns.values_of(feature.value, g, "cuts") for g in checked_groups(name, given)
            ]
        groups = checked_groups(name, given, feature.special)
        return replace(feature.rule(groups=groups), other=True)
    start = f"cuts for {name!r}, which is {feature.value.type()}, must be"
    way = f" that cut numbers. To group its values, give categorical=[{name!r}]"
    return feature.rule(checked_edges(name, given if feature.supported else [None], start, way))


def checked_groups(name: str, given: Any, special: Sequence[Any] = ()) -> list[list[str]]:
    """Groups of categories as codes, without the ``special`` ones."""
    groups = [[code_text(value) for value in as_list(item)] for item in _few(name, given)]
    listed = [value for group in groups for value in group]
    if not (groups and all(groups)) or len(set(listed)) < len(listed):
        raise InputError(f"cuts for {name!r} must be groups of categories, each listed once.")
    return [[code for code in group if code not in special] for group in groups]


def checked_edges(name: str, given: Any, start: str = "", way: str = "") -> list[Any]:
    """Finite numbers, in order. ``start`` and ``way`` are words for the error."""
    items = list(map(_typed_number, _few(name, given)))
    if not all(isinstance(edge, Real | Decimal) and edge == edge for edge in items):
        raise InputError(f"{start or f'The edges of {name!r} must be'} numbers{way}.")
    return sorted({edge for edge in items if abs(edge) != np.inf})


def _few(name: str, given: Any) -> list[Any]:
    if len(items := as_list(given)) >= MAX_BINS:
        raise LimitError(f"cuts gives {name!r} more bins than the limit of {MAX_BINS}.")
    return items
