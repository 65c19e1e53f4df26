"""One run of a command: what it prints, and the files that it writes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

import sqlscore as ss
from sqlscore.arguments import finite, match_name
from sqlscore.atomic import replacing, require_writable, write_text
from sqlscore.cli import bin_files, dbt
from sqlscore.cli.inputs import Inputs
from sqlscore.errors import ClashError, InputError
from sqlscore.extras import require

_ENDINGS = {
    "plot": (".png", ".svg", ".pdf"),
    "output": (".csv", ".xlsx", ".json"),
    "rows": (".parquet", ".csv", ".sql"),
    "page": (".html", ".htm"),
    "model": (".sql",),
    "test_rows": (".parquet", ".csv", ".sql"),
    "write_bins": (".toml",),
    "workbook": (".xlsx",),
}
_INPUTS = ("source", "baseline", "bins", "card", "first", "second", "read_bins", "policy")
_OUTPUTS = (
    "save",
    "plot",
    "sql_file",
    "output",
    "rows",
    "page",
    "model",
    "test_rows",
    "write_bins",
    "workbook",
)


class Job(Inputs):
    """Flags about the output are checked at once, so that no work is lost to a misspelling."""

    def __init__(self, flags: dict[str, Any]) -> None:
        super().__init__(flags)
        _check_outputs(flags)
        for name, limit in flags.items():
            if name.startswith("fail_") and isinstance(limit, float):
                finite(f"--{name.replace('_', '-')}", limit)
        if flags.get("workbook") or (flags.get("output") or "").lower().endswith(".xlsx"):
            require("openpyxl", "files", "Writing .xlsx")
        if flags.get("dialect"):
            from sqlscore.engine.dialects import named

            named(flags["dialect"])  # a misspelt one is refused before the work, not after

    def finish(self, result: Any, **settings: Any) -> None:
        """Write the files that were asked for, and print the result."""
        self.write_files(result, **settings)
        self.show_result(result)

    def write_bins(self, bins: Any, names: list[str]) -> None:
        """Write the bins of these features for editing, if that was asked for."""
        if self.flags["write_bins"]:
            bin_files.write(bins, names, self.flags["write_bins"])

    def as_written(self, t: Any, path: Path) -> Any:
        """From text to text, a cell is passed on as it was written."""
        from sqlscore.sources import written

        return (
            written.widened(t, [(name, "text") for name in t.columns])
            if path.suffix.lower() == ".csv"
            else t
        )

    def show_result(self, result: Any) -> None:
        """Print a result."""
        from sqlscore.reports.present import as_blocks

        self.show(as_blocks(result), {"summary": result.summary, "table": result.table})

    def write_files(self, result: Any, **settings: Any) -> None:
        """Save, export and draw the result, as asked. Its SQL is `transform` with ``settings``."""
        if self.flags.get("save"):
            result.save(self.flags["save"])
        if self.flags.get("plot"):
            with replacing(self.flags["plot"]) as scratch:
                result.plot().savefig(scratch, dpi=150)
        if self.flags.get("sql_file"):
            transform = partial(result.transform, **settings, prefix=self.flags["prefix"])
            path = Path(self.flags["sql_file"]).expanduser()
            self.write_sql(path, *self.sql(result, transform, self.source))

    def write_sql(self, path: Path, text: str, lazy: Any) -> None:
        """Write what `sql` returned, and the descriptions of a dbt model."""
        if self.flags["dbt"]:
            own = [name for name in lazy.columns if name in self.source.columns]
            dbt.describe(path, "Each row, with what a fitted result adds.", lazy.columns, own)
        write_text(path, text)

    def sql(self, fitted: Any, transform: Callable[[Any], Any], t: Any) -> tuple[str, Any]:
        """The SQL that applies a result to ``t``, or to a table like it, and its lazy table."""
        from sqlscore.engine.dialects import dialect_of
        from sqlscore.engine.keeping import is_ours
        from sqlscore.sources import written
        from sqlscore.sources.opening import source_name
        from sqlscore.sources.relations import unbound

        own = dialect_of(t).name
        dialect, schema = self.flags["dialect"] or own, dict(t.schema())
        name = self.flags["relation"] or self.flags["table"] or source_name(t) or "loans"
        # In our own DuckDB, a file's table gets a number if its name is in use.
        is_file = t is self.source and is_ours(t)
        if self.flags["relation"] or self.flags["dbt"] or dialect != own or is_file:
            for known in getattr(fitted, "known", ()):
                # Codes or special words that a file's guess typed as numbers.
                if (form := known.file_form(t)) and written.widened(t, [form]) is not t:
                    schema[form[0]] = "string"
            filtered, t = (
                t is not self.source,
                unbound(dbt.stand_in("t") if self.flags["dbt"] else name, schema),
            )
            if filtered and self.flags["where"]:
                raise InputError("--where cannot go into SQL for another table or engine.")
        try:
            lazy = transform(self.kept(t, fitted))
        except ClashError as error:
            raise InputError(f"{error} Or name the columns to pass on, with --keep.") from None
        text = ss.to_sql(lazy, dialect) + "\n"
        return dbt.with_refs(text, {"t": name}) if self.flags["dbt"] else text, lazy

    def kept(self, t: Any, fitted: Any) -> Any:
        """The columns of ``t`` that ``--keep`` names, and those that a result reads."""
        from sqlscore.query.sample.columns import columns_used
        from sqlscore.sources.written import own_columns

        if not self.flags["keep"]:
            return t
        own = own_columns(t)
        kept = {match_name(name, own, "column") for name in self.columns(self.flags["keep"])}
        inputs = [known.feature for known in getattr(fitted, "known", ())]
        inputs += getattr(fitted, "inputs", ())
        if hasattr(fitted, "reading"):
            output = self.flags.get("predict", "prediction")
            inputs += [known.feature for known in fitted.reading(output)]
            inputs += [fitted.target.column] * (output == "loglik")
        kept |= columns_used(each.on(t, "input") for each in inputs)
        return t.select(*(name for name in t.columns if name in kept or name not in own))

    def show(self, blocks: Sequence[Any], frames: dict[str, Any]) -> None:
        """Print the report or its frames, as ``--format`` says."""
        from sqlscore.reports import export, text

        if self.flags.get("part", "table") not in frames:
            raise InputError("--part effects needs fit --effects.")
        if self.flags.get("output"):
            export.write(frames, self.flags["output"], self.flags["part"])
        if self.flags["form"] == "json":
            click.echo(export.as_json(frames))
        elif self.flags["form"] == "csv":
            click.echo(export.as_csv(frames[self.flags.get("part", "table")]), nl=False)
        else:
            click.echo(text.render(blocks))


def _check_outputs(flags: dict[str, Any]) -> None:
    """Each must have a known ending and a folder, and be neither an input nor another output."""
    taken = {Path(flags[name]).expanduser().resolve() for name in _INPUTS if flags.get(name)}
    for name in filter(flags.get, _OUTPUTS):
        path = require_writable(flags[name])
        if name in _ENDINGS and path.suffix.lower() not in _ENDINGS[name]:
            raise InputError(f"{flags[name]!r} must end in {', '.join(_ENDINGS[name])}.")
        if path in taken:
            raise InputError(
                f"{flags[name]!r} is an input, or another output. Choose another name."
            )
        taken.add(path)
