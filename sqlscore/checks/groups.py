"""Fetch and label results that have one part for each ``by`` group."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import listing
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import project, step
from sqlscore.engine.run import fetch, fetch_rows, rough_rows
from sqlscore.errors import LimitError
from sqlscore.query.sample.columns import group_keys, group_names
from sqlscore.query.sample.outcome import Outcome
from sqlscore.settings import options

LARGE_ROWS = 200_000
_GLANCE_ROWS, _SUSPECT = 16_384, 250


def fetch_groups(
    t: ir.Table, o: Outcome, order: Sequence[str] = (), other_cause: str = ""
) -> pd.DataFrame:
    """Run ``t`` and sort it here, where the engine's collation cannot change the order."""
    cause, labels, orders = other_cause, o.labels, o.orders
    if labels:
        cause = f"{_too_many(o)} {cause}"
    frame = fetch(t, cause.strip())
    sort = [*o.keys, *order]

    def key(values: pd.Series) -> pd.Series:
        places = {value: place for place, value in enumerate(orders.get(values.name, ()))}
        return values.map(places) if places else values

    return frame.sort_values(sort, kind="stable", ignore_index=True, key=key) if sort else frame


def _too_many(o: Outcome) -> str:
    return f"by={listing(o.labels)} makes too many groups: is it an id or a raw date?"


def too_many_groups(o: Outcome) -> LimitError:
    """The error for more groups than a query may return."""
    limit = (
        f"The limit is {options.max_rows:,}; to allow more, raise ss.options.max_rows (--max-rows)."
    )
    return LimitError(f"{_too_many(o)} {limit}")


def require_few_groups(o: Outcome) -> None:
    """Refuse an id before any costly work, if the first rows look like one.

    A small table is refused quickly anyway. A cluster bills those rows as a scan and gives no size,
    so there the probe of the score counts the groups.
    """
    dialect = dialect_of(o.table) if o.groups and not o.merged else None
    if dialect is None or dialect.distributed or rough_rows(o.table) < LARGE_ROWS:
        return
    keys = step("groups", project(o.table, {key: o.inputs()[key] for key in o.keys}))

    def count(t: ir.Table) -> int:
        t = step("distinct_groups", t.aggregate(n=t.count(), by=o.keys).limit(options.max_rows + 1))
        return int(fetch_rows(t.aggregate(groups=t.count()))[0][0])

    if count(step("first_rows", keys.limit(_GLANCE_ROWS))) <= min(_SUSPECT, options.max_rows):
        return
    if dialect.embedded:  # an estimate, good to about a quarter, costs far less than a count
        rough = fetch_rows(keys.aggregate(**{key: keys[key].approx_nunique() for key in o.keys}))
        if max(rough[0]) > 3 * options.max_rows:
            raise too_many_groups(o)
    if count(keys) > options.max_rows:
        raise too_many_groups(o)


def named(labels: Sequence[str], *frames: pd.DataFrame) -> list[pd.DataFrame]:
    """Give the group columns the user's names, the same in each frame."""
    keys = group_keys(len(labels))
    others = [name for frame in frames for name in frame.columns if name not in keys]
    return [frame.rename(columns=group_names(labels, others)) for frame in frames]


def group_values(frame: pd.DataFrame, count: int) -> list[tuple[Any, ...]]:
    """Each row's group, from the first ``count`` columns, with None for NULL."""
    values = [[None if pd.isna(v) else v for v in frame.iloc[:, i].tolist()] for i in range(count)]
    return list(zip(*values, strict=True)) if count else [()] * len(frame)


def split(frame: pd.DataFrame, count: int) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
    """Each group and its rows, in order."""
    places: dict[tuple[Any, ...], list[int]] = {}
    for place, group in enumerate(group_values(frame, count)):
        places.setdefault(group, []).append(place)
    for group, rows in places.items():
        yield group, frame.iloc[rows]


def stack(groups: pd.DataFrame, parts: Sequence[tuple[int, pd.DataFrame]]) -> pd.DataFrame:
    """Join frames end to end, each behind the columns of its own row of ``groups``."""
    rows = [row for row, part in parts for _ in range(len(part))]
    figures = pd.concat(
        [part for _, part in parts if len(part)] or [parts[0][1]], ignore_index=True
    )
    return pd.concat([groups.loc[rows].reset_index(drop=True), figures], axis=1)


def plain(value: Any) -> str:
    """A group, a grade or an argument, as the user would write it."""
    if pd.isna(value):
        return "NULL"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)


def group_title(by: Sequence[str], group: Sequence[Any]) -> str:
    """Name a group, as in ``purpose = LEASE``."""
    return ", ".join(f"{name} = {plain(value)}" for name, value in zip(by, group, strict=True))


def group_texts(frame: pd.DataFrame, count: int) -> list[str]:
    """Name each row's group by its values alone."""
    return [", ".join(map(plain, group)) for group in group_values(frame, count)]
