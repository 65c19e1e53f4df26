"""The report's sections share their work, and still give what each call gives alone."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import sqlscore as ss
from sqlscore.models import passes
from tests.reference import models as slow_models, monitoring as slow_watch, validation as slow

ROWS = slow_models.loans(6, 900)[[*slow_models.FEATURES, "bad"]].astype({"bad": float})
ROWS = ROWS.assign(month=np.arange(900) % 3, w=1 + np.arange(900) % 4 / 2)


@pytest.fixture(scope="module")
def card():
    bins = ss.fit_bins(ROWS, target="bad", features=slow_models.FEATURES, max_bins=6)
    return ss.fit_scorecard(ROWS, bins, target="bad")


def check_report(source, rows, card, weight=None):
    found = ss.report(source, card=card, target="bad", by="month", weight=weight).findings
    scored = card.transform(rows).to_pandas()
    scored = scored if weight else scored.assign(w=1.0)
    slow.assert_figures(found.separation.summary, slow.discrimination(scored, "good"), 1e-9)
    slow.assert_figures(found.separation.table, slow.gains(scored, "good", 10), 1e-9)
    psi = found.period_stability.summary.query("column == 'score'")
    for month, own in scored.groupby("month"):
        slow.assert_figures(found.periods.iloc[[month]], slow.discrimination(own, "good"), 1e-9)
        expected = slow_watch.psi(own, scored[scored["month"] == 0], "score")
        assert psi["psi"].iloc[month] == pytest.approx(expected, abs=1e-12)
    given = {"target": "bad", "weight": weight}
    alone = ss.calibration(scored, pd="pd", **given)
    pd.testing.assert_frame_equal(found.calibration.table, alone.table, rtol=1e-9)
    curve = ss.roc_curve(scored, score="score", max_points=200, **given)
    np.testing.assert_allclose(
        found.curves[["good_share", "bad_share"]], curve[["x", "y"]], atol=1e-12
    )


def test_on_every_plan(card, plan):
    rows = ROWS.assign(bad=ROWS["bad"].mask(ROWS.index % 50 == 0))
    check_report(rows, rows, card, "w")


def test_weighted_scores_in_a_null_group(plan):
    rows = slow.messy_loans(5).assign(
        w=lambda f: 1 + f.index % 3 / 2, g=lambda f: np.where(f.index % 2, "0", None)
    )
    found = ss.discrimination(rows, score="score", target="bad", weight="w", by="g", higher="good")
    for i, own in enumerate([rows[rows["g"].notna()], rows[rows["g"].isna()]]):
        slow.assert_figures(found.iloc[[i]], slow.discrimination(own, "good"), 1e-10)


def test_on_every_engine(db, card):
    check_report(db.table(ROWS[:240]), ROWS[:240], card)


def test_our_own_duckdb_bins_rows_once(card):
    with ss.trace() as queries:
        ss.fit_scorecard(ROWS, card.bins, target="bad")
        ss.report(ROWS, card=card, target="bad", by="month")
    assert sum("'east'" in query.sql for query in queries) == 2


@pytest.mark.engines("duckdb")
def test_a_users_duckdb_is_only_read(db, card):
    t, before = db.table(ROWS), db.run("SHOW ALL TABLES")["name"].tolist()
    ss.report(t, card=ss.fit_scorecard(t, card.bins, target="bad"), target="bad")
    assert db.run("SHOW ALL TABLES")["name"].tolist() == before


@pytest.mark.parametrize("drift", [0, 3])
def test_light_passes_reach_the_same_fit_even_from_unlike_first_rows(monkeypatch, drift):
    monkeypatch.setattr(passes, "SAMPLE_ROWS", 4000)
    rng, n = np.random.default_rng(2), 40_000
    frame = pd.DataFrame(
        {"a": rng.normal(500, 30, n), "b": rng.normal(0, 1 + drift * np.arange(n) / n)}
    )
    frame["bad"] = rng.random(n) < 1 / (
        1 + np.exp(1 + (frame["a"] - 500) / 40 - frame["b"] * (1 - drift * (frame.index > 4000)))
    )
    found = ss.logit(frame, target="bad", features=["a", "b"]).table
    expected = sm.Logit(frame["bad"], sm.add_constant(frame[["a", "b"]])).fit(disp=0, tol=1e-12)
    np.testing.assert_allclose(found["estimate"], expected.params, rtol=1e-9)
    np.testing.assert_allclose(found["std_error"], expected.bse, rtol=1e-6)
