"""As much of a device's calibration as a prediction needs, in plain JSON values."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qcwalk.devices.transpilation import operations, used_qubits
from qcwalk.noise.calibration import calibration_summary, error_rate

_TIMING = ("num_qubits", "dt", "granularity", "min_length", "pulse_alignment", "acquire_alignment")
_MISREADINGS = ("prob_meas1_prep0", "prob_meas0_prep1")


class _Properties(InstructionProperties):
    """Unlike its parent, it can take the two chances of a misreading."""


def stored_calibration(
    target: Any, circuits: list[QuantumCircuit], twirled: bool = False
) -> dict[str, Any]:
    """The summary, the clock, and the error and duration of each instruction in use."""
    qubits = used_qubits(circuits)
    used = {each for circuit in circuits for each in operations(circuit)}
    instructions = []
    for name, on in sorted(used | {("delay", (qubit,)) for qubit in qubits}):
        if name == "barrier" or not target.instruction_supported(name, on):
            continue
        known = target[name].get(on)
        entry = {
            "name": name,
            "qubits": list(on),
            "error": error_rate(target, name, on),
            "duration": getattr(known, "duration", None),
        }
        chances = {key: getattr(known, key) for key in _MISREADINGS if hasattr(known, key)}
        if twirled and chances:  # Twirling misreads a 0 as often as a 1.
            chances = dict.fromkeys(_MISREADINGS, sum(chances.values()) / len(chances))
        instructions.append(entry | chances)
    timing = {name: getattr(target, name) for name in _TIMING}
    return calibration_summary(target, qubits) | {"timing": timing, "instructions": instructions}


def restored_target(calibration: dict[str, Any]) -> Any:
    """The target that `stored_calibration` describes. None for a summary alone."""
    if "instructions" not in calibration:
        return None
    decay = [QubitProperties() for _ in range(calibration["timing"]["num_qubits"])]
    for each in calibration["qubits"]:
        decay[each["qubit"]] = QubitProperties(each["t1"], each["t2"])
    target = Target(**calibration["timing"], qubit_properties=decay)
    by_name: dict[str, dict[tuple[int, ...], Any]] = {}
    for each in calibration["instructions"]:
        properties = _Properties(each["duration"], each["error"])
        for key in each.keys() & _MISREADINGS:
            setattr(properties, key, each[key])
        by_name.setdefault(each["name"], {})[tuple(each["qubits"])] = properties
    standard = get_standard_gate_name_mapping()
    for name, places in by_name.items():
        own = Instruction(name, len(next(iter(places))), 0, [])
        target.add_instruction(standard.get(name, own), places, name=name)
    return target
