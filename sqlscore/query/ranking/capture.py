"""Loss capture: the share of the loss that the highest predictions hold."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlscore.engine.portable import number, ratio, step, twice, when
from sqlscore.query.ranking.bands import RANK_SLACK
from sqlscore.query.ranking.losses import Losses, checked_rows, flushed, is_used
from sqlscore.query.ranking.ranges import Widening
from sqlscore.query.ranking.tally import by_score, running, running_in_ranges, sums


def capture(
    given: Losses, middles: tuple[float, float], slots: int, *, spread: bool, pooled: bool
) -> ir.Table:
    """The curve in at most ``slots`` stretches, by prediction and, if ``ideal``, by realised value.

    It is a tally whose ``goods`` are exposure and whose ``bads`` are loss. The sum of ``area`` is
    the area between the curve and the diagonal, times all the exposure and all the loss.

    ``middles`` are a typical prediction and realised value. Loss is measured from the second, which
    leaves ``area`` as it is and keeps its digits. ``pooled`` adds the whole table as a group.
    """
    groups, t = given.outcome.keys, checked_rows(given, {})
    t = twice(step("usable", t.filter(is_used(t))), "ideal")
    mass = t.weight if given.exposure is None else t.weight * flushed(t.exposure)
    t = t.select(
        *groups,
        "ideal",
        score=when(t.ideal == 1, t.realised, t.predicted),
        goods=mass,
        bads=mass * flushed(t.realised - number(middles[1])),
        n_rows=1,
    )
    keys = [*groups, "ideal"]
    t = by_score(step("orderings", t), keys, "loss_tally")
    if pooled:
        t, keys = twice(t, "pooled"), [*keys, "pooled"]
        t = step("with_pool", t.mutate(**{key: when(t.pooled == 0, t[key]) for key in groups}))
        t = by_score(t, keys, "loss_tally")
    if spread:
        by_prediction, by_realised = (Widening(middle).of(t.score) for middle in middles)
        t = step("ranged", t.mutate(score_range=when(t.ideal == 1, by_realised, by_prediction)))
        t = running_in_ranges(t, keys)
    else:
        t = running(t, keys)
    rank = t.cum_goods - t.goods / 2
    slot = (ratio(rank, t.all_goods) * slots * number(1 - RANK_SLACK)).floor()
    t = step("levers", t.mutate(lever=rank - t.all_goods / 2, slot=slot))
    area = (t.bads * t.lever).sum()
    return step("capture", t.aggregate(**sums(t), area=area, by=[*keys, "slot"]))
