"""`sqlscore score`, and the commands that take a card."""

import json
import math
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from pytest import approx

import sqlscore as ss
from tests.reference.cards import card_of, points, rows

TRAIN = rows({"None": (97, 3), "1": (85, 15), "3+": (50, 50)})


@pytest.fixture(autouse=True)
def saved(cli):
    card_of(TRAIN, features="x").save("card.json")
    TRAIN.to_csv("train.csv", index=False)
    Path("new.csv").write_text("account,x,note,rate\n007,None,=1+1,-1.50\n008,1,-,2.10\n009,4,,3\n")


def test_a_file_is_scored_without_its_rows_reaching_python(cli):
    with ss.trace() as queries:
        run = cli("score new.csv --card card.json --reasons 1 --points -o out.parquet")
    found = pd.read_parquet("out.parquet")
    assert found["score"].tolist() == approx([points(97, 3), points(85, 15), points(232, 68)])
    assert found[["account", "x"]].to_numpy().tolist() == [
        ["007", "None"],
        ["008", "1"],
        ["009", "4"],
    ]
    assert list(found)[4:] == ["score", "pd", "reason_1", "x_points"]
    assert "unseen values in 1 of 3 rows: 4 (1)" in run.stderr
    assert len(queries) == 1  # the count of unseen values


def test_csv_keeps_cells_as_written_and_formulas_as_text(cli):
    cli("score new.csv --card card.json -o out.csv")
    lines = [line.split(",")[:4] for line in Path("out.csv").read_text().splitlines()]
    assert lines[1:3] == [["007", "None", "'=1+1", "-1.50"], ["008", "1", "-", "2.10"]]


def test_keep_where_and_prefix(cli):
    cli(
        "score new.csv --card card.json -o out.csv --keep account --prefix v2_",
        ["--where", "rate > 0"],
    )
    found = pd.read_csv("out.csv")
    assert (list(found), len(found)) == (["account", "x", "v2_score", "v2_pd"], 2)
    assert (
        "--prefix 'new_'"
        in cli("score out.csv --card card.json -o again.csv --prefix v2_", code=2).stderr
    )


def test_where_may_read_a_column_that_is_not_kept(cli):
    TRAIN.assign(n=range(300)).to_csv("numbered.csv", index=False)
    run = cli("unseen numbered.csv --card card.json --format json", ["--where", "n < 150"])
    assert json.loads(run.stdout)["table"][0]["n"] == 150


def test_bins_models_and_adjustments_are_applied_too(cli):
    cli("bins train.csv --target bad --save bins.json")
    cli("fit train.csv --target bad --features x --save model.json")
    cli("pdo train.csv --target bad --card card.json --target-odds 25 --save pdo.json")
    cli("score new.csv --card bins.json -o a.parquet")
    assert "predicts nothing" in cli("score a.parquet --model model.json -o b.parquet").stderr
    cli("score b.parquet --card card.json -o c.parquet")
    cli("score c.parquet --pdo pdo.json -o d.parquet")
    first = pd.read_parquet("d.parquet").iloc[0]
    assert [first["x_woe"], first["prediction"]] == approx([math.log(3 / 68 / (97 / 232)), 0.03])
    assert first["adjusted_score"] == approx(points(97, 3) + 20, abs=1)  # fitted on whole points
    assert "no effect" in cli("score new.csv --card bins.json --reasons 2 -o e.csv", code=2).stderr


def test_sql_for_another_engine_takes_codes_as_text(cli):
    cli("score new.csv --card card.json -o score.sql --relation applications --keep x")
    applications = pd.DataFrame({"x": ["None", "3+"]})  # noqa: F841
    assert duckdb.sql(Path("score.sql").read_text()).df()["score"].tolist() == approx(
        [points(97, 3), points(50, 50)]
    )


@pytest.mark.engines("postgres")
def test_on_a_warehouse_the_sql_is_written(cli, db):
    db.table({"x": ["None", "4"]}, "applications")
    run = cli("score", db.url(), "--table applications --card card.json -o out.parquet")
    assert ("4 (1)" in run.stderr, Path("out.parquet").exists()) == (True, False)
    assert db.run(Path("out.sql").read_text())["score"][0] == approx(points(97, 3))


def test_nothing_is_written_when_a_value_is_refused(cli):
    card_of(rows({1: (95, 5), 2: (70, 30)})).save("numbers.json")
    assert "'3+'" in cli("score train.csv --card numbers.json -o out.csv", code=2).stderr
    assert "Choose another name" in cli("score new.csv --card card.json -o new.csv", code=2).stderr
    assert not Path("out.csv").exists()


def test_the_validation_commands_take_a_card(cli):
    def summary(command):
        return json.loads(
            cli(command, "train.csv --card card.json --target bad --format json").stdout
        )["summary"][0]

    pairs = 97 * 65 + 85 * 50 + (97 * 3 + 85 * 15 + 50 * 50) / 2
    assert summary("separation")["auc"] == approx(pairs / 232 / 68)
    assert summary("pdo")["pdo"] == approx(20, rel=0.02)
    assert summary("calibration")["expected"] == approx(68)
    assert "either --score or --card" in cli("separation train.csv --target bad", code=2).stderr
    assert "4 (1)" in cli("unseen new.csv --card card.json").stdout
