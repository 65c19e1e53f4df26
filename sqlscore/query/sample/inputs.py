"""How a fitted result remembers its input columns, to find them in another table."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.errors import InputError
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.query.sample.outcome import Outcome, meaning_of, outcome


@dataclass(frozen=True, eq=False)
class Input:
    """A column by name, or an expression, which lasts only until the result is saved."""

    label: str
    # Whether a column called ``label`` holds these values.
    is_column: bool
    expression: ir.Value | None = field(default=None, metadata={"saved": False})

    def is_in(self, t: ir.Table) -> bool:
        """Whether ``t`` has this input."""
        with suppress(InputError):
            return self.on(t, "input") is not None
        return False

    def on(self, t: ir.Table, role: str, given: Column | None = None) -> ir.Value:
        """The same input in ``t``, unless the user has ``given`` another."""
        if given is not None:
            return columns.column(t, given, role)
        if self.expression is not None:
            return columns.moved_to(t, self.expression, role)
        if self.is_column:
            return columns.column(t, self.label, role)
        way = "Add it as a column before the fit" if role == "feature" else f"Pass {role}= again"
        raise InputError(
            f"The {role} {self.label!r} was an expression, which a saved file cannot hold. {way}."
        )


def remember(t: ir.Table, value: ir.Value) -> Input:
    """Remember a column or an expression of ``t``."""
    label = columns.label(value)
    if isinstance(value.op(), ops.Field):
        return Input(label, True)
    return Input(label, isinstance(value.op(), ops.Alias) and label not in t.columns, value)


def remember_feature(t: ir.Table, value: ir.Value) -> Input:
    """Remember a feature. Its value must not depend on which other rows are scored with it."""
    if value.op().find(ops.WindowFunction, filter=ops.Value):
        raise InputError(
            f"Feature {columns.label(value)!r} depends on other rows, so it would change with the "
            "table that is scored. Add it as a column first."
        )
    return remember(t, value)


@dataclass(frozen=True, eq=False)
class Target:
    """An outcome without its table."""

    column: Input
    event: tuple[Any, ...]
    weight: Input | None
    compat: str | None

    def without_weight(self) -> Target:
        return replace(self, weight=None)

    @property
    def weight_label(self) -> str | None:
        return None if self.weight is None else self.weight.label

    @property
    def meaning(self) -> str:
        """What counts as bad, in the words of a result."""
        return meaning_of(self.column.label, self.event)

    def event_for(self, t: ir.Table, target: ir.Value) -> tuple[Any, ...] | None:
        """The fit's event, if ``target`` is the fit's target. For another it could mean good."""
        same = self.column.is_in(t) and self.column.on(t, "target").op() == target.op()
        return self.event if same and self.event else None

    def on(
        self,
        t: ir.Table,
        by: Groups = None,
        target: Column | None = None,
        weight: Column | None = None,
        event: Any = None,
    ) -> Outcome:
        """The same outcome in ``t``; ``target`` and ``weight`` say where they now are."""
        if self.weight is not None:
            weight = self.weight.on(t, "weight", weight)
        truth = self.column.on(t, "target", target)
        event = self.event_for(t, truth) if event is None else event
        return outcome(t, truth, event, weight, by, self.compat, fractional=True)


def remember_target(o: Outcome) -> Target:
    """Remember the target, event and weight of a fit."""
    weight = None if o.weight is None else remember(o.table, o.weight)
    compat = "sas" if o.drop_invalid_targets else None
    return Target(remember(o.table, o.target), o.event, weight, compat)
