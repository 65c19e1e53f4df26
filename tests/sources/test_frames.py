"""A frame keeps what it declares, and an odd column stops only the calls that use it."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sqlscore as ss
from sqlscore.engine.run import fetch_rows
from sqlscore.sources.declared import Declared, declared

GRADES = pd.DataFrame({"x": pd.Categorical(["lo", "hi"], ["lo", "mid", "hi"], ordered=True)})


@pytest.mark.parametrize(
    "frame",
    [
        GRADES,
        pa.table(GRADES),
        pl.DataFrame({"x": ["lo", "hi"]}, {"x": pl.Enum(["lo", "mid", "hi"])}),
    ],
)
def test_an_order_is_traced_to_its_frame(frame):
    t = ss.table(frame)
    t = t.filter(t.x != "").rename(y="x").limit(5)
    assert declared(t.y.name("z")) == Declared(categorical=True, order=("lo", "mid", "hi"))
    assert declared(t.y.upper()) == Declared()


def test_categories_keep_their_type():
    t = ss.table(pd.DataFrame({"x": pd.Categorical([3, None, 1])}))
    assert (declared(t.x), t.x.type().is_integer()) == (Declared(categorical=True), True)
    assert fetch_rows(t) == [(3,), (None,), (1,)]
    t = ss.table(pl.DataFrame({"x": ["b", "a"]}, {"x": pl.Categorical}))
    assert declared(t.x) == Declared(categorical=True)


def test_a_zone_is_known_from_frames_and_parquet(tmp_path):
    frame = pd.DataFrame({"at": [pd.Timestamp("2025-02-01", tz="Europe/Berlin")]})
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (frame, pl.from_pandas(frame), tmp_path / "a.parquet"):
        assert declared(ss.table(source)["at"]).zone == "Europe/Berlin"


def test_a_named_index_becomes_columns():
    frame = pd.DataFrame({"loan_id": [7, 8], "x": [1, 2]})
    t = ss.table(frame.set_index("loan_id"))
    assert (t.columns, fetch_rows(t)) == (("x", "loan_id"), [(1, 7), (2, 8)])
    assert declared(t.loan_id).is_index
    assert ss.table(frame.set_index("loan_id", drop=False)).columns == ("loan_id", "x")


@pytest.mark.parametrize(
    ("values", "texts"),
    [([1, "A", None], ["1", "A", None]), ([10**20, 1, None], [str(10**20), "1", None])],
)
def test_what_no_type_holds_is_text(values, texts):
    for frame in (
        pd.DataFrame({"x": values}, dtype=object),
        pl.DataFrame({"x": pl.Series(values, dtype=pl.Object)}),
    ):
        assert [x for (x,) in fetch_rows(ss.table(frame))] == texts


def test_a_shared_name_stops_only_its_own_use():
    frame = pd.DataFrame([[1, 0, 5, 6], [2, 1, 5, 6]], columns=["score", "bad", "x", "X"])
    t = ss.table(frame)
    assert fetch_rows(t.select("score", "X_4")) == [(1, 6), (2, 6)]
    with pytest.raises(ss.InputError, match="several columns called 'x'"):
        ss.auc(frame, score="x", target="bad")
