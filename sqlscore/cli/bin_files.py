"""Bins as a TOML file, for a modeller to edit and give back."""

from __future__ import annotations

import json
from decimal import Decimal
from typing import Any

from sqlscore.arguments import listing
from sqlscore.atomic import write_text
from sqlscore.errors import InputError
from sqlscore.toml_files import read_toml

_KEYS = ("edges", "groups", "special", "missing")
_GUIDE = """\
# Edit these bins, and give the file back with --read-bins.
# edges:   the upper end of each bin but the last. A bin includes its upper end.
# groups:  the categories of each bin.
# special: codes that have bins of their own.
# missing: the number of the bin, from 1, that missing values join; 0 gives them their own.
# Remove a feature's section to leave it out. Keep only its heading to have its bins found again.
"""


def write(bins: Any, names: list[str], path: str) -> None:
    """Write the bins of these features, with each bin's figures as a comment."""
    lines, table, rules = [_GUIDE], bins.table, {rule.name: rule for rule in bins.rules}
    for rule in map(rules.__getitem__, names):
        lines.append(f"[{_toml(rule.name)}]")
        for row in table[table["feature"] == rule.name].itertuples():
            words = " ".join("".join(c if c.isprintable() else " " for c in row.label).split())
            lines.append(f"# {row.bin:>2}: {row.n:>11,.0f} rows, {row.rate:6.1%} bad: {words[:60]}")
        if rule.edges is None:
            lines += ["groups = [", *(f"  {_toml(group)}," for group in rule.groups), "]"]
        else:
            lines.append(f"edges = {_toml(rule.edges)}")
        lines += [f"special = {_toml(rule.special)}"] * bool(rule.special)
        lines.append(f"missing = {rule.missing_bin()}\n")
    write_text(path, "\n".join(lines))


def read(path: str) -> dict[str, Any]:
    """The arguments of `fit_bins` that a file holds."""
    found = read_toml(path, "the bins", most_mib=16, parse_float=_number)
    for name, own in found.items():
        if not isinstance(own, dict) or {*own} - {*_KEYS} or {"edges", "groups"} <= {*own}:
            raise InputError(
                f"In {path!r}, {name!r} must be a section with no more than {listing(_KEYS)}, and "
                "not both of the first two."
            )

    def each(key: str) -> dict[str, Any]:
        return {name: own[key] for name, own in found.items() if key in own}

    return {
        "features": list(found),
        "cuts": each("edges") | each("groups"),
        "categorical": list(each("groups")),
        "special": each("special"),
        "missing": {name: number for name, number in each("missing").items() if number},
    }


def _number(text: str) -> float | Decimal:
    """A double, unless that would lose digits."""
    return float(text) if Decimal(repr(float(text))) == Decimal(text) else Decimal(text)


def _toml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return format(value, "f") if isinstance(value, Decimal) else str(value)
