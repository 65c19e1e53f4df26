"""On a cluster, no step gathers row-sized data on one worker, and scans stay few."""

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest
import statsmodels.api as sm
from pytest import approx
from sklearn.metrics import roc_auc_score

import sqlscore as ss
from sqlscore.query.ranking.ranges import RANGES_PER_SIDE
from sqlscore.sources.synthetic import loan_book_sql
from tests.benchmarks import data
from tests.reference import validation as slow

ARGS = {"score": "raw_score", "target": "bad"}


def nodes(plan):
    """Every operator of a Spark plan that has run, adaptive stages included."""
    name = plan.getClass().getSimpleName()
    yield name, plan
    if name == "AdaptiveSparkPlanExec":
        children = [plan.executedPlan()]
    elif name.endswith("QueryStageExec"):
        children = [plan.plan()]
    else:
        children = [plan.children().apply(i) for i in range(plan.children().size())]
    for child in children:
        yield from nodes(child)


def rows_gathered(frame):
    """The rows that each exchange sent to a single partition, or to every worker."""
    for name, node in nodes(frame._jdf.queryExecution().executedPlan()):
        if name == "BroadcastExchangeExec":
            yield node.metrics().apply("numOutputRows").value()
        elif name == "ShuffleExchangeExec" and node.outputPartitioning().numPartitions() == 1:
            yield node.metrics().apply("shuffleRecordsWritten").value()


@pytest.fixture
def frames(db, monkeypatch):
    """The Spark frames of the statements that sqlscore runs."""
    found, run = [], db.backend.raw_sql
    monkeypatch.setattr(db.backend, "raw_sql", lambda sql: found.append(run(sql)) or found[-1])
    return found


def book(db, folder, rows):
    select = f"SELECT raw_score, bad, hash(raw_score) % 4 AS part FROM ({loan_book_sql(rows)})"
    duckdb.sql(select).write_parquet(str(folder / "book"), partition_by=["part"])
    return db.open("big_book", folder / "book")


@pytest.mark.engines("spark")
def test_20_million_continuous_scores_stay_spread(db, frames, tmp_path):
    t = book(db, tmp_path, 20_000_000)
    assert db.session.table("big_book").rdd.getNumPartitions() > 1
    rows = pq.read_table(tmp_path / "book", columns=["bad", "raw_score"])
    expected = roc_auc_score(np.asarray(rows["bad"]), np.asarray(rows["raw_score"]))
    assert ss.auc(t, **ARGS, higher="bad") == approx(expected, abs=1e-12)
    assert 0 < max(n for f in frames for n in rows_gathered(f)) <= 2 * RANGES_PER_SIDE + 1


@pytest.mark.engines("spark")
def test_no_call_gathers_rows_and_the_check_sees_one_that_does(db, frames, tmp_path):
    t = book(db, tmp_path, 400_000)
    ss.separation(t, **ARGS).curves()
    ss.fit_bins(t, target="bad", features="raw_score")
    ss.compare_auc(t, scores=["raw_score", "part"], target="bad")
    db.backend.raw_sql(ss.to_sql(ss.query.discrimination(t, **ARGS), "spark")).collect()
    assert max(n for f in frames for n in rows_gathered(f)) <= 2 * RANGES_PER_SIDE + 1
    plain = db.session.sql("SELECT max(r) FROM (SELECT rank() OVER (ORDER BY bad) r FROM big_book)")
    plain.collect()
    assert max(rows_gathered(plain)) == 400_000


@pytest.mark.engines("spark")
@pytest.mark.parametrize(
    ("call", "few", "many"),
    [(ss.auc, 2, 3), (ss.discrimination, 2, 3), (ss.separation, 2, 3), (ss.gains, 2, 4)],
)
def test_scans_are_as_documented(db, frames, call, few, many):
    t = db.table(slow.messy_loans(1, 3000).assign(fine=lambda f: 500 + f["score"] / 1000))
    for score, most in ((t.score.round(), few), (t.fine, many)):
        frames.clear()
        call(t, score=score, target="bad")
        assert scans(frames) == most


def scans(frames):
    plans = [f._jdf.queryExecution().sparkPlan().toString() for f in frames]
    frames.clear()
    return sum(plan.count("FileScan") for plan in plans)


@pytest.mark.engines("spark")
def test_develop_takes_few_scans_for_60_features(db, frames, tmp_path):
    result = ss.develop(
        db.open("wide_book", data.features(tmp_path, 30_000, 61)),
        target="bad",
        key="x0",
    )
    assert len(result.card.selection) == 60
    assert 0 < scans(frames) <= 20


@pytest.mark.engines("spark")
def test_whole_jobs_take_few_scans(db, frames, tmp_path):
    path = data.book(tmp_path, 30_000)
    t, given = db.open("book", path), {"target": "bad"}
    bins = ss.fit_bins(path, features=[f"x{i}" for i in range(6)], max_bins=6, **given)
    card = ss.fit_scorecard(t, bins, **given)
    found = {"fit": scans(frames)}
    for name, more in {
        "whole": {"score": "score"},
        "pd": {"score": "score", "pd": "pd"},
        "card": {"card": card},
    }.items():
        ss.report(t, by="month", **given, **more)
        assert max(n for f in frames for n in [0, *rows_gathered(f)]) <= 2 * RANGES_PER_SIDE + 1
        found[name] = scans(frames)
    ss.compare_auc(t, scores=["raw_score", "rival"], **given)
    found["compare"] = scans(frames)
    ss.tally(t, score="score", by="month", **given)
    found["tally"] = scans(frames)
    most = {"fit": 6, "whole": 2, "pd": 6, "card": 8, "compare": 4, "tally": 1}
    assert {name: n for name, n in found.items() if not 0 < n <= most[name]} == {}
    local = ss.fit_scorecard(path, bins, **given)
    np.testing.assert_allclose(card.table["points"], local.table["points"], rtol=1e-10)


@pytest.mark.engines("spark")
@pytest.mark.filterwarnings("ignore::sqlscore.SqlscoreWarning")
@pytest.mark.parametrize(
    ("name", "target", "step", "most"),
    [("UCI_Credit_Card", "default_payment_next_month", 1, 5), ("hmeq", "BAD", 2, 6)],
)
def test_a_card_of_skewed_features_takes_few_scans(db, frames, read, name, target, step, most):
    rows = read(name).drop(columns="ID", errors="ignore")
    bins = ss.fit_bins(rows[::step], target=target)
    card = ss.fit_scorecard(db.table(rows), bins, target=target)
    assert 0 < scans(frames) <= most
    woe = bins.transform(rows).to_pandas()[[f"{x}_woe" for x in card.summary["feature"]]]
    expected = sm.Logit(rows[target], sm.add_constant(woe)).fit(disp=False, tol=1e-12)
    np.testing.assert_allclose(card.summary["coefficient"], expected.params[1:], rtol=1e-9)
    np.testing.assert_allclose(card.summary["std_error"], expected.bse[1:], rtol=1e-6)
