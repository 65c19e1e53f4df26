"""`cutoffs`: what each cut-off would approve, and what that would earn."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import as_list, finite, listing, whole
from sqlscore.checks.sample import checked_sample, require_same
from sqlscore.engine.portable import when
from sqlscore.engine.run import fetch
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError, LimitError
from sqlscore.query.bins.features import checked_edges
from sqlscore.query.ranking import bands as banding
from sqlscore.query.ranking.cutoffs import by_cutoffs_passed, passed
from sqlscore.query.sample.columns import Column, values_of
from sqlscore.query.sample.outcome import Sample
from sqlscore.result import presenter
from sqlscore.stats.evidence import Array
from sqlscore.validate import planning
from sqlscore.validate.direction import directed

MAX_CUTOFFS = 99
_RIVAL_CUTOFFS = 200


@steady
def cutoffs(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    at: Any = None,
    bands: int = 20,
    gain: float | None = None,
    loss: float | None = None,
    against: Column | None = None,
    event: Any = None,
    weight: Column | None = None,
    higher: str = "auto",
    order: Any = None,
    plot: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """One row for each ``cutoff``, from the laxest. A row at the cut-off is approved.

    ``bad_rate`` is that of the approved rows. ``bads_declined`` and ``goods_declined`` are counts.

    Parameters
    ----------
    at, bands
        Your own cut-offs; by default, the riskiest score of each of ``bands`` equal bands.
    gain, loss
        What an approved good earns and an approved bad costs. They add ``profit``.
    against
        Another score, cut to approve about as many. It adds the swap sets: ``swap_in`` are the rows
        that only ``score`` approves. Only rows that have both scores count.
    plot
        A .png, .svg or .pdf file to draw the table in.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [600, 640, 680, 720], "bad": [1, 0, 0, 0]})
    >>> ss.cutoffs(loans, score="score", target="bad", at=[620])
       cutoff  approval_rate  bad_rate  bads_declined  goods_declined
    0     620           0.75       0.0            1.0             0.0
    """
    bands = whole("bands", bands, 1, MAX_CUTOFFS + 1)
    if (gain is None) != (loss is None) or min(
        finite("gain", gain or 0), finite("loss", loss or 0)
    ) < 0:
        raise InputError("Give gain= and loss= together, and both as amounts of 0 or more.")
    s = checked_sample(t, score, target, event, weight, None, higher, order, None)
    chosen = _given(s, at)
    if against is None:
        s, edges, found = _bands(s, bands)
        edges = _lax_first(s, chosen) or edges
        cells = (
            _cells(s, [passed(s, edges)], found) if chosen else found.assign(passed_0=found["band"])
        )
        table = _table(s, edges, cells)
    else:
        rival = checked_sample(
            s.outcome.table, against, target, event, weight, None, "auto", None, None
        )
        table = _with_swaps(_where_both(s, rival), _where_both(rival, s), chosen, bands)
    if gain is not None and loss is not None:
        table.insert(5, "profit", gain * table["goods"] - loss * table["bads"])
    table = table.drop(columns=["goods", "bads"])
    if plot is not None:
        presenter().draw_cutoffs(table, plot)
    return table


def _given(s: Sample, at: Any) -> list[Any]:
    if len(as_list(at)) > MAX_CUTOFFS:
        raise LimitError(f"at has more cut-offs than the limit of {MAX_CUTOFFS}.")
    if not s.order:
        if not all(checked_edges("at", [edge], "at must be finite") for edge in as_list(at)):
            raise InputError("at must be finite numbers.")
        return checked_edges("at", at)
    grades = values_of(s.score, at, "at")
    if unknown := [grade for grade in grades if grade not in s.order]:
        raise InputError(f"at has {listing(unknown)}, which order does not list.")
    return sorted({s.order.index(grade) + 1 for grade in grades})


def _where_both(s: Sample, other: Sample) -> Sample:
    both: ir.Value = when(other.position(other.score).notnull(), s.score)
    return replace(s, score=both.name(s.score.get_name()))


def _bands(s: Sample, count: int) -> tuple[Sample, list[Any], pd.DataFrame]:
    """The sample, on its tally if that is short; each band's riskiest position; and the bands."""
    s, plan, _ = planning.shared(s)
    s = directed(s, plan)
    found = fetch(banding.gains(s, plan, count)).sort_values("band", ignore_index=True)
    edges = found["min_score" if s.higher == "good" else "max_score"].tolist()
    return s, [s.order.index(x) + 1 for x in edges] if s.order else edges, found


def _cells(s: Sample, counts: list[ir.Value], bands: pd.DataFrame) -> pd.DataFrame:
    cells = fetch(by_cutoffs_passed(s, counts))
    require_same(float(bands["total"].sum()), cells["n"].sum())
    return cells


def _sums(cells: pd.DataFrame, rows: Any) -> Array:
    """The goods and bads of the cells in each row of a mask."""
    return np.asarray(rows, float) @ cells[["goods", "bads"]].to_numpy(float)


def _approved(cells: pd.DataFrame, column: str, count: int) -> Any:
    return cells[column].to_numpy(int) >= np.arange(1, count + 1)[:, None]


def _rate(sums: Array) -> Array:
    return sums[:, 1] / np.where(sums.sum(axis=1) > 0, sums.sum(axis=1), np.nan)


def _table(s: Sample, edges: list[Any], cells: pd.DataFrame) -> pd.DataFrame:
    inside = _approved(cells, "passed_0", len(edges))
    approved, declined = _sums(cells, inside), _sums(cells, ~inside)
    return pd.DataFrame(
        {
            "cutoff": _shown(s, edges),
            "approval_rate": approved.sum(axis=1) / (approved + declined).sum(axis=1),
            "bad_rate": _rate(approved),
            "bads_declined": declined[:, 1],
            "goods_declined": declined[:, 0],
            "goods": approved[:, 0],
            "bads": approved[:, 1],
        }
    )


def _shown(s: Sample, edges: list[Any]) -> list[Any]:
    return [s.order[place - 1] for place in edges] if s.order else edges


def _with_swaps(s: Sample, rival: Sample, chosen: list[Any], bands: int) -> pd.DataFrame:
    (own, edges, found), (other, theirs, _) = _bands(s, bands), _bands(rival, _RIVAL_CUTOFFS)
    s, rival = replace(s, higher=own.higher), replace(rival, higher=other.higher)
    edges = _lax_first(s, chosen) or edges
    cells = _cells(s, [passed(s, edges), passed(rival, theirs)], found)
    ours, each = _approved(cells, "passed_0", len(edges)), _approved(cells, "passed_1", len(theirs))
    sizes = [_sums(cells, rows).sum(axis=1) for rows in (ours, each)]
    nearest = np.abs(sizes[0][:, None] - sizes[1]).round(6).argmin(axis=1)
    swapped_in, swapped_out = (
        _sums(cells, ours & ~each[nearest]),
        _sums(cells, ~ours & each[nearest]),
    )
    return _table(s, edges, cells).assign(
        against_cutoff=_shown(rival, [theirs[i] for i in nearest]),
        against_bad_rate=_rate(_sums(cells, each[nearest])),
        swap_in=swapped_in.sum(axis=1),
        swap_in_bad_rate=_rate(swapped_in),
        swap_out=swapped_out.sum(axis=1),
        swap_out_bad_rate=_rate(swapped_out),
    )


def _lax_first(s: Sample, edges: list[Any]) -> list[Any]:
    return edges if s.higher == "good" else edges[::-1]
