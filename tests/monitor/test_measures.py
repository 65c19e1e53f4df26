"""PSI, calibration and paired DeLong."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import sqlscore as ss
from tests.reference import monitoring as slow
from tests.reference.validation import assert_figures, messy_loans, part


def test_an_empty_psi_bin_counts_half_a_row(db):
    baseline, now = (db.table({"x": np.repeat([1, 2, 3], n)}) for n in ([50, 40, 10], [60, 40, 0]))
    assert ss.psi(now, baseline=baseline, columns="x").summary["psi"].item() == approx(
        0.302827, abs=5e-7
    )
    lazy = ss.query.psi(now, baseline=baseline, columns="x", bins={"x": [1, 2]})
    assert db.run(ss.to_sql(lazy, db.name))["psi"].item() == approx(0.302827, abs=5e-7)


def test_lazy_psi_is_null_when_either_table_is_empty(db):
    t = db.table({"x": [1, 2, 3]})
    for now, baseline in [(t.filter(t.x > 3), t), (t, t.filter(t.x > 3))]:
        lazy = ss.query.psi(now, baseline=baseline, columns="x", bins={"x": [1]})
        assert db.run(ss.to_sql(lazy, db.name))["psi"].isna().tolist() == [True]


def test_psi_by_period_equals_the_row_level_version(db):
    baseline = messy_loans(1, 100).assign(kind=lambda f: f["g"].replace("c", "gone"))
    now = messy_loans(2, 90).assign(
        kind=lambda f: f["g"].to_numpy()[::-1], score=lambda f: f["score"] * 2
    )
    args = {"baseline": db.table(baseline), "columns": ["score", "kind"], "weight": "w", "by": "g"}
    t = db.table(now)
    for found in (ss.psi(t, **args).summary, db.run(ss.to_sql(ss.query.psi(t, **args), db.name))):
        expected = [
            slow.psi(part(now, g), baseline, c, now) for g, c in found[["g", "column"]].to_numpy()
        ]
        assert len(found) == 8
        assert_figures(found, {"psi": expected}, 1e-10)


def test_psi_takes_fitted_bins():
    then, now = messy_loans(3), messy_loans(4)
    bins = ss.fit_bins(then, target="bad", features="score")
    table = ss.psi(now, baseline=then, columns="score", bins=bins).table
    assert table["label"].tolist() == bins.table["label"].tolist()


def test_calibration_equals_the_row_level_version(db):
    frame = messy_loans(5, 300).assign(pd=lambda f: expit(-f["score"] / 2), w=np.arange(300) % 3)
    frame = frame.assign(grade=frame["g"], g=np.arange(300) % 2)
    rows = frame.loc[frame.index.repeat(frame["w"])].dropna(subset=["pd", "bad"])
    found = ss.calibration(
        db.table(frame), pd="pd", target="bad", grade="grade", weight="w", by="g"
    )
    for group in (0, 1):
        summary, table = slow.calibration(part(rows, group))
        assert_figures(part(found.summary, group), summary, 1e-10)
        assert_figures(part(found.table, group), table, 1e-10)


def test_calibration_falls_back_on_deciles_and_refuses_percentages():
    frame = pd.DataFrame({"pd": np.arange(1, 100) / 100, "bad": np.arange(99) % 2})
    summary, table = slow.calibration(frame.assign(grade=np.arange(1, 100) // 10))
    found = ss.calibration(frame, pd="pd", target="bad")
    assert_figures(found.summary, summary)
    assert_figures(found.table, table)
    with pytest.raises(ss.InputError, match="runs from 1 to 99"):
        ss.calibration(frame.assign(pd=frame["pd"] * 100), pd="pd", target="bad")


def test_paired_delong_matches_proc(db, read):
    t = db.table(read("aSAH"))
    row = ss.compare_auc(t, scores=["wfns", "s100b"], target="outcome", event="Poor").iloc[0]
    assert [row["z"], row["p_value"]] == approx([2.20898359144091, 0.0271757822291882], abs=1e-10)


def test_paired_delong_uses_common_rows_and_each_scores_direction(plan):
    frame = messy_loans(6).assign(w=np.arange(400) % 3)
    frame["other"] = (messy_loans(7)["score"] - frame["score"]).round()
    found = ss.compare_auc(frame, scores=["score", "other"], target="bad", weight="w", by="g")
    rows = frame.loc[frame.index.repeat(frame["w"])].dropna(subset=["score", "other", "bad"])
    for row in found.to_dict("records"):
        own = part(rows, row["g"]).assign(score=lambda f: -f["score"])
        assert_figures(row, slow.delong(own, "score", "other"))
