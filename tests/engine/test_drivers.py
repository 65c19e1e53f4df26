"""Every eager call gives DuckDB's numbers through the drivers that run against stand-ins."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sqlscore as ss
from sqlscore.sources.cursors import turn
from tests.benchmarks.growth import FEATURES, MODEL, calls
from tests.engines import loopback


@pytest.fixture(scope="module")
def loans():
    random, n = np.random.default_rng(14), 60
    frame = pd.DataFrame(random.integers(0, 3, (n, 4)) / 2, columns=FEATURES)
    frame["pd"] = 1 / (1 + np.exp(1.5 - 2 * frame["x0"] - frame["x1"] + random.normal(0, 0.2, n)))
    frame["raw_score"] = 680 - 50 * np.log(frame["pd"] / (1 - frame["pd"]))
    return frame.assign(
        score=frame["raw_score"].astype(int),
        rival=random.normal(size=n),
        weight=random.uniform(1, 2, n),
        month=np.arange(n) % 2,
        bad=(random.random(n) < frame["pd"]).astype(int),
    )


@pytest.fixture(scope="module")
def eager(loans):
    bins = ss.fit_bins(loans, target="bad", features=FEATURES[:2])
    rivals = [fit(loans, **MODEL) for fit in (ss.logit, ss.probit)]
    return calls(bins, ss.fit_scorecard(loans, bins, target="bad"), rivals)


def figures(result):
    parts = [getattr(result, name) for name in ("summary", "table") if hasattr(result, name)]
    frames = parts or [result if isinstance(result, pd.DataFrame) else pd.DataFrame([[result]])]
    return [frame for frame in frames if isinstance(frame, pd.DataFrame)]


@pytest.mark.engines("bigquery", "clickhouse", "snowflake")
@pytest.mark.parametrize("call", calls(None, ss.Scorecard, [ss.Model]))
def test_a_call_gives_duckdbs_numbers(db, call, loans, eager):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        expected, found = (figures(eager[call](t)) for t in (ss.table(loans), db.table(loans)))
    assert expected
    for ours, theirs in zip(expected, found, strict=True):
        pd.testing.assert_frame_equal(theirs, ours, rtol=1e-8, atol=1e-10)


@pytest.mark.engines("clickhouse")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_statement_of_every_call_holds_the_connections_turn(db, loans, eager, monkeypatch):
    name, lock, held = db.table(loans).op().name, turn(db.backend), []

    def starting(sql):  # in the server's thread, which gets the lock only if no caller has it
        if free := lock.acquire(blocking=False):
            lock.release()
        held.append((not free, sql))

    monkeypatch.setattr(db, "starting", starting)
    ss.table(db.backend, sql=f"SELECT * FROM {name}")
    for call in eager.values():
        call(ss.table(db.backend, name))
    assert len(held) > 2 * len(eager)
    assert {sql for in_turn, sql in held if not in_turn} == set()


def test_only_loopback_passes_the_guard():
    hosts = ["127.0.0.1", "::1", "localhost", "192.0.2.1", "bank.example", "127.0.0.1.example"]
    assert list(map(loopback.is_loopback, hosts)) == [True] * 3 + [False] * 3
