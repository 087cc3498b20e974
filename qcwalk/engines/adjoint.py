"""A mean and its slopes on a few wires, by one pass forward and one back through the whole state.

The state has an axis for each wire: of its two amplitudes if it stays pure, and otherwise of its
four Pauli coefficients.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qcwalk.engines.transfers import ZERO_STATE, PauliSum, operation_transfer, transfer_of
from qcwalk.gaussian.kraus import COMMUTES, LETTERS
from qcwalk.programs.channel import PauliMixture
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.limits import require_memory
from qcwalk.support.progress import track

_Array: TypeAlias = NDArray[Any]
# For an operation's index: the number of each of its unbound angles, and its matrix's slope in it.
Derivatives: TypeAlias = Mapping[int, Sequence[tuple[int, Complexes]]]

_STORED_BYTES = 128e6


def transfer_slope(unitary: Complexes, slope: Complexes) -> Reals:
    """Of a gate's transfer matrix. That is quadratic in the gate, so this difference is exact."""
    return (transfer_of(unitary + slope) - transfer_of(unitary - slope)) / 2


def _in_front(state: _Array, axes: Sequence[int]) -> _Array:
    """As a matrix whose rows are those of a gate on `axes`, where the first changes fastest."""
    order = [*axes[::-1], *(each for each in range(state.ndim) if each not in axes)]
    return state.transpose(order).reshape(state.shape[0] ** len(axes), -1)


def _applied(matrix: _Array, state: _Array, axes: Sequence[int]) -> _Array:
    order = [*axes[::-1], *(each for each in range(state.ndim) if each not in axes)]
    return (matrix @ _in_front(state, axes)).reshape(state.shape).transpose(np.argsort(order))


@dataclass
class _Block:
    """A product of operations on one or two axes, and its slope in each angle among them."""

    axes: tuple[int, ...]
    matrix: _Array
    slopes: list[tuple[int, _Array]]

    def _widened(self, matrix: _Array, axes: tuple[int, ...]) -> _Array:
        if axes == self.axes:
            return matrix
        size = math.isqrt(len(self.matrix))
        if len(axes) == 2:
            return matrix.reshape([size] * 4).transpose(1, 0, 3, 2).reshape(matrix.shape)
        other = np.eye(size)
        return np.kron(other, matrix) if axes[0] == self.axes[0] else np.kron(matrix, other)

    def absorb(self, later: "_Block") -> None:
        matrix = self._widened(later.matrix, later.axes)
        self.slopes = [(angle, matrix @ each) for angle, each in self.slopes] + [
            (angle, self._widened(each, later.axes) @ self.matrix) for angle, each in later.slopes
        ]
        self.matrix = matrix @ self.matrix

    def forward(self, state: _Array) -> _Array:
        return _applied(self.matrix, state, self.axes)

    def back(self, costate: _Array) -> _Array:
        return _applied(self.matrix.conj().T, costate, self.axes)


@dataclass
class _Mixing:
    """A Pauli mixture. Its wire j is on axes[j], or is left out if that is None."""

    mixture: PauliMixture
    axes: list[int | None]

    def forward(self, state: _Array) -> _Array:
        factors: Any = 1 - self.mixture.chances.sum()
        shapes = 1 + 3 * np.eye(state.ndim, dtype=int)
        for chance, letters in zip(self.mixture.chances, self.mixture.letters, strict=True):
            signs = (
                COMMUTES[letter].reshape(shapes[axis])
                for letter, axis in zip(letters, self.axes, strict=True)
                if letter and axis is not None
            )
            factors = factors + reduce(np.multiply, signs, chance)
        return np.asarray(state * factors)

    back = forward


def _steps(
    program: Program, derivatives: Derivatives, axis_of: dict[int, int], is_pure: bool
) -> list[_Block | _Mixing]:
    @cache
    def matrices(index: int) -> tuple[_Array, list[tuple[int, _Array]]]:
        operation, slopes = program.operations[index], derivatives.get(index, ())
        if is_pure:
            return operation.matrix, list(slopes)
        return operation_transfer(operation), [
            (angle, transfer_slope(operation.matrix, each)) for angle, each in slopes
        ]

    steps, latest = list[_Block | _Mixing](), dict[int, _Block | _Mixing]()
    for index, qubits, *_ in program.instructions:
        axes = tuple(axis_of[each] for each in qubits if each in axis_of)
        if mixture := program.operations[index].mixture:
            steps.append(_Mixing(mixture, [*map(axis_of.get, qubits)]))
        else:
            block, before = _Block(axes, *matrices(index)), latest.get(axes[0])
            if isinstance(before, _Block) and before is latest.get(axes[-1]):
                before.absorb(block)
                continue
            steps.append(block)
        latest |= dict.fromkeys(axes, steps[-1])
    return steps


def _states_backwards(steps: Sequence[_Block | _Mixing], state: _Array) -> Iterator[_Array]:
    """The state before each step, the last first. Those that do not fit are made again."""
    if len(steps) > max(4, _STORED_BYTES / state.nbytes):
        half = len(steps) // 2
        middle = reduce(lambda now, step: step.forward(now), steps[:half], state)
        yield from _states_backwards(steps[half:], middle)
        del middle
        yield from _states_backwards(steps[:half], state)
        return
    states = [state]
    for step in steps[:-1]:
        states.append(step.forward(states[-1]))
    while states:
        yield states.pop()


def _costate(observable: PauliSum, state: _Array, axis_of: dict[int, int]) -> _Array:
    """The array whose inner product with the state is the mean."""
    total = np.zeros_like(state)
    for (letters, wires), coefficient in observable.items():
        codes = {axis_of[w]: "IXYZ".index(each) for each, w in zip(letters, wires, strict=True)}
        if len(state) == 4:
            total[tuple(codes.get(axis, 0) for axis in range(state.ndim))] += coefficient
            continue
        part = state
        for axis, code in codes.items():
            part = _applied(LETTERS[code], part, (axis,))
        total += coefficient * part
    return total


def adjoint_slopes(
    program: Program,
    derivatives: Derivatives,
    observable: PauliSum,
    wires: Sequence[int],
    is_pure: bool,
    slopes: Reals,
) -> float:
    """The mean at the end of a bound program on `wires`. Its slopes are added to `slopes`."""
    axis_of = {wire: axis for axis, wire in enumerate(wires)}
    steps = _steps(program, derivatives, axis_of, is_pure)
    single = np.array([1, 0j]) if is_pure else ZERO_STATE
    size = single.itemsize * len(single) ** len(wires)
    needed = size * (10 + math.log2(1 + len(steps))) + min(_STORED_BYTES, size * len(steps))
    require_memory(needed, f"A gradient on {len(wires)} qubits", "Use fewer qubits.")
    # A last step that does nothing makes the final state the first to come back.
    steps.append(_Block((0,), np.eye(len(single)), []))
    states = _states_backwards(steps, reduce(np.multiply.outer, [single] * len(wires)))
    costate, value = None, 0.0
    for step in track(steps[::-1], "Carrying the observable back"):
        state = next(states)
        if costate is None:
            costate = _costate(observable, state, axis_of)
            value = float(np.vdot(costate, state).real)
            continue
        if isinstance(step, _Block) and step.slopes:
            around = _in_front(costate, step.axes) @ _in_front(state, step.axes).conj().T
            for angle, slope in step.slopes:
                slopes[angle] += (1 + is_pure) * np.vdot(around, slope).real
        costate = step.back(costate)
    return value
