"""Swaps that a transpiler has put into a circuit, or has taken out of it, undone."""

from dataclasses import replace

import numpy as np

from qcwalk.matchgates.blocks import Blocks, merged_blocks
from qcwalk.matchgates.refusals import LARGEST_LEAK
from qcwalk.programs.flat import Flat, FlatGate
from qcwalk.programs.two_qubits import SWAP, entangling_strengths, local_factors
from qcwalk.support.arrays import Reals


def _crosswise(blocks: Blocks) -> tuple[Reals, Reals]:
    """The strengths of each form as it stands, and with a swap after it."""
    swapped = blocks.rotations[:, [3, 4, 5, 0, 1, 2]]
    return entangling_strengths(blocks.rotations), entangling_strengths(swapped)


def hides_swaps(blocks: Blocks) -> bool:
    """Whether some block is a matchgate only once a swap is taken out of it."""
    doubtful = np.abs(np.linalg.det(blocks.rotations[:, 3:, :3])) > LARGEST_LEAK**3
    if not doubtful.any():
        return False
    straight, crossed = _crosswise(blocks)
    return bool(((straight[:, 2] > LARGEST_LEAK) & (crossed[:, 2] <= LARGEST_LEAK)).any())


def _on_single_qubits(flat: Flat, gates: list[FlatGate]) -> list[FlatGate]:
    """The faults among the gates of a bare swap. Each qubit keeps its own share of them."""
    faults: list[FlatGate] = []
    for kind, qubits, name in gates:
        if fault := flat.kinds[kind].fault:
            flat.smeared = True
            for qubit, losses in zip(qubits, (fault.losses[:4], fault.losses[::4]), strict=False):
                faults.append((flat.new_fault(fault._replace(losses=losses)), (qubit,), name))
    return faults


class Unswapped:
    """A circuit in which each qubit keeps the number of the wire that it started on.

    `carried[wire]` is the qubit that ends on that wire. `dropped` bounds the change to the unitary.
    """

    def __init__(self, flat: Flat, width: int) -> None:
        self.flat, self.blocks = flat, merged_blocks(flat, width)
        self.carried, self.dropped = list(range(width)), 0.0
        self.first_swap: FlatGate | None = None

    def _rewrite(self, chosen: set[int], crossed: Reals) -> None:
        """Take a swap out of each chosen block, and rename the wires after it."""
        old, blocks, width = self.flat, self.blocks, len(self.carried)
        new, qubit_on = replace(old, gates=[]), list(range(width))
        swap = new.new_kind("", SWAP)

        def moved(members: list[int]) -> list[FlatGate]:
            gates = (old.gates[member] for member in members)
            return [(kind, tuple(qubit_on[w] for w in wires), name) for kind, wires, name in gates]

        for block, (low, high) in enumerate(blocks.pairs.tolist()):
            members, form = blocks.members[block], blocks.forms[block]
            if block not in chosen:
                new.gates += moved(members)
                continue
            last, pair = old.gates[members[-1]], (qubit_on[low], qubit_on[high])
            written = (old.gates[each] for each in members if old.gates[each][2] == "swap")
            self.first_swap = self.first_swap or next(written, last)
            if crossed[form, 0] <= LARGEST_LEAK:  # A bare swap may join qubits that are far apart.
                *factors, rest = local_factors(SWAP @ blocks.unitaries[form])
                self.dropped += rest
                new.gates += _on_single_qubits(new, moved(members))
                for matrix, qubit in zip(factors, pair, strict=True):
                    new.gates.append((new.new_kind("", matrix), (qubit,), last[2]))
            else:
                new.gates += [*moved(members), (swap, pair, last[2])]
            qubit_on[high], qubit_on[low] = pair
        new.gates += moved([member for members in blocks.trailing for member in members])
        self.flat, self.blocks = new, merged_blocks(new, width)
        self.carried = [qubit_on[each] for each in self.carried]

    def take_out_evident(self) -> None:
        """Take the swap out of each block that is no matchgate with it."""
        if hides_swaps(self.blocks):
            straight, crossed = _crosswise(self.blocks)
            evident = (straight[:, 2] > LARGEST_LEAK) & (crossed[:, 2] <= LARGEST_LEAK)
            self._rewrite(set(np.flatnonzero(evident[self.blocks.forms]).tolist()), crossed)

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
            self._rewrite(chosen, crossed)
