"""Users' names and values stay text, and never meet our own."""

import datetime

import pytest

import sqlscore as ss
from sqlscore.query.sample.columns import is_group
from sqlscore.query.sample.periods import period
from tests.reference import validation as slow

AWKWARD = ["order", 'a"b', "it's", "back\\slash", "two words", "贷款", "${x}", "`tick`"]
SCORES, BAD = [1, 2, 2, 3], [0, 0, 1, 1]


def allowed(name, engine):
    return not set(name) & set({"bigquery": '"\\${`', "spark": "{"}.get(engine, ""))


@pytest.mark.parametrize("names", [AWKWARD[:4], AWKWARD[4:]], ids=["quotes", "letters"])
def test_awkward_names_and_values(db, names):
    score, target, weight, by = (
        n if allowed(n, db.name) else f"c {i}" for i, n in enumerate(names)
    )
    values = [*AWKWARD, "line\nbreak", None]
    t = db.table(
        {
            score: SCORES * len(values),
            target: ["paid", "paid", *names[1:3]] * len(values),
            weight: [1] * 4 * len(values),
            by: [value for value in values for _ in SCORES],
        }
    )
    args = {"score": score, "target": target, "event": names, "weight": weight, "by": by}
    exported = db.run(ss.to_sql(ss.query.discrimination(t, **args), db.name))
    for found in (ss.discrimination(t, **args), exported):
        assert found["auc"].tolist() == [0.875] * len(values)
        assert set(found[by].dropna()) == set(values) - {None}


@pytest.mark.parametrize(
    "names",
    [("target", "score", "goods", "group_1"), ("tally", "inputs", "bads", "auc")],
    ids=["columns", "steps"],
)
def test_our_own_names_change_nothing(db, names):
    frame = slow.messy_loans(8, 200)
    t = db.table(frame.set_axis(names, axis=1).assign(weight=5, bad=7, n=1), "tally")
    args = dict(zip(["score", "target", "weight", "by"], names, strict=True))
    exported = db.run(ss.to_sql(ss.query.discrimination(t, **args), db.name))
    for found in (ss.discrimination(t, **args), exported):
        assert len(found) == 4
        for _, row in found.iterrows():
            slow.assert_figures(row, slow.discrimination(slow.part(frame, row.iloc[0]), "good"))


def test_groups_of_floats_flags_and_months(db):
    days = [datetime.date(2024, 1 + i // 4, 1 + i) for i in range(8)]
    data = {"s": SCORES + SCORES[::-1], "bad": BAD * 2, "day": days, "x": [0.1] * 4 + [None] * 4}
    t = db.table(data | {"flag": [True] * 8})
    by = [period(t.day, "month"), "x", "flag"]
    found = ss.discrimination(t, score="s", target="bad", by=by, higher="bad")
    assert found["auc"].tolist() == [0.875, 0.125]
    assert found["month"].dt.strftime("%F").tolist() == ["2024-01-01", "2024-02-01"]
    assert (found["x"][0], found["x"].isna()[1], found["flag"].all()) == (0.1, True, True)


def test_timestamps_as_periods_and_as_values(db):
    end_of_march, april = datetime.datetime(2024, 3, 31, 23, 59, 59), datetime.datetime(2024, 4, 1)
    t = db.table(
        {"s": SCORES + SCORES[::-1], "bad": BAD * 2, "at": [end_of_march] * 4 + [april] * 4}
    )
    args = {"score": "s", "target": "bad", "higher": "bad"}
    found = ss.discrimination(t, **args, by=[period(t["at"], "quarter"), "at"])
    assert found["quarter"].dt.strftime("%F").tolist() == ["2024-01-01", "2024-04-01"]
    moments = found["at"].dt.tz_localize(None)  # every ClickHouse timestamp has a zone
    assert (moments.tolist(), found["auc"].tolist()) == ([end_of_march, april], [0.875, 0.125])
    # A report takes its first period for the baseline in this way.
    assert ss.auc(t.filter(is_group([t["at"]], [found["at"][0]])), **args) == 0.875


@pytest.mark.engines("snowflake")
def test_snowflake_upper_case_is_found_from_lower_case(db):
    db.table({"SCORE": SCORES, "BAD": BAD}, "book")
    with ss.trace() as queries:
        assert (
            ss.auc(ss.table(db.backend, "risk.public.book"), score="score", target="bad") == 0.875
        )
    assert all(f'"{name}"' in queries[-1].sql for name in ("RISK", "BOOK", "SCORE", "BAD"))
