"""A card remembers its development."""

import numpy as np
import pytest
from pytest import approx
from sklearn.metrics import roc_auc_score

import sqlscore as ss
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
