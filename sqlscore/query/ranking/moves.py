"""The cells of a migration matrix."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import step, when
from sqlscore.engine.text import tidied
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Outcome


def moves(o: Outcome, start: ir.Value, end: ir.Value) -> ir.Table:
    """One row for each group and pair of grades where ``state`` is 1, and the rows left out."""
    t = rows.coded(o.without_target(), {"old": tidied(start), "new": tidied(end)})
    t = rows.counted(t, t.old.notnull())
    used = t.state == 1
    t = step("moves", t.mutate(start_grade=when(used, t.old), end_grade=when(used, t.new)))
    return t.aggregate(
        n=rows.amounts(t)["n"],
        n_rows=rows.row_count(t),
        by=[*o.keys, "state", "start_grade", "end_grade"],
    )
