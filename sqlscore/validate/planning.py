"""Pick the fastest plan for a score on its engine."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import ibis.expr.types as ir

from sqlscore.checks.groups import too_many_groups
from sqlscore.checks.sharing import Values, narrowed, tallied
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.keeping import is_costly
from sqlscore.engine.run import fetch_rows
from sqlscore.errors import LimitError
from sqlscore.query.ranking import probes
from sqlscore.query.ranking.plans import PORTABLE, Plan
from sqlscore.query.ranking.ranges import Around, Widening
from sqlscore.query.sample.outcome import Sample
from sqlscore.settings import options
from sqlscore.sources.summaries import fits_locally

FOCUS_RANGES = 1500
# About where the tally stops fitting in the processor's cache, and a sort wins.
MANY_SCORES = 1_000_000
FEW_SCORES = 4000


def choose_plan(s: Sample, *, ranged: bool = False, sharing: bool = False) -> Plan:
    """Probe the score with at most one query. A wrong guess costs time only.

    With ``ranged``, a score that has many values gets ranges on every engine. With ``sharing``,
    the plan says on every engine whether the scores are ``few``.
    """
    dialect, kind = dialect_of(s.outcome.table), s.score.type()
    if s.outcome.merged:
        return Plan()
    if s.order or kind.is_boolean() or (kind.is_integer() and kind.nbytes <= 2):
        return Plan(few=True)
    if dialect.embedded:
        return _for_one_machine(s)
    if not (dialect.distributed or ranged or sharing):
        return Plan()
    (plan,) = for_many_workers([s if dialect.distributed else s.ungrouped()])
    return plan if dialect.distributed or ranged else Plan(few=plan.few)


def shared(
    s: Sample, more: Mapping[str, ir.Value] | None = None, is_narrow: bool = False
) -> tuple[Sample, Plan, Values]:
    """A sample that is cheap to read many times, its plan, and ``more`` on its table.

    That is its tally if the scores are few. Otherwise costly columns are computed once, unless
    the table ``is_narrow`` already.
    """
    more, plan = dict(more or {}), choose_plan(s, sharing=True)
    if plan.few and fits_locally(s.score, *s.outcome.groups, *more.values()):
        with suppress(LimitError):  # the groups are many
            s, more = tallied(s, more)
            return s, Plan(), more
    if not is_narrow and is_costly(s.outcome.table, s.score):
        s, more = narrowed(s, more)
    return s, plan, more


def for_many_workers(samples: Sequence[Sample]) -> list[Plan]:
    """The plans of several scores of one outcome, from one scan, which also counts the groups."""
    found = {place: rest for place, *rest in fetch_rows(probes.fullest_ranges(samples))}
    if len(samples) in found and found[len(samples)][0] > options.max_rows:
        raise too_many_groups(samples[0].outcome)
    return [_by_fullest(*found[i]) if i in found else Plan() for i in range(len(samples))]


def _are_few(scores: float, rows: float, fractions: int) -> bool:
    """A small table's tally of fractional scores would be its rows, which stay where they are."""
    return scores <= FEW_SCORES and (not fractions or 20 * scores <= rows)


def _for_one_machine(s: Sample) -> Plan:
    ((once, twice, scores, rows, fractions, low, high),) = fetch_rows(probes.glance(s))
    unseen = probes.unseen_values(once, twice)
    is_whole_table = (rows or 0) < probes.GLANCE_ROWS
    if is_whole_table or unseen < MANY_SCORES or low is None:
        return Plan(few=_are_few(scores + unseen * (not is_whole_table), rows or 0, fractions))
    return Plan(focus=Around((low + high) / 2, max(high - low, 1e-150), FOCUS_RANGES))


def _by_fullest(
    ranges: int, rows: int, fractions: int, low: float | None, high: float | None
) -> Plan:
    if low is None or high is None:
        return Plan(few=_are_few(ranges, rows, fractions))
    if not (math.isfinite(high - low) and 1e-150 < high - low < 1e150):
        return PORTABLE
    return Plan(spread=Widening(centre=(low + high) / 2, width=high - low))
