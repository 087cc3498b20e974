"""Shots in batches, on every core, so that neither memory nor the counts depend on either."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import psutil

from qcwalk.support.arrays import Numbers
from qcwalk.support.progress import track

MAX_SHOTS = 100_000_000
_WORK_PER_BATCH = 1e8
_MOST_BITS_PER_BATCH = 1 << 21

# Bits of shape (shots, width), from a number of shots and a generator.
Draw = Callable[[int, np.random.Generator], Numbers]


def usable_cores() -> int:
    """The cores that this process may run on."""
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def default_threads() -> int:
    cap = os.environ.get("OMP_NUM_THREADS", "")
    return min(usable_cores(), int(cap)) if cap.isdecimal() and int(cap) else usable_cores()


def batches(
    draw: Draw,
    shots: int,
    seed: np.random.SeedSequence,
    work: float,
    width: int,
    threads: int | None = None,
) -> Iterator[Numbers]:
    """The bits of all shots, in order. `work` is the arithmetic in one, and sets a batch's size."""
    size = int(max(1, min(_WORK_PER_BATCH / (work + 1), _MOST_BITS_PER_BATCH / (width + 1))))
    threads, count = threads or default_threads(), -(-shots // size)

    def batch(number: int) -> Numbers:
        own = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))
        return draw(min(size, shots - number * size), np.random.default_rng(own))

    if threads == 1 or count == 1:
        yield from map(batch, track(range(count), "Sampling"))
        return
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Numbers]] = deque()
        for number in track(range(count), "Sampling"):
            started.append(pool.submit(batch, number))
            if len(started) > 2 * threads:
                yield started.popleft().result()
        yield from (each.result() for each in started)


def as_integers(bits: Numbers) -> list[int]:
    """Each row as a number, with its first bit the lowest."""
    packed = np.packbits(bits, axis=1, bitorder="little")
    if packed.shape[1] <= 8:
        wide = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, 8 - packed.shape[1]))))
        return wide.view("<u8").ravel().tolist()
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def tally(drawn: Iterable[Numbers]) -> Counter[int]:
    """How often each row came, by `as_integers`."""
    counts: Counter[int] = Counter()
    for bits in drawn:
        counts.update(as_integers(bits))
    return counts
