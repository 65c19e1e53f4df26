"""The memory, threads and folders that our own DuckDBs may use."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from sqlscore.errors import InputError
from sqlscore.settings import options


@cache
def scratch_folder() -> Path:
    """A private folder for spilled and converted data, removed when Python exits."""
    folder = Path(tempfile.mkdtemp(prefix="sqlscore-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def apply_options(connection: duckdb.DuckDBPyConnection, applied: dict[str, Any]) -> None:
    """Bring a database in line with the options. ``applied`` keeps what it was last given."""
    # A folder of our own, so that two processes that share the user's do not collide.
    spill = Path(options.spill_folder or scratch_folder()).expanduser() / f"spill-{os.getpid()}"
    wanted = {
        "memory_limit": options.memory_limit,
        "threads": options.threads,
        "temp_directory": spill,
    }
    for name, value in wanted.items():
        if applied.get(name) != value:
            if name == "temp_directory" and not spill.parent.is_dir():
                raise InputError(f"The spill folder {options.spill_folder!r} does not exist.")
            literal = "'" + str(value).replace("'", "''") + "'"
            try:
                connection.execute(f"RESET {name}" if value is None else f"SET {name} = {literal}")
            except duckdb.Error as error:
                raise InputError(f"Cannot set DuckDB's {name} to {str(value)!r}: {error}") from None
            applied[name] = value
