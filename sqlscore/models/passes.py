"""Maximise a likelihood over a table, in as few full passes as can be."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import ibis.expr.types as ir
import numpy as np

from sqlscore.checks.sample import changed_table
from sqlscore.engine.dialects import dialect_of
from sqlscore.engine.portable import step
from sqlscore.engine.run import Statement, fetch, fetch_rows
from sqlscore.errors import EngineError, FitError, InputError, UndefinedError
from sqlscore.progress import Progress
from sqlscore.query.models import design, sums
from sqlscore.query.models.sums import Problem
from sqlscore.settings import options
from sqlscore.sources.summaries import summary_table
from sqlscore.stats import maximum
from sqlscore.stats.evidence import Array
from sqlscore.stats.maximum import Point
from sqlscore.stats.region import Region

SAMPLE_ROWS = 50_000
GLANCE_ROWS, FEW_ROWS = 20_000, 5000
# The errors are measured before the last step, so they are good to about this share.
_TOLERANCE, _TOLERANCE_IF_LARGE, _TOLERANCE_OF_CARD = 1e-9, 2e-7, 1e-6
Evaluate = Callable[[Array], Point]
# From a start to the top, to a tolerance, on a share of the rows. It also counts its passes.
Climb = Callable[[Evaluate, Point, float, float], tuple[Point, int]]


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
        self.rows, self.terms = rows, len(problem.units) + len(problem.inputs)
        self.is_formula = bool(problem.inputs)
        self.checks: Array | None = None
        self.progress, self.count = Progress("Fitting"), 0

    def __call__(self, theta: Array) -> Point:
        loglik, gradient, matrix = 0.0, np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        for keys, statement in self.parts:
            row = _one_row(statement, theta, self.is_formula)
            if row is None:
                return Point.undefined(theta)
            self._require_same(row[: len(sums.CHECKS)])
            for key, value in zip(keys, row[len(sums.CHECKS) :], strict=True):
                if key == sums.UNDEFINED:
                    loglik = np.nan if value else loglik
                elif len(key) == 2:
                    matrix[key] = matrix[key[::-1]] = value
                elif key:
                    gradient[key] = value
                else:
                    loglik = value
        # Larger ones would overflow in the search's own products.
        if not all((np.abs(x) < 1e250).all() for x in (loglik, gradient, matrix)):
            if self.is_formula:
                return Point.undefined(theta)
            raise FitError("The fit did not converge: the likelihood is no longer finite.")
        self.count += 1
        self.progress(f"pass {self.count}, -2 log L = {-2 * loglik:,.4f}")
        return Point(theta, loglik, gradient, -matrix)

    def _require_same(self, checks: Array) -> None:
        self.checks = checks if self.checks is None else self.checks
        drift = np.abs(checks - self.checks).max()
        if checks[0] != self.rows or not drift <= 1e-11 * self.rows * (1 + self.terms):
            raise changed_table(self.rows, checks[0])


def _one_row(statement: Statement, values: Array, may_overflow: bool) -> Array | None:
    """A statement's sums; None if the engine refused to overflow, where that is allowed for."""
    try:
        return np.array(tuple(statement.rows(values.tolist())[0]), float)
    except EngineError as error:
        if may_overflow and error.is_arithmetic:
            return None
        raise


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
    prior: Array | None = None,
    ridge: Array | None = None,
    region: Region | None = None,
    rough: Evaluate | None = None,
) -> Estimate:
    """Fit from ``guess``, or from a fit to the first rows where that saves passes.

    ``prior`` has rows to add, and ``ridge`` each parameter's penalty. A formula has a ``region``.
    A card on a cluster has a ``rough`` likelihood, which takes no pass, to find its start.
    """
    whole, penalties = Sums(problem, rows), np.zeros(len(guess)) if ridge is None else ridge
    added = prior if prior is not None and len(prior) else None

    def evaluate(theta: Array, of: Evaluate = whole) -> Point:
        point = maximum.with_ridge(of(theta), penalties)
        return point if added is None else maximum.with_even_rows(point, added)

    def climb(
        evaluate: Evaluate, start: Point, tolerance: float, share: float = 1
    ) -> tuple[Point, int]:
        if start.loglik == -np.inf:
            raise UndefinedError("The likelihood is undefined at the start.")
        if region is not None:
            return replace(region, size=region.size * share).maximise(evaluate, start, tolerance)
        for block in problem.blocks.values() if start.theta is guess else ():
            own = slice(block.start, block.stop)  # each is a weighted Gram matrix
            maximum.require_independent(start.information[own, own], names[own])
        return maximum.maximise(evaluate, start, names, tolerance)

    if rough is not None:
        with suppress(FitError, InputError):  # then the rows themselves have to decide
            guess = climb(partial(evaluate, of=rough), evaluate(guess, rough), 1e-4)[0].theta
    large, start = rows >= 4 * SAMPLE_ROWS, None
    if large and (warm := _from_sample(problem, rows, guess, climb)):
        is_inside = region is None or not region.on_bound(warm.theta).any()
        theta = (
            _by_gradients(problem, warm, penalties) if is_inside and added is None else warm.theta
        )
        start = evaluate(theta if region is None or region.holds(theta) else warm.theta)
    if start is not None and start.loglik > -np.inf:
        top, passes = climb(evaluate, start, _TOLERANCE_IF_LARGE)
    else:
        tolerance = _TOLERANCE
        if rough is not None and rows > FEW_ROWS:
            tolerance = _TOLERANCE_OF_CARD
        elif dialect_of(problem.rows).distributed and large:  # there, each pass is billed
            tolerance = _TOLERANCE_IF_LARGE
        top, passes = climb(evaluate, evaluate(guess), tolerance)
    is_free = np.ones(len(guess), bool) if region is None else ~region.on_bound(top.theta)
    covariance, free = np.zeros((len(guess), len(guess))), np.ix_(is_free, is_free)
    if is_free.any():
        covariance[free] = maximum.inverse(top.information[free])
    if robust:
        outer = Sums(problem, rows, outer=True)
        outer.checks = whole.checks
        if (scores := outer(top.theta)).loglik == -np.inf:
            raise FitError("The rows' scores are too large for robust errors.")
        covariance = covariance @ -scores.information @ covariance
    return Estimate(top.theta, covariance, top.loglik + float(penalties @ top.theta**2) / 2, passes)


def _from_sample(problem: Problem, rows: float, guess: Array, climb: Climb) -> Point | None:
    """A fit to the first rows, with its information scaled to all of them."""
    if dialect_of(problem.rows).distributed:  # there, a pass over a sample is billed as a full one
        return None

    def fitted(count: int, theta: Array) -> Point:
        first = Sums(replace(problem, rows=step("first_rows", problem.rows.limit(count))), count)
        top = climb(first, first(theta), 1e-2, count / rows)[0]
        return replace(top, information=top.information * rows / count)

    # The first rows may lack a class or a category. Then the whole table has to decide.
    with suppress(FitError, InputError):
        top = fitted(SAMPLE_ROWS, guess)
        # A better Hessian saves a pass, which in a larger table costs more.
        return fitted(8 * SAMPLE_ROWS, top.theta) if rows >= 80 * SAMPLE_ROWS else top
    return None


def _by_gradients(problem: Problem, start: Point, ridge: Array) -> Array:
    """Come near the top by passes that skip the Hessian, which is most of a pass's work."""
    statement, change = Statement(sums.gradient(problem)), problem.to_own_units()

    def gradient(theta: Array) -> Array:
        found = _one_row(statement, change @ theta, bool(problem.inputs))
        return theta * np.nan if found is None else change.T @ found - ridge * theta

    return maximum.approach(gradient, start, _TOLERANCE_IF_LARGE)
