"""A card's development, in brief for the terminal."""

from __future__ import annotations

from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, ks_points, p_value, percent
from sqlscore.reports.layout import Block, Grid, Heading, Note, fields, texts
from sqlscore.reports.scorecard import left_out
from sqlscore.scorecard.develop import Development


def page(result: Development) -> list[Block]:
    """The features that were kept and left out, and how well the card ranks."""
    card = result.card
    target = card.model.target
    subject = formats.subject(target.column.label, target.weight_label, card.bins.source)
    return [
        Heading([f"Scorecard for {subject}"]),
        kept(result),
        *left_out(card),
        samples(result),
        Note.of(target.meaning, result.sampling),
    ]


def samples(result: Development) -> Grid:
    """One line a sample."""
    figures = fields(
        result.summary,
        ("n", "TOTAL", count),
        ("bads", "BADS", count),
        ("bad_rate", "BAD\nRATE", percent),
        ("auc", "AUC", fixed(4)),
        ("auc_low", "95%\nLOWER", fixed(4)),
        ("auc_high", "95%\nUPPER", fixed(4)),
        ("gini", "GINI", fixed(4)),
        ("ks", "KS", ks_points),
    )
    return Grid([texts(result.summary, "sample", "SAMPLE"), *figures])


def kept(result: Development) -> Grid:
    """One line for each feature of the card."""
    table = result.card.summary.merge(result.card.bins.summary, on="feature")
    table = table.assign(
        psi=table["feature"].map(result.psi), span=table["max_points"] - table["min_points"]
    )
    specs = [
        ("bins", "BINS", count),
        ("iv", "IV", fixed(4)),
        *[("psi", "PSI IN\nTEST", fixed(4))] * bool(result.psi),
        ("coefficient", "COEFFICIENT", fixed(4)),
        ("p_value", "Pr > |z|", p_value),
        ("span", "RANGE OF\nPOINTS", fixed(0)),
    ]
    return Grid([texts(table, "feature", "FEATURE"), *fields(table, *specs)])
