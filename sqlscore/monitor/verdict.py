"""The checks that a report leads with, and what each found."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from sqlscore.checks.groups import group_texts
from sqlscore.monitor.findings import Findings, Shift
from sqlscore.monitor.judging import NOT_RUN, Row, Tests, judged, p_text
from sqlscore.stats import chance


def verdict(found: Findings) -> pd.DataFrame:
    """One row a check: ``check, status, value, finding``."""
    if found.separation is not None:
        rows = [*_ranking(found), _scale(found), *_stability(found), _calibration(found)]
        rows += _since_initial(found)
    elif found.losses is not None:
        rows = [_loss_ranking(found), _loss_level(found), *_stability(found)]
    else:
        rows = list(_stability(found))
    shift = found.development_shift
    if shift is not None and shift is not found.shift and found.scope.baseline is None:
        rows.append(_stable(found, "Stability since development", shift, shift.tests))
    return pd.DataFrame(rows, columns=["check", "status", "value", "finding"])


def limits_used(found: Findings) -> list[str]:
    """The names of the policy's limits that this kind of report has a use for."""
    if found.separation is not None:
        return ["auc", "auc_fall", "pdo", "odds", "psi", "calibration", "p"]
    return ["gauc", "loss", "psi", "p"] if found.losses else ["psi", "p"]


def _auc_error(found: Findings, own: pd.DataFrame | pd.Series, auc: float) -> np.ndarray:
    """The error of the AUCs seen, or that which they would have if they were ``auc``."""
    goods, bads = ((own["n"] - own["bads"]) / found.unit, own["bads"] / found.unit)
    supposed = chance.auc_error(auc, np.asarray(goods, float), np.asarray(bads, float))
    return np.fmax(np.asarray(own["auc_se"], float) * math.sqrt(found.unit), supposed)


def _ranking(found: Findings) -> Iterator[Row]:
    row, floor = found.overall, found.policy["auc"].watch
    auc = row["auc"]
    interval = f" (95% interval {row['auc_low']:.4f} to {row['auc_high']:.4f})" * pd.notna(
        row["auc_low"]
    )
    figures = f"AUC {auc:.4f}{interval}, Gini {row['gini']:.4f}, KS {100 * row['ks']:.2f}."
    p = chance.upper_tail(floor - auc, _auc_error(found, row, floor))
    low = Tests("auc", [auc], [p], lambda _: f"The AUC is below {floor:g}", needs_proof=False)
    yield judged(found.policy, "Discrimination", auc, figures, low)
    if found.periods is None or found.periods["auc"].count() < 2:
        return
    periods = found.periods.dropna(subset="auc")
    names, aucs = group_texts(periods, len(found.by)), periods["auc"].to_numpy(float)
    falls = Tests(
        "auc_fall",
        auc - aucs,
        chance.upper_tail(auc - aucs, _auc_error(found, periods, auc)),
        lambda i: f"In {names[i]} it is {auc - aucs[i]:.3f} lower",
    )
    lowest = (
        f"The lowest AUC is {aucs.min():.4f} ({names[aucs.argmin()]}), against {auc:.4f} overall."
    )
    yield judged(found.policy, "Trend", aucs.min(), lowest, falls)


def _since_initial(found: Findings) -> Iterator[Row]:
    if found.initial is None:
        return
    auc, (then, error, where) = found.overall["auc"], found.initial[["auc", "error", "where"]]
    p = chance.upper_tail(then - auc, np.hypot(_auc_error(found, found.overall, then), error))
    fall = Tests("auc_fall", [then - auc], [p], lambda _: f"It has fallen by {then - auc:.3f}")
    figures = f"The AUC is {auc:.4f}, and was {then:.4f} {where}."
    yield judged(found.policy, "AUC since development", then - auc, figures, fall)


def _scale(found: Findings) -> Row:
    if found.pdo is None:
        return "PDO", NOT_RUN, math.nan, found.why_no_pdo
    fit, line, widen = found.pdo, found.line, math.sqrt(found.unit)
    pdo, higher = fit.summary.loc[0, ["pdo", "higher"]]
    if not found.has_scale:
        return "PDO", NOT_RUN, pdo, f"The odds double every {pdo:.1f} points. No target was given."
    # The reference score may lie far outside the scores seen, where a line proves nothing.
    doublings = (
        (line["mean_score"] - fit.ref_score) / fit.target_pdo * (1 if higher == "good" else -1)
    )
    aimed = math.log(fit.target_odds) + doublings * math.log(2)
    with np.errstate(over="ignore", divide="ignore"):
        off = abs(np.log(line["odds_at_mean"]) - aimed)
        factor, target = np.exp(off), np.exp(aimed)
    finding = (
        f"The odds double every {pdo:.1f} points (target {fit.target_pdo:g}). At the mean score, "
        f"{line['mean_score']:.0f}, they are {line['odds_at_mean']:.3g} (target {target:.3g})."
    )
    worse, flatter = pdo / fit.target_pdo - 1, math.log(2) * (1 / fit.target_pdo - 1 / pdo)
    slope = Tests(
        "pdo",
        [worse],
        [chance.upper_tail(flatter, line["slope_se"] * widen)],
        lambda _: f"The PDO is {worse:.0%} above its target",
    )
    level = Tests(
        "odds",
        [factor],
        [2 * chance.upper_tail(off, line["log_odds_se"] * widen)],
        lambda _: f"The odds are off by a factor of {factor:.3g}",
    )
    return judged(found.policy, "PDO", pdo, finding, slope, level)


def _stability(found: Findings) -> Iterator[Row]:
    if (shift := found.shift) is None:
        yield "Stability", NOT_RUN, math.nan, "It needs a baseline, or several periods."
        return
    is_score = shift.tests["column"] == found.scope.score
    for check, own in (("Score stability", is_score), ("Feature stability", ~is_score)):
        if own.any():
            yield _stable(found, check, shift, shift.tests[own])


def _stable(found: Findings, check: str, shift: Shift, tests: pd.DataFrame) -> Row:
    tests = tests.dropna(subset="psi").reset_index(drop=True)
    top = tests["psi"].idxmax()

    def place(i: int) -> str:
        return f"of {tests['column'][i]}" + f" in {tests['period'][i]}" * bool(tests["period"][i])

    def said(i: int) -> str:
        return "That is a shift" if i == top else f"It is {tests['psi'][i]:.4f} {place(i)}"

    finding = f"The highest PSI against {shift.name} is {tests['psi'][top]:.4f}, {place(top)}."
    shifts = Tests("psi", tests["psi"], tests["p_value"], said)
    return judged(found.policy, check, tests["psi"][top], finding, shifts)


def _calibration(found: Findings) -> Row:
    if found.calibration is None:
        return "Calibration", NOT_RUN, math.nan, "It needs a PD."

    def gaps(cells: pd.DataFrame) -> tuple[pd.Series, list[float]]:
        sums = cells[["n", "bads", "expected"]].to_numpy(float) / found.unit
        ps = [chance.off_expected(n, k, e, found.policy.correlation) for n, k, e in sums]
        return (cells["bads"] - cells["expected"]).abs(), ps

    def levels(cells: pd.DataFrame, places: list[str]) -> Tests:
        (gap, ps), rates = (
            gaps(cells),
            cells[["bads", "expected"]].div(cells["n"], axis=0).to_numpy(),
        )
        return Tests(
            "calibration",
            gap / cells["expected"],
            ps,
            lambda i: (
                f"{places[i]} the bad rate is {rates[i, 0]:.2%} against {rates[i, 1]:.2%} predicted"
            ),
        )

    whole = found.calibration.summary
    bads, expected, p = whole.loc[0, ["bads", "expected", "hosmer_lemeshow_p"]]
    families = [levels(whole, ["Overall"])]
    if (
        found.period_calibration
        and len(periods := found.period_calibration.summary.query("n > 0")) > 1
    ):
        families.append(
            levels(periods, [f"In {name}" for name in group_texts(periods, len(found.by))])
        )
    gap, ps = gaps(found.calibration.table)
    families.append(
        _by_part(
            "calibration", gap.sum() / expected if expected else math.inf, ps, "Grade by grade"
        )
    )
    finding = f"{bads:,.0f} bads against {expected:,.0f} expected; Hosmer-Lemeshow p {p_text(p)}."
    return judged(found.policy, "Calibration", p, finding, *families)


def _by_part(limit: str, share: float, ps: list[float] | np.ndarray, parts: str) -> Tests:
    """One test of all the grades or segments, whose gaps could cancel in the total."""
    p = np.fmin.reduce(ps, initial=1) * len(ps)
    return Tests(
        limit, [share], [p], lambda _: f"{parts}, the gaps add up to {share:.0%} of the prediction"
    )


def _loss_ranking(found: Findings) -> Row:
    gauc, error, capture = found.overall[["gauc", "gauc_se", "loss_capture"]]
    if pd.isna(gauc):
        return "Discrimination", NOT_RUN, math.nan, "Every prediction is in the same segment."
    floor = found.policy["gauc"].watch
    p = chance.upper_tail(floor - gauc, error * math.sqrt(found.unit))
    low = Tests("gauc", [gauc], [p], lambda _: f"The gAUC is below {floor:g}", needs_proof=False)
    figures = f"Generalised AUC {gauc:.4f}" + f", loss capture {capture:.4f}" * pd.notna(capture)
    return judged(found.policy, "Discrimination", gauc, f"{figures}.", low)


def _loss_level(found: Findings) -> Row:
    assert found.losses is not None

    def gaps(cells: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
        gap, n = (cells["realised"] - cells["predicted"]).abs(), cells["n"].to_numpy(float)
        # A few rows that all lost nothing have no spread of their own, and prove nothing by it.
        usual = found.overall["std_error"] * np.sqrt(found.overall["n"] / n)
        error = np.fmax(cells["std_error"].to_numpy(float), usual) * math.sqrt(found.unit)
        with np.errstate(divide="ignore", invalid="ignore"):
            return gap, 2 * special.stdtr(n / found.unit - 1, -gap.to_numpy(float) / error)

    def levels(cells: pd.DataFrame, places: list[str]) -> Tests:
        (gap, ps), means = gaps(cells), cells[["realised", "predicted"]].to_numpy()
        return Tests(
            "loss",
            gap / cells["predicted"].abs(),
            ps,
            lambda i: (
                f"{places[i]} the loss is {means[i, 0]:.1%} against {means[i, 1]:.1%} predicted"
            ),
        )

    families = [levels(found.losses.summary, ["Overall"])]
    if found.periods is not None and len(periods := found.periods.query("n > 0")) > 1:
        families.append(
            levels(periods, [f"In {name}" for name in group_texts(periods, len(found.by))])
        )
    segments = found.losses.table.query("n > 0")
    gap, ps = gaps(segments)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.divide(gap @ segments["n"], segments["predicted"].abs() @ segments["n"])
    families.append(_by_part("loss", share, ps, "Segment by segment"))
    predicted, realised, p = found.overall[["predicted", "realised", "p_value"]]
    finding = f"The mean loss is {realised:.2%}, against {predicted:.2%} predicted."
    return judged(found.policy, "Calibration", p, finding, *families)
