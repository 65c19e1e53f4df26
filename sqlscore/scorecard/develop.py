"""`develop`: from a raw table to a tested card, and the document that goes with it."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.atomic import require_writable, write_text
from sqlscore.binning.bins import Bins
from sqlscore.binning.fit import fit_bins
from sqlscore.engine.keeping import is_ours, kept
from sqlscore.engine.portable import project
from sqlscore.engine.snapshots import one_state
from sqlscore.errors import InputError
from sqlscore.notices import listening, warn
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.result import Result, presenter
from sqlscore.scorecard.card import Scorecard
from sqlscore.scorecard.cutoffs import cutoffs
from sqlscore.scorecard.fit import checked_design, fitted_card
from sqlscore.scorecard.selection import Thresholds, shifts
from sqlscore.scorecard.split import split
from sqlscore.sources.declared import declared, opening_warnings
from sqlscore.sources.opening import source_name, table
from sqlscore.sources.origins import Origin, origin_of, record
from sqlscore.validate.bands import roc_curve
from sqlscore.validate.discrimination import discrimination
from sqlscore.validate.tally import tally

# A feature that ranks this well alone is more often the outcome itself than a predictor of it.
LEAK_AUC = 0.9
_FIGURES = ["n", "n_dropped", "bads", "bad_rate", "auc", "auc_low", "auc_high", "gini", "ks"]


@dataclass(frozen=True, eq=False, repr=False)
class Development(Result):
    """``.summary`` has a row for each sample, ``.table`` the points, and ``.html`` the document."""

    card: Scorecard
    # Of the test sample, if there is one; else of the training sample.
    cutoffs: pd.DataFrame
    # Of the WoE of the card's features.
    correlations: Any
    # The bins' figures in the test sample, and each feature's PSI there.
    tested_bins: pd.DataFrame | None
    psi: Mapping[str, float]
    curves: Mapping[str, pd.DataFrame]
    thresholds: Thresholds
    # How the test sample was drawn, as a sentence.
    sampling: str
    warnings: tuple[str, ...]
    time: datetime.datetime = field(default_factory=lambda: datetime.datetime.now(datetime.UTC))

    @cached_property
    def html(self) -> str:
        """One self-contained page."""
        return presenter().as_page(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the document, atomically. The card has its own ``.card.save``."""
        write_text(path, self.html)


def develop(
    t: Any,
    *,
    target: Column,
    test: Any = 0.3,
    key: Groups = None,
    path: str | os.PathLike[str] | None = None,
    seed: int = 0,
    features: Column | Sequence[Column] | None = None,
    special: Any = None,
    categorical: Column | Sequence[Column] | None = None,
    cuts: Mapping[str, Sequence[Any]] | None = None,
    missing: Mapping[str, int] | None = None,
    trend: str | Mapping[str, str] = "auto",
    max_bins: int | Mapping[str, int] = 10,
    min_share: float | Mapping[str, float] = 0.01,
    select: Mapping[str, float] | None = None,
    max_features: int | None = None,
    force: Sequence[str] | None = None,
    ridge: float = 5,
    ref_score: float = 600,
    target_odds: float = 50,
    target_pdo: float = 20,
    whole_points: bool = True,
    unseen: str = "neutral",
    wording: Mapping[str, str] | None = None,
    gain: float | None = None,
    loss: float | None = None,
    event: Any = None,
    weight: Column | None = None,
) -> Development:
    """Split, bin, select, fit and test a scorecard.

    The other arguments are those of `split`, `fit_bins`, `fit_scorecard` and `cutoffs`.

    Parameters
    ----------
    test
        The share to hold out; or another table, such as a later period; or 0.
    path
        Where to write the development document.
    features
        By default every column but the target, the weight and the key.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"ltv": [60, 60, 60, 90, 90, 90], "bad": [0, 0, 1, 0, 1, 1]})
    >>> result = ss.develop(pd.concat([loans] * 50), target="bad", test=0)
    >>> result.summary[["sample", "n", "auc"]].round(4)
      sample    n     auc
    0  train  300  0.6667
    """
    if select is not None and not isinstance(select, Mapping) and select is not True:
        raise InputError("develop always selects. To keep features, list them in force=.")
    t = table(t)
    design = checked_design(
        ref_score,
        target_odds,
        target_pdo,
        whole_points,
        unseen,
        select or True,
        max_features,
        force,
        ridge,
        wording,
    )
    if path is not None:
        require_writable(path)
    samples, sampling = _samples(t, test, key, seed)
    given: dict[str, Any] = {"target": target, "event": event, "weight": weight}
    with listening(inherit=True) as heard, one_state():
        for name in samples if isinstance(test, Real) else ["train"]:
            samples[name] = _for_fitting(samples[name], t, features, key, given)
        train = samples["train"]
        bins = fit_bins(
            train,
            target=target,
            event=event,
            weight=weight,
            features=features,
            method="likelihood",
            special=special,
            categorical=categorical,
            cuts=cuts,
            missing=missing,
            trend=_or_else(trend, "auto"),
            max_bins=_or_else(max_bins, 10),
            min_share=_or_else(min_share, 0.01),
        )
        bins = replace(bins, source=source_name(t))
        _warn_of_leaks(bins)
        outcomes = {name: _outcome_in(rows, bins, given) for name, rows in samples.items()}
        tested, psi = None, {}
        if "test" in samples and bins.rules:
            tested = bins.evaluate(samples["test"], **outcomes["test"]).table
            psi = shifts(bins, tested, bins.unit)
        card, correlations = fitted_card(train, bins, given, None, design, psi)
        card = replace(card, model=replace(card.model, source=bins.source))
        scored = {
            name: _scored(card, rows, outcomes[name], whole_points)
            for name, rows in samples.items()
        }
        summary = pd.concat([discrimination(**own) for own in scored.values()], ignore_index=True)
        curves = {name: roc_curve(**own, max_points=200) for name, own in scored.items()}
        choices = cutoffs(**[*scored.values()][-1], gain=gain, loss=loss)
    summary = summary.assign(bad_rate=summary["bads"] / summary["n"])[_FIGURES]
    summary.insert(0, "sample", list(scored))
    assert card.record is not None
    remembered = summary.assign(mean_score=card.development["mean_score"])
    card = replace(card, record=replace(card.record, samples=remembered))
    warnings = tuple(dict.fromkeys([*opening_warnings(t), *heard]))
    result = Development(
        summary,
        card.table,
        card,
        choices,
        correlations,
        tested,
        psi,
        curves,
        design.limits or Thresholds(),
        sampling,
        warnings,
    )
    if path is not None:
        result.save(path)
    return result


def _samples(t: ir.Table, test: Any, key: Groups, seed: int) -> tuple[dict[str, ir.Table], str]:
    if test is None or isinstance(test, bool):
        raise InputError("test must be a share such as 0.3, a table, or 0.")
    if not isinstance(test, Real):
        other = table(test)
        name = source_name(other)
        return {"train": t, "test": other}, f"The test sample was given{f': {name}' * bool(name)}."
    if test == 0:
        return {"train": t}, "There is no test sample, so the figures flatter the card."
    train, held_out = split(t, key=key, test=float(test), seed=seed)
    names = ", ".join(map(columns.label, columns.resolve(t, key, "key")))
    drawn = (
        f"The test sample is about {float(test):.0%} of the rows, drawn by {names or 'row order'}"
    )
    return {"train": train, "test": held_out}, f"{drawn} with seed {seed}."


def _or_else(given: Any, default: Any) -> Any:
    return {"*": default, **given} if isinstance(given, Mapping) else given


def _for_fitting(
    rows: ir.Table, t: ir.Table, features: Any, key: Groups, given: dict[str, Any]
) -> ir.Table:
    """A sample of ``t`` without their key, which is no feature.

    Of a Parquet file or a frame they are stored, so that they are drawn once. A text file's are
    not, as some of its columns may have to be read again.
    """
    outcome = [
        columns.column(t, given[role], role)
        for role in ("target", "weight")
        if given[role] is not None
    ]
    used = columns.columns_used([*outcome, *columns.resolve(t, features)])
    if features is None:
        used |= {*t.columns} - columns.columns_used(columns.resolve(t, key, "key"))
    own = {name: columns.field(rows, name) for name in t.columns if name in used}
    narrow = project(rows, own)
    is_text = any(origin_of(leaf).reread for leaf in t.op().find(ops.DatabaseTable))
    if rows is not t and is_ours(t) and not is_text:
        narrow = record(
            kept("sample", narrow), Origin({name: declared(x) for name, x in own.items()})
        )
    return columns.stands_for(narrow, t)


def _outcome_in(t: ir.Table, bins: Bins, given: dict[str, Any]) -> dict[str, Any]:
    """The target and the weight on a sample's own columns, even if they are expressions."""
    target, weight = bins.target.column, bins.target.weight
    return given | {"target": target.on(t, "target"), "weight": weight and weight.on(t, "weight")}


def _scored(card: Scorecard, t: ir.Table, given: dict[str, Any], is_whole: bool) -> dict[str, Any]:
    """The arguments of a validation call on a sample. Whole points need only their tally."""
    t, score, _ = card.beside(t)
    if is_whole:
        return {"t": table(tally(t, score=score, **given)), "higher": "good"}
    return {"t": t, "score": score, "higher": "good", **given}


def _warn_of_leaks(bins: Bins) -> None:
    for name, own in bins.table.groupby("feature", sort=False):
        own = own.sort_values("rate")
        bads, goods = own["bads"].to_numpy(), (own["n"] - own["bads"]).to_numpy()
        auc = bads @ (np.cumsum(goods) - goods / 2) / (bads.sum() * goods.sum())
        if auc >= LEAK_AUC:
            warn(
                f"Feature {name!r} alone has an AUC of {auc:.3f}, so it probably leaks the "
                "outcome. Leave it out unless it is known on the day of the decision."
            )
