"""The thresholds that a report's verdict is held to."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sqlscore.arguments import finite, listing, share
from sqlscore.errors import InputError
from sqlscore.toml_files import read_toml


@dataclass(frozen=True)
class Limits:
    """The sizes of an effect past which it is to be watched, and is an alert."""

    watch: float
    alert: float
    meaning: str
    least: float = 0
    most: float = math.inf
    # A lower value is the worse one.
    is_floor: bool = False


DEFAULTS = {
    "auc": Limits(0.7, 0.6, "The AUC is below this", most=1, is_floor=True),
    "auc_fall": Limits(0.02, 0.05, "The AUC has fallen by more than this", most=1),
    "pdo": Limits(0.1, 0.2, "The PDO is above its target by more than this share"),
    "odds": Limits(1.25, 2, "The odds at the mean score are off by more than this factor", least=1),
    "psi": Limits(0.1, 0.25, "A PSI is above this"),
    "calibration": Limits(0.1, 0.25, "The bads are off those expected by more than this share"),
    "grade": Limits(1.5, 2, "One grade's bad rate is off its PD by more than this factor", least=1),
    "gauc": Limits(0.6, 0.55, "The generalised AUC is below this", most=1, is_floor=True),
    "loss": Limits(0.1, 0.25, "The mean loss is off its prediction by more than this share"),
    "p": Limits(
        0.05, 0.005, "The p-value of that effect is also at most this", most=1, is_floor=True
    ),
}
_LEVELS = ("watch", "alert")


@dataclass(frozen=True)
class Policy:
    """Every limit by name, the asset correlation, and the words that say where they came from."""

    limits: Mapping[str, Limits]
    correlation: float
    origin: str

    def __getitem__(self, name: str) -> Limits:
        return self.limits[name]

    def frame(self, names: list[str]) -> pd.DataFrame:
        """One row for each of these limits."""
        rows = [(k, self[k].watch, self[k].alert, self[k].meaning) for k in names]
        return pd.DataFrame(rows, columns=["limit", *_LEVELS, "meaning"])


def checked_policy(policy: Any) -> Policy:
    """Read that argument: None, a dict, or the path of a TOML file."""
    if policy is None:
        return Policy(DEFAULTS, 0.0, "sqlscore's defaults, which are rules of thumb")
    origin = "the limits given"
    if isinstance(policy, str | os.PathLike):
        origin, policy = Path(policy).name, read_toml(policy, "the policy", most_mib=1)
        if not policy:
            raise InputError(
                f"The policy {origin!r} is empty. For the defaults, leave policy= out."
            )
    if not isinstance(policy, Mapping):
        raise InputError(f"policy must be a dict or a TOML file, not a {type(policy).__name__}.")
    given = dict(policy)
    correlation = share("The policy's correlation", given.pop("correlation", 0), below_one=True)
    if unknown := [name for name in given if name not in DEFAULTS]:
        raise InputError(
            f"The policy has no {listing(unknown, last='or')}. It takes 'correlation', and a watch "
            f"and an alert for each of {listing(DEFAULTS)}. An example: psi.alert = 0.2"
        )
    limits = DEFAULTS | {name: _changed(name, own) for name, own in given.items()}
    return Policy(limits, correlation, f"{origin}, and sqlscore's defaults for the rest")


def _changed(name: str, given: Any) -> Limits:
    usual = DEFAULTS[name]
    if not isinstance(given, Mapping) or not given or not {*given} <= {*_LEVELS}:
        raise InputError(
            f"The policy's {name} must have a watch, an alert or both, as in "
            f"{name} = {{watch = {usual.watch:g}, alert = {usual.alert:g}}}."
        )
    own = {level: finite(f"The policy's {name}.{level}", x) for level, x in given.items()}
    for level, x in own.items():
        if not usual.least <= x <= usual.most:
            top = f" and at most {usual.most:g}" * (usual.most < math.inf)
            raise InputError(
                f"The policy's {name}.{level} must be at least {usual.least:g}{top}, not {x:g}."
            )
    watch, alert = own.get("watch", usual.watch), own.get("alert", usual.alert)
    if alert > watch if usual.is_floor else alert < watch:
        if len(own) > 1:
            raise InputError(
                f"The policy's {name}.alert, {alert:g}, is milder than its watch, {watch:g}."
            )
        watch = alert = next(iter(own.values()))  # the default yields to the limit that was given
    return Limits(watch, alert, usual.meaning, usual.least, usual.most, usual.is_floor)
