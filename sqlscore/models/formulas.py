"""Fit a likelihood that is written as a formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.arguments import by_name, finite, one_of, sentence
from sqlscore.checks.sample import refuse_tally
from sqlscore.engine.run import Statement
from sqlscore.engine.snapshots import steady
from sqlscore.errors import EngineError, FitError, InputError, LimitError, UndefinedError
from sqlscore.models import fitting, passes
from sqlscore.models.model import Model
from sqlscore.models.preparing import Prepared, prepare
from sqlscore.notices import warn
from sqlscore.query.models import sums
from sqlscore.query.models.design import Predictor, Reading
from sqlscore.query.models.formulas.formula import Formula, read, working_names
from sqlscore.query.models.sums import Problem
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.inputs import Target, remember, remember_feature
from sqlscore.query.sample.kinds import CODE, NUMBER, kind_of
from sqlscore.query.sample.outcome import unlabelled
from sqlscore.stats import inference
from sqlscore.stats.region import Region

MAX_VARIABLES = 20
_WAYS = " Try other values in parameters= or start=, or bounds=; or fix a parameter as a number."
Bounds = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Specification:
    """A model as formulas over ``columns``, which gives each name's column or expression."""

    family: str
    loglik: str
    prediction: str | None
    columns: Mapping[str, Column]
    predictors: Mapping[str, Any]
    parameters: Sequence[str]
    # The starting parameters and intercepts, from what the survey found of the first column read.
    start: Callable[[pd.Series], Mapping[str, float]]
    bounds: Mapping[str, Bounds] = field(default_factory=dict)


def check_names(t_columns: Sequence[str], predictors: Any, parameters: Any) -> None:
    """Refuse names of predictors and parameters that could mean anything else."""
    for role, given, example in (
        ("predictors", predictors, "{'eta': ['ltv', 'age']}"),
        ("parameters", parameters, "{'sigma': 1}"),
    ):
        if not isinstance(given, Mapping) or not all(
            isinstance(k, str) and k.strip() for k in given
        ):
            raise InputError(f"{role} must be a dict by name, such as {example}.")
    names = [*predictors, *parameters]
    if not names:
        raise InputError("There is nothing to estimate. Give predictors= or parameters=.")
    if len(names) > MAX_VARIABLES:
        raise LimitError(
            f"There are {len(names)} predictors and parameters, but the limit is {MAX_VARIABLES}."
        )
    taken = {name.strip().casefold(): "a column" for name in t_columns}
    for name in names:
        if other := taken.get(name.strip().casefold()):
            raise InputError(
                f"{name!r} is also the name of {other}, so a formula could mean either. Rename it."
            )
        taken[name.strip().casefold()] = "another predictor or parameter"


def optional_dict(given: Any, names: Sequence[str], argument: str, what: str) -> dict[str, Any]:
    """`by_name` of an argument that must be a dict or None."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{argument} must be a dict by {what}.")
    return by_name(given or {}, names, argument, what)


def checked_bounds(bounds: Any, start: Mapping[str, float]) -> dict[str, Bounds]:
    """Each parameter's lowest and highest value, which must hold its ``start``."""
    found = {}
    for name, pair in optional_dict(bounds, list(start), "bounds", "parameter").items():
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"The bounds of {name!r} must be a pair, such as (0, None).")
        low, high = found[name] = limits(pair[0], pair[1], f"bound of {name!r}")
        if not low <= start[name] <= high:
            raise InputError(
                f"{name!r} starts at {start[name]:g}, outside its bounds of {low:g} and {high:g}."
            )
    return found


def limits(low: Any, high: Any, what: str) -> Bounds:
    """Two ends, of which None is infinite."""
    low, high = (
        side
        if x is None or (isinstance(x, float) and x == side)
        else finite(f"The {word} {what}", x)
        for x, side, word in ((low, -math.inf, "lower"), (high, math.inf, "upper"))
    )
    if low > high:
        raise InputError(f"The lower {what}, {low:g}, is above the upper one, {high:g}.")
    return low, high


@steady
def fit(t: ir.Table, given: Specification, weight: Column | None, cov: str) -> Model:
    """Survey the rows once, and then climb."""
    robust = one_of("cov", cov, ["hessian", "robust"]) == "robust"
    refuse_tally(t, "a model")
    o, formula = unlabelled(t, weight), _formula(t, given)
    lists = [*given.predictors.values(), *(None for _ in given.parameters)]
    inputs = formula.inputs("loglik")
    outcome = next(iter(inputs.values())).column
    known_target = None if given.family == "likelihood" else outcome.on(t, "target")
    values, predictors = fitting.designed(
        t, dict(zip(formula.variables.values(), lists, strict=True)), known_target
    )
    data = prepare(o, values, inputs=inputs)
    start = given.start(data.first_input())
    rows, count = passes.compressed(data.rows, data.found["n_rows"])
    terms = {predictor.name: data.terms(predictor) for predictor in predictors}
    problem = Problem(
        rows, data.regressors, data.origins, data.units, terms, [formula], data.inputs
    )
    labels = _labels(formula, data, predictors)
    scales = [name for name in formula.scales if start[name] > 0]
    region = _region(given, problem, labels, data.found["n"], scales)
    guess = np.zeros(len(labels))
    guess[[block.start for block in region.blocks]] = [
        start.get(name, 0) for name in formula.variables
    ]
    try:
        found = passes.estimate(problem, count, guess, region.names, robust, region=region)
    except UndefinedError:
        _refuse_start(formula, problem, guess, start, count == data.found["n_rows"])
    except FitError as error:
        if type(error) is not FitError:
            raise
        dropped = f" Rows left out for a missing value: {data.n_dropped:,}." * bool(data.n_dropped)
        raise FitError(f"{error}{_WAYS * (given.family == 'likelihood')}{dropped}") from None
    theta, covariance = fitting.in_own_units([problem.to_own_units()], [found], data, robust)
    is_held = region.on_bound(found.theta)
    for i in np.flatnonzero(is_held & (region.low < region.high)).tolist():
        warn(
            f"{region.names[i]!r} ended on its bound of {theta[i]:g}, so it has no standard error. "
            "The other errors take it as fixed."
        )
    tests = inference.wald(theta, np.where(is_held, np.nan, np.diag(covariance)), data.found["n"])
    return Model(
        fitting.summary(data, [found], fixed=int((region.low == region.high).sum())),
        labels.assign(estimate=theta, **tests),
        family=given.family,
        cov=cov,
        target=Target(outcome, (), None if o.weight is None else remember(t, o.weight), None),
        source=o.source,
        regressors=data.regressors,
        predictors=tuple(predictors),
        _covariance=tuple(map(tuple, covariance.tolist())),
        formula=formula,
    )


def _formula(t: ir.Table, given: Specification) -> Formula:
    def column(name: str) -> ir.Value:
        x = columns.column(t, given.columns[name], "formula's")
        if kind_of(x) is None:
            raise InputError(
                f"Column {columns.label(x)!r} is {x.type()}, and not numbers, flags or text."
            )
        return x

    def kind(name: str) -> str:
        x = column(name)
        return CODE if x.type().is_string() else (kind_of(x) or NUMBER).replace(CODE, NUMBER)

    variables = working_names([*given.predictors, *given.parameters])
    reader, _ = read(given.loglik, given.prediction, variables, list(given.columns), kind)
    readings = tuple(
        Reading(name, remember_feature(t, column(name)), kind(name), tuple(words))
        for name, words in reader.columns.items()
    )
    formula = Formula(
        given.loglik, given.prediction, tuple(given.predictors), tuple(given.parameters), readings
    )
    formula.check()
    return formula


def _labels(formula: Formula, data: Prepared, predictors: Sequence[Predictor]) -> pd.DataFrame:
    rows = [
        (name, name if name in formula.parameters else term)
        for name, predictor in zip(formula.variables, predictors, strict=True)
        for term in data.names(predictor)
    ]
    return pd.DataFrame(rows, columns=["part", "term"])


def _region(
    given: Specification, problem: Problem, labels: pd.DataFrame, size: float, scales: Sequence[str]
) -> Region:
    low, high = np.array(
        [given.bounds.get(part, (-math.inf, math.inf)) for part in labels["part"]]
    ).T
    names = [
        part if part in given.parameters else f"{part}: {term}" for part, term in labels.to_numpy()
    ]
    return Region(
        low,
        high,
        names,
        list(problem.blocks.values()),
        size,
        *(labels["part"].isin(own).to_numpy() for own in (given.parameters, scales)),
    )


def _refuse_start(
    formula: Formula, problem: Problem, guess: Any, start: Mapping[str, float], is_every_row: bool
) -> NoReturn:
    """Find the parts of the formula that are undefined. One scan."""
    work = sums.with_predictors(problem)
    cause, said = formula.causes(work)
    t = work.table
    try:
        found = Statement(t.aggregate(n=t.count(), by=cause.name("cause"))).rows(guess.tolist())
    except EngineError as error:
        if not error.is_arithmetic:
            raise
        found = []
    rows = f"of {sum(n for _, n in found):,} {'rows' if is_every_row else 'distinct rows'}"
    commonest = sorted((-n, int(place)) for place, n in found if place is not None)[:2]
    causes = [f"{said[i][0]} is undefined on {-n:,} {rows}: {said[i][1]}." for n, i in commonest]
    values = sentence([f"{name} = {start.get(name, 0):g}" for name in formula.variables])
    problems = (
        " ".join(causes) or "The log-likelihood or its derivatives are too large for a double."
    )
    raise FitError(
        f"The fit cannot start from {values}. {problems} Give other values in parameters=, or a "
        "predictor's intercept in start=; or mend those rows."
    ) from None
