"""Estimates, errors, effects and tests against statsmodels, scipy and row-level versions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import sqlscore as ss
from sqlscore.models import passes
from tests.reference import models as slow
from tests.reference.models import FEATURES, UNITS


def close(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(np.asarray(found, float), expected, rtol=tolerance)


def check(model, expected):
    close(model.table["estimate"], expected.params * UNITS)
    close(model.table["std_error"], expected.bse * UNITS)


@pytest.mark.parametrize(("fit", "peer"), [(ss.logit, sm.Logit), (ss.probit, sm.Probit)])
def test_weighted_fit_effects_and_sql_match_statsmodels(db, fit, peer, tmp_path):
    frame = slow.loans(1).assign(i=range(600))
    rows = frame.loc[frame.index.repeat(frame["w"])].dropna()
    expected = peer(rows["bad"].to_numpy(), slow.design(rows)).fit(disp=0, tol=1e-12)
    t = db.table(frame)
    fit(t, target="bad", features=FEATURES, weight="w").save(tmp_path / "model.json")
    model = ss.load(tmp_path / "model.json")
    check(model, expected)
    close(model.table["p_value"], expected.pvalues)
    close(
        model.summary[["n", "aic", "bic"]].iloc[0], [len(rows), expected.aic, expected.bic], 1e-10
    )

    effects, slopes = model.marginal_effects(t), expected.get_margeff()
    close(effects["effect"][:2], slopes.margeff[:2] * UNITS[1:3])
    close(effects["std_error"][:2], slopes.margeff_se[:2] * UNITS[1:3])

    def changes(params):
        x = slow.design(rows)[:, :3] @ params[:3]
        means = np.array([expected.model.cdf(x + b).mean() for b in (0, *params[3:])])
        return means[1:] - means[0]

    jacobian = approx_fprime(expected.params, changes, 1e-7, centered=True)
    close(effects["effect"][2:], changes(expected.params))
    close(effects["std_error"][2:], np.diag(jacobian @ expected.cov_params() @ jacobian.T) ** 0.5)

    lazy = model.transform(model.transform(t), "loglik")
    scored = db.run(ss.to_sql(lazy, db.name)).set_index("i")
    close(scored.loc[rows.index, "prediction"], expected.predict())
    close(scored.loc[rows.index, "loglik"], expected.model.loglikeobs(expected.params))
    assert scored["prediction"].isna().sum() == len(frame) - len(frame.dropna())


def sandwich(rows, weights):
    x, y = slow.design(rows), rows["share"].to_numpy()
    fitted = sm.GLM(y, x, family=sm.families.Binomial(), var_weights=weights).fit(tol=1e-13)
    scores = x * (weights * (y - fitted.mu))[:, None]
    bread = np.linalg.inv(x.T * (weights * fitted.mu * (1 - fitted.mu)) @ x)
    fitted.bse = np.diag(bread @ scores.T @ scores @ bread * len(y) / (len(y) - 1)) ** 0.5
    return fitted


def test_robust_errors_take_sampling_weights():
    frame = slow.loans(2).assign(w=lambda f: f["w"] / 7)
    rows = frame.dropna().query("w > 0")
    model = ss.fractional_logit(frame, target="share", features=FEATURES, weight="w")
    check(model, sandwich(rows, rows["w"].to_numpy()))


def test_few_distinct_rows_are_fetched_once(db, monkeypatch):
    monkeypatch.setattr(passes, "GLANCE_ROWS", 1000)
    rows = slow.loans(3, 40).dropna().sample(1200, replace=True, random_state=0)
    rows["w"] = np.arange(1200) % 3 + 0.5
    t = db.table(rows, "repeated")
    with ss.trace() as queries:
        model = ss.fractional_logit(t, target="share", features=FEATURES, weight="w")
    check(model, sandwich(rows, rows["w"].to_numpy()))
    assert sum("repeated" in query.sql.lower() for query in queries) == 4


@pytest.mark.engines("duckdb", "postgres", "clickhouse")
@pytest.mark.parametrize("order", ["nothing", "bad"])
def test_a_start_from_a_sample_changes_nothing(db, monkeypatch, order):
    monkeypatch.setattr(passes, "SAMPLE_ROWS", 1000)
    rows = slow.loans(4, 5000).dropna().assign(nothing=0).sort_values(order, kind="stable")
    model = ss.logit(db.table(rows), target="bad", features=FEATURES)
    check(model, sm.Logit(rows["bad"].to_numpy(), slow.design(rows)).fit(disp=0, tol=1e-12))
    assert (model.summary["iterations"].item() <= 4) == (order != "bad")


@pytest.mark.engines("duckdb", "postgres", "clickhouse")
def test_60_features_fit_the_statement_limits(db):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(800, 60))).add_prefix("a_long_feature_name_")
    y = 1 * (rng.random(800) < special.expit(frame.sum(axis=1) / 10))
    model = ss.logit(db.table(frame.assign(y=y)), target="y", features=list(frame))
    expected = sm.Logit(y, sm.add_constant(frame)).fit(disp=0, tol=1e-12)
    close(model.table[["estimate", "std_error"]].T, [expected.params, expected.bse])


def test_two_part_matches_a_row_level_fit_and_the_truth():
    frame = slow.losses(0, 4000)
    args = {"target": "y", "features": "x", "positive_features": "z"}
    joint, steps = (ss.two_part(frame, **args, method=m) for m in ("joint", "two_step"))
    truth = np.array([*slow.OCCURRENCE, *slow.AMOUNT, slow.SIGMA])

    def loglik(theta):
        return slow.two_part_logliks(theta, frame).sum()

    theta = optimize.root(lambda b: approx_fprime(b, loglik, 1e-6, centered=True), truth).x
    covariance = np.linalg.inv(-approx_hess(theta, loglik, 2e-5))
    for model in (joint, steps):
        close(model.table["estimate"], theta)
        close(model.table["std_error"], np.diag(covariance) ** 0.5, 1e-5)
    assert (abs(joint.table["estimate"] - truth) < 3 * joint.table["std_error"]).all()
    close(joint.table["p_value"], 2 * stats.t.sf(abs(joint.table["statistic"]), 4000))
    parts = steps.summary[["occurrence_neg2_loglik", "amount_neg2_loglik"]].sum(axis=1)
    close([*parts, *joint.summary["neg2_loglik"]], [-2 * loglik(theta)] * 2, 1e-10)

    def predict(b, dx=0, dz=0):
        x, z = frame["x"].to_numpy() + dx, frame["z"].to_numpy() + dz
        return 1 / (1 + np.exp(-b[0] - b[1] * x)) / (1 + np.exp(-b[2] - b[3] * z))

    def slopes(b):
        """By the complex step, which has no rounding error."""
        return np.array([predict(b, 1e-20j).mean(), predict(b, 0, 1e-20j).mean()]).imag / 1e-20

    scored = joint.transform(joint.transform(frame), "loglik").execute()
    close(scored["prediction"], predict(theta))
    close(scored["loglik"], slow.two_part_logliks(joint.table["estimate"].to_numpy(), frame), 1e-9)
    effects, jacobian = joint.marginal_effects(frame), approx_fprime(theta, slopes, centered=True)
    close(effects["effect"], slopes(theta))
    close(effects["std_error"], np.diag(jacobian @ joint.covariance @ jacobian.T) ** 0.5)


def test_two_models_are_compared_on_the_rows_that_both_have(db):
    frame = slow.loans(5)
    first = ss.logit(frame, target="bad", features=FEATURES)
    second = ss.probit(frame, target="bad", features="ratio")
    rows = frame.dropna()
    linear = slow.design(rows) / UNITS @ first.table["estimate"]
    other = second.table["estimate"][0] + second.table["estimate"][1] * rows["ratio"]
    sign, n = 2 * rows["bad"] - 1, len(rows)
    d = special.log_expit(sign * linear) - special.log_ndtr(sign * other) - 3 * np.log(n) / (2 * n)
    t = db.table(frame)
    clarke, vuong = (test(t, first, second).iloc[0] for test in (ss.clarke, ss.vuong))
    assert (clarke["n"], clarke["statistic"], clarke["n_dropped"]) == (n, (d > 0).sum(), 600 - n)
    close(clarke["p_first"], stats.binom.sf((d > 0).sum() - 1, n, 0.5), 1e-10)
    z = np.sqrt(n) * d.mean() / d.std(ddof=1)
    close(vuong[["statistic", "p_two_sided"]], [z, 2 * stats.norm.sf(z)], 1e-9)
    assert vuong["preferred"] == "first"


def test_ties_and_the_sas_macros_differences(db):
    t = db.table({"a": [-1, -1, -1, -2.5, -2, 0, None], "b": [-2, -2, -1.6, -2, -2, -2.0, -1]})
    plain = ss.clarke(t, "a", "b", correction=None).iloc[0]
    close(plain[["n", "statistic", "ties", "p_first"]], [6, 4, 1, stats.binom.sf(3, 5, 0.5)])
    # The macro's correction is 2 ln 5 / 5 = 0.64, which the third row does not reach.
    macro = ss.clarke(t, "a", "b", k=(3, 1), compat="sas").iloc[0]
    close(macro[["n", "statistic", "p_first"]], [5, 2, stats.binom.cdf(3, 5, 0.5)])
    assert ss.clarke(t, "a", "b", k=(4, 1), correction="akaike")["statistic"].item() == 4


def test_the_commands_fit_save_export_and_compare(cli, tmp_path):
    slow.losses(1, 300).to_csv("in.csv", index=False)
    flags = "in.csv --model two_part --target y --features"
    report = cli(
        "fit", flags, "x,z --method two_step --effects --save a.json --sql-file a.sql"
    ).stdout
    assert all(word in report for word in ("AICC", "Occurrence", "sigma", "marginal effects"))
    assert "AS prediction" in (tmp_path / "a.sql").read_text()
    cli("fit", flags, "x --save b.json")
    lines = cli("compare in.csv --first a.json --second b.json --format csv").stdout.splitlines()
    assert [line.split(",")[0] for line in lines] == ["test", "clarke", "vuong"]
    assert ",first," in lines[2]
