"""Leave out of an exported statement what its types and arguments do not need."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
from ibis.common.annotations import ValidationError
from ibis.common.graph import Graph

from sqlscore.engine.conditions import Condition
from sqlscore.engine.folding import folded, known
from sqlscore.engine.portable import FENCE_MARK, STEP_MARK

# These pass on the columns of their parent.
_PASSING = (ops.AliasedRelation, ops.Filter, ops.Sort, ops.Limit, ops.JoinReference)


def pruned(t: ir.Table) -> ir.Table:
    """The same table with no constant test, no unused column and no step that only renames."""
    root = _without_unused(_rebuilt(t.op(), _with_constants))
    readers = Counter(source for rel in _relations(root) for source in _sources(rel))
    alone = {rel.name for rel, count in readers.items() if count == 1 and _is_step(rel)}
    return _without_unused(_rebuilt(root, lambda rel: _merged(rel, alone))).to_expr()


def _relations(root: Any) -> list[Any]:
    """Each relation, after those that it reads."""
    return [node for node in Graph.from_bfs(root).toposort()[0] if isinstance(node, ops.Relation)]


def _sources(rel: Any) -> set[Any]:
    return {found for part in rel.__children__ for found in part.find_topmost(ops.Relation)}


def _is_step(rel: Any) -> bool:
    return isinstance(rel, ops.AliasedRelation) and STEP_MARK in rel.name


def _mapped(part: Any, done: dict[Any, Any], finish: Callable[[Any], Any] = lambda op: op) -> Any:
    """Replace the nodes that ``done`` has, and ``finish`` each other value from its leaves up."""
    if isinstance(part, tuple):
        return tuple(_mapped(item, done, finish) for item in part)
    if isinstance(part, Mapping):
        return {name: _mapped(item, done, finish) for name, item in part.items()}
    if not isinstance(part, ops.Node) or isinstance(part, ops.Relation) or part in done:
        return done.get(part, part) if isinstance(part, ops.Node) else part
    arguments = _mapped(part.args, done, finish)
    same = arguments == part.args
    new = part if same else part.__recreate__(dict(zip(part.argnames, arguments, strict=True)))
    done[part] = finish(new) if isinstance(new, ops.Value) else new
    return done[part]


def _rebuilt(
    root: Any,
    after: Callable[[Any], Any] = lambda rel: rel,
    before: Callable[[Any, dict[Any, Any]], dict[str, Any]] = lambda rel, done: {},
) -> Any:
    """Make each relation anew, with the arguments that ``before`` gives, then ``after``."""
    done: dict[Any, Any] = {}
    for rel in _relations(root):
        new = rel
        if rel.__children__:
            arguments = dict(zip(rel.argnames, rel.args, strict=True)) | before(rel, done)
            new = rel.__recreate__(_mapped(arguments, done))
        done[rel] = after(new)
    return done[root]


def _with_constants(rel: Any) -> Any:
    if _is_step(rel) and _is_step(rel.parent):
        return rel.parent
    if isinstance(rel, ops.DropColumns):
        return ops.Project(rel.parent, rel.values)
    if isinstance(rel, ops.Filter):
        left = [test for test in map(_simplest, rel.predicates) if not known(test)]
        return rel.copy(predicates=left) if left else rel.parent
    names = {ops.Project: ["values"], ops.Aggregate: ["groups", "metrics"]}.get(type(rel), [])
    changed = {n: {k: _simplest(x) for k, x in getattr(rel, n).items()} for n in names}
    return rel.copy(**changed) if changed else rel


def _simplest(value: Any) -> Any:
    """Fold a value, with the constant columns that it reads written into it if that helps."""
    if isinstance(value, ops.Field):
        return value
    found = _folded(value)
    return value if _sets_rows(value) and not _sets_rows(found) else found


def _sets_rows(value: Any) -> bool:
    """Whether a table could have another number of rows without this column."""
    return bool(value.find((ops.Reduction, ops.Unnest), filter=ops.Value))


def _folded(value: Any) -> Any:
    fields = value.find(ops.Field, filter=ops.Value)
    constants = {field: x for field in fields if (x := _constant(field)) is not None}
    # An engine may take a constant in a window's order or partition for a column's number.
    if constants and not value.find(ops.WindowFunction, filter=ops.Value):
        try:
            found = _mapped(value, {}, lambda op: constants[op] if op in constants else folded(op))
        except ValidationError:  # a sum needs a column
            pass
        else:
            return found
    try:
        return _mapped(value, {}, folded)
    except ValidationError:
        return value


def _constant(field: Any) -> Any:
    """The literal that a column holds in every row, if it does."""
    rel, name = field.rel, field.name
    while isinstance(rel, _PASSING):
        rel = rel.parent
    keeps_rows = isinstance(rel, ops.JoinChain) and {j.how for j in rel.rest} <= {"inner", "cross"}
    own = rel.values if keeps_rows or isinstance(rel, ops.Project) else getattr(rel, "groups", {})
    x = own.get(name)
    if isinstance(x, ops.Field):
        return _constant(x)
    return (
        x
        if known(x) is not None or (isinstance(x, ops.Literal) and isinstance(x.value, str))
        else None
    )


def _without_unused(root: Any) -> Any:
    needed: dict[Any, set[str]] = defaultdict(set, {root: set(root.schema)})
    for rel in reversed(_relations(root)):
        parts = dict(zip(rel.argnames, rel.args, strict=True)) | _kept(rel, needed[rel])
        for field in _fields(parts.values(), needed):
            needed[field.rel].add(field.name)
        if isinstance(rel, ops.Filter) and any(isinstance(x, Condition) for x in rel.predicates):
            needed[rel.parent] |= set(rel.schema)  # its text may read any column
        elif isinstance(rel, _PASSING):
            needed[rel.parent] |= needed[rel]
        elif not isinstance(rel, ops.Project | ops.Aggregate | ops.JoinChain):
            for source in _sources(rel):
                needed[source] |= set(source.schema)

    def narrowed(rel: Any, done: dict[Any, Any]) -> dict[str, Any]:
        free = done[rel.parent].schema.names if _passes_all(rel) else ()
        return _kept(rel, needed[rel] | {*free})

    return _rebuilt(root, before=narrowed)


def _passes_all(rel: Any) -> bool:
    """Whether it is written with a star, which costs a reader nothing for an unused column."""
    if not (isinstance(rel, ops.Project) and rel.parent.__children__):
        return False
    own = [x.name for k, x in rel.values.items() if isinstance(x, ops.Field) and x.name == k]
    return len(own) == len(rel.parent.schema)


def _kept(rel: Any, names: set[str]) -> dict[str, Any]:
    """The argument that holds a relation's columns, with only these. It must keep one."""
    if not isinstance(rel, ops.Project | ops.JoinChain | ops.Aggregate):
        return {}
    argument = "metrics" if isinstance(rel, ops.Aggregate) else "values"
    own = getattr(rel, argument)
    wanted = names | {name for name, x in own.items() if x.find(ops.Unnest, filter=ops.Value)}
    if argument == "metrics" and not rel.groups:  # it takes a sum to make one row of them all
        sums = [name for name, x in own.items() if _sets_rows(x)]
        wanted |= set() if wanted.intersection(sums) else {*sums[:1]}
    kept = {name: x for name, x in own.items() if name in wanted}
    return {argument: kept if kept or getattr(rel, "groups", None) else dict([*own.items()][:1])}


def _fields(parts: Iterable[Any], needed: dict[Any, set[str]]) -> Iterable[Any]:
    """The columns that some arguments read. One that reads a whole table needs all of it."""
    for part in parts:
        if isinstance(part, tuple | Mapping):
            yield from _fields(part.values() if isinstance(part, Mapping) else part, needed)
        elif isinstance(part, ops.JoinLink):
            yield from _fields(part.predicates, needed)
        elif isinstance(part, ops.Value):
            for op in part.find(ops.Value, filter=ops.Value):
                if isinstance(op, ops.Field):
                    yield op
                elif not isinstance(op, ops.CountStar):
                    for whole in (x for x in op.args if isinstance(x, ops.Relation)):
                        needed[whole] |= set(whole.schema)


def _merged(rel: Any, alone: set[str]) -> Any:
    """Take into ``rel`` the step before, if that only renames, or only feeds its sums."""
    if not (isinstance(rel, ops.Project | ops.Aggregate) and _is_step(rel.parent)):
        return rel
    earlier, is_sum = rel.parent.parent, isinstance(rel, ops.Aggregate)
    if not isinstance(earlier, ops.Project) or len(_sources(rel)) > 1:
        return rel
    if isinstance(earlier.parent, ops.Filter | ops.JoinChain):  # it would need a step of its own
        return rel
    computed = {k: x for k, x in earlier.values.items() if not isinstance(x, ops.Field)}
    if computed:
        own = [*rel.groups.values(), *rel.metrics.values()] if is_sum else []
        uses = Counter(f.name for x in own for f in x.find(ops.Field, filter=ops.Value))
        kinds = (ops.WindowFunction, ops.Impure, ops.Subquery, ops.Unnest)
        if not (is_sum and rel.parent.name in alone) or rel.parent.name.endswith(FENCE_MARK):
            return rel
        for name, x in computed.items():
            if uses[name] > 1 or x.shape.is_scalar() or x.find(kinds, filter=ops.Value):
                return rel
    if any(
        isinstance(op, ops.CountDistinctStar) for op in rel.find_below(ops.Value, filter=ops.Value)
    ):
        return rel
    done = {ops.Field(rel.parent, name): x for name, x in earlier.values.items()}
    arguments = dict(zip(rel.argnames, rel.args, strict=True))
    return rel.__recreate__(_mapped(arguments, done | {rel.parent: earlier.parent}))
