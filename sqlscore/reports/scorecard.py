"""A scorecard's coefficients and points."""

from __future__ import annotations

import pandas as pd

from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, p_value
from sqlscore.reports.layout import Block, Grid, Heading, Note, fields, texts
from sqlscore.reports.pdo import targets
from sqlscore.scorecard.card import Scorecard


def coverage(found: pd.DataFrame) -> Grid:
    """The frame of `Scorecard.check`."""
    names = {"n": "ROWS", "missing": "MISSING", "unseen": "UNSEEN", "no_bin": "NO BIN"}
    counts = fields(found, *((name, header, count) for name, header in names.items()))
    values = texts(found, "unseen_values", "COMMONEST UNSEEN")
    return Grid([texts(found, "feature", "FEATURE"), *counts, values])


def left_out(card: Scorecard) -> list[Block]:
    """One line for each feature that the fit left out, if there is one."""
    table = card.selection.merge(card.bins.summary, on="feature").query("not kept")
    columns = [texts(table, "feature", "LEFT OUT"), *fields(table, ("iv", "IV", fixed(4)))]
    return [Grid([*columns, texts(table, "reason", "REASON")])] if len(table) else []


def page(card: Scorecard) -> list[Block]:
    """The features, then the points of each bin."""
    summary, table, target = card.summary, card.table, card.model.target
    points = fixed(0 if (table["points"] % 1 == 0).all() else 2)
    subject = formats.subject(target.column.label, target.weight_label, card.model.source)
    features = fields(
        summary,
        ("coefficient", "COEFFICIENT", fixed(4)),
        ("std_error", "STANDARD\nERROR", fixed(4)),
        ("p_value", "Pr > |z|", p_value),
        ("min_points", "MIN\nPOINTS", points),
        ("max_points", "MAX\nPOINTS", points),
    )
    table["feature"] = table["feature"].mask(table["feature"].duplicated(), "")
    names = [texts(table, "feature", "FEATURE"), texts(table, "label", "VALUES")]
    bins = fields(
        table, ("n", "TOTAL", count), ("woe", "WOE", fixed(4)), ("points", "POINTS", points)
    )
    used = card.model.summary.iloc[0]
    return [
        Heading([f"Scorecard for {subject}", targets(card)]),
        Grid([texts(summary, "feature", "FEATURE"), *features]),
        *(left_out(card) if card.left_out else ()),
        Grid([*names, *bins], labels=2),
        Note.of(
            f"The score is the sum of the points. {card.fallback}",
            target.meaning,
            f"Fitted on {count(used['n'])} rows; left out: {count(used['n_dropped'])}.",
        ),
    ]
