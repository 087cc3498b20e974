"""Errors as shots take them where they cannot be exact."""

from collections.abc import Collection
from functools import cache

import numpy as np

from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Program


def with_twirled_errors(noisy: Program, sources: Collection[str] | None) -> Program:
    """With the Pauli channel of the same fidelity for the errors on `sources`, or on anything.

    Shots are exact before a qubit's first two-qubit gate and after its last, so those errors stay.
    """
    twirled, gates = noisy.with_instructions(list(noisy.instructions)), noisy.of_kind("gate")
    first, last = dict[int, int](), dict[int, int]()
    for place, each in enumerate(noisy.instructions):
        if each.operation in gates and len(each.qubits) == 2:
            for qubit in each.qubits:
                first.setdefault(qubit, place)
                last[qubit] = place

    @cache
    def replacement(index: int) -> int:
        channel = noisy.operations[index].channel
        if channel is None or (sources is not None and channel.source not in sources):
            return index
        diagonal = np.diag(channel.transfer.diagonal())
        return twirled.add_channel(Channel(diagonal, channel.source, channel.repeats))

    for place, each in enumerate(noisy.instructions):
        qubit = each.qubits[0] if each.qubits else -1
        if len(each.qubits) == 2 or first.get(qubit, place) < place < last[qubit]:
            twirled.instructions[place] = each._replace(operation=replacement(each.operation))
    return twirled
