"""What a card remembers of its development, so that a later report needs no old table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.checks.sample import require_same
from sqlscore.engine.portable import double, number, total
from sqlscore.engine.run import fetch
from sqlscore.query.ranking.histogram import histogram
from sqlscore.query.sample.outcome import Outcome, Sample
from sqlscore.settings import options

_RANGES, _BANDS = 1000, 10


@dataclass(frozen=True, eq=False)
class Record:
    """The figures of each sample, and how the training rows fell into bands of the score."""

    samples: pd.DataFrame
    # The highest score of each band but the last, and the weight of rows in every band.
    edges: tuple[float, ...]
    counts: tuple[float, ...]


def points_of(woe: ir.Value, neutral: float, slope: float, is_whole: bool) -> ir.Value:
    """A feature's points, by the same arithmetic as gave those of its bins."""
    points = number(neutral) - number(slope) * woe
    return double((points + number(0.5)).floor()) if is_whole else points


def recorded(o: Outcome, points: Mapping[str, ir.Value], ends: pd.DataFrame, n: float) -> Record:
    """Measure the card on the ``n`` rows of its fit. ``ends`` is its summary. One scan."""
    low, high = ends["min_points"].sum(), ends["max_points"].sum()
    width = max(high - low, 1e-9) / max(min(_RANGES, options.max_rows // 2), 1)
    s = Sample(o, total(points.values()), "good", ())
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
    return Record(
        pd.DataFrame([train]),
        tuple(bands["high"].max().tolist()[:-1]),
        tuple(bands["n"].sum().tolist()),
    )
