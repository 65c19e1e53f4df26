"""Weight of evidence, information value and KS, from the goods and bads of each bin."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def evidence(goods: Array, bads: Array, unit: float, shrinkage: float = 0) -> dict[str, Array]:
    """Each bin's figures. ``unit`` is the weight of one row, half of which smooths a pure bin.

    With ``shrinkage``, every bin's WoE has that many bads added instead, and goods to match.
    """
    pure = (goods <= 0) | (bads <= 0)
    extra = pure * unit / 2
    with np.errstate(divide="ignore", invalid="ignore"):  # one class, or an empty bin
        good_share, bad_share = goods / goods.sum(), bads / bads.sum()
        woe = np.log(((bads + extra) / bads.sum()) / ((goods + extra) / goods.sum()))
        if shrinkage:
            added = shrinkage * unit / bads.sum()
            woe = np.log((bad_share + added) / (good_share + added))
        rate = bads / (goods + bads)
    # Half a row must not make a bin with no bads look risky, nor one with no goods safe.
    woe = np.where(((bads <= 0) & (woe > 0)) | ((goods <= 0) & (woe < 0)), 0, woe)
    woe = np.where(goods + bads > 0, woe, 0) if goods.sum() and bads.sum() else woe * np.nan
    return {
        "rate": rate,
        "woe": woe,
        "iv": (bad_share - good_share) * woe,
        "ks": np.abs(np.cumsum(bad_share) - np.cumsum(good_share)),
        "smoothed": pure & (not shrinkage),
    }


def stability(
    before: Array, after: Array, unit_before: float, unit_after: float
) -> dict[str, Array]:
    """Each bin's shares and its part of the PSI. An empty bin counts as half a row."""
    total = after.sum() or np.nan  # a group may have no usable rows
    expected = np.where(before > 0, before, unit_before / 2) / before.sum()
    actual = np.where(after > 0, after, unit_after / 2) / total
    parts = (actual - expected) * np.log(actual / expected)
    return {"expected": before / before.sum(), "actual": after / total, "psi": parts}
