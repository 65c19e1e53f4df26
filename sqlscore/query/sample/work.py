"""A table that gains working columns step by step, under names that cannot hide the user's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import ibis.expr.types as ir

from sqlscore.arguments import unused_name
from sqlscore.engine.portable import project, step
from sqlscore.query.sample.columns import add_columns, field
from sqlscore.query.sample.kinds import Conformed, Known
from sqlscore.sources import written


class Work:
    """Each `let` is a CTE, so a value that is used many times is computed once."""

    def __init__(self, t: ir.Table) -> None:
        self.table, self._own = t, written.own_columns(t)
        self._names: dict[str, str] = {}
        self._spent: set[str] = set()

    def __getitem__(self, name: str) -> ir.Value:
        return field(self.table, self._names.get(name, name))

    def let(self, title: str, /, **values: ir.Value) -> None:
        """Add columns that are built on the present table. A name that is let again is replaced."""
        kept = {
            name: field(self.table, name) for name in self.table.columns if name not in self._spent
        }
        self._spent = set()
        for name, value in values.items():
            kept.pop(self._names.get(name, ""), None)
            self._names[name] = unused_name(name, kept)
            kept[self._names[name]] = value
        self.table = step(title, project(self.table, kept), fence=True)

    def forget(self, names: Iterable[str]) -> None:
        """Have the next step leave out these working columns, though it may still read them."""
        self._spent |= {self._names.pop(name) for name in names}

    def conform(self, features: Sequence[Known]) -> None:
        """Trim and parse the features that are text, once each, for `conformed` to read."""
        parts = {
            f"{known.feature.label}_as_{part}": x
            for known in features
            for part, x in known.on(self.table).costly().items()
        }
        if parts:
            self.let("inputs", **parts)

    def conformed(self, known: Known) -> Conformed:
        """A feature that `conform` has prepared."""
        x = known.on(self.table)
        return x.with_parts({part: self[f"{known.feature.label}_as_{part}"] for part in x.costly()})

    def finish(self, added: dict[str, ir.Value], prefix: str = "") -> ir.Table:
        """The user's own columns, and ``added``."""
        return add_columns(self.table, added, prefix, self._own)
