"""Byte caps, time-outs, labels and Ctrl-C."""

import signal
import threading
import time

import pytest

import sqlscore as ss

ARGS = {"score": "score", "target": "bad"}
ROWS = {"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]}
ENDLESS = {
    "duckdb": "SELECT range % 7 AS score, range % 2 AS bad FROM range(1000000000000)",
    "spark": "SELECT id % 7 AS score, id % 2 AS bad FROM range(1000000000000)",
    "postgres": "SELECT 1 AS score, 1 AS bad FROM pg_sleep(600)",
    "clickhouse": "SELECT number % 7 AS score, number % 2 AS bad FROM system.numbers",
}


@pytest.fixture
def ctrl_c(db):
    """A background job ignores it, and chdb removes Python's handler."""
    own = signal.getsignal(signal.SIGINT)
    signal.signal(
        signal.SIGINT, own if db.name == "spark" and callable(own) else signal.default_int_handler
    )
    yield
    signal.signal(signal.SIGINT, own)


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def soon(is_so):
    end = time.monotonic() + 30
    while not is_so() and time.monotonic() < end:
        time.sleep(0.02)
    return is_so()


def carried(db):
    """The label and the time-out, in seconds, of each statement that a stand-in has had."""
    if db.name == "clickhouse":
        given = [r.query for r in db.requests if r.body.startswith(b"WITH")]
        return {
            (each.get("log_comment"), float(each.get("max_execution_time", 0))) for each in given
        }
    if db.name == "snowflake":
        given = [r.json["parameters"] for r in db.requests if r.path.endswith("query-request")]
        return {
            (each["QUERY_TAG"], float(each.get("STATEMENT_TIMEOUT_IN_SECONDS", 0)))
            for each in given
        }
    given = [r.json["configuration"] for r in db.requests if r.path.endswith("/jobs")]
    return {
        (each["labels"]["sqlscore"], float(each.get("jobTimeoutMs", 0)) / 1000) for each in given
    }


@pytest.mark.engines("bigquery", "snowflake", "clickhouse")
@pytest.mark.parametrize("way", ["URL", "flag", "Python"])
def test_every_statement_carries_the_label_and_the_timeout(db, way, cli):
    db.table(ROWS, "book")
    db.requests.clear()
    if way == "Python":
        ss.options.label, ss.options.timeout = "june", 600
    url = db.url("&label=june&timeout=600" * (way == "URL"))
    cli(
        "separation",
        [url],
        "--table book --score score --target bad",
        "--label june --timeout 600" * (way == "flag"),
    )
    assert carried(db) == {("june", 600)}


@pytest.mark.engines("postgres")
def test_postgres_shows_the_label_and_keeps_no_timeout(db):
    t = ss.table(
        db.url("&label=june&timeout=600"),
        sql="SELECT LEFT(current_query(), 10) AS start, 1 AS score, 1 AS bad",
    )
    assert ss.tally(t, **ARGS, by="start").table["start"].tolist() == ["/* june */"]
    assert t.get_backend().con.execute("SHOW statement_timeout").fetchall() == [("0",)]


@pytest.mark.engines("bigquery")
def test_bigquery_keeps_to_the_lower_cap_and_shows_the_bill(db, cli, tmp_path):
    db.table(ROWS, "book")
    given = "--table book --score score --target bad"
    for settings, flags in [("&max_bytes=1MB", "--max-bytes 1TB"), ("", "--max-bytes 1MB")]:
        run = cli("separation", [db.url(settings)], given, flags, code=2)
        assert "limit for bytes billed: 1000000." in " ".join(run.output.split())
    ss.options.max_bytes = "10MiB"
    with ss.trace() as queries:
        ss.report(ss.table(db.url(), "book"), **ARGS).save(tmp_path / "report.html")
    assert {query.bytes_billed for query in queries} == {10 * 2**20}
    assert f"billed {len(queries) * 10 * 2**20:,} bytes" in (tmp_path / "report.html").read_text()


@pytest.mark.engines("clickhouse")
def test_clickhouse_stops_at_the_cap(db):
    with pytest.raises(ss.EngineError, match="TOO_MANY_BYTES"):
        ss.auc(ss.table(db.url("max_bytes=1MB"), sql=ENDLESS[db.name]), **ARGS)


@pytest.mark.engines("postgres", "snowflake", "spark")
def test_a_cap_that_the_engine_cannot_keep_is_refused(db, monkeypatch):
    t = db.table(ROWS)
    monkeypatch.setattr(ss.options, "max_bytes", "1GB")
    with pytest.raises(ss.InputError, match="cannot cap the bytes"):
        ss.auc(t, **ARGS)


@pytest.mark.parametrize(
    "setting", ["timeout=0", "timeout=nan", "max_bytes=lots", "max_bytes=0", "label=A'b"]
)
def test_a_control_that_makes_no_sense_is_refused(setting):
    with pytest.raises(ss.InputError, match=f"{setting.partition('=')[0]} must be"):
        ss.table(f"duckdb://?{setting}", sql="SELECT 1 AS x")


@pytest.mark.engines(*ENDLESS)
def test_a_timeout_stops_an_endless_statement(db, monkeypatch):
    t = ss.table(db.backend, sql=ENDLESS[db.name])
    with monkeypatch.context() as patch, pytest.raises(ss.EngineError, match=r"(?i)timeout"):
        patch.setattr(ss.options, "timeout", 1)
        ss.auc(t, **ARGS)
    assert ss.auc(db.table(ROWS), **ARGS) == 0.875


@pytest.mark.engines("bigquery")
@pytest.mark.parametrize("stop", [KeyboardInterrupt, ss.EngineError])
def test_a_bigquery_job_is_cancelled_by_ctrl_c_and_by_a_timeout(db, stop, monkeypatch, ctrl_c):
    t = ss.table(db.url("&timeout=1" * (stop is ss.EngineError)), sql="SELECT 1 AS score, 1 AS bad")
    monkeypatch.setattr(db, "finishes", False)
    if stop is KeyboardInterrupt:
        monkeypatch.setattr(db, "starting", lambda _: press_ctrl_c())
    with pytest.raises(stop):
        ss.auc(t, **ARGS)
    assert [*db.jobs.values()][-1]["status"]["errorResult"]["reason"] == "stopped"


@pytest.mark.engines("snowflake", "clickhouse")
def test_ctrl_c_asks_the_server_to_stop(db, monkeypatch, ctrl_c):
    t = db.table(ROWS)
    db.requests.clear()

    def stops():
        return [r for r in db.requests if r.path.endswith("abort-request") or b"KILL" in r.body]

    def interrupt(sql):
        if "SUM(" in sql.upper() or "COUNT(" in sql.upper():
            press_ctrl_c()
            soon(stops)

    monkeypatch.setattr(db, "starting", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ss.auc(t, **ARGS)
    last = next(r for r in db.requests if b"SUM(" in r.body.upper() or b"COUNT(" in r.body.upper())
    assert (last.query.get("query_id") or last.query["requestId"]).encode() in stops()[0].body


@pytest.mark.engines("postgres", "spark")
def test_ctrl_c_leaves_nothing_running(db, monkeypatch, ctrl_c):
    def running():
        if db.name == "spark":
            return db.session.sparkContext.statusTracker().getActiveJobsIds()
        return db.owner.execute(
            "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        ).fetchall()

    t = ss.table(db.backend, sql=ENDLESS[db.name])
    monkeypatch.setattr(ss.options, "timeout", 45)  # so that a failure ends
    threading.Thread(target=lambda: soon(running) and press_ctrl_c()).start()
    with pytest.raises(KeyboardInterrupt):
        ss.auc(t, **ARGS)
    assert soon(lambda: not running())
    assert ss.auc(db.table(ROWS), **ARGS) == 0.875
