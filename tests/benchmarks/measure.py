"""Time one contender in a process of its own, so that its peak memory is its own.

That process runs this file as a script, so it may be the Python of another environment.
"""

import json
import resource
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import asdict, dataclass, field


@dataclass
class Contender:
    """`prepare(path)` does the imports and returns the work, which includes reading the file."""

    name: str
    prepare: Callable
    ours: bool = False
    repeats: int = 5
    # What the work needs before the clock starts: keyword arguments for `prepare`.
    settings: dict = field(default_factory=dict)
    python: str = sys.executable


@dataclass
class Measurement:
    seconds: float
    first_seconds: float
    peak_mb: float
    answer: object
    queries: int | None = None
    rows: int | None = None
    python_mb: float | None = None


def measure(contender, path):
    job = [contender.prepare.__name__, str(path), contender.settings, contender.repeats]
    command = [contender.python, __file__, json.dumps([*job, contender.ours])]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return Measurement(**json.loads(printed.splitlines()[-1]))


def _measure(name, path, settings, repeats, ours):
    import contenders

    work = getattr(contenders, name)(path, **settings)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    found = Measurement(statistics.median(times), times[0], _peak_mb(), answer)
    if ours:
        import sqlscore as ss

        tracemalloc.start()
        with ss.trace() as queries:
            work()
        found.python_mb = tracemalloc.get_traced_memory()[1] / 2**20
        found.queries, found.rows = len(queries), sum(query.rows for query in queries)
    return found


def _peak_mb():
    if sys.platform == "linux":  # there, ru_maxrss starts from the parent's peak
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    measured = asdict(_measure(*json.loads(sys.argv[1])))
    print(json.dumps(measured, default=lambda numbers: numbers.tolist()))
