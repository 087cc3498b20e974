"""Refusal of work that would not fit, before any memory is taken."""

import math
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from qcwalk.support.errors import LimitError

MAX_SCANNED_MOMENTA = 10_000
# Asking the system costs more than a small calculation does.
_ALWAYS_FITS = 50_000_000
_CONTAINER_CAPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes that this process can still take, under any container or address-space cap."""
    room = [psutil.virtual_memory().available]
    used = psutil.Process().memory_info()
    for path in _CONTAINER_CAPS:
        with suppress(OSError, ValueError):
            room.append(int(Path(path).read_text()) - used.rss)
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            cap = resource.getrlimit(kind)[0]
            if cap != resource.RLIM_INFINITY:
                room.append(cap - taken)
    return max(0, min(room))


def power_of_two(exponent: int) -> int:
    """2**exponent for a size estimate, cut off where it is past any machine anyway."""
    return 1 << min(exponent, 4096)


def _in_gigabytes(size: float) -> str:
    return (
        f"{float(f'{size / 1e9:.3g}'):,.10g} GB"
        if size < 1e18
        else f"over 10^{int(math.log10(size)) - 9} GB"
    )


def require_memory(size: float, work: str, remedy: str) -> None:
    """Refuse `work` if its `size` in bytes is more than is free."""
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise LimitError(
            f"{work} would take {_in_gigabytes(size)} of memory, and {_in_gigabytes(free)} "
            "is free. " + remedy
        )


def require_at_most(count: float, limit: int, things: str, remedy: str) -> None:
    """Refuse more than `limit` of `things`."""
    if count > limit:
        asked = f"{math.ceil(count):,}" if count < 1e21 else "over 10^21"
        raise LimitError(f"This needs {asked} {things}, and the limit is {limit:,}. " + remedy)


def require_up_to(name: str, value: float, limit: int, remedy: str = "Use a smaller one.") -> None:
    """Refuse an argument whose size is above `limit`."""
    if abs(value) > limit:
        raise LimitError(f"{name} may be {limit:,} at most; got {value}. " + remedy)
