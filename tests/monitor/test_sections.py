"""What a report says it tested, and the sections that depend on its inputs."""

import html
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from sklearn.metrics import roc_auc_score

import sqlscore as ss
from sqlscore.engine.filters import filters_of
from tests.benchmarks.alerts import loans
from tests.reference import monitoring as slow

THEN, NOW = (
    rows.assign(
        state=rows["bad"].map({0: "paid", 1: "lost"}), home=np.where(rows["d"] > 0, "own", "rent")
    )
    for rows in (loans(1, 3000), loans(2, 1200, "shift"))
)
SAVED = Path(__file__).parent.parent / "files" / "saved" / "1" / "typed"


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    given, path = (
        {"target": "state", "event": "lost"},
        tmp_path_factory.mktemp("card") / "card.json",
    )
    bins = ss.fit_bins(THEN, features=["a", "b", "home"], max_bins=5, **given)
    ss.fit_scorecard(THEN, bins, **given).save(path)
    return ss.load(path), json.loads(path.read_text())["sha256"]


def facts(report):
    return report.tables["tested"].groupby("item")["value"].agg(" ".join)


def test_the_page_opens_with_what_was_tested(card):
    rows = NOW.assign(
        home=NOW["home"].mask(NOW.index < 7, "=boat"), state=NOW["state"].mask(NOW["quarter"] == 3)
    )
    t = ss.table(rows)
    with pytest.warns(ss.SqlscoreWarning, match="unseen"):
        found = ss.report(
            t.filter(t.c < 9),
            card=card[0],
            target="state",
            by="quarter",
            baseline=ss.split(THEN)[0],
        )
    opening = html.unescape(found.html.partition("<h2>Verdict")[0])
    for words in (
        "c < 9",
        "Bad means that state is 'lost'",
        card[1],
        "4 by quarter: from 0 to 3. No outcomes yet: 3.",
        "the training side of a split by row order",
        "900 used. 300 left out",
        "7 with no bin, in 'home'",
        "=boat (7)",
    ):
        assert words in opening
    assert found.table["has_outcomes"].tolist() == [True, True, True, False]
    assert found.table["psi"].notna().all()
    assert "No outcomes yet (300 rows)" in found.html
    assert "<pre>" not in found.html.partition("<details>")[0]


def test_development_needs_no_old_table(card):
    found = ss.report(NOW, card=card[0], target="state")
    assert found.summary["check"][:4].tolist() == [
        "Discrimination",
        "PDO",
        "Stability",
        "Calibration",
    ]
    then, now = (card[0].transform(rows, points=True).to_pandas() for rows in (THEN, NOW))
    aucs = [roc_auc_score(rows["bad"], -rows["score"]) for rows in (then, now)]
    table = found.tables["development"]
    assert table["auc"].tolist() == approx(aucs)
    assert table["mean_score"].tolist() == approx([then["score"].mean(), now["score"].mean()])
    assert f"was {aucs[0]:.4f}" in found.html
    moved = found.tables["points_moved"].set_index("feature")["shift"]
    assert moved.index[0] == "b"
    for name, shift in moved.items():
        assert shift == approx(now[f"{name}_points"].mean() - then[f"{name}_points"].mean())
    expected = ss.psi(NOW, baseline=THEN, columns=list(moved.index), bins=card[0]).summary
    psi = found.tables["stability"].set_index("column")["psi"]
    assert psi[expected["column"]].tolist() == approx(expected["psi"].tolist())
    cuts = {"score": list(card[0].record.edges)}
    assert psi["score"] == approx(
        ss.psi(now, baseline=then, columns="score", bins=cuts).summary["psi"].item()
    )


def test_a_card_of_the_first_release_shows_what_it_holds():
    old, rows = ss.load(SAVED / "card_whole_points.json"), pd.read_parquet(SAVED / "loans.parquet")
    found = ss.report(rows, card=old, target=old.model.target.column.label)
    assert "does not remember its AUC" in found.html
    table = found.tables["development"]
    assert table.loc[0, ["n", "bads", "mean_score"]].tolist() == approx(
        table.loc[1, ["n", "bads", "mean_score"]].tolist()
    )


@pytest.mark.parametrize("empty", ["absent", None, np.nan, " "])
def test_with_no_outcomes_only_stability_is_tested(card, empty):
    given = {} if empty == "absent" else {"target": "state"}
    found = ss.report(NOW.assign(state=empty), card=card[0], by="quarter", **given)
    assert found.summary["check"].str.contains("tability").all()
    assert found.summary["status"].tolist() == ["ok", "ok", "alert"]
    assert found.table["n"].tolist() == [300] * 4
    assert "only stability is tested" in found.html


def test_stability_alone_on_every_engine(db):
    then, now = (rows[["a", "quarter"]][:200] for rows in (THEN, NOW))
    found = ss.report(db.table(now), score="a", baseline=db.table(then))
    assert found.table["psi"].item() == approx(slow.psi(now.assign(w=1), then.assign(w=1), "a"))


def losses():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"lgd": rng.uniform(0.05, 0.6, 900), "year": np.arange(900) % 3})
    lost = rng.beta(rows["lgd"], 1 - rows["lgd"]) * np.where(rows["year"] == 1, 1.6, 1)
    return rows.assign(lost=np.where(rows["year"] == 2, np.nan, lost))


@pytest.mark.parametrize("name", ["score", "predicted"])
def test_a_loss_rate_gets_its_own_report(name):
    rows = losses()
    found = ss.report(rows, target="lost", by="year", **{name: "lgd"})
    assert found.table["realised"].tolist() == approx(
        rows.groupby("year")["lost"].mean().tolist(), nan_ok=True
    )
    assert found.table["has_outcomes"].tolist() == [True, True, False]
    row = found.summary.set_index("check").loc["Calibration"]
    assert (row["status"], "In 1 the loss is" in row["finding"]) == ("alert", True)
    assert "a loss rate" in facts(found)["Target"]
    assert "gAUC" in found.html


def test_a_slip_or_a_score_in_points_is_not_taken_for_a_loss():
    with pytest.raises(ss.InputError, match="must be 0/1"):
        ss.report(NOW.assign(bad=NOW["bad"].mask(NOW.index == 0, 0.5)), score="a", target="bad")
    with pytest.raises(ss.InputError, match="not a predicted rate"):
        ss.report(losses().assign(lgd=lambda f: 100 * f["lgd"]), score="lgd", target="lost")
    with pytest.raises(ss.InputError, match="predicted= is for a loss rate"):
        ss.report(losses(), predicted="lgd", pd="lgd", target="lost")


def test_migration_and_the_workbook_by_command(cli):
    names = np.array(["=low", "mid", "high"])
    now, before = (np.digitize(NOW["a"] + shift, [-0.5, 0.5]) for shift in (0, NOW["c"]))
    rows = NOW.assign(grade=names[now], last=names[before], pd=(now + 1) / 10)
    rows.to_csv("in.csv")
    command = "report in.csv --score a --target bad --grade grade --previous-grade last"
    assert "--grade-order" in cli(command, code=2).stderr
    cli(command, "--pd pd --workbook out.xlsx")
    assert "<h2>Migration</h2>" in Path("report.html").read_text()
    sheets = pd.read_excel("out.xlsx", sheet_name=None)
    assert list(sheets)[:4] == ["summary", "table", "tested", "policy"]
    assert (
        sheets["migration_cells"]["n"].tolist()
        == pd.crosstab(before, now).to_numpy().ravel().tolist()
    )
    assert openpyxl.load_workbook("out.xlsx")["migration_cells"]["A2"].data_type == "s"


def test_a_card_remembers_its_own_rows_and_not_those_of_its_bins():
    bins = ss.fit_bins(NOW, target="bad", features=["a", "b"], max_bins=4)
    found = ss.report(THEN, card=ss.fit_scorecard(THEN, bins, target="bad"))
    assert found.tables["stability"]["psi"].tolist() == approx([0, 0, 0], abs=1e-12)
    assert found.tables["points_moved"]["shift"].tolist() == approx([0, 0], abs=1e-9)


def test_rows_with_no_score_are_not_taken_for_young_loans(card):
    rows = NOW.assign(home=NOW["home"].mask(NOW["quarter"] == 3, "boat"))
    with pytest.warns(ss.SqlscoreWarning, match="unseen"):
        found = ss.report(rows, card=replace(card[0], unseen="null"), target="state", by="quarter")
    assert facts(found)["Periods"].endswith("No usable rows: 3.")
    assert np.isnan(found.tables["development"]["mean_score"].iloc[-1])


def test_the_filter_shown_is_one_that_every_row_passed():
    t = ss.table(NOW)
    some = t.filter(t.quarter == 1)
    assert filters_of(some.limit(5)) == ["quarter = 1", "the first 5 rows"]
    for other in (
        t.difference(some),
        some.union(t),
        t.left_join(some, "a"),
        t.distinct(on="a"),
        t[5:9],
    ):
        (words,) = filters_of(other)
        assert not re.search("quarter|first", words)
    rest = t.anti_join(some.view(), "a")
    assert ss.report(rest, score="a", target="bad").table["n"].item() == 900
