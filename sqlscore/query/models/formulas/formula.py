"""A model whose likelihood and prediction are formulas."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import ibis.expr.types as ir

from sqlscore.engine.portable import total, when
from sqlscore.errors import InputError
from sqlscore.query.models.design import Reading
from sqlscore.query.models.formulas import branches
from sqlscore.query.models.formulas.algebra import Node, ordered
from sqlscore.query.models.formulas.derivatives import (
    DOMAINS,
    Jet,
    blame,
    jets,
    require_few_parts,
)
from sqlscore.query.models.formulas.parsing import Reader, input_name
from sqlscore.query.models.formulas.staging import inline, schedule, staged
from sqlscore.query.models.likelihoods import Terms
from sqlscore.query.models.links import IN_PRODUCTS
from sqlscore.query.sample.work import Work


def working_names(names: Sequence[str]) -> dict[str, str]:
    """A name for each predictor and parameter, from which no two working columns can be alike."""
    return {
        name: f"v{i + 1}_{re.sub('[^a-z0-9]', '', name.lower())[:16] or 'x'}"
        for i, name in enumerate(names)
    }


@dataclass(frozen=True, eq=False)
class Formula:
    """The texts, and all that they name. It is a `Family` and its only `Likelihood` at once."""

    loglik: str
    prediction: str | None
    predictors: tuple[str, ...]
    parameters: tuple[str, ...]
    readings: tuple[Reading, ...]

    @cached_property
    def variables(self) -> dict[str, str]:
        return working_names([*self.predictors, *self.parameters])

    @cached_property
    def _parsed(self) -> tuple[Reader, dict[str, Node]]:
        kinds = {reading.name: reading.kind for reading in self.readings}
        return read(self.loglik, self.prediction, self.variables, list(kinds), kinds.__getitem__)

    @cached_property
    def _jets(self) -> dict[str, dict[Node, Jet]]:
        return {role: jets(x, [*self.variables.values()]) for role, x in self._parsed[1].items()}

    def _jet(self, role: str) -> Jet:
        if role not in self._jets:
            raise InputError(
                "This model has no formula for its prediction. Fit it with prediction=, or ask "
                "for its 'linear' predictors or its 'loglik'."
            )
        return self._jets[role][self._parsed[1][role]]

    def check(self) -> None:
        """Refuse, before any row is read, what is too large or cannot be estimated."""
        for role in self._jets:
            jet = self._jet(role)
            roots = [jet.value, *jet.first.values(), *jet.second.values()]
            require_few_parts(len(ordered(roots)))
            schedule(roots)
        used = self._jet("loglik").first
        if idle := [name for i, name in enumerate(self.variables) if i not in used]:
            raise InputError(
                f"loglik does not change with {idle[0]!r}, so that is not identified. Use it "
                "outside a test, or leave it out."
            )
        if not self.inputs("loglik"):
            raise InputError(
                "loglik reads no column of the table, so it has no outcome to explain."
            )

    def _names(self, role: str) -> set[str]:
        return {x.value for x in ordered([self._jet(role).value]) if x.op == "name"}

    def inputs(self, role: str) -> dict[str, Reading]:
        """The columns that ``"loglik"`` or ``"prediction"`` reads, by their working names."""
        used, root = self._names(role), self._parsed[1][role]
        own = {input_name(i): x for i, x in enumerate(self.readings) if input_name(i) in used}

        def spared(name: str, reading: Reading) -> Reading:
            test = branches.needed(root, name, own)
            if test is None or test is branches.ALWAYS:
                return reading
            return replace(
                reading, is_needed=lambda t: inline(test, {k: x.on(t) for k, x in own.items()})
            )

        return {name: spared(name, reading) for name, reading in own.items()}

    @property
    def scales(self) -> list[str]:
        """The parameters of which ``loglik`` takes a logarithm, so that they must be above 0."""
        logs = (x.args[0] for x in ordered([self._parsed[1]["loglik"]]) if x.op in ("ln", "lgamma"))
        names = {x.value for x in logs if x.op == "name"}
        return [name for name in self.parameters if self.variables[name] in names]

    @property
    def likelihoods(self) -> tuple[Formula]:
        return (self,)

    @property
    def predicting(self) -> list[str]:
        used = self._names("prediction")
        return [name for name in self.variables.values() if name in used]

    def terms(self, work: Work, depth: int = IN_PRODUCTS, order: int = 2) -> Terms:
        """The log-likelihood, from the variables' and the inputs' columns in ``work``."""
        return self._staged(work, "loglik", order)

    def mean(self, work: Work, order: int) -> Terms:
        """The prediction, in the same way."""
        return self._staged(work, "prediction", order)

    def _staged(self, work: Work, role: str, order: int) -> Terms:
        jet, names = self._jet(role), list(self.variables.values())
        first = {names[i]: x for i, x in jet.first.items() if order > 0}
        second = {(names[i], names[j]): x for (i, j), x in jet.second.items() if order > 1}
        value, *rest = staged(work, [jet.value, *first.values(), *second.values()])
        if (
            not order
            and self._names(role)
            and any(x.op == "case" for x in ordered([self._parsed[1][role]]))
        ):
            # A branch may not read the value that is missing.
            value = when(total(work[name] for name in sorted(self._names(role))).notnull(), value)
        return Terms(
            value,
            dict(zip(first, rest, strict=False)),
            dict(zip(second, rest[len(first) :], strict=True)),
        )

    def causes(self, work: Work) -> tuple[ir.Value, list[tuple[str, str]]]:
        """Each row's first undefined part, as a place in a list of their words and reasons."""
        reader, roots = self._parsed
        cause, nodes = blame(roots["loglik"], self._jets["loglik"])
        said = [
            (reader.written.get(x, "loglik"), x.value if x.op == "null" else DOMAINS.get(x.op, ""))
            for x in nodes
        ]
        return staged(work, [cause])[0], said


def read(
    loglik: str,
    prediction: str | None,
    variables: Mapping[str, str],
    columns: Sequence[str],
    kind_of: Callable[[str], str],
) -> tuple[Reader, dict[str, Node]]:
    """The node of each formula by its role, and the reader, which has the columns used."""
    reader, roots = Reader(variables, columns, kind_of), {}
    roots["loglik"] = reader.read(loglik, "loglik")
    if prediction is not None:
        roots["prediction"] = reader.read(prediction, "prediction")
    return reader, roots
