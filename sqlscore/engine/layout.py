"""Break a one-line statement into lines. Only the spaces between its tokens change."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

WIDTH = 120
_SHORT = 50  # columns of a SELECT that may share a line
_JOINS = {"INNER", "LEFT", "RIGHT", "FULL", "CROSS", "SEMI", "ANTI", "ASOF", "OUTER", "JOIN"}
_CLAUSES = {"FROM", "WHERE", "GROUP_BY", "HAVING", "QUALIFY", "ORDER_BY", "LIMIT"}


class Word(NamedTuple):
    """A token with the space before it, inside ``depth`` brackets and CASEs."""

    text: str
    kind: str
    depth: int


Words = Sequence[Word]


def laid_out(sql: str, grammar: Any, about: Callable[[str], str]) -> str:
    """One CTE after another, each with what ``about`` says of its name."""
    words = list(_words(sql, grammar))
    lines: list[str] = []
    while words[0].kind in ("WITH", "COMMA"):
        start = next(i for i, w in enumerate(words) if w.kind == "L_PAREN")
        end = next(i for i, w in enumerate(words) if w.kind == "R_PAREN" and w.depth == 0)
        head = ")" * bool(lines) + _flat(words[: start + 1])
        lines += [f"{head}  -- {about(words[1].text.strip())}", *_query(words[start + 1 : end], 2)]
        words = words[end + 1 :]
    return "\n".join([*lines, *[")"] * bool(lines), *_query(words, 0)])


def _words(sql: str, grammar: Any) -> Iterator[Word]:
    depth = end = 0
    for token in grammar.tokenize(sql):
        kind, text = token.token_type.name, sql[end : token.end + 1]
        depth -= kind in ("R_PAREN", "R_BRACKET", "END")
        yield Word(text, kind, depth)
        depth += kind in ("L_PAREN", "L_BRACKET", "CASE")
        end = token.end + 1


def _flat(words: Words) -> str:
    return "".join(word.text for word in words).strip(" ")


def _fits(words: Words, indent: int) -> bool:
    return indent + len(_flat(words)) <= WIDTH


def _split(words: Words, starts: Callable[[Word, Word], bool], depth: int) -> list[Words]:
    """Cut before each word at this depth that ``starts`` a part, given the word before it."""
    cuts = [i for i, two in enumerate(pairwise(words), 1) if two[1].depth == depth and starts(*two)]
    return [words[a:b] for a, b in pairwise([0, *cuts, len(words)])]


def _starts_clause(before: Word, word: Word) -> bool:
    if word.kind in _JOINS:
        return before.kind not in _JOINS
    return word.kind in _CLAUSES and before.kind != "DISTINCT"


def _query(words: Words, indent: int) -> list[str]:
    depth = words[0].depth
    if _fits(words, indent) and not _has_bins(words):
        return [" " * indent + _flat(words)]
    branches = _split(words, lambda _, word: word.kind == "UNION", depth)
    if len(branches) > 1:
        return _packed(branches, indent, _query)
    select, *clauses = _split(words, _starts_clause, depth)
    if _fits(select, indent) and not _has_bins(select):
        return [" " * indent + _flat(select), *_packed(clauses, indent, _value)]
    size = next((i + 1 for i, w in enumerate(select) if w.kind == "SELECT"), 1)
    items = _split(select[size:], lambda before, _: before.kind == "COMMA", depth)
    head = select[:size]
    while items and len(items[0]) <= 4 and len(items) > 1 and _fits([*head, *items[0]], indent):
        head = [*head, *items.pop(0)]  # columns that are only passed on
    columns = _packed(items, indent + 2, _value)
    return [" " * indent + _flat(head), *columns, *_packed(clauses, indent, _value)]


def _packed(parts: list[Words], indent: int, alone: Callable[[Words, int], list[str]]) -> list[str]:
    """Short parts share a line, and each other one has its own."""
    groups: list[Words] = []
    was_short = False
    for part in parts:
        is_short = len(_flat(part)) <= _SHORT and not _has_bins(part)
        if is_short and was_short and _fits([*groups[-1], *part], indent):
            groups[-1] = [*groups[-1], *part]
        else:
            groups.append(part)
        was_short = is_short
    return [line for group in groups for line in alone(group, indent)]


def _has_bins(words: Words) -> bool:
    """Whether a CASE gives a feature's points or WoE, and so should read like its table."""
    return any(
        a.kind == "END" and re.search(r"(?i)_(points|woe)\W?$", b.text)
        for a, b in zip(words[1:], words[3:], strict=False)
    )


def _value(words: Words, indent: int) -> list[str]:
    """An expression, with a line for each branch of its longest CASE if it needs that."""
    has_bins = _has_bins(words)
    if _fits(words, indent) and not has_bins:
        return [" " * indent + _flat(words)]
    start, end = max(_cases(words), key=lambda ends: ends[1] - ends[0], default=(0, 0))
    if not has_bins and len(_flat(words[start:end])) < (WIDTH - indent) * 2 // 3:
        return _wrapped(words, indent)
    head, *branches = _split(
        words[start:end], lambda _, word: word.kind in ("WHEN", "ELSE"), words[start].depth + 1
    )
    inside = [line for branch in branches for line in _value(branch, indent + 2)]
    return [*_wrapped([*words[:start], *head], indent), *inside, *_value(words[end:], indent)]


def _cases(words: Words) -> Iterator[tuple[int, int]]:
    starts = []
    for i, word in enumerate(words):
        if word.kind == "CASE":
            starts.append(i)
        elif word.kind == "END" and starts:
            yield starts.pop(), i


def _ease(before: Word, word: Word) -> int:
    """How well a line breaks between two words."""
    if word.kind in ("ROWS", "THEN", "ON"):
        return 2
    return (
        word.kind in ("PLUS", "DASH", "STAR", "SLASH", "AND", "OR", "WHEN")
        or before.kind == "COMMA"
    )


def _wrapped(words: Words, indent: int) -> list[str]:
    """Fill lines, breaking before an operator, and outside as many brackets as can be."""
    lines: list[str] = []
    start = 0
    while start < len(words):
        margin, width = indent + 2 * bool(lines), -1
        breaks: list[tuple[bool, int, int, int]] = []
        for end in range(start + 1, len(words) + 1):
            width += len(words[end - 1].text) + (end == start + 1 and words[start].text[0] != " ")
            if margin + width > WIDTH and breaks:
                break
            if end == len(words):
                breaks = [(True, 0, 0, end)]
            elif words[end].text.startswith(" "):
                ease = _ease(words[end - 1], words[end])
                breaks.append((width > WIDTH // 3, ease, -words[end].depth, end))
        lines.append(" " * margin + _flat(words[start : max(breaks)[-1]]))
        start = max(breaks)[-1]
    return lines
