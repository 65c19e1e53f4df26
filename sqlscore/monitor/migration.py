"""How rows moved between rating grades over a period."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import ibis.expr.datatypes as dt
import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import as_list
from sqlscore.checks.groups import fetch_groups, named, require_few_groups, split, stack
from sqlscore.checks.sample import describe, refuse_empty, refuse_invalid, refuse_tally
from sqlscore.engine.literals import coerce
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError, LimitError
from sqlscore.notices import warn
from sqlscore.query.ranking.moves import moves
from sqlscore.query.sample import columns
from sqlscore.query.sample.codes import code_text
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.outcome import Outcome, unlabelled
from sqlscore.result import Plottable, Result
from sqlscore.settings import options
from sqlscore.sources.opening import table
from sqlscore.stats.migration import bandwidths, cell_tests, directions

MAX_GRADES = 100
_LEFT_OUT = -1


@dataclass(frozen=True, eq=False, repr=False)
class Migration(Result, Plottable):
    """``.table`` has every cell of the matrix, row by row, and ``.summary`` its bandwidths."""

    start: str
    end: str
    order: tuple[Any, ...]
    exits: tuple[Any, ...]
    source: str
    weight: str | None
    by: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Moves:
    """The counts of each group's pairs of grades, before the grades have an order."""

    outcome: Outcome
    start: ir.Value
    end: ir.Value
    cells: pd.DataFrame

    def found(self, side: str) -> list[Any]:
        """The values that ``"start"`` or ``"end"`` holds, sorted, without missing ones."""
        return sorted(set(self.cells[f"{side}_grade"].dropna().tolist()))


@steady
def migration(
    t: Any,
    *,
    start: Column,
    end: Column,
    order: Any,
    exits: Any = None,
    weight: Column | None = None,
    by: Groups = None,
) -> Migration:
    """The migration matrix, its bandwidths, and a z-test of each cell. One scan.

    Cells should shrink away from the diagonal. A small ``p_value`` says that a cell is fuller
    than the next one towards it.

    Parameters
    ----------
    start, end
        The grade at the start of the period, and the grade or exit at its end.
    order
        The grades, safest first. At most 100.
    exits
        End states that are not grades, such as default. With None among them, a missing end is an
        exit, where otherwise its row is left out.

    References
    ----------
    ECB, Instructions for reporting the validation results of internal models, February 2019.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"then": ["A", "A", "B", "B"], "now": ["A", "B", "B", "default"]})
    >>> result = ss.migration(loans, start="then", end="now", order=["A", "B"], exits="default")
    >>> result.table["share"].tolist()
    [0.5, 0.5, 0.0, 0.0, 0.5, 0.5]
    """
    t = table(t)
    refuse_tally(t, "a migration matrix")
    o = unlabelled(t, weight, by)
    first, last = columns.column(t, start, "start"), columns.column(t, end, "end")
    _states(order, exits, first, last)  # refused before the scan, not after
    require_few_groups(o)
    return tested(fetch_moves(o, first, last), order, exits)


def fetch_moves(o: Outcome, start: ir.Value, end: ir.Value) -> Moves:
    """Count the moves of the rows of ``o``, whatever its target holds. One scan."""
    for role, x in (("start", start), ("end", end)):
        if not (columns.is_number(x) or x.type().is_string()):
            raise InputError(f"The {role} {label(x)!r} must be text or numbers, but is {x.type()}.")
    cells = fetch_groups(moves(o, start, end), o, other_cause="Is start= or end= not a grade?")
    if (cells["state"] == -1).any():
        refuse_invalid(o.without_target())
    return Moves(o, start, end, cells)


def tested(found: Moves, order: Any, exits: Any = None) -> Migration:
    """Put the counts in ``order``, safest first, and test each group's matrix. No scan."""
    o, (grades, ways_out) = found.outcome, _states(order, exits, found.start, found.end)
    states = [*grades, *ways_out]
    cells, shape = _placed(found, states, len(grades)), (len(grades), len(states))
    groups = list(split(cells, len(o.keys)))
    if (size := len(groups) * len(grades) * len(states)) > options.max_rows:
        raise LimitError(
            f"The matrices would have {size:,} cells, but the limit is {options.max_rows:,}. "
            "Use fewer groups, or raise ss.options.max_rows (--max-rows)."
        )
    rows, places = np.indices(shape).reshape(2, -1)
    ends = pd.Series(states, dtype=object if None in states else None)
    names = {
        "start": pd.Series(grades).array[rows],
        "end": ends.iloc[places].reset_index(drop=True),
    }
    heads, tables = [], []
    for _, own in groups:
        used, counts = own[own["is_used"]], np.zeros(shape)
        np.add.at(counts, (used["row"].to_numpy(), used["column"].to_numpy()), used["n"].to_numpy())
        head = {"n": counts.sum(), **bandwidths(counts), "n_dropped": _dropped(own)}
        heads.append((own.index[0], pd.DataFrame([head | directions(counts)])))
        figures = {name: x.ravel() for name, x in {"n": counts, **cell_tests(counts)}.items()}
        tables.append((own.index[0], pd.DataFrame(names | figures)))
    summary, detail = named(o.labels, *(stack(cells[o.keys], each) for each in (heads, tables)))
    about = label(found.start), label(found.end), grades, ways_out
    return Migration(summary, detail, *about, o.source, o.weight_label, tuple(o.labels))


def _states(order: Any, exits: Any, *sides: ir.Value) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The checked grades and exits, with None for a missing value."""
    if isinstance(order, set | frozenset):
        raise InputError("order is a set, which has no order. List the grades, safest first.")
    given = {"order": as_list(order), "exits": as_list(exits)}
    for name, values in given.items():
        if len(values) > MAX_GRADES:
            raise LimitError(f"{name} has {len(values):,} values, but the limit is {MAX_GRADES}.")
        if not all(map(pd.api.types.is_scalar, values)):
            raise InputError(f"{name} must be a list of texts or numbers.")
    grades, ways_out = (tuple(None if pd.isna(v) else v for v in x) for x in given.values())
    if not grades or None in grades:
        raise InputError("order must list the grades, safest first, and none can be missing.")
    for x in sides:
        _places([*grades, *ways_out], x.type())
    return grades, ways_out


def _places(states: Sequence[Any], dtype: dt.DataType) -> dict[Any, int]:
    """The place of each state that a column can hold, by the value that it would have there."""
    found: dict[Any, int] = {}
    for place, state in enumerate(states):
        try:
            held = code_text(state) if dtype.is_string() and state is not None else state
            held = None if state is None else coerce(held, dtype)
        except (ValueError, TypeError):
            continue
        if found.setdefault(held, place) != place:
            raise InputError(f"{state!r} is listed twice in order and exits. List it once.")
    return found


def _placed(found: Moves, states: Sequence[Any], grades: int) -> pd.DataFrame:
    """The cells with their ``row`` and ``column`` in the matrix, and whether each ``is_used``."""
    cells = found.cells
    rows, places = (_located(found, side, states) for side in ("start", "end"))
    is_counted = (cells["state"] == 1).to_numpy()
    if (gone := is_counted & (rows >= grades)).any():
        held = describe(_frequencies(cells[gone], "start"))
        warn(f"Rows that start in an exit are left out: {label(found.start)!r} holds {held}.")
    cells = cells.assign(row=rows, column=places, is_used=is_counted & ~gone & (places >= 0))
    if not cells["is_used"].any():
        if not _dropped(cells):
            refuse_empty(0, found.outcome)
        weight = ", or no weight" * found.outcome.weighted
        raise InputError(
            f"No rows are left: {_dropped(cells):,} have no grade in {label(found.start)!r}, or "
            f"no value in {label(found.end)!r}{weight}."
        )
    return cells


def _located(found: Moves, side: str, states: Sequence[Any]) -> Any:
    """Each cell's place among the states. A value that is not among them is refused."""
    x, values = getattr(found, side), found.cells[f"{side}_grade"]
    places = _places(states, x.type())
    numbers = {s: place for place, s in enumerate(states) if not isinstance(s, str | None)}
    for value in found.found(side) if x.type().is_string() else ():
        with suppress(ValueError, KeyError):  # beside a word, the grade 1 may be written as 1.0
            places.setdefault(value, numbers[float(value)])
    located = [places.get(None if pd.isna(v) else v, _LEFT_OUT) for v in values.tolist()]
    if (unlisted := values.notna() & (np.array(located) == _LEFT_OUT)).any():
        held = describe(_frequencies(found.cells[unlisted], side))
        raise InputError(
            f"The {side} {label(x)!r} holds values that neither order nor exits lists: {held}. "
            "List every grade in order=, safest first, and any other end state in exits=."
        )
    return np.array(located, dtype=int)


def _frequencies(cells: pd.DataFrame, side: str) -> list[tuple[Any, int]]:
    counts: Counter[Any] = Counter()
    for value, n in sorted(zip(cells[f"{side}_grade"].tolist(), cells["n_rows"], strict=True)):
        counts[value] += int(n)
    return counts.most_common()


def _dropped(cells: pd.DataFrame) -> int:
    """A row with a zero weight, whose state is 3, is not there at all."""
    return int(cells.loc[~cells["is_used"] & (cells["state"] != 3), "n_rows"].sum())
