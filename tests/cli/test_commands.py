import io
import json
import re
from pathlib import Path

import pandas as pd
from pytest import approx

import sqlscore as ss
from sqlscore.cli import main
from tests.reference import published
from tests.reference.validation import messy_loans

PDO = "--target bad --weight weight --ref-score 680 --target-odds 20 --target-pdo 45 --compat sas"


def numeric_rows(text, width):
    rows = [re.findall(r"-?\d[\d,]*\.?\d*", line) for line in text.splitlines()]
    return [
        tuple(float(cell.replace(",", "")) for cell in row) for row in rows if len(row) == width
    ]


def test_separation_prints_the_published_report(cli, data_file):
    text = cli("separation", data_file("accepts.csv"), "--score bureau_score --target bad").stdout
    assert "KS is 35.5477, at a score of 677.0000." in text
    assert "AUC is 0.7389, Gini 0.4778 and divergence 0.8027." in text
    assert numeric_rows(text, 10) == published.DECILES
    assert numeric_rows(text, 5) == [(443, 848, 4431, 1091, 5522)]


def test_pdo_prints_both_published_tables(cli, data_file, read):
    text = cli("pdo", data_file("accepts.csv"), "--score bureau_score", PDO).stdout
    assert "2.93% more than the target." in text
    ladder = numeric_rows(text, 8)
    assert [row[1] for row in ladder] == published.LADDER_SCORES
    assert [row[2] for row in ladder] == approx(published.LADDER_ODDS, abs=2e-4)
    accepts = read("accepts")
    adjusted = published.ADJUST_INTERCEPT + published.ADJUST_SLOPE * accepts["bureau_score"]
    accepts.assign(adjusted=adjusted).to_csv("adjusted.csv", index=False)
    text = cli("pdo adjusted.csv --score adjusted", PDO).stdout
    assert "no more than the target." in text
    assert [row[2] for row in numeric_rows(text, 8)] == approx(
        published.SECOND_LADDER_ODDS, abs=2e-4
    )


def test_json_and_csv_hold_the_frames(cli):
    frame = messy_loans(1).replace({"a": "=1+1"})
    frame.to_parquet("loans.parquet")
    command = "separation loans.parquet --score score --target bad --by g --format"
    expected = ss.separation(frame, score="score", target="bad", by="g")
    document = json.loads(cli(command, "json").stdout)
    assert [row["g"] for row in document["summary"]] == ["=1+1", "b", "c", None]
    assert [row["auc"] for row in document["summary"]] == approx(expected.summary["auc"].tolist())
    table = pd.read_csv(io.StringIO(cli(command, "csv").stdout))
    assert (table["g"][0], table["total"].tolist()) == ("'=1+1", expected.table["total"].tolist())


def test_bad_input_exits_2_and_names_the_flag(cli):
    pd.DataFrame({"s": [1, 2], "status": ["Late", "Paid"]}).to_csv("loans.csv", index=False)
    result = cli("separation loans.csv --score s --target status", code=2)
    assert (result.stdout, "--event 'Late'" in result.stderr) == ("", True)
    assert "no file 'none.csv'" in cli("separation none.csv --score s --target t", code=2).stderr


def test_a_threshold_names_the_worst_group(cli):
    rows = {"s": [1, 2, 3, 4] * 3, "bad": [1, 1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0]}
    pd.DataFrame(rows | {"g": [*"aaaabbbbcccc"]}).to_csv("loans.csv", index=False)
    command = "separation loans.csv --score s --target bad --by g --fail-auc-below"
    assert "Failed" not in cli(command, "0.75").stderr  # b orders 3 of its 4 pairs; c has none
    message = "Failed: AUC 0.7500 is below 0.8 in g = b. 1 of 2 figures fail."
    assert message in cli(command, "0.8", code=1).stderr


def test_demo_counts_the_rows_that_came_back(cli):
    text = cli("demo --rows 200000").stdout
    assert "200,000 synthetic loans stayed in the database" in text
    assert 0 < int(re.search(r"([\d,]+) rows came back", text)[1].replace(",", "")) < 10_000
    assert "<h2>By period" in Path("demo-report.html").read_text(encoding="utf-8")
    assert max(map(len, text.splitlines())) <= 80


def test_every_command_has_an_example(cli):
    for name in main.commands:
        assert f"sqlscore {name}" in cli(name, "--help").stdout.split("Example")[1]
