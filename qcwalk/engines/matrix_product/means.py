"""Means, with less and less truncation until they settle."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event

import numpy as np

from qcwalk.engines.matrix_product.propagation import Operator, Route, Run
from qcwalk.engines.matrix_product.sums import MatrixProduct, parts_of
from qcwalk.engines.transfers import PauliSum, Repeats, TransferCircuit
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import LimitError
from qcwalk.support.limits import require_memory
from qcwalk.support.progress import counter
from qcwalk.support.shots import default_threads
from qcwalk.support.threads import threads_for

DEFAULT_WORK = 120.0
_MOST_BYTES = 4e9
_FIRST_BOND = 16
_FINEST_CUTOFF = 1e-14


def _require_room(length: int, cap: int) -> None:
    size = 32 * (length + 32) * cap**2  # A gate takes about as much as 32 sites.
    require_memory(size, f"A matrix product on {length:,} qubits", "Use fewer qubits.")


def _fits(length: int, cap: int) -> bool:
    try:
        _require_room(length, cap)
    except LimitError:
        return False
    return True


def _coarser(runs: Sequence[Run]) -> list[Run]:
    """The latest two runs that dropped clearly more than the last."""
    return [run for run in runs if run.dropped > 1.5 * runs[-1].dropped][-2:]


def estimated_error(runs: Sequence[Run], sites: int) -> float:
    """Of the last run. An error is proportional to the norm dropped, and coarser runs show how.

    The floor is for runs that agree by chance, or that all drop the same small terms. Those add up
    over the `sites` of the observable, where their norms add in squares. The factors are checked by
    `python -m benchmarks coverage`.
    """
    last, coarser = runs[-1], _coarser(runs)
    slope = max((abs(run.value - last.value) / run.dropped for run in coarser), default=0)
    return (2.5 * slope + (0.25 if len(coarser) == 2 else 1.5) * math.sqrt(sites)) * last.dropped


class _Refinement:
    """The runs of one matrix product so far, and the settings of the next."""

    def __init__(self, start: MatrixProduct, tolerance: float, max_bond: int) -> None:
        self.start, self.tolerance, self.max_bond = start, tolerance, max_bond
        self.norm = float(np.linalg.norm(start.tensors[-1]))
        self.sites = max(1, sum(abs(each[:, 1:]).max() > 1e-12 for each in start.tensors))
        self.cutoff = min(3e-3, max(1e-4, 10 * tolerance / (self.norm or 1))) / self.sites**0.5
        self.cap = min(_FIRST_BOND, -(-max_bond // 4))
        self.runs: list[Run] = []
        self.error, self.spent, self.finished = math.inf, 0.0, False

    def refine(
        self,
        route: Route,
        allowance: float,
        going_on: Callable[[], bool],
    ) -> None:
        """Make one more run within the `allowance` of work. The first is made at any cost."""
        self.finished, closing = True, route.closing
        if self.runs:
            last = self.runs[-1]
            self.cap = min(self.cap, int(last.bond * (allowance / (1.5 * last.work)) ** (1 / 3)))
            if self.cap < min(1.2 * last.bond, self.max_bond) or not _fits(len(closing), self.cap):
                return
        limit = allowance if self.runs else math.inf
        operator = Operator(self.start, closing, self.cutoff, self.cap)
        run = operator.run(route, lambda work: going_on() and work <= limit)
        self.spent += run.work if run else allowance
        if run:
            self.runs.append(run)
            by_count = zip(*((*each.earlier, each) for each in self.runs), strict=True)
            self.errors = np.array([estimated_error(each, self.sites) for each in by_count])
            self.errors += _FINEST_CUTOFF * self.norm
            self.error = float(self.errors.max())
            self._plan()

    def _plan(self) -> None:
        run, is_checked = self.runs[-1], len(_coarser(self.runs)) == 2
        is_capped = run.bond >= self.cap
        has_stalled = len(self.runs) > 1 and run.dropped > self.runs[-2].dropped / 1.5
        self.finished = (
            self.error * (1 if is_checked else 30) <= self.tolerance
            or (has_stalled and run.bond >= self.max_bond)
            or (self.cutoff == _FINEST_CUTOFF and not is_capped)
        )
        # The last run costs most, so aim it just inside the tolerance, in steps of equal size.
        needed = max(2.0, 1.3 * self.error / self.tolerance) ** 1.15
        step = needed ** (1 / math.ceil(math.log(needed, 12))) if is_checked else 3
        self.cutoff = max(_FINEST_CUTOFF, self.cutoff / (min(3, step) if is_capped else step))
        self.cap = min(self.max_bond, 2 * self.cap if is_capped else max(self.cap, 3 * run.bond))


def operator_means(
    circuit: TransferCircuit,
    observables: Sequence[PauliSum],
    tolerance: float,
    *,
    max_bond: int | None = None,
    work: float | None = None,
    threads: int | None = None,
    repeats: Repeats | None = None,
) -> tuple[Reals, Reals]:
    """The mean of each observable at the end of the circuit, and its estimated error.

    An error is above `tolerance` where `max_bond`, memory or the `work` ran out first. The work is
    a count of arithmetic for all observables together, in rough seconds of one core. With
    `repeats` before the circuit, there is a row for each of their counts.
    """
    widest = min(max_bond or 1 << 30, math.isqrt(int(_MOST_BYTES / 32 / max(1, circuit.length))))
    _require_room(circuit.length, _FIRST_BOND)
    route = Route(circuit, repeats)
    values, errors = np.zeros((2, len(route.counts), len(observables)))
    budget, stopped = DEFAULT_WORK if work is None else work, Event()
    with (
        threads_for(1),
        counter("Carrying observables back") as tick,
        ThreadPoolExecutor(threads or default_threads()) as pool,
    ):

        def going_on() -> bool:
            tick()
            return not stopped.is_set()

        owners, refinements = [], []
        for index, observable in enumerate(observables):
            values[:, index], parts = parts_of(observable, circuit.length)
            owners += [index] * len(parts)
            refinements += [_Refinement(part, tolerance / len(parts), widest) for part in parts]
        try:
            while unsettled := [each for each in refinements if not each.finished]:
                share = max(0.0, budget - sum(each.spent for each in refinements)) / len(unsettled)
                refine = partial(
                    _Refinement.refine,
                    route=route,
                    allowance=share,
                    going_on=going_on,
                )
                list(pool.map(refine, unsettled))
        finally:
            stopped.set()  # After an interrupt, the threads give up their runs.
    for index, each in zip(owners, refinements, strict=True):
        values[:, index] += [run.value for run in (*each.runs[-1].earlier, each.runs[-1])]
        errors[:, index] += each.errors
    return (values, errors) if repeats else (values[0], errors[0])
