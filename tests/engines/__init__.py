"""Local engines for the tests. Each module's `start()` is a context manager for an `Engine`."""

from contextlib import contextmanager
from importlib import import_module

from sqlscore.engine.dialects import every
from tests.engines import loopback

ENGINES = tuple(every())


@contextmanager
def start(name):
    with loopback.confined(), import_module(f"tests.engines.on_{name}").start() as engine:
        yield engine
