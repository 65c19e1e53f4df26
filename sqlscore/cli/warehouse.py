"""The commands for pipelines and warehouses: write SQL, and prove an engine."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from sqlscore.cli import flags, statements
from sqlscore.cli.inputs import Inputs
from sqlscore.errors import InputError
from sqlscore.sources.secrets import scrub


@click.command()
@click.argument("metric", type=click.Choice(list(statements.STATEMENTS)))
@click.argument("source", required=False)
@flags.together(
    flags.dialect,
    click.option("--dbt", is_flag=True, help="Write a dbt model that reads ref(--table)."),
    click.option(
        "--output",
        "-o",
        "model",
        metavar="FILE",
        help="Write .sql; with --dbt, its descriptions too.",
    ),
    click.option(
        "--spread/--plain",
        default=None,
        help="For millions of distinct scores, or the textbook form, which integers get.",
    ),
    flags.reading,
    flags.controls,
    flags.column("--score", "The score to judge."),
    flags.any_outcome,
    flags.forecast,
    flags.groups,
    flags.ranking,
    flags.compat,
    flags.bands,
    flags.fixed_bins,
    flags.columns,
    click.option("--baseline-table", metavar="NAME", help="For PSI: what to compare with."),
    click.option("--max-points", default=1000, show_default=True, help="The points of a curve."),
    click.option(
        "--type",
        metavar="COLUMN=TYPE",
        multiple=True,
        help="Without SOURCE: a column's type, such as bad=boolean.",
    ),
)
def sql(metric: str, **given: Any) -> None:
    """Write a metric as one SQL statement.

    With a SOURCE, the column names and types are read from it. Without one, nothing is
    connected to, and --table names the relation.

    \b
    Example:
      sqlscore sql discrimination --dialect snowflake --table risk.loans \\
        --score bureau_score --target bad --by-month issued
    """
    click.echo(statements.write(metric, given), nl=False)


@click.command()
@click.argument("url")
@click.option(
    "--table", metavar="NAME", help="Also read this table's schema, but none of its rows."
)
@flags.controls
@click.pass_context
def check(ctx: click.Context, /, url: str, **given: Any) -> None:
    """Run known-answer cases inside your own warehouse.

    The rows are written into the statements, so no table is read and nothing is written. The
    output holds no URL, and can be pasted into a bug report. Exits with 1 if a case fails. URL
    may be env:NAME, to take it from that variable.

    \b
    Example:
      sqlscore check env:WAREHOUSE_URL
    """
    from sqlscore.cli import cases
    from sqlscore.sources.opening import connection

    Inputs(given)  # which sets the options
    backend = connection(url)
    if backend is None:
        raise InputError("check needs a database URL, such as duckdb:// or env:WAREHOUSE_URL.")
    click.echo(cases.versions(backend))
    checks = {case.name: partial(cases.problem_with, case, backend) for case in cases.CASES}
    checks["the schema of a query"] = partial(cases.problem_with_types, backend)
    if given["table"]:
        checks["the schema of the table"] = partial(
            cases.problem_with_table, backend, given["table"]
        )
    failures = 0
    for name, find_problem in checks.items():
        try:
            problem = find_problem()
        except Exception as error:  # the other cases may say what is wrong
            problem = scrub(" ".join(f"{type(error).__name__}: {error}".split()))
        failures += bool(problem)
        click.echo(f"FAIL  {name}: {problem}" if problem else f"pass  {name}")
    click.echo(f"{len(checks) - failures} passed, {failures} failed")
    ctx.exit(1 if failures else 0)
