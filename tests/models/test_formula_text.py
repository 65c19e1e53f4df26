"""The language of formulas: its derivatives, its functions, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special
from statsmodels.tools.numdiff import approx_fprime

import sqlscore as ss
from sqlscore.engine.run import fetch
from sqlscore.query.models.design import Reading
from sqlscore.query.models.formulas.formula import Formula
from sqlscore.query.sample.inputs import Input
from sqlscore.query.sample.work import Work
from tests.reference.formulas import numerical_hessian, random_formula

Y = Reading("y", Input("y", True), "number")
ROWS = ss.table(
    pd.DataFrame({"y": [0.0, 1, 2], "x": [1.0, 3, 2], "word": list("aba"), "day": pd.Timestamp(0)})
)


def evaluated(t, text, names):
    """The value, gradient and Hessian on each row of a table that has y and the variables."""
    formula, work = Formula(f"y - y + {text}", None, (), tuple(names), (Y,)), Work(t)
    own = formula.variables
    work.let("predictors", input_0=work["y"], **{own[name]: work[name] for name in names})
    terms = formula.terms(work)
    parts = {
        "value": terms.value,
        **terms.first,
        **{"_".join(k): x for k, x in terms.second.items()},
    }
    found = fetch(work.finish(parts, "f_").distinct()).sort_values("y")
    column = lambda *by: found.get("f_" + "_".join(sorted(own[k] for k in by)), 0 * found["y"])  # noqa: E731
    hessian = np.array([[column(a, b) for b in names] for a in names])
    return found["f_value"].to_numpy(), np.array([column(a) for a in names]), hessian


@pytest.mark.parametrize("seed", range(25))
def test_random_formulas_have_their_numerical_derivatives(seed):
    rng, y = np.random.default_rng(seed), np.array([-0.8, 1.3])
    (text, function), at = random_formula(rng, 3, y), rng.uniform(-1, 1, 3)
    t = ss.table(pd.DataFrame({"y": y, **dict(zip("abc", at, strict=True))}))
    value, gradient, hessian = evaluated(t, text, "abc")
    for row in range(len(y)):

        def plain(theta, row=row):
            return function(dict(zip("abc", theta, strict=True)))[row]

        size = 1 + abs(plain(at))
        assert value[row] == pytest.approx(plain(at), abs=1e-12 * size), text
        numerical = approx_fprime(at, plain, centered=True)
        np.testing.assert_allclose(gradient[:, row], numerical, 1e-6, 1e-8 * size, err_msg=text)
        np.testing.assert_allclose(
            hessian[..., row], numerical_hessian(at, plain), 1e-4, 1e-6 * size, err_msg=text
        )


def test_log_gamma_and_its_derivatives(db):
    x = np.unique(
        np.r_[np.logspace(-12, 10, 23), np.linspace(0.1, 12, 35), 1, 2, 1.4616321449683623]
    )
    value, gradient, hessian = evaluated(db.table({"y": x, "a": x}), "LGAMMA(a)", "a")
    np.testing.assert_allclose(value, special.gammaln(x), rtol=1e-14, atol=2e-14)
    np.testing.assert_allclose(gradient[0], special.digamma(x), rtol=1e-14, atol=1e-14)
    np.testing.assert_allclose(hessian[0, 0], special.polygamma(1, x), rtol=1e-14)
    x = np.logspace(9, 45, 10)
    value = evaluated(db.table({"y": x, "a": x}), "LGAMMA(y)", "a")[0]
    np.testing.assert_allclose(value, special.gammaln(x), rtol=1e-14)


def test_what_is_undefined_is_null_on_every_engine(db):
    cases = {
        "LN(a)": [None, None, np.log(800)],
        "SQRT(a)": [None, 0, 800**0.5],
        "1 / a": [-1 / 800, None, 1 / 800],
        "POWER(a, 1.5)": [None, 0, 800**1.5],
        "EXP(a) * EXP(a / 2 - 400)": [0, 0, None],
        "LGAMMA(a * 1e8)": [None, None, None],
        "LN((a > 0) + 3 * EXP(-2 * ABS(a)))": [np.log(3) - 1600, np.log(3), 0],
        "CASE WHEN LN(a) > 9 THEN 1 ELSE 2 END": [None, None, 2],
    }
    t = db.table({"y": [1.0, 2, 3], "a": [-800.0, 0, 800]})
    for text, expected in cases.items():
        np.testing.assert_allclose(
            evaluated(t, text, "a")[0], np.array(expected, float), 1e-14, 1e-100, err_msg=text
        )


def test_an_interval_far_out_in_either_tail(db):
    t = db.table({"y": [1.0, 2, 3], "a": [-800.0, 0, 800]})
    expected = [special.log_ndtr(-799), np.log(special.ndtr(1) - 0.5), special.log_ndtr(-800)]
    found = evaluated(t, "LN(NORMAL_CDF(a + 1) - NORMAL_CDF(a))", "a")[0]
    np.testing.assert_allclose(found, expected, rtol=1e-12)  # as for the distribution function


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7 / 2 - -.5 - 1e-1 * 2 * y", [4, 3.8, 3.6]),
        ("8 / 2 / 2 - 3 - 1 - y -- a comment", [-2, -3, -4]),
        ("(y > 0) + (y BETWEEN 0 AND 1) * 2 + (y NOT IN (1, 2)) * 4", [6, 3, 1]),
        ('CASE "y" WHEN 1 THEN 5 WHEN 2 THEN PI() ELSE TRUE END', [1, 5, np.pi]),
        ("case when y and not y >= 2 or y <> y then 1 else 0 end", [0, 1, 0]),
        ("POWER(y, y) + POWER(-y, 3)", [1, 0, -4]),
    ],
)
def test_text_means_what_it_does_in_sql(text, expected):
    t = ss.table(pd.DataFrame({"y": [0.0, 1, 2], "a": 0.0}))
    np.testing.assert_allclose(evaluated(t, text, "a")[0], expected)


def refusal(text):
    with ss.trace() as queries, pytest.raises(ss.InputError) as caught:
        ss.fit_likelihood(ROWS, loglik=text, predictors={"eta": "x"})
    assert not queries
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("eta * (‸SELECT MAX(y) FROM t)", "no subquery"),
        ("eta - ‸SUM(y)", "cannot have 'SUM'"),
        ("y * eta ‸; DROP TABLE t", "cannot have ';'"),
        ("‸__import__('os')", "cannot have '__IMPORT__'"),
        ("y * ‸LOG(eta)", "Write LN"),
        ("y * ‸LOGISTIK(eta)", "Did you mean LOGISTIC"),
        ("y - eta ‸** 2", "Write POWER"),
        ("y - eta‸::int", "cannot have '::'"),
        ("y - t‸.eta", "cannot have '.'"),
        ("y *\n  ‸etta", "Did you mean 'eta'"),
        ("y * ‸(eta", "never closed"),
        ("y * eta‸)", "closes nothing"),
        ("y ‸eta", "a sign such as * is missing"),
        ("2‸(eta)", "a sign such as * is missing"),
        ("‸POWER(eta)", "takes two values"),
        ("POWER(eta‸,, y)", "missing beside this comma"),
        ("eta * ‸word", "'word' is text"),
        ("eta * (‸word > 'a')", "text can only be tested"),
        ("eta * ‸day", "not numbers, flags or text"),
        ("eta * (0 < y < ‸1)", "does not chain"),
        ("eta * (y ‸== 1)", "Write =."),
        ("‸call * eta", "no column"),
        ("eta * ‸1e999", "not a number"),
        ("eta * (word = ‸'a)", "not closed"),
        ("eta * (y ‸IS NULL)", "left out"),
    ],
)
def test_an_error_points_at_the_place(text, words):
    message = refusal(text.replace("‸", ""))
    before = text.partition("‸")[0].split("\n")
    assert f"line {len(before)}, column {len(before[-1]) + 1}" in message
    assert words in message
    assert message.endswith("\n    " + " " * len(before[-1]) + "^")


@pytest.mark.parametrize(
    "text",
    [
        "(" * 400 + "eta" + ")" * 400,
        "EXP(" * 300 + "eta" + ")" * 300,
        "CASE WHEN y THEN " * 100 + "eta" + " END" * 100,
        "- " * 900 + "eta",
        "NOT " * 900 + "eta",
        "y" + " * eta" * 450,
        "y" + " AND eta" * 450,
        "y" + " + eta" * 2000,
        "(" * 10**6,
        "LGAMMA(y + " * 19 + "eta" + ")" * 19,
        " + ".join(f"NORMAL_CDF(eta + {i} * y)" for i in range(50)),
    ],
    ids=lambda text: f"{text[:9]}{len(text)}",
)
def test_a_very_deep_or_long_formula_is_past_a_limit(text):
    assert "limit" in refusal(text)


WORDS = "y x eta word 'a' 2 .5 + - * / ( ) ( ) , = < CASE WHEN THEN ELSE END AND NOT IN BETWEEN"
WORDS += " LN POWER EXP PI SELECT ; . \" ' \\ ${a} /* -- [ ] :: ? @ é \0"


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS.split()), max_size=12).map(" ".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused(text):
    """The parameter is in no formula, so even one that is read is refused before a scan."""
    with pytest.raises(ss.InputError) as caught:
        ss.fit_likelihood(ROWS, loglik=text, predictors={"eta": "x"}, parameters={"idle": 1})
    assert any(
        words in str(caught.value) for words in ("column", "must be a formula", "not identified")
    )
