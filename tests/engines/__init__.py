"""Local engines for the tests. Each module's `start()` is a context manager for an `Engine`."""

from importlib import import_module

from sqlscore.engine.dialects import every

ENGINES = tuple(every())


def start(name):
    return import_module(f"tests.engines.on_{name}").start()
