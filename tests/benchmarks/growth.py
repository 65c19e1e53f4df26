"""Every public call at one size and at ten times it. None may take over 15 times as long."""

import time
import warnings

import click
import pyarrow.parquet as pq

import sqlscore as ss
from sqlscore.engine.run import fetch
from tests.benchmarks import data
from tests.engines import start

ROWS = {"duckdb": 200_000, "postgres": 10_000, "clickhouse": 50_000, "spark": 20_000}
MOST = 15
FEATURES = ["x0", "x1", "x2", "x3"]
BAD = {"target": "bad"}
FINE = {"score": "raw_score", **BAD}
SCALE = {"ref_score": 680, "target_odds": 20, "target_pdo": 40}
MODEL = {"features": FEATURES[:2], **BAD}


def calls(bins, card, rivals):
    def loss(t):
        return (t.bad * t.pd.sqrt()).name("loss")

    def total(t):
        return fetch(t.aggregate(total=t[t.columns[-1]].count()))

    return {
        "auc": lambda t: ss.auc(t, **FINE, weight="weight"),
        "gini": lambda t: ss.gini(t, score="score", **BAD),
        "ks": lambda t: ss.ks(t, **FINE),
        "discrimination": lambda t: ss.discrimination(t, **FINE, by="month"),
        "separation": lambda t: ss.separation(t, **FINE, by="month"),
        "gains": lambda t: ss.gains(t, **FINE),
        "roc_curve": lambda t: ss.roc_curve(t, **FINE),
        "cap_curve": lambda t: ss.cap_curve(t, score="score", **BAD),
        "pdo": lambda t: ss.pdo(t, **FINE, **SCALE),
        "tally": lambda t: ss.tally(t, score="score", **BAD, by="month"),
        "compare_auc": lambda t: ss.compare_auc(
            t, scores=["raw_score", "rival"], **BAD, by="month"
        ),
        "calibration": lambda t: ss.calibration(t, pd="pd", **BAD, by="month"),
        "loss_accuracy": lambda t: ss.loss_accuracy(
            t, predicted="pd", target=loss(t), exposure="weight", by="month"
        ),
        "migration": lambda t: ss.migration(
            t, start=(t.x0 > 0).ifelse(1, 0), end="bad", order=[0, 1], by="month"
        ),
        "psi": lambda t: ss.psi(t, baseline=t, columns=FEATURES, by="month"),
        "fit_bins": lambda t: ss.fit_bins(t, features=FEATURES, **BAD),
        "Bins.evaluate": lambda t: bins.evaluate(t, by="month"),
        "fit_scorecard": lambda t: ss.fit_scorecard(t, bins, **BAD),
        "Scorecard.transform": lambda t: total(card.transform(t, reasons=2, prefix="new_")),
        "Scorecard.check": card.check,
        "report": lambda t: ss.report(t, card=card, **BAD, by="month"),
        "query.auc": lambda t: fetch(ss.query.auc(t, score="score", **BAD, by="month")),
        "query.ks": lambda t: fetch(ss.query.ks(t, **FINE)),
        "query.tally": lambda t: fetch(ss.query.tally(t, score="score", **BAD)),
        "query.calibration": lambda t: fetch(ss.query.calibration(t, pd="pd", **BAD)),
        "split": lambda t: total(ss.split(t, key="score")[1]),
        "Bins.edit": lambda t: bins.edit(t, cuts={"x0": [0.25, 0.75]}),
        "cutoffs": lambda t: ss.cutoffs(t, **FINE, against="rival", bands=5, gain=1, loss=5),
        "develop": lambda t: ss.develop(t, features=FEATURES, key="score", **BAD),
        "logit": lambda t: ss.logit(t, **MODEL),
        "probit": lambda t: ss.probit(t, **MODEL),
        "fractional_logit": lambda t: ss.fractional_logit(t, features="x1", target=loss(t)),
        "two_part": lambda t: ss.two_part(t, features="x1", target=loss(t)),
        "fit_likelihood": lambda t: ss.fit_likelihood(
            t, loglik="bad * eta - EXP(eta)", predictors={"eta": "x1"}
        ),
        "tobit": lambda t: ss.tobit(t, features="x1", target=loss(t)),
        "beta_regression": lambda t: ss.beta_regression(t, features="x1", target="pd"),
        "marginal_effects": rivals[0].marginal_effects,
        "clarke": lambda t: ss.clarke(t, *rivals),
        "vuong": lambda t: ss.vuong(t, *rivals),
    }


def growth(run, folder, scale, engines=tuple(ROWS)):
    """On DuckDB, PostgreSQL, ClickHouse and Spark."""
    ss.options.progress, slow = False, []
    warnings.simplefilter("ignore", ss.SqlscoreWarning)
    first = data.book(folder, 20_000)
    bins = ss.fit_bins(first, features=FEATURES, **BAD)
    work = calls(
        bins,
        ss.fit_scorecard(first, bins, **BAD),
        [fit(first, **MODEL) for fit in (ss.logit, ss.probit)],
    )
    for name in engines:
        sizes = [int(ROWS[name] * scale * times) for times in (1, 10)]
        click.echo(f"\nGrowth on {name}: seconds at {sizes[0]:,} and {sizes[1]:,} rows")
        with start(name) as db:
            tables = [_load(db, data.book(folder, size)) for size in sizes]
            work["report"](tables[0])  # so that no start-up flatters a ratio
            for title, call in work.items():
                small, large = (_seconds(call, t) for t in tables)
                click.echo(f"  {title:<22}{small:>8.2f}{large:>8.2f}{large / small:>7.1f}")
                slow += [f"{title} on {name}"] * (large > MOST * small)
    if slow:
        raise SystemExit(f"Over {MOST} times as long: {', '.join(slow)}")


def _load(db, path):
    if db.name == "duckdb":
        return ss.table(path)
    unused = {f"x{j}" for j in range(4, 12)}
    rows = pq.read_table(path)
    return db.table(rows.select([name for name in rows.column_names if name not in unused]))


def _seconds(call, t):
    began = time.perf_counter()
    call(t)
    return time.perf_counter() - began
