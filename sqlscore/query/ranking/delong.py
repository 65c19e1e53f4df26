"""DeLong's placements of the same rows under several scores."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import ibis
import ibis.expr.types as ir

from sqlscore.engine.portable import attach, extend, ratio, step, up_to_here, whole_group
from sqlscore.query.ranking import lookup
from sqlscore.query.ranking.plans import Plan
from sqlscore.query.ranking.ranges import Ranges
from sqlscore.query.ranking.scored import parts
from sqlscore.query.ranking.tally import range_offsets, running, sums
from sqlscore.query.sample import rows
from sqlscore.query.sample.outcome import Sample


def paired(samples: Sequence[Sample], plans: Sequence[Plan]) -> ir.Table:
    """Each group's row counts, and the `_squares` of the placements of its goods and its bads.

    A row's placement is the share of the other class that lies below it. Turning a score round
    makes that 1 minus itself, so the directions can be decided afterwards.
    """
    o, names = samples[0].outcome, [f"score_{i}" for i in range(len(samples))]
    if any(map(lookup.suits, samples, plans)):
        return _by_lookup(dict(zip(names, samples, strict=True)), o.keys)
    t = rows.coded(o, {name: s.position(s.score) for name, s in zip(names, samples, strict=True)})
    lacks_one = ibis.or_(*(t[name].isnull() for name in names))
    unlisted = [
        (t[name] == 0) & ~lacks_one for name, s in zip(names, samples, strict=True) if s.order
    ]
    t = rows.with_state(t, ibis.or_(t.bad < 0, *unlisted), lacks_one | t.bad.isnull())
    t = step("scored", parts(t, o, names))
    joint = t = step("joint_tally", t.aggregate(**sums(t), by=[*o.keys, *names]))
    for i, plan in enumerate(plans):
        t = _placed(t, joint, o.keys, i, plan.spread)
    figures = _squares(t, len(names), "good") | _squares(t, len(names), "bad")
    return t.aggregate(**sums(t), **figures, by=o.keys)


def _squares(t: ir.Table, count: int, side: str) -> dict[str, ir.Value]:
    """One class's sums: of each placement, and for each pair pointing ``alike`` or ``opposite``."""
    mass, own = t[f"{side}s"], [t[f"{side}_{i}"] for i in range(count)]
    found = {f"{side}_area_{i}": (mass * x).sum() for i, x in enumerate(own)}
    for i, j in combinations(range(count), 2):
        for way, gap in (("alike", own[i] - own[j]), ("opposite", own[i] + own[j] - 1)):
            found[f"{side}_{way}_{i}_{j}"] = (mass * gap * gap).sum()
    return found


def _placed(
    t: ir.Table, joint: ir.Table, keys: Sequence[str], i: int, spread: Ranges | None
) -> ir.Table:
    """Add the placements under one score, by running sums over the joint tally itself."""
    score, own, inside = f"score_{i}", t.columns, list(keys)
    if spread is None:
        totals = {f"all_{k}": t[k].sum().over(whole_group(t, keys)) for k in ("goods", "bads")}
        t = t.mutate(**totals, goods_before=ibis.literal(0), bads_before=ibis.literal(0))
    else:
        ranged = step("ranged", joint.mutate(score_range=spread.of(joint[score])))
        t = step("ranged", t.mutate(score_range=spread.of(t[score])))
        t = attach(t, range_offsets(ranged, keys), keys, ["score_range"])
        inside.append("score_range")
    t = step("with_totals", t)
    here = up_to_here(t, inside, t[score])
    t = step("running", t.mutate(**{f"cum_{k}": t[k].sum().over(here) for k in ("goods", "bads")}))
    tie = whole_group(t, [*inside, score])

    def under(k: str) -> ir.Value:
        through = t[f"{k}_before"] + t[f"cum_{k}"].max().over(tie)
        return ratio(through - t[k].sum().over(tie) / 2, t[f"all_{k}"])

    return step(
        "placed",
        t.select(*own, **{f"good_{i}": under("bads"), f"bad_{i}": under("goods")}),
        fence=True,
    )


def _by_lookup(scores: lookup.Scores, keys: Sequence[str]) -> ir.Table:
    totals = lookup.totals(scores)
    goods, bads = (lookup.class_rows(scores, name) for name in ("goods", "bads"))
    marks = [lookup.bad_scores(bads, keys, name) for name in scores]
    for i, name in enumerate(scores):
        t = lookup.looked_up(goods, marks[i], keys, name)
        kept = [column for column in goods.columns if column != name]
        goods = step(
            "placed_goods", t.select(*kept, **{f"place_{i}": t.through - t.tied / 2}), fence=True
        )
    for i, (name, own) in enumerate(zip(scores, marks, strict=True)):
        # The count of bads below orders the goods as their scores do, and has far fewer values.
        own = step(
            "places",
            own.select(*keys, "bad_score", bads=own.tied, score=own.through - own.tied / 2),
        )
        below = goods.aggregate(
            goods=goods.goods.sum(), by=[*keys, goods[f"place_{i}"].name("score")]
        )
        t = running(lookup.both_classes(step("good_tally", below), own, keys), keys)
        t = t.select(*keys, "score", share=ratio(t.cum_goods - t.goods / 2, t.all_goods))
        t = attach(own, step("shares", t), keys, ["score"])
        t = step("placements", t.select(*keys, **{name: t.bad_score, f"bad_{i}": t.share}))
        bads = step("placed_bads", attach(bads, t, keys, [name]))
    goods = step("with_totals", attach(goods, totals.select(*keys, all_bads=totals.bads), keys))
    shares = {f"good_{i}": ratio(goods[f"place_{i}"], goods.all_bads) for i in range(len(scores))}
    goods = step("good_shares", goods.mutate(**shares))
    for side, placed in (("good", goods), ("bad", bads)):
        own = placed.aggregate(**_squares(placed, len(scores), side), by=list(keys))
        totals = step("all_sums", extend(totals, step("squares", own), keys))
    return totals
