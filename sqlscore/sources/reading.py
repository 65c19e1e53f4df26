"""What a user can say about a file that does not say it itself."""

from __future__ import annotations

import codecs
from dataclasses import dataclass

from sqlscore.arguments import one_of, whole
from sqlscore.errors import InputError
from sqlscore.notices import warn
from sqlscore.sources.origins import Wanted


@dataclass(frozen=True)
class Reading:
    """The file arguments of `sqlscore.table`, and the hidden columns of a second reading."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    skip: int | None = None
    decimal: str | None = None
    dates: str | None = None
    na: tuple[str, ...] = ()
    written: Wanted | None = None

    @property
    def given(self) -> set[str]:
        """The names of the arguments that were given."""
        return {name for name, value in vars(self).items() if value not in (None, ())} - {"written"}

    def warn(self, message: str) -> None:
        """Warn of something in the file, unless its first reading has done so."""
        if self.written is None:
            warn(message)

    def __post_init__(self) -> None:
        one_of("decimal", self.decimal, [None, ".", ","])
        one_of("dates", self.dates, [None, "dmy", "mdy", "ymd"])
        if self.skip is not None:
            whole("skip", self.skip, 0, 10_000)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"delimiter must be one character, not {self.delimiter!r}.")
        try:
            codecs.getincrementaldecoder(self.encoding or "utf-8")
            b"\0\0\0\0".decode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"{self.encoding!r} is not an encoding such as cp1252.") from None
