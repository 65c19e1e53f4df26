"""Imports point down the layers."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import sqlscore

PACKAGE = Path(sqlscore.__file__).parent
LAYERS = [
    "cli",
    "reports",
    "monitor",
    "scorecard",
    "validate binning models",
    "checks",
    "query.lazy",
    "query.models",
    "query.bins",
    "query.ranking",
    "query.sample",
    "stats",
    "engine sources",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def room(module):
    """The room of a dotted name, or None for the small shared modules at the top."""
    parts = module.split(".")[1:]
    return next((name for name in (".".join(parts[:2]), parts[0]) if name in LEVEL), None)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def modules():
    paths = [path for path in PACKAGE.glob("*/**/*.py") if path != PACKAGE / "query/__init__.py"]
    return [(room(".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts)), p) for p in paths]


def test_imports_point_down():
    assert {layer for layer, _ in modules()} == set(LEVEL)
    for layer, path in modules():
        used = {room(name) for name in imports(path) if name.startswith("sqlscore.")} - {
            None,
            layer,
        }
        beside = {"engine", "sources"} if layer in ("engine", "sources") else set()
        assert not {name for name in used - beside if LEVEL[name] <= LEVEL[layer]}, path
        if layer == "stats":
            assert not used, path
            assert not any(name.startswith(("ibis", "sqlglot")) for name in imports(path)), path


def test_only_engine_and_sources_name_a_dialect():
    dialect = re.compile("duckdb|snowflake|bigquery|postgres|(py)?spark|clickhouse")
    for layer, path in modules():
        texts = [
            n.value for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Constant)
        ]
        named = [text for text in texts if isinstance(text, str) and dialect.fullmatch(text)]
        assert layer in ("engine", "sources") or not named, path


def test_every_public_name_resolves():
    assert all(getattr(sqlscore, name) is not None for name in sqlscore.__all__)


def test_help_imports_neither_ibis_nor_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "sqlscore", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"ibis", "pandas", "numpy", "duckdb"}
