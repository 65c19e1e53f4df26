"""A card remembers its development."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.metrics import roc_auc_score

import sqlscore as ss
from sqlscore.scorecard import fit
from tests.reference import models as slow_models

ROWS = slow_models.loans(6, 900)[[*slow_models.FEATURES, "bad"]].astype({"bad": float})
ROWS = ROWS.assign(w=np.arange(900) % 4 / 2, bad=ROWS["bad"].mask(ROWS.index % 50 == 0))


def check(source, weight, whole_points):
    given = {"target": "bad", "weight": weight}
    bins = ss.fit_bins(ROWS, features=slow_models.FEATURES, max_bins=6, **given)
    card = ss.fit_scorecard(source, bins, whole_points=whole_points, **given)
    rows = card.transform(ROWS).to_pandas().dropna(subset="bad")
    mass = rows["w"] if weight else rows["w"] * 0 + 1
    (found,) = card.development.to_dict("records")
    assert found["auc"] == approx(
        roc_auc_score(rows["bad"], -rows["score"], sample_weight=mass), abs=1e-12
    )
    assert found["mean_score"] == approx(np.average(rows["score"], weights=mass), rel=1e-12)
    assert [found["n"], found["bads"]] == approx([mass.sum(), mass @ rows["bad"]])
    bands = np.searchsorted(card.record.edges, rows["score"])
    assert card.record.counts == approx(np.bincount(bands, mass).tolist())
    assert max(card.record.counts) < mass.sum() / 5
    return card


@pytest.mark.parametrize("weight", [None, "w"])
def test_on_every_plan(plan, weight):
    check(ROWS, weight, False)


def test_on_every_engine(db):
    check(db.table(ROWS), None, False)


@pytest.mark.parametrize(("weight", "whole_points"), [("w", False), (None, True)])
def test_the_figures_are_saved(tmp_path, weight, whole_points):
    card = check(ROWS, weight, whole_points)
    card.save(tmp_path / "card.json")
    loaded = ss.load(tmp_path / "card.json")
    assert loaded.development.equals(card.development)
    assert (loaded.record.edges, loaded.record.counts) == (card.record.edges, card.record.counts)


def test_bins_from_other_rows_are_counted_again(db):
    bins = ss.fit_bins(
        ROWS[:400].dropna(subset="ratio"), target="bad", features=slow_models.FEATURES, max_bins=4
    )
    rows = ROWS[400:].dropna(subset="bad")
    binned = bins.transform(rows, "bin").to_pandas()
    for source in (db.table(rows), rows):
        record = ss.fit_scorecard(source, bins, target="bad").record
        for name, own in record.bins.groupby("feature"):
            assert (
                own.set_index("bin")["n"].to_dict()
                == binned[f"{name}_bin"].value_counts().to_dict()
            )


def test_develop_leaves_both_samples_with_the_card():
    found = ss.develop(ROWS.drop(columns="w"), target="bad")
    assert found.card.development[found.summary.columns].equals(found.summary)


@pytest.mark.filterwarnings("ignore::sqlscore.SqlscoreWarning")
@pytest.mark.parametrize("unseen", ["neutral", "worst", "null"])
def test_values_with_no_bin_are_remembered_as_the_card_scores_them(db, unseen):
    bins = ss.fit_bins(ROWS.dropna(), target="bad", features=slow_models.FEATURES, max_bins=4)
    rows = ROWS.dropna(subset="bad")
    card = ss.fit_scorecard(db.table(rows), bins, target="bad", unseen=unseen)
    assert card.check(rows)["no_bin"].sum() > 0
    scored = card.transform(rows).to_pandas().dropna(subset="score")
    auc = roc_auc_score(scored["bad"], -scored["score"])
    assert card.development.loc[0, ["n", "bads", "auc", "mean_score"]].tolist() == approx(
        [len(scored), scored["bad"].sum(), auc, scored["score"].mean()], rel=1e-12
    )
    bands = np.searchsorted(card.record.edges, scored["score"])
    assert card.record.counts == approx(np.bincount(bands).tolist())
    if db.name == "duckdb":
        shift = ss.report(rows, card=card, target="bad").findings.development_shift
        assert shift.tests["psi"].tolist() == approx([0] * (len(card.summary) + 1), abs=1e-12)


@pytest.mark.filterwarnings("ignore::sqlscore.SqlscoreWarning")
def test_a_card_that_can_score_none_of_its_rows_remembers_no_auc():
    known = pd.DataFrame({"x": [*"aaabbb"], "y": [*"ababab"], "bad": [0, 0, 1, 0, 1, 1]})
    rows = pd.concat([known.assign(x="new"), known.assign(y="new")])
    with pytest.warns(ss.SqlscoreWarning, match="remembers no AUC"):
        card = ss.fit_scorecard(rows, ss.fit_bins(known, target="bad"), target="bad", unseen="null")
    assert len(card.summary) == 2
    assert "auc" not in card.development


def test_rows_that_vanish_are_not_taken_for_unscored_ones(monkeypatch):
    con = duckdb.connect()
    con.from_df(ROWS).create("loans")
    bins, measure = ss.fit_bins(ROWS, target="bad", features=slow_models.FEATURES), fit.recorded

    def after_a_delete(*given):
        con.execute("DELETE FROM loans WHERE w = 0")
        return measure(*given)

    monkeypatch.setattr(fit, "recorded", after_a_delete)
    with pytest.raises(ss.InputError, match="The table changed"):
        ss.fit_scorecard(ss.table(con, "loans"), bins, target="bad", unseen="null")
