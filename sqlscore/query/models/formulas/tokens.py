"""A formula's text as a syntax tree whose every leaf knows its place. Nothing in it is run."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from typing import Any, NamedTuple, NoReturn

import sqlglot
import sqlglot.expressions as sge
from sqlglot.tokens import TokenType

from sqlscore.arguments import sentence
from sqlscore.errors import InputError, LimitError

MAX_LENGTH, MAX_TOKENS, MAX_DEPTH = 20_000, 1000, 20
_WORDS = {
    "CASE",
    "WHEN",
    "THEN",
    "ELSE",
    "END",
    "AND",
    "OR",
    "NOT",
    "BETWEEN",
    "IN",
    "TRUE",
    "FALSE",
}
_SIGNS = {"+", "-", "*", "/", "(", ")", ",", "=", "<>", "!=", "<", "<=", ">", ">="}
_POWER, _MISSING = "Write POWER(x, y).", "Rows with a missing value are left out."
_HINTS = {
    **dict.fromkeys(["SELECT", "WITH", "FROM", "EXISTS"], "It reads one row, with no subquery."),
    **dict.fromkeys(["IS", "NULL", "COALESCE"], _MISSING),
    **dict.fromkeys(["^", "**"], _POWER),
    **dict.fromkeys(["IF", "IFF", "GREATEST", "LEAST", "MAX", "MIN"], "Write a CASE."),
    "LOG": "The engines disagree on its base. Write LN.",
    "==": "Write =.",
    "^=": "Write <>.",
    "PROBNORM": "Write NORMAL_CDF.",
    "CAST": "Every number is a double already.",
    "`": 'Put a name in "double quotes".',
}
_SHOWN = 36


class Token(NamedTuple):
    """A name, a number or a sign, and the places of its first and last letters."""

    token_type: TokenType
    text: str
    start: int
    end: int


class Source:
    """The tokens of a formula. In its ``tree``, token 7 is a column or function called t7."""

    def __init__(self, text: Any, role: str, functions: Collection[str]) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"{role} must be a formula, written as SQL text.")
        if len(text) > MAX_LENGTH:
            raise LimitError(
                f"{role} has {len(text):,} characters, but the limit is {MAX_LENGTH:,}."
            )
        self.text, self.role, self._functions = text, role, functions
        self.tokens = self._tokenized()
        if len(self.tokens) > MAX_TOKENS:
            raise LimitError(
                f"{role} has {len(self.tokens):,} names, numbers and signs, but the limit is "
                f"{MAX_TOKENS:,}."
            )
        self.tree = self._parsed([self._word(i) for i in range(len(self.tokens))])

    def refuse(self, offset: int, problem: str, kind: type[InputError] = InputError) -> NoReturn:
        """Raise an error that shows the place."""
        start, line = self.text.rfind("\n", 0, offset) + 1, self.text.count("\n", 0, offset) + 1
        before = self.text[max(start, offset - _SHOWN) : offset]
        shown = before + self.text[offset : offset + _SHOWN].partition("\n")[0]
        shown = "".join(c if c.isprintable() else " " for c in shown)
        place = f"line {line}, column {offset - start + 1}"
        raise kind(
            f"In {self.role}, at {place}: {problem}\n    {shown}\n    {' ' * len(before)}^"
        ) from None

    def token_of(self, tree: sge.Expression) -> Token:
        """The first token of a part of the tree that is a name, a number or a function."""
        names = (x.name for x in tree.find_all(sge.Identifier, sge.Anonymous))
        return self.tokens[min((int(name[1:]) for name in names), default=0)]

    def written(self, tree: sge.Expression) -> str:
        """A part of the tree in the user's words, cut short."""
        text = re.sub(r"(?i)\bt(\d+)", lambda found: self._spelling(int(found[1])), tree.sql())
        return text if len(text) <= 2 * _SHOWN else text[: 2 * _SHOWN] + "…"

    def _spelling(self, i: int) -> str:
        return self.text[self.tokens[i].start : self.tokens[i].end + 1]

    def _tokenized(self) -> list[Token]:
        try:
            # At the start, a word such as CALL would be a command, and swallow the rest.
            found = sqlglot.tokenize("," + self.text)[1:]
        except sqlglot.errors.SqlglotError:
            closed = re.match(
                r"(?s)(?:'[^']*'|\"[^\"]*\"|--[^\n]*|/\*.*?\*/|(?!/\*)[^'\"])*", self.text
            )
            self.refuse(closed.end() if closed else 0, "a quote or a comment is not closed.")
        tokens = [Token(x.token_type, x.text, x.start - 1, x.end - 1) for x in found]
        if not tokens:
            self.refuse(0, "there is only a comment.")
        return tokens

    def _word(self, i: int) -> str:
        """What stands for a token in the text that is parsed, so that no name is a keyword."""
        token, word = self.tokens[i], self._spelling(i).upper()
        after = self._spelling(i + 1) if i + 1 < len(self.tokens) else ""
        is_next = after and self.tokens[i + 1].start == token.end + 1
        if word == "." and is_next and after[0].isdecimal():  # as in .5
            return ""
        word += after * (word + after in ("**", "^="))
        if word in _WORDS or word in _SIGNS:
            return word
        if token.token_type in (TokenType.NUMBER, TokenType.STRING, TokenType.IDENTIFIER):
            if after == "(":
                self.refuse(self.tokens[i + 1].start, "a sign such as * is missing.")
            return f"t{i}"
        is_word = re.fullmatch(r"[^\W\d]\w*", word)
        if is_word and (
            word in self._functions
            if after == "("
            else word not in ("SELECT", "WITH", "IS", "NULL")
        ):
            return f"t{i}"
        hint = _HINTS.get(word, "")
        if is_word and not hint:
            close = difflib.get_close_matches(word, self._functions, 1)
            hint = (
                f"Did you mean {close[0]}?"
                if close
                else f"It has {sentence([*self._functions], most=20)}."
            )
        return self.refuse(token.start, f"a formula cannot have {word[:_SHOWN]!r}. {hint}".strip())

    def _parsed(self, words: list[str]) -> sge.Expression:
        opened: list[int] = []
        run = 0
        for i, word in enumerate(words):
            run = run + 1 if word in ("-", "+", "NOT") else 0
            if word in ("(", "CASE"):
                opened.append(i)
            elif word in (")", "END") and (
                not opened or (words[opened.pop()] == "(") != (word == ")")
            ):
                self.refuse(self.tokens[i].start, f"this {word} closes nothing.")
            elif word == "," and (words[i - 1] == "(" or words[i + 1 : i + 2] in ([")"], [","])):
                # which sqlglot would allow
                self.refuse(self.tokens[i].start, "a value is missing beside this comma.")
            if len(opened) + run > MAX_DEPTH:
                self.refuse_depth(self.tokens[i].start)
        if opened:
            self.refuse(self.tokens[opened[-1]].start, f"this {words[opened[-1]]} is never closed.")
        try:
            return sqlglot.parse_one("\n".join(words))  # so an error's line is its token
        except sqlglot.errors.ParseError as error:
            line = error.errors[0]["line"] if error.errors else None
            token = self.tokens[min(line or 1, len(words)) - 1]
            self.refuse(
                token.start, "a value, a sign or a part of a CASE is missing or out of place."
            )
        except RecursionError:
            self.refuse_depth(0)

    def refuse_depth(self, offset: int) -> NoReturn:
        """Raise the error for too many levels."""
        self.refuse(
            offset, f"it is nested too deeply. The limit is {MAX_DEPTH} levels.", LimitError
        )
