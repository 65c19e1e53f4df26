"""Turn a query's counts into errors that say what was found and what to do."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NoReturn

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import listing, sentence
from sqlscore.checks.groups import require_few_groups
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import as_double, clean, step
from sqlscore.engine.run import fetch_rows
from sqlscore.errors import InputError, TargetError
from sqlscore.notices import warn
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.outcome import (
    MAX_WEIGHT,
    Outcome,
    Sample,
    TextTargetError,
    outcome,
    sample,
)
from sqlscore.query.sample.rows import row_count
from sqlscore.sources.summaries import REPEATS, tallied_of

_LEAST_WEIGHT = 1e-150  # below this, a product of two sums underflows
_SHOWN = 6
# A hint goes by a value's meaning alone: bads can be the commoner class, and "yes" can be either.
_BAD = re.compile(r"(?i)(?<![a-z])(bad|default|delinq|late\b|arrears|fraud|(charg|writ)\w+.?off)")
_NOT_BAD = re.compile(r"(?i)(?<![a-z])(no|non|not|never|without)(?![a-z])")


@contextmanager
def explaining_text_targets() -> Iterator[None]:
    """Add the values found to the error for a text target, which takes a query."""
    try:
        yield
    except TextTargetError as error:
        found = commonest(error.table, error.target) if error.target.type().is_string() else []
        if not found:
            raise
        bad = [v for v, _ in found if _BAD.search(v) and not _NOT_BAD.search(v)]
        way = f"event={bad[0] if len(bad) == 1 else bad!r}" if bad else "event=VALUE"
        raise InputError(
            f"Target {label(error.target)!r} must be 0/1 or boolean, but holds {describe(found)}. "
            f"Say which means bad: {way}."
        ) from None


def checked_sample(
    t: Any,
    score: Column | None,
    target: Column | None,
    event: Any,
    weight: Column | None,
    by: Groups,
    higher: str,
    order: Any,
    compat: str | None,
) -> Sample:
    """Check the shared arguments of an eager call."""
    with explaining_text_targets():
        s = sample(t, score, target, event, weight, by, higher, order, compat)
    require_few_groups(s.outcome)
    return replace(s, quick=dialect_of(s.outcome.table).embedded)


def commonest(t: ir.Table, value: ir.Value, where: ir.Value | None = None) -> list[tuple[Any, int]]:
    """A column's few most frequent values with their row counts, for an error message."""
    counts = {"repeats": t[REPEATS]} if REPEATS in t.columns else {}
    wanted = value.notnull() if where is None else where
    t = step("found", t.select(value=clean(value), wanted=wanted, **counts))
    t = t.filter(t.wanted, t.value.notnull())
    t = step("frequencies", t.aggregate(n=row_count(t), by="value"))
    rows = fetch_rows(t.order_by(t.n.desc(), t.value).limit(_SHOWN + 1))
    return [(value, int(n)) for value, n in rows]


def warn_of_absent_events(t: ir.Table, target: Column, event: Any) -> None:
    """Warn of a value in ``event`` that no row has, and may be misspelt. It takes a query each."""
    for value in event:
        o = outcome(t, target, value)
        if not commonest(t, o.target, o.badness(o.target) == 1):
            message = f"No row of {label(o.target)!r} is {value!r}. Is it misspelt?"
            warn(message)


def describe(found: Sequence[tuple[Any, int]]) -> str:
    """Word the result of `commonest`."""

    def shown(value: Any) -> str:
        if isinstance(value, str):
            return repr(value)
        return str(
            int(value)
            if isinstance(value, float) and abs(value) < 1e15 and value.is_integer()
            else value
        )

    words = [f"{shown(v)} ({n:,} {'row' if n == 1 else 'rows'})" for v, n in found[:_SHOWN]]
    return sentence([*words, "others"] if len(found) > _SHOWN else words)


def require_valid(
    o: Outcome, counts: pd.DataFrame, s: Sample | None = None, *, two_classes: bool = True
) -> None:
    """Refuse invalid rows, no rows, and one class, from a frame of counts by group."""
    if counts["n_invalid"].sum() > 0:
        refuse_invalid(o, s)
    goods, bads = counts["goods"].sum(), counts["bads"].sum()
    if goods + bads == 0:
        refuse_empty(int(counts["n_dropped"].sum()), o, "score" if s else "")
    if o.weight is not None and goods + bads < _LEAST_WEIGHT:
        raise InputError(
            f"Weight {label(o.weight)!r} adds up to {goods + bads:g}, but the total must be at "
            f"least {_LEAST_WEIGHT:g}. Scale it up."
        )
    if two_classes and (goods == 0 or bads == 0):
        refuse_one_class(o, "goods" if bads == 0 else "bads")


def changed_table(before: float, after: float) -> InputError:
    """The error for a table that gave different rows to two queries, with their numbers."""
    counts = f"it had {before:,.10g} usable rows, and then {after:,.10g}"
    evidence = "its values differ" if before == after else counts
    return InputError(
        f"The table changed between two queries: {evidence}. Use a snapshot, or a view whose "
        "rows do not depend on chance or the time."
    )


def require_same(before: float, after: float) -> None:
    """Refuse two counts of the same rows that differ by more than the rounding of weights."""
    if abs(before - after) > 1e-9 * before * (before % 1 > 0 or after % 1 > 0 or before > 2**53):
        raise changed_table(before, after)


def refuse_tally(t: ir.Table, purpose: str) -> None:
    """Refuse a tally where the loans themselves are needed."""
    if tallied_of(t):
        raise InputError(f"A tally holds only scores and counts, and {purpose} needs the loans.")


def refuse_empty(dropped: int, o: Outcome, other: str = "") -> NoReturn:
    """Say why no row is left."""
    if dropped:
        needed = [*filter(None, [other]), "target", *(["weight"] if o.weighted else [])]
        raise TargetError(
            f"No rows are left: {dropped:,} have a missing {sentence(needed, last='or')}."
        )
    weights = ", or all its weights are 0" if o.weighted else ""
    raise InputError(f"A table is empty, or its filter keeps no row{weights}.")


def refuse_one_class(o: Outcome, only: str) -> NoReturn:
    """Say that the rows used are all goods or all bads."""
    found = describe(commonest(o.table, o.target))
    event = f", and event is {listing(o.event, last='or')}" if o.event else ""
    raise InputError(
        f"Target {label(o.target)!r} has only one class: the rows used are all {only}, and both "
        f"goods and bads are needed. The column holds {found}{event}."
    )


def refuse_invalid(o: Outcome, s: Sample | None = None) -> NoReturn:
    """Find which input holds the invalid values, and name them."""
    t, name = o.table, label(o.target)
    found = commonest(t, o.target, o.badness(o.target) < 0)
    total = " Is that row a total?" * ([n for _, n in found] == [1])
    if found and o.fractional:
        raise InputError(
            f"Target {name!r} must lie between 0 and 1, but holds {describe(found)}.{total} "
            "Cap or filter it, or say which values mean bad with event=."
        )
    if found:
        shares = all(0 < value < 1 for value, _ in found)
        fractions = " To model a fraction, use fractional_logit or two_part." * shares
        raise TargetError(
            f"Target {name!r} must be 0/1 or boolean, but also holds {describe(found)}.{total} "
            f"Say which values mean bad with event=, or filter those rows out.{fractions}"
        )
    if o.weight is not None and (found := commonest(t, o.weight, o.mass(as_double(o.weight)) < 0)):
        raise InputError(
            f"Weight {label(o.weight)!r} must not be negative or above {MAX_WEIGHT:g}, but holds "
            f"{describe(found)}. Mend those rows or filter them out."
        )
    if s is not None and s.order and (found := commonest(t, s.score, s.position(s.score) == 0)):
        raise InputError(
            f"Score {label(s.score)!r} holds grades that order does not list: {describe(found)}. "
            "List every grade, from lowest to highest."
        )
    raise InputError("The table had invalid rows, and changed before they could be named.")
