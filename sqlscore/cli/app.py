"""The command group, and how errors and warnings reach the terminal."""

from __future__ import annotations

import re
import warnings
from typing import Any

import click

from sqlscore.cli import (
    applying,
    backtests,
    binning,
    demo,
    developing,
    modelling,
    monitoring,
    validation,
    warehouse,
)
from sqlscore.errors import SqlscoreError, SqlscoreWarning
from sqlscore.notices import listening
from sqlscore.sources.secrets import remember, scrub
from sqlscore.version import __version__

BAD_INPUT, INTERRUPTED = 2, 130


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for word in args:  # an error about the flags may quote a URL that was never opened
            if "://" in word:
                remember(re.sub(r"^--[\w-]+=", "", word))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(), listening():
                warnings.simplefilter("always", SqlscoreWarning)
                warnings.showwarning = lambda message, *_, **__: self._say(ctx, "Warning", message)
                return super().invoke(ctx)
        except click.UsageError as error:
            raise click.UsageError(scrub(error.format_message()), error.ctx) from None
        except SqlscoreError as error:
            self._say(ctx, "Error", error)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)

    def _say(self, ctx: click.Context, kind: str, message: object) -> None:
        """Print a library message, with its ``argument=`` hints spelled as this command's flags."""
        command = self.commands[ctx.invoked_subcommand or ""]
        flags = {flag[2:].replace("-", "_"): flag for p in command.params for flag in p.opts}

        def as_flag(match: re.Match[str]) -> str:
            name, value = match.groups(default="")
            if name not in flags:
                return match.group()
            if value.startswith("[") and name == "event":
                return " ".join(f"--event {item}" for item in re.findall(r"'[^']*'", value))
            if value.startswith("["):
                value = ",".join(item.strip(" '") for item in value[1:-1].split(","))
            return f"{flags[name]} {value}".strip()

        text = re.sub(r"(?<=[ (])(\w+)=(\[[^]]*\]|'[^']*'|\w+)?", as_flag, str(message))
        text = scrub(text) if "://" in text else text
        click.echo(f"{kind}: {text}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sqlscore")
def main() -> None:
    """Validate and build credit scorecards inside the database.

    \b
    Example:
      sqlscore demo
    """


for _module in (
    demo,
    validation,
    binning,
    developing,
    modelling,
    applying,
    monitoring,
    backtests,
    warehouse,
):
    for _command in vars(_module).values():
        if isinstance(_command, click.Command):
            main.add_command(_command)
