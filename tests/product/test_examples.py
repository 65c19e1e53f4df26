"""The warehouse scripts run on the emulators, through the real drivers."""

import datetime
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "examples" / "warehouses"


@pytest.mark.engines("snowflake", "bigquery")
def test_script_prints_the_auc(db, monkeypatch, capsys):
    issued = [datetime.date(2025, 1, 9)] * 4
    db.table({"SCORE": [1, 2, 2, 3], "BAD": [0, 0, 1, 1], "ISSUED": issued}, "loans")
    monkeypatch.setenv(f"{db.name.upper()}_URL", db.url())
    runpy.run_path(str(next(FOLDER.glob(f"{db.name}_*.py"))))
    assert "0.875" in capsys.readouterr().out
