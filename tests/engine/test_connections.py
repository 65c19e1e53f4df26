"""Drivers, privileges and `sqlscore check`."""

import sys
import traceback

import pytest
from click.testing import CliRunner

import sqlscore as ss
from sqlscore.cli import cases, main

ARGS = {"score": "score", "target": "bad"}
ROWS = {"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]}


def whole_trace(caught):
    return "".join(traceback.format_exception(caught.value)[-1:]) + repr(caught.value.__context__)


def test_every_check_case_passes(db):
    assert [p for case in cases.CASES if (p := cases.problem_with(case, db.backend))] == []
    db.table(ROWS, "book")
    assert (cases.problem_with_types(db.backend), cases.problem_with_table(db.backend, "book")) == (
        None,
        None,
    )
    assert f"on {db.name}" in cases.versions(db.backend)


def test_check_exits_1_on_a_wrong_answer(monkeypatch):
    right = cases.CASES[0]
    wrong = cases.Case("wrong", right.columns, right.compute, [0.6126, 60.5])
    monkeypatch.setattr(cases, "CASES", [right, wrong])
    run = CliRunner().invoke(main, "check duckdb://")
    assert (run.exit_code, run.stdout.splitlines()[-1]) == (1, "2 passed, 1 failed")


@pytest.mark.parametrize(
    ("scheme", "driver"),
    [
        ("snowflake", "snowflake.connector"),
        ("bigquery", "google.cloud.bigquery"),
        ("postgres", "psycopg"),
        ("spark", "pyspark"),
        ("clickhouse", "clickhouse_connect"),
    ],
)
def test_a_missing_driver_gets_the_install_command(scheme, driver, monkeypatch):
    monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(ss.EngineError, match=rf"sqlscore\[{scheme}\]"):
        ss.table(f"{scheme}://", "loans")


@pytest.mark.engines("postgres")
def test_the_reader_cannot_write_and_needs_not(db, monkeypatch):
    db.table(ROWS, "book")
    for statement in ("CREATE TEMP TABLE x (a int)", "DELETE FROM book"):
        with pytest.raises(Exception, match="read-only transaction"):
            db.run(statement)
    monkeypatch.setenv("BOOK", db.url())
    assert ss.auc(ss.table("env:BOOK", "BOOK"), **ARGS) == 0.875
    assert ss.auc(ss.table("env:BOOK", sql="SELECT * FROM book WHERE score > 1"), **ARGS) == 0.75
    assert CliRunner().invoke(main, "check env:BOOK").exit_code == 0


@pytest.mark.engines("postgres")
def test_a_dropped_connection_is_a_clear_error(db):
    db.table(ROWS, "book")
    t = ss.table(db.url(), "book")
    process = t.get_backend().con.info.backend_pid
    db.owner.execute("SELECT pg_terminate_backend(%s, 5000)", [process])
    with pytest.raises(ss.EngineError, match=r"could not run the query: .*connection") as caught:
        ss.auc(t, **ARGS)
    assert "horse" not in whole_trace(caught)
