"""No secret is shown, on any scheme or error path, and nothing else is hidden."""

import traceback
from unittest import mock
from urllib.parse import quote, quote_plus

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings, strategies as st

import sqlscore as ss
from sqlscore.cli import main
from sqlscore.engine import dialects
from sqlscore.sources import secrets, urls

SCHEMES = [scheme for dialect in dialects.every().values() for scheme in dialect.schemes]
USERS = st.sampled_from(["me", "me@bank.example", "me%40bank.example", "BANK\\me", "é m", ""])
ODD = st.text("@:/?#&=+% '\"\\[]{}$é;,", max_size=3)
# Each piece between the odd letters would give a part of the password away.
PIECES = ["Zq7x", "Wv9k", "Jy3p"]
PASSWORDS = st.tuples(ODD, ODD, ODD).map(lambda odd: "".join(map(str.__add__, PIECES, odd)))
SHAPES = [
    "{scheme}://{user}:{password}@127.0.0.1/db",
    "{scheme}://{user}:{password}@127.0.0.1:port/db",
    "{scheme}://{user}:{password}@127.0.0.1/db?timeout=soon",
    "{scheme}://{user}:{password}@127.0.0.1/a/b/c/d?nonsense",
    "{scheme}:/{user}:{password}@127.0.0.1/db",
    "{scheme}x://{user}:{password}@127.0.0.1/db",
    "env:{scheme}://{user}:{password}@127.0.0.1/db",
    "{scheme}://{user}@127.0.0.1/db?password={encoded}",
    "{scheme}://{user}@127.0.0.1/db?private_key_file_pwd={encoded}&token={encoded}",
]


@pytest.fixture(autouse=True)
def _forget_secrets(monkeypatch):
    monkeypatch.setattr(secrets, "_known", frozenset())


def all_that_shows(error):
    chain = [error, error.__context__, error.__cause__]
    return "".join(line for e in chain if e for line in traceback.format_exception_only(e))


def tell_all(url, _controls):
    """A driver that quotes whatever it was given, in every spelling."""
    told = [url.password, *url.settings.values()]
    raise RuntimeError([*told, *map(quote_plus, told)], " ".join(told))


@settings(max_examples=300)
@given(
    st.sampled_from(SCHEMES),
    st.sampled_from(SHAPES),
    USERS,
    PASSWORDS,
    st.booleans(),
    st.booleans(),
)
def test_no_error_shows_any_part_of_a_password(
    scheme, shape, user, password, escape, from_variable
):
    secrets._known, dialect = frozenset(), dialects.named(scheme)
    encoded = quote(password, safe="")
    url = shape.format(
        scheme=scheme, user=user, password=encoded if escape else password, encoded=encoded
    )
    source = "env:BOOK" if from_variable else url
    with (
        mock.patch.dict("os.environ", BOOK=url),
        mock.patch.object(dialect, "require_driver"),
        mock.patch.object(dialect, "connect", tell_all),
    ):
        with pytest.raises(ss.SqlscoreError) as caught:
            ss.table(source, "loans")
        run = CliRunner().invoke(main, ["separation", source, "--score", "s", "--target", "t"])
    shown = all_that_shows(caught.value) + run.output
    assert run.exit_code == 2
    assert not [piece for piece in PIECES if piece in shown], shown
    assert not from_variable or "127.0.0.1" not in shown


@given(USERS, PASSWORDS)
def test_a_login_is_sent_as_it_was_meant(user, password):
    url = urls.parse(f"postgres://{quote(user, safe='')}:{quote(password, safe='+@:')}@host/db")
    assert (url.user, url.password, url.host, url.path) == (user, password, "host", ("db",))


def test_a_variable_that_is_no_url_is_not_shown(monkeypatch):
    monkeypatch.setenv("BOOK", "hunter2")
    with pytest.raises(ss.InputError, match="does not hold a URL") as caught:
        ss.table("env:BOOK", "loans")
    assert "hunter2" not in str(caught.value)


@pytest.mark.engines("postgres", "clickhouse", "snowflake")
@pytest.mark.parametrize("user", ["reader", "me@bank.example"])
def test_a_refused_login_shows_no_password(db, user, monkeypatch):
    url = db.url(login=f"{user}:wrong+bat%2Ftery")
    monkeypatch.setenv("BOOK", url)
    for source in (url, "env:BOOK"):
        with pytest.raises(ss.EngineError, match=r"(?i)authentication failed|Incorrect") as caught:
            ss.table(source, "book")
        run = CliRunner().invoke(main, ["check", source])
        assert run.exit_code == 2
        for part in ("wrong", "tery", f"{db.name}://"):
            assert part not in all_that_shows(caught.value) + run.output


def test_a_report_shows_its_sql_as_it_ran(tmp_path):
    secrets.remember(
        "snowflake://me@bank/db?private_key_file=/home/risk/key.p8&private_key_file_pwd=score"
    )
    rows = {
        "home_ownership": ["a", "b"] * 4,
        "risk_score": [1, 2, 2, 3] * 2,
        "bad": [0, 0, 1, 1] * 2,
    }
    report = ss.report(
        ss.table(pd.DataFrame(rows)), score="risk_score", target="bad", by="home_ownership"
    )
    report.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "***" not in page
    assert "home_ownership" in page.partition("Statement 1")[2]
