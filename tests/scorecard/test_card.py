"""A card's points, SQL and reasons."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import sqlscore as ss
from sqlscore.engine.run import fetch
from tests.reference import models as slow
from tests.reference.models import FEATURES

LOANS = slow.loans(6, 3000)[[*FEATURES, "bad"]].assign(i=range(3000))


@pytest.fixture(scope="module")
def card():
    bins = ss.fit_bins(LOANS, target="bad", features=FEATURES, max_bins=5)
    return ss.fit_scorecard(LOANS, bins, target="bad", ref_score=500, target_odds=3, target_pdo=40)


def test_the_card_is_statsmodels_logit_in_points(card):
    woe = card.bins.transform(LOANS).execute().filter(like="_woe")
    expected = sm.Logit(LOANS["bad"], sm.add_constant(woe)).fit(disp=0).predict()
    scored = card.transform(LOANS).execute()
    np.testing.assert_allclose(scored["pd"], expected, rtol=1e-8)
    np.testing.assert_allclose(
        scored["score"], 500 + 40 * np.log2((1 / expected - 1) / 3), rtol=1e-8
    )


def test_pdo_gives_back_the_scale(card):
    scale = {"ref_score": 500, "target_odds": 3, "target_pdo": 40}
    row = ss.pdo(card.transform(LOANS), score="score", target="bad", **scale).summary.iloc[0]
    assert [row["pdo"], row["odds_at_ref"]] == approx([40, 3], rel=2e-3)


def test_sql_and_a_reloaded_card_give_the_tables_points_and_reasons(db, card, tmp_path):
    rows = LOANS[:120].replace({"region": {"east": "never seen"}})
    t = db.table(rows)
    card.save(tmp_path / "card.json")
    exported = db.run(ss.to_sql(ss.load(tmp_path / "card.json").transform(t, reasons=4), db.name))
    exported, direct = (f.set_index("i").sort_index() for f in (exported, fetch(card.transform(t))))
    assert exported["score"].tolist() == direct["score"].tolist()

    numbers, table = (
        card.bins.transform(rows, "bin").execute(),
        card.table.set_index(["feature", "bin"]),
    )
    for i, row in exported.iterrows():
        points = {
            f: table["points"].get((f, numbers[f"{f}_bin"][i]), card.neutral_points)
            for f in FEATURES
        }
        assert row["score"] == approx(math.fsum(points.values()), abs=1e-10)
        lost = pd.Series({f: table.loc[f, "points"].max() - points[f] for f in FEATURES})
        expected = lost[lost > 0].sort_values(ascending=False).index.tolist()
        assert row.filter(like="reason_").dropna().tolist() == expected


def test_whole_points_give_whole_scores(card):
    whole = ss.fit_scorecard(LOANS, card.bins, target="bad", features=["income"], whole_points=True)
    assert set(whole.transform(LOANS).execute()["score"]) == set(whole.table["points"].round())


def test_a_wrong_sign_and_a_repeated_feature_are_warned_of():
    cells = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "n": [400, 100, 100, 400]})
    risk = [0.1, 0.05, 0.6, 0.5]  # b looks risky only because it goes with a
    rows = cells.loc[cells.index.repeat(cells["n"]), ["a", "b"]].assign(copy=lambda f: f["a"])
    rows["bad"] = np.concatenate(
        [np.arange(n) < n * p for n, p in zip(cells["n"], risk, strict=True)]
    )
    with pytest.warns(ss.SqlscoreWarning) as caught:
        card = ss.fit_scorecard(rows, ss.fit_bins(rows, target="bad"), target="bad")
    said = [str(w.message)[:26] for w in caught if w.category is ss.SqlscoreWarning]
    assert said == [
        "Feature 'copy' is left off",
        "Wrong sign for 'b': riskie",
    ]
    assert card.summary["feature"].tolist() == ["a", "b"]
