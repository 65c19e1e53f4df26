"""The sections of a report that hold a score or a prediction against outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sqlscore.checks.groups import group_texts
from sqlscore.monitor.findings import Findings
from sqlscore.reports import (
    formats,
    losses as loss_page,
    monitor_plots,
    monitoring,
    pdo,
    present,
    score_plots,
    separation as separation_page,
)
from sqlscore.reports.formats import count, fixed, ks_points, p_value, percent
from sqlscore.reports.layout import Field, Grid, Note, fields, texts
from sqlscore.reports.pages import blocks, image

_SAMPLES = {
    "train": "Development, training",
    "test": "Development, test",
    "now": "Now",
    "now, all rows": "Now, with or without an outcome",
}
_TRENDS = {
    "auc": "AUC, with its 95% interval",
    "bad_rate": "Bad rate",
    "realised": "Mean loss",
    "gauc": "Generalised AUC",
    "pdo": "Points to double the odds",
    "psi": "PSI of the score",
}
_BY_PERIOD = [
    ("n", "TOTAL", count),
    ("bads", "BADS", count),
    ("bad_rate", "BAD\nRATE", percent),
    ("mean_pd", "MEAN\nPD", percent),
    ("jeffreys_p", "JEFFREYS\nP", p_value),
    ("auc", "AUC", fixed(4)),
    ("ks", "KS", fixed(2, 100)),
    ("pdo", "PDO", fixed(2)),
    ("predicted", "MEAN\nPREDICTED", percent),
    ("realised", "MEAN\nREALISED", percent),
    ("p_value", "T-TEST\nP", p_value),
    ("gauc", "gAUC", fixed(4)),
    ("loss_capture", "LOSS\nCAPTURE", fixed(4)),
    ("psi", "PSI", fixed(4)),
    ("development_psi", "PSI FROM\nDEV.", fixed(4)),
]


def development(found: Findings) -> Iterator[str]:
    """A card's own samples beside this table, and the ECB's test of the AUC."""
    if (table := found.beside_development()) is not None:
        specs = [
            ("n", "TOTAL", count),
            ("bads", "BADS", count),
            ("bad_rate", "BAD\nRATE", percent),
            ("mean_score", "MEAN\nSCORE", fixed(1)),
            ("auc", "AUC", fixed(4)),
            ("gini", "GINI", fixed(4)),
            ("ks", "KS", fixed(2, 100)),
        ]
        table = table.assign(sample=table["sample"].map(_SAMPLES)).dropna(axis=1, how="all")
        figures = fields(table, *(spec for spec in specs if spec[0] in table))
        yield blocks(Grid([texts(table, "sample", "SAMPLE"), *figures]))
    if found.initial is not None:
        z, p = fixed(2)(found.overall["initial_z"]), p_value(found.overall["initial_p"])
        yield blocks(
            Note.of(
                f"The AUC was {found.initial['auc']:.4f} {found.initial['where']}.",
                f"The ECB's test of a fall, which takes that value as exact, has z {z} and p {p}."
                * bool(np.isfinite(found.overall["initial_z"])),
                "An AUC in training flatters a card, so some fall is usual."
                * ("training" in found.initial["where"]),
            )
        )
    elif table is not None and found.separation:
        yield blocks(
            Note("This card does not remember its AUC. To test for a fall, give the initial AUC.")
        )


def discrimination(found: Findings) -> Iterator[str]:
    """The headline figures, the curves and the deciles."""
    if (result := found.separation) is None:
        return
    figures = fields(
        result.summary,
        ("n", "TOTAL", count),
        ("bads", "BADS", count),
        ("auc", "AUC", fixed(4)),
        ("auc_low", "95% LOWER", fixed(4)),
        ("auc_high", "95% UPPER", fixed(4)),
        ("gini", "GINI", fixed(4)),
        ("ks", "KS", ks_points),
        ("ks_score", "AT SCORE", formats.scores(result.table["max_score"].tolist(), 2)),
        ("divergence", "DIVERGENCE", fixed(4)),
    )
    yield blocks(Grid(figures))
    figure = score_plots.separation_figure(result, ["roc", "cap", "ks"], 3, found.curves)
    yield image(figure, "ROC, CAP and KS curves")
    yield blocks(
        Note("The deciles of the score, riskiest first."),
        separation_page.bands(result.table, like_sas=False),
    )


def odds(found: Findings) -> Iterator[str]:
    """The line through the odds, over the scores seen."""
    if found.pdo is None or found.lines is None:
        return
    row, (low, high) = (
        found.pdo.summary.to_dict("records")[0],
        found.lines.loc[0, ["min_score", "max_score"]],
    )
    seen = f"The scores seen run from {low:g} to {high:g}"
    if not found.has_scale:
        yield blocks(
            Note(f"{seen}. No target scale was given. The fitted PDO is {row['pdo']:.2f}.")
        )
    else:
        ref = found.pdo.ref_score
        at_ref = (
            f"{seen}, and the fitted odds at {ref:g} are {row['odds_at_ref']:.3g}."
            if low <= ref <= high
            else f"{seen}, so the odds at {ref:g} are not judged."
        )
        yield blocks(Note.of(pdo.targets(found.pdo), at_ref), *pdo.verdict(row, found.pdo.score))
    yield image(score_plots.pdo_figure(found.pdo, [], found.has_scale), "Odds against score")


def calibration(found: Findings) -> Iterator[str]:
    """The tests of the whole table, and of each grade."""
    if (result := found.calibration) is None:
        return
    summary = result.summary if found.scope.grade else result.summary.drop(columns="herfindahl")
    yield blocks(monitoring.overall(summary, ()), monitoring.grades(result.table))
    yield blocks(Note(monitoring.GRADE_TESTS))
    yield image(monitor_plots.calibration_figure(result, []), "Bad rate against PD")


def losses(found: Findings) -> Iterator[str]:
    """The back-test of a loss rate, and how well it ranks."""
    if (result := found.losses) is None:
        return
    summary = result.summary
    yield blocks(Grid([*loss_page.overall(summary).fields, *loss_page.ranking(summary).fields]))
    yield blocks(loss_page.by_exposure(summary)) if result.exposure else ""
    yield blocks(Note.of(loss_page.T_TEST, loss_page.RANKING))
    yield image(
        present.as_figure(result, []), "Realised against predicted losses, and their capture"
    )
    yield blocks(loss_page.parts(result.table))
    cells = result.contingency
    if cells["realised"].nunique() <= 13:
        yield blocks(
            Note("The counts behind gAUC, with the realised loss across."),
            loss_page.contingency(cells),
        )


def trends(found: Findings, periods: pd.DataFrame) -> Iterator[str]:
    """Each period's figures. One with no outcomes says so."""
    if not found.by:
        return
    names, has_outcomes = group_texts(periods, len(found.by)), periods["has_outcomes"]
    titles = {name: title for name, title in _TRENDS.items() if name in periods}
    if titles and len(periods) > 1:
        yield image(monitor_plots.trends_figure(names, periods, titles), "Figures by period")
    figures = fields(periods, *(spec for spec in _BY_PERIOD if spec[0] in periods))
    if found.has_outcomes and not has_outcomes.all():
        figures = [
            field if "PSI" in field.header else _only(field, has_outcomes) for field in figures
        ]
        reasons = zip(found.gaps(), periods["n_dropped"], strict=True)
        cells = [f"{reason} ({count(n)} rows)" * bool(reason) for reason, n in reasons]
        figures.append(Field("", cells, is_text=True))
    yield blocks(Grid([*formats.group_fields(periods, found.by), *figures]))
    if "jeffreys_p" in periods or "p_value" in periods:
        yield blocks(
            Note("A p near 0 says that the predictions were too low, and near 1 too high.")
        )


def _only(field: Field, shown: pd.Series) -> Field:
    return replace(
        field, cells=[cell * keep for cell, keep in zip(field.cells, shown, strict=True)]
    )
