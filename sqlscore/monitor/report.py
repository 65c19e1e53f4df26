"""`report`: run every check of a score, for a validator."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlscore.atomic import write_text
from sqlscore.checks.sample import checked_sample, refuse_tally
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.run import trace
from sqlscore.engine.snapshots import one_state
from sqlscore.errors import InputError
from sqlscore.monitor import verdict
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.measures import Subject, measure
from sqlscore.notices import listening
from sqlscore.query.ranking.calibration import checked_forecast
from sqlscore.query.sample.columns import Column, Groups, groups
from sqlscore.result import Result, presenter
from sqlscore.scorecard.card import Scorecard
from sqlscore.sources.declared import opening_warnings
from sqlscore.sources.opening import table
from sqlscore.sources.summaries import tallied_of
from sqlscore.stats.odds import checked_scale


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """``.summary`` is the verdict, ``.table`` has each period's figures, and ``.html`` the page."""

    findings: Findings

    @cached_property
    def html(self) -> str:
        """One self-contained page."""
        return presenter().as_page(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page, atomically."""
        write_text(path, self.html)


def report(
    t: Any,
    *,
    target: Column | None = None,
    score: Column | None = None,
    card: Scorecard | None = None,
    by: Groups = None,
    baseline: Any = None,
    columns: Sequence[Column] | None = None,
    pd: Column | None = None,
    grade: Column | None = None,
    ref_score: float | None = None,
    target_odds: float | None = None,
    target_pdo: float | None = None,
    event: Any = None,
    weight: Column | None = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
    path: str | os.PathLike[str] | None = None,
) -> Report:
    """A validation report: one HTML file that opens offline, and holds no row of the data.

    Parameters
    ----------
    t
        The loans, or a `Tally`, which needs no score or target.
    score, card
        A score, or a scorecard, which also gives ``pd``, ``columns`` and the target scale.
    by
        The period, such as a month.
    baseline, columns
        The table that stability is measured against, and features to measure beside the score.
        Without one, the first period is the baseline.
    pd, grade
        For the calibration tests.
    ref_score, target_odds, target_pdo
        The scale that the score should have. Without it, periods are held against the whole table.
    path
        Where to write the page, as `Report.save` would.
    """
    t, baseline = table(t), None if baseline is None else table(baseline)
    sources, own_pd = [t] if baseline is None else [t, baseline], card is not None and pd is None
    scale = {"ref_score": ref_score, "target_odds": target_odds, "target_pdo": target_pdo}
    if card is not None:
        refuse_tally(t, "a card")
    if about := tallied_of(t):
        pd, grade = about.pd if pd is None else pd, about.grade if grade is None else grade
    elif (score is None) == (card is None):
        raise InputError("Give either score= or card=.")
    with trace() as queries, listening(inherit=True) as heard, one_state():
        if card is not None:
            event = card.event_for(t, target) if event is None else event
            taken = [name for source in sources for name in source.columns]
            t, score, cards_pd = card.beside(t, taken)
            baseline = None if baseline is None else card.beside(baseline, taken)[0]
            scale = {name: getattr(card, name) if x is None else x for name, x in scale.items()}
            pd, higher = cards_pd if pd is None else pd, "good"
        if None in scale.values() and any(x is not None for x in scale.values()):
            raise InputError("Give ref_score=, target_odds= and target_pdo= together.")
        s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
        forecast = {} if pd is None else {"pd": checked_forecast(t, pd)}
        if forecast and grade is not None:
            forecast["grade"] = groups(t, [grade])[0]
        aimed = None if None in scale.values() else checked_scale(**scale)
        found = measure(Subject(s, card, baseline, columns, forecast, own_pd, aimed))
    opening = (message for source in sources for message in opening_warnings(source))
    found.warnings = tuple(dict.fromkeys([*opening, *heard]))
    found.queries, found.engine = tuple(queries), dialect_of(t).name
    result = Report(verdict.verdict(found), found.by_period(), found)
    if path is not None:
        result.save(path)
    return result
