"""Flags that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    """Apply several flags as one, in the order that the help lists them."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def column(flag: str, text: str, **settings: Any) -> Decorator:
    """A flag that names a column."""
    return click.option(flag, metavar="COLUMN", help=text, **settings)


reading = together(
    click.option("--table", metavar="NAME", help="The table to read, when SOURCE is a database."),
    click.option("--sql", metavar="SELECT", help="A query to read instead of a named table."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="A text file's code page, such as cp1250."),
    click.option("--delimiter", metavar="CHARACTER", help="A text file's delimiter, or tab."),
    click.option("--skip", type=click.IntRange(0), help="The lines above a file's header."),
    click.option("--decimal", type=click.Choice([".", ","]), help="A file's decimal mark."),
    click.option(
        "--dates", type=click.Choice(["dmy", "mdy", "ymd"]), help="The order in 01/02/25."
    ),
    click.option("--na", metavar="TEXT", multiple=True, help="More text that means missing."),
    click.option(
        "--max-rows", type=click.IntRange(1), help="The most rows that one query may return."
    ),
)
controls = together(
    click.option(
        "--timeout", type=float, metavar="SECONDS", help="The longest that a statement may run."
    ),
    click.option(
        "--max-bytes", metavar="SIZE", help="The most that BigQuery may bill for one, such as 10GB."
    ),
    click.option("--label", metavar="TEXT", help="The label or query tag of every statement."),
)
local = together(
    click.option("--memory-limit", metavar="SIZE", help="For local DuckDB, such as 2GB."),
    click.option("--threads", type=click.IntRange(1), help="For local DuckDB."),
    click.option(
        "--spill-folder", metavar="FOLDER", help="Where local DuckDB puts what does not fit."
    ),
)
source = together(
    click.argument("source"),
    reading,
    click.option(
        "--where", metavar="CONDITION", help="Keep the rows that meet this SQL condition."
    ),
    controls,
    local,
)

weight = column("--weight", "Non-negative row weights.")
event = click.option(
    "--event", metavar="VALUE", multiple=True, help="A target value that means bad; repeatable."
)
_TARGET = "The outcome: 0/1, boolean, or see --event."
outcome = together(column("--target", _TARGET, required=True), event, weight)
# A tally, or a table of counts, needs no target.
any_outcome = together(
    column("--target", _TARGET),
    event,
    weight,
    column("--goods", "With --bads, in place of --target: rows that are already counts."),
    column("--bads", "The bads of such rows."),
)
compat = click.option(
    "--compat", type=click.Choice(["sas"]), help="Reproduce the published SAS macros."
)
groups = together(
    column("--by", "One result for each value; repeatable.", multiple=True),
    column("--by-month", "One result for each month of this date."),
    column("--by-quarter", "One result for each quarter of this date."),
    click.option(
        "--periods",
        metavar="FORM",
        help="How numbers stand for those dates, such as yyyymm or excel.",
    ),
)
order = click.option("--order", metavar="A,B,...", help="Rating grades, from lowest to highest.")
ranking = together(
    click.option(
        "--higher",
        type=click.Choice(["auto", "good", "bad"]),
        default="auto",
        show_default=True,
        help="What a higher score means.",
    ),
    order,
)
card = click.option("--card", metavar="FILE", help="A saved scorecard, to score the rows with.")
scored = together(
    column("--score", "The score to judge."), card, any_outcome, groups, ranking, compat
)
bands = click.option("--bands", default=10, show_default=True, help="The number of score bands.")
save = click.option("--save", metavar="FILE", help="Save the fitted result as JSON.")
plot = click.option("--plot", metavar="FILE", help="Draw the result as .png, .svg or .pdf.")
form = click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "csv"]),
    default="text",
    show_default=True,
)
output = together(
    form,
    click.option(
        "--part",
        type=click.Choice(["table", "summary", "effects"]),
        default="table",
        show_default=True,
        help="Which frame CSV holds.",
    ),
    click.option("--output", "-o", metavar="FILE", help="Also write .csv, .xlsx or .json."),
)


def scale(**settings: Any) -> Decorator:
    """The reference score, odds and PDO; ``settings`` may map each to its default."""
    helps = {
        "ref_score": "The score at which the target odds hold.",
        "target_odds": "Goods to one bad at the reference score.",
        "target_pdo": "The points that should double the odds.",
    }
    return together(
        *(
            click.option(
                f"--{name.replace('_', '-')}",
                type=float,
                help=text,
                **({"default": settings[name], "show_default": True} if name in settings else {}),
            )
            for name, text in helps.items()
        )
    )


dialect = click.option(
    "--dialect", metavar="NAME", help="The engine, such as snowflake, bigquery or duckdb."
)
statement = together(
    dialect,
    click.option(
        "--relation", metavar="NAME", help="The table that the SQL reads, if not the source."
    ),
    click.option("--dbt", is_flag=True, help="Write the SQL as a dbt model, with descriptions."),
    column("--keep", "What is passed on beside the inputs; by default all.", multiple=True),
    click.option("--prefix", default="", metavar="TEXT", help="Put before each new column's name."),
)
exporting = together(
    click.option("--sql-file", metavar="FILE", help="Write the SQL that applies the result."),
    statement,
)
explaining = together(
    click.option("--reasons", default=0, help="How many reasons for a low score to add."),
    click.option(
        "--wording", metavar="FEATURE=TEXT", multiple=True, help="What a reason says; repeatable."
    ),
    click.option("--points", is_flag=True, help="Add each feature's points."),
)
recode = click.option(
    "--recode",
    type=click.Choice(["woe", "label", "bin"]),
    default="woe",
    show_default=True,
    help="What bins add for each feature.",
)

features = column("--features", "A list with commas; repeatable.", multiple=True)
_own_bins = together(
    features,
    click.option(
        "--special",
        metavar="[FEATURE=]A,B",
        multiple=True,
        help="Codes with bins of their own, for all features or one; repeatable.",
    ),
    click.option(
        "--cuts", metavar="FEATURE=A,B", multiple=True, help="Your own upper edges; repeatable."
    ),
    column("--categorical", "Features to bin as categories, whatever their type.", multiple=True),
)
_LIMITS = {
    "trend": "monotone, ascending, descending, peak, valley or auto.",
    "max_bins": "The most bins a feature.",
    "min_share": "The smallest bin's share.",
}


def limits(**defaults: Any) -> Decorator:
    """For each limit, a flag for all features, and one for a single feature."""
    found = []
    for name, default in defaults.items():
        flag, own = f"--{name.replace('_', '-')}", "The same for one feature; repeatable."
        found.append(click.option(flag, default=default, show_default=True, help=_LIMITS[name]))
        found.append(click.option(f"{flag}-of", metavar="FEATURE=VALUE", multiple=True, help=own))
    return together(*found)


fixed_bins = together(
    _own_bins,
    click.option("--max-bins", default=20, show_default=True, help=_LIMITS["max_bins"]),
)
choosing_bins = together(
    _own_bins,
    column("--exclude", "Take every column as a feature but these; repeatable.", multiple=True),
    click.option("--write-bins", metavar="FILE", help="Write the bins as TOML, to edit by hand."),
    click.option("--read-bins", metavar="FILE", help="Take the features and bins of such a file."),
)
binning = together(
    choosing_bins,
    limits(trend="monotone", max_bins=20, min_share=0.05),
    click.option(
        "--method",
        type=click.Choice(["optimal", "quantile", "likelihood"]),
        default="optimal",
        show_default=True,
    ),
    click.option(
        "--min-iv", default=0.0, help="Leave features with a lower IV out of the recoding."
    ),
    compat,
)
unseen = click.option(
    "--unseen",
    type=click.Choice(["neutral", "worst", "null"]),
    default="neutral",
    show_default=True,
    help="What a value with no bin gets.",
)
selecting = together(
    click.option("--max-features", type=int, help="The most features on the card."),
    column("--force", "Features that must be on it; repeatable.", multiple=True),
    click.option("--max-p", type=float, help="A feature's highest p-value."),
    click.option("--max-correlation", type=float, help="Its highest with a stronger feature."),
    click.option("--max-psi", type=float, help="Its highest PSI."),
)

columns = column("--columns", "For PSI: a list with commas; repeatable.", multiple=True)
forecast = together(
    column("--pd", "The predicted probability of bad."),
    column("--grade", "The grades to test it in; by default its deciles."),
)
exits = together(
    click.option("--exits", metavar="A,B,...", help="End states that are not grades."),
    click.option("--missing-exits", is_flag=True, help="Count a missing end as an exit."),
)
initial_auc = click.option(
    "--initial-auc", type=float, help="The AUC at development, to test against."
)
baseline = together(
    click.option("--baseline", metavar="SOURCE", help="What to compare with, if not in SOURCE."),
    click.option("--baseline-table", metavar="NAME", help="The baseline's table."),
    click.option("--baseline-where", metavar="CONDITION", help="The baseline's rows."),
)


def threshold(name: str, when: str) -> Decorator:
    """A flag that makes a scheduled job fail."""
    kind = click.FloatRange(0, None if name.startswith("psi") else 1)
    return click.option(f"--fail-{name}", type=kind, help=f"Exit with 1 if {when} this.")


fail_auc = threshold("auc-below", "any AUC is below")
fail_psi = threshold("psi-above", "any PSI is above")
