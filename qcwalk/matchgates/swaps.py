"""Swaps that a transpiler has put into a circuit, or has taken out of it, undone."""

from collections.abc import Collection

import numpy as np

from qcwalk.gaussian.frames import IDENTITY, adjoint
from qcwalk.matchgates.refusals import FAMILY, LARGEST_LEAK
from qcwalk.programs.blocks import Blocks, merged_blocks
from qcwalk.programs.program import Instruction, Program
from qcwalk.programs.two_qubits import SWAP, entangling_strengths, local_factors, on_pair
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.errors import InputError


def _crosswise(blocks: Blocks) -> tuple[Reals, Reals]:
    """The strengths of each form as it stands, and with a swap after it."""
    swapped = blocks.rotations[:, [3, 4, 5, 0, 1, 2]]
    return entangling_strengths(blocks.rotations), entangling_strengths(swapped)


def _evident_swaps(blocks: Blocks) -> set[int]:
    """The blocks that are matchgates only once a swap is taken out of them."""
    if not (np.abs(np.linalg.det(blocks.rotations[:, 3:, :3])) > LARGEST_LEAK**3).any():
        return set()
    straight, crossed = _crosswise(blocks)
    evident = (straight[:, 2] > LARGEST_LEAK) & (crossed[:, 2] <= LARGEST_LEAK)
    return set(np.flatnonzero(evident[blocks.forms]).tolist())


class Unswapped:
    """A unitary program in which each qubit keeps the number of the wire that it started on.

    `carried[wire]` is the qubit that ends on that wire. `dropped` bounds the change to the unitary.
    `split_channels` names the errors inside swaps, which were moved out of them, qubit by qubit.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.blocks = program, merged_blocks(program)
        self.carried, self.dropped = list(range(program.num_qubits)), 0.0
        self.first_swap: Instruction | None = None
        self.split_channels = set[str]()

    def _apart(self, program: Program, gates: list[Instruction], local: Complexes) -> None:
        """Append a block whose unitary is `local` as gates on single qubits, with its channels."""
        first = next(place for place, each in enumerate(gates) if len(each.qubits) == 2)
        for each in gates[:first]:  # These come before the block, and stay as they are.
            undo = adjoint(program.operations[each.operation].matrix)
            is_first = each.qubits[0] == gates[-1].qubits[0]
            local = local @ (on_pair(undo, IDENTITY) if is_first else on_pair(IDENTITY, undo))
        program.instructions += gates[:first]
        for each in gates[first:]:
            if (channel := program.operations[each.operation].channel) is None:
                continue
            self.split_channels.add(channel.source)
            parts = channel.marginals() if len(each.qubits) == 2 else (channel,)
            for part, qubit in zip(parts, each.qubits, strict=True):
                program.instructions.append(
                    each._replace(operation=program.add_channel(part), qubits=(qubit,))
                )
        *factors, rest = local_factors(local)
        self.dropped += rest
        for matrix, qubit in zip(factors, gates[-1].qubits, strict=True):
            program.instructions.append(
                gates[-1].with_operation(program.add_gate(matrix), (qubit,))
            )

    def _rewrite(self, swapping: set[int], idle: Collection[int] = ()) -> None:
        """Take a swap out of some blocks and rename the wires after it. Part the `idle` blocks."""
        old, blocks = self.program.instructions, self.blocks
        new, qubit_on = self.program.with_instructions([]), list(range(len(self.carried)))
        swap, crossed = new.add_gate(SWAP), _crosswise(blocks)[1]

        def moved(members: list[int]) -> list[Instruction]:
            gates = (old[member] for member in members)
            return [
                Instruction(e.operation, tuple(qubit_on[w] for w in e.qubits), *e[2:])
                for e in gates
            ]

        for block, (low, high) in enumerate(blocks.pairs.tolist()):
            members, form = blocks.members[block], blocks.forms[block]
            gates, pair = moved(members), (qubit_on[low], qubit_on[high])
            if block in idle:
                closing = gates[-1].with_operation(swap, pair)
                self._apart(new, [*gates, closing], blocks.unitaries[form])
            elif block in swapping:
                if gates[-1].condition >= 0:
                    raise InputError(
                        f"The gate {old[members[-1]]} swaps two qubits under a condition, which "
                        f"is not free. {FAMILY}"
                    )
                written = (old[each] for each in members if old[each].origin == "swap")
                self.first_swap = self.first_swap or next(written, old[members[-1]])
                gates.append(gates[-1].with_operation(swap, pair))
                if crossed[form, 0] <= LARGEST_LEAK:  # A bare swap may join qubits far apart.
                    self._apart(new, gates, SWAP @ blocks.unitaries[form])
                else:
                    new.instructions += gates
                qubit_on[high], qubit_on[low] = pair
            else:
                new.instructions += gates
        new.instructions += moved([member for members in blocks.trailing for member in members])
        self.program, self.blocks = new, merged_blocks(new)
        self.carried = [qubit_on[each] for each in self.carried]

    def take_out_evident(self) -> None:
        """Take the swap out of each block that is no matchgate with it."""
        if evident := _evident_swaps(self.blocks):
            self._rewrite(evident)

    def take_out_idle(self, among: Collection[int]) -> bool:
        """Part those of some blocks that entangle nothing, such as a swap and its undoing."""
        strengths = entangling_strengths(self.blocks.rotations)[self.blocks.forms, 0]
        if idle := {block for block in among if strengths[block] <= LARGEST_LEAK}:
            self._rewrite(set(), idle)
        return bool(idle)

    def take_out_implied(self, start: list[int], end: list[int] | None) -> None:
        """Decide the blocks that are matchgates either way, such as a CZ and a fermionic swap.

        Site j of the line starts on the wire start[j], and ends on end[j] if that is known. The
        next gate on either qubit of such a block says which of the two is now on its side.
        """
        crossed, pairs = _crosswise(self.blocks)[1], self.blocks.pairs.tolist()
        site = {wire: place for place, wire in enumerate(start)}
        final = {self.carried[wire]: place for place, wire in enumerate(end or [])}
        following, ahead = [], dict[int, int]()
        for block in reversed(range(len(pairs))):
            following.append(min(ahead.get(wire, len(pairs)) for wire in pairs[block]))
            ahead.update(dict.fromkeys(pairs[block], block))
        chosen = set()
        for block, ((low, high), after) in enumerate(zip(pairs, following[::-1], strict=True)):
            if (
                crossed[self.blocks.forms[block], 2] > LARGEST_LEAK
                or not {low, high} <= site.keys()
            ):
                continue
            if after == len(pairs):
                swaps = final.get(low) == site[high]
            else:
                own, partner = (low, high) if low in pairs[after] else (high, low)
                beyond = site.get(sum(pairs[after]) - own, site[own])
                swaps = abs(beyond - site[partner]) < abs(beyond - site[own])
            if swaps:
                chosen.add(block)
                site[low], site[high] = site[high], site[low]
        if chosen:
            self._rewrite(chosen)
