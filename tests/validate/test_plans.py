"""The fast plans against the plain one, and the bound behind `tolerance`, on awkward scores."""

import numpy as np
import pandas as pd
import pytest

import sqlscore as ss
from sqlscore.query.ranking.plans import PORTABLE, Plan
from sqlscore.sources import local
from sqlscore.validate import planning
from tests.reference.validation import assert_figures

N = 40_000
ARGS = {"score": "score", "target": "bad"}
SHAPES = {
    "skewed": lambda z: np.exp(8 * z),
    "outliers": lambda z: np.where(np.abs(z) > 2.5, z * 1e90, z),
    "huge tie": lambda z: np.where((np.abs(z) < 1) & (np.arange(N) > N / 2), 0, z),
    "narrow cluster": lambda z: np.where(np.arange(N) > N / 2, 5 + z * 1e-9, z),
    "sorted": lambda z: z + np.arange(N) / 100,
}


def loans(shape):
    rng = np.random.default_rng(0)
    z = rng.normal(size=N)
    bad = pd.Series(1 * (rng.random(N) < 1 / (1 + np.exp(2 + z))), dtype="Int64")
    return pd.DataFrame({"score": SHAPES[shape](z), "bad": bad.mask(rng.random(N) < 0.01)})


@pytest.mark.parametrize("shape", SHAPES)
def test_results_do_not_depend_on_the_plan(shape, monkeypatch):
    t = ss.table(loans(shape))
    with ss.trace() as queries:
        chosen, curve = ss.separation(t, **ARGS), ss.roc_curve(t, **ARGS, max_points=50)
    assert "ROW_NUMBER" in queries[1].sql
    exact = {name: getattr(ss, name)(t, **ARGS) for name in ("auc", "ks")}
    for name, tolerance in [("auc", 1e-2), ("auc", 1e-4), ("gini", 1e-3), ("ks", 1e-3)]:
        error = getattr(ss, name)(t, **ARGS, tolerance=tolerance) - chosen.summary[name].item()
        assert abs(error) <= tolerance, (name, tolerance)
    for plan in (Plan(), PORTABLE):
        monkeypatch.setattr(planning, "choose_plan", lambda s, plan=plan, **_: plan)
        plain = ss.separation(t, **ARGS)
        assert_figures(chosen.summary, plain.summary.select_dtypes("number"), 1e-10)
        assert_figures(plain.summary, exact)
        assert_figures(chosen.table, plain.table)
    assert_figures(curve, ss.roc_curve(t, **ARGS, max_points=50))


@pytest.mark.parametrize(("shape", "statements"), [("skewed", 3), ("outliers", 2)])
def test_a_tolerance_sorts_no_rows_and_refines_only_if_it_must(shape, statements):
    with ss.trace() as queries:
        ss.auc(loans(shape), **ARGS, tolerance=1e-3)
    assert len(queries) == statements
    assert not any("ROW_NUMBER" in query.sql for query in queries)


def test_a_tolerance_holds_on_each_engine(db):
    rows = loans("outliers")[:300].assign(w=np.arange(300) / 7)
    t = db.table(rows)
    for call in (ss.auc, ss.ks):
        assert (
            abs(call(t, **ARGS, weight="w", tolerance=0.02) - call(rows, **ARGS, weight="w"))
            <= 0.02
        )


def test_local_options_reach_duckdb(cli, tmp_path):
    loans("sorted")[:50].to_csv("in.csv")
    flags = "separation in.csv --score score --target bad"
    cli(flags, "--memory-limit 1GiB --threads 1")
    settings = "SELECT current_setting('memory_limit'), current_setting('threads')"
    assert local.backend().con.execute(settings).fetchone() == ("1.0 GiB", 1)
    assert "memory_limit" in cli(flags, "--memory-limit lots", code=2).stderr
    assert "does not exist" in cli(flags, "--memory-limit 1GiB --spill-folder none", code=2).stderr
