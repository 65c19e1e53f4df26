"""`split`: a training and a test sample, in place."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.arguments import finite, unused_name, whole
from sqlscore.checks.sample import refuse_tally
from sqlscore.engine.dialects import is_bound
from sqlscore.engine.filters import filtered
from sqlscore.engine.keeping import is_ours
from sqlscore.errors import InputError
from sqlscore.query.sample import columns, sides
from sqlscore.query.sample.columns import Groups
from sqlscore.sources.opening import table


def split(
    t: Any, *, key: Groups = None, test: float = 0.3, seed: int = 0
) -> tuple[ir.Table, ir.Table]:
    """``(train, test)``, as lazy tables. No row is read.

    Parameters
    ----------
    key
        One column or several, such as the customer. A key falls on the same side on every engine
        and in every run. Without one, the row order of a file or frame serves.
    test
        The chance that a key, or a row, is in the test sample.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> train, test = ss.split(pd.DataFrame({"id": range(1000)}), key="id")
    >>> int(train.count().execute() + test.count().execute())
    1000
    """
    t, seed = table(t), whole("seed", seed, 0, 2**31)
    if not 0 < finite("test", test) < 1:
        raise InputError(f"test must be a share between 0 and 1, such as 0.3, not {test!r}.")
    refuse_tally(t, "a split")
    if keys := columns.resolve(t, key, "key"):
        is_test = sides.by_key(keys, test, seed)
        return _sides(t, is_test, test, seed, ", ".join(map(columns.label, keys)))
    if not _has_order(t):
        raise InputError("These rows have no fixed order. Give key=, such as the loan's id.")
    name = unused_name("place", t.columns)
    numbered = t.mutate(**{name: ibis.row_number()})
    is_test = sides.by_place(numbered[name], test, seed)
    train, held_out = (
        side.drop(name) for side in _sides(numbered, is_test, test, seed, "row order")
    )
    return columns.stands_for(train, t), columns.stands_for(held_out, t)


def _sides(
    t: ir.Table, is_test: ir.Value, test: float, seed: int, key: str
) -> tuple[ir.Table, ir.Table]:
    how = f"side of a split by {key}, with test={test:g} and seed={seed}"
    return filtered(t, ~is_test, f"the training {how}"), filtered(t, is_test, f"the test {how}")


def _has_order(t: ir.Table) -> bool:
    """Whether ``t`` is a file or frame, at most filtered and given new columns."""
    plain = (
        ops.DatabaseTable,
        ops.Project,
        ops.Filter,
        ops.DropColumns,
        ops.DropNull,
        ops.AliasedRelation,
    )
    return (
        is_bound(t)
        and is_ours(t)
        and all(isinstance(rel, plain) for rel in t.op().find(ops.Relation))
    )
