"""The checks of how far the population has moved."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from sqlscore.monitor.findings import Findings, Shift
from sqlscore.monitor.verdict.rule import NOT_RUN, OK, Row, Tests, judged


def from_baseline(found: Findings) -> Iterator[Row]:
    """One row for the score and one for any features; with no baseline of the user's, one row."""
    if (shift := found.shift) is None:
        yield "Stability", NOT_RUN, math.nan, "It needs a baseline, or several periods."
        return
    if shift is found.development_shift and found.has_outcomes:  # the row that needs no baseline
        yield _judged(found, "Stability", shift, shift.tests)
        return
    is_score = shift.tests["column"] == found.scope.score
    for check, own in (("Score stability", is_score), ("Feature stability", ~is_score)):
        if own.any():
            yield _judged(found, check, shift, shift.tests[own])


def from_development(found: Findings) -> Iterator[Row]:
    """A card's own baseline, unless it is the only one or the user's covers the same features."""
    since, shift = found.development_shift, found.shift
    if since is None or shift is None or since is shift:
        return
    if found.scope.baseline is None or not {*since.tests["column"]} <= {*shift.tests["column"]}:
        yield _judged(found, "Stability since development", since, since.tests)


def _judged(found: Findings, check: str, shift: Shift, tests: pd.DataFrame) -> Row:
    tests = tests.dropna(subset="psi").reset_index(drop=True)
    psi, top = tests["psi"], tests["psi"].idxmax()

    def place(i: int) -> str:
        return f"of {tests['column'][i]}" + f" in {tests['period'][i]}" * bool(tests["period"][i])

    def said(i: int) -> str:
        return "That is past the limit" if i == top else f"It is {psi[i]:.4f} {place(i)}"

    figures = f"The highest PSI against {shift.name} is {psi[top]:.4f}, {place(top)}."
    row = judged(found.policy, check, psi[top], figures, Tests("psi", psi, tests["p_value"], said))
    if row[1] == OK and shift.is_too_small and psi[top] > found.policy["psi"].watch:
        return check, NOT_RUN, psi[top], f"{figures} That baseline has too few rows to judge by."
    return row
