"""What a frame or file declared that DuckDB's types cannot hold."""

from __future__ import annotations

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.sources.origins import Declared, origin_of, traced

__all__ = ["Declared", "declared", "opening_warnings"]


def declared(value: ir.Value) -> Declared:
    """What the source of a plain column said of it. Of a computed one, nothing is known."""
    op = value.op()
    while isinstance(op, ops.Alias):
        op = op.arg
    if not isinstance(op, ops.Field):
        return Declared()
    first, *others = (
        origin_of(source[0]).columns.get(source[1], Declared()) if source else Declared()
        for source in traced(op.rel, op.name)
    )
    return first if all(other == first for other in others) else Declared()


def opening_warnings(t: ir.Table) -> list[str]:
    """The warnings that were raised when the files behind ``t`` were opened."""
    stored = t.op().find(ops.DatabaseTable)
    return list(dict.fromkeys(text for each in stored for text in origin_of(each).warnings))
