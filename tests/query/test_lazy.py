"""Rows stay in the database: few queries, few rows, and nothing written."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.metrics import roc_auc_score

import sqlscore as ss

ARGS = {"score": "score", "target": "bad"}
SCALE = {"ref_score": 600, "target_odds": 10, "target_pdo": 20}


def loans(n, groups=3):
    rng = np.random.default_rng(n)
    score = rng.uniform(580, 620, n)
    bad = rng.random(n) < (640 - score) / 100
    return pd.DataFrame(
        {"score": score, "bad": bad, "g": np.arange(n) % groups, "id": np.arange(n)}
    )


@pytest.mark.parametrize("groups", [1, 40])
def test_query_counts_do_not_depend_on_groups(db, groups):
    t = db.table(loans(400, groups))
    with ss.trace() as queries:
        assert len(ss.separation(t, **ARGS, by="g").summary) == groups
    assert 1 <= len(queries) <= 3
    with ss.trace() as queries:
        ss.pdo(t, **ARGS, **SCALE, by="g")
    assert len(queries) == 1


def test_rows_returned_do_not_grow_with_the_table():
    returned = []
    for n in (5_000, 200_000, 400_000):
        with ss.trace() as queries:
            t = ss.table(loans(n))
            ss.separation(t, **ARGS, by="g")
            ss.pdo(t, **ARGS, **SCALE)
            ss.roc_curve(t, **ARGS, max_points=20)
        returned.append([query.rows for query in queries])
    assert returned[1] == returned[2]  # a small table takes another plan
    assert max(map(sum, returned)) < 120


@pytest.mark.parametrize(("digits", "sorts"), [(0, False), (12, True)])
def test_the_call_chooses_its_plan(digits, sorts):
    frame = loans(50_000).round(digits)
    with ss.trace() as queries:
        found = ss.auc(frame, **ARGS, higher="bad")
    assert ("ROW_NUMBER()" in queries[-1].sql) == sorts
    assert found == approx(roc_auc_score(frame["bad"], frame["score"]), abs=1e-12)


def test_a_read_only_connection_is_enough(tmp_path):
    with duckdb.connect(tmp_path / "book.duckdb") as con:
        con.from_df(loans(500)).create("loans")
    with duckdb.connect(tmp_path / "book.duckdb", read_only=True) as con:
        t = ss.table(con, "loans")
        assert ss.separation(t, **ARGS).summary["n"].item() == 500
        assert ss.pdo(t, **ARGS, **SCALE).summary["n"].item() == 500
        assert con.sql("SELECT table_name FROM information_schema.tables").fetchall() == [
            ("loans",)
        ]


def test_too_many_rows_are_refused_with_the_cause(monkeypatch):
    monkeypatch.setattr(ss.options, "max_rows", 50)
    with ss.trace() as queries, pytest.raises(ss.LimitError, match="by='id' makes too many groups"):
        ss.discrimination(loans(500), **ARGS, by="id")
    assert queries[-1].rows == 51
