"""Fitted bins: applied to rows, and judged on new data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import ibis
import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import one_of
from sqlscore.binning import tables
from sqlscore.binning.unseen import coverage
from sqlscore.checks.conforming import conforming
from sqlscore.checks.sample import explaining_text_targets
from sqlscore.checks.totals import totals
from sqlscore.engine.portable import number
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.query.bins.rules import UNSEEN, Rule
from sqlscore.query.sample.columns import Column, Groups
from sqlscore.query.sample.inputs import Target, remember_target
from sqlscore.query.sample.kinds import Known
from sqlscore.query.sample.work import Work
from sqlscore.result import Fitted, Plottable, Result
from sqlscore.sources.opening import source_name


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result, Plottable):
    """``.summary`` ranks the features, and ``.table`` has their bins, for each group."""

    target: Target
    source: str
    by: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Bins(Evaluation, Fitted):
    """``.summary`` ranks the features, best first, and ``.table`` has their bins.

    ``.plot()`` draws the best twelve features, or those that it is given by name.
    """

    # Of the features whose status is "ok", in the order that they were given.
    rules: tuple[Rule, ...]

    @property
    def features(self) -> list[str]:
        """The features that `transform` recodes: those whose status is ``ok``."""
        return [rule.name for rule in self.rules]

    def woe(self) -> dict[str, dict[int, float]]:
        """Each feature's WoE by bin number. A bin that had no rows in the fit is not listed."""
        found: dict[str, dict[int, float]] = {name: {} for name in self._table["feature"]}
        for name, place, woe in self._table[["feature", "bin", "woe"]].itertuples(index=False):
            found[name][place] = woe
        return found

    def transform(self, t: Any, output: str = "woe", prefix: str = "") -> ir.Table:
        """Add ``<feature>_woe``, ``<feature>_label`` or ``<feature>_bin``, lazily.

        A value that has no bin keeps its row. It gets WoE 0, and a label that says it is unseen.
        """
        output, woe = one_of("output", output, ["woe", "label", "bin"]), self.woe()
        work = Work(conforming(t, self.known))
        work.conform(self.known)
        added = {
            f"{rule.name}_{output}": rule.recode(
                work.conformed(rule.known), _codes(rule, woe[rule.name], output)
            )
            for rule in self.rules
        }
        return work.finish(added, prefix)

    def recoded(self, t: ir.Table, output: str = "woe") -> dict[str, ir.Value]:
        """The expressions that `transform` adds, by feature."""
        woe = self.woe()
        return {
            rule.name: rule.recode(rule.column(t), _codes(rule, woe[rule.name], output))
            for rule in self._require_rules()
        }

    def check(self, t: Any) -> pd.DataFrame:
        """Count each feature's missing and unseen values in ``t``, as `Scorecard.check` does."""
        return coverage(t, self._require_rules(), self.woe())

    @property
    def fallback(self) -> str:
        """What a value with no bin gets, as a sentence."""
        return "A value with no bin gets WoE 0."

    @property
    def known(self) -> list[Known]:
        """The features, as the fit knows them."""
        return [rule.known for rule in self._require_rules()]

    @steady
    def evaluate(
        self,
        t: Any,
        by: Groups = None,
        *,
        target: Column | None = None,
        event: Any = None,
        weight: Column | None = None,
    ) -> Evaluation:
        """The same tables on new data, with the edges frozen and the WoE measured afresh.

        ``target`` and ``weight`` say where those are, if not where they were in the fit.
        Another target needs its own ``event``.
        """
        with explaining_text_targets():
            o = self.target.on(conforming(t, self.known), by, target, weight, event)
        counts = totals(o)
        heads, parts = [], []
        for row, each in tables.recount(counts, self._require_rules()).items():
            own = counts.groups.loc[row]
            status = (
                "ok" if own["goods"] and own["bads"] else "one class" if own["n"] else "no rows"
            )
            figures = [counted.figures(counts.unit) for counted in each]
            figures.sort(key=lambda part: -part["iv"].sum())
            head = pd.DataFrame(map(tables.headline, figures))
            heads.append(
                (row, head.assign(status=status, n=own["n"], n_dropped=int(own["n_dropped"])))
            )
            parts.append((row, tables.table_of(figures)))
        frames = counts.frames(heads, parts)
        return Evaluation(
            frames[0], frames[1], remember_target(o), source_name(o.table), tuple(o.labels)
        )

    def _require_rules(self) -> tuple[Rule, ...]:
        if not self.rules:
            raise InputError("No feature has bins. The status column of .summary says why.")
        return self.rules


def _codes(rule: Rule, woe: dict[int, float], output: str) -> dict[int, ir.Value] | None:
    if output == "woe":
        return {place: number(woe.get(place, 0)) for place in rule.bins()}
    if output == "label":
        return {
            place: ibis.literal(label if place in woe or place == UNSEEN else f"{label} (unseen)")
            for place, (_, label) in rule.bins().items()
        }
    return None
