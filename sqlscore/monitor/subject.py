"""What a report is about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import ibis.expr.types as ir

from sqlscore.checks.sharing import Values
from sqlscore.engine.filters import filters_of
from sqlscore.query.sample.columns import label
from sqlscore.query.sample.outcome import Sample
from sqlscore.scorecard.card import Scorecard
from sqlscore.sources.opening import source_name
from sqlscore.sources.secrets import scrub_sql
from sqlscore.sources.summaries import tallied_of
from sqlscore.stats.odds import Scale


@dataclass(frozen=True, eq=False)
class Subject:
    """With a ``card``, both tables have come through its `beside`."""

    sample: Sample
    card: Scorecard | None
    baseline: ir.Table | None
    columns: Any
    # Any "pd" and "grade", and whether that PD is the card's, and so falls as the score rises.
    forecast: Values = field(default_factory=dict)
    own_pd: bool = False
    scale: Scale | None = None
    initial_auc: float | None = None


@dataclass(frozen=True)
class Rows:
    """Where a table's rows came from."""

    source: str
    filters: tuple[str, ...]
    is_tally: bool

    @classmethod
    def of(cls, t: ir.Table) -> Rows:
        """Describe the user's own table."""
        return cls(source_name(t), tuple(map(scrub_sql, filters_of(t))), bool(tallied_of(t)))


@dataclass(frozen=True, eq=False)
class Scope:
    """What was tested, by name. ``target`` is empty if none was given."""

    rows: Rows
    baseline: Rows | None
    card: Scorecard | None
    score: str
    target: str
    meaning: str
    weight: str | None
    # The grades that a PD is tested in, if not its deciles, and whether that PD is the card's.
    grade: str
    has_own_pd: bool
    higher: str  # as it was given

    @classmethod
    def of(cls, sources: Sequence[ir.Table], subject: Subject, target: ir.Value | None) -> Scope:
        """``sources`` are the user's own table, and any baseline."""
        (rows, *baseline), s = map(Rows.of, sources), subject.sample
        return cls(
            rows,
            next(iter(baseline), None),
            subject.card,
            score=label(s.score),
            target="" if target is None else label(target),
            meaning=s.outcome.meaning,
            weight=s.outcome.weight_label,
            grade=label(subject.forecast["grade"]) if "grade" in subject.forecast else "",
            has_own_pd=subject.own_pd,
            higher=s.higher,
        )
