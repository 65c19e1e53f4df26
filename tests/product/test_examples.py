"""The warehouse scripts run on the emulators, with only the connection replaced."""

import datetime
import runpy
from pathlib import Path

import pytest

import sqlscore as ss

FOLDER = Path(__file__).parents[2] / "examples" / "warehouses"


@pytest.mark.engines("snowflake", "bigquery")
def test_script_prints_the_auc(db, monkeypatch, capsys):
    issued = [datetime.date(2025, 1, 9)] * 4
    t = db.table({"SCORE": [1, 2, 2, 3], "BAD": [0, 0, 1, 1], "ISSUED": issued})
    monkeypatch.setattr(ss, "table", lambda url, name: t)
    runpy.run_path(str(next(FOLDER.glob(f"{db.name}_*.py"))))
    assert "0.875" in capsys.readouterr().out
