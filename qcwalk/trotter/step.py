"""One step of a product formula, as a rotation of the Majoranas."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.exact.majorana import require_error_memory
from qcwalk.gaussian.planes import Planes, planes_of, with_phase_of
from qcwalk.gaussian.products import Piece, accumulate, fuse
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Reals
from qcwalk.trotter.formula import Layer, LayeredFormula, coefficients, principal_bond

_SPARSE_FROM = 160
_SAFE_ANGLE = 1.5  # Below π / 2, at which a plane has turned by π.


def _layer_planes(chain: Chain, layer: Layer) -> Piece:
    """exp(−i layer), as planes among the Majoranas that it touches."""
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


class TrotterStep:
    """The rotation of one step of a formula, for any duration."""

    def __init__(self, formula: LayeredFormula) -> None:
        self.chain = numeric_chain(formula.chain)
        require_error_memory(self.chain.num_modes)
        self.formula = formula
        self.size = 2 * formula.chain.num_modes

    @cached_property
    def layers(self) -> list[Piece]:
        """The evolution of each layer for unit time."""
        return [_layer_planes(self.chain, layer) for layer in self.formula.layers]

    def _change(self, layer: int, duration: float) -> tuple[int, Any]:
        start, planes = self.layers[layer].power(duration)
        if len(planes.vectors) < _SPARSE_FROM:
            return start, planes.displacement()
        return start, sparse.csr_array(planes.displaced_vectors()) @ self._transposed[layer]

    @cached_property
    def _transposed(self) -> list[Any]:
        return [sparse.csr_array(layer.planes.vectors.T) for layer in self.layers]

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
        """What the first `marks` of `steps` equal steps do, up to a phase."""
        return map(self.planes(time / steps).power, marks)

    def quasiparticle_energies(self, duration: float) -> tuple[Reals, int]:
        """The ascending Λ_k of the step's effective Hamiltonian, and its parity sign.

        They are folded into [0, π / 2|duration|].
        """
        planes = self.planes(duration)
        signed = planes.angles / duration
        parity = np.linalg.slogdet(planes.vectors)[0] * np.prod(np.sign(signed))
        return np.sort(np.abs(signed)), int(parity)
