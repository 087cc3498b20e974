"""All that is no gate, moved into the line's frame: to a block's end, the start or the end.

What lies in a *gap*, between two blocks of a qubit, moves back to the block before. What lies
inside a block moves to its end. A channel that is not Gaussian there is *twirled*: it keeps the
diagonal of its transfer matrix, and so its fidelity.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, adjoint, bloch_rotations, tilts
from qcwalk.gaussian.kraus import AXIAL, MOST_OPERATORS, kraus_operators, pauli_chances
from qcwalk.gaussian.steps import PAULI_SIGNS, KrausChoice, PauliError
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit
from qcwalk.matchgates.refusals import FAMILY, LARGEST_LEAK
from qcwalk.matchgates.staging import ENTER, LEAVE
from qcwalk.programs.blocks import ON_UPPER, merged_blocks, ordered_products, placed
from qcwalk.programs.channel_factors import PAULIS_ON_PAIR
from qcwalk.programs.program import IDENTITIES, Instruction, Operation, named
from qcwalk.programs.two_qubits import on_pair, rotations_of
from qcwalk.support.arrays import Complexes, Integers, Numbers, Reals
from qcwalk.support.errors import InputError

_ON_PAIR = PAULIS_ON_PAIR.reshape(16, 16)
_AT_ONCE = 4096
_RESET = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])
_PROJECTORS = np.array([np.diag([1, 0]), np.diag([0, 1])])
# The share of an error that may be lost without a word, as rounding.
_SLIGHT = 3e-6


@dataclass
class PlacedNoise:
    """Site j starts with the Bloch vector start[j]. Its X, Y and Z end as end[j] · (1, x, y, z).

    Block k is followed by its errors in `inside`, and then by the Pauli channel that has the
    fidelities[k]. Each of the `choices` is paired with the index of its instruction. `dropped` is
    the angle by which measurements, resets and branches were turned to make them Gaussian.
    """

    start: Reals
    end: Reals
    fidelities: Reals
    inside: dict[int, list[PauliError]] = field(default_factory=dict)
    choices: list[tuple[int, KrausChoice]] = field(default_factory=list)
    twirled: set[str] = field(default_factory=set)
    dropped: float = 0.0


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


def _largest(matrices: Reals) -> Reals:
    return np.asarray(np.abs(matrices).max(axis=(1, 2), initial=0))


def first_on_pair(run: tuple[int, ...]) -> int:
    """Where a block begins to act on both its qubits. What comes before lies in their gaps."""
    return next(place for place, code in enumerate(run) if code % 4 > ON_UPPER)


class _Mover:
    def __init__(self, evolution: CircuitEvolution) -> None:
        self.evolution, line = evolution, evolution.circuit.line
        self.program, self.blocks, self.length = line.program, line.blocks, len(line.qubits)
        self._operations = operations = line.program.operations
        self._transfers = {
            n: np.linalg.matrix_power(each.transfer, each.repeats)
            for n, op in enumerate(operations)
            if (each := op.channel)
        } | dict.fromkeys(self.program.of_kind("reset"), _RESET)
        start, end = bloch_rotations(evolution.entry)[:, 2], bloch_rotations(evolution.exit)
        self.noise = PlacedNoise(
            start, np.pad(end, ((0, 0), (0, 0), (1, 0))), np.ones((len(self.blocks.pairs), 16))
        )
        # Channels at which a block could end, and which would then be simpler.
        self.cuts: set[int] = set()
        # In a block: that block, the instruction, its code, and the gates that it passes.
        self._inside: list[tuple[int, int, int, Complexes]] = []
        # In a gap: the side before it, the instruction, the site, and the gates since that side.
        self._between: list[tuple[int, int, int, Complexes]] = []
        if any(each.kind != "gate" for each in operations):
            self._collect_blocks()
            self._collect_trailing()
        if self._inside:
            self._move_forward()

    def _collect_blocks(self) -> None:
        operations, blocks = self._operations, self.blocks
        codes = sorted({code for run in blocks.runs for code in run})
        if all(operations[code // 4].kind == "gate" for code in codes):
            return
        matrices = dict(zip(codes, placed(self.program, np.array(codes, dtype=int)), strict=True))
        alike, lows = defaultdict(list), blocks.pairs[:, 0].tolist()
        earlier = self.evolution.circuit.earlier.tolist()
        for block, form in enumerate(blocks.forms.tolist()):
            alike[form].append(block)
        for form, run in enumerate(blocks.runs):
            first, since, own = first_on_pair(run), [IDENTITY, IDENTITY], alike[form]
            for place, code in enumerate(run[:first]):
                side, operation = code % 4, operations[code // 4]
                if operation.kind == "gate":
                    since[side] = operation.matrix @ since[side]
                elif operation.name or operation.channel:
                    self._between += [
                        (
                            earlier[2 * b + side],
                            blocks.members[b][place],
                            lows[b] + side,
                            since[side],
                        )
                        for b in own
                    ]
            passed = IDENTITIES[2]
            for place in reversed(range(first, len(run))):
                code = run[place]
                if not (channel := operations[code // 4].channel):
                    passed = passed @ matrices[code]
                elif code % 4 > ON_UPPER and channel.is_pauli and channel.is_depolarising:
                    self.noise.fidelities[own] *= self._transfers[code // 4].diagonal()
                else:
                    self._inside += [(b, blocks.members[b][place], code, passed) for b in own]

    def _collect_trailing(self) -> None:
        for site, members in enumerate(self.blocks.trailing):
            since, last = IDENTITY, int(self.evolution.circuit.last[site])
            for member in members:
                operation = self._operations[self.program.instructions[member].operation]
                if operation.kind == "gate":
                    since = operation.matrix @ since
                elif operation.name or operation.channel:
                    self._between.append((last, member, site, since))

    def _name_twirled(self, members: Integers) -> None:
        listed = (self.program.instructions[each].operation for each in members.tolist())
        self.noise.twirled |= {self._operations[each].name for each in set(listed)}

    def _move_forward(self) -> None:
        """A Pauli that is none at the block's end may still be a free gate there."""
        block, member, code, passed = map(np.array, zip(*self._inside[::-1], strict=True))
        distinct, which = np.unique(code, return_inverse=True)
        table = [self._transfers[c // 4].diagonal()[_seated(c % 4)] for c in distinct.tolist()]
        own = np.array(table)[which]
        channels = (self._operations[each // 4].channel for each in distinct.tolist())
        is_pauli = np.array([bool(each and each.is_pauli) for each in channels])[which]
        frames = self.evolution.after[block]
        unitaries = adjoint(on_pair(frames[:, 0], frames[:, 1])) @ passed
        losses = _through_pairs(unitaries, 1 - own)
        # Moving keeps a transfer matrix's sum of squares, so the diagonal shows what left it.
        squares = [(each**2).sum(axis=1) for each in (losses, 1 - own)]
        stays = is_pauli & (squares[0] >= (1 - _SLIGHT**2) * squares[1] - 1e-15 * squares[1] ** 0.5)
        rotations, chances = rotations_of(unitaries), pauli_chances(own)
        lows = self.blocks.pairs[block, 0]
        outer = rotations[:, [0, 5]] ** 2
        is_end = np.column_stack([lows == 0, lows == self.length - 2])
        keeps_axis = (np.abs(outer @ PAULI_SIGNS.T) > 1 - _SLIGHT**2) | is_end[..., None]
        is_turned = is_pauli & ~stays & (keeps_axis.all(axis=1) | (chances < 1e-15)).all(axis=1)
        self._name_twirled(member[~stays & ~is_turned])
        flag = np.array([self.program.instructions[each].bit for each in member.tolist()])
        crossing = np.column_stack([outer[:, 0, 3:].sum(axis=1), outer[:, 1, :3].sum(axis=1)])
        may_end = ((crossing < 1e-14) | is_end).all(axis=1)
        self.cuts = set(
            member[may_end & ~stays & (flag < 0) & (is_pauli | (code % 4 < 2))].tolist()
        )
        in_turn = np.isin(block, block[is_turned | (flag >= 0)])
        np.multiply.at(self.noise.fidelities, block[~in_turn], 1 - losses[~in_turn])
        chances = np.where(is_turned[:, None], chances, pauli_chances(1 - losses))
        for n in np.flatnonzero(in_turn).tolist():
            error = PauliError(chances[n], rotations[n] if is_turned[n] else None, int(flag[n]))
            self.noise.inside.setdefault(int(block[n]), []).append(error)

    def _refusal(self, each: Instruction) -> InputError:
        qubit = self.evolution.circuit.line.qubits[each.qubits[0]]
        if self._operations[each.operation].kind == "barrier":
            return InputError(
                f"The gates in {named(each.origin, (qubit,))} turn its free axis, so they are "
                f"outside the family. {FAMILY}"
            )
        return InputError(
            f"The operation {named(each.origin, (qubit,))} comes in mid-circuit, and is not along "
            "that qubit's free axis, which is Z for hopping and X for ZZ + X. Only the two ends "
            "of a line can be measured or reset along another axis."
        )

    def _exact_choice(
        self, member: int, frame: Complexes, entered: dict[int, Complexes]
    ) -> KrausChoice | None:
        """A measurement, or the change of frame that stands in for a branch that is skipped."""
        each = self.program.instructions[member]
        operation, site = self._operations[each.operation], each.qubits[0]
        if operation.name == ENTER:
            entered[each.bit] = frame
            return None
        is_leaving = operation.name == LEAVE
        turn = adjoint(frame) @ entered[each.bit] if is_leaving else frame
        is_end, tilt = site in (0, self.length - 1), float(tilts(turn[None])[0])
        if not is_end:
            if tilt > LARGEST_LEAK:
                raise self._refusal(each)
            self.noise.dropped += tilt
        operators = np.zeros((MOST_OPERATORS, 2, 2), dtype=complex)
        is_axial = not is_end or tilt < 1e-14
        if is_leaving:
            operators[0] = turn
            return KrausChoice(site, operators, is_axial, each.bit ^ 1)
        operators[:2] = adjoint(frame) @ _PROJECTORS @ frame
        return KrausChoice(
            site, operators, is_axial, each.condition, -1, each.bit, operation.params
        )

    def _gaussian(self, transfers: Reals, members: Integers, is_free: Numbers) -> Reals:
        """The channels in gaps, twirled unless they are axial or anything `is_free` there."""
        tilt = _largest(transfers * ~AXIAL) * ~is_free
        is_tilted = tilt > _SLIGHT * _largest(transfers - np.eye(4)) + 1e-14
        for n in np.flatnonzero(is_tilted).tolist():
            each = self.program.instructions[members[n]]
            if self._operations[each.operation].kind == "reset":
                if tilt[n] > LARGEST_LEAK:
                    raise self._refusal(each)
                self.noise.dropped, is_tilted[n] = self.noise.dropped + tilt[n], False
        self._name_twirled(members[is_tilted])
        kept = np.where(is_tilted[:, None, None], np.eye(4), AXIAL | is_free[:, None, None])
        return np.asarray(transfers * kept)

    def move_back(self) -> PlacedNoise:
        """Place what lies in the gaps. Channels that follow each other there become one."""
        noise, count = self.noise, 2 * len(self.blocks.pairs)
        if not self._between:
            return noise
        self._between.sort(key=lambda each: each[:2])
        gap, member, site, since = map(np.array, zip(*self._between, strict=True))
        frames = np.concatenate([self.evolution.after.reshape(-1, 2, 2), self.evolution.entry])
        frames = since @ frames[gap]
        listed = [self.program.instructions[each] for each in member.tolist()]
        is_channel = np.array([each.operation in self._transfers for each in listed])
        is_plain = is_channel & np.array([each.bit < 0 > each.condition for each in listed])
        is_first = np.diff(gap, prepend=-1) > 0
        opens = is_first | ~is_plain | ~np.roll(is_plain, 1)
        heads, group = np.flatnonzero(opens), np.cumsum(opens) - 1
        follows_gate = is_first[heads] & is_plain[heads]
        at_start = follows_gate & (gap[heads] >= count)
        at_end = is_plain[heads] & np.append(is_first[heads][1:], True) & ~at_start
        at_end &= gap[heads] == self.evolution.circuit.last[site[heads]]
        turns = np.tile(np.eye(4), (len(gap), 1, 1))
        turns[:, 1:, 1:] = bloch_rotations(frames)
        nothing = np.eye(4)
        own = np.array([self._transfers.get(each.operation, nothing) for each in listed])
        is_free = (at_start | at_end)[group] | (site == 0) | (site == self.length - 1)
        moved = self._gaussian(turns.swapaxes(1, 2) @ own @ turns, member, is_free)
        if len(heads) < len(gap):
            bounds = zip(heads.tolist(), [*heads[1:].tolist(), len(gap)], strict=True)
            runs = [tuple(range(*each)) for each in bounds]
            moved = ordered_products(moved.astype(complex), runs).real
        gap, sites = gap[heads], site[heads]
        starts = np.pad(noise.start[sites[at_start]], ((0, 0), (1, 0)), constant_values=1)
        noise.start[sites[at_start]] = np.einsum("kab,kb->ka", moved[at_start], starts)[:, 1:]
        noise.end[sites[at_end]] = noise.end[sites[at_end]] @ moved[at_end]
        rounding = _SLIGHT * _largest(moved - np.eye(4)) * 1e-3 + 1e-14
        is_pauli = _largest(moved * (1 - np.eye(4))) <= rounding
        joins = follows_gate & is_pauli & ~at_start & ~at_end
        seats = np.where(gap[joins, None] % 2, _seated(ON_UPPER), _seated(0))
        fidelities = np.take_along_axis(moved[joins].diagonal(axis1=1, axis2=2), seats, axis=1)
        np.multiply.at(noise.fidelities, gap[joins] // 2, fidelities)
        alone = is_channel[heads] & ~(joins | at_start | at_end)
        is_axial = _largest(moved[alone] * ~AXIAL) <= 1e-14
        for n, operators, axial in zip(
            heads[alone].tolist(), kraus_operators(moved[alone], is_axial), is_axial, strict=True
        ):
            each = listed[n]
            choice = KrausChoice(each.qubits[0], operators, axial, each.condition, each.bit)
            noise.choices.append((int(member[n]), choice))
        entered = defaultdict[int, dict[int, Complexes]](dict)
        for n in sorted(np.flatnonzero(~is_channel).tolist(), key=member.__getitem__):
            if exact := self._exact_choice(member[n], frames[n], entered[site[n]]):
                noise.choices.append((int(member[n]), exact))
        return noise


def _with_cuts(evolution: CircuitEvolution, cuts: set[int]) -> CircuitEvolution | None:
    """The line with its blocks ended at these channels."""
    line = evolution.circuit.line
    new = line.program.with_instructions([])
    barriers = {width: new.add(Operation("barrier", "", IDENTITIES[width])) for width in (1, 2)}
    for place, each in enumerate(line.program.instructions):
        new.instructions.append(each)
        if place in cuts:
            new.instructions.append(each.with_operation(barriers[len(each.qubits)], each.qubits))
    try:
        circuit = MatchgateCircuit(replace(line, program=new, blocks=merged_blocks(new)))
        return circuit.evolution(evolution.entry)
    except InputError:
        return None


def placed_noise(evolution: CircuitEvolution) -> tuple[CircuitEvolution, PlacedNoise]:
    """A line and its noise. It gets more blocks where a channel then stays as it is."""
    mover = _Mover(evolution)
    if mover.cuts and (finer := _with_cuts(evolution, mover.cuts)):
        mover = _Mover(finer)
    return mover.evolution, mover.move_back()
