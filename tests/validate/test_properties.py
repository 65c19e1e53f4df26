"""Every plan against brute force, scikit-learn and scipy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy import stats
from sklearn import metrics

import sqlscore as ss
from tests.reference import validation as slow

ARGS = {"score": "score", "target": "bad"}
WEIGHTS = {"none": [1], "whole": [None, 0, 1, 2, 7], "fractional": [None, 0, 0.1, 0.25, 1, 2.7]}


@st.composite
def loans(draw, weights):
    scores = st.one_of(
        st.integers(-4, 8), st.integers(-4000, 8000).map(lambda x: x / 1000), st.none()
    )
    row = st.tuples(
        scores,
        st.sampled_from([0, 0, 1, 1, None]),
        st.sampled_from(WEIGHTS[weights]),
        st.sampled_from(["a", "b", None]),
    )
    both = [(draw(st.integers(0, 3)), bad, 1, "a") for bad in (0, 1)]
    rows = draw(st.permutations(both + draw(st.lists(row, min_size=8, max_size=40))))
    frame = pd.DataFrame(rows, columns=["score", "bad", "w", "g"])
    return frame.astype({"score": float, "bad": float, "w": float})


def weight_argument(weights):
    return {} if weights == "none" else {"weight": "w"}


@pytest.mark.parametrize("weights", WEIGHTS)
@settings(max_examples=5)
@given(data=st.data())
def test_three_forms_of_auc_agree_with_other_libraries(plan, weights, data):
    frame = data.draw(loans(weights))
    rows, t = slow.usable(frame), ss.table(frame)
    args = {**ARGS, "higher": "bad", **weight_argument(weights)}
    row, curve = ss.discrimination(t, **args).iloc[0], ss.roc_curve(t, **args)
    pairs = row["goods"] * row["bads"]
    forms = [
        np.trapezoid(curve["y"], curve["x"]),
        (row["concordant"] + row["tied"] / 2) / pairs,
        (row["rank_sum"] - row["bads"] * (row["bads"] + 1) / 2) / pairs,
        ss.auc(t, **args),
        slow.discrimination(frame, "bad")["auc"],
    ]
    expected = metrics.roc_auc_score(rows["bad"], rows["score"], sample_weight=rows["w"])
    assert forms == approx([expected] * 5, abs=1e-12)
    x, y, _ = metrics.roc_curve(
        rows["bad"], rows["score"], sample_weight=rows["w"], drop_intermediate=False
    )
    slow.assert_figures(curve, {"x": x, "y": y})

    # Twenty times each weight is whole, and KS does not depend on the weights' unit.
    repeated = rows.loc[rows.index.repeat((rows["w"] * 20).round().astype(int))]
    classes = [repeated.loc[repeated["bad"] == bad, "score"] for bad in (0, 1)]
    expected = stats.ks_2samp(*classes, method="asymp").statistic
    assert [row["ks"], ss.ks(t, **args)] == approx([expected] * 2, abs=1e-12)
    if weights != "fractional":
        repeated = rows.loc[rows.index.repeat(rows["w"].astype(int))]
        assert row["rank_sum"] == stats.rankdata(repeated["score"])[repeated["bad"] == 1].sum()


def check_groups(t, frame, bands, **args):
    """Each group's figures equal those of its own rows, under the whole table's direction."""
    result = ss.separation(t, **ARGS, by="g", bands=bands, **args)
    higher = "good" if slow.discrimination(frame, "good")["auc"] >= 0.5 else "bad"
    assert set(result.summary["higher"]) == {higher}
    assert len(result.summary) == frame["g"].nunique(dropna=False)
    for row in result.summary.to_dict("records"):
        rows = slow.part(frame, row["g"])
        slow.assert_figures(row, slow.discrimination(rows, higher))
        assert row["n_dropped"] == len(rows) - len(rows.dropna(subset=["score", "bad", "w"]))
        slow.assert_figures(slow.part(result.table, row["g"]), slow.gains(rows, higher, bands))


@pytest.mark.parametrize("weights", WEIGHTS)
@settings(max_examples=5)
@given(data=st.data())
def test_groups_equal_brute_force_on_their_rows(plan, weights, data):
    frame = data.draw(loans(weights))
    check_groups(frame, frame, data.draw(st.integers(2, 10)), **weight_argument(weights))


@pytest.mark.parametrize("weighted", [False, True])
def test_engines_equal_brute_force(db, weighted):
    frame = slow.messy_loans(1) if weighted else slow.messy_loans(2).assign(w=1.0)
    check_groups(db.table(frame), frame, 10, weight="w" if weighted else None)


@pytest.mark.parametrize("name", ["discrimination", "gains", "roc_curve", "cap_curve"])
@pytest.mark.parametrize("by", [None, "g"])
def test_lazy_twin_equals_eager_call(name, by):
    t, args = ss.table(slow.messy_loans(3)), {**ARGS, "weight": "w", "by": by}
    eager, lazy = getattr(ss, name)(t, **args), getattr(ss.query, name)(t, **args).execute()
    assert [column for column in lazy if column != "n_invalid"] == list(eager)
    slow.assert_figures(lazy, eager.select_dtypes("number"))


CALLS = [ss.discrimination, ss.gains, ss.roc_curve, ss.cap_curve]


@pytest.mark.parametrize("call", CALLS)
def test_whole_weights_are_repeated_rows(call):
    frame = slow.messy_loans(4).dropna().assign(w=lambda f: np.floor(f["w"] * 2))
    repeated = frame.loc[frame.index.repeat(frame["w"].astype(int))].sample(frac=1, random_state=0)
    expected = call(repeated, **ARGS).select_dtypes("number")
    slow.assert_figures(call(frame, **ARGS, weight="w"), expected)


@pytest.mark.parametrize("call", CALLS)
def test_rescaling_the_score_changes_only_scores(call):
    t = ss.table(slow.messy_loans(5))
    expected = call(t, **ARGS).select_dtypes("number").filter(regex="^(?!.*score)")
    slow.assert_figures(call(t, score=t.score * 64 + 512, target="bad"), expected)


def test_the_unit_of_fractional_weights_does_not_move_bands(plan):
    frame = pd.DataFrame({"score": np.arange(99.0) / 20, "bad": np.arange(99) % 2, "w": 0.1})
    found = ss.gains(frame, **ARGS, weight="w", higher="good")
    assert (
        found["max_score"].tolist()
        == slow.gains(frame.assign(w=1), "good", 10)["max_score"].tolist()
    )


def test_auto_direction_is_decided_once_for_all_groups(plan):
    frame = pd.DataFrame(
        {"g": [1] * 6 + [2] * 2, "score": [1, 2, 3, 4, 5, 6, 1, 6], "bad": [1, 1, 1, 0, 0, 0, 0, 1]}
    )
    assert ss.discrimination(frame, **ARGS, by="g")["auc"].tolist() == [1, 0]


def test_thinned_curves_keep_true_points(plan):
    frame = slow.messy_loans(6, 3000).assign(w=1)
    rows = slow.usable(frame)
    curve = ss.cap_curve(frame, **ARGS, max_points=30)
    assert 25 <= len(curve) <= 30
    assert curve.iloc[[0, -1]][["x", "y"]].to_numpy().tolist() == [[0, 0], [1, 1]]
    for score, x, y in curve.iloc[1:].to_numpy():
        refused = rows["score"] <= score
        assert (x, y) == approx((refused.mean(), refused[rows["bad"] == 1].mean()), abs=1e-12)
