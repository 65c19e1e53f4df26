"""Months and quarters, from dates and from the numbers and text that people store them as."""

from __future__ import annotations

import datetime
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.arguments import listing, one_of
from sqlscore.engine import zones
from sqlscore.engine.portable import as_double, double, when
from sqlscore.errors import InputError

# Each count of time: the day that it starts from, and its steps in a day.
COUNTS = {
    "excel": (datetime.date(1899, 12, 30), 1),
    "sas": (datetime.date(1960, 1, 1), 1),
    "unix": (datetime.date(1970, 1, 1), 86_400),
    "unix_ms": (datetime.date(1970, 1, 1), 86_400_000),
    "sas_datetime": (datetime.date(1960, 1, 1), 86_400),
}
TEXT = "yyyy-mm"  # also with / or . between the parts, and with a day and a time after them
FORMS = ("yyyymm", "yyyymmdd", "yymmdd", *COUNTS, TEXT)
YEARS = (1970, 2148)  # the whole years that ClickHouse's Date can hold

_PIVOT = 69  # as in POSIX: 68 is 2068, and 69 is 1969
_DATE_TEXT = "^[0-9]{4}[-/.](0?[1-9]|1[0-2])([-/.](0?[1-9]|[12][0-9]|3[01])([ T].*)?)?$"
_NUMBER_TEXT = "^-?[0-9]{1,15}([.][0-9]+)?$"
_READ_THE_CLOCK = (
    ops.TimestampTruncate,
    ops.TimestampBucket,
    ops.Date,
    ops.Time,
    ops.ExtractTemporalField,
    ops.DayOfWeekIndex,
    ops.DayOfWeekName,
    ops.Strftime,
)


def in_own_zone(value: ir.Value) -> ir.Value:
    """Take the dates and fields of a column with a declared zone from that zone's wall clock."""

    def rewrite(op: Any, changed: dict[str, Any] | None) -> Any:
        op = op.copy(**changed) if changed else op
        reads = isinstance(op, _READ_THE_CLOCK) or (isinstance(op, ops.Cast) and op.to.is_date())
        if reads and not isinstance(op, ops.ExtractEpochSeconds):
            column = op.arg.to_expr()
            if zone := zones.zone_of(column):
                return op.copy(arg=zones.wall_clock(column, zone).op())
        return op

    found = value.op().replace(rewrite, filter=ops.Value)
    return value if found == value.op() else found.to_expr()


def is_date(value: ir.Value) -> bool:
    """Whether ``value`` holds dates or timestamps."""
    return value.type().is_date() or value.type().is_timestamp()


def period(value: ir.Value, unit: str, form: str | None = None) -> ir.Value:
    """The first day of the ``month`` or ``quarter``. A value that does not fit ``form`` has none.

    Dates need no form, and text is taken to be like 2025-01 or 2025-01-31.
    """
    one_of("periods", form, [None, *FORMS])
    if is_date(value):
        day = in_own_zone(value.date()) if value.type().is_timestamp() else value
    else:
        day = _day(value, _usable(value, unit, form))
    return day.truncate(unit[0].upper()).cast("date").name(unit)


def forms_for(value: ir.Value, unit: str) -> list[str]:
    """The forms that a column of this type can have."""
    kind = value.type()
    if not (kind.is_string() or (kind.is_numeric() and not kind.is_boolean())):
        raise InputError(
            f"Cannot take the {unit} of {value.get_name()!r}, which is {kind} and not a date. "
            "Save it in a form such as 2025-01-31."
        )
    return [form for form in FORMS if form != TEXT or kind.is_string()]


def _usable(value: ir.Value, unit: str, form: str | None) -> str:
    forms = forms_for(value, unit)
    if (form or TEXT) not in forms:
        raise InputError(
            f"Cannot take the {unit} of {value.get_name()!r}, which is {value.type()} and not a "
            f"date. Say how it is written, as in periods='yyyymm': {listing(forms, last='or')}."
        )
    return form or TEXT


def filled(value: ir.Value) -> ir.Value:
    """Trimmed text or a double, with NULL for a blank or NaN."""
    return value.strip().nullif("") if value.type().is_string() else as_double(value)


def as_count(value: ir.Value) -> ir.Value:
    """A double, or NULL for text that is not a number."""
    x = filled(value)
    return double(when(x.re_search(_NUMBER_TEXT), x)) if value.type().is_string() else x


def fits(value: ir.Value, form: str, years: tuple[int, int] = YEARS) -> ir.Value:
    """Whether a value is a date of this form within these years."""
    if form == TEXT:
        text = filled(value)
        return text.re_search(_DATE_TEXT) & text.substr(0, 4).between(*map(str, years))
    x = as_count(value)
    if form in COUNTS:
        start, steps = COUNTS[form]
        low, high = ((datetime.date(y, 1, 1) - start).days for y in (years[0], years[1] + 1))
        return (x >= low * steps) & (x < high * steps)
    x = when((x >= 0) & (x < 10**8), x)  # beyond, an engine may refuse to round it
    year, month = _year_and_month(x, form)
    tests = [x == x.floor(), year.between(*years), month.between(1, 12)]
    if form != "yyyymm":
        tests.append(last_two(x).between(1, 31))
    return ibis.and_(*tests, *[x < 10**6] * (form == "yymmdd"))


def last_two(x: ir.Value) -> ir.Value:
    """The last two digits of a whole double, for which not every engine has a remainder."""
    return x - (x / 100).floor() * 100


def _year_and_month(x: ir.Value, form: str) -> tuple[ir.Value, ir.Value]:
    months = x if form == "yyyymm" else double((x / 100).floor())
    year = (months / 100).floor()
    if form == "yymmdd":
        year = year + when(year < _PIVOT, 2000, 1900)
    return year, last_two(months)


def _day(value: ir.Value, form: str) -> ir.Value:
    """Some day in the value's month."""
    # What does not fit becomes NULL first, since some engines compute every branch of a CASE.
    valid = fits(value, form)
    if form in COUNTS:
        start, steps = COUNTS[form]
        epoch = datetime.date(YEARS[0], 1, 1)
        days = (when(valid, as_count(value)) / steps).floor() - (epoch - start).days
        return (ibis.literal(epoch) + days.cast("int32").as_interval("D")).cast("date")
    if form == TEXT:
        text = filled(value)
        is_short = text.substr(6, 1).isin(["", "-", "/", "."])
        year = when(valid, text.substr(0, 4))
        month = when(valid, when(is_short, text.substr(5, 1), text.substr(5, 2)))
    else:
        year, month = _year_and_month(when(valid, as_count(value)), form)
    return ibis.date(year.cast("int32"), month.cast("int32"), 1)
