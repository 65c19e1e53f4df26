"""The commands that bin features and build scorecards."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job

BINNING = ("method", "trend", "max_bins", "min_share", "min_iv", "compat")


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
    fitted = ss.fit_bins(
        job.table, **job.arguments("target", "event", "weight"), **job.binning(*BINNING)
    )
    job.write_bins(fitted, fitted.features)
    job.finish(fitted, output=given["recode"])


@click.command()
@flags.outcome
@click.option("--bins", metavar="FILE", help="Saved bins. Without it, they are fitted first.")
@flags.together(flags.binning, flags.scale(ref_score=600, target_odds=50, target_pdo=20))
@click.option("--whole-points", is_flag=True, help="Round each bin's points.")
@click.option("--select", is_flag=True, help="Choose the features, as `develop` does.")
@click.option("--stable-on", metavar="SOURCE", help="For --select: where to measure PSI.")
@click.option("--ridge", default=0.0, help="The penalty on the coefficients.")
@flags.together(flags.selecting, flags.unseen)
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
        job.refuse_with(
            "--bins",
            *BINNING,
            "special",
            "cuts",
            "categorical",
            "exclude",
            "read_bins",
            "trend_of",
            "max_bins_of",
            "min_share_of",
        )
        fitted, chosen = job.load(given["bins"], ss.Bins), job.arguments("features")
        job.warn_of_unseen(fitted, job.table)
    else:
        fitted, chosen = ss.fit_bins(job.table, **outcome, **job.binning(*BINNING)), {}
    design = job.arguments("select") | job.card_design()
    if given["stable_on"]:
        design["stable_on"] = job.open(given["stable_on"], None)
    card = ss.fit_scorecard(job.table, fitted, **outcome, **design, **chosen)
    job.write_bins(fitted, list(card.summary["feature"]))
    job.finish(card, reasons=given["reasons"], points=given["points"])
