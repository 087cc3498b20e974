"""The evolution of a chain under the control of other qubits."""

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.exact.modes import normal_modes
from qcwalk.exact.rounding import constant_phase
from qcwalk.models.chain import Chain
from qcwalk.synthesis.compressed import require_mesh_room, rotation_circuit
from qcwalk.synthesis.framing import seen_through


def controlled_evolution(chain: Chain, time: float, controls: list[str]) -> QuantumCircuit:
    """exp(−iHt) on the last qubits, if each of the first ones holds its digit in `controls`.

    The evolution is V D V†, where V changes to the modes and D turns each of them. Only the N
    commuting gates of D need a control.
    """
    require_mesh_room(chain.num_modes)
    modes, first = normal_modes(chain, time), len(controls)
    vectors, angles = modes.vectors.copy(), 2 * time * modes.angles
    orientation = np.linalg.slogdet(vectors)[0]
    vectors[:, 0], angles[0] = orientation * vectors[:, 0], orientation * angles[0]
    sources, targets = list(range(first)), list(range(first, first + chain.num_qubits))
    opening = QuantumCircuit(first + chain.num_qubits).compose(
        rotation_circuit(vectors).inverse(), targets
    )
    for qubit, digit in enumerate(controls):
        if digit == "0":
            opening.x(qubit)
    circuit = opening.copy()
    circuit.mcrx(angles[0], sources, targets[0])
    for qubit, angle in zip(targets[:-1], angles[1:-1], strict=True):
        circuit.cx(qubit, qubit + 1)
        circuit.mcrx(angle, sources, qubit)
        circuit.cx(qubit, qubit + 1)
    circuit.mcrx(angles[-1], sources, targets[-1])
    if chain.constant and first == 1:
        circuit.p(constant_phase(chain, time), 0)
    elif chain.constant:
        circuit.mcp(constant_phase(chain, time), sources[1:], 0)
    return seen_through(circuit.compose(opening.inverse()), chain._unitaries)
