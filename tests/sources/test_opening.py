import gc

import duckdb
import ibis
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sqlscore as ss
from sqlscore.engine.dialects import named
from sqlscore.sources import local

LOANS = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
ARGS = {"score": "score", "target": "bad"}


@pytest.mark.parametrize("convert", [pa.table, pl.DataFrame, pl.LazyFrame, ibis.memtable])
def test_frames(convert):
    assert ss.auc(convert(LOANS), **ARGS) == 7 / 8


def test_files_globs_and_folders(tmp_path):
    LOANS.to_csv(tmp_path / "it's [1].csv", index=False)
    LOANS.head(1).to_parquet(tmp_path / "a.parquet")
    LOANS.tail(3)[["bad", "score"]].to_parquet(tmp_path / "b.parquet")
    for source in (tmp_path / "it's [1].csv", str(tmp_path / "*.parquet"), tmp_path):
        assert ss.auc(source, **ARGS) == 7 / 8


def test_database_files(tmp_path):
    path = tmp_path / "book.duckdb"
    with duckdb.connect(path) as con:
        con.from_df(LOANS).create("tally")
    assert ss.auc(path, **ARGS) == 7 / 8
    assert ss.auc(ss.table(path, sql="SELECT * FROM tally WHERE score > 1;"), **ARGS) == 3 / 4
    with pytest.raises(ss.InputError, match="Did you mean 'tally'"):
        ss.table(path, "taly")


def test_names_that_differ_by_case_alone_are_refused():
    with pytest.raises(ss.InputError, match="several columns"):
        ss.auc(LOANS.assign(Score=0), score="score", target="bad")


def test_a_frame_is_released_with_its_table():
    name = ss.table(LOANS).get_name().split(".")[-1]
    gc.collect()
    ss.table(pa.table({"other": [1]}))
    con = local.backend()
    assert name not in named("duckdb").tables(con) or con.table(name).columns == ("other",)


def test_an_untested_engine_is_refused():
    t = ibis.sqlite.connect().create_table("loans", LOANS)
    with pytest.raises(ss.InputError, match="not tested on sqlite"):
        ss.auc(t, **ARGS)


def test_a_file_that_is_open_twice_keeps_its_name(tmp_path):
    (tmp_path / "book.csv").write_text("score,bad\n1,0\n2,1\n")
    both = [ss.table(tmp_path / "book.csv") for _ in range(2)]
    assert [ss.separation(t, score="score", target="bad").source for t in both] == ["book"] * 2
