"""The commands that back-test loss rates and rating grades."""

from __future__ import annotations

from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job


@click.command("loss-accuracy")
@flags.column("--predicted", "The predicted LGD or CCF.", required=True)
@flags.column("--target", "The realised LGD or CCF.", required=True)
@flags.column("--exposure", "The exposure, for loss capture and weighted means.")
@flags.column("--pool", "The pools to test in; by default 12 segments of the prediction.")
@flags.together(flags.weight, flags.groups, flags.source, flags.output, flags.plot)
def loss_accuracy(**given: Any) -> None:
    """Test predicted LGD or CCF against what was realised.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore loss-accuracy defaults.csv --predicted lgd --target realised_lgd \\
        --exposure ead
    """
    job = Job(given)
    settings = job.arguments("predicted", "target", "exposure", "pool", "weight", "by")
    job.finish(ss.loss_accuracy(job.table, **settings))


@click.command()
@flags.column("--start", "The grade at the start of the period.", required=True)
@flags.column("--end", "The grade or exit at its end.", required=True)
@click.option("--order", metavar="A,B,...", required=True, help="The grades, safest first.")
@flags.exits
@flags.together(flags.weight, flags.groups, flags.source, flags.output, flags.plot)
def migration(**given: Any) -> None:
    """Print the migration matrix of rating grades, and test its cells.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore migration loans.csv --start last_grade --end grade \\
        --order A,B,C,D --exits default,repaid
    """
    job = Job(given)
    settings = job.arguments("start", "end", "order", "exits", "weight", "by")
    job.finish(ss.migration(job.table, **{"order": [], **settings}))
