"""The migration matrix and its tests."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pytest import approx

import sqlscore as ss
from sqlscore.monitor import migration
from sqlscore.query.sample.outcome import unlabelled
from tests.reference import losses as slow

ARGS = {"start": "old", "end": "new"}


def assert_matches(summary, table, expected):
    assert summary[list(expected[0])].to_dict() == approx(expected[0], rel=1e-12, nan_ok=True)
    cells = pd.DataFrame(expected[1])
    np.testing.assert_allclose(table[cells.columns], cells, rtol=1e-10)


def moved(old, new, **more):
    return ss.migration(pd.DataFrame({"old": [*old], "new": [*new]}), **ARGS, **more)


def test_the_published_matrix():
    result = moved("AAABBBCC", "ABCABxBC", order=[*"ABC"], exits="x")
    summary, cells = result.summary.iloc[0], result.table.set_index(["start", "end"])
    assert summary[["upper_bandwidth", "lower_bandwidth"]].tolist() == approx([0.75, 2 / 3])
    assert cells.loc[[("B", "C"), ("C", "A")], "z"].tolist() == approx([1.2247, 1.4142], abs=5e-5)
    assert cells["n"].tolist() == [1, 1, 1, 0, 1, 1, 0, 1, 0, 1, 1, 0]


def test_groups_and_the_whole_match_repeated_rows(db):
    random, n, order, exits = np.random.default_rng(17), 90, ["C", "B", "unused", "A"], ["x", None]
    rows = pd.DataFrame(
        {
            "old": random.choice(np.array([*"ABCABC", None]), n),
            "new": random.choice(np.array([*"ABCx", None]), n),
            "w": random.choice([0, 1, 2, 5, np.nan], n),
            "g": np.arange(n) % 2,
        }
    )
    t = db.table(rows)
    with ss.trace() as queries:
        found = migration.fetch_moves(unlabelled(t, "w", "g"), t.old, t.new)
        each = migration.tested(found, order, exits)
    assert (len(queries), found.found("end")) == (1, [*"ABCx"])
    whole = migration.tested(migration.fetch_moves(unlabelled(t, "w"), t.old, t.new), order, exits)

    def expected(own):
        own = own.dropna(subset=["old", "w"])
        own = own.loc[own.index.repeat(own["w"])]
        ends = [None if pd.isna(end) else end for end in own["new"]]
        return slow.migration(list(zip(own["old"], ends, strict=True)), order, exits)

    assert_matches(whole.summary.iloc[0], whole.table, expected(rows))
    assert whole.table["end"].tolist() == [*order, *exits] * 4
    for g, own in rows.groupby("g"):
        assert_matches(each.summary.iloc[g], each.table.query(f"g == {g}"), expected(own))
    missing = rows["w"].isna() | (rows["old"].isna() & (rows["w"] > 0))
    assert whole.summary["n_dropped"].item() == missing.sum()


def test_grades_match_across_types(db):
    t = db.table(
        {
            "whole": [1, 1, 2, 2, 2],
            "double": [1.0, 2.0, 0.1, np.nan, 2.0],
            "single": pa.array([1.0, 2.0, 0.1, None, 2.0], pa.float32()),
            "exact": pa.array([1, 2, Decimal("0.1"), None, 2], pa.decimal128(9, 2)),
            "word": ["1", "2.0 ", "0.1", "", "2"],
        }
    )
    for end in ("double", "single", "exact", "word"):
        result = ss.migration(t, start="whole", end=end, order=[1, 2], exits=[0.1, "sold"])
        assert result.table["n"].tolist() == [1, 1, 0, 0, 0, 1, 1, 0]
        assert result.summary["n_dropped"].item() == 1


def test_arrears_states(data_file, read):
    order, rows = list(range(-2, 9)), read("UCI_Credit_Card")
    result = ss.migration(data_file("UCI_Credit_Card.csv"), start="PAY_2", end="PAY_0", order=order)
    expected = slow.migration(list(zip(rows["PAY_2"], rows["PAY_0"], strict=True)), order, [])
    assert_matches(result.summary.iloc[0], result.table, expected)


def test_a_row_that_starts_in_an_exit_is_counted_as_left_out():
    with pytest.warns(ss.SqlscoreWarning, match=r"start in an exit.*'x' \(1 row\)"):
        summary = moved("AAx", "AxA", order="A", exits="x").summary.iloc[0]
    assert summary[["n", "n_dropped", "left"]].tolist() == [2, 1, 0.5]
    assert summary[["upper_bandwidth", "lower_bandwidth"]].isna().all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"order": [*"AB"]}, r"end 'new' holds .* 'x' \(2 rows\) and 'y' \(1 row\)"),
        ({"order": "A", "exits": [*"xy"]}, r"start 'old' holds .* 'B' \(1 row\)"),
        ({"order": [*"AB"], "exits": "B"}, "'B' is listed twice"),
        ({"order": []}, "must list the grades"),
        ({"order": ["A", None]}, "none can be missing"),
        ({"order": {*"AB"}}, "is a set"),
        ({"order": range(101)}, "the limit is 100"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(ss.SqlscoreError, match=message):
        moved("AAB", "xxy", **given)


def test_the_command_marks_a_cell_that_is_too_full(cli):
    rows = {"old": [1, 1, 1, 1, 2], "new": [1, 2, 3, None, 2], "n": [60, 5, 25, 10, 7]}
    pd.DataFrame(rows).to_csv("loans.csv", index=False)
    command = "migration loans.csv --start old --end new --weight n --order"
    shown = cli(command, "1,2,3 --missing-exits --plot moves.svg").stdout
    assert ["1", "100", "60.0", "5.0", "25.0*", "10.0"] in map(str.split, shown.splitlines())
    assert "in --exits" in cli(command, "1,2", code=2).stderr
