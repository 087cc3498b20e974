"""Each fault of a line moved to where it can be simulated: the start, a block's end, or the end.

Only Pauli channels in the line's frame keep a state Gaussian. A fault that is none once it has
been moved is *twirled*: it keeps the diagonal of its transfer matrix, and so its fidelity.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, PAULIS, adjoint, bloch_rotations
from qcwalk.matchgates.blocks import ON_UPPER, merged_blocks, placed
from qcwalk.matchgates.paths import own_evolution
from qcwalk.matchgates.reader import CircuitEvolution
from qcwalk.programs.flat import Fault
from qcwalk.programs.gate_counts import NATIVE_GATES
from qcwalk.programs.two_qubits import on_pair
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.errors import InputError

_LETTERS = np.concatenate([IDENTITY[None], PAULIS])
_ON_PAIR = on_pair(_LETTERS[None], _LETTERS[:, None]).reshape(16, 16)
_AT_ONCE = 4096


@dataclass(frozen=True)
class Channels:
    """Fault k acts times[k] times at slots[k], and takes losses[k] from the Paulis there.

    The slots are the blocks' ends, then the qubits' starts, then their ends. At the last two, entry
    3 is the loss along the qubit's own direction. `twirled` lists the gates that are approximated.
    """

    slots: Integers
    losses: Reals
    times: Integers
    twirled: list[int]

    def keeps(self, count: int, scale: float) -> Reals:
        """The 16 keeps at each slot, with every loss multiplied by `scale`."""
        total = np.ones((count, 16))
        if len(self.slots):
            # Past its floor a channel would be no channel, so a large scale ends at full mixing.
            each = np.maximum(1 - scale * self.losses, np.minimum(1 - self.losses, 0))
            if (self.times > 1).any():
                each **= self.times[:, None]
            order = np.argsort(self.slots, kind="stable")
            slots, starts = np.unique(self.slots[order], return_index=True)
            total[slots] = np.multiply.reduceat(each[order], starts)
        return total


def _is_isotropic(fault: Fault) -> bool:
    return max(fault.losses[1:]) - min(fault.losses[1:]) < 1e-14


@cache
def _seated(seat: int) -> Integers:
    """For each Pauli on a block's qubits, the Pauli that a gate in this seat sees."""
    upper, lower = np.divmod(np.arange(16), 4)
    return (lower, upper, 4 * upper + lower, 4 * lower + upper)[seat]


def _through_pairs(unitaries: Complexes, losses: Reals) -> Reals:
    """The diagonal of each channel, moved past its unitary."""
    moved = np.empty_like(losses)
    for start in range(0, len(losses), _AT_ONCE):
        part = unitaries[start : start + _AT_ONCE]
        both = (part[:, :, None, :, None] * part.conj()[:, None, :, None, :]).reshape(-1, 16)
        transfer = (_ON_PAIR.conj() @ (both @ _ON_PAIR.T).reshape(-1, 16, 16)).real / 4
        moved[start : start + _AT_ONCE] = (transfer**2 @ losses[start : start + _AT_ONCE, :, None])[
            ..., 0
        ]
    return moved


class _Mover:
    def __init__(self, evolution: CircuitEvolution) -> None:
        self.evolution, line = evolution, evolution.circuit.line
        self.flat, self.blocks, self.length = line.flat, line.blocks, len(line.qubits)
        self.parts: list[tuple[Integers, Reals, Integers]] = []
        self.twirled: list[int] = []
        # (block, place in it) of the faults that move forward, with what they pass and their code.
        self._forward: list[tuple[int, int, Complexes | None, int]] = []
        # (site, side of the block that follows or −1, gate, the gates since the last block, fault)
        self._backward: list[tuple[int, int, int, Complexes, Fault]] = []

    def _first_entangling(self, run: tuple[int, ...]) -> int:
        flat = self.flat
        for place, code in enumerate(run):
            if code % 4 > ON_UPPER and code // 4 != flat.cut and not flat.kinds[code // 4].fault:
                return place
        return 0

    def _collect_blocks(self) -> None:
        kinds, blocks = self.flat.kinds, self.blocks
        codes = sorted({code for run in blocks.runs for code in run})
        matrices = dict(zip(codes, placed(self.flat, np.array(codes, dtype=int)), strict=True))
        faults = {code: fault for code in codes if (fault := kinds[code // 4].fault)}
        commuting = {c for c, fault in faults.items() if c % 4 > ON_UPPER and _is_isotropic(fault)}
        alike, lows = defaultdict(list), blocks.pairs[:, 0].tolist()
        for block, form in enumerate(blocks.forms.tolist()):
            alike[form].append(block)
        for form, run in enumerate(blocks.runs):
            first, since = self._first_entangling(run), [IDENTITY, IDENTITY]
            for place, code in enumerate(run[:first]):
                if (side := code % 4) > ON_UPPER:
                    continue
                if code not in faults:
                    since[side] = kinds[code // 4].matrix @ since[side]
                    continue
                self._backward += [
                    (
                        lows[b] + side,
                        2 * b + side,
                        blocks.members[b][place],
                        since[side],
                        faults[code],
                    )
                    for b in alike[form]
                ]
            passed = np.eye(4, dtype=complex)
            for place in reversed(range(first, len(run))):
                if (code := run[place]) in faults:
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
        faults = [self.flat.kinds[code // 4].fault or Fault(()) for code in distinct.tolist()]
        table = [np.take(f.losses, _seated(c % 4)) for f, c in zip(faults, distinct, strict=True)]
        losses, slots = np.array(table)[which], np.array(owners)
        if moving := [index for index, each in enumerate(passed) if each is not None]:
            frames = self.evolution.after[slots[moving]]
            unitaries = adjoint(on_pair(frames[:, 0], frames[:, 1])) @ [passed[i] for i in moving]
            moved = _through_pairs(unitaries, losses[moving])
            self._note(
                [self.blocks.members[owners[i]][places[i]] for i in moving], losses[moving], moved
            )
            losses[moving] = moved
        self.parts.append((slots, losses, np.array([fault.times for fault in faults])[which]))

    def _collect_trailing(self) -> None:
        for site, members in enumerate(self.blocks.trailing):
            since = IDENTITY
            for member in members:
                kind = self.flat.kinds[self.flat.gates[member][0]]
                if kind.fault:
                    self._backward.append((site, -1, member, since, kind.fault))
                else:
                    since = kind.matrix @ since

    def _move_outside(self) -> None:
        """One-qubit faults between blocks go to the block before, or to the start or the end."""
        sites, sides, gates, since, faults = zip(*self._backward, strict=True)
        site, side, count = np.array(sites), np.array(sides), len(self.blocks.pairs)
        own, turns = np.array([fault.losses[1:] for fault in faults]), np.array(since)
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
        losses = np.take_along_axis(np.pad(moved, ((0, 0), (1, 0))), seats, axis=1)
        slots = np.where(inside, earlier // 2, count + site + self.length * trailing)
        self.parts.append((slots, losses, np.array([fault.times for fault in faults])))

    def channels(self) -> Channels:
        self.parts.append((np.zeros(0, dtype=int), np.zeros((0, 16)), np.zeros(0, dtype=int)))
        if any(kind.fault for kind in self.flat.kinds):
            self._collect_blocks()
            self._collect_trailing()
        if self._forward:
            self._move_forward()
        if self._backward:
            self._move_outside()
        slots, losses, times = (np.concatenate(each) for each in zip(*self.parts, strict=True))
        return Channels(slots, losses, times, self.twirled)


def _with_cuts(evolution: CircuitEvolution, twirled: set[int]) -> CircuitEvolution | None:
    """The line with its blocks ended at these faults, wherever a part can be a matchgate too."""
    line = evolution.circuit.line
    old, blocks = line.flat, line.blocks
    new = replace(old, gates=[])
    new.cut = new.new_kind("", np.eye(4, dtype=complex))
    last = {site: block for block, pair in enumerate(blocks.pairs.tolist()) for site in pair}
    for block, (low, high) in enumerate(blocks.pairs.tolist()):
        members = blocks.members[block]
        native = [m for m in members if old.kinds[old.gates[m][0]].name in NATIVE_GATES]
        whole = set(members[members.index(native[0]) :]) if native else set()
        ending = [m for site in (low, high) if last[site] == block for m in blocks.trailing[site]]
        for member in members + ending:
            new.gates.append(old.gates[member])
            if member in twirled and member not in whole:
                new.gates.append((new.cut, (low, high), old.gates[member][2]))
    lone = (members for site, members in enumerate(blocks.trailing) if site not in last)
    new.gates += [old.gates[member] for members in lone for member in members]
    if len(new.gates) == len(old.gates):
        return None
    try:
        return own_evolution(replace(line, flat=new, blocks=merged_blocks(new, len(line.qubits))))
    except InputError:
        return None


def channels_of(evolution: CircuitEvolution, exactly: bool) -> tuple[CircuitEvolution, Channels]:
    """A line and its noise. `exactly` spends more blocks where that spares a fault the twirl."""
    channels = _Mover(evolution).channels()
    if exactly and channels.twirled and (finer := _with_cuts(evolution, set(channels.twirled))):
        return finer, _Mover(finer).channels()
    return evolution, channels
