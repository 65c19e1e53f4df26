"""The report's migration, whose order of grades can follow from what else it measured."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ibis.expr.types as ir

from sqlscore.arguments import as_list, listing
from sqlscore.checks.groups import plain
from sqlscore.errors import InputError
from sqlscore.monitor import migration
from sqlscore.monitor.findings import Findings
from sqlscore.notices import warn
from sqlscore.query.sample.columns import label
from sqlscore.query.sample.outcome import Sample, declared_order


def measure_migration(
    found: Findings, s: Sample, start: ir.Value, end: ir.Value, order: Any, exits: Any
) -> None:
    """One scan. ``order`` is safest first, or None."""
    moves = migration.fetch_moves(replace(s.outcome, groups=()), start, end)
    if order is None:
        is_score = end.op() == s.score.op()
        known = (s.order if is_score else ()) or declared_order(end)
        gone = {*map(plain, as_list(exits))}
        seen = [*moves.found("start"), *moves.found("end")]
        grades = [grade for grade in dict.fromkeys(known or seen) if plain(grade) not in gone]
        order = _safest_first(found, grades, bool(known), s.higher if is_score else "auto", end)
        starts = {*map(plain, moves.found("start"))}
        if not known and (new := [grade for grade in order if plain(grade) not in starts]):
            warn(
                f"No row starts in {listing(new, last='or')}, which is taken for a grade. "
                "If it is a way out, such as default, list it in exits=."
            )
    found.migration = migration.tested(moves, order, exits)


def _safest_first(
    found: Findings, grades: list[Any], is_ordered: bool, higher: str, end: ir.Value
) -> list[Any]:
    """By the score's direction if the grade is the score; else by the grades' PDs."""
    pds = {}
    if found.calibration is not None and found.scope.grade:
        pds = dict(found.calibration.table[["grade", "pd"]].dropna().itertuples(index=False))
    if not is_ordered and not any(isinstance(grade, str) for grade in grades):
        grades, is_ordered = sorted(grades), True
    rated = [pds[grade] for grade in grades if grade in pds]
    if not is_ordered and len(rated) == len(grades):
        return sorted(grades, key=pds.__getitem__)
    if is_ordered and higher != "auto":
        return grades[::-1] if higher == "good" else grades
    if is_ordered and len(rated) > 1:
        return grades[::-1] if rated[0] > rated[-1] else grades
    raise InputError(
        f"The order of the grades in {label(end)!r} is not known. List them, safest first, in "
        "grade_order=, and any end state that is not a grade in exits=."
    )
