"""What a report tested, and by what policy, in words."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from sqlscore.arguments import listing, sentence
from sqlscore.monitor.findings import Findings
from sqlscore.monitor.subject import Rows
from sqlscore.reports import formats
from sqlscore.reports.formats import count
from sqlscore.reports.layout import Note
from sqlscore.reports.pdo import targets
from sqlscore.saving import checksum

_LONGEST_FILTER = 600


def title(found: Findings) -> str:
    """The name of the report."""
    scope = found.scope
    kind = "Back-test" if found.losses else "Validation" if found.has_outcomes else "Stability"
    return f"{kind} of {formats.subject(scope.score, None, scope.rows.source)}"


def facts(found: Findings) -> dict[str, str]:
    """Each line of the report's opening, by its label."""
    scope = found.scope
    lines = {"Source": _source(scope.rows), "Filter": _filters(scope.rows) or "None: every row."}
    lines |= {"Target": _target(found), **dict(_model(found)), "Periods": _periods(found)}
    lines |= {"Baseline": _baseline(found), "Rows": _rows(found)}
    return lines | ({"Unseen values": _unseen(found)} if scope.card else {})


def _source(rows: Rows) -> str:
    return "A tally of " * rows.is_tally + (rows.source or "a query")


def _filters(rows: Rows) -> str:
    text = "; ".join(["Not known before the tally was made"] * rows.is_tally + [*rows.filters])
    cut = f"… ({len(text):,} characters; the statements have the rest)"
    return text if len(text) <= _LONGEST_FILTER else text[:_LONGEST_FILTER] + cut


def _target(found: Findings) -> str:
    scope = found.scope
    if not found.has_outcomes:
        why = f"{scope.target} has no value yet" if scope.target else "None was given"
        return f"{why}, so only stability is tested."
    if found.losses:
        return f"{scope.target}, a loss rate."
    return f"{scope.target}. {scope.meaning or f'Bad means that {scope.target} is 1.'}"


def _model(found: Findings) -> Iterator[tuple[str, str]]:
    scope, card = found.scope, found.scope.card
    if found.losses:
        pools = f" Pools: {found.losses.pool}." * bool(found.losses.pool)
        exposure = f" Exposure: {found.losses.exposure}." * bool(found.losses.exposure)
        yield "Prediction", f"{scope.score}.{pools}{exposure}"
    elif card is None:
        way = formats.meaning(found.overall["higher"]) if found.separation else ""
        yield "Score", f"{scope.score}. {way}".strip()
    else:
        fit = card.model.target
        subject = formats.subject(fit.column.label, fit.weight_label, card.model.source)
        size = f"{len(card.rules)} feature{'s' * (len(card.rules) > 1)}"
        other = fit.meaning if fit.meaning != scope.meaning else ""
        scale = targets(card).replace("Target", "Its", 1)
        yield "Card", Note.of(f"{size}, fitted to {subject}.", other, scale).text
        yield "Checksum", checksum(card)
    if found.calibration:
        whose = "The card's own" if scope.has_own_pd else found.calibration.pd
        yield "PD", f"{whose}, tested {f'by {scope.grade}' if scope.grade else 'in deciles'}."


def _periods(found: Findings) -> str:
    if found.periods is None:
        return "None: the table is taken as a whole."
    names = found.period_names(found.periods)
    known = [
        name
        for name, *own in zip(names, *map(found.periods.get, found.by), strict=True)
        if pd.notna(own).all()
    ]
    span = f"from {known[0]} to {known[-1]}" if len(known) > 1 else sentence(known)
    span = " and ".join(filter(None, [span, "NULL" * (len(known) < len(names))]))
    text = f"{len(names)} by {sentence(found.by)}: {span}."
    for gap in filter(None, dict.fromkeys(gaps := found.gaps())):
        own = [name for name, reason in zip(names, gaps, strict=True) if reason == gap]
        text += f" {gap}: {sentence(own)}."
    return text


def remembered(found: Findings) -> str:
    """The rows whose counts a card holds."""
    assert found.scope.card is not None
    return (
        "the card's training sample"
        if found.scope.card.record
        else "the rows that the card's bins were fitted on"
    )


def _baseline(found: Findings) -> str:
    if (rows := found.scope.baseline) is not None:
        return _source(rows) + f". Filter: {_filters(rows)}" * bool(rows.filters)
    if found.shift is None:
        return "None."
    if found.shift is found.development_shift or found.periods is None:
        return f"{remembered(found).capitalize()}."
    first = found.period_names(found.periods)[0]
    return f"The first period, {first}{f'; and {remembered(found)}' if found.scope.card else ''}."


def _rows(found: Findings) -> str:
    row, weight = found.overall, found.scope.weight
    used = found.separation.rows_used[0] if found.separation else row["n"]
    needed = (
        ["score", "target"] if found.separation else ["prediction", "target"] * found.has_outcomes
    )
    if found.losses:
        needed += [name for name in ("exposure", "pool") if getattr(found.losses, name)]
    needed += ["weight"] * bool(weight)
    text = f"{count(used)} used" + ", by weight" * bool(weight and not found.separation) + "."
    if needed:
        text += f" {count(row['n_dropped'])} left out for a missing {sentence(needed, last='or')}."
    if (
        found.calibration
        and (more := found.calibration.summary["n_dropped"].item()) != row["n_dropped"]
    ):
        text += f" {more:,} left out of the calibration."
    if found.shift and found.has_outcomes and row["n_dropped"]:
        text += " Stability counts the rows with no outcome too."
    return text + f" Counts are sums of the weight {weight}." * bool(weight)


def _unseen(found: Findings) -> str:
    assert found.scope.card is not None
    if found.unseen is None:
        return "None: every value has a bin."
    own = found.unseen[found.unseen["no_bin"] > 0]
    where = f"{own['no_bin'].sum():,} with no bin, in {listing(own['feature'])}."
    return f"{where} {found.scope.card.fallback}"


def rule(found: Findings) -> str:
    """How the policy's limits become a status."""
    policy = found.policy
    sentences = [
        f"The limits are from {policy.origin}.",
        "A status is raised when an effect is past its limit and its p-value is within the limit "
        "p, so neither a large chance effect nor a tiny certain one counts. Each p is first "
        "multiplied to allow for all the periods, grades or features that its check looks at.",
    ]
    if found.has_outcomes:
        floor = "gAUC" if found.losses else "AUC"
        sentences.append(f"A low {floor} is watched whatever its p.")
    if found.calibration and policy.correlation:
        sentences.append(
            f"Defaults are taken to have an asset correlation of {policy.correlation:g}."
        )
    elif found.calibration:
        sentences.append("Defaults are taken to be independent.")
    if found.unit != 1:
        sentences.append(
            "The weights are fractional, so the verdict counts a mean weight as one row. The "
            "tables' intervals and p-values count a weight of 1 as one."
        )
    return " ".join(sentences)
