"""`sqlscore sql`, and the rules that its Snowflake output is held to."""

import duckdb
import ibis
import jinja2
import pytest

from sqlscore.cli.statements import STATEMENTS
from tests.engines import snowflake_rules

FLAGS = "--score score --target bad"


@pytest.fixture
def book(tmp_path):
    with duckdb.connect(tmp_path / "book.duckdb") as con:
        con.execute("""CREATE TABLE loans AS FROM (VALUES (1, false, 'a'), (2, false, 'a'),
            (2, true, '{{ b }}'), (3, true, '{{ b }}')) v(score, bad, status)""")
    return tmp_path / "book.duckdb"


def auc(book, sql):
    with duckdb.connect(book, read_only=True) as con:
        return con.sql(sql).df()["auc"].item()


def test_a_live_table_gives_its_types(cli, book):
    assert auc(book, cli("sql discrimination", book, FLAGS).stdout) == 0.875


def test_a_named_relation_needs_no_connection(cli, book):
    flags = "--dialect duckdb --table main.loans --type bad=boolean"
    assert auc(book, cli("sql discrimination", flags, FLAGS).stdout) == 0.875


def test_a_dbt_model_reads_a_ref_and_keeps_braces_as_text(cli, book):
    flags = "--dialect duckdb --dbt --table stg_loans --score score --target status --event"
    model = jinja2.Template(cli("sql discrimination", flags, ["{{ b }}"]).stdout)
    assert auc(book, model.render(ref={"stg_loans": "loans"}.__getitem__)) == 0.875


def test_a_missing_dialect_is_named(cli):
    assert "--dialect" in cli("sql gains", FLAGS, code=2).stderr


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("WITH a AS (SELECT SUM(n) AS s FROM t) SELECT s / 2 FROM a", "6 decimals"),
        ("SELECT x * 0.5 FROM t", "fixed-point"),
        ("SELECT ROUND(x) FROM t", "reference"),
    ],
)
def test_the_snowflake_rules_can_fail(sql, reason):
    schemas = {"T": ibis.schema({"n": "int64", "x": "float64"})}
    snowflake_rules.check("SELECT n / x FROM t", schemas)
    with pytest.raises(AssertionError, match=reason):
        snowflake_rules.check(sql, schemas)


def test_a_dbt_model_gets_its_descriptions_and_replaces_none_of_the_users(cli, tmp_path):
    command = f"sql auc --dialect duckdb --dbt {FLAGS} --by region -o by_region.sql"
    cli(command)
    described = (tmp_path / "by_region.yml").read_text()
    assert described.count("description:") == 5
    assert '"gini"\n        description: "Twice the AUC' in described
    (tmp_path / "by_region.yml").write_text("mine")
    assert "did not write it" in cli(command, code=2).stderr
    assert (tmp_path / "by_region.yml").read_text() == "mine"


@pytest.mark.parametrize("metric", [name for name in STATEMENTS if name != "psi"])
def test_every_column_has_a_description(cli, tmp_path, metric):
    given = {"calibration": "--pd pd", "woe_table": "--features ltv"}.get(metric, "--score score")
    cli("sql", metric, given, "--target bad --dialect duckdb --dbt -o model.sql")
    assert "As in the source" not in (tmp_path / "model.yml").read_text()
