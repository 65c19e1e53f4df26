"""The sections of a report that show how the population has moved."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from sqlscore.monitor.findings import Findings, Shift
from sqlscore.reports import migration as migration_page, monitor_plots, present, scope
from sqlscore.reports.formats import fixed
from sqlscore.reports.layout import Field, Grid, Note, fields, texts
from sqlscore.reports.pages import blocks, image

_DRAWN, _WIDEST_MATRIX = 3, 16


def stability(found: Findings) -> Iterator[str]:
    """Each column's PSI, highest first, and the bins of those that moved most."""
    if (shift := found.shift) is None:
        return
    table, score = shift.whole.summary, found.scope.score
    table = table.assign(is_score=table["column"] == score)
    table = table.sort_values(["is_score", "psi"], ascending=False, kind="stable")
    columns = [texts(table, "column", "COLUMN"), *fields(table, ("psi", "PSI", fixed(4)))]
    columns += _worst_period(shift, table["column"])
    since = found.development_shift
    if since is not None and since is not shift:
        table["since"] = table["column"].map(since.whole.summary.set_index("column")["psi"])
        columns += fields(table, ("since", "PSI FROM\nDEVELOPMENT", fixed(4)))
    shown = table["column"].tolist()[:_DRAWN]
    yield blocks(Note(f"All rows against {shift.name}."))
    yield image(monitor_plots.stability_figure(shift.whole, shown), "Shares then and now")
    yield blocks(Grid(columns))


def _worst_period(shift: Shift, names: pd.Series) -> list[Field]:
    each = shift.tests[shift.tests["period"] != ""].dropna(subset="psi")
    if each["period"].nunique() < 2:
        return []
    worst = each.loc[each.groupby("column")["psi"].idxmax()[names]]
    return [
        *fields(worst, ("psi", "HIGHEST IN\nA PERIOD", fixed(4))),
        texts(worst, "period", "PERIOD"),
    ]


def points(found: Findings) -> Iterator[str]:
    """The change in each feature's mean points. They add up to that of the mean score."""
    if (table := found.points) is None:
        return
    since = scope.remembered(found) if found.scope.baseline is None else "the baseline"
    specs = [
        ("then", "MEAN POINTS\nTHEN", fixed(2)),
        ("now", "MEAN POINTS\nNOW", fixed(2)),
        ("shift", "CHANGE", _signed),
        *[("last_shift", "CHANGE IN THE\nLAST PERIOD", _signed)] * ("last_shift" in table),
    ]
    columns = [
        Field(
            "FEATURE", table["feature"].tolist(), is_text=True, footer="Score" * found.points_add_up
        )
    ]
    for name, header, show in specs:
        footer = show(table[name].sum()) * found.points_add_up
        columns.append(Field(header, list(map(show, table[name])), footer=footer))
    lead = f"Against {since}, the mean score has moved by {_signed(table['shift'].sum())} points."
    if not found.points_add_up:
        lead = (
            f"Against {since}. Some rows have no score, and a feature's mean is of the rows that "
            "have its points, so these do not add up to the mean score."
        )
    name, shift = table.loc[0, ["feature", "shift"]]
    top = f"The feature that moved most is {name}, by {_signed(shift)}." * bool(abs(shift) >= 0.005)
    yield blocks(Note.of(lead, top), Grid(columns))


def _signed(value: float) -> str:
    return "+" * bool(round(value, 2) > 0) + fixed(2)(value)


def migration(found: Findings) -> Iterator[str]:
    """The matrix: as a table if a page has room for it, or else as a picture."""
    if (result := found.migration) is None:
        return
    dropped = result.summary["n_dropped"].item()
    yield blocks(
        Note(f"From {result.start} to {result.end}, safest first. Rows left out: {dropped:,}."),
        migration_page.overall(result.summary),
        Note(migration_page.BANDWIDTHS),
    )
    if len(result.order) + len(result.exits) <= _WIDEST_MATRIX:
        yield blocks(migration_page.matrix(result), Note(migration_page.MATRIX))
    else:
        yield image(present.as_figure(result, []), "The migration matrix")
