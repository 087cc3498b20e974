"""One observable, carried back through a circuit at one level of truncation."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qcwalk.engines.matrix_product.kernels import (
    CENTRE,
    DROPPED,
    FIRST,
    LAST,
    LOG_NORM,
    SHARE_DROPPED,
    WIDEST,
    WORK,
    advance,
    split,
)
from qcwalk.engines.matrix_product.sums import MatrixProduct, compressed
from qcwalk.engines.transfers import (
    ZERO_STATE,
    MixtureStep,
    PairStep,
    Repeats,
    TransferCircuit,
    side_by_side,
)
from qcwalk.support.arrays import Numbers, Reals

# Puts a site's mean in the starting state in place of its Pauli.
_EVALUATE = np.outer([1.0, 0, 0, 0], ZERO_STATE)
_WORK_BETWEEN_REPORTS = 0.2


class Gates(NamedTuple):
    """Steps on pairs, as `advance` takes them."""

    lows: Numbers
    rightward: Numbers
    matrices: Reals


class Run(NamedTuple):
    """`dropped` is the norm of all that truncation took, and `bond` the widest that was kept.

    A run through repeats holds those that ended at the `earlier` counts.
    """

    value: float
    dropped: float
    bond: int
    work: float
    earlier: "tuple[Run, ...]" = ()


def _factors(step: MixtureStep) -> MatrixProduct:
    """The number by which the step multiplies each Pauli string."""
    first, terms = step.sites[0], len(step.chances)
    signs = np.ones((terms, step.sites[-1] + 1 - first, 4))
    signs[:, np.subtract(step.sites, first)] = step.signs
    patterns, letters = np.unique(signs.reshape(-1, 4), axis=0, return_inverse=True)
    tensors = compressed(letters.reshape(terms, -1), step.chances) or []
    return MatrixProduct(first, [patterns.T @ each[:, : len(patterns)] for each in tensors])


def backward_stages(
    circuit: TransferCircuit, from_zeros: bool = True
) -> list[Gates | MatrixProduct]:
    """The steps from last to first, in layers that are swept to the right and left in turn."""
    depth, placed = [0] * circuit.length, []
    for step in circuit.steps:
        sites = (step.low, step.low + 1) if isinstance(step, PairStep) else step.sites
        layer, fresh = max(depth[site] for site in sites), [depth[site] == 0 for site in sites]
        for site in sites:
            depth[site] = layer + 1
        order = (-layer, isinstance(step, PairStep), sites[0] if layer % 2 else -sites[0])
        placed.append((order, step, fresh))
    placed.sort(key=lambda each: each[0])
    stages: list[Gates | MatrixProduct] = []
    for _, group in groupby(placed, key=lambda each: each[0][1]):
        gates = []
        for order, step, fresh in group:
            if isinstance(step, MixtureStep):
                stages.append(_factors(step))
                continue
            matrix = step.transfer.reshape(4, 4, 4, 4).transpose(3, 2, 1, 0).reshape(16, 16)
            if from_zeros and any(fresh):
                matrix = np.kron(*(_EVALUATE if each else np.eye(4) for each in fresh)) @ matrix
            gates.append((step.low, order[0] % 2, matrix))
        if gates:
            stages.append(Gates(*map(np.array, zip(*gates, strict=True))))
    return stages


def _with_closing_in_steps(circuit: TransferCircuit) -> TransferCircuit:
    """An operator on its way can take only steps on pairs, which keep its canonical form."""
    steps, latest, nothing = list(circuit.steps), dict[int, int](), np.eye(4)
    for index, step in enumerate(steps):
        sites = (step.low, step.low + 1) if isinstance(step, PairStep) else step.sites
        latest.update(dict.fromkeys(sites, index))
    for site in np.flatnonzero((circuit.closing != nothing).any(axis=(1, 2))).tolist():
        if site not in latest or not isinstance(last := steps[latest[site]], PairStep):
            last = PairStep(min(site, circuit.length - 2), np.eye(16))
            latest[site] = latest[last.low] = latest[last.low + 1] = len(steps)
            steps.append(last)
        both = (circuit.closing[site], nothing)
        closing = side_by_side(*(both if site == last.low else both[::-1]))
        steps[latest[site]] = PairStep(last.low, closing @ last.transfer)
    return replace(circuit, steps=steps, closing=np.tile(nothing, (circuit.length, 1, 1)))


class Route:
    """The way back through a circuit, and through any `repeats` before it."""

    def __init__(self, circuit: TransferCircuit, repeats: Repeats | None = None) -> None:
        self.closing, self.stages = circuit.closing, backward_stages(circuit, repeats is None)
        self.counts = repeats.counts if repeats else [0]
        self.period, self.head = list[Gates | MatrixProduct](), list[Gates | MatrixProduct]()
        # The means of I, X, Y and Z on each site where the way ends.
        self.start = np.tile(ZERO_STATE, (circuit.length, 1))
        if repeats:
            self.period = backward_stages(_with_closing_in_steps(repeats.period), False)
            if repeats.head.steps:
                self.head = backward_stages(_with_closing_in_steps(repeats.head))
            else:
                self.start = repeats.head.closing @ ZERO_STATE


class Operator:
    """A matrix product that drops singular values below `cutoff`, and all but `cap` on a bond."""

    def __init__(self, start: MatrixProduct, closing: Reals, cutoff: float, cap: int) -> None:
        first, tensors = start
        self._cutoff, self._cap = cutoff, cap
        self._tensors = np.empty((len(closing), 4 * cap**2))
        self._bonds = np.ones(len(closing) + 1, np.int64)
        self._window = np.array([first, first + len(tensors) - 1, first])
        self._ledger = np.zeros(5)
        self._store(first, [closing[first + j].T @ each for j, each in enumerate(tensors)])

    def _tensor(self, site: int) -> Reals:
        left, right = self._bonds[site : site + 2]
        return self._tensors[site, : 4 * left * right].reshape(left, 4, right)

    def _store(self, first: int, tensors: list[Reals]) -> None:
        """Replace the sites from `first` on, which include the centre, and truncate them."""
        rest = np.eye(len(tensors[0]))
        for j, tensor in enumerate(tensors):
            matrix = (rest @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
            self._ledger[WORK] += 5e-5 + 3e-10 * matrix.size * matrix.shape[1]
            norm = np.linalg.norm(matrix) or 1.0
            self._ledger[LOG_NORM] += np.log(norm)
            matrix /= norm
            if j < len(tensors) - 1:
                matrix, rest = np.linalg.qr(matrix)
            tensors[j] = matrix.reshape(-1, 4, matrix.shape[1])
        centre = tensors.pop()
        while tensors:
            turned = centre.reshape(len(centre), -1).T.copy()
            basis, rest = split(turned, self._cutoff, self._cap, self._ledger)
            self._tensors[first + len(tensors), : basis.size] = basis.ravel()
            self._bonds[first + len(tensors)] = len(basis)
            centre = tensors.pop() @ rest.T
        self._tensors[first, : centre.size] = centre.ravel()
        self._window[CENTRE] = first

    def _multiply(self, factors: MatrixProduct) -> None:
        first, last, centre = self._window.tolist()
        own = dict(enumerate(factors.tensors, factors.first))
        start, stop = max(first, min(own)), min(last, max(own))
        if start > stop:
            return
        # Outside the window every letter is the identity.
        for site in range(min(own), start):
            own[site + 1] = np.tensordot(own[site][:, 0], own[site + 1], 1)
        for site in range(max(own), stop, -1):
            own[site - 1] = own[site - 1] @ own[site][:, 0]
        tensors = []
        for site in range(min(start, centre), max(stop, centre) + 1):
            tensor = self._tensor(site)
            if start <= site <= stop:
                tensor = np.einsum("apb,cpd->acpbd", tensor, own[site])
                tensor = tensor.reshape(len(tensor) * len(own[site]), 4, -1)
            tensors.append(tensor)
        self._store(min(start, centre), tensors)

    def _mean(self, start: Reals) -> float:
        row, logarithm = np.ones(1), self._ledger[LOG_NORM]
        for site in range(self._window[FIRST], self._window[LAST] + 1):
            row = row @ (start[site] @ self._tensor(site))
            if (size := row @ row) > 1e100:
                row, logarithm = row / np.sqrt(size), logarithm + np.log(size) / 2
        return float(row[0] * np.exp(logarithm))

    def _carry(
        self, stages: list[Gates | MatrixProduct], going_on: Callable[[float], bool]
    ) -> bool:
        ledger = self._ledger
        arrays = self._tensors, self._bonds, self._window, ledger
        for stage in stages:
            if isinstance(stage, MatrixProduct):
                if not going_on(ledger[WORK]):
                    return False
                self._multiply(stage)
                continue
            while len(stage.lows):
                if not going_on(ledger[WORK]):
                    return False
                until = ledger[WORK] + _WORK_BETWEEN_REPORTS
                done = advance(*arrays, *stage, self._cutoff, self._cap, until)
                stage = Gates(*(each[done:] for each in stage))
        return True

    def _read(self, start: Reals) -> Run:
        value, ledger = self._mean(start), self._ledger
        dropped = np.sqrt(max(ledger[DROPPED], ledger[SHARE_DROPPED] * value**2))
        return Run(value, float(dropped), int(ledger[WIDEST]), float(ledger[WORK]))

    def run(self, route: Route, going_on: Callable[[float], bool]) -> Run | None:
        """Carry it to the start. `going_on` is told the work so far, and may give the run up."""
        if not self._carry(route.stages, going_on):
            return None
        runs, done = [], 0
        for count in route.counts:
            if not all(self._carry(route.period, going_on) for _ in range(count - done)):
                return None
            done, branch = count, deepcopy(self) if route.head else self
            if not branch._carry(route.head, going_on):
                return None
            self._ledger[WORK] = branch._ledger[WORK]
            runs.append(branch._read(route.start))
        return runs[-1]._replace(earlier=tuple(runs[:-1]))
