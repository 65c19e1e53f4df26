"""Slow, obvious, row-level versions of the binning methods."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd

from tests.reference.validation import rank_weights


def quantile_groups(x, weights, k):
    """PROC RANK with average ties: each distinct value's group. `weights` are exact."""
    mass = {}
    for value, w in zip(x, weights, strict=True):
        if not pd.isna(value) and w > 0:
            mass[value] = mass.get(value, 0) + w
    n, below, groups = sum(mass.values()), 0, {}
    for value in sorted(mass):
        groups[value] = math.floor((below + Fraction(mass[value] + 1, 2)) * k / (n + 1))
        below += mass[value]
    return groups


def quantile_edges(x, y, w, max_bins=20):
    """The SAS macro's loop."""
    rows = pd.DataFrame({"x": x, "y": y, "w": w}).dropna(subset=["y", "w"]).query("w > 0")
    rows = rows.assign(exact=rank_weights(rows["w"])).dropna()
    for k in range(min(max_bins, rows["x"].nunique()), 1, -1):
        group = rows["x"].map(quantile_groups(rows["x"], rows["exact"], k))
        parts = [part for _, part in rows.groupby(group)]
        rates = [sum(p["exact"] * p["y"].map(Fraction)) / sum(p["exact"]) for p in parts]
        monotone = sorted(set(rates)) in (rates, rates[::-1])
        if len(parts) > 1 and monotone and min(rates) > 0 and max(rates) < 1:
            return [part["x"].max() for part in parts[:-1]]
    return []


def table(x, y, w, edges):
    """n, bads, WoE and IV of the missing bin, if it has rows, and of each interval."""
    rows = pd.DataFrame({"x": x, "y": y, "w": w}).dropna(subset=["y", "w"]).query("w > 0")
    rows["bin"] = [0 if pd.isna(v) else 1 + sum(v > e for e in edges) for v in rows["x"]]
    t = rows.assign(n=rows["w"], bads=rows["w"] * rows["y"], goods=rows["w"] * (1 - rows["y"]))
    t = t.groupby("bin")[["n", "bads", "goods"]].sum()
    half = 0.5 * (1 if (rows["w"] % 1 == 0).all() else rows["w"].mean())
    extra = half * ((t["bads"] == 0) | (t["goods"] == 0))
    bads, goods = t["bads"].sum(), t["goods"].sum()
    t["woe"] = np.log((t["bads"] + extra) / bads / ((t["goods"] + extra) / goods))
    t.loc[t["bads"] == 0, "woe"] = t["woe"].clip(upper=0)
    t.loc[t["goods"] == 0, "woe"] = t["woe"].clip(lower=0)
    t["iv"] = (t["bads"] / bads - t["goods"] / goods) * t["woe"]
    t["ks"] = (t["bads"].cumsum() / bads - t["goods"].cumsum() / goods).abs()
    return t.drop(columns="goods").reset_index()


def best_iv(x, y, max_bins, min_share):
    """Try every set of edges."""
    values, best = sorted(set(x)), 0.0
    for count in range(1, max_bins):
        for edges in itertools.combinations(values[:-1], count):
            place = np.searchsorted(edges, x)
            n, bads = np.bincount(place), np.bincount(place, y)
            steps = np.diff(bads / n)
            allowed = (n >= min_share * len(x)).all() and ((bads > 0) & (bads < n)).all()
            if allowed and ((steps > 0).all() or (steps < 0).all()):
                b, g = bads / bads.sum(), (n - bads) / (n - bads).sum()
                best = max(best, ((b - g) * np.log(b / g)).sum())
    return best
