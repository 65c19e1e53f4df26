"""Synthetic Parquet files, generated once for each size."""

import duckdb

from sqlscore.sources import synthetic

_SHAPES = ["z{}", "round(20 + 5 * z{})::INT", "1000 * exp(z{})", "round(680 + 55 * z{})::INT"]


def parquet(folder, name, select):
    path = folder / f"{name}.parquet"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        with duckdb.connect() as con:
            con.execute("SET enable_progress_bar = false")
            con.sql(select).write_parquet(str(partial))
        partial.rename(path)
    return path


def loans(folder, rows):
    """Scores as whole points (integer and double) and continuous, over 24 months; 6% bads."""
    book = synthetic.loan_book_sql(rows, months=24)
    columns = "issue_month, score, score::DOUBLE AS double_score, raw_score, bad"
    return parquet(folder, f"loans_{rows}", f"SELECT {columns} FROM ({book})")


def features(folder, rows, count):
    """Features x0, x1...: the even ones continuous (every other one skewed), the odd ones whole."""
    draws = ", ".join(f"{synthetic.normal(2 * j + 2)} AS z{j}" for j in range(count))
    columns = ", ".join(f"{_SHAPES[j % 4].format(j)} AS x{j}" for j in range(count))
    return parquet(folder, f"features_{rows}_{count}", _with_target(rows, count, draws, columns))


def regressors(folder, rows, count):
    """Continuous features x0, x1... of very different sizes."""
    draws = ", ".join(f"{synthetic.normal(2 * j + 2)} AS z{j}" for j in range(count))
    columns = ", ".join(f"{10.0 ** (j - 2)} * (z{j} + 1) AS x{j}" for j in range(count))
    return parquet(folder, f"regressors_{rows}_{count}", _with_target(rows, count, draws, columns))


def losses(folder, rows):
    """`regressors`, with a loss rate y for the bads."""
    noise = f"0.08 * {synthetic.normal(100)}"
    y = f"bad * least(greatest(1 / (1 + exp(0.3 - 0.4 * x2 + 0.03 * x3)) + {noise}, 0.001), 1) AS y"
    source = f"SELECT row_number() OVER () AS i, * FROM '{regressors(folder, rows, 8)}'"
    return parquet(folder, f"losses_{rows}", f"SELECT * EXCLUDE (i), {y} FROM ({source})")


def _with_target(rows, count, draws, columns):
    risk = " + ".join(f"{(-1) ** j * 0.6 / (1 + j / 2)} * z{j}" for j in range(min(count, 40)))
    bad = f"({synthetic.uniform(0)} < 1 / (1 + exp(2.8 - ({risk}))))::INT AS bad"
    return f"SELECT {columns}, {bad} FROM (SELECT i, {draws} FROM range({rows}) r(i))"


def book(folder, rows):
    """Twelve features as in `features`, 24 months, weights, a PD, and three scores."""
    draws = ", ".join(f"{synthetic.normal(2 * j + 2)} AS z{j}" for j in range(12))
    columns = ", ".join(f"{_SHAPES[j % 4].format(j)} AS x{j}" for j in range(12))
    columns += f""", (DATE '2024-01-01' + to_months((i * 24 // {rows})::INT))::DATE AS month,
        690 - 40 * z0 + 27 * z1 - 20 * z2 AS raw_score, round(raw_score)::INT AS score,
        690 - 40 * z0 + 27 * z1 + 16 * z3 AS rival, 0.5 + {synthetic.uniform(1)} AS weight,
        1 / (1 + 16 * pow(2, (raw_score - 690) / 46)) AS pd, i AS id"""
    return parquet(folder, f"book_{rows}", _with_target(rows, 12, draws, columns))
