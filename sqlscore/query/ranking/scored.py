"""What each row of a sample adds to the goods, the bads and the row counts."""

from __future__ import annotations

from collections.abc import Sequence

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.portable import as_number, double, project, step, twice, when
from sqlscore.query.sample.outcome import Outcome, Sample
from sqlscore.query.sample.rows import fractional_rows, with_state


def scored(s: Sample, *, precount: bool = False) -> ir.Table:
    """Each row's score and parts. A row that is left out has a NULL score, and is counted.

    With ``precount``, equal rows are merged first: on few scores, that is all the work per row.
    """
    o, kind = s.outcome, s.outcome.target.type()
    coded_0_1 = (kind.is_integer() or kind.is_boolean()) and not (
        o.event or o.weighted or o.merged or s.order
    )
    # Two stored integers index a table directly. Any other pair has to be hashed.
    hashed = o.groups or not (s.score.type().is_integer() and isinstance(s.score.op(), ops.Field))
    if coded_0_1 and precount and hashed and s.quick and not o.drop_invalid_targets:
        t = _by_score_alone(s)
    elif coded_0_1 and o.complete and not precount:
        t = _inputs(s)
        bad, one, none = o.unchecked_badness(t.target), ibis.literal(1), ibis.literal(0)
        counts = {"n_rows": one, "n_dropped": none, "n_invalid": none}
        t = t.select(*o.keys, score=as_number(t.score), goods=1 - bad, bads=bad, **counts)
    else:
        t = parts(checked(s, precount), o, ["score"])
    return pooled(step("scored", t), s)


def pooled(t: ir.Table, s: Sample) -> ir.Table:
    """Add the whole table as one more group, if the direction has to be read from it."""
    if not s.pools:
        return t
    t = twice(t, "pooled")
    groups = {key: when(t.pooled == 0, t[key]) for key in s.outcome.keys}
    return step("with_pool", t.mutate(**groups))


def checked(s: Sample, precount: bool = False) -> ir.Table:
    """Each row's ``score``, ``bad``, and the ``state`` of `with_state`."""
    t = _inputs(s)
    extra = {name: t[name] for name in ("repeats", "fractional") if name in t.columns}
    if s.weighted:
        extra["weight"] = s.outcome.mass(t.weight)
    elif precount and not s.outcome.merged:
        t = step("counts", t.aggregate(repeats=t.count(), by=list(t.columns)))
        extra["repeats"] = t.repeats
    t = t.select(
        *s.outcome.keys, score=s.position(t.score), bad=s.outcome.badness(t.target), **extra
    )
    t = step("coded", t)
    invalid, missing = t.bad < 0, t.score.isnull() | t.bad.isnull()
    if s.order:
        invalid |= t.score == 0
    return with_state(t, invalid, missing)


def _inputs(s: Sample) -> ir.Table:
    return step("inputs", project(s.outcome.table, {"score": s.score, **s.outcome.inputs()}))


def parts(t: ir.Table, o: Outcome, scores: Sequence[str]) -> ir.Table:
    """From rows that have a ``state``: their ``scores``, and what each adds to the sums."""
    kept = {name: when(_is_used(t, o), t[name]) for name in scores}
    return t.select(*o.keys, **kept, **additions(t, o))


def _is_used(t: ir.Table, o: Outcome) -> ir.Value:
    """A zero weight is a row repeated no times: it is not missing, and it is not there."""
    return (t.state == 1) & (t.weight > 0) if o.weighted else t.state == 1


def additions(t: ir.Table, o: Outcome) -> dict[str, ir.Value]:
    """What each row that has a ``state`` adds to the sums."""
    used, repeats = _is_used(t, o), t.repeats if "repeats" in t.columns else 1
    mass = t.weight if o.weighted else repeats
    found = {
        "goods": when(used & (t.bad == 0), mass, 0),
        "bads": when(used & (t.bad == 1), mass, 0),
        "n_rows": when(used, repeats, 0),
        "n_dropped": when(t.state == 0, repeats, 0),
        "n_invalid": when(t.state == -1, repeats, 0),
    }
    if o.weighted:
        found["n_fractional"] = when(used, fractional_rows(t), 0)
    return found


def _by_score_alone(s: Sample) -> ir.Table:
    """Group by the score without the target, which is up to twice as fast.

    ``n_invalid`` then says only whether there are invalid targets, so the caller must raise.
    """
    t, keys = _inputs(s), s.outcome.keys
    bad = s.outcome.unchecked_badness(t.target)
    sums = {"rows": t.count(), "known": bad.count(), "bads": bad.sum()}
    t = step("counts", t.aggregate(**sums, bits=bad.bit_or(), by=[*keys, "score"]))
    score = s.position(t.score)
    used = score.notnull() & (t.known > 0)
    n, bads = when(used, double(t.known), 0), when(used, double(t.bads), 0)
    return t.select(
        *keys,
        score=when(used, score),
        goods=n - bads,
        bads=bads,
        n_rows=n,
        n_dropped=double(t.rows) - n,
        n_invalid=when((t.bits < 0) | (t.bits > 1), 1, 0),
    )
