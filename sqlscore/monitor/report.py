"""`report`: run every check of a score, for a validator."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import as_list
from sqlscore.atomic import write_text
from sqlscore.binning.unseen import warn_of_unseen
from sqlscore.checks.groups import group_values
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.run import trace
from sqlscore.errors import FitError, InputError, LimitError
from sqlscore.monitor import verdict
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.psi import psi
from sqlscore.notices import listening
from sqlscore.query.sample import columns as resolving
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.result import Result, presenter
from sqlscore.scorecard.card import Scorecard
from sqlscore.sources.declared import opening_warnings
from sqlscore.sources.opening import table
from sqlscore.validate.calibration import calibration
from sqlscore.validate.discrimination import discrimination
from sqlscore.validate.pdo import pdo
from sqlscore.validate.separation import separation

MAX_PERIODS = 240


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
    target: Column,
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
    if (score is None) == (card is None):
        raise InputError("Give either score= or card=.")
    t, baseline = table(t), None if baseline is None else table(baseline)
    scale = {"ref_score": ref_score, "target_odds": target_odds, "target_pdo": target_pdo}
    sources = [t] if baseline is None else [t, baseline]
    if card is not None:
        event = card.event_for(t, target) if event is None else event
        taken = [name for source in sources for name in source.columns]
        t, score, own_pd = card.beside(t, taken)
        baseline = None if baseline is None else card.beside(baseline, taken)[0]
        scale = {name: getattr(card, name) if x is None else x for name, x in scale.items()}
        pd, higher = own_pd if pd is None else pd, "good"
        if columns is None:
            columns = [rule.feature.on(t, "feature").name(rule.name) for rule in card.rules]
    if None in scale.values() and any(x is not None for x in scale.values()):
        raise InputError("Give ref_score=, target_odds= and target_pdo= together.")
    outcome = {"target": target, "event": event, "weight": weight, "compat": compat}
    with trace() as queries, listening(inherit=True) as heard:
        found = Findings(separation(t, score=score, **outcome, higher=higher, order=order))
        ranked = {"score": score, **outcome, "higher": found.overall["higher"], "order": order}
        if as_list(by):
            found.periods = discrimination(t, **ranked, by=by)
            found.by = tuple(found.periods.columns[: len(as_list(by))])
            if len(found.periods) > MAX_PERIODS:
                raise LimitError(
                    f"by= makes {len(found.periods):,} periods, but the limit is {MAX_PERIODS}."
                )
        found.curves = found.separation.curves()
        _measure_pdo(found, t, ranked, scale, by)
        if baseline is None and found.periods is not None and len(found.periods) > 1:
            first = group_values(found.periods, len(found.by))[0]
            baseline = t.filter(resolving.is_group(resolving.groups(t, by), first))
            found.baseline = "the first period"
        if baseline is not None:
            watched = {"columns": [score, *as_list(columns)], "bins": card, "weight": weight}
            found.stability = psi(t, baseline=baseline, **watched)
            found.period_stability = (
                psi(t, baseline=baseline, **watched, by=by) if found.by else None
            )
        if pd is not None:
            tested = {"pd": pd, "grade": grade, **outcome}
            found.calibration = calibration(t, **tested)
            found.period_calibration = calibration(t, **tested, by=by) if found.by else None
        if card is not None:
            found.unseen = card.check(t)
            warn_of_unseen(found.unseen, card.fallback)
    opening = (message for source in sources for message in opening_warnings(source))
    found.warnings = tuple(dict.fromkeys([*opening, *heard]))
    found.queries, found.engine = tuple(queries), dialect_of(t).name
    result = Report(verdict.verdict(found), found.by_period(), found)
    if path is not None:
        result.save(path)
    return result


def _measure_pdo(
    found: Findings, t: ir.Table, ranked: dict[str, Any], scale: dict[str, Any], by: Groups
) -> None:
    found.has_scale = None not in scale.values()
    try:
        if not found.has_scale:
            middle = 0 if ranked["order"] else float(found.overall["ks_score"])
            own = pdo(t, **ranked, ref_score=middle, target_odds=1, target_pdo=1).summary.iloc[0]
            scale = {
                "ref_score": middle,
                "target_odds": own["odds_at_ref"],
                "target_pdo": own["pdo"],
            }
        found.pdo = pdo(t, **ranked, **scale)
        found.period_pdo = pdo(t, **ranked, **scale, by=by) if found.by else None
    except (InputError, FitError) as error:
        found.why_no_pdo = str(error)
