"""The errors that sqlscore raises on purpose."""

import re


class SqlscoreError(Exception):
    """The base of every error that sqlscore raises on purpose."""


class InputError(SqlscoreError, ValueError):
    """An argument, or the data it names, cannot give a trustworthy answer."""


class LimitError(InputError):
    """A request or a result is past one of the stated limits."""


class TargetError(InputError):
    """The target holds no outcome, or values other than good and bad."""


class ClashError(InputError):
    """A new column would replace the table's own ``column``."""

    def __init__(self, column: str, prefix: str = "new_") -> None:
        super().__init__(column, prefix)
        self.column, self.prefix = column, prefix

    def __str__(self) -> str:
        clash = f"The table already has a column {self.column!r}, which a new one would replace."
        return f"{clash} Give the new columns a prefix: prefix={self.prefix!r}."


class EngineError(SqlscoreError):
    """The database could not be reached, or it refused a query."""

    @property
    def is_arithmetic(self) -> bool:
        """Whether a double left its range, where other engines give infinity or 0."""
        return bool(re.search(r"(?i)(over|under)flow|invalid floating point", str(self)))


class FitError(SqlscoreError):
    """A model has no finite, unique estimate on this data."""


class UndefinedError(FitError):
    """A likelihood has no value where its fit starts."""


class CollinearError(FitError):
    """A model's ``term`` adds nothing to the others. ``finding`` says how."""

    def __init__(self, term: str, finding: str) -> None:
        super().__init__(term, finding)
        self.term, self.finding = term, finding

    def __str__(self) -> str:
        return f"Feature {self.term!r} {self.finding} on the rows used. Leave it out."


class SeparationError(FitError):
    """A model's ``terms`` predict some rows exactly, so the likelihood has no maximum."""

    def __init__(self, terms: list[str], message: str) -> None:
        super().__init__(terms, message)
        self.terms, self.message = terms, message

    def __str__(self) -> str:
        return self.message


class SavedFileError(SqlscoreError):
    """A saved file cannot be read or written."""


class SqlscoreWarning(UserWarning):
    """The answer stands, but something about it needs a look."""
