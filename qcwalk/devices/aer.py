"""Setting up Aer, and running circuits on it."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

from qcwalk.devices.settings import DEFAULT_BOND_DIMENSION, Settings, aer_method
from qcwalk.noise.conversion import error_model
from qcwalk.noise.to_aer import aer_form
from qcwalk.programs.gate_counts import with_split_bonds
from qcwalk.programs.reader import read_program
from qcwalk.support.errors import LimitError
from qcwalk.support.limits import power_of_two, require_memory
from qcwalk.support.progress import announce
from qcwalk.support.remedies import FEWER_WALKERS, Message, Remedy, advice

DENSITY_MATRIX_QUBITS = 11
# Bytes of state times gates that take Aer several seconds.
_LONG_WORK = 4e10
# The standard two-qubit gates that each of Aer's methods runs as they are.
_ON_AER = {"cx", "cy", "cz", "cp", "cu1", "ecr", "swap", "rxx", "ryy", "rzz", "rzx"}


def simulator_name(settings: Settings, num_qubits: int) -> str:
    """The Aer method that these settings mean."""
    if settings.backend != "aer":
        method = aer_method(settings.backend)
        return "statevector" if method == "automatic" else method
    if settings.simulator:
        return settings.simulator
    if settings.noise and (settings.shots is None or num_qubits <= DENSITY_MATRIX_QUBITS):
        return "density_matrix"
    return "statevector"


def bond_dimension(settings: Settings) -> int | None:
    """Where a matrix product state is cut. The user's own simulator may have no cut."""
    if settings.backend == "aer":
        return settings.max_bond_dimension or DEFAULT_BOND_DIMENSION
    bond = settings.backend.options.matrix_product_state_max_bond_dimension
    return int(bond) if bond else None


def state_size(settings: Settings, num_qubits: int) -> int:
    """The bytes that Aer's state takes."""
    name = simulator_name(settings, num_qubits)
    if name == "matrix_product_state":
        bond = bond_dimension(settings) or DEFAULT_BOND_DIMENSION
        return 32 * (num_qubits + 32) * min(bond, power_of_two(num_qubits // 2)) ** 2
    return 16 * power_of_two(num_qubits * (2 if name == "density_matrix" else 1))


def _simulator(name: str) -> Remedy:
    return Remedy("simulator", name, f"simulator {name}")


def require_state_memory(settings: Settings, num_qubits: int, free: bool = False) -> None:
    """Refuse a state that Aer cannot hold. `free` says that free fermions could do the work."""
    if not settings.on_aer:
        return
    name = simulator_name(settings, num_qubits)
    if name == "density_matrix":
        statevector = Remedy("simulator", "statevector", " with the statevector simulator")
        shots = Message((Remedy("shots", words="shots"), statevector))
        remedy = advice("Use {}.", shots, FEWER_WALKERS, joint=", or ")
    elif name == "matrix_product_state":
        remedy = advice("Lower {}.", Remedy("max_bond_dimension"))
    else:
        remedy = advice("Use {}.", FEWER_WALKERS) + advice(
            " For dynamics at short times, try the {}.", _simulator("matrix_product_state")
        )
    if free:
        remedy += advice(" The {} has no such limit.", _simulator("free_fermion"))
    work = f"A {name.replace('_', ' ')} of {num_qubits} qubits"
    require_memory(state_size(settings, num_qubits), work, remedy)


def _modernised(backend: Any) -> Any:
    """An `AerSimulator` with the options of an older backend, such as qasm_simulator."""
    if isinstance(backend, AerSimulator):
        return backend
    known = AerSimulator().options
    options = {name: value for name, value in backend.options.items() if name in known}
    return AerSimulator(**options | {"method": aer_method(backend)})


def simulator_for(settings: Settings, num_qubits: int) -> Any:
    """The user's Aer backend, or one made from the settings."""
    if settings.backend != "aer":
        return _modernised(settings.backend)
    options: dict[str, Any] = {"method": simulator_name(settings, num_qubits)}
    if options["method"] == "matrix_product_state":
        options["matrix_product_state_max_bond_dimension"] = bond_dimension(settings)
    return AerSimulator(**options)


def aer_circuit(circuit: QuantumCircuit, settings: Settings) -> QuantumCircuit:
    """The circuit in gates that Aer runs, with the errors of a `Noise` in their places."""
    if not settings.noise:
        return with_split_bonds(circuit)
    return aer_form(error_model(settings.noise).apply(read_program(circuit)))


def runnable(circuit: QuantumCircuit) -> QuantumCircuit:
    """A gate that Aer lacks becomes its matrix, with the name as a label, which errors follow."""
    other = circuit.copy_empty_like()
    for each in circuit.data:
        if len(each.qubits) == 2 and each.is_standard_gate() and each.name not in _ON_AER:
            # Qiskit gives the hopping gates labels of its own, for drawings.
            label = each.name if each.name.startswith("xx_") else each.label or each.name
            each = each.replace(operation=UnitaryGate(each.matrix, label=label))
        other._append(each)
    return other


def announce_if_long(work: int, description: str) -> None:
    """Announce `work`, in bytes of state times gates, if a bar would be slow to appear."""
    if work > _LONG_WORK:
        announce(description)


def run_on_aer(simulator: Any, circuit: QuantumCircuit, **options: Any) -> Any:
    """Aer's result. Aer reports a failure, such as a lack of memory, without raising."""
    if (
        options.get("method", aer_method(simulator)) == "matrix_product_state"
        and simulator.options.matrix_product_state_max_bond_dimension
        and not simulator.options.max_memory_mb
    ):
        # Aer's own estimate ignores the cut, and refuses circuits that fit with ease.
        options["max_memory_mb"] = -1
    result = simulator.run(circuit, **options).result()
    if not result.success:
        reason = " ".join(str(result.status).split())
        raise LimitError(f"Aer could not run a circuit of {circuit.num_qubits} qubits: {reason}")
    return result
