"""The commands that develop a card, and choose its sample and its cut-off."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import sqlscore as ss
from sqlscore.cli import flags
from sqlscore.cli.job import Job

_sampling = flags.together(
    flags.column(
        "--key", "Rows that share it fall on one side. A database needs it.", multiple=True
    ),
    click.option("--test", default=0.3, show_default=True, help="The share to hold out."),
    click.option("--seed", default=0, show_default=True, help="Another seed gives another split."),
)
_profit = flags.together(
    click.option("--gain", type=float, help="What an approved good earns."),
    click.option("--loss", type=float, help="What an approved bad costs."),
)


def _files(given: dict[str, Any]) -> dict[str, str]:
    """The three outputs. One that was not named is replaced only along with its card."""
    card = Path(given["save"] or "card.json").expanduser()
    usual = {"save": card, "sql_file": card.with_suffix(".sql"), "page": card.with_suffix(".html")}
    for name, path in usual.items():
        if not given[name] and path.exists() and not (given["save"] and card.exists()):
            raise ss.InputError(
                f"{path} exists. Choose another name with --save, or name the file to replace."
            )
    return {name: given[name] or str(path) for name, path in usual.items()}


@click.command()
@flags.together(flags.outcome, _sampling)
@click.option("--test-where", metavar="CONDITION", help="Hold out these rows, such as the latest.")
@flags.together(flags.choosing_bins, flags.limits(trend="auto", max_bins=10, min_share=0.01))
@click.option("--min-iv", type=float, help="A feature's lowest IV.")
@flags.together(flags.selecting, flags.scale(ref_score=600, target_odds=50, target_pdo=20))
@click.option("--ridge", default=5.0, show_default=True, help="The penalty on the coefficients.")
@click.option("--whole-points/--exact-points", default=True, help="Round the points, by default.")
@flags.together(flags.unseen, _profit, flags.source, flags.form)
@flags.together(flags.save, flags.exporting, flags.explaining)
@click.option("--output", "-o", "page", metavar="FILE", help="The development document, as .html.")
def develop(**given: Any) -> None:
    """Split, bin, select, fit and test a scorecard.

    SOURCE is a file, a glob or a database. Unless they are given other names, it writes card.json,
    and beside it card.sql and the document card.html.

    \b
    Example:
      sqlscore develop loans.csv --target bad --key loan_id --reasons 3
    """
    job = Job(given | _files(given))
    job.kept(job.source, None)  # a misspelt --keep is refused before any file is replaced
    settings = job.arguments("target", "event", "weight", "key", "test", "seed", "gain", "loss")
    settings |= job.binning("trend", "max_bins", "min_share") | job.card_design("min_iv")
    t = job.table
    if condition := given["test_where"]:
        job.refuse_with("--test-where", "test", "seed")
        t, settings["test"] = (
            job.rows_where(f"({condition}\n) IS NOT TRUE"),
            job.rows_where(condition),
        )
    found = ss.develop(t, **settings)
    found.save(job.flags["page"])
    job.write_bins(found.card.bins, list(found.card.summary["feature"]))
    # New applications have no outcome, so by default the SQL passes on only the key and the inputs.
    job.flags["keep"] = given["keep"] or given["key"] or found.card.summary["feature"][:1].tolist()
    job.write_files(found.card, reasons=given["reasons"], points=given["points"])
    job.show_result(found)
    click.echo(
        f"Wrote {', '.join(job.flags[name] for name in ('save', 'sql_file', 'page'))}", err=True
    )


@click.command()
@_sampling
@click.option(
    "--train-output", "rows", required=True, metavar="FILE", help=".parquet, .csv or .sql."
)
@click.option("--test-output", "test_rows", required=True, metavar="FILE", help="Likewise.")
@flags.together(flags.dialect, flags.source)
def split(**given: Any) -> None:
    """Write a training and a test sample, or the SQL that selects them.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore split loans.csv --key customer --train-output train.csv --test-output test.csv
    """
    from sqlscore.atomic import write_text
    from sqlscore.engine.dialects import dialect_of
    from sqlscore.engine.unloading import unload
    from sqlscore.query.sample.columns import add_columns

    job = Job(given)
    paths = [Path(given[name]).expanduser() for name in ("rows", "test_rows")]
    own, as_sql = dialect_of(job.table), [path.suffix.lower() == ".sql" for path in paths]
    if not (own.embedded or all(as_sql)):
        raise ss.InputError("A warehouse's rows stay there. Name two .sql files.")
    if any(as_sql) and not given["key"]:
        raise ss.InputError("SQL has no row order to split by. Give --key.")
    samples = ss.split(job.table, **job.arguments("key", "test", "seed"))
    for t, path, is_sql in zip(samples, paths, as_sql, strict=True):
        if is_sql:
            write_text(path, ss.to_sql(t, given["dialect"] or own.name) + "\n")
        rows = add_columns(job.as_written(t, path), {})
        size = "the SQL" if is_sql else f"{unload(rows, path, lambda _: None):,} rows"
        click.echo(f"Wrote {size} to {path}", err=True)


@click.command()
@flags.together(
    flags.column("--score", "The score to cut."), flags.card, flags.any_outcome, flags.ranking
)
@click.option("--at", metavar="A,B,...", help="Your own cut-offs.")
@click.option("--bands", default=20, show_default=True, help="Or cut into this many equal bands.")
@flags.together(_profit, flags.column("--against", "Another score, for the swap sets."))
@flags.together(flags.source, flags.output, flags.plot)
def cutoffs(**given: Any) -> None:
    """Show what each cut-off would approve, and what that would earn.

    SOURCE is a file, a glob or a database.

    \b
    Example:
      sqlscore cutoffs loans.csv --card card.json --target bad --gain 100 --loss 900
    """
    from sqlscore.reports.cutoffs import blocks

    job = Job(given | {"by": ()})
    settings = job.scored() | job.arguments("at", "bands", "gain", "loss", "against", "plot")
    found = ss.cutoffs(job.with_card(settings, "score"), **settings)
    job.show(blocks(found), {"summary": found, "table": found})
