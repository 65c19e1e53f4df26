"""The HTML report, and the commands that lead to it."""

import base64
import html
import json
import re

import duckdb
import pandas as pd
import pytest
from pytest import approx

import sqlscore as ss
from sqlscore.sources.synthetic import loan_book

ARGS = {"score": "score", "target": "bad"}


def test_commands_alone_build_ship_and_watch_a_card(cli, data_file, tmp_path):
    source, first_half = data_file("lendingclub_2018.csv"), "issue_d < '2018-07-01'"
    flags = "--target loan_status --features sub_grade,dti,mort_acc,purpose --save card.json"
    cli("scorecard", source, flags, "--sql-file score.sql --relation loans --where", [first_half])
    later = ["--where", f"NOT {first_half}", "--baseline-where", first_half]
    flags = "--card card.json --by-month issue_d --format json"
    run = cli("report", source, flags, later, "--target loan_status --fail-auc-below 0.99", code=1)
    assert "Failed: AUC" in run.stderr
    months = pd.DataFrame(json.loads(run.stdout)["table"])
    assert months["month"].tolist() == [f"2018-{m:02}-01" for m in range(7, 13)]

    loans = pd.read_csv(source, parse_dates=["issue_d"], low_memory=False)  # noqa: F841
    shipped = duckdb.sql((tmp_path / "score.sql").read_text()).df().query("issue_d >= '2018-07-01'")
    expected = ss.discrimination(shipped, score="score", target="loan_status", by="issue_d")
    assert months["auc"].tolist() == approx(expected["auc"].tolist())

    drift = pd.DataFrame(json.loads(cli("psi", source, flags, later).stdout)["summary"])
    assert drift.query("column == 'score'")["psi"].tolist() == approx(months["psi"].tolist())
    run = cli("psi", source, flags, later, "--fail-psi-above 0.001", code=1)
    worst = drift.loc[drift["psi"].idxmax()]
    assert f"for {worst['column']} in month = {worst['month']}" in run.stderr
    run = cli("calibration", source, "--card card.json --target loan_status --grade grade")
    assert "JEFFREYS" in run.stdout


def test_users_text_stays_text_and_nothing_is_fetched():
    t = loan_book(2000)
    t = t.select("bad", **{"<script>": t.score, "<b>": (t.pd > 0.05).ifelse("<script>", "</pre>")})
    report = ss.report(t, score="<script>", target="bad", by="<b>", columns=["<b>"])
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', report.html)
    everything = report.html + "".join(base64.b64decode(image).decode() for image in images)
    assert "<script" not in everything
    assert "<b>" not in everything
    assert "&lt;script&gt;" in report.html
    assert len(re.findall(r"src=|href=|url\(|@import", report.html)) == len(images) > 2


def test_the_page_lists_every_statement_and_does_not_grow():
    sizes = []
    for rows in (5000, 200_000):
        with ss.trace() as queries:
            page = ss.report(loan_book(rows), **ARGS, pd="pd").html
        assert page.count("<pre>") == len(queries)
        sizes.append(len(page))
    assert sizes[1] == approx(sizes[0], rel=0.1)


def test_the_appendix_keeps_a_condition_and_hides_a_token(cli, tmp_path):
    loan_book(2000).execute().assign(product_key=3, link="x").to_csv("in.csv")
    condition = "product_key=3 AND link <> 's3://bucket/file?token=hunter2'"
    cli("report in.csv --score score --target bad -o out.html --where", [condition])
    page = html.unescape((tmp_path / "out.html").read_text())
    assert condition.replace("hunter2", "***") in page
    assert "hunter2" not in page


@pytest.mark.engines("postgres", "clickhouse", "snowflake", "spark")
def test_a_report_is_the_same_on_other_engines(db):
    frame = loan_book(600).execute().assign(half=lambda f: f.index % 2)[["score", "bad", "half"]]
    found, expected = (ss.report(t, **ARGS, by="half").table for t in (db.table(frame), frame))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-10, check_dtype=False)


def test_a_condition_must_be_one(cli):
    pd.DataFrame({"score": [1, 2], "bad": [0, 1]}).to_csv("in.csv")
    run = cli("separation in.csv --score score --target bad --where", ["true; SELECT 1"], code=2)
    assert "not a SQL condition" in run.stderr


def test_a_card_can_replace_an_earlier_score(cli, tmp_path):
    loans = loan_book(2000).execute()
    loans.to_csv("loans.csv", index=False)
    command = "scorecard loans.csv --target bad --features raw_score --sql-file score.sql"
    assert "--keep" in cli(command, code=2).stderr
    cli(command, "--keep issue_month --save card.json")
    shipped = duckdb.sql((tmp_path / "score.sql").read_text()).df()
    expected = ss.load("card.json").transform(loans[["raw_score"]]).execute()
    assert {"issue_month", "bad"} & set(shipped) == {"issue_month"}
    assert shipped["score"].tolist() == approx(expected["score"].tolist())
