"""One step of a product formula, as a rotation of the Majoranas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.exact.evolution import Solution
from qcwalk.exact.majorana import coupling_matrix, require_error_memory
from qcwalk.gaussian.planes import Planes, modes_of, planes_of, with_phase_of
from qcwalk.gaussian.powers import Repeated
from qcwalk.gaussian.products import Piece, accumulate, fuse
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track
from qcwalk.trotter.blocks import Layer
from qcwalk.trotter.formula import LayeredFormula, coefficients, principal_bond

MAX_STEPS = 10**18
_MOST_COUNTS_SCANNED = 10_000
_SCAN_WORK = 2e9
_SPARSE_FROM = 160
_SAFE_ANGLE = 1.5  # Below π / 2, at which a plane has turned by π.


def _layer_planes(chain: Chain, layer: Layer) -> Piece:
    """exp(−i layer), as planes among the Majoranas that it touches."""
    if any(term.members for term in layer):
        modes = modes_of(coupling_matrix(chain))
        return Piece(0, Planes(modes.vectors, modes.angles))
    planes: list[tuple[dict[int, float], dict[int, float], float]] = []
    for term in layer:
        values, start = coefficients(chain, term), 2 * term.qubit + 1
        strength = math.hypot(*values)
        if term.kind == "z":
            planes.append(({start: 1}, {start + 1: 1}, values[0]))
        elif term.kind == "bond":
            turns = principal_bond(chain, term.qubit)[2:]
            (c, s), (d, t) = ((math.cos(each), math.sin(each)) for each in turns)
            planes.append(({start + 1: c, start: -s}, {start + 2: d, start + 3: t}, values[0]))
            planes.append(({start + 1: s, start: c}, {start + 2: -t, start + 3: d}, -values[1]))
        else:
            x, y = values[0] / strength, values[1] / strength
            if term.kind == "head":
                planes.append(({0: 1}, {1: x, 2: y}, strength))
            else:
                planes.append(({start + 1: x, start: -y}, {start + 2: 1}, strength))
    columns = [vector for plane in planes for vector in plane[:2]]
    low, high = min(map(min, columns)), max(map(max, columns)) + 1
    vectors = np.zeros((high - low, len(columns)))
    for column, vector in enumerate(columns):
        for row, value in vector.items():
            vectors[row - low, column] = value
    return Piece(low, Planes(vectors, np.array([plane[2] for plane in planes])))


class Steps(ABC):
    """The rotations of the Majoranas that a formula's steps apply, on any kind of evolution."""

    def __init__(self, formula: LayeredFormula) -> None:
        require_error_memory(formula.chain.num_modes)
        self.formula, self.size = formula, 2 * formula.chain.num_modes
        self.most_steps = MAX_STEPS

    @abstractmethod
    def evolutions(self, time: float, steps: int, marks: Sequence[int]) -> Iterator[Planes]:
        """What the first `marks` of `steps` equal steps do, up to a phase. The marks ascend."""

    @abstractmethod
    def evolution(self, time: float, steps: int, signed: bool = False) -> Planes:
        """All the steps, without the constant's phase, and unless `signed` up to a sign."""

    def rotation(self, time: float, steps: int, compact: Callable[[Any], Any]) -> Any:
        """The matrix of all the steps. `compact` may make each product sparse."""
        return compact(self.evolution(time, steps).rotation())

    @abstractmethod
    def travel(self, exact: Solution[Any]) -> float | None:
        """The angle over which the steps gather rounding, or None if they have no error."""

    @abstractmethod
    def coarse_counts(self, exact: Solution[Any], tolerance: float, limit: int) -> Iterable[int]:
        """The counts below `limit` that may meet a tolerance by luck, as many as are affordable."""


class TrotterStep(Steps):
    """The rotation of one step of a formula, for any duration."""

    def __init__(self, formula: LayeredFormula) -> None:
        self.chain = numeric_chain(formula.chain)
        super().__init__(formula)

    @cached_property
    def layers(self) -> list[Piece]:
        """The evolution of each layer for unit time."""
        return [
            _layer_planes(part[0], layer)
            for layer, part in zip(self.formula.layers, self.formula.parts, strict=True)
        ]

    def _change(self, layer: int, duration: float) -> tuple[int, Any]:
        start, planes = self.layers[layer].power(duration)
        if len(planes.vectors) < _SPARSE_FROM or self._transposed[layer] is None:
            return start, planes.displacement()
        return start, sparse.csr_array(planes.displaced_vectors()) @ self._transposed[layer]

    @cached_property
    def _transposed(self) -> list[Any]:
        return [
            None
            if any(term.members for term in terms)
            else sparse.csr_array(layer.planes.vectors.T)
            for terms, layer in zip(self.formula.layers, self.layers, strict=True)
        ]

    def displacement(self, duration: float) -> Reals:
        """R − 1 of one step."""
        schedule = self.formula.step
        changes = {each: self._change(each[0], each[1] * duration) for each in set(schedule)}
        return accumulate((changes[each] for each in schedule), self.size)

    def planes(self, duration: float, exact_phase: bool = False) -> Planes:
        """The step as orthogonal planes, without the chain's constant. `power(n)` is n steps."""
        planes = planes_of(self.displacement(duration))
        if exact_phase:
            pieces = [
                self.layers[layer].power(part * duration) for layer, part in self.formula.step
            ]
            # A step that cannot turn any plane by π on its way has the sign of the identity.
            if sum(np.abs(each.planes.angles).max() for each in pieces) > _SAFE_ANGLE:
                return with_phase_of(planes, fuse(pieces, self.size))
        return planes

    def flips_sign(self, planes: Planes, duration: float) -> bool:
        """Whether the step is −`planes`. Runs of short layers need no sign, so they merge first."""
        runs: list[list[Piece]] = [[]]
        turned = 0.0
        for layer, part in self.formula.step:
            piece = self.layers[layer].power(part * duration)
            turned += (angle := np.abs(piece.planes.angles).max())
            if turned > _SAFE_ANGLE:
                runs.append([])
                turned = angle
            runs[-1].append(piece)
        if len(runs) == 1:
            return False
        pieces: list[Piece] = []
        for run in runs:
            is_wide = sum(len(each.planes.angles) for each in run) > self.size // 2
            pieces += [Piece(0, fuse(run, self.size, False))] if is_wide and len(run) > 1 else run
        return bool(np.cos(with_phase_of(planes, fuse(pieces, self.size)).phase) < 0)

    def evolutions(self, time: float, steps: int, marks: Sequence[int]) -> Iterator[Planes]:
        return map(self.planes(time / steps).power, marks)

    def evolution(self, time: float, steps: int, signed: bool = False) -> Planes:
        """The cost hardly depends on the number of steps."""
        step = self.displacement(time / steps)
        sign_flips = signed and steps % 2 and self.flips_sign(Repeated(step), time / steps)
        return Repeated(step, steps, np.pi * sign_flips)

    def rotation(self, time: float, steps: int, compact: Callable[[Any], Any]) -> Any:
        whole = one = compact(self.displacement(time / steps) + np.eye(self.size))
        for bit in f"{steps:b}"[1:]:
            whole = compact(whole @ whole @ one if bit == "1" else whole @ whole)
        return whole

    def travel(self, exact: Solution[Any]) -> float | None:
        if not exact.time or len(self.layers) < 2:
            return None
        # A high order goes back and forth, and gathers rounding all the way.
        passes = sum(abs(fraction) for _, fraction in self.formula.step) / len(self.layers)
        return passes * self._largest_phase(exact)

    def _largest_phase(self, exact: Solution[Any]) -> float:
        """The user's layers may be far larger than their sum."""
        own = self.layers if self.formula.is_own else []
        phases = (abs(exact.time) * float(np.abs(each.planes.angles).max()) for each in own)
        return max([exact.largest_phase(), *phases])

    def coarse_counts(self, exact: Solution[Any], tolerance: float, limit: int) -> Iterable[int]:
        """Those that pass ‖W − 1‖² ≥ 2 − 2 |tr W| / dim, where the ratio ≤ Π|cos φ| + Π|sin φ|."""
        passes = self.formula.exponentials(1) / self.chain.num_qubits
        budget = min(_MOST_COUNTS_SCANNED, max(8, _SCAN_WORK / self.size**3)) / max(1, passes / 4)
        undo, one = exact.without_constant(False).rotation().T, np.eye(self.size)
        steady = self._steady_from(exact, min(limit, int(budget) + 1))
        for steps in track(range(1, steady), "Coarse steps"):
            step = one + self.displacement(exact.time / steps)
            quotient = undo @ np.linalg.matrix_power(step, steps)
            logs = [np.linalg.slogdet((one + sign * quotient) / 2)[1] for sign in (1, -1)]
            if 2 - 2 * np.exp(np.array(logs) / 2).sum() - 1e-8 <= tolerance**2:
                yield steps

    def _steady_from(self, exact: Solution[Any], limit: int) -> int:
        """A count from which the error falls steadily: short steps, and no phase about to wrap."""
        steps = math.ceil(4 * self._largest_phase(exact)) + 8
        while steps < limit:
            shifts = self.quasiparticle_energies(exact.time / steps)[0] - exact.modes.angles
            if abs(exact.time) * np.abs(shifts).sum() < 0.5:
                return steps
            steps *= 2
        return limit

    def quasiparticle_energies(self, duration: float) -> tuple[Reals, int]:
        """The ascending Λ_k of the step's effective Hamiltonian, and its parity sign.

        They are folded into [0, π / 2|duration|].
        """
        planes = self.planes(duration)
        signed = planes.angles / duration
        parity = np.linalg.slogdet(planes.vectors)[0] * np.prod(np.sign(signed))
        return np.sort(np.abs(signed)), int(parity)
