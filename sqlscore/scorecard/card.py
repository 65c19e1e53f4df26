"""A logit on WoE features, scaled to points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlscore.arguments import by_name, unused_name, whole
from sqlscore.binning.bins import Bins
from sqlscore.binning.unseen import coverage
from sqlscore.checks.conforming import conforming
from sqlscore.engine.dialects import is_bound
from sqlscore.engine.glossary import headed
from sqlscore.engine.keeping import is_ours
from sqlscore.errors import InputError
from sqlscore.models.model import Model
from sqlscore.query.bins.rules import Rule
from sqlscore.query.models import scorecard as scoring
from sqlscore.query.sample import columns
from sqlscore.query.sample.columns import Column
from sqlscore.query.sample.kinds import Known
from sqlscore.result import Fitted, Result
from sqlscore.saving import checksum
from sqlscore.stats.odds import Scale


@dataclass(frozen=True, eq=False)
class Record:
    """The figures of each sample, and how the training rows fell into bands of the score."""

    samples: pd.DataFrame
    # The highest score of each band but the last, and the weight of rows in every band.
    edges: tuple[float, ...]
    counts: tuple[float, ...]
    # The weight ``n`` of each ``feature`` and ``bin``, and that of one row.
    bins: pd.DataFrame
    unit: float
    # The weight of the rows that got no score, which no band has.
    unscored: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard(Result, Fitted):
    """``.table`` has the points of each bin, and ``.summary`` each feature's coefficient."""

    bins: Bins
    model: Model
    ref_score: float
    target_odds: float
    target_pdo: float
    # The points of WoE 0.
    neutral_points: float
    # What a value with no bin gets: "neutral" points, its feature's "worst", or a "null" score.
    unseen: str = "neutral"
    ridge: float = 0.0
    # Pairs of a feature and a text: why it is not on the card, and what its reason code says.
    left_out: tuple[tuple[str, str], ...] = ()
    wording: tuple[tuple[str, str], ...] = ()
    # A card of the first release has none, nor has one that cannot score its own goods and bads.
    record: Record | None = None

    @property
    def development(self) -> pd.DataFrame:
        """The card's figures in the samples that it was developed on, as far as it holds them."""
        if self.record is not None:
            return self.record.samples.copy()
        own = self.bins.table[self.bins.table["feature"] == self.rules[0].name]
        n, bads = own["n"].sum(), own["bads"].sum()
        mean = self._table["points"] @ self._table["n"] / n
        row = {"sample": "train", "n": n, "bads": bads, "bad_rate": bads / n, "mean_score": mean}
        return pd.DataFrame([row])

    @property
    def selection(self) -> pd.DataFrame:
        """Every feature of the bins by falling IV: whether it was ``kept``, or the ``reason``."""
        found, reasons = self.bins.summary, dict(self.left_out)
        is_kept = found["feature"].isin(self._summary["feature"])
        status = found["status"].where(found["status"] != "ok", "not among the features given")
        reason = [reasons.get(*both) for both in zip(found["feature"], status, strict=True)]
        return found[["feature"]].assign(kept=is_kept, reason=pd.Series(reason).where(~is_kept, ""))

    def with_wording(self, wording: Mapping[str, str]) -> Scorecard:
        """The same card, whose reasons say these words in place of the features' names."""
        if not isinstance(wording, Mapping) or not all(
            isinstance(x, str) and x for x in wording.values()
        ):
            raise InputError("wording must be a dict of texts by feature.")
        own = by_name(wording, list(self.bins.summary["feature"]), "wording")
        return replace(self, wording=tuple((dict(self.wording) | own).items()))

    def wording_of(self, feature: str) -> str:
        """What a reason says for a feature."""
        return dict(self.wording).get(feature, feature)

    @property
    def rules(self) -> list[Rule]:
        """The bins of the features on the card."""
        by_name = {rule.name: rule for rule in self.bins.rules}
        return [by_name[name] for name in self._summary["feature"]]

    @property
    def known(self) -> list[Known]:
        """The features, as the fit knows them."""
        return [rule.known for rule in self.rules]

    def transform(
        self,
        t: Any,
        reasons: int = 0,
        points: bool = False,
        prefix: str = "",
        wording: Mapping[str, str] | None = None,
    ) -> ir.Table:
        """Add ``score`` and ``pd``, lazily; a higher score means lower risk.

        Parameters
        ----------
        reasons
            ``reason_1`` and on name the features that lost most points against their best bin. A
            reason is NULL once no further feature has lost any.
        points
            Also add ``<feature>_points``, which add up to the score.
        prefix
            Goes before every added name, for a table that has a ``score`` already.
        wording
            What the reasons say, by feature, if not what the card has.
        """
        card = self if wording is None else self.with_wording(wording)
        reasons = whole("reasons", reasons, 0, 100)
        scored = scoring.scored(card._card(), conforming(t, self.known), reasons, points, prefix)
        return headed(scored, self._header)

    def _header(self) -> list[str]:
        target = self.model.target
        return [
            f"Scorecard {checksum(self)}",
            f"Target: {target.column.label}. {target.meaning}",
            f"Scale: {self.ref_score:g} points at {self.target_odds:g} goods to one bad; the odds "
            f"double every {self.target_pdo:g} points.",
            self.fallback,
        ]

    def check(self, t: Any) -> pd.DataFrame:
        """Count the values in ``t`` that the card was not fitted on, in one scan.

        One row a feature: ``n`` rows; those ``missing``; those ``unseen``, with the commonest
        ``unseen_values``; and ``no_bin``, which adds the missing ones if the fit had none.

        Examples
        --------
        >>> import pandas as pd, sqlscore as ss
        >>> loans = pd.DataFrame({"home": list("AAABBB"), "bad": [0, 0, 1, 0, 1, 1]})
        >>> card = ss.fit_scorecard(loans, ss.fit_bins(loans, target="bad"), target="bad")
        >>> card.check(pd.DataFrame({"home": ["A", "C", "C", None]}))
          feature  n  missing  unseen unseen_values  no_bin
        0    home  4        1       2         C (2)       3
        """
        return coverage(t, self.rules, self.bins.woe())

    @property
    def fallback(self) -> str:
        """What a value with no bin gets, as a sentence."""
        neutral = f"{self.neutral_points:.2f}".removesuffix(".00")
        return {
            "neutral": f"A value with no bin gets {neutral} points.",
            "worst": "A value with no bin gets the lowest points of its feature.",
            "null": "A row that has a value with no bin gets no score.",
        }[self.unseen]

    def beside(self, t: ir.Table, taken: Sequence[str] = ()) -> tuple[ir.Table, str, str]:
        """`transform`, and the names of its score and PD, which yield to ``t``'s and ``taken``."""
        t = conforming(t, self.known)
        score, pd = (unused_name(name, [*t.columns, *taken], "_card") for name in ("score", "pd"))
        return scoring.beside(self._card(), t, score, pd, is_bound(t) and is_ours(t)), score, pd

    def score_in(self, t: ir.Table) -> ir.Value:
        """The score, as one expression on a table that is conformed already."""
        return self._card().score(t)

    def event_for(self, t: ir.Table, target: Column | None) -> tuple[Any, ...] | None:
        """The event that the card was fitted with, if ``target`` is the same target."""
        return self.model.target.event_for(t, columns.column(t, target, "target"))

    def points_by_bin(self) -> dict[str, dict[int, float | None]]:
        """Each feature's points for every bin that a row can get. None stands for no score."""
        worst, points = self._summary.set_index("feature")["min_points"], {}
        for rule in self.rules:
            fallbacks = {"neutral": self.neutral_points, "worst": worst[rule.name], "null": None}
            points[rule.name] = dict.fromkeys(rule.bins(), fallbacks[self.unseen])
        for name, place, own in self._table[["feature", "bin", "points"]].itertuples(index=False):
            points[name][place] = own
        return points

    def _card(self) -> scoring.Card:
        scale = Scale(self.ref_score, self.target_odds, self.target_pdo)
        best = self._summary.set_index("feature")["max_points"].to_dict()
        return scoring.Card(
            self.rules,
            self.points_by_bin(),
            best,
            scale.offset,
            scale.factor,
            [self.wording_of(rule.name) for rule in self.rules],
        )
