"""The commands that watch a score in production."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job
from sqlscore.cli.thresholds import Part, enforce


@click.command()
@flags.together(flags.baseline, flags.columns, flags.card)
@click.option("--bins", metavar="FILE", help="Use saved bins, not the baseline's deciles.")
@flags.together(flags.weight, flags.groups, flags.fail_psi, flags.source, flags.output, flags.plot)
def psi(**given: Any) -> None:
    """Measure how far columns have moved from a baseline.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore psi loans.csv --columns score,ltv --by-month issued \\
        --where "issued >= '2025-07-01'" --baseline-where "issued < '2025-07-01'"
    """
    job = Job(given)
    if job.baseline is None:
        raise ss.InputError("Give --baseline, --baseline-table or --baseline-where.")
    t, baseline, names = job.table, job.baseline, job.columns(given["columns"])
    bins = job.card or (given["bins"] and job.load(given["bins"], ss.Bins, ss.Scorecard))
    names = names or [rule.name for rule in (bins.rules if bins else ())]
    if not names:
        raise ss.InputError("Give --columns, --bins or --card.")
    settings = job.arguments("weight", "by")
    if given["card"]:
        (t, score, _), baseline = (
            bins.beside(t, baseline.columns),
            bins.beside(baseline, t.columns)[0],
        )
        names.insert(0, score)
    if bins and not given["columns"]:
        job.warn_of_unseen(bins, t)
    found = ss.psi(t, baseline=baseline, columns=names, bins=bins, **settings)
    job.finish(found)
    enforce(given, psi=[(found.summary, found.by)])


@click.command()
@flags.together(flags.forecast, flags.card, flags.any_outcome, flags.groups, flags.order)
@click.option("--correlation", type=float, help="The asset correlation, for a correlated test.")
@flags.threshold("p-below", "the Hosmer-Lemeshow p-value of any group is below")
@flags.together(flags.source, flags.output, flags.plot)
def calibration(**given: Any) -> None:
    """Test predicted default rates against those that came.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore calibration loans.csv --pd pd --target bad --grade rating
    """
    job = Job(given)
    settings = job.arguments(
        "pd", "target", "grade", "event", "weight", "by", "order", "correlation"
    )
    found = ss.calibration(job.with_card(settings, "pd"), **settings)
    job.finish(found)
    enforce(given, p=[(found.summary, found.by)])


@click.command()
@flags.together(flags.scored, flags.scale(), flags.baseline, flags.columns, flags.forecast)
@flags.together(
    flags.initial_auc,
    flags.column("--previous-grade", "The grade a period before, for the migration to --grade."),
    click.option("--grade-order", metavar="A,B,...", help="The grades of that, safest first."),
    flags.exits,
    flags.column("--predicted", "For a loss rate: its prediction, in place of --score."),
    flags.column("--exposure", "For a loss rate: the exposure."),
    click.option("--policy", metavar="FILE", help="The verdict's limits, as TOML."),
    click.option(
        "--fail-on",
        type=click.Choice(["watch", "alert"]),
        help="Exit with 1 if any check is this or worse.",
    ),
)
@flags.together(flags.fail_auc, flags.fail_psi, flags.source, flags.form)
@click.option("--workbook", metavar="FILE", help="Also write every table as .xlsx.")
@click.option("--output", "-o", "page", default="report.html", show_default=True, metavar="FILE")
def report(**given: Any) -> None:
    """Write the validation report as one HTML file, and print its verdict.

    SOURCE is a file, a glob or a database. Without --target, only stability is tested.

    \b
    Example:
      sqlscore report loans.csv --card card.json --target bad \\
        --by-month issued --fail-on alert -o report.html
    """
    job = Job(given)
    names = (
        "columns pd grade ref_score target_odds target_pdo policy initial_auc previous_grade "
        "grade_order exits predicted exposure"
    )
    extra = job.arguments(*names.split())
    found = ss.report(job.table, card=job.card, baseline=job.baseline, **job.scored(), **extra)
    found.save(given["page"])
    if given["workbook"]:
        found.export(given["workbook"])
    job.finish(found)
    click.echo(f"Wrote {' and '.join(filter(None, [given['page'], given['workbook']]))}", err=True)
    parts = found.findings
    ranked: list[Part] = [(parts.separation.summary, ())] if parts.separation else []
    ranked += [(parts.periods, parts.by)] if ranked and parts.by else []
    drift = [(psi.summary, psi.by) for psi in (parts.stability, parts.period_stability) if psi]
    enforce(given, found.summary, auc=ranked, psi=drift)
