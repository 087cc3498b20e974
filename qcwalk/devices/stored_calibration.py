"""As much of a device's calibration as a prediction needs, in plain JSON values."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qcwalk.devices.transpilation import operations, used_qubits
from qcwalk.noise.calibration import Calibration, calibration_summary, error_rate
from qcwalk.noise.from_calibration import model_of_calibration
from qcwalk.noise.model import ErrorModel

_TIMING = ("num_qubits", "dt", "granularity", "min_length", "pulse_alignment", "acquire_alignment")
_MISREADINGS = ("prob_meas1_prep0", "prob_meas0_prep1")


def stored_calibration(
    calibration: Calibration, circuits: list[QuantumCircuit], twirled: bool = False
) -> dict[str, Any]:
    """The summary, the clock, and the error and duration of each instruction in use."""
    (target, misreadings), qubits = calibration, used_qubits(circuits)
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
        if name == "measure" and (chances := misreadings.get(on[0])):
            if twirled:  # Twirling misreads a 0 as often as a 1.
                chances = (sum(chances) / 2,) * 2
            entry |= dict(zip(_MISREADINGS, chances, strict=True))
        instructions.append(entry)
    timing = {name: getattr(target, name) for name in _TIMING}
    return calibration_summary(target, qubits) | {"timing": timing, "instructions": instructions}


def stored_model(calibration: dict[str, Any]) -> ErrorModel | None:
    """The noise that `stored_calibration` describes. None for a summary alone."""
    if "instructions" not in calibration:
        return None
    decay = [QubitProperties() for _ in range(calibration["timing"]["num_qubits"])]
    for each in calibration["qubits"]:
        decay[each["qubit"]] = QubitProperties(each["t1"], each["t2"])
    target = Target(**calibration["timing"], qubit_properties=decay)
    by_name: dict[str, dict[tuple[int, ...], Any]] = {}
    misreadings = {}
    for each in calibration["instructions"]:
        properties = InstructionProperties(each["duration"], each["error"])
        if each.keys() >= set(_MISREADINGS):
            misreadings[each["qubits"][0]] = each[_MISREADINGS[0]], each[_MISREADINGS[1]]
        by_name.setdefault(each["name"], {})[tuple(each["qubits"])] = properties
    standard = get_standard_gate_name_mapping()
    for name, places in by_name.items():
        own = Instruction(name, len(next(iter(places))), 0, [])
        target.add_instruction(standard.get(name, own), places, name=name)
    return model_of_calibration(Calibration(target, misreadings))
