"""Published and separately computed binning figures, and the cases that other tools got wrong."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlscore as ss
from sqlscore.engine.run import fetch


def own(bins, feature):
    return bins.table[bins.table["feature"] == feature]


def edges(bins, feature):
    return own(bins, feature).query("kind == 'interval'")["max_value"].tolist()[:-1]


def ivs(bins):
    return dict(zip(bins.summary["feature"], bins.summary["iv"], strict=True))


def test_lius_lgd_table(db):
    counts = [4060, 4068, 4053, 4060, 4061, 4060, 4066, 4055, 4060]
    means = [38.9246, 39.4665, 41.5962, 42.0504, 42.4538, 42.9896, 45.0653, 46.3687, 48.9800]
    woe = [-0.17266201, -0.14992613, -0.06155066, -0.04288377, -0.02634960, -0.00445666]
    woe += [0.07978905, 0.13231366, 0.23701619]
    t = db.table({"x": range(9), "lgd": np.array(means) / 100, "w": counts})
    bins = ss.fit_bins(t, target="lgd", weight="w", method="quantile")
    assert bins.table["woe"].tolist() == approx(woe, abs=1e-5)
    assert bins.summary["iv"].item() == approx(0.0154, abs=5e-5)
    assert 100 * bins.summary["ks"].item() == approx(5.0362, abs=1e-4)


def test_mobs_hmeq_table(db, read):
    t = db.table(read("hmeq")[["BAD", "DELINQ"]])
    args = {"target": "BAD", "cuts": {"DELINQ": [0, 1, 2, 3, 4]}}
    for table in (ss.fit_bins(t, **args).table, fetch(ss.query.woe_table(t, **args))):
        woe = [-0.5644, -0.4299, 0.7237, 1.1807, 1.5917, 1.7523, 3.8624]
        assert table["woe"].round(4).tolist() == woe
        assert (round(table["iv"].sum(), 4), round(100 * table["ks"].max(), 2)) == (0.6815, 30.93)


def test_quantile_bins_of_accepts_and_lgd(db, read):
    t = db.table(read("accepts")[["bad", "tot_derog", "bureau_score"]])
    bins = ss.fit_bins(t, target="bad", method="quantile")
    assert edges(bins, "tot_derog") == [0, 2, 4]
    assert edges(bins, "bureau_score") == [614, 638, 653, 667, 679, 692, 706, 718, 735, 754, 777]
    assert ivs(bins) == approx({"tot_derog": 0.247962, "bureau_score": 0.796942}, abs=5e-7)
    t = db.table(read("lgd_cra")[["LTV", "lgd_time"]])
    bins = ss.fit_bins(t, target="lgd_time", method="quantile")
    assert (len(bins.table), edges(bins, "LTV")[0]) == (10, 0.2083757524)
    assert ivs(bins) == approx({"LTV": 0.674380}, abs=5e-7)


def test_optimal_bins_reach_optbinnings_figures(db, read):
    reach = {"tot_derog": 0.2556, "bureau_score": 0.8197, "rev_util": 0.1630}
    reach |= {"tot_rev_line": 0.4414, "age_oldest_tr": 0.2658}
    if db.name == "bigquery":
        # ZetaSQL's windows are quadratic in the distinct values. The others take the same steps.
        del reach["tot_rev_line"]
    found = ivs(ss.fit_bins(db.table(read("accepts")[["bad", *reach]]), target="bad"))
    assert all(round(found[name], 4) >= iv for name, iv in reach.items()), found


def test_missing_and_special_bins_keep_their_woe_when_applied(db):
    bad = [0, 0, 1, 1] + [0] * 6 + [1, 1]
    t = db.table({"gap": [None] * 4 + [5] * 8, "code": [-7] * 4 + [5] * 8, "bad": bad})
    bins = ss.fit_bins(t, target="bad", special=[-7])
    assert ivs(bins) == approx({"gap": 0.274653, "code": 0.274653}, abs=5e-7)
    assert bins.table["kind"].tolist() == ["missing", "interval", "interval", "special"]
    rows = db.run(ss.to_sql(bins.transform(t), db.name)).sort_values("code")
    expected = [0.693147] * 4 + [-0.405465] * 8
    assert [*rows["gap_woe"], *rows["code_woe"]] == approx(expected * 2, abs=5e-7)


def test_a_pure_bin_is_smoothed_and_flagged(db):
    t = db.table({"x": [None] * 3 + [1.0] * 12, "bad": [1] * 5 + [0] * 10})
    for table in (ss.fit_bins(t, target="bad").table, fetch(ss.query.woe_table(t, target="bad"))):
        assert table.loc[0, ["rate", "woe"]].tolist() == approx([1, 2.639057], abs=5e-7)
        assert table["smoothed"].tolist() == [True, False]


def test_unseen_values_keep_their_rows(db):
    seen = {"region": ["north"] * 3 + ["south"] * 3, "bad": [0, 0, 1, 0, 1, 1]}
    bins = ss.fit_bins(db.table(seen), target="bad", special=["none"])
    t = db.table({"i": range(4), "region": ["west", None, "none", "north"], "bad": [0, 1, 0, 1]})
    rows = fetch(bins.transform(bins.transform(t), "label")).sort_values("i")
    assert rows["region_woe"].tolist() == approx([0, 0, 0, -np.log(2)])
    labels = ["unseen", "missing (unseen)", "special none (unseen)", "north"]
    assert rows["region_label"].tolist() == labels
    assert bins.evaluate(t).table["n"].tolist() == [1, 1, 0, 1, 1]


@pytest.mark.parametrize(("values", "median"), [([1, 2, 3, 4], 2.5), ([1, 2, 2, 4], 2)])
def test_sas_imputes_one_class_of_missing_values(db, values, median):
    x = [value for value in values for _ in range(4)] + [None, None, 1]
    y = [0.1 * value for value in x[:16]] + [0, 0, 1.5]
    t = db.table({"x": x, "y": y})
    bins = ss.fit_bins(t, target="y", compat="sas")
    assert bins.summary[["imputed", "n", "n_dropped"]].iloc[0].tolist() == [median, 18, 1]
    filled = pd.DataFrame({"x": x, "y": y}).iloc[:18].fillna(median)
    expected = ss.fit_bins(filled, target="y", method="quantile")
    assert bins.table["woe"].tolist() == approx(expected.table["woe"].tolist())
    rows = fetch(bins.transform(t, "bin"))
    assert set(rows.loc[rows["x"].isna(), "x_bin"]) == {
        1 + sum(median > np.array(edges(bins, "x")))
    }
