"""Measure what a card remembers of its development, so that a report needs no old table."""

from __future__ import annotations

from collections.abc import Sequence

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.binning import fetching
from sqlscore.checks.sample import require_same
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import double, number, total
from sqlscore.engine.run import fetch
from sqlscore.query.bins import counts
from sqlscore.query.ranking.histogram import histogram
from sqlscore.query.sample.outcome import Outcome, Sample
from sqlscore.scorecard.card import Record, Scorecard
from sqlscore.settings import options

_RANGES, _BANDS = 1000, 10


def points_of(woe: ir.Value, neutral: float, slope: float, is_whole: bool) -> ir.Value:
    """A feature's points, by the same arithmetic as gave those of its bins."""
    points = number(neutral) - number(slope) * woe
    return double((points + number(0.5)).floor()) if is_whole else points


def recorded(card: Scorecard, given: Outcome, o: Outcome, points: Sequence[ir.Value]) -> Record:
    """Measure a card on the rows of its fit, which ``o`` has with their ``points``. One scan.

    If its bins were fitted on other rows, those of the user's ``given`` table take one more.
    """
    ends, n = card.summary, card.model.summary["n"].item()
    low, high = ends["min_points"].sum(), ends["max_points"].sum()
    width = max(high - low, 1e-9) / max(min(_RANGES, options.max_rows // 2), 1)
    s = Sample(o, total(points), "good", ())
    cells = fetch(histogram(s, low, width)).sort_values("high")
    goods, bads = (cells[name].to_numpy(float) for name in ("goods", "bads"))
    sizes = goods + bads
    require_same(n, sizes.sum())
    inside = (cells["good_higher"] + cells["tied"] / 2).sum()
    auc = (inside + goods @ (np.cumsum(bads) - bads)) / (goods.sum() * bads.sum())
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
    if not np.allclose(theirs, [n, bads.sum(), train["mean_score"]], rtol=1e-11, atol=1e-9):
        counted = _recounted(card, given)
    return Record(
        pd.DataFrame([train]),
        tuple(bands["high"].max().tolist()[:-1]),
        tuple(bands["n"].sum().tolist()),
        counted,
        n / rows if is_fractional else 1.0,
    )


def _recounted(card: Scorecard, o: Outcome) -> pd.DataFrame:
    parts = []
    for batch in fetching.batches(card.rules, o.table, lambda _: None, 1, lambda rule: rule.size):
        bins = [rule.recode(rule.column(o.table)) for rule in batch]
        own = fetch(counts.shares(o, bins, apart=dialect_of(o.table).embedded))
        own = own.sort_values(["feature", "bin"])
        parts.append(own.assign(feature=[batch[i].name for i in own["feature"]]))
    return pd.concat(parts, ignore_index=True)[["feature", "bin", "n"]]
