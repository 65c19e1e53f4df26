"""The one rule behind every status: an effect must be both large, and more than chance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sqlscore.monitor.policy import Policy

OK, WATCH, ALERT, NOT_RUN = "ok", "watch", "alert", "not run"
# A check's name, status, value and finding.
Row = tuple[str, str, float, str]


@dataclass(frozen=True, eq=False)
class Tests:
    """Effects that the policy's ``limit`` judges. ``said`` words the one at a place."""

    limit: str
    sizes: Any
    ps: Any
    said: Callable[[int], str]
    # If not, the model has to show that it is good enough, and the size alone can make a watch.
    needs_proof: bool = True


def judged(policy: Policy, check: str, value: float, figures: str, *families: Tests) -> Row:
    """The check's row. Its families share the level equally, and so do the tests of a family."""
    excused: list[tuple[float, str]] = []
    for status in (ALERT, WATCH):
        raised = []
        for tests in families:
            limits, level = policy[tests.limit], getattr(policy["p"], status)
            sign = -1 if limits.is_floor else 1
            sizes = sign * np.asarray(tests.sizes, float)
            ps = np.fmin(np.asarray(tests.ps, float) * len(sizes) * len(families), 1)
            is_large = sizes > sign * getattr(limits, status)
            counts = is_large & ((ps <= level) | (status == WATCH and not tests.needs_proof))
            if counts.any():
                worst = int(np.where(counts, sizes, -np.inf).argmax())
                evidence = f" (p {p_text(ps[worst])})" * bool(ps[worst] <= level)
                others = f", the worst of {counts.sum()} such figures" * bool(counts.sum() > 1)
                raised.append(f"{tests.said(worst)}{evidence}{others}.")
            elif is_large.any():
                nearest = int(np.lexsort((-sizes, np.where(is_large, ps, np.inf)))[0])
                excused.append((ps[nearest], tests.said(nearest)))
        if raised:
            return check, status, value, " ".join([figures, *raised[:2]])
    if excused:
        p, words = min(excused, key=lambda each: each[0])
        figures += f" {words}, but that could be chance (p {p:.2f})."
    return check, OK, value, figures


def p_text(p: float) -> str:
    """A p-value in a sentence."""
    return "under 0.0001" if p < 1e-4 else f"{p:.4f}"
