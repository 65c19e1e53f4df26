"""The verdict weighs size and chance, by the user's policy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import special, stats

import sqlscore as ss
from sqlscore.stats import chance
from tests.benchmarks import alerts

SCALE = {"ref_score": 600, "target_odds": 50, "target_pdo": 20}


@pytest.fixture(scope="module")
def card():
    return alerts.sound_card()


def status(report, check):
    return report.summary.set_index("check")["status"][check]


@pytest.mark.parametrize(("n", "reports"), [(300, 20), (300_000, 2)])
def test_a_sound_card_is_rarely_on_alert(card, n, reports):
    found = [
        alerts.worst(alerts.statuses(card, seed, n, by=[None, "quarter"][seed % 2]), alerts.WATCHED)
        for seed in range(1, reports + 1)
    ]
    assert found.count("alert") <= reports // 20


@pytest.mark.parametrize("n", [300, 30_000])
@pytest.mark.parametrize(("fault", "check"), alerts.FAULTS.items())
def test_a_planted_fault_is_caught(card, n, fault, check):
    assert alerts.statuses(card, 1, n, fault)[check] == "alert"


@pytest.mark.parametrize("n", [25, 300])
def test_the_tests_hold_their_level_on_few_rows(n):
    rng, shares = np.random.default_rng(n), np.array([0.01, 0.02, 0.07, *[0.15] * 6])
    draws = rng.multinomial(n, shares, (3000, 2)).astype(float)
    assert np.mean([chance.same_shares(*pair) <= 0.01 for pair in draws]) < 0.015
    assert (
        np.mean([chance.off_expected(n, k, n / 50, 0) <= 0.01 for k in rng.binomial(n, 0.02, 3000)])
        <= 0.01
    )


def test_the_tests_agree_with_scipy():
    counts = np.array([[4e4, 3e4, 3e4], [4.02e4, 3e4, 2.98e4]])
    expected = stats.chi2_contingency(counts, lambda_="log-likelihood").pvalue
    assert chance.same_shares(*counts) == approx(expected, rel=1e-4)
    assert chance.off_expected(100, 3, 10, 0) == approx(2 * stats.binom.cdf(3, 100, 0.1))
    assert chance.off_expected(100, 19, 10, 0) == approx(2 * stats.binom.sf(18, 100, 0.1))


def test_one_bad_month_is_not_hidden_by_the_total():
    bads = [250, 250, 250, 250, 250, 70]
    rows = pd.concat(
        pd.DataFrame({"month": i, "bad": np.arange(1000 if i < 5 else 700) < k})
        for i, k in enumerate(bads)
    )
    found = ss.report(
        rows.assign(pd=0.24, score=rows.index % 7), score="score", pd="pd", target="bad", by="month"
    )
    row = found.summary.set_index("check").loc["Calibration"]
    assert row["status"] == "alert"
    assert "In 5 the bad rate is 10.00% against 24.00%" in row["finding"]


def scored(pdo, n=100_000):
    """Scores far below the reference, whose odds are on target in their middle."""
    rng = np.random.default_rng(0)
    score = rng.normal(500, 15, n).round()
    good = special.expit(np.log(50 / 32) + (score - 500) * np.log(2) / pdo)
    return pd.DataFrame({"score": score, "bad": rng.random(n) > good})


def test_odds_outside_the_scores_seen_are_not_judged():
    rows = scored(pdo=16)
    found = ss.report(rows, score="score", target="bad", **SCALE)
    assert found.table["odds_at_ref"].item() > 2 * 50
    assert status(found, "PDO") == "ok"
    assert "the odds at 600 are not judged" in found.html
    fit = sm.Logit(rows["bad"], sm.add_constant(rows["score"] - rows["score"].mean())).fit(disp=0)
    line = found.findings.lines.iloc[0]
    assert [line["log_odds_se"], line["slope_se"]] == approx(fit.bse.tolist(), rel=1e-6)
    assert status(ss.report(scored(pdo=26), score="score", target="bad", **SCALE), "PDO") == "alert"


def test_fractional_weights_prove_no_more_than_their_rows(card):
    rows = alerts.loans(3, 300).assign(w=np.random.default_rng(0).uniform(900, 1100, 300))
    assert "alert" not in {
        *ss.report(rows, card=card, target="bad", weight="w", by="quarter").summary["status"]
    }


def test_a_policy_sets_the_limits_and_the_exit_code(cli, tmp_path):
    scored(pdo=23, n=30_000).to_parquet("in.parquet")
    command = "report in.parquet --score score --target bad"
    command += " --ref-score 600 --target-odds 50 --target-pdo 20"
    (tmp_path / "empty.toml").touch()
    assert "is empty" in cli(command, "--policy empty.toml", code=2).stderr
    (tmp_path / "mild.toml").write_text("auc = {watch = 0.55, alert = 0.5}\npdo.watch = 0.19\n")
    (tmp_path / "strict.toml").write_text("[pdo]\nalert = 0.0625\n", encoding="utf-16")
    assert "Failed: PDO is on watch" in cli(command, "--fail-on watch", code=1).stderr
    cli(command, "--fail-on watch --policy mild.toml")
    cli(command, "--fail-on alert --policy strict.toml", code=1)
    page = (tmp_path / "report.html").read_text()
    assert "strict.toml" in page
    assert "<td>0.0625</td><td>0.0625</td>" in page


def test_a_correlation_allows_for_a_bad_year():
    rows = pd.DataFrame(
        {"pd": 0.01, "bad": np.arange(10_000) % 62 == 0, "s": np.arange(10_000) % 5}
    )
    given = {"score": "s", "pd": "pd", "target": "bad"}
    assert status(ss.report(rows, **given), "Calibration") == "alert"
    assert status(ss.report(rows, **given, policy={"correlation": 0.1}), "Calibration") == "ok"


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"gini": {"watch": 0.4}}, "has no 'gini'"),
        ({"psi": 0.2}, "a watch, an alert or both"),
        ({"auc": {"watch": 70}}, "at most 1"),
        ({"psi": {"watch": 0.3, "alert": 0.2}}, "milder"),
        ({"psi": {"watch": "high"}}, "finite number"),
        ("no-such.toml", "Cannot read"),
        (__file__, "not valid TOML"),
        (3, "dict or a TOML file"),
    ],
)
def test_a_bad_policy_is_refused_before_any_query(policy, words):
    with ss.trace() as queries, pytest.raises(ss.InputError, match=words):
        ss.report(scored(20, 50), score="score", target="bad", policy=policy)
    assert not queries


def test_one_safe_grade_that_is_far_off_is_named():
    cells = {"A": (16_000, 384, 0.01), "B": (14_000, 4200, 0.3)}
    rows = pd.concat(
        pd.DataFrame({"grade": k, "pd": p, "bad": np.arange(n) < bads})
        for k, (n, bads, p) in cells.items()
    )
    found = ss.report(rows, score="pd", pd="pd", grade="grade", target="bad").summary.iloc[-1]
    assert found["status"] == "alert"
    assert "In grade A the bad rate is 2.40% against 1.00%" in found["finding"]


def test_a_period_with_most_of_the_rows_can_fall_and_its_odds_are_judged():
    rows = pd.concat([scored(20, 8000).assign(month=1), scored(60, 60_000).assign(month=2)])
    rows.loc[(rows["month"] == 1) & (rows.index % 3 > 0) & ~rows["bad"], "month"] = 2
    found = ss.report(rows, score="score", target="bad", by="month", **SCALE)
    assert status(found, "Trend") == "alert"
    factor = found.summary["finding"][2].partition("In 1 they are off by a factor of ")[2]
    assert float(factor.split()[0]) == approx(3, rel=0.1)


def test_a_stray_first_period_does_not_vouch_for_stability():
    rows = scored(20, 2000).assign(month=lambda f: np.minimum(f.index, 1 + f.index % 2))
    with pytest.warns(ss.SqlscoreWarning) as heard:
        found = ss.report(rows, score="score", target="bad", by="month")
    assert "too few rows" in str(heard[-1].message)
    assert status(found, "Score stability") == "not run"
