"""The commands that apply a saved result to new rows."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job
from sqlscore.progress import bar

# The flags that each kind of result takes, and the arguments of its transform that they fill.
_OPTIONS = {
    "Scorecard": {"reasons": "reasons", "points": "points", "wording": "wording"},
    "Bins": {"recode": "output"},
    "Model": {"predict": "output"},
    "Pdo": {},
}


@click.command()
@click.option(
    "--card",
    "--bins",
    "--model",
    "--pdo",
    "card",
    required=True,
    metavar="FILE",
    help="A saved scorecard, or saved bins, a model or a PDO adjustment.",
)
@click.option(
    "--output", "-o", "rows", required=True, metavar="FILE", help=".parquet, .csv or .sql."
)
@flags.together(flags.explaining, flags.recode)
@click.option(
    "--predict",
    type=click.Choice(["prediction", "linear", "loglik"]),
    default="prediction",
    show_default=True,
    help="What a model adds.",
)
@flags.together(flags.statement, flags.source)
def score(**given: Any) -> None:
    """Score a file's rows into Parquet or CSV, or write the SQL that scores a warehouse's.

    SOURCE is a file, a glob or a database. No row passes through Python.

    \b
    Example:
      sqlscore score applications.csv --card card.json --reasons 3 -o scored.parquet
    """
    from sqlscore.engine.dialects import dialect_of

    job = Job(given)
    fitted = job.load(given["card"], ss.Scorecard, ss.Bins, ss.Model, ss.Pdo)
    kind = type(fitted).__name__
    others = [name for own in _OPTIONS.values() for name in own if name not in _OPTIONS[kind]]
    job.refuse_with(f"a saved {kind}", *others)
    settings = {_OPTIONS[kind][name]: x for name, x in job.arguments(*_OPTIONS[kind]).items()}

    def transform(t: Any) -> Any:
        return fitted.transform(t, **settings, prefix=given["prefix"])

    path = Path(given["rows"]).expanduser()
    if path.suffix.lower() != ".sql" and dialect_of(job.table).embedded:
        job.refuse_with(f"--output {path.name}", "dialect", "relation", "dbt")
        _write_rows(job, fitted, transform, path)
    else:
        _write_sql(job, fitted, transform, path)


def _write_rows(job: Job, fitted: Any, transform: Callable[[Any], Any], path: Path) -> None:
    from sqlscore.engine.unloading import unload

    t = job.as_written(job.table, path)
    scored = transform(job.kept(t, fitted))
    job.warn_of_unseen(fitted, t)
    with bar("Scoring") as advance:
        count = unload(scored, path, advance)
    click.echo(f"Wrote {count:,} rows to {job.flags['rows']}", err=True)


def _write_sql(job: Job, fitted: Any, transform: Callable[[Any], Any], path: Path) -> None:
    (text, lazy), target = job.sql(fitted, transform, job.table), path.with_suffix(".sql")
    if path.suffix.lower() == ".sql":
        target = path
    elif target.is_file() and target.read_bytes() != text.encode():
        raise ss.InputError(
            f"A warehouse's rows stay there, so the SQL is written instead, but {target.name!r} "
            "exists. To replace it, name it with --output."
        )
    transform(job.table)  # refuses values that could mean anything
    job.warn_of_unseen(fitted, job.table)
    job.write_sql(target, text, lazy)
    click.echo(f"Wrote the SQL that scores these rows to {target}", err=True)


@click.command()
@click.option(
    "--card", "--bins", "card", required=True, metavar="FILE", help="A saved scorecard, or bins."
)
@flags.together(flags.source, flags.output)
def unseen(**given: Any) -> None:
    """Count the values that a card was not fitted on, feature by feature.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore unseen applications.csv --card card.json
    """
    from sqlscore.reports.scorecard import coverage

    job = Job(given)
    found = job.load(given["card"], ss.Scorecard, ss.Bins).check(job.table)
    job.show([coverage(found)], {"summary": found, "table": found})
