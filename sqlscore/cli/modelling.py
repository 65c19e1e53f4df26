"""The commands that fit and compare models."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.inputs import items
from sqlscore.cli.job import Job

_MODELS = ["logit", "probit", "fractional_logit", "two_part"]


@click.command()
@flags.together(
    click.option("--model", type=click.Choice(_MODELS), default="logit", show_default=True),
    flags.outcome,
    flags.column("--features", "A list with commas; repeatable.", multiple=True, required=True),
    flags.column("--positive-features", "two_part: the second part's own list.", multiple=True),
    click.option("--method", type=click.Choice(["joint", "two_step"]), help="For two_part."),
    click.option("--cov", type=click.Choice(["hessian", "robust"]), help="The standard errors."),
    click.option("--effects", is_flag=True, help="Also give the average marginal effects."),
)
@flags.together(flags.source, flags.output, flags.save, flags.exporting)
def fit(model: str, effects: bool, **given: Any) -> None:
    """Fit a logit, probit, fractional logit or two-part model.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore fit loans.csv --target bad --features bureau_score,ltv --save pd.json
    """
    from sqlscore.reports import models

    job = Job(given)
    for name in ["event"] if model == "two_part" else ["positive_features", "method"]:
        if given[name]:
            raise ss.InputError(f"A {model} model takes no --{name.replace('_', '-')}.")
    names = ("target", "event", "weight", "features", "positive_features", "method", "cov")
    fitted = getattr(ss, model)(job.table, **job.arguments(*names))
    if not effects:
        return job.finish(fitted)
    found = fitted.marginal_effects(job.table)
    job.write_files(fitted)
    frames = {"summary": fitted.summary, "table": fitted.table, "effects": found}
    return job.show([*models.page(fitted), *models.effects(found)], frames)


@click.command()
@flags.together(
    click.option(
        "--first", required=True, help="A saved model (.json), or a log-likelihood column."
    ),
    click.option("--second", required=True, help="Its rival, in the same way."),
    click.option("--k", metavar="K1,K2", help="The numbers of parameters, for columns."),
    click.option(
        "--correction",
        type=click.Choice(["schwarz", "akaike", "none"]),
        default="schwarz",
        show_default=True,
    ),
    click.option(
        "--test", type=click.Choice(["both", "clarke", "vuong"]), default="both", show_default=True
    ),
)
@flags.together(flags.weight, flags.compat, flags.source, flags.output)
def compare(
    first: str, second: str, k: str | None, correction: str, test: str, **given: Any
) -> None:
    """Test which of two models fits better: Clarke and Vuong.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore compare loans.csv --first logit.json --second probit.json
    """
    from sqlscore.models import comparison
    from sqlscore.reports import models

    job = Job(given)
    rivals = [
        job.load(text, ss.Model) if text.lower().endswith(".json") else text
        for text in (first, second)
    ]
    counts = k and [int(text) if text.isdecimal() else text for text in items(k)]
    settings: dict[str, Any] = {
        "k": counts,
        "correction": None if correction == "none" else correction,
    }
    settings |= job.arguments("weight", "compat")
    names = ["clarke", "vuong"] if test == "both" else [test]
    found = comparison.compare(job.table, rivals, names, **settings)
    job.show(models.comparison(found, first, second), {"summary": found, "table": found})
