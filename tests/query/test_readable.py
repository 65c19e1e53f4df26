"""Exported SQL is short and has no idle step, and tidying it changes no number."""

import json
import math
import re

import duckdb
import ibis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from ibis import _
from pytest import approx

import sqlscore as ss
from sqlscore.engine.portable import number, when
from sqlscore.engine.run import fetch
from tests.reference import validation as slow

ARGS = {"score": "score", "target": "bad"}
WHOLE = ibis.table({"score": "int64", "bad": "int64", "month": "date"}, name="loans")
NAN, INF = math.nan, math.inf
# Scores, targets, weights, and the AUC and KS by hand, where a higher score means bad
HAZARDS = {
    "a tie": ([2, 3, 1, 2], [1, 1, 0, 0], [1] * 4, 7 / 8, 1 / 2),
    "one score": ([1, 1, 1], [1, 0, 0], [1] * 3, 1 / 2, 0),
    "NaN and NULL": ([0.9, 0.4, NAN, 0.2, 0.6, 0.5], [1, 1, 1, 0, 0, None], [1] * 6, 3 / 4, 1 / 2),
    "near ties": ([-INF, 1.0, 1 + 2**-52, INF], [0, 1, 0, 1], [1] * 4, 3 / 4, 1 / 2),
    "signed zeros": ([-0.0, 0.0], [0, 1], [1, 1], 1 / 2, 0),
    "huge counts": ([2, 2, 1, 1], [1, 0, 1, 0], [45e12, 15e12, 15e12, 45e12], 3 / 4, 1 / 2),
    "thirds": ([1, 1, 2, 1, 2, 2], [0, 0, 0, 1, 1, 1], [1] * 6, 2 / 3, 1 / 3),
    "one class": ([1, 2], [0, 0], [1, 1], NAN, NAN),
    "invalid": ([1, 2, 3, 4], [0, 1, 9, 0], [1, 1, 1, -1], 1, 1),
}


@pytest.mark.parametrize("dialect", ["snowflake", "bigquery"])
@pytest.mark.parametrize(("metric", "most"), [("auc", 35), ("ks", 35), ("gains", 70)])
def test_a_whole_score_gets_a_short_statement(metric, most, dialect):
    sql = ss.to_sql(getattr(ss.query, metric)(WHOLE, **ARGS), dialect)
    assert len(sql.splitlines()) <= most
    assert max(map(len, sql.splitlines())) <= 120
    assert not re.search(r"(?i)nan\b|sqrt|n_dropped|AS \($", sql, re.MULTILINE)


@pytest.mark.parametrize("metric", ["auc", "gains", "roc_curve", "discrimination"])
def test_a_given_direction_takes_no_step(metric):
    sql = ss.to_sql(getattr(ss.query, metric)(WHOLE, **ARGS, by="month", higher="bad"))
    assert not re.search(r"higher = |'bad' = |pooled", sql)


@pytest.mark.parametrize("spread", [False, True])
def test_both_forms_on_the_hazards(db, spread):
    rows = [(name, *row) for name, case in HAZARDS.items() for row in zip(*case[:3], strict=True)]
    g, score, bad, w = zip(*rows, strict=True)
    t = db.table({"g": g, "score": np.array(score, float), "bad": bad, "w": np.array(w, float)})
    for metric, place in (("auc", 3), ("ks", 4)):
        lazy = getattr(ss.query, metric)(t, **ARGS, weight="w", by="g", higher="bad", spread=spread)
        found = db.run(ss.to_sql(lazy, db.name)).set_index("g").loc[list(HAZARDS)].astype(float)
        expected = [case[place] for case in HAZARDS.values()]
        assert found[metric].tolist() == approx(expected, abs=1e-14, nan_ok=True)
        assert found["n_invalid"].tolist() == [0] * 8 + [2]


@pytest.mark.parametrize("spread", [False, True])
def test_both_forms_keep_large_integers_apart(db, spread):
    t = db.table({"score": [2**62 + i for i in range(4)], "bad": [0, 1, 0, 1]})
    found = db.run(ss.to_sql(ss.query.ks(t, **ARGS, spread=spread), db.name))
    assert (found["ks"].item(), found["ks_score"].item()) == (0.5, 2**62)


def test_metrics_from_a_stored_tally(db):
    loans = slow.messy_loans(3, 80).assign(w=1.0)
    counts = db.run(ss.to_sql(ss.query.tally(db.table(loans), **ARGS, by="g"), db.name))
    lazy = ss.query.auc(db.table(counts), score="score", goods="goods", bads="bads")
    expected = slow.discrimination(loans, "good")
    assert db.run(ss.to_sql(lazy, db.name))["auc"].item() == approx(expected["auc"], abs=1e-12)
    assert counts["n_dropped"].sum() == len(loans) - len(slow.usable(loans))


def test_calibration_in_deciles(db):
    forecast = np.arange(1, 41) / 50
    bad = (np.arange(40) % 3 == 0) * 1
    t = db.table({"pd": [*forecast, 1.5, NAN], "bad": [*bad, 1, 1]})
    found = db.run(ss.to_sql(ss.query.calibration(t, pd="pd", target="bad"), db.name))
    assert found["n_invalid"].sum() == 1
    expected = {"expected": forecast.reshape(10, 4).sum(1), "bads": bad.reshape(10, 4).sum(1)}
    slow.assert_figures(found[found["n"] > 0], expected | {"grade": np.arange(1, 11)})


def test_calibration_follows_the_order_of_the_grades():
    loans = pd.DataFrame({"pd": [0.1, 0.2, 0.3], "bad": [0, 1, 1], "g": ["B", "A", "Z"]})
    found = fetch(ss.query.calibration(loans, pd="pd", target="bad", grade="g", order=["B", "A"]))
    assert (found["grade"].tolist(), found["n_invalid"].tolist()) == (["B", "A", "Z"], [0, 0, 1])


@settings(max_examples=15)
@given(
    st.sampled_from(["auc", "ks", "discrimination", "gains", "cap_curve"]),
    st.fixed_dictionaries(
        {
            "by": st.sampled_from([None, "g"]),
            "weight": st.sampled_from([None, "w"]),
            "higher": st.sampled_from(["auto", "good", "bad"]),
            "spread": st.booleans(),
        }
    ),
)
def test_tidying_changes_no_number(metric, arguments):
    with duckdb.connect() as con:
        con.from_df(slow.messy_loans(5, 60)).create("loans")
        lazy = getattr(ss.query, metric)(ss.table(con, "loans"), **ARGS, **arguments)
        tidied = fetch(ss.table(con, sql=ss.to_sql(lazy)))
        pd.testing.assert_frame_equal(tidied, fetch(lazy), check_dtype=False, rtol=1e-12)


def test_plain_numbers_are_exact(db):
    random = np.random.default_rng(15)
    values = [*random.normal(0, 50, 20), *random.uniform(0, 1, 20).round(6), 1e-7, -3.0, 2.0**40]
    t = db.table({"x": values})
    branches = [(t.x == number(x), number(x)) for x in values]
    same = ibis.cases(*branches, else_=number(0))
    found = db.run(ss.to_sql(t.select(ok=when(same == t.x, 1, 0), y=0 - number(-3.0)), db.name))
    assert (found["ok"].sum(), found["y"][0]) == (len(values), 3)


@pytest.mark.parametrize("dialect", ["snowflake", "bigquery", "duckdb"])
def test_a_cards_sql_reads_like_the_card(dialect, tmp_path):
    loans = pd.DataFrame({"age": [20, 30, 40] * 4, "bad": [1, 1, 1, 1, 1, 0, 1, 0, 0, 0, 0, 0]})
    bins = ss.fit_bins(loans, target="bad", cuts={"age": [25, 35]})
    card = ss.fit_scorecard(loans, bins, target="bad", whole_points=True)
    card.save(tmp_path / "card.json")
    sql = ss.to_sql(card.transform(ibis.table({"age": "int64"}, name="loans")), dialect)
    lines = [line.strip() for line in sql.splitlines()]
    assert lines[0].endswith(json.loads((tmp_path / "card.json").read_text())["sha256"])
    assert lines[1:3] == [
        "-- Target: bad.",
        "-- Scale: 600 points at 50 goods to one bad; the odds double every 20 points.",
    ]
    for edge, points in zip([25, 35], card.table["points"], strict=False):
        assert f"WHEN age <= {edge} THEN {points:g}" in lines
    assert "END AS age_points" in lines
    assert "nan" not in sql.lower()


USERS_OWN = {
    "nested sets": lambda t: t.difference(t.filter(t.s == 1).union(t.filter(t.s == 2))),
    "a distinct union": lambda t: t.union(t.union(t), distinct=True),
    "an unused unnest": lambda t: t.mutate(y=ibis.array([1, 2]).unnest()).select("s"),
    "an unused sum": lambda t: t.aggregate(k=ibis.literal(1), n=t.s.sum()).select("k"),
    "a single": lambda t: t.select(z=t.x.cast("float32") > number(0.1)),
    "a CASE on a constant": lambda t: t.mutate(c=1).select(
        z=_.c.cases((_.s, 10), (1, 20), else_=30)
    ),
    "a wide constant": lambda t: t.mutate(c=ibis.literal(10**5).cast("int64")).select(
        z=(_.c + 1) * _.i
    ),
    "a reserved word": lambda t: t.select(**{"lambda": t.s, "unpack": t.i}),
}


@pytest.mark.parametrize("case", USERS_OWN)
def test_tidying_keeps_a_users_own_expression(case):
    with duckdb.connect() as con:
        con.execute("CREATE TABLE t AS SELECT s, s / 10 AS x, 100000 AS i FROM range(1, 4) r(s)")
        lazy = USERS_OWN[case](ss.table(con, "t"))
        expected = con.sql(ibis.to_sql(lazy, "duckdb")).fetchall()
        assert sorted(con.sql(ss.to_sql(lazy)).fetchall()) == sorted(expected)
