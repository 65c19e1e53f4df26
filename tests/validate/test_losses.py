"""The back-test of LGD and CCF."""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pytest import approx
from sklearn.metrics import roc_auc_score

import sqlscore as ss
from sqlscore.engine.run import fetch
from sqlscore.query.ranking.capture import capture
from sqlscore.query.ranking.ranges import Widening
from sqlscore.reports import losses as pages, text
from sqlscore.validate import losses
from sqlscore.validate.losses import whole_and_groups
from tests.engine.test_scale_out import frames, scans  # noqa: F401
from tests.reference import losses as slow

ARGS = {"predicted": "lgd", "target": "lost"}
# The example of the ECB's reporting template: predicted segments down, and realised ones across.
TEMPLATE = """
    1406 130  14  2 20 1  1  0   3   57    0   0
     584 300 320 43  8 0  0  0   0    0  240   0
     448 500  10  6 65 0  1  0   1   56  354   0
    1530  50 140 70 45 0  5  9  20    0    9   0
     200 100  10 10 80 7  3 15  34    5  604   0
     584 120 104 50 40 1  7  2  87   67  364   0
      25  30  20 19 55 7 15 20  35   15  699   8
     200   0  30  8 37 3  7  5  80   77 1250  32
      54  32   0 42 10 1  1 15 600  548 2008 564
      30   0   2  0  0 0  3  0 100  854 2564 566
      39   0  18  0  0 0  2  9 284  798 1286  56
     400 338   2  0  0 0  0  0  36 1223  122 774
"""


def defaults(n=70):
    """Ties, values on the edges and outside 0 to 1, zero weights and exposures, and gaps."""
    random = np.random.default_rng(17)
    lgd = random.integers(0, 22, n) / 20
    lost = np.where(random.random(n) < 0.3, 0, (lgd + random.normal(0, 0.3, n)).round(1))
    rows = pd.DataFrame({"lgd": lgd, "lost": lost, "ead": random.integers(0, 9, n) * 12.5})
    rows = rows.assign(
        w=random.integers(0, 4, n).astype(float),
        g=random.choice(np.array(["a", "b", None]), n),
        pool=np.array([*"zxy"])[(lgd * 2.5).astype(int)],
    )
    for place, name in enumerate(["lgd", "lost", "ead", "w"]):
        rows.loc[place, name] = np.nan
    return rows


def repeated(rows):
    rows = rows.dropna(subset=["lgd", "lost", "ead", "w"])
    return rows.loc[rows.index.repeat(rows["w"])].reset_index(drop=True)


def assert_matches(summary, table, expected):
    assert summary[list(expected[0])].to_dict() == approx(expected[0], rel=1e-10, nan_ok=True)
    parts = pd.DataFrame(expected[1])
    np.testing.assert_allclose(table[parts.columns], parts, rtol=1e-10, atol=1e-14)


def first(rows, **more):
    return ss.loss_accuracy(pd.DataFrame(rows), **ARGS, **more).summary.iloc[0]


def test_the_ecbs_template():
    counts, values = np.array(TEMPLATE.split(), int), [-0.2, *slow.EDGES]
    rows = pd.DataFrame({"lgd": np.repeat(values, 12), "lost": values * 12, "n": counts})
    result = ss.loss_accuracy(rows, **ARGS, weight="n")
    found = result.summary.iloc[0]
    assert found["gauc"] == approx(0.67426148056608, rel=1e-13)
    assert found["gauc_se"] == approx(0.0021621099443508637, rel=1e-13)
    assert found["somers_d"] == approx(0.4056, abs=5e-5)
    assert result.contingency["n"].tolist() == counts.tolist()
    assert "1,406" in text.render([pages.contingency(result.contingency)])


def test_the_worked_examples():
    lost = [0.1, 0.5, 0.9, 0, 0.7]
    found = first({"lgd": [0.2, 0.3, 0.6, 0.1, 0.5], "lost": lost})
    assert found[["t", "p_value"]].tolist() == approx([1.195228609, 0.1490074059], abs=5e-10)
    found = first({"lgd": [0.2, 0.3, 0.5, 0.3, 0.6], "lost": lost})
    assert found["loss_capture"] == approx(0.7708333333, abs=5e-11)


def test_loss_capture_of_real_losses_and_its_curve(data_file, read):
    with ss.trace() as queries:
        result = ss.loss_accuracy(data_file("lgd_cra.csv"), predicted="LTV", target="lgd_time")
    assert result.summary["loss_capture"].item() == approx(0.489318051, abs=5e-10)
    assert max(query.rows for query in queries) <= 200
    rows = read("lgd_cra").sort_values("LTV", ascending=False)
    curve = result.curve.query("sorted_by == 'predicted'")
    caught = np.r_[0, rows["lgd_time"].cumsum()] / rows["lgd_time"].sum()
    assert 90 < len(curve) <= 101
    assert curve["loss_share"].tolist() == approx(
        caught[np.rint(curve["share"] * 2545).astype(int)]
    )


def test_segments_match_repeated_rows():
    check_groups_and_the_whole(ss.table, None)


def test_pools_match_repeated_rows(db):
    check_groups_and_the_whole(db.table, "pool")


def check_groups_and_the_whole(load, pool):
    rows = defaults()
    whole, each = whole_and_groups(
        load(rows), **ARGS, exposure="ead", pool=pool, weight="w", by="g"
    )
    plain = repeated(rows).fillna({"g": "-"})
    assert_matches(whole.summary.iloc[0], whole.table, slow.loss_accuracy(plain, True, pool))
    assert whole.summary["n_dropped"].item() == each.summary["n_dropped"].sum() == 4
    for place, group in enumerate("ab-"):
        table = each.table[each.table["g"].fillna("-") == group]
        expected = slow.loss_accuracy(plain[plain["g"] == group], True, pool)
        assert_matches(each.summary.iloc[place], table, expected)
    points = slow.capture_curve(plain["lgd"], plain["lost"], plain["ead"]).astype(float)
    for point in whole.curve.query("sorted_by == 'predicted'")[["share", "loss_share"]].to_numpy():
        assert abs(points - point).sum(axis=1).min() < 1e-12


@pytest.mark.parametrize("pool", [None, "pool"])
def test_edges_hold_in_single_precision_and_decimals(db, pool):
    lgd, lost = (
        [0.1, 0.3, 0.7, 0.7, 0.9, 0.9, 0.3, 0.05],
        [0.3, 0.1, 0.7, 0.9, 0.65, 0.9, 0.7, 0.05],
    )
    rows = pd.DataFrame({"lgd": lgd, "lost": lost, "ead": 1, "pool": [1, 3, 7, 7, 9, 9, 3, 0]})
    expected = slow.loss_accuracy(rows, pool=pool)[0]
    typed = {"pool": pa.array(rows["pool"])}
    for name in ("lgd", "lost"):
        typed[f"single_{name}"] = pa.array(rows[name], pa.float32())
        typed[f"exact_{name}"] = pa.array(
            [Decimal(str(x)) for x in rows[name]], pa.decimal128(28, 9)
        )
    t, names = db.table(typed), ["gauc", "gauc_se", "somers_d"]
    pairs = [("single_lgd", "exact_lost"), ("exact_lgd", "single_lost")]
    for predicted, target in pairs if pool else pairs[:1]:  # both sides have the same segments
        found = ss.loss_accuracy(t, predicted=predicted, target=target, pool=pool)
        assert found.summary.loc[0, names].tolist() == approx(
            [expected[x] for x in names], rel=1e-12
        )


def test_a_large_mean_does_not_cancel_the_variance(db):
    random = np.random.default_rng(3)
    lgd = random.integers(0, 4, 40) / 4
    rows = pd.DataFrame({"lgd": lgd, "lost": 2**30 + lgd + random.integers(0, 99, 40) / 2**16})
    result = ss.loss_accuracy(db.table(rows), **ARGS)
    expected = slow.t_test(rows["lgd"], rows["lost"])
    expected["loss_capture"] = slow.loss_capture(rows["lgd"], rows["lost"], [1] * 40)
    parts = [slow.t_test(own["lgd"], own["lost"]) for _, own in rows.groupby("lgd")]
    assert_matches(result.summary.iloc[0], result.table, (expected, parts))


def test_pools_with_one_estimate_are_tied():
    rows = {"lgd": [0.2, 0.4, 0.3, 0.3, 0.6], "lost": [0.3, 0.1, 0.5, 0.3, 0.7], "pool": [*"aabbc"]}
    result = ss.loss_accuracy(pd.DataFrame(rows), **ARGS, pool="pool")
    expected = slow.loss_accuracy(pd.DataFrame(rows).assign(ead=1), pool=True)
    assert_matches(result.summary.iloc[0], result.table, expected)
    assert result.contingency.iloc[0].tolist() == ["a, b", "<= 0.3", 3]


def test_an_outlier_does_not_crowd_the_other_rows_into_one_range(monkeypatch):
    random, n, middles = np.random.default_rng(5), 2000, []
    rows = {"lgd": random.uniform(0.45, 0.4501, n), "lost": np.r_[1e12, random.random(n - 1)]}
    monkeypatch.setattr(losses, "capture", lambda *a, **k: middles.extend(a[1]) or capture(*a, **k))
    t = ss.table(pd.DataFrame(rows))
    ss.loss_accuracy(t, **ARGS)
    for middle, name in zip(middles, rows, strict=True):
        ranges = fetch(t.select(place=Widening(middle).of(t[name])))
        assert ranges["place"].value_counts().max() < n / 100


def test_a_flag_gives_gini():
    rows = defaults().dropna().assign(lost=lambda f: f["lost"] > 0.4)
    found = first(rows)
    assert found["loss_capture"] == approx(2 * roc_auc_score(rows["lost"], rows["lgd"]) - 1)
    classes = slow.segments(rows["lgd"])
    assert found["somers_d"] == approx(2 * roc_auc_score(rows["lost"], classes) - 1)


def test_what_cannot_be_tested_is_null():
    rows = {"lgd": [0.1] * 3 + [0.2, 0.3, 0.3, 0.6], "lost": [0.7] * 4 + [None, 0, 0]}
    result = ss.loss_accuracy(pd.DataFrame(rows | {"g": [*"aaabcdd"]}), **ARGS, by="g")
    summary = result.summary
    assert (summary["n"].tolist(), summary["n_dropped"].tolist()) == ([3, 1, 0, 2], [0, 0, 1, 0])
    assert summary.loc[:2, ["t", "p_value", "gauc"]].isna().all(axis=None)
    assert summary[["somers_d", "loss_capture"]].isna().all(axis=None)
    assert "g = d" in repr(result)
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lost": [0, np.inf]}, r"'lost' must be finite.* inf \(1 row\)"),
        ({"lgd": [-np.inf, 0]}, "'lgd' must be finite"),
        ({"ead": [-5, 1]}, r"'ead' must not be negative.* -5 \(1 row\)"),
        ({"w": [-1, 1]}, "Weight 'w' must not be negative"),
        ({"w": [0, 0]}, "all its weights are 0"),
        ({"lost": [np.nan] * 2}, "2 have a missing 'lgd', 'lost', 'ead' or 'w'"),
        ({"lost": ["a", "b"]}, "'lost' must be numeric"),
    ],
)
def test_bad_input_is_named(change, message):
    rows = {"lgd": [0.1, 0.2], "lost": [0, 1], "ead": [1, 1], "w": [1, 1]}
    with pytest.raises(ss.InputError, match=message):
        first(rows | change, exposure="ead", weight="w")


def test_too_many_pools_are_refused():
    with pytest.raises(ss.LimitError, match="101 values, but the limit is 100"):
        first({"lgd": range(101), "lost": 0}, pool="lgd")


def test_the_command(cli):
    rows = repeated(defaults())
    rows.to_csv("loans.csv", index=False)
    command = "loss-accuracy loans.csv --predicted lgd --target lost --exposure ead --pool pool"
    shown = cli(command, "--plot loss.svg -o loss.json").stdout
    expected = slow.loss_accuracy(rows, True, True)
    assert f"{expected[0]['gauc']:.4f}" in shown
    assert max(map(len, shown.splitlines())) <= 80
    saved = json.loads(Path("loss.json").read_text())
    assert_matches(pd.Series(saved["summary"][0]), pd.DataFrame(saved["table"]), expected)


@pytest.mark.engines("spark")
def test_scans_are_few_and_no_worker_sorts_all_the_rows(db, frames):  # noqa: F811
    t = db.table(defaults().assign(lost=lambda f: f["lost"] + f.index / 1000))
    frames.clear()
    whole_and_groups(t, **ARGS, by="g")
    plans = "".join(f._jdf.queryExecution().sparkPlan().toString() for f in frames)
    windows = [line for line in plans.splitlines() if "Window" in line and "score#" in line]
    assert windows
    assert all("windowspecdefinition(group_1#" in x and "score_range#" in x for x in windows)
    assert scans(frames) == 3
    ss.loss_accuracy(t, **ARGS, pool="pool")
    assert scans(frames) == 4
    ss.migration(t, start="pool", end="pool", order=[*"xyz"])
    assert scans(frames) == 1
