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
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeAlias

from qcwalk.support.errors import AccuracyWarning, InputError
from qcwalk.support.shots import usable_cores
from qcwalk.sweeps.points import Point
from qcwalk.sweeps.store import encoded

# A point's file, or the reason that it failed.
Outcome: TypeAlias = bytes | str
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "RAYON")
_SERVE = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_DFL);"
    f"from {__name__} import serve; serve()"
)
# A worker inside Aer cannot notice that its input has closed, so another process does.
_GUARD = "import os, sys; os.read(0, 1); os.kill(int(sys.argv[1]), 9)"
_POLL_SECONDS = 0.2
_EXIT_SECONDS = 5


def failure_reason(error: BaseException) -> str:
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
        return failure_reason(error)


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


class _Worker:
    """A process that runs points, and a guard that kills it if this process ends, by any means."""

    def __init__(self, environment: dict[str, str]) -> None:
        pipe = subprocess.PIPE
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE], stdin=pipe, stdout=pipe, env=environment
        )
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self.process.pid)],
            stdin=pipe,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def ask(self, point: Point) -> Outcome | None:
        """The point's outcome, or None if the process died."""
        try:
            pickle.dump(point, self.process.stdin)
            self.process.stdin.flush()
            outcome: Outcome = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_EXIT_SECONDS)  # For its own status, and not that of a kill.
            return None
        return outcome

    def close(self) -> None:
        # The guard goes too, for the number that it holds may pass to another process.
        for process in (self._guard, self.process):
            process.kill()
            with suppress(OSError), process:
                pass


class Processes:
    """Worker processes, started as threads ask for them."""

    def __init__(self, threads: int) -> None:
        limits = {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_VARIABLES}
        paths = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
        self._environment = os.environ | limits | {"QCWALK_PROGRESS": "0", "PYTHONPATH": paths}
        self._idle: list[_Worker] = []
        self._started: list[_Worker] = []
        self._lock, self._closed = threading.Lock(), False

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle:
                if (worker := self._idle.pop()).process.poll() is None:
                    return worker
                worker.close()
            self._started.append(_Worker(self._environment))
            return self._started[-1]

    def _settle(self, worker: _Worker, outcome: Outcome | None) -> Outcome:
        if outcome is None:
            worker.close()
            return f"Its process died (status {worker.process.wait()}), perhaps for lack of memory."
        self._idle.append(worker)
        return outcome

    def run(self, point: Point) -> Outcome:
        worker = self._take()
        return self._settle(worker, worker.ask(point))

    def run_unless(self, point: Point, abandoned: Callable[[], bool]) -> Outcome | None:
        """The point's outcome, or None if it was `abandoned` on the way, which ends its process."""
        worker = self._take()
        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(worker.ask, point)
            while not wait([answer], _POLL_SECONDS).done:
                if abandoned():
                    worker.close()
                    return None
        return self._settle(worker, answer.result())

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.close()


def local_outcomes(points: list[Point], workers: int) -> Generator[tuple[Point, Outcome]]:
    """Each point as it finishes. The workers share the cores between them."""
    processes, pool = Processes(max(1, usable_cores() // workers)), ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(processes.run, point): point for point in points}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        processes.close()
