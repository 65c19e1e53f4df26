"""Bins that may turn, against an exhaustive search; and their round edges."""

import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx

import sqlscore as ss
from sqlscore.stats import trends
from sqlscore.stats.rounding import roundest

SIGNS = {
    "ascending": ["+"],
    "descending": ["-"],
    "peak": ["+", "-", "+-"],
    "valley": ["+", "-", "-+"],
}
CELLS = st.lists(
    st.tuples(st.integers(0, 9), st.integers(0, 9)).filter(any), min_size=2, max_size=7
)


def worth(cells, starts, trend, least, by_likelihood):
    """A binning's IV or penalised log-likelihood, or -inf if it breaks a rule."""
    bins = [np.sum(cells[a:b], axis=0).tolist() for a, b in itertools.pairwise([0, *starts, None])]
    rates = [Fraction(bad, good + bad) for good, bad in bins]
    steps = ("+" if b > a else "-" if b < a else "=" for a, b in itertools.pairwise(rates))
    if "".join(way for way, _ in itertools.groupby(steps)) not in ["", *SIGNS[trend]]:
        return -math.inf
    if any(sum(both) < least or not (by_likelihood or all(both)) for both in bins):
        return -math.inf
    if by_likelihood:
        return sum(n * math.log(n / sum(both)) for both in bins for n in both if n) - len(bins) / 2
    goods, bads = np.sum(cells, axis=0)
    return sum((b / bads - g / goods) * math.log(b * goods / (g * bads)) for g, b in bins)


@settings(max_examples=400)
@given(CELLS, st.sampled_from(list(SIGNS)), st.integers(2, 6), st.integers(0, 12), st.booleans())
def test_every_trend_equals_an_exhaustive_search(cells, trend, most, least, by_likelihood):
    cells = [*cells, (7, 6)]
    goods, bads = np.array(cells, float).T
    limits = trends.Limits(goods.sum(), bads.sum(), least, most, trend, by_likelihood)
    found = trends.best_binning(goods, bads, limits)
    every = (s for k in range(most) for s in itertools.combinations(range(1, len(cells)), k))
    best = max(worth(cells, starts, trend, least, by_likelihood) for starts in every)
    assert len(found) < most
    assert worth(cells, found, trend, least, by_likelihood) == approx(best, abs=1e-9)


def with_rates(bads):
    rows = [(10 * x + 3, int(i < n)) for x, n in enumerate(bads) for i in range(40)]
    return pd.DataFrame(rows, columns=["age", "bad"]).assign(twin=lambda f: f["age"])


def test_each_feature_has_its_own_trend_and_limits(db):
    t = db.table(with_rates([24, 12, 4, 12, 28]))
    bins = ss.fit_bins(t, target="bad", trend={"age": "valley"}, max_bins={"*": 2, "age": 5})
    rates = bins.table.groupby("feature")["rate"].apply(list)
    assert (rates["age"], rates["twin"]) == ([0.6, 0.3, 0.1, 0.3, 0.7], [0.325, 0.7])


@pytest.mark.parametrize(("bads", "count"), [([24, 12, 4, 12, 28], 5), ([9, 8, 12, 16, 20], 4)])
def test_auto_turns_only_where_the_rows_support_it(bads, count):
    assert (
        len(ss.fit_bins(with_rates(bads), target="bad", features="age", trend="auto").table)
        == count
    )


def test_the_likelihood_method_has_round_edges_and_a_shrunken_woe():
    table = ss.fit_bins(
        with_rates([0, 20]), target="bad", features="age", method="likelihood"
    ).table
    assert table["label"].tolist() == ["(-inf, 10]", "(10, inf)"]
    assert table["woe"].tolist() == approx([math.log(1 / 43 * 3), math.log(21 / 23 * 3)])


@pytest.mark.parametrize(
    ("last", "following", "edge"),
    [
        (0.2871, 0.3105, 0.3),
        (-3.2, 0.4, 0),
        (14_800, 15_200, 15_000),
        (3, 4, 3),
        (-27.5, -12.0, -20),
    ],
)
def test_the_roundest_edge(last, following, edge):
    assert roundest(last, following) == edge
    assert roundest(Decimal(str(last)), Decimal(str(following))) == Decimal(str(edge))


@given(
    st.lists(st.floats(allow_nan=False, width=32), min_size=2, max_size=2, unique=True),
    st.booleans(),
)
def test_a_round_edge_moves_no_row(values, single):
    (last, following), held = sorted(values), np.float32 if single else float
    assert last <= held(roundest(last, following, single)) < following
