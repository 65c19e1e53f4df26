"""Splits, selection, cut-offs and `develop`."""

import hashlib
import json

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import sqlscore as ss
from sqlscore.engine.run import fetch


def applicants(n, seed=16):
    """`echo` repeats ltv; `proxy` looks risky alone, and is safe beside ltv; age is U-shaped."""
    random = np.random.default_rng(seed)
    ltv, age, own = random.integers(0, 5, (3, n))
    proxy = np.where(random.random(n) < 0.7, ltv, own)
    risk = -3 + 0.9 * ltv + 0.35 * (age - 2) ** 2 - 0.4 * proxy
    bad = (random.random(n) < 1 / (1 + np.exp(-risk))) * 1
    return pd.DataFrame(
        {
            "id": np.arange(n),
            "ltv": ltv,
            "echo": ltv * 2,
            "proxy": proxy,
            "age": age,
            "flat": 1,
            "bad": bad,
        }
    )


@pytest.fixture(scope="module")
def loans():
    return applicants(4000)


def test_a_key_falls_where_its_md5_says(db):
    ids = list(range(-3, 40))
    t = db.table({"id": ids, "as_double": np.array(ids, float), "as_text": [f" {i}" for i in ids]})
    held = [i for i in ids if int(hashlib.md5(f"7:{i}".encode()).hexdigest()[:8], 16) < 2**30]
    for key in t.columns:
        train, test = ss.split(t, key=key, test=0.25, seed=7)
        assert sorted(fetch(test)["id"]) == held
    assert sorted(db.run(ss.to_sql(train, db.name))["id"]) == [i for i in ids if i not in held]


def test_row_order_serves_for_a_file_and_a_frame_alike(tmp_path):
    rows = pd.DataFrame({"id": np.arange(300_000)})
    rows.to_parquet(tmp_path / "rows.parquet", row_group_size=20_000)
    found = [
        ss.split(t, seed=s)[1].id.to_pyarrow().to_numpy()
        for t, s in [(rows, 0), (tmp_path / "rows.parquet", 0), (rows, 1)]
    ]
    assert np.array_equal(found[0], found[1])
    assert len(found[0]) / len(rows) == approx(0.3, abs=0.004)
    assert np.isin(found[0], found[2]).mean() == approx(0.3, abs=0.007)
    assert np.isin(found[0] + 1, found[0]).mean() == approx(0.3, abs=0.007)
    with pytest.raises(ss.InputError, match="Give key="):
        ss.split(ss.table(duckdb.connect(), sql="SELECT 1 AS id"))


def test_each_feature_left_out_has_its_reason(loans):
    bins = ss.fit_bins(loans.drop(columns="id"), target="bad", trend="auto")
    found = ss.fit_scorecard(loans, bins, target="bad", select=True).selection.set_index("feature")
    assert found.index[found["kept"]].tolist() == ["ltv", "age"]
    assert found["reason"]["echo"] == "its correlation with ltv is 1.00"
    assert (found["reason"]["proxy"][:10], found["reason"]["flat"]) == ("wrong sign", "constant")

    def kept(**more):
        return list(
            ss.fit_scorecard(loans, bins, target="bad", select=True, **more).summary["feature"]
        )

    assert (kept(max_features=1), kept(max_features=1, force=["age"])) == (["ltv"], ["age"])
    assert kept(stable_on=loans.assign(age=4).drop(columns="bad")) == ["ltv"]


def test_a_ridge_equals_scikit_learns(loans):
    bins = ss.fit_bins(loans, target="bad", features=["ltv", "age"], trend="auto")
    card = ss.fit_scorecard(loans, bins, target="bad", ridge=20)
    woe = fetch(bins.transform(loans))[["ltv_woe", "age_woe"]]
    peer = LogisticRegression(C=1 / 20, solver="newton-cholesky", tol=1e-12).fit(woe, loans["bad"])
    assert card.summary["coefficient"].tolist() == approx(peer.coef_[0], rel=1e-7)


def test_cutoffs_and_swap_sets_equal_a_count_in_pandas(db):
    rows = applicants(60).assign(
        w=np.arange(60) % 3 + 0.5, age=lambda f: f["age"].where(f["id"] > 4)
    )
    given = {"score": "ltv", "target": "bad", "weight": "w", "higher": "bad", "gain": 1, "loss": 3}
    found = ss.cutoffs(db.table(rows), **given, at=[1, 2.5], against="age")
    rows = rows.dropna()
    riskier = roc_auc_score(rows["bad"], rows["age"], sample_weight=rows["w"]) > 0.5
    assert found["cutoff"].tolist() == [2.5, 1]
    for row in found.itertuples():
        ours, bads = rows["ltv"] <= row.cutoff, rows["w"] * rows["bad"]
        theirs = rows["age"] <= row.against_cutoff if riskier else rows["age"] >= row.against_cutoff
        n = rows["w"][ours].sum()
        assert (row.approval_rate, row.bad_rate) == approx(
            (n / rows["w"].sum(), bads[ours].sum() / n)
        )
        assert (row.bads_declined, row.profit) == approx(
            (bads[~ours].sum(), n - 4 * bads[ours].sum())
        )
        swaps = [rows["w"][side].sum() for side in (ours & ~theirs, theirs & ~ours)]
        assert [row.swap_in, row.swap_out] == approx(swaps)


def test_cutoffs_of_grades():
    rows = pd.DataFrame({"grade": list("CCBBAA"), "bad": [1, 1, 1, 0, 0, 0]})
    given = {"score": "grade", "target": "bad", "order": list("CBA")}
    found = ss.cutoffs(rows, **given)
    assert (found["cutoff"].tolist(), found["bad_rate"].tolist()) == (list("CBA"), [0.5, 0.25, 0])
    assert ss.cutoffs(rows, **given, at="B")["bads_declined"].tolist() == [2]


def test_develop_gives_the_aucs_of_its_own_card(db):
    rows = applicants(120)[["id", "ltv", "age", "bad"]]
    result = ss.develop(db.table(rows), target="bad", key="id")
    scored = [fetch(result.card.transform(side)) for side in ss.split(rows, key="id")]
    aucs = [roc_auc_score(side["bad"], -side["score"]) for side in scored]
    assert result.summary["auc"].tolist() == approx(aucs, abs=1e-12)
    assert "id" not in set(result.card.selection["feature"])


def test_the_document_warns_of_a_leak_and_keeps_text_as_text(loans):
    rows = loans.assign(**{"<b>late</b>": loans["bad"].where(loans["id"] % 50 > 0, 0)})
    with pytest.warns(ss.SqlscoreWarning, match="probably leaks"):
        page = ss.develop(
            rows, target="bad", test=applicants(500, 1).assign(**{"<b>late</b>": 0})
        ).html
    assert "<b>" not in page
    for words in (
        "probably leaks",
        "Features left out",
        "Cut-offs",
        "Train against test",
        "unstable",
    ):
        assert words in page


def test_the_commands(cli, loans, tmp_path):
    loans.to_csv(tmp_path / "loans.csv", index=False)
    cli(
        "develop loans.csv --target bad --key id --reasons 1 --trend-of ltv=ascending --wording",
        ["ltv=It's {high}"],
    )
    assert "exists" in cli("develop loans.csv --target bad", code=2).stderr
    with duckdb.connect() as con:
        con.from_df(loans.drop(columns="bad")).create("loans")
        assert "It's {high}" in set(con.sql((tmp_path / "card.sql").read_text()).df()["reason_1"])
    cli("split loans.csv --key id --train-output train.parquet --test-output test.csv")
    held = pd.read_csv(tmp_path / "test.csv")
    assert (len(held) + len(pd.read_parquet(tmp_path / "train.parquet")), list(held)) == (
        4000,
        list(loans),
    )
    run = cli("cutoffs test.csv --card card.json --target bad --at 0 --plot cut.png --format csv")
    assert float(run.stdout.splitlines()[1].split(",")[2]) == approx(held["bad"].mean())
    assert f"{held['bad'].mean():.2%}" in (tmp_path / "card.html").read_text()
    assert (tmp_path / "cut.png").stat().st_size


def test_a_later_period_is_held_out_by_a_column_that_is_no_feature(cli, loans, tmp_path):
    loans.assign(age=loans["age"].astype(object).where(loans["id"] % 9 > 0, "NoHit")).to_csv(
        tmp_path / "loans.csv", index=False
    )
    (tmp_path / "mine.sql").write_text("mine")
    command = "develop loans.csv --target bad --special NoHit --exclude id --format json"
    command += " --test-where id>=3000"
    assert "mine.sql exists" in cli(command, "--save mine.json", code=2).stderr
    assert [row["n"] for row in json.loads(cli(command).stdout)["summary"]] == [3000, 1000]


def test_a_target_expression_serves_a_test_table_too(loans):
    t = ss.table(loans)
    found = ss.develop(t, target=t.bad == 1, features="ltv", test=loans[:500])
    assert found.summary["bads"].tolist() == [loans["bad"].sum(), loans["bad"][:500].sum()]


@pytest.mark.parametrize(("higher", "at"), [("good", 0.7), ("bad", 0.1)])
def test_a_single_at_the_cutoff_is_approved(higher, at):
    rows = pd.DataFrame({"score": np.float32([0.1, 0.7]), "bad": [0, 1]})
    assert (
        ss.cutoffs(rows, score="score", target="bad", higher=higher, at=at)["approval_rate"][0]
        == 0.5
    )


def test_a_bin_plot_has_volumes_rates_and_whole_words():
    names = ["a skilled employee or official of the state", "unemployed"]
    rows = pd.DataFrame({"job": [names[0]] * 4 + [names[1]] * 2, "bad": [0, 0, 0, 1, 0, 1]})
    figure = ss.fit_bins(rows, target="bad").plot()
    figure.draw_without_rendering()
    volumes, rates = figure.axes
    for text in (*volumes.get_yticklabels(), rates._left_title):
        assert figure.bbox.count_contains(text.get_window_extent().corners()) == 4
    assert [bar.get_width() for bar in volumes.patches] == approx([2 / 3, 1 / 3])
    assert list(rates.lines[0].get_xdata()) == [0.25, 0.5]
    assert [" ".join(text.get_text().split()) for text in volumes.get_yticklabels()] == names
