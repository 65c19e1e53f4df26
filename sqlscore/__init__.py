"""Validate and build credit scorecards inside the database."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sqlscore.errors import (
    EngineError,
    FitError,
    InputError,
    LimitError,
    SavedFileError,
    SqlscoreError,
    SqlscoreWarning,
)
from sqlscore.settings import options
from sqlscore.version import __version__

if TYPE_CHECKING:
    from sqlscore import query
    from sqlscore.binning.bins import Bins
    from sqlscore.binning.fit import fit_bins
    from sqlscore.engine.render import to_sql
    from sqlscore.engine.run import trace
    from sqlscore.models.calls import fractional_logit, logit, probit, two_part
    from sqlscore.models.comparison import clarke, vuong
    from sqlscore.models.model import Model
    from sqlscore.monitor.psi import Stability, psi
    from sqlscore.monitor.report import Report, report
    from sqlscore.saving import load
    from sqlscore.scorecard.card import Scorecard, fit_scorecard
    from sqlscore.sources.opening import table
    from sqlscore.validate.bands import cap_curve, gains, roc_curve
    from sqlscore.validate.calibration import Calibration, calibration
    from sqlscore.validate.delong import compare_auc
    from sqlscore.validate.discrimination import auc, discrimination, gini, ks
    from sqlscore.validate.pdo import Pdo, pdo
    from sqlscore.validate.separation import Separation, separation

__all__ = [
    "Bins",
    "Calibration",
    "EngineError",
    "FitError",
    "InputError",
    "LimitError",
    "Model",
    "Pdo",
    "Report",
    "SavedFileError",
    "Scorecard",
    "Separation",
    "SqlscoreError",
    "SqlscoreWarning",
    "Stability",
    "__version__",
    "auc",
    "calibration",
    "cap_curve",
    "clarke",
    "compare_auc",
    "discrimination",
    "fit_bins",
    "fit_scorecard",
    "fractional_logit",
    "gains",
    "gini",
    "ks",
    "load",
    "logit",
    "options",
    "pdo",
    "probit",
    "psi",
    "query",
    "report",
    "roc_curve",
    "separation",
    "table",
    "to_sql",
    "trace",
    "two_part",
    "vuong",
]

# Imported on first use, so that the command line starts without Ibis or pandas.
_HOMES = {
    "monitor.report": ["Report", "report"],
    "validate.delong": ["compare_auc"],
    "validate.calibration": ["Calibration", "calibration"],
    "monitor.psi": ["Stability", "psi"],
    "scorecard.card": ["Scorecard", "fit_scorecard"],
    "models.model": ["Model"],
    "models.comparison": ["clarke", "vuong"],
    "models.calls": ["fractional_logit", "logit", "probit", "two_part"],
    "binning.bins": ["Bins"],
    "binning.fit": ["fit_bins"],
    "engine.render": ["to_sql"],
    "engine.run": ["trace"],
    "saving": ["load"],
    "sources.opening": ["table"],
    "validate.bands": ["cap_curve", "gains", "roc_curve"],
    "validate.discrimination": ["auc", "discrimination", "gini", "ks"],
    "validate.pdo": ["Pdo", "pdo"],
    "validate.separation": ["Separation", "separation"],
}


def __getattr__(name: str) -> Any:
    if name == "query":
        return import_module("sqlscore.query")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sqlscore.{home}"), name)
    raise AttributeError(f"module 'sqlscore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
