"""The development document as one HTML page that needs no network."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

import numpy as np

from sqlscore.reports import bin_plots, card_plots, cutoffs, development, markup, scorecard
from sqlscore.reports.formats import count, fixed, percent
from sqlscore.reports.layout import Grid, Note, fields, texts
from sqlscore.reports.pages import blocks, image, versions, whole_page
from sqlscore.saving import checksum
from sqlscore.scorecard.develop import Development
from sqlscore.stats.trends import BIN_COST, TURN_COST


def page(result: Development) -> str:
    """The whole page. Users' text reaches it only through `escape` or inside an image."""
    card, source = result.card, result.card.bins.source
    title = f"Scorecard for {card.model.target.column.label}" + f" in {source}" * bool(source)
    sections = {
        "The sample": _sample(result),
        "Warnings": [markup.render([Note(text) for text in result.warnings])],
        "Train against test" if len(result.curves) > 1 else "Discrimination": _samples(result),
        "Method": _method(result),
        "Features kept": [blocks(development.kept(result))],
        "Features left out": [blocks(*scorecard.left_out(card))],
        "Correlations": _correlations(result),
        "Cut-offs": _cutoffs(result),
        "Bins and points": _features(result),
    }
    return whole_page(title, f"{len(card.summary)} features", result.time, sections)


def _sample(result: Development) -> Iterator[str]:
    card, target, summary = result.card, result.card.model.target, result.summary
    weight = f"Counts are sums of the weight {target.weight_label}." * (target.weight is not None)
    yield blocks(
        Note.of(
            f"The data has {count(summary['n'].sum())} usable rows,",
            f"of which {count(summary['bads'].sum())} are bad.",
            target.meaning or f"Bad means that {target.column.label} is 1.",
            weight,
            f"Rows left out for a missing target or weight: {count(summary['n_dropped'].sum())}.",
            result.sampling,
        ),
        Note.of(
            f"A score of {card.ref_score:g} stands for {card.target_odds:g} goods to one bad, and "
            f"the odds double every {card.target_pdo:g} points.",
            card.fallback,
        ),
    )
    yield f'<p class="quiet">The checksum of the saved card is {checksum(card)}.</p>'


def _samples(result: Development) -> Iterator[str]:
    yield blocks(development.samples(result))
    yield image(card_plots.samples_figure(result.curves), "ROC curves")


def _correlations(result: Development) -> Iterator[str]:
    matrix = result.correlations
    if len(matrix) < 2:
        return
    sizes = np.abs(np.triu(matrix, 1))
    i, j = np.unravel_index(sizes.argmax(), sizes.shape)
    pair = f"{matrix.iloc[i, j]:.2f}, of {matrix.index[i]} with {matrix.index[j]}"
    yield blocks(Note(f"Of the features' WoE in training. The strongest is {pair}."))
    yield image(card_plots.correlations_figure(matrix), "Correlations of the features")


def _cutoffs(result: Development) -> Iterator[str]:
    grid, note = cutoffs.blocks(result.cutoffs)
    yield blocks(Note(f"On the {result.summary['sample'].iloc[-1]} sample."), grid, note)
    yield image(card_plots.cutoffs_figure(result.cutoffs), "Approvals and bad rates by cut-off")


def _method(result: Development) -> Iterator[str]:
    limits = result.thresholds
    yield blocks(
        Note(
            f"Bins not cut by hand maximise the binomial log-likelihood, less {BIN_COST:g} "
            "for each bin. Unless a trend was given, the bad rate rises or falls, or turns once if "
            f"that gains more than {TURN_COST:g}. A WoE is drawn towards 0 by one bad's worth of "
            "average rows, so a small bin cannot be extreme by chance. A positive WoE is risky."
        ),
        Note(
            f"Unless it was forced in, a feature needs an IV of at least {limits.min_iv:g}, a PSI "
            f"of at most {limits.max_psi:g} from train to test, a correlation of at most "
            f"{limits.max_correlation:g} with each stronger feature, a positive coefficient, and a "
            f"p-value of at most {limits.max_p:g}. The logit has a ridge of {result.card.ridge:g}. "
            "The p-values take the bins as given, so they are too small. The test sample's "
            "outcomes took no part in any choice."
        ),
        Note(f"Versions: {versions()}."),
    )


def _features(result: Development) -> Iterator[str]:
    card, tested = result.card, result.tested_bins
    table = card.bins.table.merge(card.table[["feature", "bin", "points"]])
    if tested is not None:
        table = table.merge(
            tested[["feature", "bin", "rate"]], "left", ["feature", "bin"], suffixes=("", "_test")
        )
    specs = [
        ("n", "TOTAL", count),
        ("rate", "BAD\nRATE", percent),
        *[("rate_test", "IN\nTEST", percent)] * (tested is not None),
        ("woe", "WOE", fixed(3)),
        ("points", "POINTS", fixed(0 if (table["points"] % 1 == 0).all() else 2)),
    ]
    for name in card.summary["feature"]:
        own = table[table["feature"] == name]
        words = card.wording_of(name)
        yield f'<div class="feature"><h3>{escape(name)}</h3>'
        yield blocks(Note(f"Reason: {words}")) if words != name else ""
        yield '<div class="beside">'
        yield blocks(Grid([texts(own, "label", "VALUES"), *fields(own, *specs)]))
        yield image(bin_plots.feature_figure(own), "Each bin's share of the rows, and its bad rate")
        yield "</div></div>"
