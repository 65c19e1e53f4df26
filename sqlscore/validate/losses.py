"""Whether predicted loss rates or conversion factors match those that came, and rank them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import sentence
from sqlscore.checks.groups import fetch_groups, named, plain, require_few_groups, split, stack
from sqlscore.checks.sample import (
    changed_table,
    commonest,
    describe,
    refuse_empty,
    refuse_invalid,
    refuse_tally,
    require_same,
)
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import as_double
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError, LimitError
from sqlscore.query.ranking import losses as query
from sqlscore.query.ranking.capture import capture
from sqlscore.query.ranking.losses import EDGES, LARGEST, Losses
from sqlscore.query.sample.columns import Column, Groups, label
from sqlscore.result import Plottable, Result
from sqlscore.settings import options
from sqlscore.sources.opening import table
from sqlscore.stats.evidence import Array
from sqlscore.stats.losses import generalised_auc, t_test

MAX_POOLS, MAX_ESTIMATES, CURVE_POINTS = 100, 5000, 100
SEGMENTS = (
    f"< {EDGES[0]:g}",
    *(f"[{low:g}, {high:g})" for low, high in itertools.pairwise(EDGES)),
    f">= {EDGES[-1]:g}",
)
# A variance that is a smaller share of the mean square has lost too many digits.
_CANCELLED = 1e-5
_HEAD = ["n", "predicted", "realised", "t", "p_value"]
_RANKING = ["gauc", "gauc_se", "somers_d", "loss_capture"]
_EXPOSED = ["exposure", "weighted_predicted", "weighted_realised"]

Sums = Mapping[str, Array]


@dataclass(frozen=True, eq=False, repr=False)
class LossAccuracy(Result, Plottable):
    """``.table`` tests each segment or pool, and ``.summary`` all of them together."""

    _contingency: pd.DataFrame
    _curve: pd.DataFrame
    predicted: str
    target: str
    exposure: str | None
    pool: str | None
    source: str
    weight: str | None
    by: tuple[str, ...]

    @property
    def contingency(self) -> pd.DataFrame:
        """Every cell behind gAUC, in rising order: ``predicted`` and ``realised`` class, ``n``."""
        return self._contingency.copy()

    @property
    def curve(self) -> pd.DataFrame:
        """Points of the capture curves: ``sorted_by``, the ``share`` of all, and ``loss_share``."""
        return self._curve.copy()


@steady
def loss_accuracy(
    t: Any,
    *,
    predicted: Column,
    target: Column,
    exposure: Column | None = None,
    pool: Column | None = None,
    weight: Column | None = None,
    by: Groups = None,
) -> LossAccuracy:
    """Back-test LGD or CCF: the t-test, generalised AUC, Somers' D and loss capture.

    With e = realised − predicted, t = √n mean(e) / sd(e). A small ``p_value`` says that the
    predictions are too low.

    Parameters
    ----------
    predicted, target
        The predicted and the realised rate. Values below 0 and above 1 count.
    exposure
        Loss capture is then by exposure, and means weighted by it are added. No test changes.
    pool
        At most 100 pools, to take the place of the 12 fixed segments. A pool's estimate is its
        mean prediction.

    References
    ----------
    ECB, Instructions for reporting the validation results of internal models, February 2019.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"lgd": [0.2, 0.3, 0.6, 0.1, 0.5], "lost": [0.1, 0.5, 0.9, 0, 0.7]})
    >>> result = ss.loss_accuracy(loans, predicted="lgd", target="lost")
    >>> result.summary.loc[0, ["t", "p_value", "gauc", "loss_capture"]].round(4).tolist()
    [1.1952, 0.149, 1.0, 1.0]
    """
    given = _checked(t, predicted, target, exposure, pool, weight, by)
    return _results(given, pooled=False)[0]


@steady
def whole_and_groups(t: Any, **arguments: Any) -> tuple[LossAccuracy, LossAccuracy | None]:
    """`loss_accuracy` of the whole table, and of any groups, from the same scans."""
    names = ("predicted", "target", "exposure", "pool", "weight", "by")
    given = _checked(t, *map(arguments.get, names))
    own, *whole = _results(given, pooled=bool(given.outcome.groups))
    return (whole[0], own) if whole else (own, None)


def _checked(t: Any, *arguments: Any) -> Losses:
    t = table(t)
    refuse_tally(t, "a test of losses")
    given = query.losses(t, *arguments)
    require_few_groups(given.outcome)
    return given


def _results(given: Losses, pooled: bool) -> list[LossAccuracy]:
    """The result of the groups, and if ``pooled`` that of the whole table."""
    o, cells = given.outcome, _fetch_cells(given, pooled)
    used = cells[cells["n"] > 0]
    middles = _typical(used, "sum_predicted"), _typical(used, "sum_realised")
    curves = 2 * (len(list(split(cells, len(o.keys)))) + pooled)
    slots = max(1, min(CURVE_POINTS, options.max_rows // curves))
    spread = dialect_of(o.table).distributed
    steps = fetch_groups(capture(given, middles, slots, spread=spread, pooled=pooled), o, ["slot"])
    own = steps[steps["pooled"] == 0] if pooled else steps
    require_same(used["n_rows"].sum(), own["n_rows"].sum() / 2)
    found = [_tested(given, cells, own, middles[1])]
    if pooled:
        whole = replace(given, outcome=replace(o, groups=()))
        cells = cells.assign(level=cells.get("whole_level", cells["level"]))
        found.append(_tested(whole, cells, steps[steps["pooled"] == 1], middles[1]))
    return found


def _fetch_cells(given: Losses, pooled: bool) -> pd.DataFrame:
    """The checked sums, by the realised value's class or ``level``. As a rule, one scan.

    Pools take a second, since their estimates are the edges of those classes.
    """
    o = given.outcome

    def fetched(classes: Mapping[str, ir.Value], centred: bool = False) -> pd.DataFrame:
        cause = "" if given.pool is None else "Is pool= an id?"
        cells = fetch_groups(query.cells(given, classes, centred), o, ["part"], cause)
        if (cells["state"] == -1).any():
            _refuse_invalid(given)
        return cells if centred else cells.assign(mean_error=0.0)

    classes = {"level": query.segment(given.realised)} if given.pool is None else {}
    first = fetched(classes)
    used = first[first["n"] > 0]
    if used.empty:
        _refuse_empty(given, _dropped(first))
    centred = _has_lost_digits(used, o.keys)
    if given.pool is None and not centred:
        return first
    if given.pool is not None:
        classes = _pool_classes(given, used, pooled)
    cells = fetched(classes, centred)
    before, after = used["n_rows"].sum(), cells.loc[cells["level"].notna(), "n_rows"].sum()
    if before != after:
        raise changed_table(before, after)
    return cells


def _has_lost_digits(used: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether the errors of any part vary, but by too little beside their mean."""
    how = dict.fromkeys(["n", "gaps", "squares"], "sum") | {"min_error": "min", "max_error": "max"}
    parts = used.groupby([*keys, "part"], dropna=False, sort=False).agg(how)
    about_mean = parts["squares"] - parts["gaps"] * (parts["gaps"] / parts["n"])
    varies = parts["min_error"] < parts["max_error"]
    return bool((varies & (about_mean < _CANCELLED * parts["squares"])).any())


def _pool_classes(given: Losses, used: pd.DataFrame, pooled: bool) -> dict[str, ir.Value]:
    if (count := used["part"].nunique()) > MAX_POOLS:
        raise LimitError(
            f"The pool {label(given.pool)!r} has {count:,} values, but the limit is {MAX_POOLS}. "
            "Leave pool= out, to test in 12 segments of the prediction."
        )

    def edges(cells: pd.DataFrame) -> tuple[float, ...]:
        return tuple(sorted({estimate for estimate, _, _ in _parts(given, cells)}))

    each = {group: edges(own) for group, own in split(used, len(given.outcome.keys))}
    if len({*each.values()}) > 1 and (count := sum(map(len, each.values()))) > MAX_ESTIMATES:
        raise LimitError(
            f"The groups' pools have {count:,} estimates of their own, but the limit is "
            f"{MAX_ESTIMATES:,}. Use fewer groups, or leave pool= out."
        )
    classes = {"level": query.own_pool_class(given, each)}
    return classes | (
        {"whole_level": query.pool_class(given.realised, edges(used))} if pooled else {}
    )


def _parts(given: Losses, used: pd.DataFrame) -> list[tuple[float, Any, Sums]]:
    """Each segment's place or pool's estimate, with its name and its cells, in rising order."""
    columns = {name: used[name].to_numpy() for name in used.columns}
    places: dict[Any, list[int]] = {}
    for place, part in enumerate(used["part"].tolist()):
        places.setdefault(part, []).append(place)
    found = []
    for part in sorted(places):
        own = {name: values[places[part]] for name, values in columns.items()}
        if given.pool is None:
            found.append((part, SEGMENTS[part], own))
        else:
            found.append((_estimate(given.predicted, own), part, own))
    return sorted(found, key=lambda each: each[0])


def _estimate(predicted: ir.Value, cells: Sums) -> float:
    """A pool's mean prediction as it would be written, so that an equal realised value ties."""
    low, high = cells["min_predicted"].min(), cells["max_predicted"].max()
    mean = low if low == high else cells["sum_predicted"].sum() / cells["n"].sum()
    if predicted.type().is_float32():
        return float(str(np.float32(mean)))
    if low < high:
        return float(f"{mean:.12g}")
    return float(f"{mean:.15g}" if predicted.type().is_decimal() else mean)


def _typical(used: pd.DataFrame, name: str) -> float:
    """The mean of the cell that holds the middle row, which no outlier moves."""
    means = (used[name] / used["n"]).to_numpy()
    order = np.argsort(means)
    rows = used["n_rows"].to_numpy()[order].cumsum()
    return float(means[order][np.searchsorted(rows, rows[-1] / 2)])


def _tested(given: Losses, cells: pd.DataFrame, steps: pd.DataFrame, middle: float) -> LossAccuracy:
    """Test each group of ``given``. If it has none, any groups of ``cells`` are pooled."""
    o, exposed = given.outcome, _EXPOSED * (given.exposure is not None)
    part_name = "segment" if given.pool is None else "pool"
    curves = dict(split(steps, len(o.keys)))
    frames: list[list[tuple[int, pd.DataFrame]]] = [[], [], [], []]
    for group, own in split(cells, len(o.keys)):
        used, head = own[own["n"] > 0], {"n": 0.0, "n_dropped": _dropped(own)}
        parts, sums = _parts(given, used), {name: used[name].to_numpy() for name in used.columns}
        rows = [{part_name: name, **_means(part)} for _, name, part in parts]
        counts, contingency = _contingency(given, parts)
        ratio, curve = _captured(sums, curves.get(group, steps[:0]), middle)
        if parts:
            head |= _means(sums) | generalised_auc(counts) | {"loss_capture": ratio}
        pieces = (
            pd.DataFrame([head], columns=[*_HEAD, *_RANKING, "n_dropped", "std_error", *exposed]),
            pd.DataFrame(rows, columns=[part_name, *_HEAD, "std_error", *exposed]),
            contingency,
            curve,
        )
        for frame, piece in zip(frames, pieces, strict=True):
            frame.append((own.index[0], piece))
    summary, detail, contingency, curve = named(
        o.labels, *(stack(cells[o.keys], f) for f in frames)
    )
    exposure, pool = (None if x is None else label(x) for x in (given.exposure, given.pool))
    names = label(given.predicted), label(given.realised), exposure, pool
    return LossAccuracy(
        summary, detail, contingency, curve, *names, o.source, o.weight_label, tuple(o.labels)
    )


def _means(cells: Sums) -> dict[str, float]:
    """The means and the t-test of some cells together."""
    sizes, n = cells["n"], cells["n"].sum()
    is_constant = cells["min_error"] == cells["max_error"]
    centres = np.where(is_constant, cells["min_error"], cells["mean_error"])
    shifts = np.where(is_constant, 0, cells["gaps"] / sizes)
    within = np.where(is_constant, 0, cells["squares"] - cells["gaps"] * shifts)
    # From the largest cell's centre, so that equal means differ by exactly 0.
    origin = centres[sizes.argmax()]
    means = centres - origin + shifts
    mean = sizes @ means / n
    found = {"n": n, **{x: cells[f"sum_{x}"].sum() / n for x in ("predicted", "realised")}}
    found |= t_test(n, origin + mean, within.sum() + sizes @ (means - mean) ** 2)
    if "mass" in cells:
        mass = found["exposure"] = cells["mass"].sum()
        for name in ("predicted", "realised"):
            found[f"weighted_{name}"] = cells[f"{name}_loss"].sum() / mass if mass else math.nan
    return found


def _contingency(
    given: Losses, parts: Sequence[tuple[float, Any, Sums]]
) -> tuple[Array, pd.DataFrame]:
    """The counts behind gAUC, as a matrix and a frame. Pools with one estimate share a row."""
    places: Sequence[float] = range(len(SEGMENTS))
    rows = levels = list(SEGMENTS)
    if given.pool is not None:
        places = sorted({estimate for estimate, _, _ in parts})
        rows = [", ".join(plain(name) for e, name, _ in parts if e == place) for place in places]
        levels = [f"<= {plain(e)}" for e in places] + [f"> {plain(e)}" for e in places[-1:]]
    counts = np.zeros((len(rows), len(levels)))
    for place, _, cells in parts:
        np.add.at(counts[places.index(place)], cells["level"].astype(int), cells["n"])
    frame = pd.DataFrame(itertools.product(rows, levels), columns=["predicted", "realised"])
    return counts, frame.assign(n=counts.ravel())


def _captured(cells: Sums, steps: pd.DataFrame, middle: float) -> tuple[float, pd.DataFrame]:
    """The loss capture ratio, and the curves if there is a loss to take shares of."""
    goods, bads, area, ideal = (
        steps[x].to_numpy()[::-1] for x in ("goods", "bads", "area", "ideal")
    )
    curve = pd.DataFrame({"sorted_by": [], "share": [], "loss_share": []})
    if not goods.any():
        return math.nan, curve
    if cells.get("realised_loss", cells["sum_realised"]).sum() > 0:
        points: list[tuple[str, float, float]] = []
        for side, name in enumerate(("predicted", "realised")):
            x, y = (np.r_[0, v[ideal == side].cumsum()] for v in (goods, bads + middle * goods))
            points += zip(itertools.repeat(name), x / x[-1], y / y[-1])
        curve = pd.DataFrame(points, columns=curve.columns)
    varies = np.nanmin(cells["min_exposed"]) < np.nanmax(cells["max_exposed"])
    best = area[ideal == 1].sum()
    return area[ideal == 0].sum() / best if varies and best > 0 else math.nan, curve


def _dropped(cells: pd.DataFrame) -> int:
    return int(cells.loc[cells["state"] == 0, "n_rows"].sum())


def _refuse_invalid(given: Losses) -> NoReturn:
    for name, x in given.numbers.items():
        if found := commonest(given.outcome.table, x, query.is_invalid(name, as_double(x))):
            rule = "must not be negative or" if name == "exposure" else "must be finite, and not"
            raise InputError(
                f"The {name.replace('realised', 'target')} column {label(x)!r} {rule} beyond "
                f"{LARGEST:g}, but holds {describe(found)}. Mend those rows or filter them out."
            )
    refuse_invalid(given.outcome)


def _refuse_empty(given: Losses, dropped: int) -> NoReturn:
    if not dropped:
        refuse_empty(0, given.outcome)
    inputs = (*given.numbers.values(), given.pool, given.outcome.weight)
    names = sentence([repr(label(x)) for x in inputs if x is not None], last="or")
    raise InputError(f"No rows are left: {dropped:,} have a missing {names}.")
