"""Clarke's and Vuong's tests of two models that are not nested."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import ibis
import pandas as pd
from scipy import special

from sqlscore.arguments import as_list, one_of, whole
from sqlscore.checks.conforming import conforming
from sqlscore.checks.sample import changed_table
from sqlscore.checks.totals import totals
from sqlscore.engine.run import fetch
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.models.model import Model
from sqlscore.query.models import comparison, predictions
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.inputs import remember
from sqlscore.query.sample.outcome import unlabelled
from sqlscore.query.sample.work import Work
from sqlscore.sources.opening import table
from sqlscore.stats.inference import at_least

Rival = Model | Column
LEVEL = 0.05


def clarke(
    t: Any,
    first: Rival,
    second: Rival,
    *,
    k: Sequence[int] | None = None,
    correction: str | None = "schwarz",
    weight: Column | None = None,
    compat: str | None = None,
) -> pd.DataFrame:
    """Clarke's sign test: on how many rows has ``first`` the higher log-likelihood?

    Parameters
    ----------
    first, second
        Fitted models, or columns of row log-likelihoods. Only rows that have both are used.
    k
        Each one's number of parameters. Columns need it, unless ``correction`` is None.
    correction
        Taken from each row's difference: ``"schwarz"`` is (k₁ − k₂) ln n / 2n, and ``"akaike"``
        is (k₁ − k₂) / n.
    weight
        Frequencies. By default, those that the models were fitted with.
    compat
        ``"sas"`` doubles the correction, drops rows where either is 0, and counts ties as trials.

    References
    ----------
    Clarke (2007), Political Analysis 15, 347-363.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> rows = pd.DataFrame({"a": [-1.0, -1, -1, -3], "b": [-2.0, -2, -2, -2]})
    >>> ss.clarke(rows, "a", "b", k=(2, 2))[["statistic", "p_first", "preferred"]]
       statistic  p_first preferred
    0        3.0   0.3125   neither
    """
    return _clarke(_sums(t, (first, second), k, correction, weight, compat), compat)


def _clarke(sums: dict[str, float], compat: str | None) -> pd.DataFrame:
    if sums["n_fractional"]:
        raise InputError("Clarke's test counts rows, so its weights must be whole. Use vuong.")
    trials = sums["n"] if compat else sums["above"] + sums["below"]
    tails = [float(at_least(sums[side], trials, 0.5)) for side in ("above", "below")]
    return _verdict(sums, sums["above"], *tails).assign(
        ties=sums["n"] - sums["above"] - sums["below"]
    )


def vuong(
    t: Any,
    first: Rival,
    second: Rival,
    *,
    k: Sequence[int] | None = None,
    correction: str | None = "schwarz",
    weight: Column | None = None,
    compat: str | None = None,
) -> pd.DataFrame:
    """Vuong's test: √n × mean(d) / sd(d), for each row's corrected difference d.

    The arguments are `clarke`'s.

    References
    ----------
    Vuong (1989), Econometrica 57, 307-333.
    """
    return _vuong(_sums(t, (first, second), k, correction, weight, compat))


def compare(
    t: Any,
    both: Sequence[Rival],
    tests: Sequence[str],
    k: Any,
    correction: str | None,
    weight: Column | None = None,
    compat: str | None = None,
) -> pd.DataFrame:
    """One row for each of ``tests``, all from the same sums."""
    sums = _sums(t, both, k, correction, weight, compat)
    rows = [_clarke(sums, compat) if name == "clarke" else _vuong(sums) for name in tests]
    found = pd.concat(rows, ignore_index=True)
    found.insert(0, "test", list(tests))
    return found


def _vuong(sums: dict[str, float]) -> pd.DataFrame:
    n, mean = sums["n"], sums["total"] / sums["n"]
    deviation = math.sqrt(sums["squares"] / (n - 1)) if n > 1 else 0
    if deviation <= 1e-12 * (1 + abs(mean)):
        raise InputError("The log-likelihoods differ by the same amount on every row: no test.")
    z = math.sqrt(n) * (mean - sums["correction"]) / deviation
    return _verdict(sums, z, special.ndtr(-z), special.ndtr(z))


def _verdict(sums: dict[str, float], statistic: float, first: float, second: float) -> pd.DataFrame:
    two_sided = min(1.0, 2 * min(first, second))
    winner = "first" if first < second else "second"
    row = {"n": sums["n"], "statistic": statistic, "p_first": first, "p_second": second}
    verdict = {"p_two_sided": two_sided, "preferred": winner if two_sided < LEVEL else "neither"}
    return pd.DataFrame([{**row, **verdict, "n_dropped": int(sums["n_dropped"])}])


@steady
def _sums(
    t: Any, both: Sequence[Rival], k: Any, correction: Any, weight: Any, compat: Any
) -> dict[str, float]:
    t, sas = table(t), one_of("compat", compat, [None, "sas"]) == "sas"
    extra = _extra_parameters(
        both, k, one_of("correction", correction, ["schwarz", "akaike", None])
    )
    models = [rival for rival in both if isinstance(rival, Model)]
    t = conforming(t, (known for model in models for known in model.reading("loglik")))
    # A built-in target has values that it cannot take, so its outcome goes first to be checked.
    models.sort(key=lambda model: model.formula is not None)
    outcomes = [model.outcome(t, weight) for model in models] or [unlabelled(t, weight)]
    targets = [model.target for model in models if model.family != "likelihood"]
    if len({(own.column.on(t, "target").op(), own.event) for own in targets}) > 1:
        raise InputError("The two models have different targets, so they cannot be compared.")
    if len({None if o.weight is None else o.weight.op() for o in outcomes}) > 1:
        raise InputError("The two models have different weights. Say which to use, with weight=.")
    o = outcomes[0]
    totals(o, labelled=False)
    work = Work(t)
    for name, rival in zip(("first", "second"), both, strict=True):
        if isinstance(rival, Model):
            predictions.let_loglik(work, f"{name}_loglik", rival.equation, rival.target)
        else:
            own = remember(t, columns.numeric(t, rival, "log-likelihood"))
            work.let("given", **{f"{name}_loglik": own.on(work.table, "log-likelihood")})
    mass = ibis.literal(1) if o.weight is None else remember(t, o.weight).on(work.table, "weight")
    rows = comparison.differences(
        work.table, work["first_loglik"], work["second_loglik"], mass, sas
    )
    sums = fetch(comparison.totals(rows)).iloc[0].to_dict()
    if sums["n_huge"]:
        raise InputError(f"A log-likelihood is infinite on {sums['n_huge']:,.0f} rows.")
    n = sums["n"]
    if not n > 0:
        raise InputError("No row has a log-likelihood under both models.")
    penalty = (1 + sas) * extra * (math.log(n) / 2 if correction == "schwarz" else 1) / n
    # Two fits that share a part agree on it only as closely as they converged. That is a tie.
    slack = 1e-9 if len(models) == 2 else 0
    sides = fetch(comparison.signs(rows, penalty, slack, sums["total"] / n)).iloc[0].to_dict()
    if not math.isclose(sides["n"], n, rel_tol=1e-11):
        raise changed_table(n, sides["n"])
    return sums | sides | {"correction": penalty}


def _extra_parameters(both: Sequence[Rival], k: Any, correction: str | None) -> int:
    if correction is None:
        return 0
    if k is None:
        k = [int(rival.summary["parameters"].item()) for rival in both if isinstance(rival, Model)]
    if len(as_list(k)) != 2:
        raise InputError("Give the two models' numbers of parameters, such as k=[4, 6].")
    first, second = (whole("k", count, 0, 10**9) for count in as_list(k))
    return first - second
