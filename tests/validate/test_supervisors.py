"""The supervisors' tests of PDs and AUC, against the figures that were published for them."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sqlscore as ss
from sqlscore.stats.backtests import correlated_p

# From the documentation of the R package PDtoolkit, safest first.
GRADES = pd.DataFrame(
    {
        "grade": list("FEDCBA"),
        "n": [141, 131, 53, 93, 35, 47],
        "bads": [11, 22, 15, 37, 21, 36],
        "pd": [0.05, 0.1537853, 0.2516151, 0.3750350, 0.6069830, 0.7400826],
    }
)
JEFFREYS = [0.07085215, 0.31876653, 0.29276184, 0.32231637, 0.53854844, 0.35159815]
NEXT_GRADE = [0.01161535, 0.03889198, 0.08176299, 0.02028868, 0.05319294, np.nan]
GIVEN = {"pd": "pd", "target": "bad", "grade": "grade", "weight": "w"}


def weighted(grades):
    bads, goods = grades.assign(bad=1, w=grades["bads"]), grades.assign(bad=0)
    return pd.concat([bads, goods.assign(w=grades["n"] - grades["bads"])], ignore_index=True)


def test_published_grades_and_auc(db):
    t = db.table(weighted(GRADES))
    found = ss.calibration(t, **GIVEN)
    table = found.table.set_index("grade").loc[GRADES["grade"]]
    assert table["jeffreys_p"].tolist() == approx(JEFFREYS, abs=1e-6)
    assert table["next_grade_p"].tolist() == approx(NEXT_GRADE, abs=1e-8, nan_ok=True)
    mean_pd = np.average(GRADES["pd"], weights=GRADES["n"])
    assert found.summary["jeffreys_p"].item() == approx(stats.beta.cdf(mean_pd, 142.5, 358.5))
    row = ss.discrimination(t, score="pd", target="bad", weight="w", initial_auc=0.79465).iloc[0]
    assert row["auc"] == approx(0.7821032, abs=5e-8)
    assert [row["initial_z"], row["initial_p"]] == approx([0.55242346, 0.29032913], abs=1e-8)


@pytest.mark.parametrize("order", ["FEDCBA", "ABCDEF"])
def test_the_next_grade_is_the_riskier_from_either_end(order):
    table = ss.calibration(weighted(GRADES), **GIVEN, order=list(order)).table
    found = table.set_index("grade")["next_grade_p"][GRADES["grade"]]
    assert found.tolist() == approx(NEXT_GRADE, abs=1e-8, nan_ok=True)


def test_published_concentration():
    rows = pd.DataFrame({"grade": range(7), "w": [13, 14, 23, 20, 11, 10, 9], "pd": 0.1, "bad": 0})
    row = ss.calibration(rows, **GIVEN).summary.iloc[0]
    assert row["herfindahl"] == approx(0.057, abs=5e-4)
    assert row["cv"] == approx(0.3423448554, abs=1e-10)


def test_a_listed_grade_counts_though_empty_and_no_grade_does_not():
    rows = pd.DataFrame({"grade": ["A", "B", None], "w": [5, 5, 9], "pd": 0.1, "bad": [0, 1, 0]})
    assert ss.calibration(rows, **GIVEN).summary[["herfindahl", "cv"]].iloc[0].tolist() == [0, 0]
    row = ss.calibration(rows, **GIVEN, order=list("ABCD")).summary.iloc[0]
    assert [row["herfindahl"], row["cv"]] == approx([0.5, 1])


@pytest.mark.parametrize(
    ("n", "least"), [(1000, [19, 35, 49, 63, 77]), (10_000, [125, 322, 470, 613, 755])]
)
def test_published_critical_counts_under_correlation(n, least):
    """Basel working paper 14: the least count of bads that is rejected at 1%, for a PD of 1%."""
    for correlation, bads in zip([0, 0.05, 0.1, 0.15, 0.2], least, strict=True):
        rows = weighted(
            pd.DataFrame({"grade": [1, 2], "n": n, "bads": [bads - 1, bads], "pd": 0.01})
        )
        passed, failed = ss.calibration(rows, **GIVEN, correlation=correlation).table[
            "correlated_p"
        ]
        assert failed <= 0.01 < passed


def test_the_correlated_test_by_command(cli):
    weighted(pd.DataFrame({"grade": [1], "n": 1000, "bads": 19, "pd": 0.01})).to_csv("in.csv")
    command = "calibration in.csv --pd pd --target bad --weight w --correlation"
    found = json.loads(cli(command, "0.05 --format json").stdout)
    for part in ("summary", "table"):
        assert found[part][0]["correlated_p"] == approx(0.1112746822, abs=1e-10)
    assert "below 1" in cli(command, "1", code=2).stderr
    assert (
        "at most 1"
        in cli("separation in.csv --score pd --target bad --initial-auc 79", code=2).stderr
    )


@pytest.mark.parametrize("correlation", [0.001, 0.12, 0.9])
def test_a_huge_portfolio_follows_vasiceks_limit(correlation):
    z = (
        np.sqrt(1 - correlation) * stats.norm.ppf(0.0125) - stats.norm.ppf(0.01)
    ) / correlation**0.5
    assert correlated_p(1e12, 1.25e10, 0.01, correlation) == approx(stats.norm.sf(z), rel=1e-6)


def test_groups_are_tested_as_if_filtered():
    rows = pd.concat([weighted(GRADES).assign(g=1), weighted(GRADES[1:5]).assign(g=2)])
    given = GIVEN | {"correlation": 0.1}
    both, alone = ss.calibration(rows, **given, by="g"), ss.calibration(rows[rows.g == 2], **given)
    for part in ("summary", "table"):
        own = getattr(both, part).query("g == 2").drop(columns="g").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, getattr(alone, part))
