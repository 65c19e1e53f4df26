"""Fitted bins: applied to rows, and judged on new data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import ibis
import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import by_name, one_of
from sqlscore.binning import editing, tables
from sqlscore.binning.unseen import coverage
from sqlscore.checks.conforming import conforming
from sqlscore.checks.sample import explaining_text_targets
from sqlscore.checks.totals import totals
from sqlscore.engine.portable import number
from sqlscore.engine.snapshots import steady
from sqlscore.errors import InputError
from sqlscore.notices import warn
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
    # The weight of one row in the fit, and the bads' worth of average rows added to each WoE.
    unit: float = 1.0
    shrinkage: float = 0.0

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

    @steady
    def edit(
        self,
        t: Any,
        *,
        merge: Mapping[str, Any] | None = None,
        split: Mapping[str, Any] | None = None,
        cuts: Mapping[str, Any] | None = None,
        round: Mapping[str, int] | None = None,
        missing: Mapping[str, int] | None = None,
        target: Column | None = None,
        weight: Column | None = None,
    ) -> Bins:
        """New bins, with some features changed and counted again in ``t``. The rest stay.

        Each argument is a dict by feature, and they apply in this order.

        Parameters
        ----------
        merge
            The numbers of bins that become one, such as ``[2, 3]``; or several such lists.
        split
            More edges; or categories that move to a bin of their own.
        cuts
            All the edges, or all the groups of categories.
        round
            The decimals to round the edges to.
        missing
            The number of the bin that missing values join; 0 is their own.

        Examples
        --------
        >>> import pandas as pd, sqlscore as ss
        >>> loans = pd.DataFrame({"ltv": [60, 60, 60, 90, 90, 90], "bad": [0, 0, 1, 0, 1, 1]})
        >>> ss.fit_bins(loans, target="bad").edit(loans, cuts={"ltv": [75]}).table["label"].tolist()
        ['(-inf, 75]', '(75, inf)']
        """
        rules, changed = {rule.name: rule for rule in self._require_rules()}, set[str]()
        for argument, given, change in (
            ("merge", merge, editing.merged),
            ("split", split, editing.parted),
            ("cuts", cuts, editing.recut),
            ("round", round, editing.rounded),
            ("missing", missing, editing.joined),
        ):
            if not isinstance(given, Mapping | None):
                raise InputError(f"{argument} must be a dict by feature, not {given!r}.")
            for name, value in by_name(given or {}, self.features, argument).items():
                rules[name], changed = change(rules[name], value), changed | {name}
        own = [rule for name, rule in rules.items() if name in changed]
        with explaining_text_targets():
            counts = totals(
                self.target.on(conforming(t, (r.known for r in own)), None, target, weight)
            )
        if not math.isclose(counts["n"], before := self._summary["n"].iloc[0]):
            warn(f"The bins were fitted on {before:,.0f} rows, but edited on {counts['n']:,.0f}.")
        heads = {row["feature"]: row for row in self._summary.to_dict("records")}
        parts = {name: part.to_dict("list") for name, part in self._table.groupby("feature")}
        for each in tables.count_own(counts, own):
            rules[each.name], parts[each.name] = (
                each.rule,
                each.figures(counts.unit, self.shrinkage),
            )
            heads[each.name] |= tables.headline(parts[each.name]) | {"n": counts["n"]}
            heads[each.name] |= {"imputed": math.nan} if each.rule.fill is None else {}
        summary = tables.ranked(list(heads.values()))
        detail = tables.table_of([parts[name] for name in summary["feature"] if name in parts])
        return replace(self, _summary=summary, _table=detail, rules=tuple(rules.values()))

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
