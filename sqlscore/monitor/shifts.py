"""The report's stability: how the score and the features have moved, from one count of the rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import as_list
from sqlscore.binning.unseen import warn_of_unseen
from sqlscore.checks.groups import group_values
from sqlscore.checks.sharing import narrowed
from sqlscore.errors import InputError
from sqlscore.monitor import psi
from sqlscore.monitor.findings import Findings, Shift
from sqlscore.monitor.shares import Expected, Shares, count_shares
from sqlscore.monitor.subject import Subject
from sqlscore.notices import warn
from sqlscore.query.bins.psi import drift
from sqlscore.query.bins.rules import MISSING, Rule
from sqlscore.query.models.scorecard import bin_of
from sqlscore.query.sample.columns import is_group
from sqlscore.query.sample.inputs import Input
from sqlscore.query.sample.outcome import Outcome, Sample
from sqlscore.scorecard.card import Scorecard
from sqlscore.sources.origins import HIDDEN_MARK
from sqlscore.stats.chance import same_shares

Binned = Mapping[Rule, ir.Value]
# The score is counted twice, in the baseline's bands and in those that a card remembers.
_REMEMBERED = f"{HIDDEN_MARK}score"
_FEW_ROWS = 100


def measure_shifts(
    found: Findings, subject: Subject, ranked: Sample, rows: Outcome, bins: Binned
) -> Shares | None:
    """Returns the rows as they were counted. A card's ``bins`` are columns of ``rows``."""
    card, now = subject.card, ranked.outcome.without_target()
    has_periods = found.periods is not None and len(found.periods) > 1
    rule = expected = None
    if subject.baseline is not None or has_periods:
        rule, expected = _baseline(found, subject, ranked, bins)
    elif as_list(subject.columns):
        warn("columns= has no effect without a baseline, or several periods.")
    if rule is None and card is None:
        return None
    by_score = {} if rule is None else {rule: rule.recode(rule.known.conform(ranked.score))}
    if card is not None and card.record is not None:
        bands = Rule(Input(_REMEMBERED, False), card.record.edges)
        by_score[bands] = bands.recode(bands.known.conform(ranked.score))
    if now.table is rows.table or not by_score:
        actual = count_shares(rows, by_score | dict(bins))
    else:
        actual = count_shares(now, by_score)
        actual = actual | count_shares(rows, bins) if bins else actual
    scores = [
        own[next(iter(by_score)).name] if by_score else Counter[int]() for own in actual.cells
    ]
    found.scored = tuple(actual.totals.groups["n"] - [own[MISSING] for own in scores])
    if card is not None:
        _measure_card(found, card, subject.sample.outcome.table, actual, expected)
    if rule is None:
        found.shift = found.development_shift
    else:
        rules = [rule, *(bins if subject.columns is None else ())]
        found.shift = _from_baseline(found, subject, rules, expected, actual)
    return actual


def _baseline(
    found: Findings, subject: Subject, ranked: Sample, bins: Binned
) -> tuple[Rule, Shares | None]:
    """The score's bands; and the rows of a baseline table in those, and in the card's bins."""
    user, baseline, now = subject.sample, subject.baseline, ranked.outcome.without_target()
    if baseline is None:
        d = drift(now.table, _first_period(now, found), ranked.score, None, now.weight, None)
        try:
            return psi.baseline_rules(d)[0][0], None
        except InputError as error:
            raise type(error)(f"The first period serves as the baseline. {error}") from None
    d = drift(user.outcome.table, baseline, user.score, None, user.outcome.weight, None)
    before, theirs = Sample(d.baseline, d.features[0].value, "good", ()), {}
    if bins:
        before, moved = narrowed(before, {str(i): bin_of(baseline, i) for i in range(len(bins))})
        theirs = dict(zip(bins, moved.values(), strict=True))
        d = replace(
            d, baseline=before.outcome, features=[replace(d.features[0], value=before.score)]
        )
    (rule,), known = psi.baseline_rules(d)
    by_score = {rule: rule.recode(rule.known.conform(before.score))}
    return rule, count_shares(before.outcome, by_score | theirs, known)


def _first_period(o: Outcome, found: Findings) -> ir.Table:
    assert found.periods is not None
    return o.table.filter(is_group(o.groups, group_values(found.periods, len(found.by))[0]))


def _from_baseline(
    found: Findings, subject: Subject, rules: list[Rule], given: Shares | None, actual: Shares
) -> Shift:
    expected = actual.pooled(slice(1)) if given is None else given
    if as_list(subject.columns):
        o = subject.sample.outcome
        other = _first_period(o, found) if subject.baseline is None else subject.baseline
        more, then, since = psi.counted(
            drift(o.table, other, subject.columns, subject.card, o.weight, o.groups)
        )
        if any(each.name == rules[0].name for each in more):
            raise InputError(
                f"The score and one of columns= are both called {rules[0].name!r}. Rename one."
            )
        rules, expected, actual = [*rules, *more], then | expected, since | actual
    name, before = "the first period" if given is None else "the baseline", expected.totals
    sizes = actual.totals.groups["n"] / actual.totals.unit
    size = before["n"] / before.unit
    if is_too_small := size < min(_FEW_ROWS, sizes.max() / 5):
        way = "Leave it out, or give baseline=." if given is None else "Give a larger one."
        warn(f"{name.capitalize()} has too few rows to show a shift: {size:,.0f}. {way}")
    return replace(_shift(found, name, rules, expected.expected, actual), is_too_small=is_too_small)


def _shift(
    found: Findings, name: str, rules: Sequence[Rule], before: Expected, actual: Shares
) -> Shift:
    whole = psi.compared(rules, before, actual.pooled())
    periods = psi.compared(rules, before, actual) if found.by else None
    tests = whole.summary[["column", "psi"]].assign(period="")
    has_several = periods is not None and len(actual.cells) > 1
    if periods is not None and has_several:
        own = periods.summary[["column", "psi"]].assign(period=found.period_names(periods.summary))
        tests = pd.concat([tests, own], ignore_index=True)

    def chance(then: Counter[int], now: Counter[int]) -> float:
        counts = np.array([(then[i], now[i]) for i in {*then, *now}], float)
        return same_shares(counts[:, 0] / before.unit, counts[:, 1] / actual.totals.unit)

    groups = [*actual.pooled().cells, *(actual.cells if has_several else ())]
    ps = [chance(before.cells[r.name], cells[r.name]) for cells in groups for r in rules]
    return Shift(name, whole, periods, tests.assign(p_value=ps))


def _measure_card(
    found: Findings, card: Scorecard, t: ir.Table, actual: Shares, baseline: Shares | None
) -> None:
    rules, now = card.rules, actual.pooled().cells[0]
    counts = card.table if card.record is None else card.record.bins
    fitted = {
        str(name): Counter(dict(zip(own["bin"], own["n"], strict=True)))
        for name, own in counts.groupby("feature")
    }
    has_points = card.bins.woe()
    if any(set(now[rule.name]) - set(has_points[rule.name]) for rule in rules):
        found.unseen = card.check(t)
        warn_of_unseen(found.unseen, card.fallback)
    moments = {"then": fitted if baseline is None else baseline.cells[0], "now": now}
    if len(actual.cells) > 1:
        moments["last"] = actual.cells[_last_period(found)]
    found.points, points = _points_moved(card, moments), card.points_by_bin()
    found.points_add_up = all(
        points[name][i] is not None
        for own in moments.values()
        for name in points
        for i in own[name]
    )
    if card.record is not None:
        score = found.scope.score
        bands = [(MISSING, card.record.unscored), *enumerate(card.record.counts, 1)]
        fitted[score] = Counter({place: n for place, n in bands if n})
        actual = replace(actual, cells=[{**own, score: own[_REMEMBERED]} for own in actual.cells])
        rules = [Rule(Input(score, False), card.record.edges), *rules]
    before = Expected(fitted, card.bins.unit if card.record is None else card.record.unit)
    found.development_shift = _shift(found, "development", rules, before, actual)


def _last_period(found: Findings) -> int:
    """Rows with no period are sorted last, but are not the latest."""
    assert found.periods is not None
    groups = group_values(found.periods, len(found.by))
    return max((i for i, group in enumerate(groups) if None not in group), default=-1)


def _points_moved(
    card: Scorecard, moments: Mapping[str, Mapping[str, Counter[int]]]
) -> pd.DataFrame:
    """Each feature's mean points at each moment, with those that moved most first."""

    def mean(points: Mapping[int, float | None], rows: Counter[int]) -> float:
        scored = [(own, n) for i, n in rows.items() if (own := points[i]) is not None]
        size = sum(n for _, n in scored)
        return sum(own * n for own, n in scored) / size if size else np.nan

    frame = pd.DataFrame(
        {"feature": name} | {when: mean(points, own[name]) for when, own in moments.items()}
        for name, points in card.points_by_bin().items()
    )
    frame["shift"] = frame["now"] - frame["then"]
    if "last" in frame:
        frame["last_shift"] = frame.pop("last") - frame["then"]
    return frame.sort_values("shift", key=lambda x: -x.abs(), kind="stable", ignore_index=True)
