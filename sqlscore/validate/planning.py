"""Pick the fastest plan for a score on its engine."""

from __future__ import annotations

import math

from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.run import fetch_rows
from sqlscore.query.ranking import probes
from sqlscore.query.ranking.plans import PORTABLE, Plan
from sqlscore.query.ranking.ranges import Around, Widening
from sqlscore.query.sample.outcome import Sample

FOCUS_RANGES = 1500
# About where the tally stops fitting in the processor's cache, and a sort wins.
MANY_SCORES = 1_000_000


def choose_plan(s: Sample, *, ranged: bool = False) -> Plan:
    """Probe the score with at most one query. A wrong guess costs time only.

    With ``ranged``, a score that has many values gets ranges on every engine.
    """
    dialect, kind = dialect_of(s.outcome.table), s.score.type()
    if s.order or kind.is_boolean() or (kind.is_integer() and kind.nbytes <= 2):
        return Plan()
    if dialect.embedded:
        return _for_one_machine(s)
    if dialect.distributed or ranged:
        return _for_many_workers(s)
    return Plan()


def _for_one_machine(s: Sample) -> Plan:
    ((once, twice, low, high),) = fetch_rows(probes.glance(s))
    if probes.unseen_values(once, twice) < MANY_SCORES or low is None:
        return Plan()
    return Plan(focus=Around((low + high) / 2, max(high - low, 1e-150), FOCUS_RANGES))


def _for_many_workers(s: Sample) -> Plan:
    found = fetch_rows(probes.fullest_range(s))
    if not found:
        return Plan()
    low, high = map(float, found[0])
    if not (math.isfinite(high - low) and 1e-150 < high - low < 1e150):
        return PORTABLE
    return Plan(spread=Widening(centre=(low + high) / 2, width=high - low))
