"""The commands that bin features and build scorecards."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job

BINNING = (
    "features",
    "method",
    "max_bins",
    "min_share",
    "special",
    "cuts",
    "min_iv",
    "compat",
    "categorical",
)


@click.command()
@flags.together(flags.outcome, flags.binning, flags.source, flags.output)
@flags.together(flags.plot, flags.save, flags.exporting)
@flags.recode
def bins(**given: Any) -> None:
    """Rank features by IV, and print their WoE bins.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore bins loans.csv --target bad --save bins.json \\
        --sql-file woe.sql --dialect snowflake
    """
    job = Job(given)
    fitted = ss.fit_bins(job.table, **job.arguments("target", "event", "weight", *BINNING))
    job.finish(fitted, output=given["recode"])


@click.command()
@flags.outcome
@click.option("--bins", metavar="FILE", help="Saved bins. Without it, they are fitted first.")
@flags.together(flags.binning, flags.scale(ref_score=600, target_odds=50, target_pdo=20))
@click.option("--whole-points", is_flag=True, help="Round each bin's points.")
@click.option(
    "--unseen",
    type=click.Choice(["neutral", "worst", "null"]),
    default="neutral",
    show_default=True,
    help="What a value with no bin gets.",
)
@flags.together(flags.source, flags.output, flags.save, flags.exporting, flags.explaining)
def scorecard(**given: Any) -> None:
    """Fit a scorecard, and print its points.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore scorecard loans.csv --target bad --min-iv 0.02 \\
        --save card.json --sql-file score.sql --dialect bigquery --reasons 3
    """
    job = Job(given)
    outcome = job.arguments("target", "event", "weight")
    if given["bins"]:
        job.refuse_with("--bins", *(name for name in (*BINNING, "exclude") if name != "features"))
        fitted, chosen = job.load(given["bins"], ss.Bins), job.arguments("features")
        job.warn_of_unseen(fitted, job.table)
    else:
        fitted, chosen = ss.fit_bins(job.table, **outcome, **job.arguments(*BINNING)), {}
    scale = job.arguments("ref_score", "target_odds", "target_pdo", "whole_points", "unseen")
    card = ss.fit_scorecard(job.table, fitted, **outcome, **scale, **chosen)
    job.finish(card, reasons=given["reasons"], points=given["points"])
