"""What a benchmark is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import Job


class Case(NamedTuple):
    """qcwalk against a peer. `target` is the least ratio of the peer's time to qcwalk's.

    A slow peer does only `peer_share` of the work, and its time is scaled up to the whole.
    """

    name: str
    work: str
    peer: str
    target: float
    ours: Job
    theirs: Job
    agree: Callable[[Any, Any], bool]
    peer_share: float = 1.0


def within(tolerance: float) -> Callable[[Any, Any], bool]:
    return lambda ours, theirs: bool(np.allclose(ours, theirs, rtol=0, atol=tolerance))
