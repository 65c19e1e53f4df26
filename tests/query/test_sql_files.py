"""The committed files in sql/ are current, and give the reference values on their engines."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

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


@pytest.fixture
def run_file(db):
    db.table(LOANS, "loans")
    return lambda metric: db.run((FOLDER / db.name / f"{metric}.sql").read_text(encoding="utf-8"))


def test_discrimination_file(run_file):
    slow.assert_figures(run_file("discrimination"), slow.discrimination(LOANS, "good"), 1e-10)


def test_gains_file(run_file):
    slow.assert_figures(run_file("gains"), slow.gains(LOANS, "good", 10), 1e-10)


def test_curve_files(run_file):
    rows = slow.usable(LOANS)
    x, y, _ = metrics.roc_curve(rows["bad"], -rows["score"], drop_intermediate=False)
    slow.assert_figures(run_file("roc_curve"), {"x": x, "y": y}, 1e-10)
    refused = np.r_[0, np.cumsum(np.unique(rows["score"], return_counts=True)[1])] / len(rows)
    slow.assert_figures(run_file("cap_curve"), {"x": refused, "y": y}, 1e-10)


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
