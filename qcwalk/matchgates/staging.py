"""A noisy program rewritten so that its gates can merge into blocks.

What is left on the qubits is gates, channels on one qubit or beside a gate on their pair, resets,
measurements in mid-circuit, and barriers on one qubit where it enters or leaves a branch.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from qcwalk.gaussian.kraus import pauli_chances
from qcwalk.gaussian.steps import Lottery
from qcwalk.programs.channel import Channel, PauliMixture
from qcwalk.programs.channel_factors import Factor, channel_factors
from qcwalk.programs.program import Instruction, Operation, Program

ENTER, LEAVE = "enter", "leave"
_PAIR_LETTERS = np.column_stack(np.divmod(np.arange(1, 16), 4)[::-1])


class FactoredNoise:
    """A program whose channels are split into their factors."""

    def __init__(self, noisy: Program) -> None:
        self._noisy = noisy
        channels = {n: op.channel for n, op in enumerate(noisy.operations) if op.channel}
        self._factors: dict[int, list[Factor]] = {
            n: channel_factors(each) for n, each in channels.items() if not each.is_pauli
        }

    @cached_property
    def coherent(self) -> list[str]:
        """The names of the errors of which a factor is a gate."""
        gated = (n for n, parts in self._factors.items() if any(_is_gate(p) for p, _ in parts))
        return sorted({self._noisy.operations[n].name for n in gated})

    def program(self, as_gates: Collection[str]) -> Program:
        """Only the coherent errors that are named become gates."""
        if not self._factors:
            return self._noisy
        new, parts = self._noisy.with_instructions([]), {}
        for index, factors in self._factors.items():
            if new.operations[index].name in as_gates or not any(_is_gate(f) for f, _ in factors):
                parts[index] = [
                    (new.add_channel(each) if isinstance(each, Channel) else new.add_gate(each), on)
                    for each, on in factors
                ]
        for each in self._noisy.instructions:
            if each.operation in parts:
                new.instructions += [
                    each.with_operation(part, tuple(each.qubits[seat] for seat in on))
                    for part, on in parts[each.operation]
                ]
            else:
                new.instructions.append(each)
        return new


def _is_gate(factor: object) -> bool:
    return not isinstance(factor, Channel)


def stray_channels(program: Program) -> set[int]:
    """The two-qubit channels that neither follow nor precede a gate on their pair."""
    channels, ending = program.of_kind("channel"), program.of_kind("gate", "measure", "reset")
    gates, listed = program.of_kind("gate"), list(enumerate(program.instructions))
    strays = {n for n, each in listed if each.operation in channels and len(each.qubits) == 2}
    for order in (listed, listed[::-1]):
        latest = [-1 - wire for wire in range(program.num_qubits)]
        for place, each in order if strays else ():
            if place in strays:
                if latest[each.qubits[0]] == latest[each.qubits[1]]:
                    strays.remove(place)
            elif each.operation in ending and (len(each.qubits) > 1 or each.operation not in gates):
                for wire in each.qubits:
                    latest[wire] = place
    return strays


@dataclass
class Staged:
    """`gates` is what acts on the qubits, and `finals` has each bit's measurement at the end.

    A lottery is a random Pauli string, drawn before the shot. Each of its letters is a channel
    whose `bit` is the flag that the draw raises. If anything depends on bits, each `entry` gives
    the instruction's turn among `gates` and `classical` together.
    """

    gates: Program
    finals: dict[int, Instruction]
    classical: list[Instruction]
    lotteries: list[Lottery]
    num_flags: int
    twirled: set[str]
    is_ordered: bool


def _with_lotteries(
    program: Program, strays: Collection[int], flags: int, twirled: set[str]
) -> tuple[Program, list[Lottery], int]:
    mixtures = program.of_kind("mixture")
    if not mixtures and not strays:
        return program, [], flags
    new, lotteries = program.with_instructions([]), []

    @cache
    def letter(which: int, source: str) -> int:
        signs = np.where(np.isin(np.arange(4), (0, which)), 1.0, -1.0)
        return new.add_channel(Channel(np.diag(signs), source))

    @cache
    def strings(index: int) -> tuple[list[float], list[list[tuple[int, int]]]]:
        mixture, channel = program.operations[index].mixture, program.operations[index].channel
        if channel is not None:
            twirled.update([channel.source] * (not channel.is_pauli))
            fidelities = np.linalg.matrix_power(channel.transfer, channel.repeats).diagonal()
            mixture = PauliMixture(_PAIR_LETTERS, pauli_chances(fidelities)[1:])
        assert mixture is not None
        possible = mixture.chances > 1e-15
        rows = [[e for e in enumerate(row) if e[1]] for row in mixture.letters[possible].tolist()]
        return mixture.chances[possible].tolist(), rows

    for place, each in enumerate(program.instructions):
        if each.operation not in mixtures and place not in strays:
            new.instructions.append(each)
            continue
        chances, rows = strings(each.operation)
        used = dict.fromkeys(entry for row in rows for entry in row)
        flag = {entry: flags + number for number, entry in enumerate(used)}
        flags, source = flags + len(flag), program.operations[each.operation].name
        lotteries.append(Lottery(chances, [[flag[entry] for entry in row] for row in rows]))
        new.instructions += [
            each.with_operation(letter(which, source), (each.qubits[seat],))._replace(bit=own)
            for (seat, which), own in flag.items()
        ]
    return new, lotteries, flags


def _without_finals(
    program: Program, twirled: set[str], ignores_late_noise: bool
) -> tuple[list[Instruction], dict[int, Instruction]]:
    """A measurement is *final* if it could as well come last. What changes no bit is left out."""
    kinds = [each.kind for each in program.operations]
    kept, finals = list[Instruction](), dict[int, Instruction]()
    # Wires that are used later, those that are changed later, and bits that are needed in time.
    alive, busy, claimed = set[int](), set[int](), set[int]()
    late: dict[int, list[Instruction]] = {}
    for each in reversed(program.instructions):
        kind, qubits = kinds[each.operation], each.qubits
        if kind in ("barrier", "delay"):
            continue
        if not qubits:
            claimed.update((*each.reads, each.bit))
        elif kind == "measure":
            alive.update(qubits)
            if each.condition < 0 and qubits[0] not in busy and each.bit not in claimed:
                finals.setdefault(each.bit, each)
                for lost in late.pop(qubits[0], ()):
                    twirled.add(program.operations[lost.operation].name)
                    kept.remove(lost)
                continue
            busy.update(qubits)
            claimed.add(each.bit)
        elif len(qubits) == 2:
            alive.update(qubits)
            busy.update(qubits)
        elif qubits[0] not in alive:
            continue
        elif kind == "channel" and ignores_late_noise and qubits[0] not in busy:
            late.setdefault(qubits[0], []).append(each)
        else:
            busy.add(qubits[0])
        kept.append(each)
    return kept[::-1], dict(sorted(finals.items()))


def _with_branch_edges(program: Program, measured: set[int]) -> Program:
    """Each edge has the flag of its branch as its `bit`, and the condition of what surrounds it.

    A wire has no edge after its last use, unless it is `measured` at the end.
    """
    branches, tests, new = (
        program.branches(),
        program.of_kind("test"),
        program.with_instructions([]),
    )
    enter, leave = (new.add(Operation("barrier", name)) for name in (ENTER, LEAVE))
    within: dict[int, tuple[int, ...]] = {}

    def edge(operation: int, wire: int, flag: int) -> None:
        outer = (-1, *branches[flag])[-2]
        new.instructions.append(Instruction(operation, (wire,), "if_else", -1, flag, outer))

    def move(wire: int, wanted: tuple[int, ...]) -> None:
        now = within.pop(wire, ())
        shared = sum(flag in wanted for flag in now)
        for flag in reversed(now[shared:]):
            edge(leave, wire, flag)
        for flag in wanted[shared:]:
            edge(enter, wire, flag)
        if wanted:
            within[wire] = wanted

    for each in program.instructions:
        if each.operation in tests:  # The next pass of a loop sets the same flags anew.
            own = program.operations[each.operation].params[1]
            for wire, flags in list(within.items()):
                if own in flags or own + 1 in flags:
                    move(wire, branches[each.condition])
        for wire in each.qubits:
            if wire in within or each.condition >= 0:
                move(wire, branches[each.condition])
        new.instructions.append(each)
    for wire in list(within):
        move(wire, ())
    alive, kept = set(measured), []
    for each in reversed(new.instructions):
        if each.operation != leave or each.qubits[0] in alive:
            alive.update(each.qubits)
            kept.append(each)
    return new.with_instructions(kept[::-1])


def staged(program: Program, strays: Collection[int], ignores_late_noise: bool) -> Staged:
    """The channels at the places `strays` become lotteries, as every mixture does.

    With `ignores_late_noise`, errors between two measurements of a qubit are left out, and named.
    """
    twirled, flags = set[str](), 1 + max(program.branches())
    program, lotteries, flags = _with_lotteries(program, strays, flags, twirled)
    kept, finals = _without_finals(program, twirled, ignores_late_noise)
    gates, classical = program.with_instructions(kept), []
    if is_ordered := program.has_conditions:
        gates = _with_branch_edges(gates, {each.qubits[0] for each in finals.values()})
    elif measuring := program.of_kind("measure"):
        is_ordered = any(each.operation in measuring for each in kept)
    if is_ordered:
        turns = [Instruction(*e[:3], turn, *e[4:]) for turn, e in enumerate(gates.instructions)]
        gates.instructions = [each for each in turns if each.qubits]
        classical = [each for each in turns if not each.qubits]
    return Staged(gates, finals, classical, lotteries, flags, twirled, is_ordered)
