"""The ``--fail-`` flags, by which a scheduled job exits with 1."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from sqlscore.errors import InputError

# A result's frame, and the names of the groups that its first columns hold.
Part = tuple[Any, Sequence[str]]

# Each figure's column, its name in a message, and the side of the limit on which it fails.
_FIGURES = {
    "auc": ("auc", "AUC", "below"),
    "psi": ("psi", "PSI", "above"),
    "p": ("hosmer_lemeshow_p", "Hosmer-Lemeshow p", "below"),
}


def enforce(flags: Mapping[str, Any], verdict: Any = None, **judged: Sequence[Part]) -> None:
    """Name the worst figure past each limit, and exit with 1. Null figures are not judged."""
    failed = bool(flags.get("fail_on")) and _is_raised(verdict, flags["fail_on"])
    for name, parts in judged.items():
        column, title, side = _FIGURES[name]
        if (limit := flags[f"fail_{name}_{side}"]) is None:
            continue
        figures = [figure for part in parts for figure in _figures(*part, column)]
        if not figures:
            raise InputError(f"--fail-{name}-{side} has no {title} to judge.")
        sign = 1 if side == "below" else -1
        if past := [figure for figure in figures if sign * figure[0] < sign * limit]:
            worst, place = min(past, key=lambda figure: sign * figure[0])
            count = f" {len(past)} of {len(figures)} figures fail." * (len(figures) > 1)
            click.echo(f"Failed: {title} {worst:.4f} is {side} {limit:g}{place}.{count}", err=True)
            failed = True
    if failed:
        click.get_current_context().exit(1)


def _is_raised(verdict: Any, level: str) -> bool:
    """Name the checks that are at this level, or a worse one."""
    if (verdict["status"] == "not run").all():
        raise InputError("--fail-on has no check to judge.")
    raised = verdict[verdict["status"].isin({level, "alert"})]
    for row in raised.itertuples():
        click.echo(f"Failed: {row.check} is on {row.status}.", err=True)
    return len(raised) > 0


def _figures(frame: Any, by: Sequence[str], column: str) -> Iterator[tuple[float, str]]:
    """Each known figure, and the words that say whose it is."""
    from sqlscore.checks.groups import group_title, group_values

    known = frame[frame[column].notna()]
    owners = [f" for {name}" for name in known["column"]] if column == "psi" else [""] * len(known)
    for value, owner, group in zip(
        known[column], owners, group_values(known, len(by)), strict=True
    ):
        yield value, owner + (f" in {group_title(by, group)}" if by else "")
