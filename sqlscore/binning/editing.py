"""A feature's bins, changed by hand. Nothing here reads a row."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlscore.arguments import as_list, listing, whole
from sqlscore.errors import InputError
from sqlscore.query.bins.features import checked_edges, checked_groups
from sqlscore.query.bins.rules import Rule


def recut(rule: Rule, given: Any) -> Rule:
    """With these edges, or these groups of categories."""
    if rule.edges is not None:
        return _with_edges(rule, checked_edges(rule.name, given))
    groups = checked_groups(rule.name, given, rule.special)
    return replace(_with_groups(rule, groups), other=True)


def merged(rule: Rule, given: Any) -> Rule:
    """With the bins of these numbers as one; or those of each of several lists."""
    lists = as_list(given)
    lists = lists if all(isinstance(each, list | tuple) for each in lists) else [lists]
    lists = [sorted({_bin(rule, "merge", number) for number in each}) for each in lists]
    into = {number: each[0] for each in lists for number in each}
    if len(into) < sum(map(len, lists)) or any(len(each) < 2 for each in lists):
        raise InputError(f"merge for {rule.name!r} must list two or more bins, each only once.")
    if rule.edges is None:
        groups: dict[int, list[str]] = {}
        for number, group in enumerate(rule.groups, 1):
            groups.setdefault(into.get(number, number), []).extend(group)
        return _with_groups(rule, list(groups.values()))
    if any(each[-1] - each[0] >= len(each) for each in lists):
        raise InputError(f"Only neighbouring bins of {rule.name!r} can be merged.")
    return _with_edges(rule, [x for n, x in enumerate(rule.edges, 2) if into.get(n, n) == n])


def parted(rule: Rule, given: Any) -> Rule:
    """With more edges, or with these categories in a bin of their own."""
    if rule.edges is not None:
        return _with_edges(rule, [*rule.edges, *checked_edges(rule.name, given)])
    (own,) = checked_groups(rule.name, [as_list(given)], rule.special)
    if unknown := set(own).difference(*rule.groups):
        raise InputError(f"{rule.name!r} has no category {listing(sorted(unknown), last='or')}.")
    rest = [[code for code in group if code not in own] for group in rule.groups]
    return _with_groups(rule, [*filter(None, rest), own])


def rounded(rule: Rule, digits: Any) -> Rule:
    """With its edges at this many decimals; -2 is hundreds."""
    if rule.edges is None:
        raise InputError(f"{rule.name!r} has categories, which cannot be rounded.")
    return _with_edges(rule, [round(x, whole("round", digits, -30, 30)) for x in rule.edges])


def joined(rule: Rule, number: Any) -> Rule:
    """With missing values in the bin of this number; 0 is their own."""
    return replace(rule, fill=None, missing=_bin(rule, "missing", number) if number else 0)


def _bin(rule: Rule, argument: str, number: Any) -> int:
    return whole(f"A bin in {argument} for {rule.name!r}", number, 1, rule.count)


def _with_edges(rule: Rule, edges: Sequence[Any]) -> Rule:
    """Missing values stay with the top of the interval that they had joined."""
    edges, place = checked_edges(rule.name, edges), rule.missing
    if place:
        tops = rule.edges or ()
        place = 1 + (bisect_left(edges, tops[place - 1]) if place <= len(tops) else len(edges))
    return replace(rule, edges=tuple(edges), missing=place)


def _with_groups(rule: Rule, groups: Sequence[Sequence[str]]) -> Rule:
    """Missing values stay with the first category of the group that they had joined."""
    first = rule.groups[rule.missing - 1][:1] if rule.missing else ()
    place = next((n for n, group in enumerate(groups, 1) if {*first} & {*group}), 0)
    return replace(rule, groups=tuple(map(tuple, groups)), missing=place)
