"""A scorecard applied to rows: each feature's points, the score, the PD and the reasons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import double, number, pick, project, total, when
from sqlscore.query.bins.rules import Rule
from sqlscore.query.models.links import ALONE, Logistic
from sqlscore.query.sample.columns import field, stands_for
from sqlscore.query.sample.kinds import Conformed
from sqlscore.query.sample.work import Work
from sqlscore.sources.origins import HIDDEN_MARK


@dataclass(frozen=True, eq=False)
class Card:
    """The points of every bin that a row can get, with None for no score, and the scale."""

    rules: Sequence[Rule]
    points: Mapping[str, Mapping[int, float | None]]
    best: Mapping[str, float]
    offset: float
    factor: float
    # What a reason says for each feature.
    wording: Sequence[str]

    def points_of(self, rule: Rule, x: Conformed) -> ir.Value:
        return rule.recode(x, self._constants(rule))

    def score(self, t: ir.Table) -> ir.Value:
        return total(self.points_of(rule, rule.column(t)) for rule in self.rules)

    def points_by_bin(self, rule: Rule, place: ir.Value) -> ir.Value:
        own = self._constants(rule)
        return pick(place - min(own), [own[b] for b in sorted(own)])

    def _constants(self, rule: Rule) -> dict[int, ir.Value]:
        own = self.points[rule.name].items()
        return {b: double(ibis.null()) if p is None else number(p) for b, p in own}

    def let_pd(self, work: Work) -> None:
        work.let("logits", log_odds=(number(self.offset) - work["score"]) / number(self.factor))
        work.let("probabilities", pd=Logistic(work, "log_odds", ALONE).mean().value)


def scored(card: Card, t: ir.Table, reasons: int, points: bool, prefix: str) -> ir.Table:
    """``t`` with ``score``, ``pd``, and any reasons and points."""
    work = Work(t)
    work.conform([rule.known for rule in card.rules])
    each = {f"{r.name}_points": card.points_of(r, work.conformed(r.known)) for r in card.rules}
    work.let("points", **each)
    work.let("scores", score=total(work[name] for name in each))
    card.let_pd(work)
    if reasons:
        _let_reasons(card, work, reasons)
    added = ["score", "pd", *(f"reason_{i + 1}" for i in range(reasons)), *(each if points else ())]
    return work.finish({name: work[name] for name in added}, prefix)


def beside(card: Card, t: ir.Table, score: str, pd: str, by_bin: bool) -> ir.Table:
    """``t`` with a ``score``, a ``pd``, and a hidden `bin_of` each feature.

    With ``by_bin`` the points are looked up from those bins, so a row is compared only once.
    """
    work = Work(t)
    bins = {f"bin_{i}": rule.recode(rule.column(t)) for i, rule in enumerate(card.rules)}
    if by_bin:
        work.let("bins", **bins)
        each = [
            card.points_by_bin(rule, work[name])
            for rule, name in zip(card.rules, bins, strict=True)
        ]
        work.let("scores", score=total(each))
    else:
        work.let("scores", **bins, score=card.score(t))
    card.let_pd(work)
    added = {score: work["score"], pd: work["pd"]} | {HIDDEN_MARK + k: work[k] for k in bins}
    own = {name: field(work.table, name) for name in t.columns}
    return stands_for(project(work.table, own | added), t)


def bin_of(scored: ir.Table, place: int) -> ir.Value:
    """The bin of the card's feature at ``place``, in a table from `beside`."""
    return field(scored, f"{HIDDEN_MARK}bin_{place}").name(f"bin_{place}")


def _let_reasons(card: Card, work: Work, count: int) -> None:
    """Give every bin of the card its place by points lost, and take the highest places."""
    rules = card.rules
    losses = sorted(
        (card.best[rule.name] - own, -i, place)
        for i, rule in enumerate(rules)
        for place, own in card.points[rule.name].items()
        if own is not None and own < card.best[rule.name]
    )
    # The remainder of a code says which feature it belongs to.
    codes = {(-i, place): n * len(rules) - i for n, (_, i, place) in enumerate(losses, 1)}
    names = [f"loss_{i}" for i in range(len(rules))]
    each = []
    for i, rule in enumerate(rules):
        own = {b: ibis.literal(codes.get((i, b), 0), "int32") for b in rule.bins()}
        each.append(rule.recode(work.conformed(rule.known), own))
    work.let("losses", **dict(zip(names, each, strict=True)))
    for n in range(1, count + 1):
        left = [work[k] if n == 1 else when(work[k] < work["top"], work[k], 0) for k in names]
        work.let("worst", top=ibis.greatest(*left) if len(left) > 1 else left[0])
        name = pick(work["top"] % len(rules), [ibis.literal(words) for words in card.wording])
        has_one = (work["top"] > 0) & work["score"].notnull()
        work.let("reasons", **{f"reason_{n}": when(has_one, name)})
