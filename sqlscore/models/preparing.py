"""From a call's arguments to checked rows and a design, ready to be summed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import listing
from sqlscore.checks.sample import refuse_one_class, require_valid
from sqlscore.engine.run import fetch, fetch_rows
from sqlscore.errors import CollinearError, FitError, InputError, LimitError
from sqlscore.notices import warn
from sqlscore.query.models import design
from sqlscore.query.models.design import MAX_TERMS, MAX_VALUE, Predictor, Reading, Regressor
from sqlscore.query.models.products import as_matrix, named_pairs
from sqlscore.query.sample.codes import code_text
from sqlscore.query.sample.columns import label
from sqlscore.query.sample.inputs import remember_feature
from sqlscore.query.sample.kinds import CODE, NUMBER, kind_of
from sqlscore.query.sample.outcome import Outcome
from sqlscore.sources.declared import declared
from sqlscore.stats.evidence import Array


@dataclass(frozen=True, eq=False)
class Prepared:
    """The rows that have every feature, and what one survey of them found."""

    rows: ir.Table
    regressors: tuple[Regressor, ...]
    found: pd.Series
    n_dropped: int
    # For each term: the point of its range nearest to 0, and the width of the range.
    origins: list[float]
    units: list[float]
    # A formula's inputs: each one's column in ``rows``, and its largest size.
    inputs: dict[str, tuple[str, float]]
    # If the survey had bands, each one's matrix of cross-products.
    products: Array | None

    def first_input(self) -> pd.Series:
        """The ``low``, ``high``, ``mean`` and ``variance`` of the first of those."""
        column, n = next(iter(self.inputs.values()))[0], self.found["n"]
        low, high, total, squares = (
            self.found[f"{k}_{column}"] for k in ("low", "high", "sum", "squares")
        )
        variance = squares / n - (total / n) ** 2
        # Where rounding has taken that difference, the range is a better guide.
        variance = variance if variance > 1e-12 * squares / n else (high - low) ** 2 / 16
        return pd.Series({"low": low, "high": high, "mean": total / n, "variance": variance})

    def terms(self, predictor: Predictor) -> list[int]:
        """The places of a predictor's terms among all the regressors' terms."""
        starts = [0, *accumulate(len(regressor.terms) for regressor in self.regressors)]
        return [term for i in predictor.places for term in range(starts[i], starts[i + 1])]

    def names(self, predictor: Predictor) -> list[str]:
        return ["intercept", *(t for i in predictor.places for t in self.regressors[i].terms)]


def prepare(
    o: Outcome,
    values: Sequence[ir.Value],
    any_loss: bool = False,
    bands: int = 0,
    inputs: Mapping[str, Reading] | None = None,
) -> Prepared:
    """Check the rows and survey the features in one scan. Refuse what no likelihood could fit.

    A formula has ``inputs`` in place of a target. They follow the features in the rows.
    """
    readings = dict(enumerate((inputs or {}).values(), len(values)))
    _require_few_terms(len(values), "")
    kinds = [kind_of(x) or NUMBER for x in values]
    blank = [
        Regressor(remember_feature(o.table, x), () if kind == CODE else None, kind)
        for x, kind in zip(values, kinds, strict=True)
    ]
    columns = [regressor.column(o.table) for regressor in blank]
    columns += [reading.on(o.table) for reading in readings.values()]
    words = {i: len(reading.words) for i, reading in readings.items()}
    surveyed = fetch(design.survey(o, columns, bands, words)).set_index("state")
    states = _without_bands(surveyed) if bands else surveyed
    sizes = states["n_rows"].reindex([-1, 0, 1, 2], fill_value=0)
    labelled = states.loc[states.index.isin([1, 2]), ["goods", "bads"]].sum().to_frame().T
    require_valid(
        o, labelled.assign(n_invalid=sizes[-1], n_dropped=sizes[0]), two_classes=not inputs
    )
    if not sizes[1]:
        needed = "feature" + " and every column of the formula" * bool(inputs)
        raise InputError(f"No row has a value for every {needed}. Leave out the emptiest ones.")
    found = states.loc[1]
    rows = design.complete_rows(replace(o, complete=not sizes[0]), columns, not sizes[2])
    if not inputs and not (found["goods"] > 0 and found["bads"] > 0):
        refuse_one_class(o, "goods" if found["goods"] > 0 else "bads")
    if any_loss and found["lowest"] > 0:
        raise InputError(
            f"Target {label(o.target)!r} has no zeros (its lowest value is {found['lowest']:g}), "
            "so there is no first part to fit. Set the rows with no loss to 0, or use "
            "fractional_logit."
        )
    regressors, origins, units = [], [], []
    for i, regressor in enumerate(blank):
        if regressor.levels is None:
            low, high = _extent(
                regressor.name, found[f"low_feature_{i}"], found[f"high_feature_{i}"]
            )
        else:
            levels = design.levels(rows, i)
            regressor, low, high = _with_levels(regressor, levels, any_loss, not inputs), 0, 1
            regressor = replace(regressor, levels=_in_order(regressor.levels or (), values[i]))
        # Just off 0, so that no tiny value is left to underflow when it is squared.
        origin = min(max(0, low), high) or -min(high - low, 1) * 2.0**-40
        regressors.append(regressor)
        origins += [origin] * len(regressor.terms)
        units += [high - low] * len(regressor.terms)
    _require_few_terms(len(units), ", counting each category")
    dropped = int(sizes[0] + sizes[2])
    sized = [(f"feature_{i}", _checked_input(x, found, i)) for i, x in readings.items()]
    own = dict(zip(inputs or {}, sized, strict=True))
    products = _products(surveyed, len(values)) if bands else None
    return Prepared(rows, tuple(regressors), found, dropped, origins, units, own, products)


def _without_bands(surveyed: pd.DataFrame) -> pd.DataFrame:
    states = surveyed.groupby("state")
    lows, highs = states.min().filter(regex="^low"), states.max().filter(regex="^high")
    return states.sum().assign(**lows, **highs)


def _products(surveyed: pd.DataFrame, features: int) -> Array:
    sums = surveyed.loc[[1]].sort_values("band")[list(named_pairs(features))]
    return np.array([as_matrix(band, features) for band in sums.to_numpy().tolist()])


def _checked_input(reading: Reading, found: pd.Series, place: int) -> float:
    """Its largest size, which is not 0."""
    name, low, high = (
        reading.column.label,
        *(found[f"{k}_feature_{place}"] for k in ("low", "high")),
    )
    _require_in_range(f"Column {name!r}", low, high)
    for k, word in enumerate(reading.words, 1):
        if not found[f"word_{k}_feature_{place}"]:
            warn(f"No row of {name!r} is {word!r}. Is it misspelt?")
    return max(-low, high) or 1


def _require_few_terms(count: int, how: str) -> None:
    if count > MAX_TERMS:
        raise LimitError(f"The model has {count:,} terms{how}, but the limit is {MAX_TERMS}.")


def _require_in_range(subject: str, low: float, high: float) -> None:
    if max(-low, high) > MAX_VALUE:
        raise InputError(
            f"{subject} runs from {low:g} to {high:g}, and a model needs values within "
            f"{MAX_VALUE:g}. Cap it, or filter those rows out."
        )


def _extent(name: str, low: float, high: float) -> tuple[float, float]:
    _require_in_range(f"Feature {name!r}", low, high)
    if high - low < 1e-300:
        raise CollinearError(name, "is constant")
    return low, high


def _with_levels(
    regressor: Regressor, levels: ir.Table, any_loss: bool, has_target: bool
) -> Regressor:
    found, name = sorted(map(tuple, fetch_rows(levels))), regressor.name
    if len(found) > MAX_TERMS:
        raise LimitError(
            f"Feature {name!r} has more categories than the limit of {MAX_TERMS} terms."
        )
    if len(found) == 1:
        raise CollinearError(name, "is constant")
    pure = [level for level, low, high in found if high == 0 or (low == 1 and not any_loss)]
    if pure and has_target:
        raise FitError(
            f"Perfect separation: in feature {name!r}, the rows of {listing(pure)} are all of one "
            "class, so no finite estimate exists. Merge them with other categories."
        )
    return replace(regressor, levels=tuple(level for level, _, _ in found))


def _in_order(levels: Sequence[str], x: ir.Value) -> tuple[str, ...]:
    """The order that a Categorical declares; else numbers by size, and text as it was sorted."""
    places = {code_text(value): place for place, value in enumerate(declared(x).order)}
    if x.type().is_numeric():
        return tuple(sorted(levels, key=lambda v: (places.get(code_text(float(v)), 0), float(v))))
    return tuple(sorted(levels, key=lambda level: places.get(level, 0)))
