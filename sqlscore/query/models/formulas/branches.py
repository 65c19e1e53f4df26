"""Which rows need a column that only some branches of a formula read."""

from __future__ import annotations

from collections.abc import Collection
from functools import reduce

from sqlscore.query.models.formulas.algebra import ALWAYS_DEFINED, ONE, Node, node, ordered

_LARGEST = 200
ALWAYS = ONE


def needed(root: Node, name: str, inputs: Collection[str]) -> Node | None:
    """The test of whether a row reads the column ``name``: `ALWAYS`, or None for never.

    A test counts only if it is plain arithmetic on the ``inputs``, so that the rows of a fit do not
    depend on its parameters.
    """
    reads: dict[Node, Node | None] = {}
    sizes: dict[Node, int] = {}
    for x in ordered([root]):
        is_plain = x.value in inputs if x.op == "name" else x.op in ALWAYS_DEFINED
        if is_plain and all(arg in sizes for arg in x.args):
            sizes[x] = 1 + sum(sizes[arg] for arg in x.args)
        each = [reads[arg] for arg in x.args]
        if x.op == "case" and sizes.get(x.args[0], _LARGEST) < _LARGEST and each[1] is not each[2]:
            each[1:] = _both(x.args[0], each[1]), _both(node("not", x.args[0]), each[2])
        reads[x] = ALWAYS if x.op == "name" and x.value == name else _either(each)
    found = reads[root]
    return ALWAYS if found is not None and _written_size(found) > _LARGEST else found


def _both(test: Node, other: Node | None) -> Node | None:
    return None if other is None else test if other is ALWAYS else node("and", test, other)


def _either(tests: list[Node | None]) -> Node | None:
    some = [test for test in dict.fromkeys(tests) if test is not None]
    if not some or ALWAYS in some:
        return ALWAYS if some else None
    return reduce(lambda a, b: node("or", a, b), some)


def _written_size(root: Node) -> int:
    sizes: dict[Node, int] = {}
    for x in ordered([root]):
        sizes[x] = 1 + sum(sizes[arg] for arg in x.args)
    return sizes[root]
