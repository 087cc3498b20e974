"""What a device's calibration says, and which of its qubits and couplers work."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Gate
from qiskit.transpiler import Target

BROKEN = 0.5
Qubits = tuple[int, ...]


def _error_in(properties: Any) -> float | None:
    error = getattr(properties, "error", None)
    return None if error is None or math.isnan(error) else float(error)


def listed_error(target: Any, name: str, qubits: Qubits) -> float | None:
    """An instruction's calibrated error, or None where the device gives none."""
    return _error_in(target[name].get(qubits)) if name in target else None


def _worst_working(target: Any, name: str) -> float:
    errors = map(_error_in, target[name].values()) if name in target else ()
    return max((error for error in errors if error is not None and error < BROKEN), default=0.0)


def error_rate(target: Any, name: str, qubits: Qubits) -> float:
    """An instruction's error. Without a calibration, it is the worst of its kind that works."""
    error = listed_error(target, name, qubits)
    return _worst_working(target, name) if error is None else error


def is_uncalibrated(target: Any, name: str, qubits: Qubits) -> bool:
    """Whether the device gives errors for this instruction, but none on these qubits."""
    return listed_error(target, name, qubits) is None and _worst_working(target, name) > 0


def working_set(target: Any, calibrated_only: bool) -> set[Qubits]:
    """The qubits that work, as tuples of one, and the couplers between them, in both directions.

    The Runtime marks a qubit as faulty by leaving its instructions out of the target.
    """

    def works(name: str, qubits: Qubits) -> bool:
        return (
            target.instruction_supported(name, qubits)
            and error_rate(target, name, qubits) < BROKEN
            and not (calibrated_only and is_uncalibrated(target, name, qubits))
        )

    needed = [name for name in ("measure", "sx", "x") if name in target]
    singles = ((qubit,) for qubit in range(target.num_qubits))
    working: set[Qubits] = {on for on in singles if all(works(name, on) for name in needed)}
    edges = list(target.build_coupling_map().get_edges())
    dead = {
        frozenset(pair)
        for pair in edges
        if not {pair[:1], pair[1:]} <= working
        or not all(works(name, pair) for name in _gates_on(target, pair))
    }
    return working | {on for pair in edges if set(pair) not in dead for on in (pair, pair[::-1])}


def _gates_on(target: Any, pair: Qubits) -> list[str]:
    return [name for name in target.operation_names_for_qargs(pair) if pair in target[name]]


def working_part(whole: Any, qubits: Sequence[int], only: Collection[Qubits] | None = None) -> Any:
    """The target of some of a device's qubits, renumbered, and without dead couplers.

    `only` lists the couplers that may stay.
    """
    place = {qubit: index for index, qubit in enumerate(qubits)}
    part = Target(
        num_qubits=len(qubits),
        dt=whole.dt,
        granularity=whole.granularity,
        min_length=whole.min_length,
        pulse_alignment=whole.pulse_alignment,
        acquire_alignment=whole.acquire_alignment,
        qubit_properties=whole.qubit_properties and [whole.qubit_properties[i] for i in qubits],
    )

    def stays(name: str, on: Qubits) -> bool:
        return set(on) <= place.keys() and (
            len(on) == 1 or (error_rate(whole, name, on) < BROKEN and (only is None or on in only))
        )

    for name in whole.operation_names:
        operation = whole.operation_from_name(name)
        if isinstance(operation, Gate) or name in ("measure", "reset", "delay"):
            kept = {
                on and tuple(place[each] for each in on): properties
                for on, properties in whole[name].items()
                if on is None or stays(name, on)  # None: the gate works everywhere.
            }
            if kept:
                part.add_instruction(operation, kept)
    return part


def calibration_summary(target: Any, qubits: list[int]) -> dict[str, Any]:
    """Errors and coherence times of the qubits in use, and of the couplers between them."""
    properties = target.qubit_properties or [None] * target.num_qubits
    return {
        "qubits": [
            {
                "qubit": qubit,
                "readout_error": listed_error(target, "measure", (qubit,)),
                "t1": getattr(properties[qubit], "t1", None),
                "t2": getattr(properties[qubit], "t2", None),
            }
            for qubit in qubits
        ],
        "couplers": [
            {"gate": name, "qubits": list(pair), "error": listed_error(target, name, pair)}
            for name in sorted(target.operation_names)
            for pair in target[name]
            if pair and len(pair) == 2 and set(pair) <= set(qubits)
        ],
    }


class Calibration(NamedTuple):
    """A device's `target`, which has only the mean error of each readout, and its `misreadings`.

    Those are each qubit's chances to read 0 as 1 and 1 as 0, where the device lists both.
    """

    target: Any
    misreadings: Mapping[int, tuple[float, float]]

    @classmethod
    def of(cls, backend: Any) -> "Calibration":
        """From a `BackendV2` or a `Target`."""
        target, listing = getattr(backend, "target", backend), getattr(backend, "properties", None)
        found = {}
        for qubit, entries in enumerate(getattr(callable(listing) and listing(), "qubits", ())):
            known = {each.name: each.value for each in entries}
            up, down = known.get("prob_meas1_prep0"), known.get("prob_meas0_prep1")
            mean = listed_error(target, "measure", (qubit,))
            # Where someone has changed the target's error, the listed chances are outdated.
            is_current = mean is None or math.isclose(mean, known.get("readout_error", mean))
            if up is not None and down is not None and 0 <= up + down <= 2 and is_current:
                found[qubit] = float(up), float(down)
        return cls(target, found)

    def readout(self, qubit: int) -> tuple[float, float]:
        """The qubit's two chances."""
        if qubit in self.misreadings:
            return self.misreadings[qubit]
        error = error_rate(self.target, "measure", (qubit,))
        return error, error
