"""Bring the content of an older saved file to today's format. Each step works on plain JSON."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np


def migrated(content: dict[str, Any], version: int) -> dict[str, Any]:
    """The content of a file of format ``version``, changed in place to today's."""
    for step in _STEPS[version - 1 :]:
        step(content)
    return content


def _to_2(content: dict[str, Any]) -> None:
    """Format 2 says what kind each feature is, and a card's model holds its own WoE."""
    fields = content["fields"]
    if content["kind"] == "bins":
        for rule in fields["rules"]:
            rule["fields"]["kind"] = _kind(rule["fields"], fields["table"])
    if content["kind"] == "model":
        for own in (regressor["fields"] for regressor in fields["regressors"]):
            own["kind"] = "number" if own["levels"] is None else "code"
    if content["kind"] == "scorecard":
        _to_2(fields["bins"])
        bins = fields["bins"]["fields"]
        rules = {_name(rule["fields"]): rule for rule in bins["rules"]}
        for own in (regressor["fields"] for regressor in fields["model"]["fields"]["regressors"]):
            own["rule"] = rules[_name(own)]
            own["woe"] = _rows(bins["table"], _name(own), "bin", "woe")


def _kind(rule: dict[str, Any], table: dict[str, Any]) -> str:
    if rule.pop("single"):
        return "single"
    if rule["edges"] is None:
        codes = {code for group in rule["groups"] for code in group}
        return "flag" if codes and codes <= {"true", "false"} else "code"
    ends = _rows(table, _name(rule), "min_value", "max_value")
    seen = {value for pair in ends for value in pair if isinstance(value, float)}
    if seen == {0, 1} and rule["edges"] == [0]:
        return "flag"
    # Format 1 read a Stata float as a double.
    exact = all(abs(v) < 1e38 and float(np.float32(v)) == v for v in seen)
    widened = exact and any(v % 1 and float(str(np.float32(v))) != v for v in seen)
    on_singles = all(isinstance(e, float) and e in seen for e in rule["edges"])  # not typed cuts
    return "single" if widened and on_singles else "number"


def _name(fields: dict[str, Any]) -> str:
    return fields["feature"]["fields"]["label"]


def _rows(table: dict[str, Any], feature: str, *names: str) -> list[list[Any]]:
    columns = {column["name"]: column["values"] for column in table["columns"]}
    own = [i for i, name in enumerate(columns["feature"]) if name == feature]
    return [[columns[name][i] for name in names] for i in own]


_STEPS: list[Callable[[dict[str, Any]], None]] = [_to_2]
