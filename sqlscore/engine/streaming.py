"""Which CTEs an engine should compute again for each use, and not store."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import sqlglot.expressions as sge

Step = TypeVar("Step")


def streamed(
    reads: Mapping[Step, Collection[Step]],
    uses: Mapping[Step, int],
    costly: Callable[[Step], bool],
) -> set[Step]:
    """The row-sized steps that are read twice: a new scan is cheaper than storing them.

    ``reads`` lists each step after those that it reads.
    """
    repeated = {step for step, count in uses.items() if count > 1}
    for step in reversed(list(reads)):
        repeated.update(reads[step] if step in repeated else ())
    stored: set[Step] = set()
    for step, sources in reads.items():
        if costly(step) or stored.intersection(sources):
            stored.add(step)
    return repeated.intersection(reads) - stored


def stream_row_steps(tree: Any) -> None:
    """Mark those steps in a compiled statement."""

    def tables(part: Any) -> list[str]:
        return [table.name for table in part.find_all(sge.Table)]

    ctes = {cte.alias: cte for cte in tree.ctes}
    reads = {name: tables(cte.this) for name, cte in ctes.items()}
    costly = (sge.AggFunc, sge.Window, sge.Group, sge.Limit)
    for name in streamed(reads, Counter(tables(tree)), lambda n: bool(ctes[n].this.find(*costly))):
        ctes[name].set("materialized", False)
