"""Columns whose name or meaning is in doubt. They stop only the calls that use them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import ibis.expr.types as ir

from sqlscore.arguments import unused_name
from sqlscore.sources import local
from sqlscore.sources.local import quoted, text
from sqlscore.sources.secrets import REFUSAL


@dataclass(frozen=True)
class Column:
    """A column's SQL. If its meaning is open, ``doubt`` is the error for using it."""

    name: str
    sql: str
    doubt: str = ""


def told_apart(names: Sequence[str], holder: str) -> list[tuple[str, int, str]]:
    """A distinct name for each column, with its place and the error for a shared name."""
    counts, found = Counter(name.casefold() for name in names), []
    taken, shared = list(names), set()
    for place, name in enumerate(names):
        if name and counts[name.casefold()] == 1:
            found.append((name, place, ""))
            continue
        taken.append(unused_name(f"{name or 'column'}_{place + 1}", taken))
        if name and name.casefold() not in shared:
            shared.add(name.casefold())
            first = f"The first is {taken[-1]!r}."
            found.append(
                (name, place, f"The {holder} has several columns called {name!r}. {first}")
            )
        found.append((taken[-1], place, ""))
    return found


def stored(hint: str, columns: Sequence[Column], source: str) -> ir.Table:
    """Compute the columns once, and keep them."""
    select = f"SELECT {', '.join(f'{c.sql} AS {quoted(c.name)}' for c in columns)} FROM {source}"
    if not any(c.doubt for c in columns):
        return local.define(hint, select, stored=True)
    kept = local.define("typed", select, stored=True)
    return guarded(hint, [Column(c.name, quoted(c.name), c.doubt) for c in columns], kept)


def guarded(hint: str, columns: Sequence[Column], t: ir.Table) -> ir.Table:
    """A view of ``t`` in which a doubtful column raises its error when it is read."""

    def sql(c: Column) -> str:
        refusal = f"if({c.sql} IS NULL, {c.sql}, error({text(REFUSAL + c.doubt)}))"
        return f"{refusal if c.doubt else c.sql} AS {quoted(c.name)}"

    view = f"SELECT {', '.join(map(sql, columns))} FROM {local.name_of(t)}"
    return local.define(hint, view, needs=t)
