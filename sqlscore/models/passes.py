"""Maximise a likelihood over a table, in as few full passes as can be."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import ibis.expr.types as ir
import numpy as np

from sqlscore.checks.sample import changed_table
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import step
from sqlscore.engine.run import Statement, fetch, fetch_rows
from sqlscore.errors import FitError, InputError
from sqlscore.progress import Progress
from sqlscore.query.models import design, sums
from sqlscore.query.models.sums import Problem
from sqlscore.settings import options
from sqlscore.sources.summaries import summary_table
from sqlscore.stats import maximum
from sqlscore.stats.evidence import Array
from sqlscore.stats.maximum import Point

SAMPLE_ROWS = 50_000
GLANCE_ROWS, FEW_ROWS = 20_000, 5000
# The errors are measured before the last step, so they are good to about this share.
_TOLERANCE, _TOLERANCE_IF_LARGE = 1e-9, 2e-7


@dataclass(frozen=True)
class Estimate:
    """The maximum, in the coordinates of the problem."""

    theta: Array
    covariance: Array
    loglik: float
    passes: int


class Sums:
    """A problem's statements, compiled once. Every run must see the same rows."""

    def __init__(self, problem: Problem, rows: float, outer: bool = False) -> None:
        most = dialect_of(problem.rows).most_sums
        self.parts = [(keys, Statement(t)) for keys, t in sums.statements(problem, outer, most)]
        self.rows, self.terms = rows, len(problem.units)
        self.checks: Array | None = None
        self.progress, self.count = Progress("Fitting"), 0

    def __call__(self, theta: Array) -> Point:
        loglik, gradient, matrix = 0.0, np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        for keys, statement in self.parts:
            row = np.array(tuple(statement.rows(theta.tolist())[0]), float)
            self._require_same(row[: len(sums.CHECKS)])
            for key, value in zip(keys, row[len(sums.CHECKS) :], strict=True):
                if len(key) == 2:
                    matrix[key] = matrix[key[::-1]] = value
                elif key:
                    gradient[key] = value
                else:
                    loglik = value
        if not (np.isfinite(loglik) and np.isfinite(matrix).all()):
            raise FitError("The fit did not converge: the likelihood is no longer finite.")
        self.count += 1
        self.progress(f"pass {self.count}, -2 log L = {-2 * loglik:,.4f}")
        return Point(theta, loglik, gradient, -matrix)

    def _require_same(self, checks: Array) -> None:
        self.checks = checks if self.checks is None else self.checks
        drift = np.abs(checks - self.checks).max()
        if checks[0] != self.rows or not drift <= 1e-11 * self.rows * (1 + self.terms):
            raise changed_table(self.rows, checks[0])


def compressed(rows: ir.Table, count: float, surely: bool = False) -> tuple[ir.Table, float]:
    """The rows and their number; or, if few are distinct, their tally, on the local engine.

    A look at the first rows decides that, unless they are ``surely`` few.
    """
    most = int(min(FEW_ROWS, count // 20, options.max_rows))
    if count > GLANCE_ROWS and (
        surely or fetch_rows(design.variety(rows, GLANCE_ROWS))[0][0] <= most
    ):
        tally = fetch(design.distinct_rows(rows, most))
        if len(tally):
            return summary_table(tally), len(tally)
    return rows, count


def estimate(
    problem: Problem,
    rows: float,
    guess: Array,
    names: Sequence[str],
    robust: bool,
    prior: Array,
    ridge: Array,
) -> Estimate:
    """Fit from ``guess``, or from a fit to the first rows where that saves passes.

    ``prior`` has rows to add, and ``ridge`` each parameter's penalty.
    """
    whole = Sums(problem, rows)

    def evaluate(theta: Array) -> Point:
        point = maximum.with_ridge(whole(theta), ridge)
        return maximum.with_even_rows(point, prior) if len(prior) else point

    large = rows >= 4 * SAMPLE_ROWS
    warm = _from_sample(problem, rows, guess, names) if large else None
    if warm is None:
        loose = large and dialect_of(problem.rows).distributed  # there, each pass is billed
        top, passes = _from_cold(
            evaluate, problem, guess, names, _TOLERANCE_IF_LARGE if loose else _TOLERANCE
        )
    else:
        theta = warm.theta if len(prior) else _by_gradients(problem, warm, ridge)
        top, passes = maximum.maximise(evaluate, evaluate(theta), names, _TOLERANCE_IF_LARGE)
    covariance = maximum.inverse(top.information)
    if robust:
        outer = Sums(problem, rows, outer=True)
        outer.checks = whole.checks
        covariance = covariance @ -outer(top.theta).information @ covariance
    return Estimate(top.theta, covariance, top.loglik + float(ridge @ top.theta**2) / 2, passes)


def _from_cold(
    evaluate: Callable[[Array], Point],
    problem: Problem,
    guess: Array,
    names: Sequence[str],
    tolerance: float,
) -> tuple[Point, int]:
    start = evaluate(guess)
    for block in problem.blocks.values():  # each is a weighted Gram matrix
        own = slice(block.start, block.stop)
        maximum.require_independent(start.information[own, own], names[own])
    return maximum.maximise(evaluate, start, names, tolerance)


def _from_sample(problem: Problem, rows: float, guess: Array, names: Sequence[str]) -> Point | None:
    """A fit to the first rows, with its information scaled to all of them."""
    if dialect_of(problem.rows).distributed:  # there, a pass over a sample is billed as a full one
        return None

    def first(count: int) -> Sums:
        return Sums(replace(problem, rows=step("first_rows", problem.rows.limit(count))), count)

    # The first rows may lack a class or a category. Then the whole table has to decide.
    with suppress(FitError, InputError):
        top, size = _from_cold(first(SAMPLE_ROWS), problem, guess, names, 1e-2)[0], SAMPLE_ROWS
        if rows >= 80 * SAMPLE_ROWS:  # a better Hessian saves a pass, which here costs more
            larger = first(size := 8 * SAMPLE_ROWS)
            top = maximum.maximise(larger, larger(top.theta), names, 1e-2)[0]
        return replace(top, information=top.information * rows / size)
    return None


def _by_gradients(problem: Problem, start: Point, ridge: Array) -> Array:
    """Come near the top by passes that skip the Hessian, which is most of a pass's work."""
    statement, change = Statement(sums.gradient(problem)), problem.to_own_units()

    def gradient(theta: Array) -> Array:
        found = np.array(tuple(statement.rows((change @ theta).tolist())[0]), float)
        return change.T @ found - ridge * theta

    return maximum.approach(gradient, start, _TOLERANCE_IF_LARGE)
