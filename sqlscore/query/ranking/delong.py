"""DeLong's placements of the same rows under several scores."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import ibis.expr.types as ir

from sqlscore.engine.portable import attach, double, ratio, step
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.tally import running
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Sample


def paired(samples: Sequence[Sample], plans: Sequence[Plan]) -> ir.Table:
    """Each group's AUCs, and the squares of the differences of its rows' placements.

    A row's placement is the share of the other class that the score orders correctly against it.
    """
    o, names = samples[0].outcome, [f"score_{i}" for i in range(len(samples))]
    t = rows.usable(o, {name: s.position(s.score) for name, s in zip(names, samples, strict=True)})
    t = t.filter([t[name].notnull() for name in names])
    joint = t = step(
        "joint_tally",
        t.aggregate(**rows.amounts(t), n_rows=double(t.count()), by=[*o.keys, *names]),
    )
    for i, (name, s, plan) in enumerate(zip(names, samples, plans, strict=True)):
        own = joint.aggregate(**rows.added(joint), by=[*o.keys, joint[name].name("score")])
        own = running(step("tally", own), o.keys, plan.spread)
        goods_under = ratio(own.cum_goods - own.goods / 2, own.all_goods)
        bads_under = ratio(own.cum_bads - own.bads / 2, own.all_bads)
        up = s.higher == "good"
        places = {
            name: own.score,
            f"good_{i}": bads_under if up else 1 - bads_under,
            f"bad_{i}": 1 - goods_under if up else goods_under,
        }
        t = step(
            "placed", attach(t, step("placements", own.select(*o.keys, **places)), o.keys, [name])
        )
    sums = rows.added(t)
    sums |= {f"area_{i}": (t.goods * t[f"good_{i}"]).sum() for i in range(len(names))}
    for i, j in combinations(range(len(names)), 2):
        for side in ("good", "bad"):
            gap = t[f"{side}_{i}"] - t[f"{side}_{j}"]
            sums[f"{side}_{i}_{j}"] = (t[f"{side}s"] * gap * gap).sum()
    return t.aggregate(**sums, n_rows=t.n_rows.sum(), by=o.keys)
