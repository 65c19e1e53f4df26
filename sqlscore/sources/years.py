"""Whether dates such as 25-01-31 may have their year first."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from sqlscore.sources import local

_YEAR = 366


@dataclass(frozen=True)
class Calendar:
    """A column's distinct dates under one reading."""

    first: datetime.date
    last: datetime.date
    count: int
    month_starts: bool
    month_ends: bool

    @property
    def span(self) -> int:
        return (self.last - self.first).days


def calendar(date: str, source: str) -> Calendar:
    """Summarise the SQL expression ``date``."""
    measures = "min(d), max(d), count(d), bool_and(day(d) = 1), bool_and(d = last_day(d))"
    days = f"SELECT DISTINCT {date}::DATE AS d FROM {source}"
    return Calendar(*local.one_row(f"SELECT {measures} FROM ({days})"))


def may_be_year_first(year_first: Calendar, year_last: Calendar, dashes: bool) -> bool:
    """Whether year-first is about as plausible as the other reading, or more so.

    The wrong reading takes days for years, and so scatters the dates over decades.
    """
    if year_last.month_ends:
        return False
    if year_first.month_ends or year_first.month_starts:
        return True
    if abs(year_first.span - year_last.span) <= 3:  # one day of the month, in one year
        return dashes or year_first.last.year - year_last.last.year > 6
    # Read the other way, these would be months of dates that all fall in one third of the month.
    bunched = year_first.count >= 12 and year_first.span < 10 * _YEAR and year_last.span > 90
    return bunched or year_first.span < year_last.span
