"""The shared arguments, checked in one place, and the rows that they select."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.arguments import as_list, listing, one_of
from sqlscore.engine.literals import constant
from sqlscore.engine.portable import (
    as_double,
    as_number,
    clean,
    double,
    number,
    round_half_away,
    when,
)
from sqlscore.engine.text import PADDING, trimmed
from sqlscore.errors import InputError, TargetError
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.sources.declared import declared
from sqlscore.sources.opening import source_name, table
from sqlscore.sources.summaries import FRACTIONAL, REPEATS, ROUNDED, Tallied, tallied_of

# Above this, the products of weights in a variance would overflow a double.
MAX_WEIGHT = 1e50


class TextTargetError(TargetError):
    """A text target came without ``event``. An eager call adds the values that it holds."""

    def __init__(self, t: ir.Table, target: ir.Value) -> None:
        super().__init__(
            f"Target {columns.label(target)!r} must be 0/1 or boolean, but is {target.type()}. "
            "Say which value means bad, with event=."
        )
        self.table, self.target = t, target


@dataclass(frozen=True, eq=False)
class Outcome:
    """A table with its target, weight and groups: what every supervised call starts from."""

    table: ir.Table
    target: ir.Value
    event: tuple[Any, ...]
    weight: ir.Value | None
    groups: tuple[ir.Value, ...]
    # The target may be any number from 0 to 1, such as a loss given default.
    fractional: bool = False
    drop_invalid_targets: bool = False
    round_weights: bool = False
    # A count has shown that no target or weight is missing or invalid, so none need be tested.
    complete: bool = False
    # Each row stands for several, as in a tally, and any weight is the sum of theirs.
    merged: bool = False
    # These outlive a move to another table: the data's name, what counts as bad, in the words of a
    # result, and the order of each group that has one.
    source: str = ""
    meaning: str = ""
    orders: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)

    @property
    def keys(self) -> list[str]:
        return columns.group_keys(len(self.groups))

    @property
    def labels(self) -> list[str]:
        return [columns.label(group) for group in self.groups]

    @property
    def weighted(self) -> bool:
        return self.weight is not None

    @property
    def weight_label(self) -> str | None:
        return None if self.weight is None else columns.label(self.weight)

    def without_target(self) -> Outcome:
        """The same rows, each counted as a good."""
        return replace(self, target=ibis.literal(0, "int32"), event=(), complete=False)

    def moved(self, t: ir.Table) -> Outcome:
        """The same outcome on a table that has the same columns, and more."""
        if t is self.table:
            return self
        target, *groups = (columns.moved_to(t, x, "input") for x in (self.target, *self.groups))
        weight = None if self.weight is None else columns.moved_to(t, self.weight, "weight")
        return replace(self, table=t, target=target, weight=weight, groups=tuple(groups))

    def inputs(self) -> dict[str, ir.Value]:
        """The user's columns under our own names."""
        found = dict(zip(self.keys, map(clean, self.groups), strict=True))
        found["target"] = self.target
        if self.weight is not None:
            rounded = self.merged and self.round_weights
            found["weight"] = self.table[ROUNDED] if rounded else as_double(self.weight)
        if self.merged:
            found["repeats"] = self.table[REPEATS]
            found |= {"fractional": self.table[FRACTIONAL]} if self.weighted else {}
        return found

    def badness(self, target: ir.Value) -> ir.Value:
        """A row's share of a bad: 1, 0 or a fraction; NULL if missing, and -1 if invalid."""
        present = clean(target).notnull()
        if self.event:
            target = double(target) if target.type().is_float32() else target
            tests = [(target.isin([constant(v, target.type()) for v in self.event]), 1)]
            if target.type().is_string():  # padding does not count, as it does not in a file
                tests.append((trimmed(target).isin([v.strip(PADDING) for v in self.event]), 1))
                present = trimmed(target).notnull()
            return ibis.cases(*tests, (present, 0))
        if target.type().is_boolean():
            return as_number(target)
        invalid = [] if self.drop_invalid_targets else [(present, -1)]
        if self.fractional and not target.type().is_integer():
            return ibis.cases((target.between(0, 1), double(target)), *invalid)
        return ibis.cases((target == 0, 0), (target == 1, 1), *invalid)

    def unchecked_badness(self, target: ir.Value) -> ir.Value:
        """`badness` where only 0 to 1 is read, so a target that is stored so needs no test."""
        kind = target.type()
        as_stored = kind.is_integer() or (self.complete and kind.is_floating())
        return target if as_stored and not self.event else self.badness(target)

    def mass(self, weight: ir.Value) -> ir.Value:
        """A row's weight: NULL if missing, and -1 if invalid."""
        usable = weight.between(0, number(MAX_WEIGHT))
        if self.round_weights:
            small = weight < 2**53
            weight = when(small & usable, round_half_away(weight), weight)
        return ibis.cases((usable, weight), (weight.notnull(), -1))


def outcome(
    t: Any,
    target: Column | None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    compat: str | None = None,
    *,
    fractional: bool = False,
) -> Outcome:
    """Check the arguments that say what happened to each row."""
    t = table(t)
    sas = one_of("compat", compat, [None, "sas"]) == "sas"
    if about := tallied_of(t):
        _require_as_tallied(about, event, weight)
        target, event, weight = about.target if target is None else target, None, about.weight
    truth = columns.column(t, target, "target")
    try:
        events = tuple(columns.values_of(truth, event, "event"))
    except InputError as error:  # a column with no values may have any type
        raise TargetError(*error.args) from None
    if event is not None and not events:
        raise InputError("event is empty. Give the value, or values, that mean bad.")
    if not events and not columns.is_number(truth):
        raise TextTargetError(t, truth)
    mass = None if weight is None else columns.numeric(t, weight, "weight")
    groups = tuple(columns.groups(t, by))
    orders = zip(columns.group_keys(len(groups)), map(declared_order, groups), strict=True)
    return Outcome(
        t,
        truth,
        events,
        mass,
        groups,
        fractional,
        sas,
        merged=REPEATS in t.columns,
        source=source_name(t),
        meaning=meaning_of(columns.label(truth), about.event if about else events),
        orders={key: order for key, order in orders if order},
    )


def _require_as_tallied(about: Tallied, event: Any, weight: Column | None) -> None:
    if event is not None and {*map(str, as_list(event))} != {*map(str, about.event or [1])}:
        raise InputError("A tally keeps the event that it was made with. Leave event= out.")
    name = columns.label(weight) if isinstance(weight, ir.Value) else weight
    if weight is not None and str(name).casefold() != str(about.weight).casefold():
        raise InputError("A tally keeps the weights that it was made with. Leave weight= out.")


def meaning_of(target: str, event: tuple[Any, ...]) -> str:
    """The event as a sentence, or nothing for a plain 0/1 target."""
    return f"Bad means that {target} is {listing(event, last='or')}." if event else ""


def unlabelled(t: ir.Table, weight: Column | None = None, by: Groups = None) -> Outcome:
    """Rows with no target, each counted as a good."""
    return outcome(t, ibis.literal(0, "int32"), weight=weight, by=by)


@dataclass(frozen=True, eq=False)
class Sample:
    """An outcome with a score to judge."""

    outcome: Outcome
    score: ir.Value
    higher: str
    order: tuple[Any, ...]
    # The engine is in this process, and the caller refuses invalid rows, so need not count them.
    quick: bool = False
    # The weight of the usable rows, once a query has found it. Later ones must find the same.
    size: float | None = None

    @property
    def pools(self) -> bool:
        """Whether the whole table is needed as one more group, to decide the direction."""
        return self.higher == "auto" and bool(self.outcome.groups)

    @property
    def keys(self) -> list[str]:
        return [*self.outcome.keys, *["pooled"] * self.pools]

    def ungrouped(self) -> Sample:
        return replace(self, outcome=replace(self.outcome, groups=()))

    @property
    def weighted(self) -> bool:
        return self.outcome.weighted

    def position(self, score: ir.Value) -> ir.Value:
        """The value that rows are ranked by. A grade's is its place in ``order``, or 0."""
        score = clean(score)
        if not self.order:
            return as_number(score)
        places = [(score == constant(grade), i + 1) for i, grade in enumerate(self.order)]
        return ibis.cases(*places, (score.notnull(), 0)).cast("int64")

    def shown(self, position: ir.Value) -> ir.Value:
        """The user's own score for a position."""
        if not self.order:
            return position
        return position.cases(*[(i + 1, constant(grade)) for i, grade in enumerate(self.order)])


def sample(
    t: Any,
    score: Column | None,
    target: Column | None,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> Sample:
    """Check the shared arguments of a validation call."""
    t = table(t)
    if about := tallied_of(t):
        score = about.score if score is None else score
        order = about.order if order is None and str(score) == about.score else order
    ranked = columns.column(t, score, "score")
    name, grades = columns.label(ranked), tuple(columns.values_of(ranked, order, "order"))
    grades = grades or declared_order(ranked)
    if len(set(grades)) < len(grades):
        raise InputError(f"order lists a grade of {name!r} twice.")
    if not grades and ranked.type().is_string():
        raise InputError(
            f"Score {name!r} is text, and the alphabet may not be its ranking. "
            "List the grades from lowest to highest, such as order=['C', 'B', 'A']. "
            "If it should be numbers, some value in it is not one."
        )
    if not grades and not columns.is_number(ranked):
        raise InputError(f"Score {name!r} must be numeric or a text grade, but is {ranked.type()}.")
    direction = one_of("higher", higher, ["auto", "good", "bad"])
    return Sample(outcome(t, target, event, weight, by, compat), ranked, direction, grades)


def declared_order(x: ir.Value) -> tuple[Any, ...]:
    """The order of an ordered Categorical, unless it is that of its numbers anyway."""
    order = declared(x).order
    return () if columns.is_number(x) and sorted(order) == list(order) else order


def is_fraction(weight: ir.Value) -> ir.Value:
    """Whether a non-negative double has a fractional part."""
    small = when(weight.between(0, 2**53), weight, 0)
    return small != small.floor()
