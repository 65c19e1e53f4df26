"""The commands that fit and compare models."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.inputs import items
from sqlscore.cli.job import Job

_MODELS = ["logit", "probit", "fractional_logit", "two_part", "tobit", "beta_regression"]
_USUAL = ("target", "features")
# The flags of each call, beside the weight and the errors.
_TAKES = {
    **dict.fromkeys(_MODELS[:3], (*_USUAL, "event")),
    "two_part": (*_USUAL, "positive_features", "method"),
    "tobit": (*_USUAL, "lower", "upper"),
    "beta_regression": _USUAL,
    "fit_likelihood": ("loglik", "predictors", "parameters", "bounds", "start", "prediction"),
}


def _named(flag: str, name: str, form: str, text: str) -> flags.Decorator:
    return click.option(
        flag, name, metavar=f"NAME={form}", multiple=True, help=f"{text}; repeatable."
    )


@click.command()
@flags.together(
    click.option("--model", type=click.Choice(_MODELS), default="logit", show_default=True),
    flags.column("--target", "The outcome."),
    flags.event,
    flags.weight,
    flags.features,
    flags.column("--positive-features", "two_part: the second part's own list.", multiple=True),
    click.option("--method", type=click.Choice(["joint", "two_step"]), help="For two_part."),
    click.option("--lower", type=float, help="tobit: the lower limit, by default 0. -inf is none."),
    click.option("--upper", type=float, help="tobit: the upper limit, if any."),
    click.option("--loglik", metavar="FORMULA", help="Your own log-likelihood of a row, as SQL."),
    _named("--predictor", "predictors", "A,B", "A linear predictor of that formula"),
    _named("--parameter", "parameters", "START", "A free parameter of it"),
    _named("--bounds", "bounds", "LOW,HIGH", "A parameter's bounds, of which one may be blank"),
    _named("--start", "start", "VALUE", "A predictor's starting intercept"),
    click.option("--prediction", metavar="FORMULA", help="With --loglik: what the model predicts."),
    click.option("--cov", type=click.Choice(["hessian", "robust"]), help="The standard errors."),
    click.option("--effects", is_flag=True, help="Also give the average marginal effects."),
)
@flags.together(flags.source, flags.output, flags.save, flags.exporting)
def fit(model: str, effects: bool, **given: Any) -> None:
    """Fit a logit, probit, fractional, two-part, Tobit or beta model, or your own likelihood.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore fit loans.csv --target bad --features bureau_score,ltv --save pd.json
      sqlscore fit loans.csv --loglik "late * eta - EXP(eta) - LGAMMA(late + 1)" \\
        --predictor eta=age,ltv --prediction "EXP(eta)"
    """
    from sqlscore.reports import models

    job = Job(given)
    call, title = model, f"A {model} model"
    if given["loglik"] is not None:
        job.refuse_with("--loglik", "model")
        call, title = "fit_likelihood", "A model with --loglik"
        if (effects or given["sql_file"]) and not given["prediction"]:
            raise ss.InputError("With --loglik, --effects and --sql-file need --prediction.")
    elif not (given["target"] and given["features"]):
        raise ss.InputError("Give --target and --features, or your own likelihood with --loglik.")
    others = {name for own in _TAKES.values() for name in own} - {*_TAKES[call]}
    for flag in click.get_current_context().command.params:
        if flag.name in others and given[flag.name] not in (None, ()):
            raise ss.InputError(f"{title} takes no {flag.opts[0]}.")
    settings = job.arguments(*_TAKES[call], "weight", "cov")
    if call == "fit_likelihood":
        settings = {"loglik": given["loglik"]} | settings  # even if it is empty
    fitted = getattr(ss, call)(job.table, **settings)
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
