"""Points in processes of their own, here or on a Dask cluster.

`multiprocessing` would run a user's script again in each worker, and one crash would break its
whole pool. On Dask, Aer would hold the interpreter until the worker is taken for dead.
"""

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import cache
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeAlias

import psutil

from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import announce, silenced
from qcwalk.sweeps.points import Point
from qcwalk.sweeps.store import encoded

# A point's file, or the reason that it failed.
Outcome: TypeAlias = bytes | str
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "RAYON")
_SERVE = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_DFL);"
    f"from {__name__} import serve; serve()"
)
_CONNECT_SECONDS = 10


def _reason(error: BaseException) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def _outcome(point: Point) -> Outcome:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            result = point.run()
        doubts = [str(each.message) for each in caught if each.category is AccuracyWarning]
        return encoded(point, result, doubts)
    except Exception as error:
        return _reason(error)


def serve() -> None:
    """A worker's life: answer the points on standard input, and end as soon as that closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: SimpleQueue[Point] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(_outcome(requests.get()), replies)
            replies.flush()
    os._exit(0)


class _Processes:
    """Worker processes, started as threads ask for them."""

    def __init__(self, threads: int) -> None:
        limits = {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES}
        paths = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
        self._environment = os.environ | limits | {"QCWALK_PROGRESS": "0", "PYTHONPATH": paths}
        self._idle: list[Any] = []
        self._started: list[Any] = []
        self._lock, self._closed = threading.Lock(), False

    def _take(self) -> Any:
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle:
                if (process := self._idle.pop()).poll() is None:
                    return process
            command, pipe = [sys.executable, "-P", "-c", _SERVE], subprocess.PIPE
            self._started.append(
                subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self._environment)
            )
            return self._started[-1]

    def run(self, point: Point) -> Outcome:
        process = self._take()
        try:
            pickle.dump(point, process.stdin)
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            return f"Its process died (status {process.wait()}), perhaps for lack of memory."
        self._idle.append(process)
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
            with suppress(OSError), process:
                pass


def usable_cores() -> int:
    """The cores that this process may run on."""
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def local_outcomes(points: list[Point], workers: int) -> Generator[tuple[Point, Outcome]]:
    """Each point as it finishes. The workers share the cores between them."""
    processes, pool = _Processes(max(1, usable_cores() // workers)), ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(processes.run, point): point for point in points}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        processes.close()


_cluster_processes = cache(_Processes)


def _run_on_cluster(point: Point) -> Outcome:
    return _cluster_processes(1).run(point)


def dask_outcomes(points: list[Point], address: str) -> Generator[tuple[Point, Outcome]]:
    """Each point as it finishes. Dask gives the points of a lost worker to the others."""
    distributed = optional_module("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Start one with 'dask scheduler', and give "
            "its address, such as tcp://127.0.0.1:8786."
        ) from error
    with silenced("distributed.client"), client:
        if not client.nthreads():
            announce("Waiting for a worker to join the scheduler")
        futures = dict(zip(client.map(_run_on_cluster, points, pure=False), points, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(
                        f"The scheduler at {address!r} is gone. The finished points are stored; "
                        "run the sweep again for the rest."
                    ) from error
                outcome = _reason(error)
            yield futures.pop(future), outcome
