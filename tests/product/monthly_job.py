"""Build the dbt example, add a month, and build it again. Give it the path of `dbt`.

dbt has its own limits on versions, so it lives in an environment of its own.
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from scipy.stats import ks_2samp
from sklearn.metrics import roc_auc_score

from tests.reference.monitoring import psi

PROJECT = Path(__file__).parents[2] / "examples" / "dbt"
LOANS = pd.read_csv(PROJECT / "seeds" / "loans.csv")
MONTH = pd.to_datetime(LOANS["issued"]).dt.month


def build(loans, *flags, code=0):
    loans.to_csv("seeds/loans.csv", index=False)
    done = subprocess.run([sys.argv[1], "build", *flags], capture_output=True, text=True)
    assert done.returncode == code, done.stdout
    return done.stdout


def read(query):
    with duckdb.connect("book.duckdb", read_only=True) as con:
        return con.sql(query).df()


def metrics():
    joined = "monthly_auc JOIN monthly_ks USING (month) JOIN monthly_psi USING (month)"
    return read(f"SELECT auc, ks, psi FROM {joined} ORDER BY month")


def by_peers(rows, first):
    goods, bads = (rows.loc[rows["bad"] == bad, "score"] for bad in (0, 1))
    drift = psi(rows.assign(w=1), first.assign(w=1), "score")
    return roc_auc_score(rows["bad"], -rows["score"]), ks_2samp(goods, bads).statistic, drift


def main():
    build(LOANS[MONTH <= 3])
    assert len(metrics()) == 3
    build(LOANS[MONTH >= 3])  # the older loans are gone, so their months must come from the tally
    added = metrics()
    build(LOANS, "--full-refresh")
    pd.testing.assert_frame_equal(added, metrics(), rtol=1e-12)
    months = [rows for _, rows in read("FROM scored_loans").groupby(MONTH)]
    np.testing.assert_allclose(added, [by_peers(rows, months[0]) for rows in months], atol=1e-12)

    report = next(x for x in Path("README.md").read_text().splitlines() if "sqlscore report" in x)
    subprocess.run([sys.executable, "-m", *report.split()], check=True, capture_output=True)
    assert f"{added['auc'].iloc[-1]:.4f}" in Path("report.html").read_text()

    failed = build(LOANS, "--vars", "{min_auc: 0.99, max_psi: 0}", code=1)
    failed += build(LOANS.assign(bad=LOANS["bad"].where(LOANS.index < 1199, 9)), code=1)
    for test in (PROJECT / "tests").iterdir():
        assert f"Failure in test {test.stem}" in failed, failed
    print(added)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(shutil.copytree(PROJECT, f"{folder}/job")):
        main()
