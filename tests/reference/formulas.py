"""Random formulas, each as SQL text and as a function of numpy arrays."""

from functools import partial

import numpy as np
from scipy import special, stats
from statsmodels.tools.numdiff import approx_hess3

# The text and the meaning of each operation. Arguments are kept where it is defined and smooth.
OPERATIONS = [
    ("({} + {})", np.add),
    ("({} - {})", np.subtract),
    ("{} * {}", np.multiply),
    ("(-{})", np.negative),
    ("({} / (1 + POWER({}, 2)))", lambda a, b: a / (1 + b**2)),
    ("EXP({} / 4)", lambda a: np.exp(a / 4)),
    ("LN(1 + EXP({}))", lambda a: np.logaddexp(0, a)),
    ("LN(0.5 + ABS(y) * LOGISTIC({}))", lambda a, y: np.log(0.5 + abs(y) * special.expit(a))),
    ("(1 / (1 + EXP({})))", lambda a: special.expit(-a)),
    ("SQRT(2 + POWER({}, 4))", lambda a: np.sqrt(2 + a**4)),
    ("POWER(2 - NORMAL_CDF({}), {} / 4)", lambda a, b: (2 - special.ndtr(a)) ** (b / 4)),
    ("POWER(LOGISTIC({}) - 3, -3)", lambda a: (special.expit(a) - 3) ** -3),
    ("ABS(NORMAL_PDF({}) - 1)", lambda a: 1 - stats.norm.pdf(a)),
    ("LGAMMA(9 * LOGISTIC({}) + .1)", lambda a: special.gammaln(9 * special.expit(a) + 0.1)),
    (
        "LN((1 - NORMAL_CDF({})) * NORMAL_PDF({}))",
        lambda a, b: special.log_ndtr(-a) + stats.norm.logpdf(b),
    ),
    (
        "(LOG_LOGISTIC({}) - LOG_NORMAL_CDF({}))",
        lambda a, b: special.log_expit(a) - special.log_ndtr(b),
    ),
    (
        "LN(ABS(y) * EXP({} / 4) + 2 * NORMAL_PDF({}) * (y > 0))",
        lambda a, b, y: np.log(abs(y) * np.exp(a / 4) + 2 * stats.norm.pdf(b) * (y > 0)),
    ),
    (
        "LN(LOGISTIC(EXP({} / 4)) - LOGISTIC(y - 2))",
        lambda a, y: np.log(special.expit(np.exp(a / 4)) - special.expit(y - 2)),
    ),
    ("CASE WHEN y > 0 THEN {} ELSE {} END", lambda a, b, y: np.where(y > 0, a, b)),
]


def numerical_hessian(at, function):
    """Richardson's extrapolation, whose steps are long enough for rounding not to matter."""
    coarse, fine = (approx_hess3(at, function, epsilon=step) for step in (4e-3, 2e-3))
    return (4 * fine - coarse) / 3


def random_formula(rng, depth, y):
    """Its text, and its value on each row for a dict of the variables a, b and c."""
    if not depth:
        name = rng.choice(["a", "b", "c", "a", "b", "c", "y", "0.7"])
        return name, lambda v: {**v, "y": y, "0.7": 0.7}[name] + 0 * y
    text, function = OPERATIONS[rng.integers(len(OPERATIONS))]
    function = partial(function, y=y) if "y" in text else function
    parts = [random_formula(rng, depth - 1, y) for _ in range(text.count("{}"))]
    return text.format(*(own for own, _ in parts)), lambda v: function(*(f(v) for _, f in parts))
