"""What sqlscore asks of an engine, with the answers that most engines give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlscore.extras import require

Rows = Sequence[Sequence[Any]]

# Letters that a reader of the SQL could not see.
INVISIBLE = {"\t": "\\t", "\r": "\\r", "\n": "\\n", "\u00a0": "\\u00a0"}


class Dialect:
    """An engine's traits, the way to it, and its workarounds. Its name is also its extra's."""

    name: str
    ibis_name: str
    schemes: tuple[str, ...]
    driver: str  # the module
    statement_bytes = 2**20
    # An ordered window with no partition would put all its input on one worker.
    distributed = False
    # In this process: a round trip is free, and a sort beats a large hash aggregate.
    embedded = False
    # A second statement on the same connection would fail, or take the first's rows.
    one_at_a_time = False
    # An unquoted name is read in upper case.
    folds_upward = False
    # A new alias hides the column of the same name in the rest of its SELECT.
    aliases_hide = False

    def require_driver(self, purpose: str) -> None:
        """Import the driver, or say how to install it."""
        for module in (self.driver, f"ibis.backends.{self.ibis_name}"):
            require(module, self.name, purpose)

    def connect(self, url: str) -> Any:
        """Open a URL as an Ibis connection."""
        return ibis.connect(f"{self.ibis_name}://{url.partition('://')[2]}")

    def rows(self, backend: Any, sql: str) -> Rows:
        """Run a statement."""
        raise NotImplementedError

    def tables(self, backend: Any, database: Any = None) -> list[str]:
        """The names of the tables and views."""
        return backend.list_tables(database=database)

    def describe(self, backend: Any, query: str) -> dict[str, Any] | None:
        """The column types of a SELECT, or None if Ibis can find them without writing."""
        return None

    def rough_rows(self, backend: Any, select: str) -> float:
        """The planner's estimate of the rows that a SELECT reads, or 0 if it gives none."""
        return 0

    def mend_expression(self, t: ir.Table) -> ir.Table:
        """Rewrite what the engine would refuse."""
        return t

    def replacement(self, op: Any, parts: dict[str, Any]) -> Any:
        """SQL for a node where Ibis's own is too slow or too rough, given its compiled parts."""
        return None

    def mend_statement(self, tree: Any) -> None:
        """Change the compiled statement in place."""

    def string(self, text: str) -> str:
        """A string literal. Ibis's own leaves a backslash unescaped on some engines."""
        return "'" + text.translate(str.maketrans({"\\": "\\\\", "'": "\\'", **INVISIBLE})) + "'"
