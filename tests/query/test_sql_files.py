"""The committed files in sql/ are current, and give the reference values on their engines."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from sqlscore.engine import glossary
from tests.reference import binning as slow_bins, monitoring as slow_watch, validation as slow

FOLDER = Path(__file__).parents[2] / "sql"
LOANS = slow.messy_loans(7, 150).assign(w=1.0)


@pytest.mark.generated
def test_files_are_current_and_readable(db):
    script = runpy.run_path(str(FOLDER / "regenerate.py"))
    commands = {path: c for path, c in script["COMMANDS"].items() if f" {db.name} " in c}
    assert set((FOLDER / db.name).iterdir()) <= set(commands)
    for path, command in commands.items():
        text = path.read_text(encoding="utf-8")
        assert text == script["text_of"](command), "run: python sql/regenerate.py"
        assert "-- Reads loans" in text
        assert not re.search(r"\bt\d+\b", text), path
        assert max(map(len, text.splitlines())) <= 120, path
        assert glossary.UNNAMED not in text, path
        assert not re.search(r"(?m)MATERIALIZED \($|AS \($|\b\d+ [=<>]+ \d+\b", text), path


@pytest.mark.generated
def test_the_dbt_models_are_current(tmp_path):
    project = FOLDER.parent / "examples/dbt"
    copy = shutil.copytree(project, tmp_path / "project")
    runpy.run_path(str(FOLDER / "regenerate.py"))["write_models"](copy)
    for path in (copy / "models").iterdir():
        assert path.read_bytes() == (project / "models" / path.name).read_bytes(), path.name


@pytest.fixture
def run_file(db):
    db.table(LOANS, "loans")
    return lambda metric: db.run((FOLDER / db.name / f"{metric}.sql").read_text(encoding="utf-8"))


@pytest.fixture(params=["", "_plain"])
def run_form(request, db):
    """A file in one of its two forms, and its rows, which are whole numbers for the plain one."""
    loans = LOANS
    if request.param:
        loans = LOANS.assign(score=LOANS["score"].rank(method="dense"))
    db.table(loans.astype({"score": "Int64", "bad": "Int64"}) if request.param else loans, "loans")
    folder = FOLDER / db.name
    return loans, lambda name: db.run((folder / f"{name}{request.param}.sql").read_text("utf-8"))


def test_summary_files(run_form):
    loans, run = run_form
    expected = slow.discrimination(loans, "good")
    slow.assert_figures(run("discrimination"), expected, 1e-10)
    for name, figures in (("auc", ["auc", "gini"]), ("ks", ["ks", "ks_score"])):
        slow.assert_figures(run(name), {k: expected[k] for k in figures} | {"n_invalid": 0}, 1e-10)


def test_gains_file(run_form):
    loans, run = run_form
    slow.assert_figures(run("gains"), slow.gains(loans, "good", 10), 1e-10)


def test_curve_files(run_form):
    loans, run = run_form
    rows = slow.usable(loans)
    x, y, _ = metrics.roc_curve(rows["bad"], -rows["score"], drop_intermediate=False)
    slow.assert_figures(run("roc_curve"), {"x": x, "y": y}, 1e-10)
    refused = np.r_[0, np.cumsum(np.unique(rows["score"], return_counts=True)[1])] / len(rows)
    slow.assert_figures(run("cap_curve"), {"x": refused, "y": y}, 1e-10)


def test_tally_file(run_file):
    found = run_file("tally").dropna(subset="score")
    counts = pd.crosstab(LOANS["score"], LOANS["bad"]).reindex(found["score"], fill_value=0)
    slow.assert_figures(found, {"goods": counts[0].to_numpy(), "bads": counts[1].to_numpy()})


def test_calibration_file(db):
    loans = LOANS.assign(pd=np.linspace(0, 1, len(LOANS)), grade=list("ABC") * (len(LOANS) // 3))
    db.table(loans, "loans")
    grades = loans.dropna(subset="bad").groupby("grade")
    expected = {"n": grades.size(), "rate": grades["bad"].mean(), "pd": grades["pd"].mean()}
    found = db.run((FOLDER / db.name / "calibration.sql").read_text(encoding="utf-8"))
    slow.assert_figures(found, {k: v.to_numpy() for k, v in expected.items()}, 1e-10)


def test_woe_table_file(run_file):
    rows = LOANS.dropna(subset="bad")
    groups = pd.Series(slow_bins.quantile_groups(rows["score"], [1] * len(rows), 10))
    edges = groups.reset_index().groupby(0)["index"].max().tolist()[:-1]
    expected = slow_bins.table(rows["score"], rows["bad"], 1, edges)
    slow.assert_figures(run_file("woe_table"), expected, 1e-10)


def test_psi_file(db, run_file):
    baseline = slow.messy_loans(9, 120)
    db.table(baseline, "baseline")
    expected = slow_watch.psi(LOANS, baseline.assign(w=1), "score")
    slow.assert_figures(run_file("psi"), {"psi": expected}, 1e-10)
