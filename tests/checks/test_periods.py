"""Months come out the same however a date is stored."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sqlscore as ss
from sqlscore.checks.periods import checked_period
from sqlscore.engine.conditions import where
from sqlscore.engine.run import fetch, fetch_rows
from sqlscore.query.sample.periods import in_own_zone, period

# 31 January, 1 February and 15 November 2025. Excel's day 45658 and SAS's 23742 are 1 January.
STORED = {
    "yyyymm": [202501, 202502, 202511],
    "yyyymm as floats": [202501.0, 202502.0, 202511.0],
    "yyyymm as text": ["202501", " 202502", "202511"],
    "yyyymmdd": [20250131, 20250201, 20251115],
    "yymmdd": [250131, 250201, 251115],
    "excel": [45688.99, 45689.0, 45976.5],
    "excel as text": ["45688", "45689", "45976"],
    "sas": [23772, 23773, 24060],
    "unix": [1738367999, 1738368000, 1763164800],
    "unix_ms": [1738367999999, 1738368000000, 1763164800000],
    "months": ["2025-01", "2025-2", "2025-11"],
    "days": ["2025/1/31", "2025-02-01T00:00:00", "2025.11.15"],
}


def days(t, value):
    found = fetch(t.select("n", day=value)).sort_values("n")["day"]
    return [None if pd.isna(day) else f"{day:%Y-%m-%d}" for day in found]


def frame(values):
    return pd.DataFrame({"n": range(len(values)), "at": pd.array(values)})


@pytest.mark.parametrize("kind", STORED)
def test_periods_as_people_store_them(db, kind):
    t = db.table(frame([*STORED[kind], None]))
    month = checked_period(t, t["at"], "month")
    assert days(t, month) == ["2025-01-01", "2025-02-01", "2025-11-01", None]


def test_a_value_that_does_not_fit_is_named_or_has_no_period(db):
    for values, form in (([202505, 202513], "yyyymm"), (["2025-05", "2025-13"], "yyyy-mm")):
        t = db.table(frame(values))
        assert days(t, period(t["at"], "quarter", form)) == ["2025-04-01", None]
        for given in (form, None):
            with pytest.raises(ss.InputError, match=rf"'at' holds .*{values[1]}'? \(1 row\)"):
                checked_period(t, t["at"], "month", given)


@pytest.mark.parametrize(
    ("values", "offer", "form", "first"),
    [
        ([36526 - 31, 36526 - 61], "'excel' or periods='sas'", "excel", "1999-12-01"),
        ([201201, 201202], "'yyyymm' or periods='yymmdd'", "yymmdd", "2020-12-01"),
        ([310125, 280225], "'yymmdd'", "yymmdd", "2031-01-01"),
        (
            [2790000000, 2790000001],
            "'unix' or periods='sas_datetime'",
            "sas_datetime",
            "2048-05-01",
        ),
        ([3653, 3654], "'excel'", "sas", "1970-01-01"),
    ],
)
def test_an_unclear_form_must_be_named(values, offer, form, first):
    t = ss.table(frame(values))
    with pytest.raises(ss.InputError, match=f"holds {min(values)} and .*periods={offer}"):
        checked_period(t, t["at"], "month")
    assert days(t, checked_period(t, t["at"], "month", form))[0] == first


def test_months_over_several_years_are_not_days():
    t = ss.table(frame([201011, 201102]))
    assert days(t, checked_period(t, t["at"], "month")) == ["2010-11-01", "2011-02-01"]


@pytest.fixture(params=["Europe/Berlin", "+01:00", "-03:30"])
def zoned(request, tmp_path):
    stamps = pd.to_datetime(["2025-01-31 23:59", "2025-02-01 00:00"]).tz_localize(request.param)
    frame(stamps).to_parquet(tmp_path / "zoned.parquet")
    return ss.table(tmp_path / "zoned.parquet")


def test_a_zoned_column_goes_by_its_own_clock(zoned):
    at = zoned["at"]
    for value in (period(at, "month"), in_own_zone(at.truncate("M"))):
        assert days(zoned, value) == ["2025-01-01", "2025-02-01"]
    assert days(zoned, in_own_zone(at.cast("date"))) == ["2025-01-31", "2025-02-01"]
    fields = {"a": in_own_zone(at.month() + 1), "b": in_own_zone(at.strftime("%H"))}
    assert fetch_rows(zoned.select(**fields)) == [(2, "23"), (3, "00")]
    seconds = at.epoch_seconds()
    assert in_own_zone(seconds) is seconds


@pytest.mark.parametrize(
    "condition", ["\"AT\" >= '2025-02-01'", 'month("at") = 2 and "at" > \'2025-01-31 23:59:30\'']
)
def test_a_condition_goes_by_the_columns_clock(zoned, condition):
    assert fetch_rows(where(zoned, condition).select("n")) == [(1,)]


@pytest.mark.parametrize(
    "condition",
    [
        "day >= '2025-01-31 23:00:00+00'",
        "day >= '2025-01-31T23:00:00Z'",
        "day >= '2025-01-31 18:00:00 America/New_York'",
        "(day at time zone 'UTC') >= '2025-01-31 23:00' and day >= '2025-02-01'",
    ],
)
def test_a_condition_with_its_own_zone_is_left_alone(condition):
    stamps = pd.to_datetime(["2025-01-31 23:59", "2025-02-01 00:00"]).tz_localize("Europe/Berlin")
    t = ss.table(frame(stamps).rename(columns={"at": "day"}))
    assert fetch_rows(where(t, condition).select("n")) == [(1,)]


def test_zoned_groups_need_no_pytz():
    script = """
import sys
import pandas as pd
if int(pd.__version__[0]) >= 3:  # before, pandas itself needed it
    sys.modules["pytz"] = None
import sqlscore as ss
at = pd.Timestamp("2025-02-01", tz="Europe/Berlin")
loans = pd.DataFrame({"at": at, "score": [1, 2], "bad": [1, 0]})
assert ss.discrimination(loans, score="score", target="bad", by="at")["at"].item() == at
"""
    root = Path(ss.__file__).parent.parent
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=root)
    assert run.returncode == 0, run.stderr


def dated(tmp_path, stamps, spec, **reading):
    pd.DataFrame({"at": pd.to_datetime(stamps).strftime(spec), "n": 1}).to_csv(
        tmp_path / "a.csv", index=False
    )
    return fetch(ss.table(tmp_path / "a.csv", **reading))["at"].tolist()


@pytest.mark.parametrize("spec", ["%y-%m-%d", "%y/%m/%d", "%y.%m.%d %H:%M"])
@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2025-01-01", "2025-03-31"),
        pd.date_range("2008-01-01", "2011-12-31"),
        pd.date_range("2020-01-01", "2025-12-31", freq="ME"),
        pd.date_range("2023-01-01", "2025-12-31", freq="MS"),
        pd.date_range("2023-01-01", "2025-12-31", freq="MS") + pd.Timedelta(days=14),
    ],
)
def test_a_year_that_may_come_first_must_be_named(tmp_path, stamps, spec):
    with pytest.raises(ss.InputError, match="dates='ymd'"):
        dated(tmp_path, stamps, spec)
    assert dated(tmp_path, stamps, spec, dates="ymd") == list(stamps)


@pytest.mark.parametrize("spec", ["%d.%m.%y", "%d-%m-%y", "%m/%d/%y"])
@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2025-01-01", "2025-03-31"),
        pd.date_range("2005-01-01", "2025-03-31", freq="5D"),
        pd.date_range("2020-01-01", "2025-12-31", freq="ME"),
        pd.date_range("2023-01-01", "2025-12-31", freq="YE"),
        pd.to_datetime(["2025-01-31"]),
    ],
)
def test_an_ordinary_year_last_is_read(tmp_path, stamps, spec):
    assert dated(tmp_path, stamps, spec) == list(stamps)
