"""Column types as the warehouses report them."""

from decimal import Decimal

import ibis
import pandas as pd
import pyarrow as pa
import pytest

import sqlscore as ss
from sqlscore.engine.run import fetch

ROWS = {"home": list("OOORRR"), "ltv": [0.5, 0.6, 0.9, 0.7, 0.8, 0.95], "bad": [0, 0, 1, 0, 1, 1]}


def assert_home_is_text(t):
    bins = ss.fit_bins(t, target="bad", features="home")
    assert (bins.table["label"].tolist(), bins.table["bads"].tolist()) == (["O", "R"], [1, 2])


@pytest.mark.engines("snowflake")
def test_a_collated_column_is_text(db):
    db.table(ROWS, "book")
    db.types["BOOK"]["home"] = "VARCHAR(8) COLLATE 'en-ci'"
    assert_home_is_text(ss.table(db.backend, "book"))


@pytest.mark.engines("clickhouse")
def test_a_fixed_string_is_text(db):
    db.table(ROWS, "book")
    assert_home_is_text(
        ss.table(db.backend, sql="SELECT toFixedString(home, 4) AS home, bad FROM book")
    )


@pytest.mark.engines("bigquery")
def test_an_unused_interval_is_ignored(db):
    db.table(ROWS, "book")
    db.fields["book"].append({"name": "term", "type": "INTERVAL"})
    assert_home_is_text(ss.table(db.backend, "book"))


def as_sized(t, types):
    return t.op().copy(schema=ibis.schema({**t.schema(), **types})).to_expr()


def test_a_woe_table_of_sized_text_and_a_float(db):
    t = as_sized(db.table(ROWS), {"home": ibis.expr.datatypes.String(length=1)})
    found = fetch(ss.query.woe_table(t, target="bad", features=["home", "ltv"], max_bins=2))
    assert found.groupby("feature")["bads"].sum().to_dict() == {"home": 3, "ltv": 3}


@pytest.mark.engines("duckdb", "snowflake", "postgres")
def test_sizes_do_not_multiply_the_statements(db):
    texts = {f"text_{n}": ROWS["home"] for n in range(1, 11)}
    numbers = [Decimal(f"{x:.2f}") for x in ROWS["ltv"]]
    decimals = {f"number_{n}": pa.array(numbers, pa.decimal128(9 + n, 2 + n)) for n in range(6)}
    sizes = {name: ibis.expr.datatypes.String(length=n) for n, name in enumerate(texts, 1)}
    t = as_sized(db.table({"bad": ROWS["bad"], **texts, **decimals}), sizes)
    for features, plain in [(texts, "home"), (decimals, "ltv")]:
        with ss.trace() as queries:
            bins = ss.fit_bins(t, target="bad", features=list(features))
        assert len(queries) == 2
        expected = ss.fit_bins(pd.DataFrame(ROWS), target="bad", features=plain).summary["iv"][0]
        assert bins.summary["iv"].tolist() == pytest.approx([expected] * len(features))


def test_the_lower_limit_holds_for_a_feature_that_is_an_id():
    loans = pd.DataFrame({"id": [f"L{n}" for n in range(2000)], "bad": [0, 1] * 1000})
    with ss.trace() as queries, pytest.raises(ss.SqlscoreError, match="'id'"):
        ss.logit(loans, target="bad", features="id")
    assert max(query.rows for query in queries) <= 201
