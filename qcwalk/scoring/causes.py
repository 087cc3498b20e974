"""What may be wrong with a qubit, as faults added to a noisy circuit."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qcwalk.engines.simulation import Simulation
from qcwalk.noise.channels import depolarising
from qcwalk.noise.model import ErrorModel, Placement
from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Program

OF_ONE_QUBIT = ("qubit", "pulses", "gates")
_UPPER, _LOWER = np.divmod(np.arange(16), 4)
_WITHOUT_PULSE = {"rz", "p", "u1", "z", "s", "sdg", "t", "tdg"}


class Cause(NamedTuple):
    """What may be wrong with some qubits. The `kind` "readout" has its own `ExpectedBits.effect`.

    Otherwise `loss` is taken from the qubit alone by each of its two-qubit gates ("qubit") or
    one-qubit gates ("pulses"), or from both qubits of each of its two-qubit gates ("gates"), or of
    each gate between two qubits ("coupler").
    """

    kind: str
    qubits: tuple[int, ...]
    loss: float


def _placements(cause: Cause, program: Program) -> Iterator[Placement]:
    size, channels = 2, [depolarising(cause.loss, 2)] * 2
    if cause.kind == "qubit":
        channels = [Channel(np.diag(1 - cause.loss * (each > 0))) for each in (_LOWER, _UPPER)]
    elif cause.kind == "pulses":
        size, channels = 1, [depolarising(cause.loss, 1)]
    for place, (index, qubits, *_) in enumerate(program.instructions):
        if len(qubits) == size and {*cause.qubits} <= {*qubits}:
            gate = program.operations[index]
            if gate.kind == "gate" and gate.name not in _WITHOUT_PULSE:
                yield Placement(place, True, channels[qubits.index(cause.qubits[0])], qubits)


def worsened(circuit: Simulation, cause: Cause) -> Simulation:
    """With the faults of the cause too."""
    return Simulation(circuit.noisy, ErrorModel((partial(_placements, cause),)))
