"""Fits of formulas, against published ones, other libraries and the built-in models."""

import json

import duckdb
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import integrate, optimize, special, stats
from statsmodels.othermod.betareg import BetaModel
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import sqlscore as ss
from sqlscore.engine.run import fetch
from sqlscore.models import passes
from tests.benchmarks.contenders import FORMULAS
from tests.reference import models as slow

HURDLE = """CASE WHEN MAJORDRG = 0 THEN LN(1 - LOGISTIC(any))
  ELSE LN(LOGISTIC(any)) + MAJORDRG * count - EXP(count) - LGAMMA(MAJORDRG + 1)
    - LN(1 - EXP(-EXP(count))) END"""
NORMAL = "-LN(sigma) - POWER((y - mu) / sigma, 2) / 2"
LOSSES = slow.losses(1, 300).assign(
    bad=lambda f: 1 * (f["y"] > 0),
    w=np.arange(300) % 3,
    home=np.resize(["own", "rent", "other"], 300),
)


def to_printed_digits(found, printed):
    for x, text in zip(found, printed.split(), strict=True):
        assert x == approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


def test_published_hurdle_poisson(data_file):
    t, features = (
        ss.table(data_file("credit_count.txt")),
        ["AGE", "ACADMOS", "MINORDRG", "LOGSPEND"],
    )
    model = ss.fit_likelihood(
        t.filter(t.CARDHLDR == 1), loglik=HURDLE, predictors={"any": features, "count": features}
    )
    to_printed_digits(model.summary.loc[0, ["n", "neg2_loglik", "bic"]], "10499.0 8201.0 8293.5")
    count = model.table.query("part == 'count'")
    to_printed_digits(count["estimate"], "-2.0706 0.01796 0.000852 0.1739 0.1229")
    to_printed_digits(count["std_error"], "0.3081 0.005482 0.000700 0.03441 0.04219")


def test_published_tobit(data_file):
    features = ["nwifeinc", "educ", "exper", "expersq", "age", "kidslt6", "kidsge6"]
    text = """LN(CASE WHEN hours <= 0 THEN 1 - NORMAL_CDF(xb / sigma)
        ELSE NORMAL_PDF((hours - xb) / sigma) / sigma END)"""
    path = data_file("mroz.csv")
    own = ss.fit_likelihood(path, loglik=text, predictors={"xb": features}, parameters={"sigma": 1})
    for model in (ss.tobit(path, target="hours", features=features), own):
        to_printed_digits(model.summary["neg2_loglik"] / -2, "-3819.0946")
        estimates = (
            "965.3053 -8.814243 80.64561 131.5643 -1.864158 -54.40501 -894.0217 -16.218 1122.022"
        )
        to_printed_digits(model.table["estimate"], estimates)
        errors = [446.4358, 4.459096, 21.58322, 17.27938, 0.5376615, 7.418496, 111.8779, 38.64136]
        assert model.table["std_error"][:8].tolist() == approx(errors, rel=2e-6)


def test_published_beta_regression(read):
    rows = read("FoodExpenditure").assign(share=lambda f: f["food"] / f["income"])
    model = ss.beta_regression(rows, target="share", features=["income", "persons"])
    to_printed_digits(model.table["estimate"], "-0.622548 -0.012299 0.118462 35.61")
    to_printed_digits(model.summary["neg2_loglik"] / -2, "45.33")


def same_fit(found, expected, rtol=1e-6):
    for name in ("estimate", "std_error"):
        np.testing.assert_allclose(found.table[name], expected.table[name], rtol=rtol)
    figures = ["n", "n_dropped", "neg2_loglik", "bic"]
    np.testing.assert_allclose(found.summary[figures], expected.summary[figures], rtol=1e-10)


@pytest.mark.parametrize("given", [{}, {"weight": "w", "cov": "robust"}])
def test_formulas_give_the_built_in_models(given):
    rows, features = LOSSES.assign(x=LOSSES["x"].mask(LOSSES.index < 5)), ["x", "home"]
    logit = ss.fit_likelihood(rows, loglik=FORMULAS["logit"], predictors={"eta": features}, **given)
    same_fit(logit, ss.logit(rows, target="bad", features=features, **given))
    model = ss.fit_likelihood(
        rows,
        loglik=FORMULAS["two_part"],
        predictors={"occurrence": features, "amount": "z"},
        parameters={"sigma": 1},
        prediction="LOGISTIC(occurrence) * LOGISTIC(amount)",
        **given,
    )
    built_in = ss.two_part(rows, target="y", features=features, positive_features="z", **given)
    same_fit(model, built_in)
    assert model.table[["part", "term"]].equals(built_in.table[["part", "term"]])
    pd.testing.assert_frame_equal(
        model.marginal_effects(rows), built_in.marginal_effects(rows), rtol=1e-6
    )
    for output in ("prediction", "loglik", "linear"):
        found, expected = (fetch(m.transform(rows, output)) for m in (model, built_in))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_large_table_starts_from_its_first_rows(monkeypatch, is_sorted):
    monkeypatch.setattr(passes, "SAMPLE_ROWS", 1000)
    rows = slow.losses(2, 8000)
    rows = rows.sort_values("y") if is_sorted else rows
    given = {"predictors": {"occurrence": "x", "amount": "z"}, "parameters": {"sigma": 1}}
    model = ss.fit_likelihood(rows, loglik=FORMULAS["two_part"], **given)
    same_fit(model, ss.two_part(rows, target="y", features="x", positive_features="z"))


def tobit_logliks(theta, rows, low, high):
    mean, y = theta[0] + theta[1] * rows["x"], rows["y"]
    sides = [stats.norm.logcdf(low, mean, theta[2]), stats.norm.logsf(high, mean, theta[2])]
    return np.select([y <= low, y >= high], sides, stats.norm.logpdf(y, mean, theta[2]))


def assert_is_top(model, loglik):
    """By the gradient and Hessian of a plain function."""
    theta = model.table["estimate"].to_numpy()
    covariance = np.linalg.inv(-approx_hess3(theta, loglik))
    errors, step = (
        np.sqrt(np.diag(covariance)),
        covariance @ approx_fprime(theta, loglik, centered=True),
    )
    assert step / errors == approx(0, abs=1e-7)
    np.testing.assert_allclose(model.table["std_error"], errors, rtol=1e-4)
    assert model.summary["neg2_loglik"].item() == approx(-2 * loglik(theta))


@pytest.mark.parametrize(("low", "high"), [(0, None), (0, 0.6), (None, 0.6), (None, None)])
def test_tobit_its_mean_and_its_effects(low, high):
    model = ss.tobit(LOSSES, target="y", features="x", lower=low, upper=high)
    low, high = -np.inf if low is None else low, high or np.inf
    assert_is_top(model, lambda theta: tobit_logliks(theta, LOSSES, low, high).sum())
    a, b, sigma = theta = model.table["estimate"].to_numpy()
    latent = stats.norm(a + b, sigma)
    ends = [end for end in (low, high) if np.isfinite(end)]
    mean = integrate.quad(lambda y: np.clip(y, low, high) * latent.pdf(y), -9, 9, points=ends)[0]
    assert fetch(model.transform(pd.DataFrame({"x": [1]})))["prediction"].item() == approx(mean)

    def effect(theta):
        latent = stats.norm(theta[0] + theta[1] * LOSSES["x"], theta[2])
        return theta[1] * (latent.cdf(high) - latent.cdf(low)).mean()

    slopes, found = (
        approx_fprime(theta, effect, centered=True),
        model.marginal_effects(LOSSES[["x"]]),
    )
    expected = [effect(theta), (slopes @ model.covariance @ slopes) ** 0.5]
    assert found.loc[0, ["effect", "std_error"]].tolist() == approx(expected, rel=1e-6)


def test_the_engines_agree_with_plain_likelihoods(db):
    rows = LOSSES[["x", "z", "y"]][:60]
    t = db.table(rows)
    tobit = ss.tobit(t, target="y", features="x", upper=0.6)
    assert_is_top(tobit, lambda theta: tobit_logliks(theta, rows, 0, 0.6).sum())
    found = fetch(tobit.transform(t, "loglik"))
    assert found["loglik"].tolist() == approx(tobit_logliks(tobit.table["estimate"], found, 0, 0.6))
    some = rows[rows["y"] > 0]
    beta = ss.beta_regression(t.filter(t.y > 0), target="y", features="z")
    plain = BetaModel(some["y"], sm.add_constant(some["z"]))
    assert_is_top(beta, lambda theta: plain.loglike(np.r_[theta[:2], np.log(theta[2])]))
    p = special.expit(np.polyval(beta.table["estimate"][1::-1], some["z"]))
    effect = beta.table["estimate"][1] * (p * (1 - p)).mean()
    assert beta.marginal_effects(t.filter(t.y > 0))["effect"].item() == approx(effect)


def test_a_step_into_the_undefined_is_taken_back(db, monkeypatch):
    """From a rate of 3, Newton's first step lands below 0."""
    logliks, run = [], passes.Sums.__call__
    monkeypatch.setattr(
        passes.Sums, "__call__", lambda *given: logliks.append(run(*given)) or logliks[-1]
    )
    t = db.table({"y": [0.5, 1, 1.5, 1e-200]})
    model = ss.fit_likelihood(t, loglik="LN(a + 1) - (a + 1) * y", parameters={"a": 2})
    assert model.table.loc[0, ["estimate", "std_error"]].tolist() == approx([1 / 3, 2 / 3])
    assert -np.inf in [point.loglik for point in logliks]
    with pytest.raises(ss.FitError, match=r"rate = 3. LN\(y - 1\) is undefined on 3 of 4 rows"):
        ss.fit_likelihood(t, loglik="LN(rate) - rate * LN(y - 1)", parameters={"rate": 3})
    with pytest.raises(ss.FitError, match="too large for a double"):  # an error on some engines
        ss.fit_likelihood(t, loglik="y - EXP(a) * EXP(a + 1)", parameters={"a": 600})


@pytest.mark.parametrize(
    ("start", "bounds"),
    [(2, (1, 9)), (1, (1, None)), (0.01, (0, 0.1)), (0.01, (0.01, 9)), (9, (0, 9)), (1, (1, 1))],
)
def test_bounds(start, bounds, recwarn):
    model = ss.fit_likelihood(
        LOSSES,
        loglik=NORMAL,
        predictors={"mu": "x"},
        parameters={"sigma": start},
        bounds={"sigma": bounds},
    )
    plain = sm.OLS(LOSSES["y"], sm.add_constant(LOSSES["x"])).fit()
    free = (plain.ssr / 300) ** 0.5
    sigma = np.clip(free, *bounds)
    assert model.table["estimate"].tolist() == approx([*plain.params, sigma], rel=1e-8)
    errors = [*plain.bse * sigma / plain.scale**0.5, sigma / 600**0.5 if sigma == free else np.nan]
    assert model.table["std_error"].tolist() == approx(errors, rel=1e-6, nan_ok=True)
    assert model.summary["parameters"].item() == 3 - (bounds == (1, 1))
    assert any("on its bound" in str(w.message) for w in recwarn) == (
        sigma != free and bounds != (1, 1)
    )


def test_a_mixture_leaves_its_symmetric_start():
    rng = np.random.default_rng(0)
    y = rng.normal(np.where(rng.random(500) < 0.3, -2, 2), 1)
    text = "LN(p * NORMAL_PDF(y - a) + (1 - p) * NORMAL_PDF(y - b))"
    model = ss.fit_likelihood(
        pd.DataFrame({"y": y}),
        loglik=text,
        predictors={"a": [], "b": []},
        parameters={"p": 0.5},
        bounds={"p": (0, 1)},
    )

    def loglik(theta):
        return np.log(
            theta[2] * stats.norm.pdf(y - theta[0]) + (1 - theta[2]) * stats.norm.pdf(y - theta[1])
        ).sum()

    assert_is_top(model, loglik)
    best = optimize.minimize(lambda theta: -loglik(theta), [-2, 2, 0.3], method="Nelder-Mead")
    assert model.summary["neg2_loglik"].item() == approx(2 * best.fun, abs=1e-3)


def test_a_negative_binomial_with_an_offset_and_a_text_column():
    rng = np.random.default_rng(1)
    rows = LOSSES.assign(years=rng.uniform(1, 3, 300))
    rows["k"] = rng.poisson(
        rng.gamma(2, rows["years"] * np.exp(rows["x"] / 2 + (rows["home"] == "rent")))
    )
    mean = "years * EXP(eta + renting * (home = 'rent'))"
    text = f"""LGAMMA(k + 1 / alpha) - LGAMMA(1 / alpha) - LGAMMA(k + 1) + k * LN(alpha * {mean})
        - (k + 1 / alpha) * LN(1 + alpha * {mean})"""
    model = ss.fit_likelihood(
        rows,
        loglik=text,
        predictors={"eta": "x"},
        parameters={"renting": 0, "alpha": 5},
        prediction=mean,
    )
    design = sm.add_constant(rows[["x"]].assign(renting=1.0 * (rows["home"] == "rent")))
    plain = sm.NegativeBinomial(rows["k"], design, exposure=rows["years"])
    assert_is_top(model, sm.NegativeBinomialP(rows["k"], design, exposure=rows["years"]).loglike)
    expected = plain.predict(model.table["estimate"].to_numpy())
    assert fetch(model.transform(rows[["x", "years", "home"]]))["prediction"].tolist() == approx(
        expected
    )
    assert model.marginal_effects(rows)["effect"].item() == approx(
        expected.mean() * model.table["estimate"][1]
    )


@pytest.mark.parametrize(
    ("loglik", "given", "message"),
    [
        (
            NORMAL,
            {"parameters": {"sigma": 0}},
            r"sigma = 0. LN\(sigma\) is undefined on 300 of 300",
        ),
        ("y * LN(mu) - mu", {}, r"LN\(mu\) is undefined .* in start="),
        ("CASE WHEN y > 0 THEN -POWER(y - mu, 2) END", {}, "it has no ELSE"),
        ("-POWER(y - mu, 2)", {"parameters": {"s": 1}}, "does not change with 's'"),
        (
            "-POWER(y - mu - c, 2)",
            {"parameters": {"c": 1}},
            "cannot identify 'mu: intercept' and 'c'",
        ),
        ("-POWER(y - mu * c, 2)", {"parameters": {"c": 1}}, "cannot identify .*'c'"),
        ("-POWER(y - mu - c * (x > 99), 2)", {"parameters": {"c": 1}}, "cannot identify 'c'"),
        (
            "-POWER(y - mu, 2)",
            {"predictors": {"mu": ["x", "twice"]}},
            "'mu: twice' is collinear with 'mu: x'",
        ),
        (
            FORMULAS["logit"],
            {"predictors": {"eta": ["x", "rare"]}},
            "no maximum.* 'eta: rare' still",
        ),
        ("POWER(y - mu, 2)", {}, "did not converge|stuck"),
        ("-ABS(y - mu)", {}, "stuck"),
        ("-mu * mu", {}, "reads no column"),
        ("y * z", {"predictors": {"z": "x"}}, "also the name of a column"),
        (NORMAL, {"parameters": {"sigma": 1}, "bounds": {"sigma": (2, 3)}}, "outside its bounds"),
        (
            NORMAL,
            {"parameters": {"sigma": 1}, "bounds": {"mu": (0, 1)}},
            "no parameter .in bounds. 'mu'",
        ),
        (NORMAL, {"parameters": {"sigma": None}}, "must be a finite number"),
    ],
)
def test_a_fit_that_has_no_answer_says_why(loglik, given, message):
    rows = LOSSES.assign(twice=2 * LOSSES["x"], rare=(LOSSES.index < 9) & (LOSSES["bad"] == 1))
    with pytest.raises(ss.SqlscoreError, match=message):
        ss.fit_likelihood(rows, loglik=loglik, **{"predictors": {"mu": "x"}} | given)


def test_a_single_is_censored_at_the_limit_that_it_was_written_as():
    rows = LOSSES.assign(y=LOSSES["y"].clip(0.1, 0.7))
    doubles, singles = (
        ss.tobit(rows.astype({"y": kind}), target="y", features="x", lower=0.1, upper=0.7)
        for kind in ("f8", "f4")
    )
    np.testing.assert_allclose(singles.table["estimate"], doubles.table["estimate"], rtol=1e-6)
    with pytest.warns(ss.SqlscoreWarning, match="none is censored"):
        ss.tobit(rows, target="y", features="x")


def test_a_row_needs_only_what_its_branch_reads(db):
    rows = pd.DataFrame(
        {
            "state": ["A", "A", "a", "a", "A", None],
            "t": [1, 3, None, 9, None, 1],
            "seen": [None, None, 2, 2, 9, 1],
        }
    )
    text = "CASE WHEN state = 'A' THEN LN(rate) - rate * t ELSE -rate * seen END"
    t = db.table(rows)
    model = ss.fit_likelihood(t, loglik=text, parameters={"rate": 0.25})
    assert model.summary.loc[0, ["n", "n_dropped"]].tolist() == [4, 2]
    assert model.table["estimate"].item() == approx(2 / 8)
    assert fetch(model.transform(t, "loglik"))["loglik"].count() == 4


@pytest.mark.parametrize(("term", "start", "best"), [("SQRT(k)", 1, 0.09), ("k * k", 0, 0.3**0.5)])
def test_a_bound_with_no_slope_is_not_taken_for_the_top(term, start, best):
    rows = LOSSES.assign(y=1 + 0.3 * LOSSES["w"])
    text = f"-POWER(y - mu - {term} * w, 2) - 1"
    model = ss.fit_likelihood(
        rows, loglik=text, predictors={"mu": []}, parameters={"k": start}, bounds={"k": (0, None)}
    )
    assert model.table["estimate"].tolist() == approx([1, best])


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_gamma_regression_in_any_unit(unit):
    rows = LOSSES.assign(y=unit * np.random.default_rng(0).gamma(2, np.exp(LOSSES["x"] / 2)))
    text = "k * LN(k) - k * eta + (k - 1) * LN(y) - k * y / EXP(eta) - LGAMMA(k)"
    model = ss.fit_likelihood(rows, loglik=text, predictors={"eta": "x"}, parameters={"k": 1})
    family = sm.families.Gamma(sm.families.links.Log())
    expected = sm.GLM(rows["y"] / unit, sm.add_constant(rows["x"]), family).fit(tol=1e-13).params
    assert model.table["estimate"][:2].tolist() == approx(expected.to_numpy() + np.log([unit, 1]))


def test_a_target_that_the_model_cannot_take():
    with pytest.raises(ss.InputError, match="strictly between 0 and 1, but runs from 0 "):
        ss.beta_regression(LOSSES, target="y", features="x")
    with pytest.raises(ss.InputError, match="does not vary between the limits"):
        ss.tobit(LOSSES, target="y", features="x", lower=5)


def test_a_formula_is_saved_exported_and_compared_by_command(cli, tmp_path):
    LOSSES.to_csv("loans.csv", index=False)
    own = "--predictor mu=x,home --parameter sigma=1 --bounds sigma=0,"
    own += " --save own.json --sql-file own.sql"
    text = cli(
        "fit loans.csv",
        own,
        "--keep z --loglik",
        ["LOG_NORMAL_PDF((y - mu) / sigma) - LN(sigma)"],
        "--prediction mu+w",
    ).stdout
    assert "home=rent" in text
    assert "The prediction is mu+w" in text
    plain = sm.OLS.from_formula("y ~ x + home", LOSSES).fit()
    loans = LOSSES  # noqa: F841
    shipped = duckdb.sql((tmp_path / "own.sql").read_text()).df()
    assert shipped["prediction"].tolist() == approx(plain.fittedvalues + LOSSES["w"])
    cli("fit loans.csv --model tobit --target y --features x --upper 0.6 --save tobit.json")
    run = cli(
        "compare loans.csv --first own.json --second tobit.json --correction none --format json"
    )
    theta = ss.load("tobit.json").table["estimate"]
    d = stats.norm.logpdf(plain.resid, 0, (plain.ssr / 300) ** 0.5) - tobit_logliks(
        theta, LOSSES, 0, 0.6
    )
    clarke, vuong = json.loads(run.stdout)["table"]
    assert [clarke["statistic"], vuong["statistic"]] == approx(
        [(d > 0).sum(), d.mean() / d.std(ddof=1) * 300**0.5]
    )
    assert (
        "takes no --upper" in cli("fit loans.csv --target y --features x --upper 1", code=2).stderr
    )
    assert "need --prediction" in cli("fit loans.csv --loglik y --sql-file x.sql", code=2).stderr
