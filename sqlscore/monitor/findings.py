"""Everything that a validation report measures."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field
from itertools import zip_longest

import pandas as pd

from sqlscore.checks.groups import group_texts, group_values
from sqlscore.engine.run import Query
from sqlscore.monitor.migration import Migration
from sqlscore.monitor.policy import Policy
from sqlscore.monitor.psi import Stability
from sqlscore.monitor.subject import Scope
from sqlscore.validate.calibration import Calibration
from sqlscore.validate.losses import LossAccuracy
from sqlscore.validate.pdo import Pdo
from sqlscore.validate.separation import Separation

_RANKING = ["n", "n_dropped", "bads", "auc", "auc_low", "auc_high", "gini", "ks"]
_LOSSES = ["n", "n_dropped", "predicted", "realised", "t", "p_value", "gauc", "loss_capture"]


@dataclass(frozen=True, eq=False)
class Shift:
    """How far the score and the features are from one baseline, which ``name`` says."""

    name: str
    whole: Stability
    periods: Stability | None
    # Each column's ``psi`` and ``p_value``, in the whole table and in each ``period``.
    tests: pd.DataFrame
    is_too_small: bool = False


@dataclass
class Findings:
    """A part is None where the report's inputs do not allow it."""

    scope: Scope
    policy: Policy
    # The whole table's figures: its discrimination, its losses, or with no outcomes its size.
    overall: pd.Series = field(default_factory=pd.Series)
    # The weight of one row, where weights are not counts of rows.
    unit: float = 1.0
    separation: Separation | None = None
    curves: pd.DataFrame | None = None
    by: tuple[str, ...] = ()
    periods: pd.DataFrame | None = None
    pdo: Pdo | None = None
    period_pdo: Pdo | None = None
    # The scores seen and the errors of the odds' line: of the whole table, then of each ``period``.
    lines: pd.DataFrame | None = None
    has_scale: bool = False
    why_no_pdo: str = ""
    # From the baseline, and from a card's development. With no other baseline they are the same.
    shift: Shift | None = None
    development_shift: Shift | None = None
    # Each feature's mean points then and now.
    points: pd.DataFrame | None = None
    # They add up to the mean score unless some rows have none.
    points_add_up: bool = True
    # The weight of each period's rows that have a score, whatever their target.
    scored: tuple[float, ...] = ()
    calibration: Calibration | None = None
    period_calibration: Calibration | None = None
    # The ``auc`` to test against, its ``error``, and the words for ``where`` it was measured.
    initial: pd.Series | None = None
    migration: Migration | None = None
    losses: LossAccuracy | None = None
    unseen: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()
    queries: tuple[Query, ...] = ()
    engine: str = ""
    time: datetime.datetime = field(default_factory=lambda: datetime.datetime.now(datetime.UTC))

    @property
    def has_outcomes(self) -> bool:
        return self.separation is not None or self.losses is not None

    @property
    def baseline(self) -> str:
        """What stability is measured against."""
        return self.shift.name if self.shift else "the baseline"

    @property
    def stability(self) -> Stability | None:
        return self.shift.whole if self.shift else None

    @property
    def period_stability(self) -> Stability | None:
        return self.shift.periods if self.shift else None

    def period_names(self, periods: pd.DataFrame) -> list[str]:
        """What a sentence calls each row's period."""
        names = group_texts(periods, len(self.by))
        return [f"({name})" for name in names] if len(self.by) > 1 else names

    def gaps(self) -> list[str]:
        """For each period: why it has no figures on outcomes, or nothing if it has."""
        if self.periods is None or not self.has_outcomes:
            return []
        sizes = zip_longest(self.periods["n"], self.scored)
        return ["" if n else "No outcomes yet" if rows else "No usable rows" for n, rows in sizes]

    def by_period(self) -> pd.DataFrame:
        """Each period's main figures; without periods, the whole table's."""
        whole = self.separation or self.losses
        if self.periods is not None:
            frame = self.periods
        else:
            frame = whole.summary if whole else self.overall.to_frame().T.astype({"n_dropped": int})
        kept = _RANKING if self.separation else _LOSSES if self.losses else _RANKING[:2]
        frame = frame[[*self.by, *kept]].copy()
        if self.separation:
            frame["bad_rate"] = frame["bads"] / frame["n"]

        def add(name: str, other: pd.DataFrame, values: pd.Series) -> None:
            own = dict(zip(group_values(other, len(self.by)), values, strict=True))
            frame[name] = [own.get(g, float("nan")) for g in group_values(frame, len(self.by))]

        def add_psi(name: str, shift: Shift | None) -> None:
            if shift:
                every = (shift.periods or shift.whole).summary
                if len(own := every[every["column"] == self.scope.score]):
                    add(name, own, own["psi"])

        if pdo := self.period_pdo if self.by else self.pdo:
            add("pdo", pdo.summary, pdo.summary["pdo"].where(pdo.summary["status"] == "ok"))
            add("odds_at_ref", pdo.summary, pdo.summary["odds_at_ref"])
        is_own = self.shift is not self.development_shift
        add_psi("psi", self.shift if is_own else None)
        if tests := self.period_calibration or self.calibration:
            add("mean_pd", tests.summary, tests.summary["expected"] / tests.summary["n"])
            add("jeffreys_p", tests.summary, tests.summary["jeffreys_p"])
        add_psi("development_psi" if is_own else "psi", self.development_shift)
        return frame.assign(has_outcomes=(frame["n"] > 0) & self.has_outcomes)

    def beside_development(self) -> pd.DataFrame | None:
        """With a card: a row for each sample that it remembers, and one for this table."""
        if self.scope.card is None or self.points is None:
            return None
        then = self.scope.card.development
        mean = self.points["now"].sum() if self.points_add_up else float("nan")
        now = {name: self.overall[name] for name in _RANKING if name in self.overall}
        now |= {"bad_rate": now["bads"] / now["n"]} if "bads" in now else {}
        rows = [now | {"sample": "now", "mean_score": mean}]
        if self.separation and self.overall["n_dropped"] and self.points_add_up:
            every = {"sample": "now, all rows", "n": sum(self.scored), "mean_score": mean}
            rows = [now | {"sample": "now"}, every]
        names = [*then.columns, *(name for name in ("auc", "gini") if name not in then)]
        return pd.DataFrame([*then.to_dict("records"), *rows], columns=names)

    def all_psi(self) -> pd.DataFrame:
        """The PSI of every column, in the whole table and in each period."""
        names = ["column", "psi"]
        return self.shift.tests[names] if self.shift else pd.DataFrame(columns=names)
