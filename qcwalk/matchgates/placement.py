"""Each channel of a line, moved to where it can be simulated: a block's end, the start or the end.

Only Pauli channels in the line's frame keep a state Gaussian. A channel that is none once it has
been moved is *twirled*: it keeps the diagonal of its transfer matrix, and so its fidelity.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, PAULIS, adjoint, bloch_rotations
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit
from qcwalk.programs.blocks import ON_UPPER, merged_blocks, placed
from qcwalk.programs.channel import Channel
from qcwalk.programs.gate_counts import NATIVE_GATES
from qcwalk.programs.program import IDENTITIES, Instruction, Operation, Program
from qcwalk.programs.two_qubits import on_pair
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.errors import InputError

_LETTERS = np.concatenate([IDENTITY[None], PAULIS])
_ON_PAIR = on_pair(_LETTERS[None], _LETTERS[:, None]).reshape(16, 16)
_AT_ONCE = 4096


@dataclass(frozen=True)
class PauliNoise:
    """Channel k multiplies Pauli P by 1 − infidelities[k, P], repeats[k] times, at slots[k].

    The slots are the blocks' ends, then the qubits' starts, then their ends. At the last two, entry
    3 is for the direction that is prepared or measured. `twirled` lists the instructions that
    were Pauli channels before they moved, and are none after.
    """

    slots: Integers
    infidelities: Reals
    repeats: Integers
    twirled: list[int]

    def fidelities(self, count: int) -> Reals:
        """The 16 Pauli fidelities at each slot."""
        total = np.ones((count, 16))
        if len(self.slots):
            each = 1 - self.infidelities
            if (self.repeats > 1).any():
                each **= self.repeats[:, None]
            order = np.argsort(self.slots, kind="stable")
            slots, starts = np.unique(self.slots[order], return_index=True)
            total[slots] = np.multiply.reduceat(each[order], starts)
        return total


def with_settled_starts(program: Program) -> Program:
    """The program with one bit flip for all that befalls a qubit before its first gate.

    A qubit that waits in |0⟩ does not decay, though its twirl would, and a reset undoes any error.
    """
    if not program.of_kind("channel") or not program.of_kind("delay", "reset", "measure"):
        return program
    settled, started = program.with_instructions([]), set[int]()
    waiting: dict[int, tuple[Reals, Instruction]] = {}
    for place, each in enumerate(program.instructions):
        if len(started) == program.num_qubits:
            settled.instructions += program.instructions[place:]
            break
        operation, qubit = program.operations[each.operation], each.qubits[0]
        if qubit not in started and (channel := operation.channel) and len(each.qubits) == 1:
            before = waiting[qubit][0] if qubit in waiting else np.array([1.0, 0, 0, 1])
            waiting[qubit] = (
                np.linalg.matrix_power(channel.transfer, channel.repeats) @ before,
                each,
            )
            continue
        if operation.kind == "reset":
            waiting.pop(qubit, None)
        elif operation.kind not in ("delay", "barrier"):
            started.update(each.qubits)
            for (_, x, y, z), last in (waiting.pop(q) for q in each.qubits if q in waiting):
                transfer = np.diag([1, 1, z, z])
                transfer[1:3, 0] = x, y  # A turn of the qubit is no bit flip, and is twirled.
                if np.abs(transfer - np.eye(4)).max() > 1e-12:
                    flip = Channel(transfer, program.operations[last.operation].name)
                    settled.instructions.append(last._replace(operation=settled.add_channel(flip)))
        settled.instructions.append(each)
    return settled


@cache
def _seated(seat: int) -> Integers:
    """For each Pauli on a block's qubits, the Pauli that a gate in this seat sees."""
    upper, lower = np.divmod(np.arange(16), 4)
    return (lower, upper, 4 * upper + lower, 4 * lower + upper)[seat]


def _through_pairs(unitaries: Complexes, infidelities: Reals) -> Reals:
    """The diagonal of each channel, moved past its unitary."""
    moved = np.empty_like(infidelities)
    for start in range(0, len(infidelities), _AT_ONCE):
        part = unitaries[start : start + _AT_ONCE]
        both = (part[:, :, None, :, None] * part.conj()[:, None, :, None, :]).reshape(-1, 16)
        transfer = (_ON_PAIR.conj() @ (both @ _ON_PAIR.T).reshape(-1, 16, 16)).real / 4
        moved[start : start + _AT_ONCE] = (
            transfer**2 @ infidelities[start : start + _AT_ONCE, :, None]
        )[..., 0]
    return moved


class _Mover:
    def __init__(self, evolution: CircuitEvolution) -> None:
        self.evolution, line = evolution, evolution.circuit.line
        self.program, self.blocks, self.length = line.program, line.blocks, len(line.qubits)
        self._channels = {
            n: op.channel for n, op in enumerate(line.program.operations) if op.channel
        }
        self.parts: list[tuple[Integers, Reals, Integers]] = []
        self.twirled: list[int] = []
        # For a channel that moves forward: its block, its place there, what it passes, its code.
        self._forward: list[tuple[int, int, Complexes | None, int]] = []
        # For the others: site, side of the next block or −1, index, gates since a block, channel.
        self._backward: list[tuple[int, int, int, Complexes, Channel]] = []

    def _first_entangling(self, run: tuple[int, ...]) -> int:
        for place, code in enumerate(run):
            if code % 4 > ON_UPPER and self.program.operations[code // 4].kind == "gate":
                return place
        return 0

    def _collect_blocks(self) -> None:
        operations, blocks = self.program.operations, self.blocks
        codes = sorted({code for run in blocks.runs for code in run})
        matrices = dict(zip(codes, placed(self.program, np.array(codes, dtype=int)), strict=True))
        channels = {code: each for code in codes if (each := operations[code // 4].channel)}
        commuting = {c for c, each in channels.items() if c % 4 > ON_UPPER and each.is_depolarising}
        alike, lows = defaultdict(list), blocks.pairs[:, 0].tolist()
        for block, form in enumerate(blocks.forms.tolist()):
            alike[form].append(block)
        for form, run in enumerate(blocks.runs):
            first, since = self._first_entangling(run), [IDENTITY, IDENTITY]
            for place, code in enumerate(run[:first]):
                if (side := code % 4) > ON_UPPER:
                    continue
                if code not in channels:
                    since[side] = operations[code // 4].matrix @ since[side]
                    continue
                self._backward += [
                    (
                        lows[b] + side,
                        2 * b + side,
                        blocks.members[b][place],
                        since[side],
                        channels[code],
                    )
                    for b in alike[form]
                ]
            passed = np.eye(4, dtype=complex)
            for place in reversed(range(first, len(run))):
                if (code := run[place]) in channels:
                    past = None if code in commuting else passed
                    self._forward += [(block, place, past, code) for block in alike[form]]
                else:
                    passed = passed @ matrices[code]

    def _note(self, gates: list[int], before: Reals, after: Reals) -> None:
        """Moving keeps a transfer matrix's sum of squares, so the diagonal shows what left it."""
        changed = (after**2).sum(axis=1) < (1 - 1e-11) * (before**2).sum(axis=1)
        self.twirled += [gates[each] for each in np.flatnonzero(changed)]

    def _move_forward(self) -> None:
        owners, places, passed, codes = zip(*self._forward, strict=True)
        distinct, which = np.unique(codes, return_inverse=True)
        channels = [self._channels[code // 4] for code in distinct.tolist()]
        table = [e.infidelities[_seated(c % 4)] for e, c in zip(channels, distinct, strict=True)]
        infidelities, slots = np.array(table)[which], np.array(owners)
        if moving := [index for index, each in enumerate(passed) if each is not None]:
            frames = self.evolution.after[slots[moving]]
            unitaries = adjoint(on_pair(frames[:, 0], frames[:, 1])) @ [passed[i] for i in moving]
            moved = _through_pairs(unitaries, infidelities[moving])
            self._note(
                [self.blocks.members[owners[i]][places[i]] for i in moving],
                infidelities[moving],
                moved,
            )
            infidelities[moving] = moved
        self.parts.append(
            (slots, infidelities, np.array([each.repeats for each in channels])[which])
        )

    def _collect_trailing(self) -> None:
        for site, members in enumerate(self.blocks.trailing):
            since = IDENTITY
            for member in members:
                operation = self.program.operations[self.program.instructions[member].operation]
                if operation.channel:
                    self._backward.append((site, -1, member, since, operation.channel))
                else:
                    since = operation.matrix @ since

    def _move_outside(self) -> None:
        """One-qubit channels between blocks go to the block before, or to the start or the end."""
        sites, sides, gates, since, channels = zip(*self._backward, strict=True)
        site, side, count = np.array(sites), np.array(sides), len(self.blocks.pairs)
        own, turns = np.array([each.infidelities[1:] for each in channels]), np.array(since)
        earlier = np.append(self.evolution.circuit.earlier, 0)[side]
        trailing = side < 0
        inside = ~trailing & (earlier < 2 * count)
        turns[trailing] = turns[trailing] @ adjoint(self.blocks.closing[site[trailing]])
        turns[inside] = turns[inside] @ self.evolution.after.reshape(-1, 2, 2)[earlier[inside]]
        shares = bloch_rotations(turns) ** 2
        moved = np.einsum("kab,ka->kb", shares, own)
        # At the start and the end only the direction that is prepared or measured matters.
        matters = inside[:, None] | (np.arange(3) == 2)
        self._note(
            list(gates), np.sqrt(np.einsum("kab,ka->kb", shares, own**2)) * matters, moved * matters
        )
        seats = np.where((inside & (earlier % 2 == 1))[:, None], _seated(ON_UPPER), _seated(0))
        infidelities = np.take_along_axis(np.pad(moved, ((0, 0), (1, 0))), seats, axis=1)
        slots = np.where(inside, earlier // 2, count + site + self.length * trailing)
        self.parts.append((slots, infidelities, np.array([each.repeats for each in channels])))

    def noise(self) -> PauliNoise:
        self.parts.append((np.zeros(0, dtype=int), np.zeros((0, 16)), np.zeros(0, dtype=int)))
        if self._channels:
            self._collect_blocks()
            self._collect_trailing()
        if self._forward:
            self._move_forward()
        if self._backward:
            self._move_outside()
        slots, infidelities, repeats = (
            np.concatenate(each) for each in zip(*self.parts, strict=True)
        )
        return PauliNoise(slots, infidelities, repeats, self.twirled)


def _with_cuts(evolution: CircuitEvolution, twirled: set[int]) -> CircuitEvolution | None:
    """The line with its blocks ended at these channels, wherever a part can be a matchgate too."""
    line = evolution.circuit.line
    old, blocks, new = line.program.instructions, line.blocks, line.program.with_instructions([])
    cut = new.add(Operation("barrier", "", IDENTITIES[2]))
    last = {site: block for block, pair in enumerate(blocks.pairs.tolist()) for site in pair}
    for block, (low, high) in enumerate(blocks.pairs.tolist()):
        members = blocks.members[block]
        native = [m for m in members if new.operations[old[m].operation].name in NATIVE_GATES]
        whole = set(members[members.index(native[0]) :]) if native else set()
        ending = [m for site in (low, high) if last[site] == block for m in blocks.trailing[site]]
        for member in members + ending:
            new.instructions.append(old[member])
            if member in twirled and member not in whole:
                new.instructions.append(old[member].with_operation(cut, (low, high)))
    lone = (members for site, members in enumerate(blocks.trailing) if site not in last)
    new.instructions += [old[member] for members in lone for member in members]
    if len(new.instructions) == len(old):
        return None
    try:
        return MatchgateCircuit(replace(line, program=new, blocks=merged_blocks(new))).evolution()
    except InputError:
        return None


def placed_noise(evolution: CircuitEvolution, may_cut: bool) -> tuple[CircuitEvolution, PauliNoise]:
    """A line and its noise. With `may_cut` it gets more blocks where that spares a twirl."""
    noise = _Mover(evolution).noise()
    if may_cut and noise.twirled and (finer := _with_cuts(evolution, set(noise.twirled))):
        return finer, _Mover(finer).noise()
    return evolution, noise
