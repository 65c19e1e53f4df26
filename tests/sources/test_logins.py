"""What the real drivers send when sqlscore logs in, as the stand-ins see it."""

import json
import os
import subprocess
import sys
import threading
import urllib.request
from unittest import mock
from urllib.parse import quote

import pytest

import sqlscore as ss

ARGS = {"score": "score", "target": "bad"}
ROWS = {"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]}
WITH_URLS = ("postgres", "clickhouse", "snowflake", "bigquery")


@pytest.fixture
def sent(db):
    """The requests of this test, whose path ends so."""
    db.table(ROWS, "book")
    db.requests.clear()
    return lambda end: [request for request in db.requests if request.path.endswith(end)]


def auc(source):
    return ss.auc(ss.table(source, "book"), **ARGS)


@pytest.mark.engines("snowflake", "clickhouse")
def test_a_user_and_a_password_are_decoded_once(db, sent, monkeypatch):
    monkeypatch.setitem(db.passwords, "me@bank.example", "pl+us/%41")
    assert auc(db.url(login="me%40bank.example:pl+us%2F%2541")) == 0.875


@pytest.mark.engines(*WITH_URLS)
def test_a_setting_that_cannot_be_honoured_is_an_error(db):
    db.table(ROWS, "book")
    with pytest.raises(ss.SqlscoreError, match="wharehouse"):
        auc(db.url("&wharehouse=small"))


@pytest.mark.parametrize("url", ["duckdb://?threads=2", "duckdb://?max_bytes=1GB"])
def test_duckdb_drops_no_setting_either(url):
    with pytest.raises(ss.InputError, match=r"no setting 'threads'|cannot cap"):
        ss.table(url, sql="SELECT 1 AS x")


def test_a_drivers_own_connection_is_a_source(db):
    db.table(ROWS, "book")
    own = getattr(db.backend, {"bigquery": "client", "spark": "_session"}.get(db.name, "con"))
    assert auc(own) == 0.875


@pytest.mark.engines("snowflake")
def test_snowflake_gets_the_role_the_warehouse_and_the_users_time_zone(db, sent):
    assert auc(db.url("&role=VALIDATOR&warehouse=SMALL&timezone=Europe/Berlin")) == 0.875
    (login,) = sent("login-request")
    assert (login.query["roleName"], login.query["warehouse"]) == ("VALIDATOR", "SMALL")
    assert login.json["data"]["SESSION_PARAMETERS"]["TIMEZONE"] == "Europe/Berlin"
    statements = [request.json["sqlText"] for request in sent("query-request")]
    assert {sql.split()[0] for sql in statements} <= {"DESCRIBE", "SELECT", "WITH"}


@pytest.mark.engines("snowflake")
def test_snowflake_with_a_key_pair(db, sent, tmp_path):
    import jwt
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import rsa

    key, file = rsa.generate_private_key(65537, 2048), tmp_path / "key.p8"
    locked = forms.BestAvailableEncryption(b"open+sesame")
    file.write_bytes(key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, locked))
    settings = f"&authenticator=SNOWFLAKE_JWT&private_key_file={quote(str(file))}"
    assert auc(db.url(f"{settings}&private_key_file_pwd=open+sesame", "etl")) == 0.875
    token = sent("login-request")[0].json["data"]["TOKEN"]
    assert jwt.decode(token, key.public_key(), ["RS256"])["sub"] == "BANK-RISK.ETL"
    with pytest.raises(ss.EngineError, match=r"(?i)password|decrypt") as caught:
        auc(db.url(f"{settings}&private_key_file_pwd=open+barley", "etl"))
    assert "barley" not in str(caught.value)


@pytest.mark.engines("snowflake")
def test_snowflake_with_single_sign_on(db, sent):
    def browser(_address):
        port = sent("authenticator-request")[0].json["data"]["BROWSER_MODE_REDIRECT_PORT"]
        back = f"http://127.0.0.1:{port}/?token=signed-on"
        threading.Thread(target=lambda: urllib.request.urlopen(back).close()).start()
        return True

    settings = "&authenticator=externalbrowser&client_store_temporary_credential=false"
    with mock.patch("webbrowser.open_new", browser):
        assert auc(db.url(settings, "me%40bank.example")) == 0.875
    login = sent("login-request")[0].json["data"]
    assert (login["LOGIN_NAME"], login["TOKEN"]) == ("me@bank.example", "signed-on")


@pytest.mark.engines("snowflake")
def test_snowflake_with_connections_toml_to_a_first_report(db, sent, tmp_path):
    entry = {"account": "bank-risk", "user": "reader", "password": "correct-horse"}
    entry |= {"host": "127.0.0.1", "port": db.port, "protocol": "http", "warehouse": "SMALL"}
    file = tmp_path / "connections.toml"
    file.write_text("[risk]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in entry.items()))
    file.chmod(0o600)
    command = "report snowflake://?connection_name=risk --table book --score score --target bad"
    subprocess.run(
        [sys.executable, "-m", "sqlscore", *command.split(), "-o", tmp_path / "report.html"],
        env=os.environ | {"SNOWFLAKE_HOME": str(tmp_path)},
        check=True,
    )
    assert sent("login-request")[0].query["warehouse"] == "SMALL"
    assert "0.875" in (tmp_path / "report.html").read_text()


@pytest.mark.engines("snowflake")
def test_a_baseline_table_takes_no_second_login(db, sent, cli):
    db.table(ROWS, "development")
    cli("psi", [db.url()], "--table book --baseline-table development --columns score")
    assert len(sent("login-request")) == 1


@pytest.mark.engines("bigquery")
def test_bigquery_gets_the_dataset_the_location_and_the_billing_project(db, sent):
    t = ss.table(
        db.url("&location=EU&billing_project=payer"), sql="SELECT * FROM book WHERE score > 1"
    )
    assert ss.auc(t, **ARGS) == 0.75
    assert {request.path for request in sent("/jobs")} == {"/bigquery/v2/projects/payer/jobs"}
    for job in (request.json for request in sent("/jobs")):
        assert job["jobReference"]["location"] == "EU"
        assert job["configuration"]["query"]["defaultDataset"] == {
            "projectId": "bank",
            "datasetId": "risk",
        }


@pytest.mark.engines("bigquery")
def test_bigquery_with_a_credentials_file(db, sent, tmp_path):
    login = dict.fromkeys(["client_id", "client_secret", "refresh_token"], "unused")
    login |= {"type": "authorized_user", "token": "fresh", "expiry": "2999-01-01T00:00:00Z"}
    (tmp_path / "login.json").write_text(json.dumps(login))
    assert auc(db.url(f"&credentials_file={quote(str(tmp_path))}/login.json")) == 0.875
    assert {request.headers["Authorization"] for request in db.requests} == {"Bearer fresh"}


@pytest.mark.engines("bigquery")
def test_bigquery_without_credentials_does_not_wait_for_a_browser(db):
    from google.auth.exceptions import DefaultCredentialsError

    with (
        mock.patch("google.auth.default", side_effect=DefaultCredentialsError),
        mock.patch("pydata_google_auth.cache.ReadWriteCredentialsCache.load", return_value=None),
        pytest.raises(ss.EngineError, match="gcloud auth application-default login"),
    ):
        auc(db.url())
