"""Measure all that a report shows. Its sections share the scoring, the sort and the bins."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import ibis
import pandas

from sqlscore.checks.groups import named
from sqlscore.checks.sample import require_same
from sqlscore.checks.sharing import Values, narrowed
from sqlscore.checks.totals import totals
from sqlscore.engine.portable import number
from sqlscore.errors import FitError, InputError, LimitError
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.shares import Shares
from sqlscore.monitor.shifts import Binned, measure_shifts
from sqlscore.monitor.subject import Subject
from sqlscore.query.models.scorecard import bin_of
from sqlscore.query.sample.columns import label
from sqlscore.query.sample.outcome import Outcome, Sample, declared_order
from sqlscore.stats.chance import auc_error
from sqlscore.stats.odds import Scale, checked_scale
from sqlscore.validate import calibration, losses, pdo, planning, separation
from sqlscore.validate.ordering import ordering

MAX_PERIODS = 240
CURVE_POINTS = 200


def measure(found: Findings, subject: Subject) -> None:
    """Run every check of a score against good and bad that the subject allows."""
    s, forecast, bins = _scored_once(subject)
    # A PD that follows from the score adds no row to its tally.
    follows = list(forecast) == ["pd"] and (subject.own_pd or forecast["pd"].op() == s.score.op())
    ranked, plan, along = planning.shared(s, forecast if follows else {}, is_narrow=bool(bins))
    ordered = ordering(ranked, plan, 10, CURVE_POINTS)
    found.initial = _initial(subject)
    initial = None if found.initial is None else found.initial["auc"]
    found.separation = separation.as_result(ranked.ungrouped(), plan, ordered, initial)
    found.overall, found.curves = found.separation.summary.iloc[0], ordered.curves
    if (ordered.gains[["goods", "bads"]].to_numpy(float) % 1).any():
        found.unit = found.overall["n"] / found.separation.rows_used[0]
    ranked = replace(ranked, higher=found.overall["higher"])
    if ordered.periods is not None:
        _keep_periods(found, s.outcome, ordered.periods.drop(columns="n_rows"))
    _measure_pdo(found, ranked, subject.sample, subject.scale)
    counted = measure_shifts(found, subject, ranked, s.outcome.without_target(), bins)
    if forecast:
        floors = ordered.floors if subject.own_pd else None
        order = declared_order(subject.forecast["grade"]) if "grade" in forecast else ()
        _measure_calibration(found, *((ranked, along) if follows else (s, forecast)), floors, order)
    _require_one_table(found, s.outcome, counted)


def measure_stability(found: Findings, subject: Subject) -> None:
    """All that can be checked with no outcomes."""
    s, _, bins = _scored_once(replace(subject, forecast={}))
    counts = totals(s.outcome, labelled=False)
    found.overall, found.unit = counts.groups[["n", "n_dropped"]].sum(), counts.unit
    if s.outcome.groups:
        _keep_periods(found, s.outcome, counts.groups)
    if counted := measure_shifts(found, subject, s, s.outcome, bins):
        counts.require_same(counted.totals["n"])


def measure_losses(found: Findings, subject: Subject, given: Mapping[str, Any]) -> None:
    """Back-test a predicted loss rate. ``given`` has its target, exposure and pool."""
    s = subject.sample
    found.losses, periods = losses.whole_and_groups(
        s.outcome.table, predicted=s.score, weight=s.outcome.weight, by=s.outcome.groups, **given
    )
    measure_stability(found, subject)
    found.overall, found.periods = found.losses.summary.iloc[0], periods and periods.summary


def _scored_once(subject: Subject) -> tuple[Sample, Values, Binned]:
    """The sample, its forecast and a card's bins, on a table that has computed them."""
    s, card, forecast = subject.sample, subject.card, subject.forecast
    if card is None:
        return s, forecast, {}
    bins = {f"bin_{i}": bin_of(s.outcome.table, i) for i in range(len(card.rules))}
    s, moved = narrowed(s, forecast | bins)
    binned = {rule: moved[key] for rule, key in zip(card.rules, bins, strict=True)}
    return s, {key: moved[key] for key in forecast}, binned


def _keep_periods(found: Findings, o: Outcome, periods: pandas.DataFrame) -> None:
    if len(periods) > MAX_PERIODS:
        raise LimitError(f"by= makes {len(periods):,} periods, but the limit is {MAX_PERIODS}.")
    (found.periods,) = named(o.labels, periods)
    found.by = tuple(found.periods.columns[: len(o.keys)])


def _initial(subject: Subject) -> pandas.Series | None:
    """The AUC that was given; else that of a card's test sample; else of its training sample."""
    if subject.initial_auc is not None:
        return pandas.Series({"auc": subject.initial_auc, "error": 0.0, "where": "at first"})
    if subject.card is None or subject.card.record is None:
        return None
    row, unit = subject.card.development.iloc[-1], subject.card.record.unit
    error = auc_error(row["auc"], (row["n"] - row["bads"]) / unit, row["bads"] / unit)
    where = f"in the {'test' if row['sample'] == 'test' else 'training'} sample"
    return pandas.Series({"auc": row["auc"], "error": float(error), "where": where})


def _require_one_table(found: Findings, o: Outcome, counted: Shares | None) -> None:
    """Where the engine gives no snapshot, the sections must at least count the same rows."""
    overall = found.overall
    if found.pdo is not None and not o.drop_invalid_targets:
        require_same(overall["n"], found.pdo.summary["n"].sum())
    if not o.weighted:
        every = overall["n"] + overall["n_dropped"]
        if counted is not None:
            require_same(every, counted.totals["n"])
        if found.calibration is not None:
            require_same(every, found.calibration.summary[["n", "n_dropped"]].to_numpy().sum())
    elif found.calibration is not None and not (
        overall["n_dropped"] or found.calibration.summary["n_dropped"].any()
    ):
        require_same(overall["n"], found.calibration.summary["n"].sum())


def _measure_pdo(found: Findings, s: Sample, given: Sample, scale: Scale | None) -> None:
    found.has_scale = scale is not None
    s = replace(s, outcome=replace(s.outcome, round_weights=s.outcome.drop_invalid_targets))
    try:
        try:
            cells = pdo.fetch_points(s)
        except LimitError as error:  # the whole table alone may still fit
            found.why_no_pdo = str(error)
            cells = pdo.fetch_points(s := s.ungrouped())
        if scale is None:
            middle = float(found.overall["ks_score"])
            own = pdo.fit_points(
                s.ungrouped(), cells, checked_scale(middle, 1, 1), given
            ).summary.iloc[0]
            scale = checked_scale(middle, own["odds_at_ref"], own["pdo"])
        found.pdo = pdo.fit_points(s.ungrouped(), cells, scale, given)
        found.lines = pdo.precision(found.pdo, cells).assign(period="")
        if s.outcome.groups:
            found.period_pdo = pdo.fit_points(s, cells, scale, given)
            own, names = (
                pdo.precision(found.period_pdo, cells),
                found.period_names(found.period_pdo.summary),
            )
            own["period"] = [names[i] for i in own.index]
            found.lines = pandas.concat([found.lines, own], ignore_index=True)
    except (InputError, FitError) as error:
        found.why_no_pdo = str(error)


def _measure_calibration(
    found: Findings, s: Sample, given: Values, floors: list[float] | None, order: Any
) -> None:
    o, forecast, size = s.outcome, given["pd"], None
    if "grade" in given:
        grades = given["grade"]
    elif floors is None:
        grades, size = calibration.deciles(o, forecast)
    else:  # the deciles of a card's PD are those of its score, from the top
        grades = ibis.cases(*((s.score >= number(x), i) for i, x in enumerate(floors, 1))).cast(
            "int32"
        )
    cells: pandas.DataFrame = calibration.fetch_grades(o, forecast, grades, order, size)
    name, correlation = label(forecast), found.policy.correlation or None
    found.calibration = calibration.tested(replace(o, groups=()), name, cells, correlation)
    found.period_calibration = calibration.tested(o, name, cells) if o.groups else None
