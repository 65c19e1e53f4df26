"""Keep the secrets of connection URLs out of every message."""

from __future__ import annotations

import json
import re
from types import TracebackType
from urllib.parse import quote, quote_plus, unquote

from sqlscore.errors import EngineError, InputError, SqlscoreError
from sqlscore.sources import urls

# The path of a key's file is no secret, and hiding its folders' names would garble messages.
_SECRET_NAME = (
    r"(?!\w*(?:_file|_path|_url)=)\w*(?:password|pwd|passcode|passphrase|token|secret|key)\w*="
)
_PARAMETER = re.compile(rf"(\b{_SECRET_NAME})([^&\s]+)", re.IGNORECASE)
_URL_PARAMETER = re.compile(rf"([?&]{_SECRET_NAME})[^&\s']+", re.IGNORECASE)

# What our own messages start with, when a view has the engine raise them.
REFUSAL = "sqlscore refuses: "

_known: frozenset[str] = frozenset()


def remember(text: str) -> None:
    """Note the secrets in a URL, or in a mistyped one, since a later error may quote them."""
    global _known
    try:
        url = urls.parse(text) if re.match(r"[\w+.-]+://", text) else None
    except InputError:
        url = None
    found = re.findall(rf"(?i)[?&]{_SECRET_NAME}([^&]+)", text)
    # All that could be the password; of a sound URL, only what comes before its path.
    login = re.sub(r"^[\w+.-]+:/+", "", text)
    login = re.split("[/?]", login)[0] if url else login
    found.append(login.rpartition("@")[0].partition(":")[2])
    plain = {form for secret in found for form in (secret, unquote(secret)) if form}
    spellings = (
        quote_plus,
        lambda s: quote(s, safe=""),
        lambda s: repr(s)[1:-1],
        lambda s: json.dumps(s)[1:-1],
    )
    _known |= plain | {spell(secret) for secret in plain for spell in spellings}


def scrub(message: object) -> str:
    """Return ``message`` with every known or apparent secret replaced by stars."""
    return _PARAMETER.sub(r"\1***", _without_urls(_without_known(str(message))))


def scrub_sql(text: str) -> str:
    """`scrub` for a statement, whose names and conditions stay as they ran."""
    return _without_urls(re.sub(r"'([^']*)'", lambda own: f"'{_without_known(own[1])}'", text))


def _without_known(text: str) -> str:
    for secret in sorted(_known, key=len, reverse=True):
        # A very short secret is hidden only as a whole word, or no message would be legible.
        word = re.escape(secret)
        text = re.sub(word if len(secret) > 3 else rf"(?<!\w){word}(?!\w)", "***", text)
    return text


def _without_urls(text: str) -> str:
    return _URL_PARAMETER.sub(r"\1***", re.sub(r"(://[^:/\s]*:)\S+@", r"\1***@", text))


def raise_if_interrupted(error: BaseException) -> None:
    """DuckDB wraps Ctrl-C in an error of its own, which from version 2 has no cause."""
    is_ctrl_c = type(error) is RuntimeError and str(error) == "Query interrupted"
    if is_ctrl_c or isinstance(error.__cause__, KeyboardInterrupt):
        raise KeyboardInterrupt from None


class reporting:
    """Turn a driver's error in the block into an `EngineError` that holds no secret."""

    def __init__(self, doing: str) -> None:
        self.doing = doing

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if not isinstance(error, Exception):
            return
        raise_if_interrupted(error)
        failure: SqlscoreError
        if isinstance(error, SqlscoreError):
            if error.__context__ is None and _without_known(str(error)) == str(error):
                return
            failure = type(error)(scrub(error))
        elif REFUSAL in str(error):
            failure = InputError(str(error).partition(REFUSAL)[2])
        else:
            failure = EngineError(scrub(f"{self.doing}: {error}").strip()[:2000])
        try:
            raise failure from None
        finally:
            # Error trackers print even a suppressed context, and the driver's may quote the URL.
            failure.__context__ = None
