"""Timing, and printing the rows of a table."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable

Job = Callable[[], object]


def best_times(*jobs: Job, rounds: int = 7) -> list[float]:
    """Return each job's best time. The jobs take turns, after one call each to warm up."""
    for job in jobs:
        job()
    repeats = [max(1, int(0.02 / timeit.timeit(job, number=1))) for job in jobs]
    times = [
        [timeit.timeit(job, number=k) / k for job, k in zip(jobs, repeats, strict=True)]
        for _ in range(rounds)
    ]
    return [min(column) for column in zip(*times, strict=True)]


def process(*arguments: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a fresh Python process, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        command = [sys.executable, *arguments]
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            errors.seek(0)
            raise RuntimeError(errors.read().decode())
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return time.perf_counter() - start, usage.ru_maxrss / unit


def duration(seconds: float) -> str:
    """Return a time to three digits."""
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def verdict(target: str, met: bool) -> str:
    """Return a target, marked if it is missed."""
    return target if met else f"{target}: **missed**"


def row(*cells: object) -> None:
    """Print a row."""
    print("| " + " | ".join(map(str, cells)) + " |")


def header(*cells: str) -> None:
    """Begin a table."""
    row(*cells)
    print("|---" * len(cells) + "|")
