"""Points to double the odds, and the calibration that restores the target scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.checks.conforming import conforming
from sqlscore.checks.groups import fetch_groups, group_values, named, split, stack
from sqlscore.checks.sample import checked_sample, require_valid
from sqlscore.engine.portable import as_double, number
from sqlscore.errors import FitError, InputError
from sqlscore.query.ranking.pdo import MAX_POINTS, whole_points
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.query.sample.inputs import Input, remember
from sqlscore.query.sample.kinds import NUMBER, GroupKey, Known
from sqlscore.query.sample.outcome import Sample
from sqlscore.result import Fitted, Plottable, Result
from sqlscore.sources.opening import table
from sqlscore.sources.summaries import tallied_of
from sqlscore.stats import odds
from sqlscore.stats.evidence import Array

# Rounding adds a variance of 1/12, which flattens the slope by over 0.3% below this spread.
_NARROWEST_SPREAD = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class Pdo(Result, Plottable, Fitted):
    """``.summary`` has the fitted line and the calibration; ``.table`` is the odds ladder."""

    score: str
    source: str
    weight: str | None
    by: tuple[str, ...]
    ref_score: float
    target_odds: float
    target_pdo: float
    inputs: tuple[Input, ...]  # the score, then the groups
    _observed: pd.DataFrame
    meaning: str = ""

    @property
    def observed(self) -> pd.DataFrame:
        """The mean ``score``, ``goods`` and ``bads`` of up to 20 bands, as the plot shows them."""
        return self._observed.copy()

    def transform(
        self, t: Any, *, score: Column | None = None, by: Groups = None, prefix: str = ""
    ) -> ir.Table:
        """Add ``adjusted_score``, lazily. It is NULL for a group that has no calibration.

        ``score`` and ``by`` say where the inputs are, if not where they were in the fit.
        """
        t, count = table(t), len(self.by)
        groups = columns.groups(t, [i.on(t, "by") for i in self.inputs[1:]] if by is None else by)
        if len(groups) != count:
            raise InputError(f"by needs {count} columns, as in the fit, but has {len(groups)}.")
        points = Known(remember(t, self.inputs[0].on(t, "score", score)), NUMBER, True, {})
        every = group_values(self._summary, count)
        keys = [GroupKey(remember(t, x), [row[i] for row in every]) for i, x in enumerate(groups)]
        t = conforming(t, [points, *(key.known for key in keys if key.is_code(t))])
        x = as_double(points.on(t).number)
        fitted = self._summary.dropna(subset="adjust_slope")
        lines = [
            number(a) + number(b) * x
            for a, b in fitted[["adjust_intercept", "adjust_slope"]].to_numpy()
        ]
        if groups:
            tests = [
                ibis.and_(*(key.holds(t, value) for key, value in zip(keys, values, strict=True)))
                for values in group_values(fitted, count)
            ]
            lines = [ibis.cases(*zip(tests, lines, strict=True))]
        return columns.add_columns(t, {"adjusted_score": lines[0]}, prefix)


def pdo(
    t: Any,
    *,
    score: Column | None = None,
    target: Column | None = None,
    ref_score: float,
    target_odds: float,
    target_pdo: float,
    event: Any = None,
    weight: Column | None = None,
    by: Groups = None,
    higher: str = "auto",
    order: Any = None,
    compat: str | None = None,
) -> Pdo:
    """Measure the points that double the odds, and calibrate the score back to its targets.

    Scores are rounded to whole points and tallied in one query. logit P(bad) = a + b × score is
    fitted on the tally, and PDO = −ln 2 / b. The other arguments are `discrimination`'s.

    Parameters
    ----------
    ref_score, target_odds, target_pdo
        The scale that the score should have: ``target_odds`` goods to one bad at ``ref_score``,
        doubling every ``target_pdo`` points.
    compat
        ``"sas"`` also rounds the weights to whole numbers and the PDO to 0.01.

    References
    ----------
    Liu (2013), "A SAS Macro Calculating PDO".

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"s": [600, 600, 650, 650], "bad": [1, 0, 1, 0], "w": [1, 10, 1, 40]})
    >>> fit = ss.pdo(loans, score="s", target="bad", weight="w",
    ...              ref_score=600, target_odds=10, target_pdo=20)
    >>> fit.summary[["pdo", "odds_at_ref", "deterioration"]].round(6)
        pdo  odds_at_ref  deterioration
    0  25.0         10.0           0.25
    """
    scale = odds.checked_scale(ref_score, target_odds, target_pdo)
    s = checked_sample(t, score, target, event, weight, by, higher, order, compat)
    s = replace(s, outcome=replace(s.outcome, round_weights=compat == "sas"))
    return fit_points(s, fetch_points(s), scale, s)


def fetch_points(s: Sample) -> pd.DataFrame:
    """The checked tally by group and whole points. One scan."""
    if s.order:
        raise InputError("PDO is measured in points, and grades have none. Give a numeric score.")
    cause = f"Score {label(s.score)!r} has one row for each whole point in each group."
    cells = fetch_groups(whole_points(s), s.outcome, ["points"], cause)
    require_valid(s.outcome, cells, s)
    _require_points(cells, label(s.score))
    return cells


def fit_points(s: Sample, cells: pd.DataFrame, scale: odds.Scale, given: Sample) -> Pdo:
    """Fit each group of ``s``. If it has none, any groups of ``cells`` are pooled.

    ``given`` is the sample on the user's own table, whose inputs the result remembers.
    """
    o = s.outcome
    higher = odds.direction(*_tally(cells)) if s.higher == "auto" else s.higher
    frames = named(o.labels, *_fit_groups(cells, o.keys, scale, higher, o.round_weights))
    return Pdo(
        frames[0],
        frames[1],
        score=label(s.score),
        source=o.source,
        weight=o.weight_label,
        by=tuple(o.labels),
        ref_score=scale.ref_score,
        target_odds=scale.odds,
        target_pdo=scale.pdo,
        inputs=_inputs(given)[: 1 + len(o.groups)],
        _observed=frames[2],
        meaning=o.meaning,
    )


def precision(fit: Pdo, cells: pd.DataFrame) -> pd.DataFrame:
    """`odds.line_errors` for each row of the summary of a fit to ``cells``, if it has a line."""
    lines = fit.summary[["intercept", "slope"]].itertuples()
    found = {
        i: odds.line_errors(*_tally(own), a=a, b=b)
        for (_, own), (i, a, b) in zip(split(cells, len(fit.by)), lines, strict=True)
        if pd.notna(b)
    }
    return pd.DataFrame.from_dict(found, orient="index")


def _inputs(s: Sample) -> tuple[Input, ...]:
    about = tallied_of(s.outcome.table)
    found = (remember(s.outcome.table, value) for value in (s.score, *s.outcome.groups))
    return tuple(Input(x.label, False) if about and x.label in about.computed else x for x in found)


def _tally(cells: pd.DataFrame) -> tuple[Array, Array, Array]:
    merged = cells.groupby("points")[["goods", "bads"]].sum().reset_index()
    x, goods, bads = (merged[name].to_numpy(float) for name in ("points", "goods", "bads"))
    return x, goods, bads


def _require_points(cells: pd.DataFrame, name: str) -> None:
    if unbounded := int(cells["n_unbounded"].sum()):
        raise InputError(
            f"Score {name!r} is infinite or above {MAX_POINTS:.0e} in {unbounded:,} rows, "
            "where no line can be fitted. Filter those rows out."
        )
    x, goods, bads = _tally(cells)
    if cells["n_moved"].sum() and odds.spread(x, goods + bads) < _NARROWEST_SPREAD:
        raise InputError(
            f"Score {name!r} is too narrow to round to whole points: it rounds to between "
            f"{x[0]:g} and {x[-1]:g}. If it is a probability or a log-odds, scale it to points "
            "first: offset + pdo / ln(2) × ln(odds of good)."
        )


def _fit_groups(
    cells: pd.DataFrame, keys: list[str], scale: odds.Scale, higher: str, round_pdo: bool
) -> list[pd.DataFrame]:
    """The summary, the ladder and the observed bands of every group."""
    parts: list[list[tuple[int, pd.DataFrame]]] = [[], [], []]
    for _, group in split(cells, len(keys)):
        x, goods, bads = _tally(group)
        problem = odds.why_no_line(goods, bads)
        figures: dict[str, Any] = dict.fromkeys(odds.FIGURES, np.nan)
        ladder: list[dict[str, Any]] = []
        if problem is None:
            figures = odds.calibrate(*odds.fit_line(x, goods, bads), scale, higher, round_pdo)
            ladder = odds.ladder(figures, scale, higher, x[0], x[-1])
            if not figures["pdo"] > 0:
                problem = f"the odds do not improve as the score {_better(higher)}"
        counts = {"n": goods.sum() + bads.sum(), "n_dropped": int(group["n_dropped"].sum())}
        summary = figures | counts | {"higher": higher, "status": problem or "ok"}
        frames = [
            [summary],
            pd.DataFrame(ladder, columns=odds.LADDER, dtype=float),
            odds.bands(x, goods, bads),
        ]
        for part, rows in zip(parts, frames, strict=True):
            part.append((group.index[0], pd.DataFrame(rows)))
    stacked = [stack(cells[keys], part) for part in parts]
    if (stacked[0]["status"] != "ok").all():
        where = " in any group" if keys else ""
        raise FitError(f"There is no PDO{where}: {stacked[0]['status'][0]}.")
    return stacked


def _better(higher: str) -> str:
    return "rises" if higher == "good" else "falls"
