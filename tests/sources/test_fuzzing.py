"""Whatever a file holds, the result is right or the error is clear."""

import csv
import json
import warnings
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import sqlscore as ss
from sqlscore.engine.run import fetch

SAVED = Path(__file__).parents[1] / "files/saved/1"
ROW = st.tuples(
    st.integers(-(10**7), 10**7),
    st.none() | st.integers(-(10**9), 10**9).map(lambda n: n / 100),
    st.text("abé贷 ,;\t\"'=", min_size=1, max_size=5).map(lambda text: f"w{text}w"),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing") / "file.csv"


@settings(max_examples=30)
@given(
    st.lists(ROW, min_size=2, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", ".", "NA", "#N/A"]),
    st.booleans(),
)
def test_any_way_of_saving_reads_back(path, rows, marks, encoding, end, gap, fancy):
    swap = str.maketrans(".,", ",.") if marks[1] == "," else {}
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=marks[0], lineterminator=end)
        writer.writerows([["A title"], []] * fancy + [["n", "x", "text"]])
        for n, x, text in rows:
            amount = gap if x is None else format(x, ",.2f" if fancy else ".2f").translate(swap)
            writer.writerow([n, amount, text])
    expected = pd.DataFrame(rows, columns=["n", "x", "text"]).astype({"x": float})
    pd.testing.assert_frame_equal(
        fetch(ss.table(path)).astype({"x": float}), expected, check_exact=True
    )


@settings(max_examples=40)
@given(
    st.lists(
        st.sampled_from([*(bytes([c]) for c in b'a1,,;.\n\n\r"\0\xff '), b"\x1f\x8b"]), max_size=25
    )
)
def test_any_bytes_give_a_table_or_a_clear_error(path, pieces):
    path.write_bytes(b"".join(pieces))
    with warnings.catch_warnings(action="ignore"):
        try:
            assert len(fetch(ss.table(path))) <= len(path.read_bytes().splitlines())
        except ss.InputError as error:
            assert "file.csv" in str(error) or "olumn" in str(error)


@settings(max_examples=150)
@given(st.data())
def test_a_changed_saved_file_is_refused_or_the_same(path, data):
    original = (SAVED / "scorecard.json").read_bytes()
    start = data.draw(st.integers(0, len(original)))
    cut, added = data.draw(st.integers(0, 3)), data.draw(st.text('01-e"{[,: a', max_size=2))
    path.write_bytes(original[:start] + added.encode() + original[start + cut :])
    with suppress(ss.SavedFileError):
        ss.load(path).save(path)
        assert json.loads(path.read_bytes())["content"] == json.loads(original)["content"]


@pytest.mark.parametrize("kind", ["bins", "model", "pdo", "scorecard"])
def test_files_of_format_1_still_open_whole(kind, tmp_path):
    fitted = ss.load(SAVED / f"{kind}.json")
    rows = pd.DataFrame({"x": [1.0, 30], "kind": ["a", "b"]})
    assert fetch(fitted.transform(rows)).notna().all(axis=None)
    assert str(fitted)
    fitted.save(tmp_path / "again.json")
    before, after = (
        json.loads(p.read_bytes()) for p in (SAVED / f"{kind}.json", tmp_path / "again.json")
    )
    assert holds(after["content"], before["content"])


def holds(new, old):
    """Whether every value of an old file is in the new one. `single` has become a `kind`."""
    if isinstance(old, dict):
        return all(holds(new[key], old[key]) for key in old if key != "single")
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old
