"""Fits on data with pure bins, words among numbers, declared types and useless columns."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sqlscore as ss
from sqlscore.engine.run import fetch
from tests.reference.cards import card_of, points, rows, scores

pytestmark = pytest.mark.filterwarnings("ignore:Column")
ZIGZAG = {1: (95, 5), 2: (60, 40), 3: (95, 5), 4: (60, 40), 5: (95, 5)}


@pytest.mark.parametrize("flip", [1, -1])
def test_smoothing_never_turns_a_bin_round(db, flip):
    cells = {"x": [60, 60, 90, 90, None], "bad": [0, 1, 0, 1, 0], "w": [4975, 25, 4925, 75, 2]}
    t, given = (
        db.table(cells),
        {"target": "bad", "event": int(flip > 0), "weight": "w", "cuts": {"x": [60]}},
    )
    for table in (ss.fit_bins(t, **given).table, fetch(ss.query.woe_table(t, **given))):
        assert table.loc[0, ["label", "woe", "iv"]].tolist() == ["missing", 0, 0]


def ages(codes):
    rng = np.random.default_rng(1)
    age, coded = rng.integers(18, 80, 3000), rng.integers(-len(codes), 12, 3000)
    bad = rng.random(3000) < np.where(coded < 0, -0.2 * coded, 0.4 - age / 250)
    numbers = pd.DataFrame({"age": np.where(coded < 0, coded, age), "bad": bad})
    words = [codes[-1 - n] if n < 0 else n for n in numbers["age"]]
    return numbers, numbers.assign(age=pd.Series(words, dtype=object))


@pytest.fixture(scope="module", params=[["NoHit"], [".A", ".B"]])
def coded_ages(request):
    """Some words, the ages that hold them, and the card and scores that numeric codes give."""
    numbers, words = ages(request.param)
    card = card_of(numbers, special=[-1, -2])
    return request.param, words, card, scores(card, numbers)


@pytest.mark.parametrize("form", ["csv", "frame"])
def test_a_word_among_numbers_is_a_special_code(tmp_path, coded_ages, form):
    codes, words, expected, expected_scores = coded_ages
    if form == "csv":
        words.to_csv(words := tmp_path / "rows.csv", index=False)
    found = card_of(words, special=codes)
    pd.testing.assert_frame_equal(
        found.table.drop(columns="label"), expected.table.drop(columns="label")
    )
    assert scores(found, words) == approx(expected_scores)
    assert scores(found, pd.DataFrame({"age": [30]})) == approx(
        scores(expected, pd.DataFrame({"age": [30]}))
    )


def test_a_word_among_numbers_on_every_engine(db):
    t = db.table(rows({"18": (6, 4), "30.5": (8, 2), "9": (5, 5), "NoHit ": (3, 7), "NA": (9, 1)}))
    table = ss.fit_bins(t, target="bad", special={"x": ["NoHit"]}).table
    assert table["label"].tolist() == [
        "missing",
        "(-inf, 9]",
        "(9, 18]",
        "(18, inf)",
        "special NoHit",
    ]
    assert table["bads"].tolist() == [1, 5, 4, 2, 7]


def test_declared_categories_are_kept():
    iv = sum((b / 95 - g / 405) * math.log(b / 95 / (g / 405)) for g, b in ZIGZAG.values())
    assert iv == approx(1.3858, abs=5e-5)
    assert ss.fit_bins(rows(ZIGZAG, dtype="category"), target="bad").summary["iv"].item() == approx(
        iv
    )
    assert ss.fit_bins(rows(ZIGZAG), target="bad", categorical="X").summary["iv"].item() == approx(
        iv
    )
    model = ss.logit(rows(ZIGZAG, dtype="category"), target="bad", features="x")
    assert model.transform(pd.DataFrame({"x": [2.0, 3.0]})).to_pandas()[
        "prediction"
    ].tolist() == approx([0.4, 0.05])


def test_the_order_of_a_categorical_is_kept():
    order = ["low", "mid", "high", "top"]
    counts = dict(zip(order, [(95, 5), (60, 40), (80, 20), (40, 60)], strict=True))
    frame = rows(counts, dtype=pd.CategoricalDtype(order, ordered=True)).assign(pd=0.3)
    assert ss.fit_bins(frame, target="bad", features="x").table["label"].tolist() == [
        "low",
        "mid, high",
        "top",
    ]
    codes = frame.assign(x=frame["x"].cat.codes)
    assert ss.auc(frame, score="x", target="bad") == ss.auc(codes, score="x", target="bad")
    assert ss.calibration(frame, pd="pd", target="bad", grade="x").table["grade"].tolist() == order
    assert ss.discrimination(frame, score="pd", target="bad", by="x")["x"].tolist() == order
    assert ss.logit(frame, target="bad", features="x").table["term"].tolist()[1:] == [
        "x=mid",
        "x=high",
        "x=top",
    ]


def test_codes_that_are_mostly_digits():
    frame = rows({state: (95 - 8 * i, 5 + 8 * i) for i, state in enumerate("0123456CX")})
    assert ss.fit_bins(frame, target="bad", features="x").table["label"].tolist() == list(
        "0123456CX"
    )
    with pytest.warns(ss.SqlscoreWarning, match="categorical="):
        ss.fit_bins(frame, target="bad")


@pytest.mark.parametrize("bad", [0, 1])
def test_a_useless_column_is_left_off(bad):
    frame = rows({1: (950, 50), 2: (700, 300)}).assign(flat=1.0)
    frame.loc[frame.index[frame["bad"] == bad][: 1 + 2 * (1 - bad)], "flat"] = np.nan
    with pytest.warns(ss.SqlscoreWarning, match="'flat' is left off"):
        card = card_of(frame)
    assert card.table["points"].tolist() == approx([points(950, 50), points(700, 300)])


def test_a_bin_with_one_class_does_not_stop_a_card():
    with pytest.warns(ss.SqlscoreWarning, match="half a good"):
        card = card_of(rows({1: (70, 30), None: (50, 0)}))
    assert card.table["points"].tolist() == approx([points(50.5, 0.5), points(70, 30)])


def test_features_that_separate_only_together_do_not_stop_a_card():
    cells = [
        (0, 0, 0, 40),
        (1, 1, 1, 40),
        (0, 1, 0, 20),
        (0, 1, 1, 10),
        (1, 0, 0, 10),
        (1, 0, 1, 20),
    ]
    frame = pd.DataFrame(
        [cell[:3] for cell in cells for _ in range(cell[3])], columns=["a", "b", "bad"]
    )
    with pytest.warns(ss.SqlscoreWarning, match="half a good"):
        card = card_of(frame)
    assert card.summary["coefficient"].between(0.5, 10).all()


def test_an_unused_column_of_mixed_types_is_ignored():
    frame = pd.DataFrame({"s": [1, 2, 2, 3], "bad": [0, 0, 1, 1], "note": [1, "a", [2], None]})
    assert ss.auc(frame, score="s", target="bad") == 0.875


def test_categories_outside_the_groups_are_other(cli, data_file, read):
    printed = cli(
        "scorecard",
        data_file("hmeq.csv"),
        "--target BAD --features JOB --cuts JOB=Mgr,Office --save c.json",
    )
    card, loans = ss.load("c.json"), read("hmeq")
    others = loans[loans["JOB"].notna() & ~loans["JOB"].isin(["Mgr", "Office"])]
    expected = points((others["BAD"] == 0).sum(), others["BAD"].sum())
    assert card.table.iloc[-1][["label", "n", "points"]].tolist() == [
        "other",
        3966,
        approx(expected),
    ]
    assert scores(card, pd.DataFrame({"JOB": ["Sales", "Pilot"]})) == approx([expected] * 2)
    assert (f"{expected:.2f}" in printed.stdout, card.check(loans)["unseen"].item()) == (True, 0)


def test_values_typed_in_flags_are_kept(cli):
    rows({"01": (95, 5), "1.50": (70, 30), "x": (50, 50)}).to_csv("in.csv", index=False)
    cli("bins in.csv --target bad --cuts x=01,1.50 --save b.json")
    assert ss.load("b.json").table[["label", "n"]].to_numpy().tolist() == [
        ["01", 100],
        ["1.50", 100],
        ["other", 100],
    ]


def test_the_hint_goes_by_meaning_and_results_state_the_event(cli, data_file):
    heloc = data_file("heloc_dataset_v1.csv")
    assert "--event 'Bad'" in cli("bins", heloc, "--target RiskPerformance", code=2).stderr
    shown = cli(
        "bins", heloc, "--target RiskPerformance --event Bad --features MSinceOldestTradeOpen"
    ).stdout
    assert "Bad means that RiskPerformance is 'Bad'." in shown


@pytest.mark.parametrize(
    ("values", "hint"),
    [(["yes", "no"], "event=VALUE"), (["Non-default", "Default"], "event='Default'")],
)
def test_a_hint_is_no_guess(values, hint):
    frame = pd.DataFrame({"s": [1, 2, 3], "y": [*values, values[1]]})
    with pytest.raises(ss.InputError, match=hint):
        ss.auc(frame, score="s", target="y")


def test_every_result_states_its_event():
    frame = rows({600: (70, 30), 650: (95, 5)}).assign(pd=0.1)
    frame["bad"] = frame["bad"].map({0: "Paid", 1: "Lost  "})
    said = {"target": "bad", "event": "Lost"}
    card = ss.fit_scorecard(frame, ss.fit_bins(frame, features="x", **said), target="bad")
    results = [card, card.bins, card.model, ss.separation(frame, score="x", **said)]
    results += [
        ss.calibration(frame, pd="pd", **said),
        ss.report(frame, card=card, target="bad").html,
    ]
    results += [ss.pdo(frame, score="x", **said, ref_score=600, target_odds=2, target_pdo=20)]
    for result in results:
        assert "Bad means that bad is" in " ".join(str(result).split())


def test_calibration_with_no_defaults(db):
    t = db.table({"pd": [0.001] * 300, "bad": [0] * 300})
    found = ss.calibration(t, pd="pd", target="bad").table["jeffreys_p"].item()
    assert found == approx(stats.beta.cdf(0.001, 0.5, 300.5)) == approx(0.5617, abs=5e-5)


@pytest.mark.parametrize("moved", [-1, 1])
def test_a_move_from_a_constant_baseline_shows(db, moved):
    before = pd.DataFrame({"s": range(100), "x": 0, "bad": [0, 1] * 50})
    now = before.assign(x=[moved] * 80 + [0] * 20)
    expected = (0.2 - 1) * math.log(0.2) + (0.8 - 0.005) * math.log(0.8 / 0.005)
    lazy = ss.query.psi(db.table(now), baseline=db.table(before), columns="x")
    assert fetch(lazy)["psi"].item() == approx(expected)
    if db.name == "duckdb":
        with pytest.warns(ss.SqlscoreWarning, match="always 0"):
            report = ss.report(now, score="s", target="bad", baseline=before, columns=["x"])
        check = report.summary.set_index("check").loc["Feature stability"]
        assert [check["status"], check["value"]] == ["alert", approx(expected)]
        assert "always 0 in the baseline" in report.html
