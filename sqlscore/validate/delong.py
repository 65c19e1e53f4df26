"""Champion against challenger: DeLong's test of two AUCs on the same rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import ibis
import numpy as np
import pandas as pd

from sqlscore.arguments import as_list, match_name
from sqlscore.checks import groups
from sqlscore.checks.sample import checked_sample
from sqlscore.checks.totals import totals
from sqlscore.engine.portable import clean, when
from sqlscore.errors import InputError, LimitError
from sqlscore.query.ranking import delong
from sqlscore.query.sample.columns import Column, Groups, label, resolve
from sqlscore.sources.opening import table
from sqlscore.stats.inference import wald
from sqlscore.validate import planning
from sqlscore.validate.direction import directed

MAX_SCORES = 10


def compare_auc(
    t: Any,
    *,
    scores: Sequence[Column],
    target: Column,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str | Sequence[str] = "auto",
    order: Any = None,
    compat: str | None = None,
) -> pd.DataFrame:
    """Test each pair of scores, on the rows that have them all. ``difference`` is first − second.

    Each score has its own direction, and ``higher`` may list them. ``order`` applies to the text
    scores, or is a dict by score. The other arguments are `discrimination`'s.

    References
    ----------
    DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44, 837-845.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"old": [1, 3, 2, 4], "new": [1, 2, 3, 4], "bad": [0, 0, 1, 1]})
    >>> ss.compare_auc(loans, scores=["new", "old"], target="bad")[["difference", "z"]]
       difference         z
    0        0.25  0.707107
    """
    t = table(t)
    values = resolve(t, scores, "score")
    directions = [higher] * len(values) if isinstance(higher, str) else as_list(higher)
    if len(values) < 2 or len(directions) != len(values):
        raise InputError("Give at least two scores, and one higher for all or for each.")
    if len(values) > MAX_SCORES:
        raise LimitError(f"There are {len(values)} scores, but the limit is {MAX_SCORES}.")
    if isinstance(order, Mapping):
        order = {match_name(name, list(map(label, values)), "score"): order[name] for name in order}
    everywhere = ibis.and_(*(clean(x).notnull() for x in values))
    samples, plans = [], []
    for x, direction in zip(values, directions, strict=True):
        usual = order if x.type().is_string() else None
        grades = order.get(label(x)) if isinstance(order, Mapping) else usual
        s = checked_sample(t, x, target, event, weight, by, direction, grades, compat)
        plans.append(planning.choose_plan(s))
        common = replace(s, score=when(everywhere, x).name(label(x)))
        samples.append(replace(s, higher=directed(common, plans[-1]).higher))

    o = samples[0].outcome
    counts = totals(o)
    sums = dict(groups.split(groups.fetch_groups(delong.paired(samples, plans), o), len(o.keys)))
    found = []
    for row, group in enumerate(groups.group_values(counts.groups, len(o.keys))):
        own = sums[group].iloc[0] if group in sums else {"n": 0, "n_rows": 0, "goods": 0, "bads": 0}
        dropped = counts.left_out(row, own["n_rows"])
        tests = [
            {"first": label(values[i]), "second": label(values[j]), **_test(own, i, j)}
            for i, j in combinations(range(len(values)), 2)
        ]
        found.append((row, pd.DataFrame(tests).assign(n=own["n"], n_dropped=dropped)))
    return counts.frames(found)[0]


def _test(sums: Any, i: int, j: int) -> dict[str, float]:
    first = second = variance = np.nan
    if sums["goods"] > 0 and sums["bads"] > 0:
        first, second = (sums[f"area_{k}"] / sums["goods"] for k in (i, j))
    if sums["goods"] > 1 and sums["bads"] > 1:
        spreads = [
            (sums[f"{side}_{i}_{j}"] / sums[f"{side}s"] - (first - second) ** 2, sums[f"{side}s"])
            for side in ("good", "bad")
        ]
        variance = sum(max(spread, 0) / (size - 1) for spread, size in spreads)
    # Scores that rank the rows alike differ by rounding alone.
    test = wald(np.array(first - second), np.array(variance if variance > 1e-26 else np.nan))
    return {
        "difference": first - second,
        "std_error": variance**0.5,
        "z": float(test["statistic"]),
        "p_value": float(test["p_value"]),
        "first_auc": first,
        "second_auc": second,
    }
