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
from sqlscore.checks.groups import fetch_groups, named, stack
from sqlscore.checks.sample import (
    checked_sample,
    commonest,
    refuse_tally,
    require_same,
    require_valid,
)
from sqlscore.checks.sharing import narrowed
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.keeping import is_costly
from sqlscore.engine.portable import clean, when
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError, LimitError
from sqlscore.query.ranking import delong
from sqlscore.query.ranking.plans import PORTABLE, Plan
from sqlscore.query.sample.columns import Column, Groups, label, resolve
from sqlscore.query.sample.outcome import Sample
from sqlscore.sources.opening import table
from sqlscore.stats.inference import wald
from sqlscore.validate import planning
from sqlscore.validate.direction import directed

MAX_SCORES = 10


@steady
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
    refuse_tally(t, "a comparison of two scores")
    samples = []
    for x, direction in zip(values, directions, strict=True):
        usual = order if x.type().is_string() else None
        grades = order.get(label(x)) if isinstance(order, Mapping) else usual
        samples.append(checked_sample(t, x, target, event, weight, by, direction, grades, compat))
    plans = _plans(samples)
    if is_costly(t, *values):
        first, others = narrowed(samples[0], {str(i): x for i, x in enumerate(values)})
        samples = [
            replace(s, outcome=first.outcome, score=x)
            for s, x in zip(samples, others.values(), strict=True)
        ]
    o = samples[0].outcome
    sums = fetch_groups(delong.paired(samples, plans), o)
    everywhere = ibis.and_(*(clean(s.score).notnull() for s in samples))
    common = [replace(s, score=when(everywhere, s.score).name(label(s.score))) for s in samples]
    invalid = [
        s
        for s in common
        if s.order
        and sums["n_invalid"].any()
        and commonest(o.table, s.score, s.position(s.score) == 0)
    ]
    require_valid(o, sums, (invalid or common)[0])
    upward = [
        _points_up(s, plan, sums, i) for i, (s, plan) in enumerate(zip(common, plans, strict=True))
    ]
    found = []
    for row, own in sums.iterrows():
        tests = [
            {"first": label(values[i]), "second": label(values[j]), **_test(own, i, j, upward)}
            for i, j in combinations(range(len(values)), 2)
        ]
        sizes = {"n": own["goods"] + own["bads"], "n_dropped": int(own["n_dropped"])}
        found.append((row, pd.DataFrame(tests).assign(**sizes)))
    return named(o.labels, stack(sums[o.keys], found))[0]


def _plans(samples: Sequence[Sample]) -> list[Plan]:
    if not dialect_of(samples[0].outcome.table).distributed:
        return [planning.choose_plan(s) for s in samples]
    plans = planning.for_many_workers(samples)
    # The joint tally is as long as its longest score's.
    return plans if all(p.few for p in plans) else [p if p.spread else PORTABLE for p in plans]


def _points_up(s: Sample, plan: Plan, sums: pd.DataFrame, i: int) -> bool:
    """Whether a higher score is good. Without groups, the sums say so themselves."""
    if s.higher == "auto" and not s.outcome.groups:
        return bool(sums[f"good_area_{i}"][0] >= sums["goods"][0] * (0.5 - 1e-14))
    if s.higher == "auto":
        s = directed(s, plan)
        require_same((sums["goods"] + sums["bads"]).sum(), s.size or 0)
    return s.higher == "good"


def _test(sums: Any, i: int, j: int, upward: Sequence[bool]) -> dict[str, float]:
    first = second = variance = np.nan
    if sums["goods"] > 0 and sums["bads"] > 0:
        sides = ["good" if upward[k] else "bad" for k in (i, j)]
        first, second = (
            sums[f"{side}_area_{k}"] / sums[f"{side}s"]
            for k, side in zip((i, j), sides, strict=True)
        )
    if sums["goods"] > 1 and sums["bads"] > 1:
        way = "alike" if upward[i] == upward[j] else "opposite"
        spreads = [
            (
                sums[f"{side}_{way}_{i}_{j}"] / sums[f"{side}s"] - (first - second) ** 2,
                sums[f"{side}s"],
            )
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
