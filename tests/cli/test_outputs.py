"""Outputs are whole or absent, never replace an input, and keep text as text."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import sqlscore as ss

ROWS = pd.DataFrame({"kind": ["=1+1"] * 3 + ["@x"] * 3, "bad": [0, 0, 1, 0, 1, 1]})


def test_a_formula_stays_text(cli):
    ROWS.to_csv("in.csv", index=False)
    cli("bins in.csv --target bad -o out.xlsx")
    cell = openpyxl.load_workbook("out.xlsx")["table"]["D2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    ss.fit_bins(ROWS, target="bad").export("out.csv")
    assert pd.read_csv("out.csv")["label"].tolist() == ["'=1+1", "'@x"]


@pytest.mark.parametrize(
    "flags", ["-o in.csv", "--save ./in.csv", "--sql-file link.sql", "-o a.json --save a.json"]
)
def test_no_output_replaces_the_input_or_another(cli, flags):
    ROWS.to_csv("in.csv", index=False)
    Path("link.sql").symlink_to("in.csv")
    assert "Choose another name" in cli("bins in*.csv --target bad", flags, code=2).stderr
    assert pd.read_csv("in.csv").equals(ROWS)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_cancels_the_query_and_leaves_no_file(tmp_path):
    endless = "SELECT i % 7 AS score, i % 2 AS bad FROM range(1000000000000000) r(i)"
    flags = [
        "separation",
        "duckdb://",
        "--sql",
        endless,
        "--score=score",
        "--target=bad",
        "-oout.csv",
    ]
    start = "import sqlscore.cli, sqlscore.validate.separation; print(); sqlscore.cli.main()"
    with subprocess.Popen(
        [sys.executable, "-uc", start, *flags],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    ) as run:
        try:
            run.stdout.readline()
            time.sleep(2)
            run.send_signal(signal.SIGINT)
            errors = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert (run.returncode, errors.strip(), list(tmp_path.iterdir())) == (130, b"Interrupted.", [])


@pytest.mark.parametrize(
    "call",
    [
        lambda t: ss.gains(t, score="x", target="bad", bands=1001),
        lambda t: ss.fit_bins(t, target="bad", cuts={"x": range(100)}),
        lambda t: ss.psi(t, baseline=t, columns="code"),
        lambda t: ss.logit(t, target="bad", features="code"),
        lambda t: ss.report(t, score="x", target="bad", by="code"),
    ],
    ids=["bands", "bins", "categories", "terms", "periods"],
)
def test_a_limit_is_named(call):
    frame = pd.DataFrame({"x": range(1200), "bad": [0, 1] * 600})
    with pytest.raises(ss.LimitError, match="limit"):
        call(frame.assign(code="c" + frame["x"].astype(str)))


def test_a_saved_file_over_the_limit_is_not_read(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(257 * 2**20)
    with pytest.raises(ss.SavedFileError, match="limit of 256 MiB"):
        ss.load(tmp_path / "big.json")
