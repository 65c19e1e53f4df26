"""URLs, opened as Ibis connections."""

from __future__ import annotations

import os
import re
from typing import Any

from sqlscore.arguments import listing
from sqlscore.engine import dialects
from sqlscore.errors import InputError
from sqlscore.sources import secrets


def from_environment(variable: str) -> Any:
    """Open the URL that an environment variable holds. Its value is never shown."""
    url = os.environ.get(variable, "").strip()
    if not re.match(r"[\w+.-]+://", url):
        state = "does not hold a URL such as postgres://user@host/database" if url else "is not set"
        raise InputError(secrets.scrub(f"The environment variable {variable!r} {state}."))
    return from_url(url)


def from_url(url: str) -> Any:
    """Open an Ibis URL."""
    secrets.remember(url)
    scheme = url.partition("://")[0]
    schemes = [each for dialect in dialects.every().values() for each in dialect.schemes]
    if scheme.lower() not in schemes:
        raise InputError(
            f"Cannot open a {scheme}:// URL. The scheme must be {listing(schemes, last='or')}."
        )
    dialect = dialects.named(scheme.lower())
    dialect.require_driver(f"A {scheme}:// URL")
    with secrets.reporting(f"Cannot connect to {url}"):
        return dialect.connect(url)
