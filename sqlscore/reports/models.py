"""A model's fit statistics and estimates, laid out as PROC NLMIXED prints them."""

from __future__ import annotations

import pandas as pd

from sqlscore.models.model import Model
from sqlscore.query.models.formulas.formula import Formula
from sqlscore.reports import formats
from sqlscore.reports.formats import count, fixed, p_value, significant
from sqlscore.reports.layout import Block, Field, Grid, Heading, Note, fields, texts

_STATISTICS = {
    "n": "N",
    "neg2_loglik": "-2 LOG LIKELIHOOD",
    "aic": "AIC",
    "aicc": "AICC",
    "bic": "BIC",
}


def page(model: Model) -> list[Block]:
    """Fit statistics, then the estimates of each part."""
    row, table, target = model.summary.iloc[0], model.table, model.target
    title = f"{model.family.replace('_', ' ').capitalize()} model for {target.column.label}"
    title = "Maximum likelihood" if model.family == "likelihood" else title
    parts = {"": "VALUE"}
    if "amount_n" in row:
        parts = {"": "BOTH", "occurrence_": "OCCURRENCE", "amount_": "AMOUNT"}
    statistics = [
        Field(
            header, [(count if name == "n" else fixed(4))(row[part + name]) for name in _STATISTICS]
        )
        for part, header in parts.items()
    ]
    blocks: list[Block] = [
        Heading([formats.subject(title, target.weight_label, model.source)]),
        Grid([Field("FIT STATISTIC", list(_STATISTICS.values()), is_text=True), *statistics]),
    ]
    if (formula := model.formula) is not None:
        blocks += _of_formula(formula, table, model.family == "likelihood")
    elif "part" in table:
        first = table["part"] == "occurrence"
        blocks += [Note("Occurrence: whether the target is above 0"), estimates(table[first], "t")]
        blocks += [Note("Amount: its size, when it is"), estimates(table[~first], "t")]
    else:
        blocks.append(estimates(table, "z"))
    errors = "Robust standard errors" if model.cov == "robust" else "Errors from the Hessian"
    references = [f"{r.name}={r.levels[0]}" for r in model.regressors if r.levels]
    if references:
        blocks.append(Note(f"Reference levels: {', '.join(references)}."))
    passes, dropped = int(row["iterations"]), int(row["n_dropped"])
    return [
        *blocks,
        Note.of(target.meaning, f"{errors}. Iterations: {passes}. Rows left out: {dropped:,}."),
    ]


def _of_formula(formula: Formula, table: pd.DataFrame, is_users: bool) -> list[Block]:
    """The formulas, and then every estimate behind its predictor's name, if there are several."""
    grid = estimates(table, "t")
    if len(formula.predictors) > 1 or is_users:
        parts = table["part"].mask(
            table["part"].duplicated() | table["part"].isin(formula.parameters), ""
        )
        grid = Grid([Field("PART", parts.tolist(), is_text=True), *grid.fields], labels=2)
    said = {"log-likelihood of a row": formula.loglik}
    if is_users and formula.prediction:
        said["prediction"] = formula.prediction
    start = "The" if is_users else f"With y for {formula.readings[0].column.label}, the"
    return [
        grid,
        *(Note(f"{start} {name} is {' '.join(text.split())}") for name, text in said.items()),
    ]


def estimates(table: pd.DataFrame, statistic: str) -> Grid:
    """One line a term."""
    figures = fields(
        table,
        ("estimate", "ESTIMATE", significant(6)),
        ("std_error", "STANDARD\nERROR", significant(4)),
        ("statistic", statistic, fixed(2)),
        ("p_value", f"Pr > |{statistic}|", p_value),
        ("low", "95%\nLOWER", significant(4)),
        ("high", "95%\nUPPER", significant(4)),
    )
    return Grid([texts(table, "term", "PARAMETER"), *figures])


def effects(table: pd.DataFrame) -> list[Block]:
    """Average marginal effects."""
    figures = fields(
        table,
        ("effect", "EFFECT", significant(5)),
        ("std_error", "STANDARD\nERROR", significant(4)),
        ("p_value", "Pr > |z|", p_value),
    )
    return [Heading(["Average marginal effects"]), Grid([texts(table, "term", "TERM"), *figures])]


def comparison(tests: pd.DataFrame, first: str, second: str) -> list[Block]:
    """Clarke's and Vuong's tests, one line each."""
    figures = fields(
        tests,
        ("n", "N", count),
        ("statistic", "STATISTIC", significant(7)),
        ("p_first", "P: FIRST\nIS BETTER", p_value),
        ("p_second", "P: SECOND\nIS BETTER", p_value),
        ("p_two_sided", "P: THEY\nDIFFER", p_value),
    )
    return [
        Heading(
            [
                f"{first} (first) against {second} (second)",
                "The null hypothesis is that they fit equally well.",
            ]
        ),
        Grid([texts(tests, "test", "TEST"), *figures, texts(tests, "preferred", "PREFERRED")]),
        Note(f"A model is preferred at the 5% level. Rows left out: {tests['n_dropped'].max():,}."),
    ]
