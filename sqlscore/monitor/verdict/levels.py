"""The checks of whether the odds, the defaults or the losses were those predicted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import special

from sqlscore.checks.groups import plain
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.verdict.rule import NOT_RUN, Row, Tests, judged, p_text
from sqlscore.stats import chance
from sqlscore.stats.evidence import Array

Chances = Callable[[pd.DataFrame], Array]


def odds(found: Findings) -> Row:
    """The PDO, and the odds at the mean score: the reference score may lie outside those seen."""
    if found.pdo is None or found.lines is None:
        return "PDO", NOT_RUN, math.nan, found.why_no_pdo
    fit, lines, widen = found.pdo, found.lines, math.sqrt(found.unit)
    pdo, higher = fit.summary.loc[0, ["pdo", "higher"]]
    if not found.has_scale:
        return "PDO", NOT_RUN, pdo, f"The odds double every {pdo:.1f} points. No target was given."
    mean, seen = lines["mean_score"].to_numpy(), lines["odds_at_mean"].to_numpy()
    doublings = (mean - fit.ref_score) / fit.target_pdo * (1 if higher == "good" else -1)
    aimed = math.log(fit.target_odds) + doublings * math.log(2)
    with np.errstate(over="ignore", divide="ignore"):
        off = np.abs(np.log(seen) - aimed)
        factors, target = np.exp(off), np.exp(aimed[0])
    ps = 2 * chance.upper_tail(off, lines["log_odds_se"].to_numpy() * widen)
    worse, flatter = pdo / fit.target_pdo - 1, math.log(2) * (1 / fit.target_pdo - 1 / pdo)
    p = chance.upper_tail(flatter, lines["slope_se"][0] * widen)
    families = [
        Tests("pdo", [worse], [p], lambda _: f"The PDO is {worse:.0%} above its target"),
        Tests(
            "odds", factors[:1], ps[:1], lambda _: f"They are off by a factor of {factors[0]:.3g}"
        ),
    ]
    if len(lines) > 2 and found.calibration is None:  # which would judge the periods better
        names, own = lines["period"].tolist()[1:], factors[1:]
        families.append(
            Tests(
                "odds",
                own,
                ps[1:],
                lambda i: f"In {names[i]} they are off by a factor of {own[i]:.3g}",
            )
        )
    figures = (
        f"The odds double every {pdo:.1f} points (target {fit.target_pdo:g}). At the mean score, "
        f"{mean[0]:.0f}, they are {seen[0]:.3g} (target {target:.3g})."
    )
    return judged(found.policy, "PDO", pdo, figures, *families)


def defaults(found: Findings) -> Row:
    """The bads against those expected: in all, by period and by grade."""
    if found.calibration is None:
        return "Calibration", NOT_RUN, math.nan, "It needs a PD."

    def rated(cells: pd.DataFrame) -> pd.DataFrame:
        cells = cells[cells["n"] > 0]
        return cells.assign(
            realised=cells["bads"] / cells["n"], predicted=cells["expected"] / cells["n"]
        )

    def chances(cells: pd.DataFrame) -> Array:
        sums = cells[["n", "bads", "expected"]].to_numpy(float) / found.unit
        return np.array(
            [chance.off_expected(n, k, e, found.policy.correlation) for n, k, e in sums]
        )

    whole, grades = rated(found.calibration.summary), rated(found.calibration.table)
    periods = rated(found.period_calibration.summary) if found.period_calibration else None
    families = _families(
        found, "calibration", "bad rate", chances, whole, periods, grades, "Grade by grade"
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.exp(np.abs(np.log(grades["realised"] / grades["predicted"])))
    places = [
        f"In {'grade' if found.scope.grade else 'decile'} {plain(x)}" for x in grades["grade"]
    ]
    families.append(Tests("grade", factors, chances(grades), _said(grades, places, "bad rate")))
    rate, predicted, p = whole.loc[0, ["realised", "predicted", "hosmer_lemeshow_p"]]
    test = f"; Hosmer-Lemeshow p {p_text(p)}" if found.unit == 1 else ""
    figures = f"The bad rate is {rate:.2%}, against {predicted:.2%} predicted{test}."
    return judged(found.policy, "Calibration", p, figures, *families)


def losses(found: Findings) -> Row:
    """The mean loss against its prediction: in all, by period, by segment and by exposure."""
    assert found.losses is not None
    whole = found.overall

    def chances(cells: pd.DataFrame) -> Array:
        n, own = (cells[name].to_numpy(float) for name in ("n", "std_error"))
        # A few rows that all lost nothing have no spread of their own, and prove nothing by it.
        error = np.fmax(own, whole["std_error"] * np.sqrt(whole["n"] / n)) * math.sqrt(found.unit)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 2 * special.stdtr(n / found.unit - 1, -_gaps(cells) / error)

    periods = None if found.periods is None else found.periods.query("n > 0")
    summary, segments = found.losses.summary, found.losses.table.query("n > 0")
    families = _families(
        found, "loss", "loss", chances, summary, periods, segments, "Segment by segment"
    )
    if found.losses.exposure:  # the ECB's tests count rows, so this has none
        means = {name: summary[f"weighted_{name}"] for name in ("predicted", "realised")}
        weighted = pd.DataFrame(means)
        said = _said(weighted, ["By exposure"], "loss")
        families.append(Tests("loss", _shares(weighted), [1], said, needs_proof=False))
    figures = (
        f"The mean loss is {whole['realised']:.2%}, against {whole['predicted']:.2%} predicted."
    )
    return judged(found.policy, "Calibration", whole["p_value"], figures, *families)


def _gaps(cells: pd.DataFrame) -> Array:
    return (cells["realised"] - cells["predicted"]).abs().to_numpy(float)


def _shares(cells: pd.DataFrame) -> pd.Series:
    return _gaps(cells) / cells["predicted"].abs()


def _said(cells: pd.DataFrame, places: Sequence[str], what: str) -> Callable[[int], str]:
    rates = cells[["realised", "predicted"]].to_numpy()
    return lambda i: f"{places[i]} the {what} is {rates[i, 0]:.2%} against {rates[i, 1]:.2%}"


def _families(
    found: Findings,
    limit: str,
    what: str,
    chances: Chances,
    whole: pd.DataFrame,
    periods: pd.DataFrame | None,
    parts: pd.DataFrame,
    by_part: str,
) -> list[Tests]:
    """Each frame has ``n``, and the ``realised`` and ``predicted`` rates."""
    gap = _shares(whole)
    families = [Tests(limit, gap, chances(whole), lambda _: f"That is {gap[0]:.0%} off")]
    if periods is not None and len(periods) > 1:
        places = [f"In {name}" for name in found.period_names(periods)]
        families.append(
            Tests(limit, _shares(periods), chances(periods), _said(periods, places, what))
        )
    # The gaps of grades or segments can cancel in the total.
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.divide(_gaps(parts) @ parts["n"], parts["predicted"].abs() @ parts["n"])
    p = np.fmin.reduce(chances(parts), initial=1) * len(parts)
    words = f"{by_part}, the gaps add up to {share:.0%} of the prediction"
    return [*families, Tests(limit, [share], [p], lambda _: words)]
