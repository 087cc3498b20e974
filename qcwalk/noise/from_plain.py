"""What a `Noise` does to a circuit. Aer and the engines both take it from here.

- Each run of two-qubit gates is depolarised once for each CZ that `cz_count` gives it.
- Each run of one-qubit gates on a qubit is depolarised once. A delay does not end a run, and
  anything else on that qubit does, a barrier included.
- Neither Aer nor a device runs ``xx_plus_yy``, so it counts as it is written for them: two CZ,
  with one-qubit gates before, between and after them on both qubits.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from qcwalk.noise.channels import depolarising
from qcwalk.noise.model import ErrorModel, Placement
from qcwalk.noise.plain import Noise, coupler_error, one_qubit_error, readout_errors
from qcwalk.programs.channel import Channel
from qcwalk.programs.gate_counts import cz_costs
from qcwalk.programs.program import Program

# Seen from the end of xx_plus_yy, its first qubit between the two CZ has the Paulis XX, YI and ZX,
# and its second IX, YY and YZ. Depolarising either spares the four Paulis of the other.
_SPARED_BY_FIRST, _SPARED_BY_SECOND = [0, 4, 10, 14], [0, 5, 2, 7]


def _between_two_cz(first: float, second: float) -> Channel:
    fidelities = np.ones((2, 16)) - [[first], [second]]
    fidelities[0, _SPARED_BY_FIRST] = fidelities[1, _SPARED_BY_SECOND] = 1
    return Channel(np.diag(fidelities.prod(axis=0)), "xx_plus_yy")


def _placements(noise: Noise, program: Program) -> Iterator[Placement]:
    costs = cz_costs(program)
    on_pair = cache(lambda pair: coupler_error(noise, *pair))
    on_qubit = cache(partial(one_qubit_error, noise))
    channel, between = cache(depolarising), cache(_between_two_cz)
    for place, cost in costs.items():
        pair = program.instructions[place].qubits
        if cost and (chance := on_pair(pair)):
            yield Placement(place, True, channel(chance, 2, "two-qubit gates", cost), pair)
    if not noise.one_qubit:
        return
    running: set[int] = set()

    def begin_runs(qubits: tuple[int, ...], place: int, is_after: bool) -> Iterator[Placement]:
        for qubit in qubits:
            # Depolarising commutes with the rest of its run, so it may come at the start.
            if qubit not in running and (chance := on_qubit(qubit)):
                yield Placement(place, is_after, channel(chance, 1, "one-qubit gates"), (qubit,))
            running.add(qubit)

    branch = -1
    for place, (index, qubits, _, _, _, condition, _) in enumerate(program.instructions):
        operation = program.operations[index]
        if condition != branch:  # The edge of a branch ends every run.
            running.clear()
            branch = condition
        if operation.kind == "gate" and len(qubits) == 1:
            yield from begin_runs(qubits, place, True)
        elif operation.name == "xx_plus_yy" and costs.get(place) == 2:
            yield from begin_runs(qubits, place, False)
            running.difference_update(qubits)
            yield Placement(place, True, between(*map(on_qubit, qubits)), qubits)
            yield from begin_runs(qubits, place, True)
        elif operation.kind not in ("delay", "channel", "mixture"):
            running.difference_update(qubits)


def model_of_plain(noise: Noise) -> ErrorModel:
    """The model that a `Noise` stands for."""
    rules = (partial(_placements, noise),)
    return ErrorModel(rules, partial(readout_errors, noise), origin="Noise")
