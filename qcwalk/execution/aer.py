"""Setting up Aer, and running circuits on it."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from qiskit_aer import AerSimulator

from qcwalk.execution.noise import noise_model
from qcwalk.execution.settings import Settings
from qcwalk.matchgates.gate_counts import translated, with_split_bonds
from qcwalk.support.errors import LimitError
from qcwalk.support.limits import power_of_two, require_memory

DEFAULT_BOND_DIMENSION = 64
DENSITY_MATRIX_QUBITS = 11


def simulator_name(settings: Settings, num_qubits: int) -> str:
    """The Aer method that these settings mean."""
    if settings.backend != "aer":
        method = getattr(settings.backend.options, "method", "automatic")
        return "statevector" if method == "automatic" else method
    if settings.simulator:
        return settings.simulator
    if settings.noise and (settings.shots is None or num_qubits <= DENSITY_MATRIX_QUBITS):
        return "density_matrix"
    return "statevector"


def state_size(settings: Settings, num_qubits: int) -> int:
    """The bytes that Aer's state takes."""
    name = simulator_name(settings, num_qubits)
    if name == "matrix_product_state":
        bond = settings.max_bond_dimension or DEFAULT_BOND_DIMENSION
        return 32 * (num_qubits + 32) * min(bond, power_of_two(num_qubits // 2)) ** 2
    return 16 * power_of_two(num_qubits * (1 if name == "statevector" else 2))


def require_state_memory(settings: Settings, num_qubits: int) -> None:
    """Refuse a state that Aer cannot hold."""
    if settings.on_device:
        return
    name = simulator_name(settings, num_qubits)
    remedy = {
        "density_matrix": "Use shots with the statevector simulator, or fewer walkers.",
        "matrix_product_state": "Lower max_bond_dimension.",
    }.get(
        name,
        "Use fewer walkers. For dynamics at short times, try the simulator matrix_product_state.",
    )
    work = f"A {name.replace('_', ' ')} of {num_qubits} qubits"
    require_memory(state_size(settings, num_qubits), work, remedy)


def simulator_for(settings: Settings, num_qubits: int) -> Any:
    """The user's Aer backend, or one made from the settings."""
    if settings.backend != "aer":
        return settings.backend
    options: dict[str, Any] = {"method": simulator_name(settings, num_qubits)}
    if settings.noise:
        options["noise_model"] = noise_model(settings.noise)
    if options["method"] == "matrix_product_state":
        bond = settings.max_bond_dimension or DEFAULT_BOND_DIMENSION
        options["matrix_product_state_max_bond_dimension"] = bond
        # Aer's own estimate ignores the cut, and refuses circuits that fit with ease.
        options["max_memory_mb"] = -1
    return AerSimulator(**options)


def aer_circuit(circuit: QuantumCircuit, settings: Settings) -> QuantumCircuit:
    """The circuit in gates that Aer runs. Under noise those are the gates of a device."""
    if settings.noise:
        return Optimize1qGatesDecomposition(basis=["u"])(translated(circuit, ["cz", "u"]))
    return with_split_bonds(circuit)


def run_on_aer(simulator: Any, circuit: QuantumCircuit, **options: Any) -> Any:
    """Aer's result. Aer reports a failure, such as a lack of memory, without raising."""
    result = simulator.run(circuit, **options).result()
    if not result.success:
        reason = " ".join(str(result.status).split())
        raise LimitError(f"Aer could not run a circuit of {circuit.num_qubits} qubits: {reason}")
    return result
