"""The chances of a circuit's outcomes, and their slopes, from density matrices of a few qubits.

A *window* is a stretch of the line that is simulated whole. A short line is one window. A long one
has many, each of which gives the bits in its middle and sees its outer neighbours as a mean field.
Arrays with slopes hold the value first, and then its slope in each parameter.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from qcwalk.engines.density import OUTCOMES
from qcwalk.engines.transfers import (
    CROSSED,
    ZERO_STATE,
    line_order,
    operation_transfer,
    side_by_side,
)
from qcwalk.formats.counts import Counts
from qcwalk.learning.parameters import Gate, Parameters
from qcwalk.matchgates.unitary_part import unitary_part
from qcwalk.noise.faults import takes_a_pulse
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.errors import InputError

WHOLE_QUBITS, _CORE, _MARGIN = 8, 3, 2
_UNCHANGED = np.eye(4)
_TOUCHED = np.array(np.divmod(np.arange(16), 4))[::-1] > 0
_MISREADINGS = np.array([[[-1.0, 0], [1, 0]], [[0, 1], [0, -1]]])


class _Step(NamedTuple):
    """One-qubit gates with these `pulses` on each qubit, then a `gate`, as one matrix's bytes."""

    transfer: bytes
    pulses: tuple[int, ...]
    gate: Gate | None


class _Block(NamedTuple):
    """The steps on a pair of wires, the one on the lower site first, or on one wire."""

    wires: tuple[int, ...]
    steps: tuple[_Step, ...]


@dataclass(frozen=True)
class Window:
    """Its `blocks` in order, and the `read` wires whose outcomes it gives, the first slowest.

    `outer` has the blocks of the whole line, if the window is only a part of it.
    """

    wires: tuple[int, ...]
    blocks: tuple[_Block, ...]
    read: tuple[int, ...]
    outer: tuple[_Block, ...] = ()

    @property
    def depth(self) -> int:
        """The most two-qubit gates on one coupler."""
        gates = Counter(
            step.gate.coupler for each in self.blocks for step in each.steps if step.gate
        )
        return max(gates.values(), default=0)


def _blocks(program: Program, site: dict[int, int]) -> Iterator[_Block]:
    transfer = cache(lambda index: operation_transfer(program.operations[index]))
    pulsed = [takes_a_pulse(each) for each in program.operations]
    waiting, pulses = dict.fromkeys(site, _UNCHANGED), dict.fromkeys(site, 0)
    blocks, latest = list[tuple[tuple[int, ...], list[_Step]]](), dict[int, int]()
    for each in program.instructions:
        index, qubits = each[:2]
        if len(qubits) == 1:
            waiting[qubits[0]] = transfer(index) @ waiting[qubits[0]]
            pulses[qubits[0]] += pulsed[index]
            continue
        pair, operation = tuple(sorted(qubits, key=site.__getitem__)), program.operations[index]
        if site[pair[-1]] - site[pair[0]] != 1:
            raise InputError(f"The operation {each} does not join neighbours on a line.")
        own = transfer(index) if pair == qubits else transfer(index)[CROSSED][:, CROSSED]
        whole = own @ side_by_side(*map(waiting.__getitem__, pair))
        if latest.get(pair[0], -1) != latest.get(pair[1], -2):
            latest |= dict.fromkeys(pair, len(blocks))
            blocks.append((pair, []))
        gate = Gate(operation.name, qubits) if operation.kind == "gate" else None
        step = _Step(whole.tobytes(), tuple(map(pulses.__getitem__, pair)), gate)
        blocks[latest[pair[0]]][1].append(step)
        waiting |= dict.fromkeys(pair, _UNCHANGED)
        pulses |= dict.fromkeys(pair, 0)
    yield from (_Block(pair, tuple(steps)) for pair, steps in blocks)
    for wire, matrix in waiting.items():
        yield _Block((wire,), (_Step(matrix.tobytes(), (pulses[wire],), None),))


def windows_of(program: Program) -> Iterator[tuple[Window, list[int]]]:
    """The windows of a program that measures at its end, each with the bits of its `read` wires."""
    gates, measured = unitary_part(program, from_zeros=True)
    order, bounds = line_order(program)
    bit_of = {wire: bit for bit, wire in measured.items()}
    part_of = {
        w: part for part, start in enumerate(bounds[:-1]) for w in order[start : bounds[part + 1]]
    }
    parts: list[list[_Block]] = [[] for _ in bounds[1:]]
    for block in _blocks(gates, {wire: site for site, wire in enumerate(order)}):
        parts[part_of[block.wires[0]]].append(block)
    for blocks, start, stop in zip(parts, bounds, bounds[1:], strict=False):
        wires, is_whole = tuple(order[start:stop]), stop - start <= WHOLE_QUBITS
        for first in range(0, len(wires), len(wires) if is_whole else _CORE):
            core = wires if is_whole else wires[first : first + _CORE]
            own = wires if is_whole else wires[max(first - _MARGIN, 0) : first + _CORE + _MARGIN]
            if read := tuple(wire for wire in core if wire in bit_of):
                inside = tuple(each for each in blocks if not set(own).isdisjoint(each.wires))
                outer = () if is_whole else tuple(blocks)
                yield Window(own, inside, read, outer), [bit_of[wire] for wire in read]


def histogram(counts: Counts, bits: list[int]) -> Reals:
    """The shots of each outcome of some bits, with the first slowest."""
    outcomes = counts.bits[:, bits] @ (1 << np.arange(len(bits))[::-1])
    return np.bincount(outcomes, counts.times, 1 << len(bits)).astype(float)


class Device:
    """The parameters at some values. What its windows share is computed once."""

    def __init__(self, parameters: Parameters, values: Reals) -> None:
        self._parameters, self._values = parameters, values
        self._error = cache(lambda gate: parameters.error_with_slopes(gate, values))
        self._step, self._block = cache(self._new_step), cache(self._new_block)
        self._fields: dict[int, dict[tuple[int, int], Reals]] = {}

    def _new_step(self, wires: tuple[int, ...], step: _Step) -> Reals:
        """With slopes in the coupler's values, if it has two qubits, and then in their pulses."""
        size, losses = (
            4 ** len(wires),
            self._values[[self._parameters.of_qubit(w)[0] for w in wires]],
        )
        powers = _TOUCHED[: len(wires), :size] * np.array(step.pulses)[:, None]
        plain = np.frombuffer(step.transfer).reshape(size, size)
        plain = plain * ((1 - losses[:, None]) ** powers).prod(axis=0)
        if step.gate:
            error = self._error(step.gate)
            found = (error if wires[0] < wires[1] else error[:, CROSSED][:, :, CROSSED]) @ plain
        else:
            found = np.concatenate([plain[None], np.zeros((8 * (size > 4), size, size))])
        return np.concatenate([found, found[0] * (powers / (losses[:, None] - 1))[:, None]])

    def _new_block(self, block: _Block) -> tuple[Integers, Reals]:
        """The numbers of its parameters, and its transfer matrix with the slopes in them."""
        total = self._step(block.wires, block.steps[0])
        for step in block.steps[1:]:
            later, before = self._step(block.wires, step), total[0]
            total = later[0] @ total
            total[1:] += later[1:] @ before
        numbers = [self._parameters.of_qubit(wire)[0] for wire in block.wires]
        if any(step.gate for step in block.steps):
            return np.append(
                self._parameters.of_coupler(tuple(sorted(block.wires))), numbers
            ), total
        return np.array(numbers), total[[0, *range(-len(numbers), 0)]]

    def _mean_field(self, line: tuple[_Block, ...]) -> dict[tuple[int, int], Reals]:
        """Each qubit's state before each of its blocks, as if no gate entangled."""
        if id(line) not in self._fields:
            now, found = dict[int, Reals](), dict[tuple[int, int], Reals]()
            for block in (each for each in line if len(each.wires) == 2):
                lower, upper = (now.get(wire, ZERO_STATE) for wire in block.wires)
                found |= {(id(block), block.wires[0]): lower, (id(block), block.wires[1]): upper}
                both = self._block(block)[1][0] @ np.outer(upper, lower).ravel()
                now |= {block.wires[0]: both[:4], block.wires[1]: both[::4]}
            self._fields[id(line)] = found
        return self._fields[id(line)]

    def _inside(self, window: Window, block: _Block) -> tuple[int, Integers, Reals]:
        """A block's lowest site in the window, with the part of it that acts there."""
        (numbers, transfer), (first, last) = self._block(block), (block.wires[0], block.wires[-1])
        if first not in window.wires:
            outer = self._mean_field(window.outer)[id(block), first]
            return 0, numbers, transfer[:, ::4].reshape(-1, 4, 4, 4) @ outer
        if last not in window.wires:
            outer = self._mean_field(window.outer)[id(block), last]
            transfer = outer @ transfer[:, :4].reshape(-1, 4, 4, 4)
        return window.wires.index(first), numbers, transfer

    def chances(self, window: Window) -> tuple[list[int], Reals]:
        """The numbers of the parameters that matter, and a row of slopes for each outcome."""
        blocks = [self._inside(window, block) for block in window.blocks]
        numbers = list(dict.fromkeys(n for _, own, _ in blocks for n in own.tolist()))
        column = {number: 1 + place for place, number in enumerate(numbers)}
        state = np.zeros((4 ** len(window.wires), 1 + len(numbers)))
        state[:, 0] = reduce(np.multiply.outer, [ZERO_STATE] * len(window.wires)).ravel()
        for low, own, transfer in blocks:
            size, before = transfer.shape[-1], state[:, 0].reshape(-1, transfer.shape[-1], 4**low)
            state = transfer[0] @ state.reshape(len(before), size, -1)
            changes = np.tensordot(before, transfer[1:], (1, 2)).transpose(0, 3, 1, 2)
            state = state.reshape(*before.shape, -1)
            state[..., [column[number] for number in own.tolist()]] += changes
            state = state.reshape(-1, 1 + len(numbers))
        return self._read(window, numbers, state)

    def _read(self, window: Window, numbers: list[int], state: Reals) -> tuple[list[int], Reals]:
        state = state.reshape(1, -1, state.shape[-1])
        for wire in reversed(window.wires):  # The last site is the slowest.
            state = state.reshape(len(state), 4, -1, state.shape[-1])
            if wire not in window.read:
                state = state[:, 0]
                continue
            own = self._parameters.of_qubit(wire)[1:]
            true = np.einsum("ap,opr...->aor...", OUTCOMES, state)
            slopes = np.einsum("kab,b...->a...k", _MISREADINGS, true[..., 0])
            misreading = np.eye(2) + np.tensordot(self._values[own], _MISREADINGS, 1)
            state = np.concatenate([np.tensordot(misreading, true, 1), slopes], axis=-1)
            state, numbers = state.reshape(-1, *state.shape[2:]), numbers + own.tolist()
        return numbers, state[:, 0]
