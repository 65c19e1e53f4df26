"""The benchmark command."""

import os
import platform
import tempfile
from pathlib import Path

import click

from tests.benchmarks.jobs import JOBS
from tests.benchmarks.measure import measure

_ROW = "  {:<26}{:>9}{:>9}{:>9}{:>11}{:>9}{:>9}"


class Run:
    """Measures contenders one at a time, and prints as it goes."""

    def heading(self, text):
        click.echo(f"\n{text}")
        click.echo(
            _ROW.format("", "median s", "first s", "peak MB", "Python MB", "queries", "rows")
        )

    def __call__(self, contender, path):
        m = measure(contender, path)
        own = [f"{m.python_mb:.1f}", m.queries, m.rows] if contender.ours else [""] * 3
        figures = [f"{m.seconds:.3f}", f"{m.first_seconds:.3f}", f"{m.peak_mb:.0f}", *own]
        click.echo(_ROW.format(contender.name, *figures).rstrip())
        return m

    def quietly(self, contender, path):
        return measure(contender, path)

    def ratio(self, text, value):
        click.echo(f"  {text} = {value:.2f}")


@click.command()
@click.argument("jobs", nargs=-1, type=click.Choice(list(JOBS)))
@click.option("--scale", default=1.0, help="Multiply every row count, for a quick look.")
@click.option("--data", type=click.Path(path_type=Path), help="Keep the generated files here.")
def main(jobs, scale, data):
    """Time sqlscore and its peers on the same Parquet files, reading included."""
    click.echo(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in jobs or JOBS:
            JOBS[name](Run(), data or Path(scratch), scale)


if __name__ == "__main__":
    main()
