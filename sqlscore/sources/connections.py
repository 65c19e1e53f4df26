"""URLs and drivers' own connections, opened as Ibis connections. No message shows a URL."""

from __future__ import annotations

import os
import re
from typing import Any

from sqlscore.arguments import listing
from sqlscore.engine import controls, dialects
from sqlscore.errors import InputError
from sqlscore.sources import secrets


def from_environment(variable: str) -> Any:
    """Open the URL that an environment variable holds."""
    url = os.environ.get(variable, "").strip()
    if not re.match(r"[\w+.-]+://", url):
        secrets.remember(variable)  # it may be the URL itself, put there by the shell
        name = repr(variable) if re.fullmatch(r"\w+", variable) else "that follows env:"
        state = "does not hold a URL such as postgres://user@host/database" if url else "is not set"
        raise InputError(f"The environment variable {name} {state}.")
    return from_url(url)


def from_url(text: str) -> Any:
    """Log in, and note the URL's `controls` for every statement."""
    secrets.remember(text)
    scheme = text.partition("://")[0].lower()
    schemes = [each for dialect in dialects.every().values() for each in dialect.schemes]
    if scheme not in schemes:
        raise InputError(
            f"Cannot open a {scheme}:// URL. The scheme must be {listing(schemes, last='or')}."
        )
    dialect = dialects.named(scheme)
    dialect.require_driver(f"A {scheme}:// URL")
    with secrets.reporting(f"Cannot connect to {dialect.name}"):
        url, own = controls.split_off(dialect.parse(text))
        controls.require_honoured(own, dialect)
        backend = dialect.connect(url, own)
    return controls.attach(backend, own)


def from_driver(source: Any) -> Any:
    """A driver's own connection, client or session, left as it is; None for anything else."""
    homes = [f"{kind.__module__}.{kind.__name__}" for kind in type(source).__mro__]
    for dialect in dialects.every().values():
        if any(re.fullmatch(dialect.driver_classes, home) for home in homes):
            dialect.require_driver(f"A {dialect.name} connection")
            return dialect.adopt(source)
    return None
