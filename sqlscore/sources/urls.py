"""A connection URL, taken apart. No error here quotes any of it."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from urllib.parse import unquote

from sqlscore.errors import InputError

_ESCAPE = (
    "Write a / or ? in a password as %2F or %3F, and an @ in a path or a setting's name as %40."
)


@dataclass(frozen=True, repr=False)
class Url:
    """Each part is decoded. A + stays a +."""

    scheme: str
    user: str = ""
    password: str = ""
    host: str = ""
    port: int | None = None
    path: tuple[str, ...] = ()
    settings: dict[str, str] = field(default_factory=dict)

    def refuse(self, *parts: str) -> None:
        """Refuse parts that this kind of URL has no use for."""
        if given := [part for part in parts if getattr(self, part)]:
            raise InputError(f"A {self.scheme}:// URL takes no {given[0]}.")

    def places(self, *names: str) -> dict[str, str]:
        """The parts of the path, under these names."""
        if len(self.path) > len(names):
            raise InputError(f"The path of a {self.scheme}:// URL is /{'/'.join(names)}.")
        return dict(zip(names, self.path, strict=False))

    def require_known(self, known: Collection[str]) -> None:
        """Refuse a setting that would otherwise be dropped."""
        for name in self.settings:
            if name not in known:
                raise InputError(f"A {self.scheme}:// URL has no setting {name!r}.")


def parse(text: str) -> Url:
    """Split a URL. A user may hold an @, and a password anything but a / or ?."""
    scheme, _, rest = text.partition("://")
    place, _, query = rest.partition("?")
    authority, _, path = place.partition("/")
    login, _, address = authority.rpartition("@")
    user, _, password = login.partition(":")
    found = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.%-]*))(?::(\d{1,5})?)?", address, re.ASCII)
    pairs = [pair.partition("=") for pair in query.split("&") if pair]
    is_plain = all(re.fullmatch(r"[\w.-]+", name) and equals for name, equals, _ in pairs)
    # Then what looks like a host may be the middle of a password.
    if found is None or not is_plain or "@" in path or (":" in authority and _hides_a_host(query)):
        raise InputError(
            f"The URL is not of the form scheme://user:password@host/path?name=value. {_ESCAPE}"
        )
    settings = {name: unquote(value) for name, _, value in pairs}
    if len(settings) < len(pairs):
        raise InputError("The URL gives one of its settings twice.")
    parts = tuple(unquote(part) for part in path.split("/") if part)
    host, port = unquote(found[1] or found[2]), int(found[3]) if found[3] else None
    return Url(scheme.lower(), unquote(user), unquote(password), host, port, parts, settings)


def _hides_a_host(query: str) -> bool:
    """Whether an @ stands in a setting that holds no e-mail address, path or secret."""
    expected = re.compile(r"user|file|path|pass|pwd|token|secret|label|tag|name", re.IGNORECASE)
    return any(
        "@" in pair and not expected.search(pair.partition("=")[0]) for pair in query.split("&")
    )


def as_flag(name: str, text: str) -> bool:
    """A setting that is true or false."""
    if text.lower() not in ("true", "false", "1", "0", "yes", "no"):
        raise InputError(f"The URL's setting {name!r} must be true or false.")
    return text.lower() in ("true", "1", "yes")
