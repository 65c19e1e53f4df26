"""Calls from several threads each get their own answer."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import sqlscore as ss
from sqlscore.sources import local

# In a process of its own, since a deadlock that holds the interpreter's lock cannot be timed out.
SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import math, sys
import duckdb, ibis, pandas as pd, sqlscore as ss

def loans(n):
    bad = [0] * 95 + [1] * 5 + [0] * 70 + [1] * 30
    x, z = ["a"] * 100 + ["b"] * 100, [2] * 100 + [1] * 100
    return pd.DataFrame({"x": x, "z": z, "bad": bad, "n": n})

AUC = (95 * 30 + (95 * 5 + 70 * 30) / 2) / (165 * 35)
POINTS = [600 + 20 * math.log2(odds / 50) for odds in (95 / 5, 70 / 30)]
card = ss.fit_scorecard(loans(0), ss.fit_bins(loans(0), target="bad", features=["x"]), target="bad")
shared, memory, frame = ss.table(loans(0)), ibis.memtable(loans(0)), loans(0)
with duckdb.connect(f"{sys.argv[1]}/book.duckdb") as con:
    con.execute("CREATE TABLE loans AS FROM frame")
book = ss.table(f"{sys.argv[1]}/book.duckdb")
users = duckdb.connect()
users.execute("CREATE TABLE loans AS FROM frame")
ss.options.threads = 3

@ibis.udf.scalar.python
def doubled(x: int) -> int:
    return 2 * x

def work(n):
    loans(n).to_csv(path := f"{sys.argv[1]}/loans.{n}.csv", index=False)
    for source, own in ((loans(n), n), (path, n), (shared, 0), (book, 0)):
        scored = card.transform(source).to_pandas()
        assert scored["n"].tolist() == [own] * 200
        assert all(abs(a - b) < 0.1 for a, b in zip(scored["score"].iloc[[0, -1]], POINTS))
    for source in (loans(n), shared, book, memory, users, shared.mutate(z=doubled(shared.z))):
        assert math.isclose(float(ss.auc(source, score="z", target="bad")), AUC)
    settings = "SELECT current_setting('threads'), current_setting('timezone')"
    assert shared.get_backend().raw_sql(settings).fetchone() == (3, "UTC")

for _ in range(2):  # the second pool's threads come after the first's have ended
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(6)))
"""


def test_opening_calls_and_transform_from_four_threads(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    root = Path(ss.__file__).parent.parent
    run = subprocess.run(command, capture_output=True, text=True, timeout=90, cwd=root)
    assert run.returncode == 0, run.stderr


@pytest.mark.engines("duckdb", "postgres", "clickhouse")
def test_threads_take_turns_on_a_users_connection(db):
    t = db.table(pd.DataFrame({"score": range(9), "bad": [0, 0, 0, 0, 1, 0, 0, 0, 0]}))

    def auc(low):
        return float(ss.auc(t.filter(t.score >= low), score="score", target="bad"))

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(auc, [0, 1, 2, 3] * 4))
    assert found == pytest.approx([4 / 8, 4 / 7, 4 / 6, 4 / 5] * 4)


def test_a_copy_counts_its_rows_and_prints_nothing(tmp_path, capfd):
    shares, path = [], tmp_path / "it's.csv"
    count = local.copy_to(
        local.backend(), "FROM range(3) -- all", path, "FORMAT csv", shares.append
    )
    assert (count, path.read_text().split(), shares[-1]) == (3, ["range", "0", "1", "2"], 1)
    assert capfd.readouterr() == ("", "")


def test_a_copy_shows_progress_and_stops_on_ctrl_c(tmp_path, capfd):
    def interrupt(share):
        if share > 0:
            assert share < 1
            raise KeyboardInterrupt

    pd.DataFrame({"x": range(10**6)}).to_parquet(tmp_path / "in.parquet", row_group_size=10**4)
    t = ss.table(tmp_path / "in.parquet")
    slow = f"FROM {local.name_of(t)} WHERE md5(repeat(x::VARCHAR, 1000)) < '0001'"
    with pytest.raises(KeyboardInterrupt):
        local.copy_to(t.get_backend(), slow, tmp_path / "out.csv", "", interrupt)
    assert t.count().execute() == 10**6
    assert capfd.readouterr() == ("", "")
