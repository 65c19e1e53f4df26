"""Progress on stderr, for runs that turn out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlscore.settings import options

QUIET_SECONDS = 3.0


class Progress:
    """Prints a line at most every few seconds, so a short run prints none and a log stays clean."""

    def __init__(self, task: str) -> None:
        self.task, self.start = task, time.monotonic()
        self.last = self.start

    def __call__(self, state: str) -> None:
        now = time.monotonic()
        if options.progress and now - self.last >= QUIET_SECONDS:
            self.last = now
            print(f"{self.task}: {state} ({now - self.start:.0f} s)", file=sys.stderr, flush=True)


@contextmanager
def bar(task: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. A terminal gets a bar, and a log some lines."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    if not (screen.is_terminal and options.progress):
        lines = Progress(task)
        yield lambda share: lines(f"{share:.0%}")
        return
    with progress.Progress(console=screen, transient=True) as shown:
        own = shown.add_task(task, total=1)
        yield lambda share: shown.update(own, completed=share)
