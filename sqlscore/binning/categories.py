"""Bins for text and boolean features."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sqlscore.arguments import listing
from sqlscore.binning import fetching
from sqlscore.binning.fetching import Columns
from sqlscore.binning.tables import Counted, Passed
from sqlscore.checks.sample import commonest
from sqlscore.checks.totals import Totals
from sqlscore.query.bins import counts
from sqlscore.query.bins.features import MAX_CATEGORIES, Feature
from sqlscore.query.bins.rules import MISSING
from sqlscore.query.sample.codes import code_text
from sqlscore.sources.spelling import stray_text
from sqlscore.stats import trends

RARE = 0.01
# A feature that the user lists is taken for codes, such as states 0 to 6 and X, up to this many.
FEW_CODES = 25


def fit(
    totals: Totals, features: Sequence[Feature], limits: Mapping[str, trends.Limits], named: bool
) -> list[Counted | Passed]:
    """Bin one batch. Features that the user has not ``named`` are also tested for being an id."""
    found = fetching.by_feature(counts.by_category(totals.outcome, features), len(features))
    for f, own in zip(features, found, strict=True):
        texts = [
            None if v is None else code_text(v, f.value.type().is_float32())
            for v in own["category"]
        ]
        own["category"] = np.array(texts, object)
    return [
        _objection(totals, f, own, named) or _bins(f, own, limits[f.name])
        for f, own in zip(features, found, strict=True)
    ]


def _objection(totals: Totals, f: Feature, own: Columns, named: bool) -> Passed | None:
    count = int(own["categories"][0])
    if count > MAX_CATEGORIES:
        seen = [code_text(value) for value, _ in commonest(totals.outcome.table, f.value)]
    else:
        seen = [value for value in own["category"] if value is not None]
    stray = stray_text([value for value in seen if value not in f.special])
    if stray and not (f.categorical or (named and count <= FEW_CODES)):
        way = "Give special= or na= for the words, or categorical= for the feature"
        status = f"mostly numbers, with stray text: {listing(stray, most=3)}"
        return Passed(f.name, status, f"{status}. {way}")
    if (
        count > 20
        and count == totals["n_rows"]
        and (not (named or f.categorical) or count > MAX_CATEGORIES)
    ):
        return Passed(f.name, "an id: every value is different")
    if count > MAX_CATEGORIES:
        return Passed(f.name, f"{count:,} categories, over the limit of {MAX_CATEGORIES:,}")
    if len(own["n"]) == 1:
        return Passed(f.name, "constant" if count else "all NULL")
    return None


def _bins(f: Feature, own: Columns, limits: trends.Limits) -> Counted:
    names = own["category"].tolist()
    rare = min(RARE * own["n"].sum(), limits.min_n) * (1 - 1e-12)
    plain = [i for i, name in enumerate(names) if name is not None and name not in f.special]
    pool = [i for i in plain if own["n"][i] < rare]
    cells = [[i] for i in plain if own["n"][i] >= rare] + [pool] * bool(pool)

    def weight(cell: list[int], name: str) -> float:
        return float(own[name][cell].sum())

    def order(cell: list[int]) -> tuple[float, str]:
        return round(weight(cell, "bads") / weight(cell, "n"), 12), min(names[i] for i in cell)

    cells.sort(key=order)
    if f.order:  # only neighbours merge, so none is pooled for being rare
        cells = [[i] for i in sorted(plain, key=lambda i: f.order.index(names[i]))]
    else:  # they are in the order of their rates
        limits = replace(limits, trend="monotone")
    goods, bads = (np.array([weight(cell, name) for cell in cells]) for name in ("goods", "bads"))
    starts = trends.best_binning(goods, bads, limits) if len(cells) > 1 else []
    spans = zip([0, *starts], [*starts, len(cells)], strict=True)
    groups = [[names[i] for cell in cells[a:b] for i in cell] for a, b in spans if b > a]
    groups = groups if f.order else list(map(sorted, groups))
    number = {name: i for i, group in enumerate(groups, 1) for name in group}
    number |= {code: i for i, code in enumerate(f.special, len(groups) + 1)}
    numbers = [MISSING if name is None else number[name] for name in names]
    return Counted.of(f.rule(groups=groups), np.array(numbers), own)
