"""Small tables of goods and bads, and the scores that a card of one feature must give them."""

import math
import warnings

import pandas as pd

import sqlscore as ss


def rows(counts, name="x", dtype=None):
    """`counts` maps each value to its goods and bads."""
    pairs = [(v, bad) for v, both in counts.items() for bad in (0, 1) for _ in range(both[bad])]
    values, bads = zip(*pairs, strict=True)
    return pd.DataFrame({name: pd.Series(values, dtype=dtype), "bad": bads})


def points(goods, bads):
    """At the default scale: 600 at 50 to 1, and 20 to double."""
    return 600 + 20 * math.log2(goods / bads / 50)


def card_of(source, unseen="neutral", **binning):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Column")  # what the reader says of the file
        t = ss.table(source)
    return ss.fit_scorecard(t, ss.fit_bins(t, target="bad", **binning), target="bad", unseen=unseen)


def scores(card, source):
    return card.transform(source).to_pandas()["score"].tolist()
