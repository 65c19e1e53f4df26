"""Folders, archives, and files that are too large in some direction."""

import bz2
import lzma
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

import sqlscore as ss
from sqlscore.engine.run import fetch_rows
from sqlscore.sources.written import twin, widened

CSV = b"x,bad\nNone,1\n2,0\n"


def write(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_parquet(path)


@pytest.mark.parametrize("pattern", ["", "**/*.parquet", "**/*"])
def test_what_spark_leaves_behind_is_skipped(tmp_path, pattern):
    folder = tmp_path / "_exports"
    for name in ("part-0", "_temporary/0/part-0", ".staging/part-0", "_part-1"):
        write(folder / f"{name}.parquet", x=[1])
    (folder / "_SUCCESS").touch()
    assert fetch_rows(ss.table(folder / pattern)) == [(1,)]
    assert fetch_rows(ss.table(folder / "_p*.parquet")) == [(1,)]


def test_a_files_own_column_wins_over_its_folder(tmp_path):
    first = tmp_path / "year=2025" / "month=3" / "a.parquet"
    write(first, month=[1, 2], x=[5, 6])
    write(tmp_path / "year=2026" / "month=4" / "a.parquet", x=[7])
    rows = [(1, 5, 2025), (2, 6, 2025), (4, 7, 2026)]
    assert fetch_rows(ss.table(tmp_path).select("month", "x", "year")) == rows
    assert fetch_rows(ss.table(first).select("month", "x", "year")) == rows[:2]


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in members:
            archive.writestr(name, CSV)


@pytest.mark.parametrize("ending", ["zip", "bz2", "xz", "zst"])
def test_a_packed_csv_is_read(tmp_path, ending):
    path = tmp_path / f"loans.csv.{ending}"
    if ending == "zip":
        zipped(path, ["loans.csv", "__MACOSX/._loans.csv"])
    else:
        packers = {"bz2": bz2.compress, "xz": lzma.compress, "zst": pa.Codec("zstd").compress}
        path.write_bytes(packers[ending](CSV))
    t = widened(ss.table(path), [("x", "text")])
    assert fetch_rows(t.select("x", twin(t, "x", "text"))) == [(None, "None"), (2, "2")]


def test_an_archive_of_several_files_names_them(tmp_path):
    zipped(tmp_path / "loans.zip", ["a.csv", "b.csv"])
    with pytest.raises(ss.InputError, match=r"holds 'a\.csv' and 'b\.csv'"):
        ss.table(tmp_path / "loans.zip")


@pytest.mark.parametrize("before", [0, 600])
def test_the_limit_on_a_line(tmp_path, before):
    path = tmp_path / "long.csv"
    path.write_text("n,note\n" + "1,a\n" * before + f"2,{'x' * 1_900_000}\n")
    assert len(fetch_rows(ss.table(path))[-1][1]) == 1_900_000
    path.write_text("n,note\n" + "1,a\n" * before + f"2,{'x' * 2_100_000}\n")
    with pytest.raises(ss.LimitError, match=f"Line {before + 2} .* 2 MB"):
        ss.table(path)


def test_the_limit_on_columns(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text(",".join(f"x{i}" for i in range(10_001)) + "\n" + "1," * 10_000 + "1\n")
    with pytest.raises(ss.LimitError, match="10,001 columns, but the limit is 10,000"):
        ss.table(path)
