"""Rows that arrive during a call: it sees the table as it was, or it refuses."""

import re

import duckdb
import ibis
import numpy as np
import pandas as pd
import pytest

import sqlscore as ss
from sqlscore.engine import dialects, run
from sqlscore.engine.render import render

_random = np.random.default_rng(14)
BEFORE = pd.DataFrame({"pd": _random.uniform(0.1, 0.9, 40), "rival": _random.normal(size=40)})
BEFORE["bad"] = (_random.random(40) < BEFORE["pd"]).astype(int)
MORE = BEFORE.assign(bad=1 - BEFORE["bad"])
CALLS = {
    "calibration": lambda t: ss.calibration(t, pd="pd", target="bad").summary,
    "compare_auc": lambda t: ss.compare_auc(t, scores=["pd", "rival"], target="bad"),
    "logit": lambda t: ss.logit(t, target="bad", features="pd").table,
    "report": lambda t: ss.report(t, score="pd", target="bad").summary,
}


@pytest.fixture
def meanwhile(monkeypatch):
    """Have something happen once, after the first statement of the next call."""

    def arrange(happen):
        send, left = run.Statement.run, [happen]

        def and_then(*given):
            answer = send(*given)
            while left:
                left.pop()()
            return answer

        monkeypatch.setattr(run.Statement, "run", and_then)
        return left

    return arrange


def insert(db):
    if db.name == "postgres":
        db.owner.execute("INSERT INTO book SELECT pd, rival, 1 - bad FROM book")
    elif db.name == "duckdb":
        db.con.cursor().execute("INSERT INTO book SELECT pd, rival, 1 - bad FROM book")
    else:
        db.table(pd.concat([BEFORE, MORE]), "book")


@pytest.mark.engines("duckdb", "postgres", "snowflake", "bigquery")
@pytest.mark.parametrize("call", CALLS)
def test_a_call_reads_a_snapshot(db, call, meanwhile):
    expected, t = CALLS[call](ss.table(BEFORE)), db.table(BEFORE, "book")
    left = meanwhile(lambda: insert(db))
    pd.testing.assert_frame_equal(CALLS[call](t), expected)
    assert not left
    assert ss.auc(t, score="pd", target="bad", higher="bad") == 0.5


@pytest.mark.engines("clickhouse", "spark")
@pytest.mark.parametrize("call", ["calibration", "logit", "report"])
def test_an_engine_with_no_snapshot_refuses(db, call, meanwhile):
    t = db.table(BEFORE, "book")
    meanwhile(lambda: insert(db))
    with pytest.raises(ss.InputError, match="The table changed"):
        CALLS[call](t)


@pytest.mark.engines("clickhouse", "spark", "snowflake", "bigquery")
def test_a_change_that_keeps_the_count_is_refused_too(db, meanwhile, monkeypatch):
    t = db.table(BEFORE, "book")
    monkeypatch.setattr(db, "views", {"book", "BOOK"}, raising=False)  # so no time travel
    meanwhile(lambda: db.table(BEFORE.assign(pd=BEFORE["pd"] * 0.999), "book"))
    with pytest.raises(ss.InputError, match="The table changed"):
        CALLS["calibration"](t)


def test_a_parquet_file_that_is_replaced_is_refused(tmp_path, meanwhile):
    BEFORE.to_parquet(tmp_path / "book.parquet")
    t = ss.table(tmp_path / "book.parquet")
    meanwhile(lambda: BEFORE.assign(pd=BEFORE["pd"] * 0.999).to_parquet(tmp_path / "book.parquet"))
    with pytest.raises(ss.InputError, match="The table changed"):
        CALLS["calibration"](t)


def test_a_users_open_transaction_is_read_and_left_open():
    con = duckdb.connect()
    con.begin()
    con.from_df(BEFORE).create("book")
    assert CALLS["calibration"](ss.table(con, "book"))["n"].tolist() == [40]
    con.rollback()
    assert con.sql("SHOW TABLES").fetchall() == []


@pytest.mark.parametrize(
    ("engine", "grammar"),
    [
        ("bigquery", r"`book` AS `t0` FOR SYSTEM_TIME AS OF"),
        ("snowflake", r'"book" AT \(.*\) AS "t0"'),
    ],
)
def test_time_travel_stands_where_the_vendors_grammar_has_it(engine, grammar):
    stored = ibis.expr.operations.DatabaseTable(
        "book", ibis.schema({"x": int}), ibis.duckdb.connect()
    )
    t = stored.to_expr().aggregate(total=ibis._.x.sum())
    assert re.search(grammar, render(t, dialects.named(engine), None, {stored: "2026-01-01"})[0])
