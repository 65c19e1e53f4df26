"""The commands that judge an existing score."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job
from sqlscore.cli.thresholds import enforce


@click.command()
@flags.together(flags.column("--score", "The score to count by."), flags.card, flags.any_outcome)
@flags.together(flags.groups, flags.order, flags.compat, flags.forecast)
@flags.together(flags.source, flags.output, flags.save)
def tally(**given: Any) -> None:
    """Count goods and bads by score, in one scan, for later commands to read.

    SOURCE is a file, a glob or a database. A saved tally is a SOURCE for the validation
    commands, and a glob of them is their sum.

    \b
    Example:
      sqlscore tally loans.csv --score score --target bad --by-month issued --save 2025-06.json
      sqlscore report '2025-*.json' --by month
    """
    job = Job(given)
    settings = job.scored() | job.arguments("pd", "grade")
    t = job.with_card(settings, "score")
    settings.pop("higher", None)
    job.finish(ss.tally(t, **settings))


@click.command()
@flags.together(flags.scored, flags.bands, flags.initial_auc, flags.fail_auc)
@flags.together(flags.source, flags.output, flags.plot)
def separation(**given: Any) -> None:
    """Print KS, AUC, Gini, divergence and the decile table.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore separation loans.csv --score bureau_score --target bad
    """
    job = Job(given)
    settings = job.scored() | job.arguments("bands", "initial_auc")
    found = ss.separation(job.with_card(settings, "score"), **settings)
    job.finish(found)
    enforce(given, auc=[(found.summary, found.by)])


@click.command()
@flags.together(flags.scored, flags.scale(), flags.source, flags.output)
@flags.together(flags.plot, flags.save, flags.exporting)
def pdo(**given: Any) -> None:
    """Measure the points that double the odds, and recalibrate.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore pdo loans.csv --score bureau_score --target bad \\
        --ref-score 680 --target-odds 20 --target-pdo 45
    """
    job = Job(given)
    names = ("ref_score", "target_odds", "target_pdo")
    scale = {name: getattr(job.card, name) for name in names if job.card} | job.arguments(*names)
    if len(scale) < len(names):
        raise ss.InputError("Give --ref-score, --target-odds and --target-pdo, or --card.")
    if job.card and given["sql_file"]:
        raise ss.InputError("With --card, give --save, and write the SQL with `sqlscore score`.")
    settings = job.scored() | scale
    job.finish(ss.pdo(job.with_card(settings, "score"), **settings))
