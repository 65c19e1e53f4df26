"""Measure all that a report shows. Its sections share the scoring, the sort and the bins."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import ibis
import ibis.expr.types as ir
import pandas

from sqlscore.arguments import as_list
from sqlscore.binning.unseen import warn_of_unseen
from sqlscore.checks.groups import group_values, named
from sqlscore.checks.sample import require_same
from sqlscore.checks.sharing import Values, narrowed
from sqlscore.engine.portable import number
from sqlscore.errors import FitError, InputError, LimitError
from sqlscore.monitor import psi
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.shares import Shares, count_shares
from sqlscore.query.bins.psi import drift
from sqlscore.query.bins.rules import Rule
from sqlscore.query.models.scorecard import bin_of
from sqlscore.query.sample.columns import is_group, label
from sqlscore.query.sample.outcome import Outcome, Sample, declared_order
from sqlscore.scorecard.card import Scorecard
from sqlscore.stats.odds import Scale, checked_scale
from sqlscore.validate import calibration, pdo, planning, separation
from sqlscore.validate.ordering import ordering

MAX_PERIODS = 240
CURVE_POINTS = 200


@dataclass(frozen=True, eq=False)
class Subject:
    """What a report is about. With a ``card``, both tables have come through its `beside`."""

    sample: Sample
    card: Scorecard | None
    baseline: ir.Table | None
    columns: Any
    # Any "pd" and "grade", and whether that PD is the card's, and so falls as the score rises.
    forecast: Values
    own_pd: bool
    scale: Scale | None


def measure(subject: Subject) -> Findings:
    """Run every check that the subject allows."""
    s, card, forecast = subject.sample, subject.card, subject.forecast
    bins: Values = {}
    if card is not None:
        bins = {f"bin_{i}": bin_of(s.outcome.table, i) for i in range(len(card.rules))}
        s, moved = narrowed(s, forecast | bins)
        forecast, bins = ({key: moved[key] for key in own} for own in (forecast, bins))
    # A PD that follows from the score adds no row to its tally.
    follows = list(forecast) == ["pd"] and (subject.own_pd or forecast["pd"].op() == s.score.op())
    ranked, plan, along = planning.shared(s, forecast if follows else {}, is_narrow=bool(bins))
    ordered = ordering(ranked, plan, 10, CURVE_POINTS)
    found = Findings(separation.as_result(ranked.ungrouped(), plan, ordered, None), ordered.curves)
    ranked = replace(ranked, higher=found.overall["higher"])
    if ordered.periods is not None:
        if len(ordered.periods) > MAX_PERIODS:
            raise LimitError(
                f"by= makes {len(ordered.periods):,} periods, but the limit is {MAX_PERIODS}."
            )
        (found.periods,) = named(s.outcome.labels, ordered.periods.drop(columns="n_rows"))
        found.by = tuple(found.periods.columns[: len(s.outcome.keys)])
    _measure_pdo(found, ranked, subject.sample, subject.scale)
    rules = dict(zip(card.rules, bins.values(), strict=True)) if card else {}
    counted = _measure_stability(found, subject, ranked, s.outcome.without_target(), rules)
    if card is not None and counted is not None:
        fitted = card.bins.woe()
        if any(set(counted.cells[0][rule.name]) - set(fitted[rule.name]) for rule in rules):
            found.unseen = card.check(subject.sample.outcome.table)
            warn_of_unseen(found.unseen, card.fallback)
    if forecast:
        floors = ordered.floors if subject.own_pd else None
        order = declared_order(subject.forecast["grade"]) if "grade" in forecast else ()
        _measure_calibration(found, *((ranked, along) if follows else (s, forecast)), floors, order)
    _require_one_table(found, counted)
    return found


def _require_one_table(found: Findings, counted: Shares | None) -> None:
    """Where the engine gives no snapshot, the sections must at least count the same rows."""
    overall = found.overall
    if found.pdo is not None and not found.separation._sample.outcome.drop_invalid_targets:
        require_same(overall["n"], found.pdo.summary["n"].sum())
    if found.separation.weight is None:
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
        found.period_pdo = pdo.fit_points(s, cells, scale, given) if s.outcome.groups else None
    except (InputError, FitError) as error:
        found.why_no_pdo = str(error)


def _measure_stability(
    found: Findings, subject: Subject, ranked: Sample, rows: Outcome, bins: Mapping[Rule, ir.Value]
) -> Shares | None:
    """Returns the whole table's rows by the card's ``bins``, which are columns of ``rows``."""
    user, baseline, now = subject.sample, subject.baseline, ranked.outcome.without_target()
    if baseline is None and (found.periods is None or len(found.periods) < 2):
        return count_shares(replace(rows, groups=()), bins) if bins else None
    if baseline is None:
        found.baseline = "the first period"
        d = drift(now.table, _first_period(now, found), ranked.score, None, now.weight, None)
    else:
        d = drift(user.outcome.table, baseline, user.score, None, user.outcome.weight, None)
    before = Sample(d.baseline, d.features[0].value, "good", ())
    if baseline is not None and bins:
        before, their_bins = narrowed(
            before, {str(i): bin_of(baseline, i) for i in range(len(bins))}
        )
        d = replace(
            d, baseline=before.outcome, features=[replace(d.features[0], value=before.score)]
        )
    (rule,), known = psi.baseline_rules(d)

    def by_score(s: Sample) -> dict[Rule, ir.Value]:
        return {rule: rule.recode(rule.known.conform(s.score))}

    if now.table is rows.table:
        actual = count_shares(now, by_score(ranked) | dict(bins))
    else:
        actual = count_shares(now, by_score(ranked))
        actual = actual | count_shares(rows, bins) if bins else actual
    if baseline is None:
        expected = actual.pooled(slice(1))
    else:
        theirs = dict(zip(bins, their_bins.values(), strict=True)) if bins else {}
        expected = count_shares(before.outcome, by_score(before) | theirs, known)
    rules, whole = [rule, *(bins if subject.columns is None else ())], actual.pooled()
    if as_list(subject.columns):
        o = user.outcome
        other = _first_period(o, found) if baseline is None else baseline
        more, then, since = psi.counted(
            drift(o.table, other, subject.columns, subject.card, o.weight, o.groups)
        )
        if any(each.name == rule.name for each in more):
            raise InputError(
                f"The score and one of columns= are both called {rule.name!r}. Rename one."
            )
        rules += more
        expected, actual = then | expected, since | actual
    found.stability = psi.compared(rules, expected, actual.pooled())
    found.period_stability = psi.compared(rules, expected, actual) if found.by else None
    return whole


def _first_period(o: Outcome, found: Findings) -> ir.Table:
    assert found.periods is not None
    return o.table.filter(is_group(o.groups, group_values(found.periods, len(found.by))[0]))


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
    found.calibration = calibration.tested(replace(o, groups=()), label(forecast), cells)
    found.period_calibration = calibration.tested(o, label(forecast), cells) if o.groups else None
