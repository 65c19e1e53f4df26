"""`report`: run every check of a score, for a validator."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import ibis.expr.types as ir
import pandas

from sqlscore.atomic import require_writable, write_text
from sqlscore.checks.sample import checked_sample, refuse_tally
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.run import trace
from sqlscore.engine.snapshots import one_state
from sqlscore.errors import InputError, TargetError
from sqlscore.monitor import verdict
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.grades import measure_migration
from sqlscore.monitor.measures import measure, measure_losses, measure_stability
from sqlscore.monitor.policy import checked_policy
from sqlscore.monitor.subject import Scope, Subject
from sqlscore.monitor.targets import (
    DEFAULTS,
    LOSSES,
    UNKNOWN,
    has_values,
    kind_of_target,
    without_outcomes,
)
from sqlscore.notices import listening, warn
from sqlscore.query.ranking.calibration import checked_forecast
from sqlscore.query.sample.columns import Column, Groups, column, groups
from sqlscore.query.sample.outcome import Sample
from sqlscore.result import Result, presenter
from sqlscore.scorecard.card import Scorecard
from sqlscore.sources.declared import opening_warnings
from sqlscore.sources.opening import table
from sqlscore.sources.summaries import Tallied, tallied_of
from sqlscore.stats.odds import checked_scale
from sqlscore.validate.ordering import checked_initial


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """``.summary`` is the verdict, ``.table`` has each period's figures, and ``.html`` the page."""

    findings: Findings

    @cached_property
    def html(self) -> str:
        """One self-contained page."""
        return presenter().as_page(self)

    @property
    def tables(self) -> dict[str, pandas.DataFrame]:
        """Every table of the page, by name. ``.export("report.xlsx")`` gives each a sheet."""
        return presenter().as_frames(self)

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
    policy: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    initial_auc: float | None = None,
    previous_grade: Column | None = None,
    grade_order: Any = None,
    exits: Any = None,
    predicted: Column | None = None,
    exposure: Column | None = None,
) -> Report:
    """A validation report: one HTML file that opens offline, and holds no row of the data.

    Parameters
    ----------
    t
        The loans, or a `Tally`, which needs no score or target.
    target
        Good or bad, or a loss rate. Without one, or with no value in it, only stability is tested.
    score, card
        A score, or a scorecard, which also gives ``pd``, ``columns`` and the target scale.
    by
        The period, such as a month.
    baseline, columns
        The table that stability is measured against, and features to measure beside the score.
        Without one, the first period serves, or else the card's development.
    pd, grade
        For the calibration tests.
    ref_score, target_odds, target_pdo
        The scale that the score should have. Without it, periods are held against the whole table.
    path
        Where to write the page, as `Report.save` would.
    policy
        The verdict's limits, as a dict or a TOML file, such as ``{"psi": {"alert": 0.2}}``.
    initial_auc
        The AUC to test against, if not the one that the card remembers.
    previous_grade, grade_order, exits
        For the migration to ``grade``: the grade a period before, and `migration`'s arguments. The
        order is needed only if neither the score nor the PDs show it.
    predicted, exposure
        For a loss rate: its prediction, in place of ``score``. Any ``grade`` gives the pools.
    """
    t, baseline = table(t), None if baseline is None else table(baseline)
    rules, initial = checked_policy(policy), checked_initial(initial_auc)
    if path is not None:
        require_writable(path)
    sources, own_pd = [t] if baseline is None else [t, baseline], card is not None and pd is None
    scale = {"ref_score": ref_score, "target_odds": target_odds, "target_pdo": target_pdo}
    for_losses = {"predicted": predicted, "exposure": exposure}
    for_defaults = {"card": card, "pd": pd, "event": event, "initial_auc": initial, **scale}
    for_migration = {"previous_grade": previous_grade, "grade_order": grade_order, "exits": exits}
    about = _checked_together(t, score, grade, for_losses, for_defaults, for_migration)
    if about:
        pd, grade = about.pd if pd is None else pd, about.grade if grade is None else grade
    is_loss, score = bool(_given(for_losses)), score if predicted is None else predicted
    with trace() as queries, listening(inherit=True) as heard, one_state():
        if card is not None:
            event = card.event_for(t, target) if event is None and target is not None else event
            taken = [name for source in sources for name in source.columns]
            t, score, cards_pd = card.beside(t, taken)
            baseline = None if baseline is None else card.beside(baseline, taken)[0]
            scale = {name: getattr(card, name) if x is None else x for name, x in scale.items()}
            pd, higher = cards_pd if pd is None else pd, "good"
        if None in scale.values() and any(x is not None for x in scale.values()):
            raise InputError("Give ref_score=, target_odds= and target_pdo= together.")
        aimed = None if None in scale.values() else checked_scale(**scale)
        forecast = {} if pd is None else {"pd": checked_forecast(t, pd)}
        if forecast and grade is not None:
            forecast["grade"] = groups(t, [grade])[0]

        def begun(s: Sample, truth: ir.Value | None) -> tuple[Findings, Subject]:
            subject = Subject(s, card, baseline, columns, forecast, own_pd, aimed, initial)
            return Findings(Scope.of(sources, subject, truth), rules), subject

        truth = None if target is None or about else column(t, target, "target")
        kind = LOSSES if is_loss else DEFAULTS if about or truth is not None else UNKNOWN
        if kind == DEFAULTS:
            try:
                s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
                found, subject = begun(s, s.outcome.target)
                measure(found, subject)
            except TargetError:
                could_be_loss = not (_given(for_defaults) or compat or order)
                if (
                    truth is None
                    or (kind := kind_of_target(t, truth, score, could_be_loss)) == DEFAULTS
                ):
                    raise
        if kind != DEFAULTS:
            s = without_outcomes(t, score, weight, by, higher, order)
            found, subject = begun(s, truth)
            if kind == LOSSES and truth is not None and (not is_loss or has_values(t, truth)):
                measure_losses(
                    found, subject, {"target": truth, "exposure": exposure, "pool": grade}
                )
            else:
                measure_stability(found, subject)
        elif grade is not None and not forecast and previous_grade is None:
            warn("grade= has no effect without pd= or previous_grade=.")
        if previous_grade is not None:
            s = replace(s, higher=found.overall.get("higher", "bad" if found.losses else s.higher))
            start = column(t, previous_grade, "previous_grade")
            measure_migration(found, s, start, column(t, grade, "grade"), grade_order, exits)
    opening = (message for source in sources for message in opening_warnings(source))
    found.warnings = tuple(dict.fromkeys([*opening, *heard]))
    found.queries, found.engine = tuple(queries), dialect_of(t).name
    result = Report(verdict.verdict(found), found.by_period(), found)
    if path is not None:
        result.save(path)
    return result


def _given(arguments: Mapping[str, Any]) -> list[str]:
    return [f"{name}=" for name, value in arguments.items() if value is not None]


def _checked_together(
    t: ir.Table,
    score: Column | None,
    grade: Column | None,
    for_losses: Mapping[str, Any],
    for_defaults: Mapping[str, Any],
    for_migration: Mapping[str, Any],
) -> Tallied | None:
    """Refuse arguments that do not go together, and say what ``t`` is a tally of."""
    losses, defaults, moves = map(_given, (for_losses, for_defaults, for_migration))
    if losses and defaults:
        raise InputError(
            f"{losses[0]} is for a loss rate, and {defaults[0]} for good and bad. Give one."
        )
    if moves and (for_migration["previous_grade"] is None or grade is None):
        raise InputError(f"{moves[0]} is for migration, which needs previous_grade= and grade=.")
    for purpose, is_asked in {
        "a card": "card=" in defaults,
        "a test of losses": losses,
        "migration": moves,
    }.items():
        if is_asked:
            refuse_tally(t, purpose)
    judged = {"score": score, "card": for_defaults["card"], "predicted": for_losses["predicted"]}
    if not (about := tallied_of(t)) and len(_given(judged)) != 1:
        raise InputError("Give either score= or card=, or for a loss rate predicted=.")
    return about
