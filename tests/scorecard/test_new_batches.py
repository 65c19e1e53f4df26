"""A card meets a batch that is typed, padded or spelt another way."""

from decimal import Decimal
from functools import lru_cache

import duckdb
import ibis
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pytest import approx

import sqlscore as ss
from sqlscore.engine.run import fetch
from tests.reference.cards import card_of, points, rows, scores

pytestmark = pytest.mark.filterwarnings("ignore:Column")
SAFE, FAIR, RISKY, EVEN = (95, 5), (85, 15), (70, 30), (50, 50)


@pytest.fixture
def csv(tmp_path):
    def write(content, name="rows.csv"):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@lru_cache(typed=True)  # or True would stand for 1
def two_bin_card(safe, risky):
    return card_of(rows({safe: SAFE, risky: RISKY}))


def on_engine(db, card, values):
    """The scores from our own statement and from the exported one, which must agree."""
    t = db.table({"i": range(len(values)), "x": values})
    both = fetch(card.transform(t)), db.run(ss.to_sql(card.transform(t), db.name))
    own, exported = (frame.sort_values("i")["score"].tolist() for frame in both)
    assert own == exported
    return own


def test_a_csv_column_is_read_as_the_card_knows_it(csv):
    counts = {"None": (97, 3), "1": FAIR, "2": RISKY, "3+": EVEN, None: (60, 40)}
    card = card_of(csv(rows(counts)))
    batch = ss.table(csv("id,x\n1,None\n2,1\n3,\n", "batch.csv"))
    expected = [points(97, 3), points(*FAIR), points(60, 40)]
    assert scores(card, batch) == approx(expected)
    assert scores(card, batch.filter(batch.id < 3).rename(key="id")) == approx(expected[:2])
    assert card.transform(batch).to_pandas()["x"].tolist()[:2] == ["None", "1"]
    loans = pd.DataFrame({"id": [1, 2], "x": ["None", "1"]})  # noqa: F841
    sql = ss.to_sql(card.transform(batch)).replace("batch", "loans")
    assert duckdb.sql(sql).df()["score"].tolist() == approx(expected[:2])


def test_other_calls_read_it_so_too(csv):
    counts = {"None": (97, 3), "1": FAIR, "3+": EVEN}
    card = card_of(csv(rows(counts)))
    batch = ss.table(csv(rows({"None": (97, 3), "1": FAIR}).assign(g=1), "batch.csv"))
    assert card.bins.evaluate(batch, by=batch.g + 1).table["n"].tolist() == [100, 100, 0]
    drift = ss.psi(batch, baseline=csv(rows(counts)), columns="x").table
    assert dict(zip(drift["label"], drift["n"], strict=True)) == {"1": 100, "3+": 0, "None": 100}
    report = ss.report(batch, card=card, target=batch.bad == 1, by=batch.g)
    assert (report.findings.unseen, report.summary["value"][0]) == (
        None,
        approx((97 * 15 + (97 * 3 + 85 * 15) / 2) / 182 / 18),
    )
    model = ss.logit(csv(rows(counts)), target="bad", features="x")
    assert model.transform(batch).to_pandas()["prediction"].iloc[[0, -1]].tolist() == approx(
        [0.03, 0.15]
    )


def test_zeros_in_front(csv):
    card = card_of(csv(rows({"01": SAFE, "10": RISKY})))
    assert scores(card, csv("x\n10\n", "batch.csv")) == approx([points(*RISKY)])
    assert scores(card, pd.DataFrame({"x": [1.0, 10.0]})) == approx([points(*SAFE), points(*RISKY)])
    twins = card_of(csv(rows({"01": SAFE, "1": RISKY})))
    assert scores(twins, csv("x\n1\n", "batch.csv")) == approx([points(*RISKY)])
    with pytest.raises(ss.InputError, match=r"'x'.*not certain.*1 \(2 rows\)"):
        twins.transform(pd.DataFrame({"x": [1, 1]}))


def test_padding_and_case(db, csv):
    card = card_of(csv(rows({"OWN   ": SAFE, "RENT  ": RISKY, "      ": EVEN})))
    values = ["OWN   ", "\tRENT\u00a0", "      ", "own", None, "NULL"]
    expected = [points(*counts) for counts in (SAFE, RISKY, EVEN, SAFE, EVEN, EVEN)]
    assert on_engine(db, card, values) == approx(expected)


def test_a_fit_ignores_padding(db):
    t = db.table(rows({"OWN   ": SAFE, "OWN": SAFE, "RENT ": RISKY, " ": EVEN}))
    for table in (ss.fit_bins(t, target="bad").table, fetch(ss.query.woe_table(t, target="bad"))):
        assert dict(zip(table["label"], table["n"], strict=True)) == {
            "missing": 100,
            "OWN": 200,
            "RENT": 100,
        }


def test_codes_that_differ_by_case_or_are_not_ascii(db):
    card = card_of(rows({"Aa": SAFE, "AA": FAIR, "voilà": RISKY, "Straße": EVEN}))
    values = ["Aa ", "AA", " VOILÀ", "voila\u0300", "straße", "aa"]
    expected = [
        *(points(*counts) for counts in (SAFE, FAIR, RISKY, RISKY, EVEN)),
        card.neutral_points,
    ]
    assert on_engine(db, card, values) == approx(expected)


@pytest.mark.parametrize("fitted", [(True, False), ("Y", "N"), (1, 0)])
def test_a_flag_in_any_spelling(db, fitted):
    card = two_bin_card(*fitted)
    for values in (["1", "0"], [1.0, 0.0], [True, False], ["yes ", "False"]):
        assert on_engine(db, card, values) == approx([points(*SAFE), points(*RISKY)])


@pytest.mark.parametrize(
    ("fitted", "values", "named"),
    [
        ((True, False), ["1", "maybe"], "'maybe'"),
        ((True, False), [1, 2], "2"),
        (("OWN", "RENT"), [7, 7], "7"),
        (("OWN", "RENT"), [True, True], "True"),
        ((1.5, 2.5), ["1.5", "2,5"], "'2,5'"),
    ],
)
def test_an_uncertain_mapping_is_refused(fitted, values, named):
    train = rows(dict(zip(fitted, (SAFE, RISKY), strict=True)))
    card, batch = two_bin_card(*fitted), pd.DataFrame({"x": values, "bad": [0, 1]})
    calls = [card.transform, card.bins.transform, card.bins.evaluate, card.model.transform]
    calls += [lambda t: ss.psi(t, baseline=train, columns="x", bins=card)]
    calls += [lambda t: ss.report(t, card=card, target="bad")]
    for call in calls:
        with pytest.raises(ss.InputError, match=rf"'x'.* {named} \("):
            call(batch)
    assert card.check(batch)["unseen"].item() > 0


def test_a_flag_whose_values_share_a_bin_or_have_a_special_code():
    card = card_of(rows({"N": (800, 100), "Y": (25, 5), None: (40, 30)}))
    assert scores(card, pd.DataFrame({"x": ["N", "yes"]})) == approx([points(825, 105)] * 2)
    card = card_of(rows({"Y": SAFE, "N": RISKY, "-9": EVEN}), special=[-9])
    expected = approx([points(*counts) for counts in (SAFE, RISKY, EVEN)])
    for values in ([1, 0, -9], ["Yes", "no", "-9"]):
        assert scores(card, pd.DataFrame({"x": values})) == expected
    with pytest.raises(ss.InputError, match="not certain"):
        card_of(rows({"OWN": SAFE, "RENT": RISKY}), special=[-9]).transform(
            pd.DataFrame({"x": [1]})
        )


def test_a_flag_is_no_amount():
    with pytest.raises(ss.InputError, match="fitted on numbers"):
        card_of(rows({1000: SAFE, 2000: RISKY})).transform(pd.DataFrame({"x": [False]}))


def test_a_missing_word_among_listed_codes_is_missing(csv):
    card = card_of(csv(rows({"1": SAFE, "2": RISKY, "NA": EVEN})), categorical="x")
    assert scores(card, pd.DataFrame({"x": [None, "Null"]})) == approx([points(*EVEN)] * 2)


def test_the_decimal_mark_is_not_guessed_again(csv):
    card = card_of(csv(rows({"0,5": SAFE, "1,250": FAIR, "2,75": RISKY})))
    batch = csv('x,id\n"1,250",1\n', "batch.csv")
    with pytest.raises(ss.InputError, match="decimal=','"):
        card.transform(batch)
    assert scores(card, ss.table(batch, decimal=",")) == approx([points(*FAIR)])


def test_numbers_as_text_and_codes_as_numbers(db):
    numbers = card_of(rows({0.1: SAFE, 0.7: FAIR, 9.0: RISKY, None: EVEN}))
    expected = [points(*counts) for counts in (SAFE, FAIR, RISKY, EVEN)]
    assert on_engine(db, numbers, [" 0.10", "7e-1", "+9", "n/a"]) == approx(expected)
    codes = card_of(rows({1: SAFE, 2: RISKY, 3: FAIR, None: EVEN}), categorical="x")
    expected = [points(*counts) for counts in (SAFE, RISKY, EVEN)]
    for values in (
        [1, 2, None],
        [1.0, 2.0, np.nan],
        ["01", "2.0", ""],
        pa.array([Decimal(1), Decimal(2), None], pa.decimal128(38, 9)),
    ):
        assert on_engine(db, codes, values) == approx(expected)


def test_single_precision(tmp_path):
    train = rows({0.5: SAFE, 0.7: FAIR, 0.9: RISKY, 99.9: EVEN}, dtype="float32")
    train.to_stata(tmp_path / "rows.dta", write_index=False)
    batch = pd.DataFrame({"x": [0.7, 0.7000001]})
    for source in (tmp_path / "rows.dta", train.astype({"x": float})):
        assert scores(card_of(source), batch) == approx([points(*FAIR), points(*RISKY)])
    special = card_of(train, special=[0.7])
    assert scores(special, batch[:1]) == approx([points(*FAIR)])
    doubles = card_of(rows({0.1: SAFE, 0.7: FAIR, 0.9: RISKY}))
    assert scores(doubles, pd.DataFrame({"x": np.float32([0.1, 0.7])})) == approx(
        [points(*SAFE), points(*FAIR)]
    )


@pytest.mark.parametrize("kind", ["int32", "uint8", "decimal(5, 0)", "float32"])
def test_exported_sql_does_not_narrow_its_input(db, kind):
    card = card_of(rows({1: RISKY, 2: FAIR, -3: SAFE, None: EVEN}, dtype="Int32"), special=[-3])
    db.table({"i": range(4), "x": [1.0, 1.4, np.nan, -2.9]}, "wider")
    sql = ss.to_sql(card.transform(ibis.table({"i": "int64", "x": kind}, "wider")), db.name)
    if db.name == "snowflake":  # its test tables keep lower-case names
        sql = sql.replace("wider", '(SELECT "i" AS i, "x" AS x FROM wider)')
    found = db.run(sql).sort_values("i")["score"].tolist()
    assert found == approx([points(*counts) for counts in (RISKY, FAIR, EVEN, RISKY)])


def test_psi_finds_a_rule_as_transform_does():
    train = rows({60: SAFE, 70: SAFE, 85: RISKY, 95: RISKY}, "ltv")
    bins = ss.fit_bins(train, target="bad", cuts={"ltv": [80]})
    now = pd.DataFrame({"LTV": [70, 90] * 50})
    for name in ("ltv", "LTV"):
        assert ss.psi(now, baseline=train, columns=name, bins=bins).summary["psi"].item() == 0


def test_rows_keep_their_identity(csv):
    card, accounts = (
        two_bin_card(1, 2),
        ["12345678901234567891", "12345678901234567892"],
    )
    scored = card.transform(csv(f"account,x\n{accounts[0]},1\n{accounts[1]},2\n")).to_pandas()
    assert scored["account"].tolist() == accounts
    frame = pd.DataFrame({"x": [1, 2]}, pd.Index(["b", "a"], name="loan_id"))
    assert card.transform(frame).to_pandas()["loan_id"].tolist() == ["b", "a"]
    indexed = rows({1: SAFE, 2: RISKY}).rename_axis("loan_id")
    assert ss.fit_bins(indexed, target="bad").summary["feature"].tolist() == ["x"]


def test_an_unseen_grade_is_counted_and_warned_of(read):
    loans = read("lendingclub_2018")
    grade, target = "sub_grade", "loan_status"
    train, new = loans[loans[grade] != "G5"], loans[loans[grade] == "G5"]
    bins = ss.fit_bins(train, target=target, features=grade)
    card = ss.fit_scorecard(train, bins, target=target, unseen="worst")
    assert card.check(new).iloc[0].tolist() == [
        grade,
        len(new),
        0,
        len(new),
        f"G5 ({len(new)})",
        len(new),
    ]
    assert set(scores(card, new[[grade]])) == {card.table["points"].min()}
    with pytest.warns(ss.SqlscoreWarning, match="G5"):
        assert "G5" in ss.report(loans[[grade, target]], card=card, target=target).html


@pytest.mark.parametrize("unseen", ["neutral", "worst", "null"])
def test_what_a_value_with_no_bin_gets(db, tmp_path, unseen):
    card_of(rows({"a": SAFE, "b": RISKY}), unseen).save(tmp_path / "card.json")
    card, t = ss.load(tmp_path / "card.json"), db.table({"i": range(3), "x": ["a", "new", None]})
    given = {"neutral": points(165, 35), "worst": points(*RISKY), "null": np.nan}[unseen]
    found = db.run(ss.to_sql(card.transform(t, reasons=1, points=True), db.name)).sort_values("i")
    for name in ("score", "x_points"):
        assert found[name].astype(float).tolist() == approx(
            [points(*SAFE), given, given], nan_ok=True
        )
    assert found[["pd", "reason_1"]].iloc[1].isna().all() == (unseen == "null")
    said = {"neutral": f"gets {given:.2f} points", "worst": "lowest points", "null": "no score"}
    assert said[unseen] in " ".join(str(card).split())


def test_check_counts_and_names_the_commonest(db):
    card = card_of(
        rows({"a": SAFE, "b": RISKY, None: EVEN}).assign(n=[1, 2, 2] * 100),
        special={"n": [-7]},
        cuts={"n": [1]},
    )
    new = ["z"] * 3 + ["y"] * 2 + list("cdefgh")
    t = db.table({"x": [*new, "a", None], "n": [-7, None] + [1] * 11})
    with ss.trace() as queries:
        found = card.check(t).set_index("feature")
    assert found.loc["x"].tolist() == [13, 1, 11, "z (3), y (2), c (1), d (1), e (1)", 11]
    assert found.loc["n"].tolist() == [13, 1, 1, "special -7 (1)", 2]
    assert [query.rows for query in queries] == [11]


def test_transform_runs_no_query():
    card = card_of(rows({"a": SAFE, "b": RISKY}).assign(n=[1, 2] * 100), features="x")
    with ss.trace() as queries:
        card.transform(pd.DataFrame({"x": ["new"]}), reasons=1)
    assert queries == []


def test_a_feature_called_score():
    train = rows({500: RISKY, 700: SAFE}, "score")
    card = card_of(train)
    with pytest.raises(ss.InputError, match="prefix='new_'"):
        card.transform(train)
    scored = card.transform(train, reasons=1, points=True, prefix="new_").to_pandas()
    assert list(scored)[2:] == ["new_score", "new_pd", "new_reason_1", "new_score_points"]
    assert scored["new_score"].iloc[0] == approx(points(*RISKY))
    assert ss.report(train, card=card, target="bad", baseline=train).table["psi"].item() == 0


def test_an_old_score_in_the_baseline_is_not_taken_for_the_cards():
    train = rows({1: RISKY, 2: SAFE})
    report = ss.report(
        train, card=card_of(train), target="bad", baseline=train.assign(score=range(200))
    )
    assert report.table["psi"].item() == 0


def test_a_reloaded_cards_model_is_whole(tmp_path):
    train = rows({"a": SAFE, "b": RISKY})
    card = card_of(train)
    card.save(tmp_path / "card.json")
    card.model.save(tmp_path / "model.json")
    slope = (0.05 * 0.95 + 0.3 * 0.7) / 2  # the coefficient of a lone WoE is 1
    for model in (
        card.model,
        ss.load(tmp_path / "card.json").model,
        ss.load(tmp_path / "model.json"),
    ):
        assert model.marginal_effects(train)["effect"].item() == approx(slope)


def test_a_pdo_adjustment_finds_its_groups_and_score():
    frame = pd.DataFrame(
        {"s": [600, 600, 650, 650] * 2, "bad": [1, 0] * 4, "g": ["01"] * 4 + ["B"] * 4}
    )
    frame["w"] = [1, 10, 1, 40, 1, 20, 1, 80]
    fit = ss.pdo(
        frame,
        score="s",
        target="bad",
        weight="w",
        by="g",
        ref_score=600,
        target_odds=10,
        target_pdo=20,
    )
    batch = pd.DataFrame({"s": ["600", "600.0", "600"], "g": ["1", "b ", "C"]})
    assert fit.transform(batch).to_pandas()["adjusted_score"].tolist() == approx(
        [600, 620, np.nan], nan_ok=True
    )
