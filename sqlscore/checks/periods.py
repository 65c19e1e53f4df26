"""Which form a column of periods has, judged on its values."""

from __future__ import annotations

import re
import time
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import listing, one_of
from sqlscore.engine.portable import project, step, when
from sqlscore.engine.run import fetch_rows
from sqlscore.errors import InputError
from sqlscore.query.sample import periods
from sqlscore.query.sample.columns import label

_LIKELY_YEARS = (1980, 2059)  # a form that gives others is used only when it is asked for


def checked_period(t: ir.Table, value: ir.Value, unit: str, form: str | None = None) -> ir.Value:
    """`periods.period`, once every value is known to fit ``form``, or the only likely one."""
    one_of("periods", form, [None, *periods.FORMS])
    if periods.is_date(value):
        return periods.period(value, unit)
    forms = periods.forms_for(value, unit)
    if form is None:
        form = _chosen(_survey(t, value, forms, _LIKELY_YEARS), forms, label(value), unit)
    elif form in forms:
        found = _survey(t, value, [form], periods.YEARS)
        if found["misfits_0"]:
            raise InputError(_misfit(found, 0, form, label(value)))
    return periods.period(value, unit, form)


def _survey(
    t: ir.Table, value: ir.Value, forms: list[str], years: tuple[int, int]
) -> dict[str, Any]:
    rows = step("periods", project(t, {"value": periods.filled(value)}))
    rows = rows.filter(rows.value.notnull())
    seen = step("period_values", rows.group_by("value").aggregate(n=rows.count()))
    x = periods.as_count(seen.value)
    digits = periods.last_two(when((x >= 0) & (x < 10**8), x))
    measures = {"rows": seen.n.sum(), "low": seen.value.min(), "high": seen.value.max()}
    measures |= {"least": x.min(), "most": x.max(), "ends": digits.max() - digits.min()}
    for i, form in enumerate(forms):
        odd = ~periods.fits(seen.value, form, years).fill_null(False)
        measures[f"misfits_{i}"] = when(odd, seen.n, 0).sum()
        measures[f"low_{i}"] = when(odd, seen.value).min()
        measures[f"high_{i}"] = when(odd, seen.value).max()
    return dict(zip(measures, fetch_rows(seen.aggregate(**measures))[0], strict=True))


def _chosen(found: dict[str, Any], forms: list[str], name: str, unit: str) -> str:
    if not found["rows"]:
        return forms[0]  # every form gives NULL
    misfits = [found[f"misfits_{i}"] for i in range(len(forms))]
    likely = [form for form, count in zip(forms, misfits, strict=True) if not count]
    if likely == ["yyyymm", "yymmdd"] and found["ends"] and _spread(found, 100):
        return "yyyymm"  # as days, they would span months and never pass the 12th
    if likely == ["unix", "sas_datetime"] and found["most"] <= time.time():
        return "unix"  # far the commoner; SAS's recent times would lie in its future
    # 310125 is as likely to have its day first, unless the last digits vary more than the first.
    if len(likely) == 1 and (likely != ["yymmdd"] or found["ends"] > _spread(found, 10_000)):
        return likely[0]
    holds = (
        f"Cannot take the {unit} of {name!r}, which holds {_values(found['low'], found['high'])}"
    )
    if likely:
        offers = " or ".join(f"periods={form!r}" for form in likely)
        raise InputError(f"{holds}: they can be read in several ways. If one fits, give {offers}.")
    best = misfits.index(min(misfits))
    if 2 * misfits[best] <= found["rows"]:
        raise InputError(_misfit(found, best, forms[best], name))
    if re.match(r"\d\d[-/.]\d\d?[-/.]\d\d?\b", str(found["low"])):
        raise InputError(f"{holds}. If a file has the year first, open it with dates='ymd'.")
    raise InputError(
        f"{holds}, and not dates. Save it in a form such as 2025-01-31, or say how it is "
        f"written, as in periods='excel': {listing(forms, last='or')}."
    )


def _spread(found: dict[str, Any], size: int) -> float:
    return found["most"] // size - found["least"] // size


def _misfit(found: dict[str, Any], place: int, form: str, name: str) -> str:
    count, values = int(found[f"misfits_{place}"]), (found[f"low_{place}"], found[f"high_{place}"])
    return (
        f"Column {name!r} holds values such as {_values(*values)} ({count:,} "
        f"row{'s' * (count > 1)}), which do not fit periods={form!r}. Mend them, leave their rows "
        "out, or give another form."
    )


def _values(*values: Any) -> str:
    plain = (int(v) if isinstance(v, float) and v.is_integer() else v for v in values)
    return listing(dict.fromkeys(plain))
