"""Write nodes as steps of a statement, so that a part that is used twice is computed once."""

from __future__ import annotations

import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import FORMULA_STEP, double, number, ratio, when
from sqlscore.errors import LimitError
from sqlscore.query.models.formulas.algebra import ALWAYS_DEFINED, Node, ordered
from sqlscore.query.models.links import ALONE, LINKS, Derivatives, Link
from sqlscore.query.sample.work import Work

MAX_STEPS = 60
# Parsers limit the depth of brackets.
_DEEPEST = 8
_LINK_STEPS = 4
_PLAIN: dict[str, Callable[..., ir.Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "negate": lambda x: 0 - x,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    # It is listed twice, as it is read more than once.
    "exponent": lambda x, _: ibis.cases((x < -ALONE, number(-ALONE)), (x <= ALONE, x)),
    "plain_exp": lambda x: x.exp(),
    "plain_ln": lambda x: x.ln(),
    "plain_sqrt": lambda x: x.sqrt(),
    "plain_abs": lambda x: x.abs(),
    "argument": lambda x: x,
    "frozen": lambda x: x,
    "is_null": lambda x: x.isnull(),
    "coalesce": ibis.coalesce,
}


def schedule(roots: Sequence[Node]) -> list[list[Node]]:
    """The nodes that get a column, by the step that computes them."""
    nodes = ordered(roots)
    uses = Counter(arg for x in nodes for arg in x.args)
    unsure = _may_be_null(nodes)
    uses.update(x.args[0] for x in nodes if _repeats_its_test(x, unsure))
    ready, depth = dict[Node, int](), dict[Node, int]()
    steps: dict[int, list[Node]] = defaultdict(list)
    for x in nodes:
        ready[x] = max((ready[arg] for arg in x.args), default=0)
        depth[x] = max((depth[arg] + 1 for arg in x.args), default=0)
        is_cheap = depth[x] == 1 and x.op in ("negate", "compare")
        is_shared = uses[x] > 1 and not is_cheap
        if x.args and (is_shared or depth[x] >= _DEEPEST or x.op == "argument" or x in roots):
            steps[ready[x]].append(x)
            ready[x], depth[x] = ready[x] + 1, 0
    if len(steps) + _LINK_STEPS * sum(x.op == "argument" for x in nodes) > MAX_STEPS:
        raise LimitError(
            f"With its derivatives the formula would take over {MAX_STEPS} steps of SQL, which is "
            "the limit. Nest fewer functions, or compute a part of it as a column."
        )
    return [steps[i] for i in sorted(steps)]


def _may_be_null(nodes: Sequence[Node]) -> set[Node]:
    found: set[Node] = set()
    for x in nodes:
        if x.op not in ALWAYS_DEFINED or not found.isdisjoint(x.args):
            found.add(x)
    return found


def _repeats_its_test(x: Node, unsure: set[Node]) -> bool:
    """SQL's ELSE would take a test that is undefined for one that is false."""
    return x.op == "case" and x.args[0] in unsure and x.args[2].op != "null"


def staged(work: Work, roots: Sequence[Node]) -> list[ir.Value]:
    """Let the columns that ``roots`` need, and return those. Names are columns of ``work``."""
    steps, unsure = schedule(roots), _may_be_null(ordered(roots))
    names: dict[Node, str] = {}
    links: dict[Node, Link] = {}
    last_read = {x: i for i, own in enumerate(steps) for x in _read_by(own, steps[:i])}
    for i, own in enumerate(steps):
        write = _writer(work, names, links, unsure)
        values = {f"term_{len(names) + k + 1}": write(x) for k, x in enumerate(own)}
        work.forget(name for x, name in names.items() if last_read.get(x) == i and x not in roots)
        work.let(FORMULA_STEP, **values)
        names |= dict(zip(own, values, strict=True))
        for x in own:
            if x.op == "argument":
                links[x] = LINKS[x.value](work, names[x], ALONE - 40)
    return list(map(_writer(work, names, links, unsure), roots))


def inline(x: Node, columns: Mapping[str, ir.Value]) -> ir.Value:
    """A small node as one expression, over the ``columns`` that its names stand for."""
    return _writer(columns, {}, {}, set())(x)


def _read_by(own: Sequence[Node], earlier: Sequence[Sequence[Node]]) -> set[Node]:
    """The columns of earlier steps that a step reads."""
    columns = {x for step in earlier for x in step}
    found, waiting = set[Node](), list(own)
    while waiting:
        for arg in waiting.pop().args:
            (found.add if arg in columns else waiting.append)(arg)
    return found


def _writer(
    work: Work | Mapping[str, ir.Value],
    names: dict[Node, str],
    links: dict[Node, Link],
    unsure: set[Node],
) -> Callable[[Node], ir.Value]:
    @cache
    def parts(argument: Node, op: str, is_upper: bool) -> Derivatives:
        link = links[argument]
        if op == "log_cdf":
            return link.bernoulli(number(not is_upper))
        return link.survival() if is_upper else link.mean()

    @cache
    def write(x: Node) -> ir.Value:
        if x in names or x.op == "name":
            return work[names.get(x, x.value)]
        if x.op in ("number", "null"):
            return number(x.value) if x.op == "number" else double(ibis.null())
        if x.op == "link":
            return parts(x.args[0], *x.value[:2])[x.value[2]]
        args = list(map(write, x.args))
        if x.op == "compare":
            return getattr(operator, x.value)(*args)
        if x.op == "divide":
            return (
                args[0] / args[1] if x.args[1].op == "number" and x.args[1].value else ratio(*args)
            )
        if _repeats_its_test(x, unsure):
            return ibis.cases((args[0], args[1]), (~args[0], args[2]))
        if x.op == "case":
            return when(args[0], args[1], None if x.args[2].op == "null" else args[2])
        return _PLAIN[x.op](*args)

    return write
