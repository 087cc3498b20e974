"""Time and peak memory of one piece of work, in a process of its own."""

import multiprocessing
import os
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import qcwalk

# A job does its imports and set-up, and returns the work to be timed.
Job = Callable[[], Callable[[], Any]]
_SECONDS_OF_REPEATS = 3.0


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    answer: Any


def _peak_resident() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return psutil.Process().memory_info().rss
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])


def _measure_here(job: Job, arrays_only: bool) -> Measurement:
    os.environ["QCWALK_PROGRESS"] = "0"
    for name in qcwalk.__all__:  # It loads lazily, and loading is not the work.
        getattr(qcwalk, name)
    work, durations = job(), []
    before = psutil.Process().memory_info().rss
    while sum(durations) < _SECONDS_OF_REPEATS:
        answer, start = None, time.perf_counter()
        answer = work()
        durations.append(time.perf_counter() - start)
    peak = _peak_resident() - before
    if arrays_only:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
    return Measurement(min(durations), peak / 1e6, answer)


def measure(job: Job, arrays_only: bool = False) -> Measurement:
    """The best time of as many runs as fit in three seconds, and the peak memory that they add.

    `arrays_only` counts what Python and NumPy allocate, which resolves small sizes.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, job, arrays_only).result()
