"""A time limit on calls to a service, which may never return by themselves."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from qcwalk.support.errors import OutageError

Answer = TypeVar("Answer")
# What one call may take however little time is left, so that a short timeout still asks once.
GRACE_SECONDS = 3.0


class Deadline:
    """The end of a wait. Only calls to the service go through it, and never a write to a file."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._end, self._missed = time.monotonic() + seconds, False

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return 0.0 if self._missed else max(0.0, self._end - time.monotonic())

    def call(self, function: Callable[..., Answer], *arguments: Any) -> Answer:
        """The function's answer. If that comes too late, this call and all later ones fail."""
        if self.left >= threading.TIMEOUT_MAX:
            return function(*arguments)
        answer: Future[Answer] = Future()

        def work() -> None:
            try:
                answer.set_result(function(*arguments))
            except BaseException as error:
                answer.set_exception(error)

        if not self._missed:
            worker = threading.Thread(target=work, daemon=True)  # It must not hold up the exit.
            worker.start()
            worker.join(max(self.left, GRACE_SECONDS))
            self._missed = not answer.done()
        if self._missed:
            raise OutageError(
                "The service did not answer in time. Nothing is lost: try again later."
            )
        return answer.result()
