"""Measure what a card remembers of its development, so that a report needs no old table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.binning import fetching
from sqlscore.checks.sample import require_same
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import double, number, total
from sqlscore.engine.run import fetch
from sqlscore.notices import warn
from sqlscore.query.bins import counts
from sqlscore.query.bins.rules import Rule
from sqlscore.query.ranking.histogram import histogram
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.sample.outcome import Outcome, Sample
from sqlscore.scorecard.card import Record, Scorecard
from sqlscore.scorecard.logit import WoeLogit
from sqlscore.settings import options
from sqlscore.validate import planning
from sqlscore.validate.tolerance import overall_auc

_RANGES, _BANDS = 1000, 10


def points_of(woe: ir.Value, neutral: float, slope: float, is_whole: bool) -> ir.Value:
    """A feature's points, by the same arithmetic as gave those of its bins."""
    points = number(neutral) - number(slope) * woe
    return double((points + number(0.5)).floor()) if is_whole else points


def recorded(
    card: Scorecard, given: Outcome, logit: WoeLogit, points: Sequence[ir.Value]
) -> Record | None:
    """Measure a card on the rows of its ``logit``, which have these ``points``. One scan.

    If its bins were fitted on other rows, those of the user's ``given`` table take one more.
    There is no record if the rows that get a score lack goods or bads.
    """
    # The fit gives WoE 0 to a value with no bin, so only for a neutral card do its points serve.
    is_neutral = card.unseen == "neutral"
    o, score = (logit.rows, total(points)) if is_neutral else (given, card.score_in(given.table))
    ends, fitted = card.summary, card.model.summary["n"].item()
    low, high = ends["min_points"].sum(), ends["max_points"].sum()
    width = max(high - low, 1e-9) / max(min(_RANGES, options.max_rows // 2), 1)
    s = Sample(o, score, "good", ())
    # In this process a second scan costs little, and one sort is far faster for many scores.
    plan = planning.choose_plan(s) if dialect_of(o.table).embedded else Plan()
    cells = fetch(histogram(s, low, width, with_pairs=plan.focus is None)).sort_values("high")
    goods, bads = (cells[name].to_numpy(float) for name in ("goods", "bads"))
    sizes = goods + bads
    lacks_rows = card.unseen == "null" and sizes.sum() < fitted * (1 - 1e-12)
    n = sizes.sum() if lacks_rows else fitted
    require_same(n, sizes.sum())
    if not (goods.any() and bads.any()):
        warn(
            "The rows that this card can score lack goods or bads, so it remembers no AUC. Fit its "
            "bins on these rows, or give unseen='neutral'."
        )
        return None
    if plan.focus is None:
        inside = (cells["good_higher"] + cells["tied"] / 2).sum()
        auc = (inside + goods @ (np.cumsum(bads) - bads)) / (goods.sum() * bads.sum())
    else:
        auc = overall_auc(replace(s, quick=True), plan)["auc"]
    train = {"sample": "train", "n": n, "bads": bads.sum(), "bad_rate": bads.sum() / n}
    train |= {"auc": auc, "gini": 2 * auc - 1, "mean_score": cells["points"].sum() / n}
    band = np.floor((np.cumsum(sizes) - sizes) * _BANDS / n + 1e-9)
    bands = pd.DataFrame({"high": cells["high"], "n": sizes}).groupby(band)
    rows, is_fractional = (
        cells["n_rows"].sum(),
        "n_fractional" in cells and cells["n_fractional"].any(),
    )
    counted = card.table[["feature", "bin", "n"]]
    theirs = card.development.loc[0, ["n", "bads", "mean_score"]].to_numpy(float)
    if not np.allclose(theirs, [fitted, bads.sum(), train["mean_score"]], rtol=1e-11, atol=1e-9):
        counted = _recounted(card, given, logit)
        require_same(fitted, counted.groupby("feature")["n"].sum().iloc[0])
    return Record(
        pd.DataFrame([train]),
        tuple(bands["high"].max().tolist()[:-1]),
        tuple(bands["n"].sum().tolist()),
        counted,
        n / rows if is_fractional else 1.0,
        float(fitted - n),
    )


def _recounted(card: Scorecard, given: Outcome, logit: WoeLogit) -> pd.DataFrame:
    """A WoE that was stored is counted in place of its bin, if it can stand for no other."""
    found: dict[str, pd.DataFrame] = {}
    if logit.rows is not given:
        woe = card.bins.woe()
        for rule, own in _counts(logit.rows, card.rules, lambda rule: logit.values[rule.name]):
            every = {place: woe[rule.name].get(place, 0) for place in rule.bins()}
            places = [[place for place, x in every.items() if x == seen] for seen in own["bin"]]
            if all(len(each) == 1 for each in places):
                found[rule.name] = own.assign(bin=[place for (place,) in places])
    rest = [rule for rule in card.rules if rule.name not in found]
    for rule, own in _counts(given, rest, lambda rule: rule.recode(rule.column(given.table))):
        found[rule.name] = own
    parts = [found[rule.name].sort_values("bin").assign(feature=rule.name) for rule in card.rules]
    return pd.concat(parts, ignore_index=True)[["feature", "bin", "n"]].astype({"bin": int})


def _counts(
    o: Outcome, rules: Sequence[Rule], value: Callable[[Rule], ir.Value]
) -> Iterator[tuple[Rule, pd.DataFrame]]:
    for batch in fetching.batches(rules, o.table, lambda _: None, 1, lambda rule: rule.size):
        own = fetch(counts.shares(o, list(map(value, batch)), apart=dialect_of(o.table).embedded))
        yield from ((rule, own[own["feature"] == i]) for i, rule in enumerate(batch))
