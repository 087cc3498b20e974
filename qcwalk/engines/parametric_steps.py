"""A noisy program with unbound angles, compiled to steps on Γ that hold for all their values.

Each unbound gate is a product of Pauli rotations, and each of those must be free by itself: its
plane lies at right angles to the axes of the interior qubits. So the frame follows from the planes
and the fixed gates alone, and no value of an angle is special. Between two rotations, the fixed
gates and the channels of a block make one linear map, under which Γ must stay closed.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qcwalk.engines.transfers import CROSSED, operation_transfer
from qcwalk.gaussian.band import MAP, PAIR, PASS, ROTATE
from qcwalk.gaussian.frames import (
    HEAD_AXES,
    IDENTITY,
    PAULIS,
    axes_of,
    best_frame,
    bloch_rotations,
    turns_to,
    uniform_frame,
)
from qcwalk.gaussian.product import product_covariance
from qcwalk.gaussian.slopes import Chains
from qcwalk.matchgates.lines import Line
from qcwalk.programs.angles import PAULI_ROTATIONS, is_unbound
from qcwalk.programs.blocks import ASCENDING, DESCENDING, ON_LOWER, ON_UPPER, placed
from qcwalk.programs.program import Instruction, Program
from qcwalk.programs.two_qubits import on_pair, rotations_of
from qcwalk.support.arrays import Integers, Reals

ROUNDING = 1e-10
_FIRST, _SECOND = np.triu_indices(6, 1)
_LETTERS = dict(zip("IXYZ", (IDENTITY, *PAULIS), strict=True))
_Z = (0.0, 0.0, 1.0)
_Axis = tuple[float, ...]


def _paulis_of_pairs() -> tuple[Integers, Reals]:
    """Which Pauli on two qubits each M_ab is, with its sign. Primes tell the products apart."""
    lower, upper = [1, 2, 3, 5], [1, 7, 11, 13]
    entries = product_covariance(np.array([lower[1:], upper[1:]], dtype=float))[_FIRST, _SECOND]
    return (np.abs(entries)[:, None] == np.kron(upper, lower)).argmax(axis=1), np.sign(entries)


_PAULI, _SIGN = _paulis_of_pairs()
_PLANES = {
    int(pauli): (int(a), int(b)) if sign > 0 else (int(b), int(a))
    for pauli, sign, a, b in zip(_PAULI, _SIGN, _FIRST, _SECOND, strict=True)
}


class NotFreeError(Exception):
    """Some values of the angles, or the noise, would take Γ out of its closed form."""


class _Run(NamedTuple):
    """What acts on one site or two, in order, and the angles of its rotations.

    A code is as for `placed`. A negative one is minus the number of a rotation's Pauli.
    """

    codes: list[int]
    angles: list[int]


class _Block(NamedTuple):
    """Steps on a block's own six Majoranas. A rotation's index counts the block's rotations."""

    steps: list[tuple[int, int, int, int]]
    passing: float
    lower: _Axis
    upper: _Axis


@dataclass(frozen=True)
class ParametricSteps:
    """See `gaussian.band` and `gaussian.slopes`. The wire w ends on the site sites[w].

    `multiples` are as for `Angles`. Only a state that `is_pure` obeys Wick's theorem.
    """

    steps: Integers
    maps: Reals
    passing: Reals
    chains: Chains
    multiples: list[tuple[Any, float]]
    sites: dict[int, int]
    length: int
    is_pure: bool


def _on_pairs(rotation: Reals) -> Reals:
    """What a rotation of six Majoranas does to the 15 entries of their Γ."""
    top, bottom = rotation[_FIRST], rotation[_SECOND]
    return top[:, _FIRST] * bottom[:, _SECOND] - top[:, _SECOND] * bottom[:, _FIRST]


@cache
def _generic_turn(a: int, b: int) -> Reals:
    turn = np.eye(6)
    turn[[a, a, b, b], [a, b, a, b]] = np.cos(1), -np.sin(1), np.sin(1), np.cos(1)
    return _on_pairs(turn)


def _is_zero(values: Reals) -> bool:
    return bool(np.abs(values).max(initial=0) < ROUNDING)


def _rounded(axis: Reals) -> _Axis:
    """Equal axes must compare equal, so that equal blocks are compiled once."""
    if abs((size := np.linalg.norm(axis)) - 1) > ROUNDING:
        raise NotFreeError
    return tuple((np.round(axis / size, 13) + 0.0).tolist())


class _Compiler:
    """Holds the tables that the steps and the links index, and what equal gates share."""

    def __init__(self, program: Program, length: int) -> None:
        self.program, self.length = program.with_instructions([]), length
        self.multiples: list[tuple[Any, float]] = []
        self.maps: list[Reals] = []
        self.transfers: list[Reals] = []
        self.run, self.block = cache(self._run), cache(self._block)
        self.transfer, self.rotation = cache(self._transfer), cache(self._rotation)
        self.frame, self.demands = cache(self._frame), cache(self._demands)
        self._parts = cache(self._gate_parts)

    def _gate_parts(self, index: int) -> list[tuple[str, int]]:
        """Rotations as (letters, angle), and anything fixed as ("", operation)."""
        operation, parts = self.program.operations[index], []
        if operation.unbound is None:
            return [("", index)]
        if operation.name not in PAULI_ROTATIONS:
            raise NotFreeError
        for letters, which, weight in PAULI_ROTATIONS[operation.name]:
            if is_unbound(angle := operation.params[which]):
                parts.append((letters, len(self.multiples)))
                self.multiples.append((angle, weight))
            elif half := weight * float(angle) / 2:
                factors = [_LETTERS[each] for each in letters]
                pauli = on_pair(*factors) if len(factors) == 2 else factors[0]
                gate = np.cos(half) * np.eye(len(pauli)) - 1j * np.sin(half) * pauli
                parts.append(("", self.program.add_gate(gate)))
        return parts

    def _run(self, index: int, seat: int) -> _Run:
        run, places = _Run([], []), (4, 1) if seat in (ON_UPPER, DESCENDING) else (1, 4)
        for letters, part in self._parts(index):
            if letters:
                run.codes.append(-sum("IXYZ".index(e) * places[n] for n, e in enumerate(letters)))
                run.angles.append(part)
            else:
                run.codes.append(4 * part + seat)
        return run

    def joined(self, instructions: list[Instruction], low: int | None = None) -> _Run:
        """Instructions on the sites `low` and `low` + 1, or else all on one site."""
        codes, angles = run = _Run([], [])
        for each in instructions:
            is_upper = low is not None and each.qubits[0] != low
            own = self.run(each.operation, is_upper + ASCENDING * (len(each.qubits) - 1))
            codes += own.codes
            angles += own.angles
        return run

    def is_gate(self, code: int) -> bool:
        return code < 0 or self.program.operations[code // 4].kind == "gate"

    def _transfer(self, index: int) -> Reals:
        return operation_transfer(self.program.operations[index])

    def _rotation(self, code: int) -> Reals:
        return np.asarray(rotations_of(placed(self.program, np.array([code])))[0])

    def _channel(self, code: int) -> Reals:
        """Its action on the 15 entries. One that moves the fully mixed state has none."""
        transfer, seat = self.transfer(code // 4), code % 4
        if not _is_zero(transfer[1:, 0]):
            raise NotFreeError
        if seat < ASCENDING:
            factors = (np.eye(4), transfer)
            transfer = np.kron(*(factors if seat == ON_LOWER else factors[::-1]))
        order = CROSSED[_PAULI] if seat == DESCENDING else _PAULI
        return np.asarray(transfer[order][:, order] * _SIGN * _SIGN[:, None])

    def _frame(self, axis: _Axis) -> Reals:
        return bloch_rotations(turns_to(np.array(axis) / np.linalg.norm(axis)))

    def _basis(self, lower: _Axis, upper: _Axis) -> Reals:
        basis = np.zeros((6, 6))
        basis[:3, :3], basis[3:, 3:] = HEAD_AXES @ self.frame(lower) @ HEAD_AXES, self.frame(upper)
        return basis

    def _demands(self, codes: tuple[int, ...]) -> Reals:
        """For each side of a block: what it asks of the axis before it, and how it carries that."""
        fixed, planes = np.eye(6), []
        for code in codes:
            if code < 0:
                planes.append(fixed[list(_PLANES[-code])])
            elif self.is_gate(code):
                fixed = self.rotation(code) @ fixed
        lower = np.vstack([*planes, fixed[3:]])[:, :3] @ HEAD_AXES
        upper = np.vstack([*planes, fixed[:3]])[:, 3:]
        return np.array(
            [
                [np.linalg.qr(lower, mode="r"), HEAD_AXES @ fixed[:3, :3] @ HEAD_AXES],
                [np.linalg.qr(upper, mode="r"), fixed[3:, 3:]],
            ]
        )

    def _block(
        self, codes: tuple[int, ...], is_head: bool, is_tail: bool, lower: _Axis, upper: _Axis
    ) -> _Block:
        """The columns of `basis` are Γ's Majoranas, among those of the qubits as they are now."""
        start, stop = 1 - is_head, 5 + is_tail
        sides = (start > _FIRST) + 2 * (stop <= _SECOND)
        basis, waiting, passing = self._basis(lower, upper), np.eye(15), 1.0
        steps: list[tuple[int, int, int, int]] = []

        def write(matrix: Reals) -> float:
            if not _is_zero(matrix[sides[:, None] != sides]):
                raise NotFreeError
            if np.abs(matrix - np.eye(15)).max() < 4e-15:
                return 1.0
            steps.append((MAP, start, stop, len(self.maps)))
            self.maps.append(np.where(np.abs(matrix) < 1e-15, 0.0, matrix))
            return 1.0 if is_head or is_tail else float(matrix[PAIR[0, 5], PAIR[0, 5]])

        rotations = 0
        for code in codes:
            if code >= 0:
                if self.is_gate(code):
                    basis = self.rotation(code) @ basis
                else:
                    seen = _on_pairs(basis)
                    waiting = seen.T @ self._channel(code) @ seen @ waiting
                continue
            plane = basis[list(_PLANES[-code])]
            if not (_is_zero(plane[:, :start]) and _is_zero(plane[:, stop:])):
                raise NotFreeError
            if len(moved := np.flatnonzero(np.abs(plane).max(axis=0) > 1e-14)) > 2:
                change, moved = np.eye(6), np.array([start, start + 1])
                change[start:stop, start:stop] = np.linalg.svd(plane[:, start:stop]).Vh
                basis, plane = basis @ change.T, plane @ change.T
                waiting = _on_pairs(change) @ waiting
            a, b = moved.tolist() if np.linalg.det(plane[:, moved]) > 0 else moved.tolist()[::-1]
            # What commutes with the rotation waits, to be applied with what follows.
            if np.abs(waiting @ _generic_turn(a, b) - _generic_turn(a, b) @ waiting).max() > 1e-14:
                passing, waiting = passing * write(waiting), np.eye(15)
            steps.append((ROTATE, a, b, rotations))
            rotations += 1
        lower = _Z if is_head else _rounded(HEAD_AXES @ basis[:3, 0])
        upper = _Z if is_tail else _rounded(basis[3:, 5])
        passing *= write(_on_pairs(self._basis(lower, upper).T @ basis) @ waiting)
        return _Block(steps, passing, lower, upper)

    def free_prefix(self, instructions: list[Instruction], axis: _Axis, is_end: bool) -> int:
        """How many of the last instructions on a site are free. The rest change its basis."""
        now = np.array(axis)
        for count, each in enumerate(instructions):
            for code in self.run(each.operation, ON_LOWER).codes:
                if code < 0:
                    if not (is_end or _is_zero(np.delete(now, -code - 1))):
                        return count
                elif self.is_gate(code):
                    now = self.transfer(code // 4)[1:, 1:] @ now
                else:  # In a chain a channel may be any, and still allows longer strings.
                    return count
        return len(instructions)

    def links(self, chain: int, run: _Run, frame: Reals, is_opening: bool) -> list[tuple[int, ...]]:
        """The links of a run on one site, whose `frame` is where it meets the steps."""
        change, angles = np.eye(4), iter(run.angles)
        change[1:, 1:] = frame
        links: list[tuple[int, ...]] = []
        waiting = np.eye(4) if is_opening else change

        def write(matrix: Reals) -> None:
            if (matrix != np.eye(4)).any():
                links.append((chain, 0, 0, len(self.transfers)))
                self.transfers.append(matrix)

        for code in run.codes:
            if code < 0:
                write(waiting)
                links.append((chain, -code % 3 + 1, (1 - code) % 3 + 1, next(angles)))
            waiting = np.eye(4) if code < 0 else self.transfer(code // 4) @ waiting
        write(change.T @ waiting if is_opening else waiting)
        return links


_Layer = list[tuple[int, _Run]]


def _start_axes(compiler: _Compiler, layers: list[_Layer]) -> list[_Axis]:
    length = compiler.length
    demands, carriers = (
        np.zeros((len(layers) + 1, length, 3, 3)),
        np.tile(np.eye(3), (length, 1, 1)),
    )
    for layer, own in zip(layers, demands, strict=False):
        sites = np.array([(low, low + 1) for low, _ in layer])
        found = np.array([compiler.demands(tuple(run.codes)) for _, run in layer])
        own[sites], carriers[sites] = np.moveaxis(found @ carriers[sites, None], 2, 0)
    demands[:, [0, -1]] = 0
    joint = np.linalg.qr(demands.swapaxes(0, 1).reshape(length, -1, 3), mode="r")
    return [*map(_rounded, axes_of(best_frame(np.asarray(joint), uniform_frame(length))))]


def parametric_steps(lines: list[Line]) -> ParametricSteps:
    """The lines, laid end to end. Each `measured` has the site on which each wire ends."""
    length = max(2, sum(len(line.qubits) for line in lines))
    compiler, offset, sites = _Compiler(lines[0].program, length), 0, dict[int, int]()
    opening: list[list[Instruction]] = [[] for _ in range(length)]
    closing: list[list[Instruction]] = [[] for _ in range(length)]
    by_depth: defaultdict[int, _Layer] = defaultdict(list)
    for line in lines:
        listed, blocks, begun = line.program.instructions, line.blocks, set[int]()
        lows = blocks.pairs[:, 0].tolist()
        for depth, (start, stop) in enumerate(pairwise(blocks.bounds)):
            for low, members in zip(lows[start:stop], blocks.members[start:stop], strict=True):
                inside: list[Instruction] = []
                for each in map(listed.__getitem__, members):
                    if len(each.qubits) == 2:
                        begun.update(each.qubits)
                    site = each.qubits[0]
                    (inside if site in begun else opening[offset + site]).append(each)
                by_depth[depth].append((offset + low, compiler.joined(inside, low)))
        for site, members in enumerate(blocks.trailing):
            (closing if site in begun else opening)[offset + site] = [listed[n] for n in members]
        sites |= {wire: offset + site for wire, site in line.measured.items()}
        offset += len(line.qubits)

    layers = list(by_depth.values())
    axes, links = _start_axes(compiler, layers), list[tuple[int, ...]]()
    runs = [*map(compiler.joined, opening)]
    for site, run in enumerate(runs):
        links += compiler.links(site, run, compiler.frame(axes[site]), True)
    steps, passing = list[tuple[int, ...]](), list[Reals]()

    def write(layer: _Layer) -> None:
        factors = np.ones(2 * length + 2)
        for low, (codes, angles) in layer:
            block = compiler.block(tuple(codes), low == 0, low == length - 2, *axes[low : low + 2])
            axes[low], axes[low + 1], factors[2 * low + 1] = block.lower, block.upper, block.passing
            steps.extend(
                (kind, 2 * low + a, 2 * low + b, angles[index] if kind == ROTATE else index)
                for kind, a, b, index in block.steps
            )
        if np.abs(factors - 1).max() > 1e-14:
            steps.append((PASS, 0, 0, len(passing)))
            passing.append(factors)

    for layer in layers:
        write(layer)
    # Free gates at the end become steps too: as a change of basis they would multiply the terms.
    last_layers: tuple[_Layer, ...] = ([], [], [])
    for site, own in enumerate(closing):
        count, is_last = (
            compiler.free_prefix(own, axes[site], site in (0, length - 1)),
            site == length - 1,
        )
        if count:
            free, closing[site] = own[:count], own[count:]
            run = compiler.joined(free, free[0].qubits[0] - is_last)
            last_layers[2 if is_last else site % 2].append((site - is_last, run))
    for layer in last_layers:
        write(layer)
    for site, own in enumerate(closing):
        links += compiler.links(
            length + site, compiler.joined(own), compiler.frame(axes[site]), False
        )
    # A reset before a site's first gate leaves it pure, and so does noise that comes last.
    noisy = {code for layer in layers for _, run in layer for code in run.codes}
    noisy |= {
        code
        for run in runs
        for code in run.codes
        if code < 0 or compiler.program.operations[code // 4].kind != "reset"
    }
    return ParametricSteps(
        np.array(steps, dtype=np.int64).reshape(-1, 4),
        np.array(compiler.maps).reshape(-1, 15, 15),
        np.array(passing).reshape(-1, 2 * length + 2),
        Chains(
            np.array(links, dtype=np.int64).reshape(-1, 4),
            np.array(compiler.transfers).reshape(-1, 4, 4),
        ),
        compiler.multiples,
        sites,
        length,
        all(map(compiler.is_gate, noisy)),
    )
