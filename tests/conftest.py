"""Fixtures: the engine under test, the reference data, and the plans."""

import gc
import os
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import sqlscore as ss
from sqlscore.cli import main
from sqlscore.query.ranking.plans import PORTABLE, Plan
from sqlscore.query.ranking.ranges import Around
from sqlscore.validate import planning
from tests.engines import ENGINES, loopback, start

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SQLSCORE_TEST_DATA", ROOT.parent / "shared" / "data"))
PLANS = {
    "tally": Plan(),
    "spread": PORTABLE,
    "focus": Plan(focus=Around(2.0, 2.0, 3)),
}

gc.set_threshold(50_000, 50, 100)  # Ibis and sqlglot make many small objects
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--engine", default="duckdb", help=f"'all', 'others', or a list from {list(ENGINES)}"
    )


def chosen_engines(config):
    asked = config.getoption("--engine", "duckdb")
    groups = {"all": list(ENGINES), "others": [name for name in ENGINES if name != "duckdb"]}
    names = groups.get(asked) or asked.split(",")
    if unknown := set(names) - set(ENGINES):
        raise pytest.UsageError(f"Unknown engine {unknown}; the engines are {list(ENGINES)}")
    return names


def pytest_generate_tests(metafunc):
    """Run each test that uses `db` on the chosen engines, or those of them that it names."""
    if "db" in metafunc.fixturenames:
        mark = metafunc.definition.get_closest_marker("engines")
        names = mark.args if mark else ENGINES
        metafunc.parametrize("db", list(names), indirect=True)


def pytest_collection_modifyitems(config, items):
    """Leave out other engines' tests. A run without DuckDB keeps only the tests on engines."""
    chosen = chosen_engines(config)

    def engine(item):
        return getattr(item, "callspec", None) and item.callspec.params.get("db")

    items[:] = [item for item in items if (engine(item) or "duckdb") in chosen]


@pytest.fixture(scope="session", autouse=True)
def _on_loopback():
    with loopback.confined():
        yield


@pytest.fixture(scope="session")
def running_engines():
    engines = {}
    with ExitStack() as stack:

        def get(name):
            if name not in engines:
                engines[name] = stack.enter_context(start(name))
            return engines[name]

        yield get


@pytest.fixture
def db(request, running_engines):
    """The engine under test: `db.table(data)` loads rows, and `db.run(sql)` runs text."""
    return running_engines(request.param)


@pytest.fixture(scope="session")
def data_file():
    """The path of a reference data set, which has no licence to be shipped."""

    def find(name):
        if not (DATA / name).exists():
            reason = f"{name} is not in {DATA}; set SQLSCORE_TEST_DATA to its folder"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        return DATA / name

    return find


@pytest.fixture(scope="session")
def read(data_file):
    return lambda name: pd.read_csv(data_file(f"{name}.csv"))


@pytest.fixture(params=PLANS)
def plan(request, monkeypatch):
    """Force each plan in turn, whatever the probe would choose."""
    monkeypatch.setattr(planning, "choose_plan", lambda s, **_: PLANS[request.param])
    return request.param


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder. Text is split at spaces; paths and lists are not."""
    monkeypatch.chdir(tmp_path)
    for name in ss.options.__slots__:  # flags change them
        monkeypatch.setattr(ss.options, name, getattr(ss.options, name))

    def words(part):
        if isinstance(part, str):
            return part.split()
        return part if isinstance(part, list) else [str(part)]

    def run(*parts, code=0):
        command = [word for part in parts for word in words(part)]
        result = CliRunner().invoke(main, command, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
