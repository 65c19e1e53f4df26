"""The commands that watch a score in production."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job
from sqlscore.cli.thresholds import enforce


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
@flags.together(flags.fail_auc, flags.fail_psi, flags.source, flags.form)
@click.option("--output", "-o", "page", default="report.html", show_default=True, metavar="FILE")
def report(**given: Any) -> None:
    """Write the validation report as one HTML file, and print its verdict.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore report loans.csv --card card.json --target bad \\
        --by-month issued --fail-auc-below 0.65 -o report.html
    """
    job = Job(given)
    extra = job.arguments("columns", "pd", "grade", "ref_score", "target_odds", "target_pdo")
    found = ss.report(job.table, card=job.card, baseline=job.baseline, **job.scored(), **extra)
    found.save(given["page"])
    job.finish(found)
    click.echo(f"Wrote {given['page']}", err=True)
    parts = found.findings
    periods = [] if parts.periods is None else [(parts.periods, parts.by)]
    drift = [(psi.summary, psi.by) for psi in (parts.stability, parts.period_stability) if psi]
    enforce(given, auc=[(parts.separation.summary, ()), *periods], psi=drift)
