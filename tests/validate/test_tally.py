"""A tally answers as its rows would, with no further scan."""

import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from ibis import _
from pytest import approx

import sqlscore as ss
from sqlscore.checks import groups
from tests.reference import monitoring as slow_watch, validation as slow

ARGS = {"score": "score", "target": "bad"}
SCALE = {"ref_score": 600, "target_odds": 5, "target_pdo": 40}


def loans(seed=3, n=600):
    rng = np.random.default_rng(seed)
    score = rng.normal(600, 40, n).round()
    frame = pd.DataFrame({"score": score, "pd": 1 / (1 + 5 * 2 ** ((score - 600) / 40))})
    frame["bad"] = 1.0 * (rng.random(n) < frame["pd"])
    frame["month"] = pd.to_datetime("2025-01-01") + pd.to_timedelta(rng.integers(0, 3, n) * 31, "D")
    frame["w"] = rng.choice([0, 0.5, 1.6, 3, np.nan], n, p=[0.05, 0.3, 0.3, 0.3, 0.05])
    frame.loc[:9, "score"] = frame.loc[5:19, "bad"] = np.nan
    return frame


@pytest.mark.parametrize("weight", [None, "w"])
def test_one_scan_gives_the_slow_figures(db, weight):
    frame = loans(n=200)
    t = db.table(frame.drop(columns="month"))
    with ss.trace() as queries:
        tally = ss.tally(t, **ARGS, weight=weight)
        summary, gains = ss.discrimination(tally), ss.gains(tally)
    rows = frame if weight else frame.assign(w=1.0)
    slow.assert_figures(summary, slow.discrimination(rows, "good"), 1e-10)
    slow.assert_figures(gains, slow.gains(rows, "good", 10), 1e-10)
    assert len(queries) == 1
    assert tally.table["bads"].sum() == approx(
        (rows["bad"] * rows["w"])[rows["score"].notna()].sum()
    )


def frames(result):
    return [result] if isinstance(result, pd.DataFrame) else [result.summary, result.table]


@pytest.mark.parametrize("weight", [None, "w"])
def test_saved_months_add_up_to_the_years_results(tmp_path, weight):
    frame = loans()
    for i, (_month, month) in enumerate(frame.groupby("month")):
        ss.tally(month, **ARGS, weight=weight, by="month", pd="pd").save(tmp_path / f"{i}.json")
    year, given = sum(ss.load(path) for path in tmp_path.glob("*.json")), {"weight": weight}
    calls = [
        (ss.separation, {"by": "month"}),
        (ss.roc_curve, {"max_points": 20}),
        (ss.pdo, {"by": "month", **SCALE}),
        (ss.pdo, {"compat": "sas", **SCALE}),
        (ss.report, {"by": "month", "pd": "pd", **SCALE}),
    ]
    for call, more in calls:
        with ss.trace() as queries:
            found = frames(call(year, **more))
        for own, expected in zip(found, frames(call(frame, **ARGS, **given, **more)), strict=True):
            pd.testing.assert_frame_equal(own, expected, rtol=1e-9)
        assert queries == []
    expected = ss.calibration(frame, pd="pd", target="bad", by="month", **given)
    pd.testing.assert_frame_equal(ss.calibration(year, by="month").table, expected.table)
    rows = frame if weight else frame.assign(w=1.0)
    first = rows[rows["month"] == rows["month"].min()]
    drift = ss.psi(year, baseline=ss.tally(first, **ARGS, **given), columns="score")
    assert drift.summary["psi"].item() == approx(slow_watch.psi(rows, first, "score"))


def test_rows_that_are_counts(db):
    t = db.table({"score": [1, 2, 2, 3, None], "goods": [1, 0, 1, 0, 2], "bads": [0, 1, 0, 1, 0]})
    found = ss.discrimination(ss.tally(t, score="score", goods="goods", bads=t.bads))
    assert found[["n", "n_dropped", "auc"]].iloc[0].tolist() == [4, 2, 0.875]
    assert (
        ss.auc(ss.tally(t, score="score", goods=t.goods.cast("float64") / 4, bads="bads")) == 0.875
    )


def test_grades_and_the_event_are_kept(tmp_path):
    frame = pd.DataFrame({"grade": list("CBBA"), "status": ["Lost", "Lost", "Paid", "Paid"]})
    given = {"score": "grade", "target": "status", "event": "Lost", "order": list("CBA")}
    ss.tally(frame, **given).save(tmp_path / "t.json")
    assert (
        ss.auc(tmp_path / "t.json", higher="good")
        == ss.auc(ss.load(tmp_path / "t.json"), **given)
        == 0.875
    )
    assert "status is 'Lost'" in str(ss.separation(tmp_path / "t.json"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t + ss.tally(loans(), **ARGS, weight="w"), "different weight"),
        (lambda t: ss.auc(t, weight="w"), "keeps the weights"),
        (lambda t: ss.auc(t, event=0), "keeps the event"),
        (lambda t: ss.discrimination(t, by="month"), "no by column"),
        (lambda t: ss.logit(t, target="bad", features="score"), "needs the loans"),
        (lambda t: ss.fit_bins(t, target="bad"), "needs the loans"),
        (lambda t: ss.auc(ss.table(t).select("score", "bad"), **ARGS), "lost its counts"),
        (lambda t: ss.tally(loans().assign(bad=2), **ARGS), "must be 0/1"),
        (lambda t: ss.auc(loans(), target="bad"), "with score="),
    ],
)
def test_what_a_tally_cannot_do_is_refused(call, message):
    with pytest.raises(ss.InputError, match=message):
        call(ss.tally(loans(), **ARGS))


def test_a_rounded_score_is_not_taken_for_its_column():
    frame = loans()
    tally = ss.tally(frame, score=(_.pd * 50).round(), pd="pd", target="bad")
    expected = frame.dropna(subset=["bad"])["pd"].sum()
    assert ss.calibration(tally, pd="pd").summary["expected"].item() == approx(expected)
    with pytest.raises(ss.InputError, match="was an expression"):
        ss.pdo(tally, **SCALE).transform(frame)
    report = ss.report(frame, score=_.score * 2, target="bad")
    line = report.findings.pdo.summary.iloc[0]
    adjusted = report.findings.pdo.transform(frame[20:21]).to_pandas()["adjusted_score"].item()
    assert adjusted == approx(
        line["adjust_intercept"] + line["adjust_slope"] * 2 * frame["score"][20]
    )


def test_tallies_of_other_types_add_up_or_are_refused():
    def of(score, goods):
        counts = pd.DataFrame({"s": score, "g": goods, "b": [2, 1]})
        return ss.tally(counts, score="s", goods="g", bads="b")

    both = of([1, 2], [1, 2]) + of([Decimal(1), Decimal(2)], [0.5, 1])
    assert ss.auc(both) == approx(2 / 3)
    with pytest.raises(ss.InputError, match="different types"):
        both + of([False, True], [1, 2])


def test_a_categorical_score_keeps_its_categories_in_the_report():
    frame = (
        loans().dropna().assign(score=lambda f: (f["score"] // 10).astype(int).astype("category"))
    )
    kinds = ss.report(frame, **ARGS, by="month").findings.stability.table["kind"]
    assert "interval" not in set(kinds)


def test_too_many_scores_are_refused_with_the_way_out():
    frame = pd.DataFrame({"score": np.arange(120_000) / 7, "bad": np.arange(120_000) % 2})
    with pytest.raises(ss.LimitError, match="Round the score"):
        ss.tally(frame, **ARGS)


def test_a_small_tables_fractional_scores_are_not_fetched():
    frame = pd.DataFrame({"score": np.arange(900) / 7, "bad": np.arange(900) % 2})
    with ss.trace() as queries:
        ss.separation(frame, **ARGS)
    assert max(query.rows for query in queries) <= 11


@pytest.mark.parametrize("call", [ss.discrimination, ss.separation, ss.report])
def test_an_id_as_a_group_is_refused_before_the_work(db, monkeypatch, call):
    monkeypatch.setattr(ss.options, "max_rows", 30)
    monkeypatch.setattr(groups, "LARGE_ROWS", 100 * (db.name != "clickhouse"))  # a Memory table
    t = db.table({"score": np.arange(120) / 7, "bad": np.arange(120) % 2, "id": range(120)})
    with ss.trace() as queries, pytest.raises(ss.LimitError, match="is it an id"):
        call(t, **ARGS, by="id")
    assert max(query.rows for query in queries) <= 2


def test_the_commands_save_add_and_report(cli):
    frame = loans().assign(issued=lambda f: f["month"] + pd.Timedelta(days=3)).drop(columns="month")
    frame.to_parquet("loans.parquet")
    for name, test in (("a", "<"), ("b", ">=")):
        where = ["--where", f"issued {test} '2025-02-01'"]
        cli(
            f"tally loans.parquet --score score --target bad --by-month issued --save {name}.json",
            where,
        )
    counts = frame.groupby(["issued", "score"])["bad"].agg(bads="sum", n="count").reset_index()
    counts.assign(goods=counts["n"] - counts["bads"]).to_csv("counts.csv", index=False)
    sources = ["*.json", "counts.csv --score score --goods goods --bads bads"]
    expected = [
        slow.discrimination(own.assign(w=1.0), "good")["auc"]
        for _day, own in frame.groupby("issued")
    ]
    for source in sources:
        found = json.loads(cli("report", source, "--by-month issued --format json").stdout)
        assert [row["auc"] for row in found["table"]] == approx(expected)
