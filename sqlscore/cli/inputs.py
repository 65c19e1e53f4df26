"""From a command's flags to its tables and the API's arguments."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import click

import sqlscore as ss
from sqlscore.notices import warn

SCORED = ("score", "target", "event", "weight", "by", "higher", "order", "compat")


class Inputs:
    """The parsed flags of a command."""

    def __init__(self, flags: dict[str, Any]) -> None:
        self.flags = flags
        self._logins: dict[str, Any] = {}
        for name in (
            "max_rows",
            "memory_limit",
            "threads",
            "spill_folder",
            "timeout",
            "max_bytes",
            "label",
        ):
            if flags.get(name) is not None:
                setattr(ss.options, name, flags[name])

    @cached_property
    def source(self) -> Any:
        """The source, opened."""
        return self.open(self.flags["source"], self.flags["table"], self.flags["sql"])

    def open(self, source: str, name: str | None, sql: str | None = None) -> Any:
        """A file, or a table of a database, which is logged in to only once."""
        from sqlscore.sources.opening import connection

        if source not in self._logins:
            self._logins[source] = connection(source)
        backend = self._logins[source]
        return ss.table(source if backend is None else backend, name, sql=sql, **self._reading)

    @cached_property
    def table(self) -> Any:
        """The rows and columns of the source that the flags keep; of counts, their tally."""
        return self.rows_where(None)

    def rows_where(self, condition: str | None) -> Any:
        """`table`, under one more condition, which may read an excluded column."""
        from sqlscore.query.sample.columns import column

        t = _where(_where(self.source, self.flags.get("where")), condition)
        unwanted = _names(self.flags.get("exclude", ()), t.columns)
        return self._tallied(
            t.drop(*(column(t, name, "--exclude").get_name() for name in unwanted))
        )

    def _tallied(self, t: Any, by_score_alone: bool = False) -> Any:
        flags = self.flags
        if not (flags.get("goods") or flags.get("bads")):
            return t
        self.refuse_with("--goods and --bads", "card", "target", "event", "weight")
        by = [] if by_score_alone else [*self._periods(t), *_names(flags["by"], t.columns)]
        given = self.arguments(
            "goods", "bads", "order", *(() if by_score_alone else ("pd", "grade"))
        )
        return ss.table(ss.tally(t, score=flags.get("score") or flags.get("pd"), by=by, **given))

    @cached_property
    def baseline(self) -> Any:
        """The table to compare with, if the flags name one."""
        source, name, rows = (self.flags[f"baseline{part}"] for part in ("", "_table", "_where"))
        if source or name:
            t = self.open(source or self.flags["source"], name)
            return self._tallied(_where(t, rows), by_score_alone=True)
        if rows and not self.flags["where"]:
            message = "The baseline's rows are also among those compared with it, which lowers PSI."
            warn(f"{message} Leave them out with --where.")
        return self._tallied(_where(self.source, rows), by_score_alone=True) if rows else None

    @property
    def _reading(self) -> dict[str, Any]:
        found = self.arguments("sheet", "encoding", "delimiter", "skip", "decimal", "dates", "na")
        return found | {"delimiter": "\t"} if found.get("delimiter") in ("tab", "\\t") else found

    def arguments(self, *names: str) -> dict[str, Any]:
        """The API's arguments of these names, leaving out those whose flag was not given."""
        found = {name: self._argument(name) for name in names}
        return {
            name: value
            for name, value in found.items()
            if value is not None and (value or value == 0)
        }

    def binning(self, *names: str) -> dict[str, Any]:
        """These arguments of `fit_bins`, and the user's own bins, from flags and from a file."""
        from sqlscore.cli import bin_files

        found = self.arguments("features", "special", "cuts", "categorical", *names)
        if not self.flags["read_bins"]:
            return found
        self.refuse_with("--read-bins", "features", "cuts")
        own = bin_files.read(self.flags["read_bins"])
        special = found.get("special", {})
        own["special"] = own["special"] or special
        own["categorical"] += found.get("categorical", [])
        if special and own["special"] is not special:
            raise ss.InputError("The file of bins has its special codes. Leave out --special.")
        return found | own

    def card_design(self, *thresholds: str) -> dict[str, Any]:
        """The arguments that `fit_scorecard` and `develop` share."""
        names = (
            "ref_score target_odds target_pdo whole_points unseen max_features force ridge wording"
        )
        select = self.arguments("max_p", "max_correlation", "max_psi", *thresholds)
        return self.arguments(*names.split()) | ({"select": select} if select else {})

    def scored(self) -> dict[str, Any]:
        """The shared arguments of the validation calls."""
        return self.arguments(*SCORED)

    @cached_property
    def card(self) -> Any:
        """The saved scorecard, if ``--card`` names one."""
        return self.load(self.flags["card"], ss.Scorecard) if self.flags.get("card") else None

    def with_card(self, settings: dict[str, Any], role: str) -> Any:
        """The table, scored by any card, whose ``score`` or ``pd`` then goes into ``settings``."""
        from sqlscore.sources.summaries import tallied_of

        if tallied_of(self.table) and not self.card:
            return self.table
        if bool(self.flags[role]) == bool(self.card):
            raise ss.InputError(f"Give either --{role} or --card.")
        if not self.card:
            return self.table
        t, score, forecast = self.card.beside(self.table)
        self.warn_of_unseen(self.card, t)
        settings.setdefault("event", self.card.event_for(t, settings.get("target")))
        if role == "score":
            self.refuse_with("--card", "higher", "order")
        settings |= {"score": score, "higher": "good"} if role == "score" else {"pd": forecast}
        return t

    def warn_of_unseen(self, fitted: Any, t: Any) -> None:
        """Count the values of ``t`` that a saved result was not fitted on, and warn of them."""
        from sqlscore.binning.unseen import warn_of_unseen_in

        warn_of_unseen_in(t, fitted)

    def columns(self, given: Iterable[str]) -> list[str]:
        """Column names from a repeated flag, each of which may be a list with commas."""
        return _names(given, self.table.columns)

    def _argument(self, name: str) -> Any:
        value = self.flags.get(name)
        if (
            name == "event"
            and len(value or ()) > 1
            and self.flags["target"]
            and "spread" not in self.flags
        ):  # not for `sql`
            from sqlscore.checks.sample import warn_of_absent_events

            warn_of_absent_events(self.table, self.flags["target"], value)
        if each := self.flags.get(f"{name}_of"):
            flag = f"--{name.replace('_', '-')}-of"
            return {"*": value} | _keyed(each, flag, type(value), f"age={value}")
        if name == "wording":
            return _keyed(value, "--wording", str, "ltv='The loan is too large'")
        if name in ("order", "at", "grade_order"):
            return value and items(value)
        if name in ("features", "positive_features", "columns", "categorical", "key", "force"):
            return self.columns(value or ())
        if name == "exits":
            return [*items(value or ""), *[None] * self.flags["missing_exits"]]
        if name == "predictors":
            found: dict[str, list[str]] = {}
            for text in value or ():  # a name that is repeated gains features
                ((key, own),) = _keyed([text], "--predictor", str, "eta=age,ltv").items()
                found.setdefault(key, []).extend(self.columns([own]))
            return found
        if name in ("parameters", "start") and isinstance(value, tuple):
            return _keyed(value, f"--{name.removesuffix('s')}", float, "sigma=1")
        if name == "bounds":
            return _keyed(value, "--bounds", _ends, "sigma=0,")
        if name == "cuts":
            return _keyed(value, "--cuts")
        if name == "special":
            if all("=" not in text for text in value or ()):
                return [code for text in value or () for code in items(text)]
            return _keyed(value, "--special")
        if name == "by":
            return [*self._periods(self.table), *self.columns(value or ())]
        return value

    def _periods(self, t: Any) -> list[Any]:
        from sqlscore.checks.periods import checked_period
        from sqlscore.query.sample.columns import column
        from sqlscore.sources.summaries import tallied_of

        form, about = self.flags.get("periods"), tallied_of(t)
        asked = {unit: self.flags.get(f"by_{unit}") for unit in ("month", "quarter")}
        if form and not any(asked.values()):
            raise ss.InputError("--periods needs --by-month or --by-quarter.")
        own = [name for name in ("month", "quarter") if about and name in about.by]
        for unit, name in asked.items():
            # A tally has its periods in place of the date that they were taken from.
            if name and own and name not in t.columns and t[own[0]].type().is_temporal():
                if unit == "month" and own[0] == "quarter":
                    raise ss.InputError("This tally is by quarter, so it has no months.")
                asked[unit], form = own[0], None
        dates = {unit: column(t, name, "date") for unit, name in asked.items() if name}
        return [checked_period(t, date, unit, form) for unit, date in dates.items()]

    def refuse_with(self, flag: str, *others: str) -> None:
        """Refuse flags that ``flag`` would leave without effect."""
        context = click.get_current_context()
        for name in others:
            if context.get_parameter_source(name) not in (None, click.core.ParameterSource.DEFAULT):
                raise ss.InputError(f"--{name.replace('_', '-')} has no effect with {flag}.")

    def load(self, path: str, *kinds: type) -> Any:
        """A saved result, which must be of one of these kinds."""
        found = ss.load(path)
        if not isinstance(found, kinds):
            wanted = " or ".join(kind.__name__ for kind in kinds)
            raise ss.InputError(f"{path!r} holds a saved {type(found).__name__}, not {wanted}.")
        return found


def items(text: str) -> list[str]:
    """Split a list at its commas. An item that has a comma goes in double quotes."""
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), [])]


def _where(t: Any, condition: str | None) -> Any:
    from sqlscore.engine.conditions import where

    return t if condition is None else where(t, condition)


def _names(given: Iterable[str], known: Sequence[str]) -> list[str]:
    return [name for text in given for name in ([text] if text in known else items(text))]


def _ends(text: str) -> list[float | None]:
    low, high = (float(end) if end.strip() else None for end in text.split(","))
    return [low, high]


def _keyed(given: Any, flag: str, read: Any = items, example: str = "age=25,40") -> dict[str, Any]:
    pairs = [text.split("=", 1) for text in given or ()]
    try:
        return {key: read(rest) for key, rest in pairs}
    except ss.InputError:
        raise
    except ValueError:
        raise ss.InputError(f"Each {flag} must be like {flag} {example}.") from None
