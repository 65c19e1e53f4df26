"""Everything that a validation report measures."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field

import pandas as pd

from sqlscore.checks.groups import group_values
from sqlscore.engine.run import Query
from sqlscore.monitor.psi import Stability
from sqlscore.validate.calibration import Calibration
from sqlscore.validate.pdo import Pdo
from sqlscore.validate.separation import Separation


@dataclass
class Findings:
    """A part is None where the report's inputs do not allow it."""

    separation: Separation
    curves: pd.DataFrame | None = None
    by: tuple[str, ...] = ()
    periods: pd.DataFrame | None = None
    pdo: Pdo | None = None
    period_pdo: Pdo | None = None
    has_scale: bool = False
    why_no_pdo: str = ""
    baseline: str = "the baseline"
    stability: Stability | None = None
    period_stability: Stability | None = None
    calibration: Calibration | None = None
    period_calibration: Calibration | None = None
    unseen: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()
    queries: tuple[Query, ...] = ()
    engine: str = ""
    time: datetime.datetime = field(default_factory=lambda: datetime.datetime.now(datetime.UTC))

    @property
    def overall(self) -> pd.Series:
        """The whole table's discrimination."""
        return self.separation.summary.iloc[0]

    def by_period(self) -> pd.DataFrame:
        """Each period's main figures; without periods, the whole table's."""
        frame = self.separation.summary if self.periods is None else self.periods
        kept = ["n", "n_dropped", "bads", "auc", "auc_low", "auc_high", "gini", "ks"]
        frame = frame[[*self.by, *kept]].assign(bad_rate=frame["bads"] / frame["n"])

        def add(name: str, other: pd.DataFrame, values: pd.Series) -> None:
            own = dict(zip(group_values(other, len(self.by)), values, strict=True))
            frame[name] = [own.get(g, float("nan")) for g in group_values(frame, len(self.by))]

        if pdo := self.period_pdo if self.by else self.pdo:
            add("pdo", pdo.summary, pdo.summary["pdo"].where(pdo.summary["status"] == "ok"))
            add("odds_at_ref", pdo.summary, pdo.summary["odds_at_ref"])
        if stability := self.period_stability or self.stability:
            score = stability.summary[stability.summary["column"] == self.separation.score]
            add("psi", score, score["psi"])
        if tests := self.period_calibration or self.calibration:
            add("mean_pd", tests.summary, tests.summary["expected"] / tests.summary["n"])
        return frame

    def all_psi(self) -> pd.DataFrame:
        """The PSI of every column, in the whole table and in each period."""
        found = [s.summary[["column", "psi"]] for s in (self.stability, self.period_stability) if s]
        return (
            pd.concat(found, ignore_index=True)
            if found
            else pd.DataFrame(columns=["column", "psi"])
        )
