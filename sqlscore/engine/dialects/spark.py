"""Spark. It substitutes ${name} anywhere in a statement, even inside quotes."""

from __future__ import annotations

import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlglot.expressions as sge

from sqlscore.engine.controls import DEFAULT_LABEL, Controls
from sqlscore.engine.dialects.base import Answer, Dialect, cancelled_after
from sqlscore.errors import InputError
from sqlscore.sources.urls import Url


class Spark(Dialect):
    name, schemes = "spark", ("spark", "pyspark")
    ibis_name = driver = "pyspark"
    driver_classes = r"pyspark\.sql\.(connect\.)?session\.SparkSession"
    distributed = True
    most_sums = 2200

    def connect(self, url: Url, controls: Controls) -> Any:
        from pyspark.sql import SparkSession

        url.refuse("user", "password")
        url.require_known([name for name in url.settings if name.startswith("spark.")])
        settings: dict[str, Any] = dict(url.settings)
        if url.host:
            settings["spark.master"] = f"spark://{url.host}:{url.port or 7077}"
        builder = SparkSession.builder
        if url.path:
            builder = builder.config("spark.sql.warehouse.dir", str(Path(*url.path).absolute()))
        if running := SparkSession.getActiveSession():  # which would ignore the fixed ones
            for name, value in settings.items():
                if running.conf.get(name, None) != value and not running.conf.isModifiable(name):
                    raise InputError(f"Spark is running already, so {name!r} cannot be changed.")
        return self.adopt(builder.config(map=settings).getOrCreate())

    def adopt(self, connection: Any) -> Any:
        backend = super().adopt(connection)
        backend._session, backend._mode = connection, "batch"
        return backend

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        session, tag = backend._session, f"{controls.label or DEFAULT_LABEL}-{uuid.uuid4().hex}"
        if type(session).__module__.startswith("pyspark.sql.connect"):
            add, cancel, remove = session.addTag, session.interruptTag, session.removeTag
        else:  # the session's own tags are known only to the thread that added them
            jobs = session.sparkContext
            add, cancel, remove = jobs.addJobTag, jobs.cancelJobsWithTag, jobs.removeJobTag
        add(tag)
        try:
            with _plain_ctrl_c(), cancelled_after(controls.timeout, lambda: cancel(tag)):
                return Answer(backend.raw_sql(sql).collect())
        except BaseException as error:
            if not _follows_ctrl_c(error):
                raise
            for _ in range(3):  # py4j may first try the connection that it has just shut
                with suppress(Exception):
                    cancel(tag)
                    break
            raise KeyboardInterrupt from None
        finally:
            with suppress(Exception):  # a connection that was shut has lost its tags
                remove(tag)

    def version(self, backend: Any, table: Any) -> Any:
        """Every write adds or replaces files."""
        return sorted(backend._session.table(self.full_name(table).sql(self.name)).inputFiles())

    def mend_statement(self, tree: Any) -> None:
        for name in (identifier.name for identifier in tree.find_all(sge.Identifier)):
            if "${" in name:
                raise InputError(f"Spark would read part of {name!r} as a variable. Rename it.")

    def double(self, x: float) -> str:
        return repr(x).removesuffix(".0") + "D"

    def string(self, text: str) -> str:
        return super().string(text).replace("${", "$\\u007b")


def _follows_ctrl_c(error: BaseException | None) -> bool:
    """py4j can fail while it handles the interrupt."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def _plain_ctrl_c() -> Iterator[None]:
    """PySpark's own handler fails on the connection that waits, and so cancels nothing."""
    own = signal.getsignal(signal.SIGINT)
    is_sparks = getattr(own, "__module__", "").startswith("pyspark")
    if not is_sparks or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, own)


DIALECT = Spark()
