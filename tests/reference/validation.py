"""Slow, obvious, row-level versions of the validation metrics."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pandas as pd


def usable(frame):
    """The rows that count, with a weight column `w`."""
    frame = frame if "w" in frame else frame.assign(w=1.0)
    frame = frame.dropna(subset=["score", "bad", "w"])
    return frame[frame["w"] > 0]


def weight_up_to(edges, scores, weights):
    """For each of some sorted edges, which include every score: the exact weight at or below it."""
    at = defaultdict(Fraction)
    for score, w in zip(scores, weights, strict=True):
        at[score] += Fraction(w)
    return list(accumulate(at[edge] for edge in edges))


def discrimination(frame, higher):
    """Compare every good with every bad."""
    rows = usable(frame)
    good, bad = rows[rows["bad"] == 0], rows[rows["bad"] == 1]
    gs, gw, bs, bw = (
        np.asarray(c, float) for c in (good["score"], good["w"], bad["score"], bad["w"])
    )
    goods, bads = gw.sum(), bw.sum()
    out = {"n": goods + bads, "goods": goods, "bads": bads}
    if not (goods and bads):
        return out | dict.fromkeys(["auc", "auc_se", "gini", "ks", "ks_score", "u"], np.nan)
    wins = gs[:, None] > bs if higher == "good" else gs[:, None] < bs
    ties = gs[:, None] == bs
    credit = wins + ties / 2
    auc = gw @ credit @ bw / (goods * bads)

    def variance(x, w):
        return (
            (w * (x - np.average(x, weights=w)) ** 2).sum() / (w.sum() - 1)
            if w.sum() > 1
            else np.nan
        )

    edges = sorted({*gs, *bs})
    g, b = weight_up_to(edges, gs, gw), weight_up_to(edges, bs, bw)
    gaps = {s: abs(g[i] / g[-1] - b[i] / b[-1]) for i, s in enumerate(edges)}
    ks = max(gaps.values())
    spread = (variance(gs, gw) + variance(bs, bw)) / 2
    distance = np.average(gs, weights=gw) - np.average(bs, weights=bw)
    se = math.sqrt(
        variance(credit @ bw / bads, gw) / goods + variance(gw @ credit / goods, bw) / bads
    )
    return out | {
        "auc": auc,
        "auc_se": se,
        "gini": 2 * auc - 1,
        "ks": float(ks),
        "ks_score": min(s for s, gap in gaps.items() if gap >= ks * (1 - Fraction(1, 10**13))),
        "divergence": distance**2 / spread if spread > 1e-20 else np.nan,
        "concordant": gw @ wins @ bw,
        "discordant": gw @ (~wins & ~ties) @ bw,
        "tied": gw @ ties @ bw,
        "u": gw @ credit @ bw,
    }


def rank_weights(weights):
    """Exact weights for ranks: scaled to mean 1 unless all are whole."""
    exact = [Fraction(w).limit_denominator(10**6) for w in weights]
    if all(w.denominator == 1 for w in exact):
        return exact
    mean = sum(exact) / len(exact)
    return [w / mean for w in exact]


def gains(frame, higher, bands):
    """PROC RANK with TIES=LOW, then a summary of each group."""
    rows = usable(frame)
    scores, weights = rows["score"].tolist(), rank_weights(rows["w"])
    edges = sorted(set(scores))
    *lower, n = 0, *weight_up_to(edges, scores, weights)
    ranks = {s: 1 + below for s, below in zip(edges, lower, strict=True)}
    rows = rows.assign(
        slot=[math.floor(ranks[s] * bands / (n + 1)) for s in scores],
        bads=rows["w"] * rows["bad"],
        goods=rows["w"] * (1 - rows["bad"]),
    )
    table = rows.groupby("slot").agg(
        min_score=("score", "min"),
        max_score=("score", "max"),
        goods=("goods", "sum"),
        bads=("bads", "sum"),
    )
    t = table.sort_index(ascending=higher == "good").reset_index(drop=True)
    total, all_bads, all_goods = (
        t["goods"] + t["bads"],
        t["bads"].sum() or np.nan,
        t["goods"].sum() or np.nan,
    )
    return t.assign(
        band=np.arange(1, len(t) + 1),
        total=total,
        odds=t["goods"] / t["bads"].replace(0, np.nan),
        bad_rate=t["bads"] / total,
        cum_bad_rate=t["bads"].cumsum() / total.cumsum(),
        bad_share=t["bads"] / all_bads,
        cum_bad_share=t["bads"].cumsum() / all_bads,
        lift=t["bads"] / total / (all_bads / total.sum()),
        ks=(t["bads"].cumsum() / all_bads - t["goods"].cumsum() / all_goods).abs(),
    )


def part(frame, group, column="g"):
    """The rows of one group, where NULL is a group."""
    return frame[frame[column].isna() if pd.isna(group) else frame[column] == group]


def assert_figures(found, expected, tolerance=1e-12):
    """Compare the columns of `expected`, a dict or a frame, with those of `found`."""
    for name in expected:
        np.testing.assert_allclose(
            np.asarray(pd.Series(found[name]).astype(float)),
            np.asarray(expected[name], float),
            rtol=tolerance,
            atol=tolerance,
            err_msg=name,
        )


def messy_loans(seed, n=400):
    """Ties, continuous scores, NULLs everywhere, zero and fractional weights, and groups."""
    rng = np.random.default_rng(seed)
    score = np.where(rng.random(n) < 0.5, rng.integers(-3, 8, n), rng.normal(2, 2, n))
    frame = pd.DataFrame(
        {
            "score": score,
            "bad": (rng.random(n) < 1 / (1 + np.exp(score / 2))).astype(float),
            "w": rng.choice([0, 0.1, 0.25, 1, 2.7], n),
            "g": rng.choice(["a", "b", "c"], n),
        }
    )
    return frame.mask(rng.random(frame.shape) < 0.05)
