"""Bins changed by hand, in Python and in a file."""

import numpy as np
import pandas as pd
import pytest

import sqlscore as ss
from sqlscore.binning import fetching
from sqlscore.engine.run import fetch

LOANS = pd.DataFrame(
    {
        "ltv": [0.11, 0.32, 0.53, 0.74, 0.95, np.nan] * 4,
        "home": list("AABBCC") * 4,
        "bad": [0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 1, 0] * 2,
    }
)
CUTS = {"ltv": [0.111, 0.321, 0.741], "home": [["A"], ["B", "C"]]}


@pytest.fixture(scope="module")
def bins():
    return ss.fit_bins(LOANS, target="bad", cuts=CUTS)


def sizes(bins, name):
    own = bins.table[bins.table["feature"] == name]
    return dict(zip(own["label"], own["n"], strict=True))


def test_merged_rounded_and_joined_bins_are_counted_again(db, bins, tmp_path):
    t = db.table(LOANS)
    edited = bins.edit(t, merge={"ltv": [2, 3]}, round={"ltv": 1}, missing={"ltv": 3})
    assert sizes(edited, "ltv") == {"(-inf, 0.1]": 0, "(0.1, 0.7]": 12, "(0.7, inf), missing": 12}
    assert sizes(edited, "home") == sizes(bins, "home")
    edited.save(tmp_path / "bins.json")
    rows = db.run(ss.to_sql(ss.load(tmp_path / "bins.json").transform(t, "bin"), db.name))
    assert set(rows.loc[rows["ltv"].isna(), "ltv_bin"]) == {3}
    assert edited.check(LOANS)[["missing", "no_bin"]].iloc[0].tolist() == [4, 0]


def test_categories_split_and_merge(bins):
    parted = bins.edit(LOANS, split={"home": ["C"], "ltv": 0.6})
    assert (sizes(parted, "home"), len(sizes(parted, "ltv"))) == ({"A": 8, "B": 8, "C": 8}, 6)
    assert sizes(parted.edit(LOANS, merge={"home": [1, 3]}), "home") == {"A, C": 16, "B": 8}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"merge": {"ltv": [1, 3]}}, "Only neighbouring"),
        ({"merge": {"ltv": [4, 5]}}, "limit is 4"),
        ({"round": {"home": 1}}, "cannot be rounded"),
        ({"split": {"home": "Z"}}, "no category 'Z'"),
        ({"cuts": {"ltv": ["high"]}}, "must be numbers"),
        ({"missing": {"lvt": 1}}, "'lvt'"),
    ],
)
def test_an_edit_that_makes_no_sense_is_named(bins, change, message):
    with pytest.raises(ss.SqlscoreError, match=message):
        bins.edit(LOANS, **change)


def test_a_file_of_bins_is_edited_and_read_back(cli, tmp_path):
    LOANS.to_csv(tmp_path / "loans.csv", index=False)
    cli("bins loans.csv --target bad --cuts ltv=0.2,0.6 --cuts home=A,B,C --write-bins bins.toml")
    file = tmp_path / "bins.toml"
    text = file.read_text().replace("[0.2, 0.6]\nmissing = 0", "[0.4]\nmissing = 1")
    file.write_text(text.replace('["A"],\n  ["B"],', '["A", "B"],'))
    cli("scorecard loans.csv --target bad --read-bins bins.toml --ridge 1 --save card.json")
    card = ss.load(tmp_path / "card.json")
    assert sizes(card.bins, "ltv") == {"(-inf, 0.4], missing": 12, "(0.4, inf)": 12}
    assert sizes(card.bins, "home") == {"A, B": 16, "C": 8}
    assert fetch(card.transform(LOANS))["score"].notna().all()
    file.write_text(text.replace("edges =", "edge ="))
    assert (
        "must be a section"
        in cli("bins loans.csv --target bad --read-bins bins.toml", code=2).stderr
    )


def test_a_file_of_bins_as_other_editors_save_it(cli, tmp_path):
    LOANS.replace("A", "Ä").to_csv(tmp_path / "loans.csv", index=False)
    file, command = tmp_path / "bins.toml", "bins loans.csv --target bad --read-bins bins.toml"
    groups = '[home]\ngroups = [["Ä", "B"], ["C"]]\n'
    for data in (groups.encode("utf-16"), "# geprüft\n".encode("cp1252") + groups.encode()):
        file.write_bytes(data)
        cli(command, "--save bins.json")
        assert sorted(sizes(ss.load(tmp_path / "bins.json"), "home").values()) == [8, 16]
    for data, cause in {
        groups.encode("cp1252"): "not in UTF-8",
        b"[ltv]\nedges = [1e99999999999999999999]": "out of range",
        b"[ltv": "not valid TOML",
        b"#" * (2**24 + 1): "over the limit of 16 MiB",
    }.items():
        file.write_bytes(data)
        assert cause in cli(command, code=2).stderr


def test_a_large_table_is_counted_feature_by_feature(bins, monkeypatch):
    monkeypatch.setattr(fetching, "LARGE_TABLE", 1)
    found = bins.evaluate(LOANS, by="home").table.query("feature == 'ltv' and n > 0")
    assert (
        found["bads"].tolist()
        == LOANS.groupby(
            ["home", pd.cut(LOANS["ltv"].fillna(-1), [-2, 0, *CUTS["ltv"], 1])], observed=True
        )["bad"]
        .sum()
        .tolist()
    )
