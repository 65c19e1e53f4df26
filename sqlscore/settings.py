"""Settings that apply to every call in the process."""

from dataclasses import dataclass


@dataclass(slots=True)
class Options:
    """The settings behind ``sqlscore.options``.

    Attributes
    ----------
    max_rows
        The most rows that one query may return to Python.
    progress
        Whether long runs report to stderr.
    memory_limit, threads, spill_folder
        For the DuckDB that reads files and frames, and for ``.duckdb`` files that sqlscore opens.
        A limit is text such as ``"2GB"``; past it, DuckDB spills to the folder.
    timeout, max_bytes, label
        For every statement: the most seconds; the most bytes that BigQuery may bill or ClickHouse
        read, such as ``"10GB"``; and its label or query tag. A URL may set them too.
    """

    max_rows: int = 100_000
    progress: bool = True
    memory_limit: str | None = None
    threads: int | None = None
    spill_folder: str | None = None
    timeout: float | None = None
    max_bytes: int | str | None = None
    label: str | None = None


options = Options()
