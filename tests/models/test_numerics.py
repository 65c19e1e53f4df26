"""Derivatives, tails, and data on which no estimate should be given."""

import ibis
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special
from statsmodels.tools.numdiff import approx_fprime

import sqlscore as ss
from sqlscore.engine.run import fetch
from sqlscore.models import passes
from sqlscore.query.models import design
from sqlscore.query.models.likelihoods import FAMILIES
from sqlscore.query.models.links import ALONE, Logistic, Normal
from sqlscore.query.models.sums import Problem
from sqlscore.query.sample.inputs import Input
from sqlscore.query.sample.outcome import outcome
from sqlscore.query.sample.work import Work
from sqlscore.stats import maximum
from sqlscore.stats.banded import banded_logit
from tests.reference import models as slow


@pytest.mark.parametrize("family", ["logit", "probit", "two_part"])
def test_analytic_derivatives_equal_numerical_ones(family):
    o = outcome(slow.losses(2, 50).assign(w=1.5), "y", weight="w", fractional=True)
    terms = {name: [0] for name in FAMILIES[family].predicting} | (
        {"sigma": []} if family == "two_part" else {}
    )
    regressors = [design.Regressor(Input("x", True))]
    rows = design.complete_rows(o, [o.table.x])
    evaluate = passes.Sums(
        Problem(rows, regressors, [0], [1], terms, FAMILIES[family].likelihoods), 50
    )
    theta = np.array([0.3, -1.2, 0.5, 0.7, -1])[: sum(1 + len(each) for each in terms.values())]

    def both(theta):
        point = evaluate(theta)
        return np.r_[point.loglik, point.gradient]

    point, numerical = evaluate(theta), approx_fprime(theta, both, centered=True)
    np.testing.assert_allclose(
        np.vstack([point.gradient, -point.information]), numerical, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("link", "cdf", "log_cdf"),
    [(Normal, special.ndtr, special.log_ndtr), (Logistic, special.expit, None)],
    ids=["normal", "logistic"],
)
def test_distributions_are_accurate_in_their_tails(db, link, cdf, log_cdf):
    z = np.r_[np.linspace(-8, 8, 321), np.linspace(-35, 35, 141)]
    work = Work(db.table({"z": z}))
    own = link(work, "z", ALONE)
    found = fetch(work.finish({"p": own.mean().value, "log": own.bernoulli(ibis.literal(1)).value}))
    np.testing.assert_allclose(found["p"], cdf(found["z"]), rtol=1e-12)
    if log_cdf:
        np.testing.assert_allclose(found["log"], log_cdf(found["z"]), rtol=1e-12)


@pytest.mark.parametrize("fit", [ss.logit, ss.probit])
def test_extreme_rows_neither_overflow_nor_underflow(db, fit):
    """Rows that the model gets right with certainty add nothing, so the estimates stay."""
    rows = slow.losses(3, 200).assign(y=lambda f: 1 * (f["y"] > 0))[["x", "y"]]
    rows.loc[0, "x"] = 1e-300
    expected = fit(rows, target="y", features="x")
    t = db.table(pd.concat([rows, pd.DataFrame({"x": [-3000.0, 2000], "y": [0, 1]})]))
    model = fit(t, target="y", features="x")
    np.testing.assert_allclose(model.table["estimate"], expected.table["estimate"], rtol=1e-8)
    wild = db.table({"x": [-1e40, -2000, 1e-300, 2000, 1e40, 1e308, np.inf], "y": [1, 0] * 3 + [1]})
    found = fetch(model.transform(model.transform(wild), "loglik")).sort_values("x")
    assert found["prediction"][:5].round(9).tolist()[::4] == [0, 1]
    assert np.isfinite(found["loglik"]).tolist() == [True] * 5 + [False] * 2


def test_a_huge_outlier_and_a_huge_offset_converge():
    rows = slow.losses(3, 200).assign(
        y=lambda f: 1 * (f["y"] > 0), x=lambda f: f["x"].round(2) * 100
    )
    expected = ss.logit(rows, target="y", features="x").table.loc[1, ["estimate", "std_error"]]
    outlier = pd.concat([rows, pd.DataFrame({"x": [1e10], "y": [1]})])
    for frame in (outlier, rows.assign(x=rows["x"].round() + 1e12)):
        found = ss.logit(frame, target="y", features="x").table.loc[1, ["estimate", "std_error"]]
        np.testing.assert_allclose(found.astype(float), expected.astype(float), rtol=1e-6)


@pytest.fixture(scope="module")
def awkward():
    frame = slow.losses(4, 300).assign(bad=lambda f: 1 * (f["y"] > 0))
    rare = 1 * ((frame.index < 12) & (frame["bad"] == 1))
    frame = frame.assign(leak=frame["bad"] + frame["z"] / 3, rare=rare, one=7, inf=np.inf)
    text = np.where(rare, "few", "many")
    return ss.table(
        frame.assign(both=frame["x"] - 2 * frame["z"], text=text, above=frame["y"] / 2 + 0.1)
    )


@pytest.mark.parametrize(
    ("fit", "target", "features", "message"),
    [
        (ss.logit, "bad", ["x", "leak"], r"separation: .*'leak'"),
        (ss.probit, "bad", ["leak"], r"separation: .*'leak'"),
        (ss.logit, "bad", ["x", "rare"], "separation: 'rare' can"),
        (ss.probit, "bad", ["x", "rare"], "separation: 'rare' can"),
        (ss.two_part, "y", ["x", "rare"], "separation: 'occurrence: rare' can"),
        (ss.logit, "bad", ["text"], "separation: in feature 'text', the rows of 'few'"),
        (ss.logit, "bad", ["x", "z", "both"], "'both' is collinear with 'x' and 'z'"),
        (ss.logit, "bad", ["x", "one"], "'one' is constant"),
        (ss.two_part, "y", ["bad"], "'amount: bad' is constant"),
        (ss.logit, "bad", ["inf"], "'inf' runs from"),
        (ss.logit, "bad", ["bad"], "also among the features"),
        (ss.logit, "y", ["x"], "must be 0/1"),
        (ss.fractional_logit, "x", ["z"], "between 0 and 1"),
        (ss.two_part, "above", ["x"], "no zeros"),
    ],
)
def test_no_estimate_is_given_where_none_exists(awkward, fit, target, features, message):
    with pytest.raises(ss.SqlscoreError, match=message):
        fit(awkward, target=target, features=features)


def test_failure_to_converge_is_an_error(awkward, monkeypatch):
    monkeypatch.setattr(maximum, "MAX_PASSES", 2)
    with pytest.raises(ss.FitError, match="did not converge"):
        ss.logit(awkward, target="bad", features="x")


@pytest.mark.parametrize("change", ["DELETE FROM book WHERE x > 1", "UPDATE book SET x = x + 1e-3"])
def test_a_table_that_changes_between_passes_is_an_error(change, monkeypatch):
    con = ibis.duckdb.connect()
    t = con.create_table("book", slow.losses(5, 100))
    run = passes.Sums.__call__

    def then_change(self, theta):
        point = run(self, theta)
        con.raw_sql(change)
        return point

    monkeypatch.setattr(passes.Sums, "__call__", then_change)
    with pytest.raises(ss.InputError, match="changed between"):
        ss.fractional_logit(t, target="y", features="x")


@pytest.mark.parametrize(("rows", "bands", "within"), [(40, 40, 1e-9), (400_000, 2, 0.01)])
def test_the_banded_logit_is_the_logit_of_single_rows_and_of_normal_ones(rows, bands, within):
    random, theta = np.random.default_rng(17), np.array([-1, 1.5, 0.5])
    band = np.arange(rows) % bands
    x = random.normal(size=(rows, 2)) @ [[1, 0.6], [0, 0.8]] + band[:, None] % 2
    columns = np.column_stack([np.ones(rows), random.random(rows) < 0.1, x])
    products = np.array([columns[band == i].T @ columns[band == i] for i in range(bands)])
    change = np.array([[1, -0.5, 0.2], [0, 0.5, 0], [0, 0, 2]])
    found = banded_logit(products, change)(theta)
    exact = sm.Logit(columns[:, 1], sm.add_constant(x) @ change)
    assert found.loglik == pytest.approx(exact.loglike(theta), rel=within)
    np.testing.assert_allclose(found.gradient, exact.score(theta), rtol=within)
    np.testing.assert_allclose(
        found.information, -exact.hessian(theta), atol=within * found.information.max()
    )


@pytest.mark.parametrize(("goods", "few"), [(1000, 48), (10_000, 50), (100_000, 54)])
def test_a_rare_value_with_one_bad_is_no_separation(goods, few):
    counts = pd.DataFrame(
        {"x": [0, 0, 1, 1], "bad": [0, 1, 0, 1], "n": [goods, goods // 10, few, 1]}
    )
    found = ss.logit(counts, target="bad", features="x", weight="n").table["estimate"]
    assert found.tolist() == pytest.approx([np.log(0.1), np.log(10 / few)], rel=1e-12)
