"""The comment that carries what OpenQASM has no words for: layout, names and metadata.

It is ``// qcwalk-circuit`` and a JSON object with a ``version`` and these keys:

- ``layout``: qubit k of the circuit's ``inputs`` starts on wire ``initial[k]``, and spare qubits
  follow. What starts on wire w ends on ``routing[w]``.
- ``parameters``: for a name in the file, the original name, or a vector's name, length and index.
- ``registers``: for a name in the file, the original name.
- ``metadata``: each entry that JSON holds unchanged.
"""

import json
import re
import warnings
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, ParameterVectorElement, QuantumRegister
from qiskit.transpiler import Layout, TranspileLayout

from qcwalk.formats.circuits.limits import MAX_METADATA, require_width
from qcwalk.support.errors import InputError

VERSION = 1
PHASE_LOST = "global_phase_lost"
_NOTE = re.compile(r"^[ \t]*// qcwalk-circuit (.*)$", re.MULTILINE)


def _is_storable(key: object, value: object) -> bool:
    try:
        text = json.dumps({key: value}, allow_nan=False)
        return len(text) <= MAX_METADATA and json.loads(text) == {key: value}
    except (TypeError, ValueError, RecursionError):
        return False


def _kept_metadata(circuit: QuantumCircuit) -> dict[str, Any]:
    given = {key: value for key, value in circuit.metadata.items() if key != PHASE_LOST}
    kept = {key: value for key, value in given.items() if _is_storable(key, value)}
    if lost := [key for key in given if key not in kept]:
        warnings.warn(
            f"The file leaves out the metadata {str(lost)[:200]}. It keeps only values that JSON "
            f"holds unchanged in {MAX_METADATA:,} characters.",
            stacklevel=5,
        )
    return kept


def note_lines(circuit: QuantumCircuit, names: dict[Any, str]) -> list[str]:
    """The comment, if there is anything to say. `names` are the file's for each object."""
    note: dict[str, Any] = {"metadata": _kept_metadata(circuit), "parameters": {}, "registers": {}}
    for thing, name in names.items():
        if isinstance(thing, ParameterVectorElement):
            note["parameters"][name] = [thing.vector.name, len(thing.vector), thing.index]
        elif thing.name != name:
            note["parameters" if isinstance(thing, Parameter) else "registers"][name] = thing.name
    if (layout := circuit.layout) is not None:
        note["layout"] = {
            "inputs": len(layout.final_index_layout()),
            "initial": layout.initial_index_layout(),
            "routing": layout.routing_permutation(),
        }
    if not (note := {key: value for key, value in note.items() if value}):
        return []
    # ASCII JSON has no line break of any kind, so nothing in it can leave the comment.
    return ["// qcwalk-circuit " + json.dumps({"version": VERSION, **note})]


def set_layout(
    circuit: QuantumCircuit, inputs: int, initial: list[int], routing: list[int]
) -> None:
    """Input k starts on wire initial[k], and what starts on wire w ends on routing[w]."""
    wires = list(range(circuit.num_qubits))
    if sorted(initial) != wires or sorted(routing) != wires or not 0 <= inputs <= len(wires):
        raise ValueError(f"its layout is not one of {len(wires)} qubits")
    virtual = [*QuantumRegister(inputs, "q"), *QuantumRegister(len(wires) - inputs, "ancilla")]
    final = Layout(dict(zip(circuit.qubits, routing, strict=True))) if routing != wires else None
    circuit._layout = TranspileLayout(
        Layout(dict(zip(virtual, initial, strict=True))),
        {qubit: index for index, qubit in enumerate(virtual)},
        final,
        _input_qubit_count=inputs,
        _output_qubit_list=list(circuit.qubits),
    )


class Note:
    """What a file's comment says. A file with none has an empty note."""

    def __init__(self, text: str) -> None:
        self._content: dict[str, Any] = {}
        self.parameters: dict[str, Parameter] = {}
        self.registers: dict[str, str] = {}
        if found := _NOTE.search(text):
            try:
                self._read(json.loads(found[1]))
            except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
                raise error if isinstance(error, InputError) else _damaged(error) from None

    def _read(self, content: dict[str, Any]) -> None:
        if content["version"] > VERSION:
            raise InputError(
                f"Its qcwalk-circuit comment has version {content['version']}, and this qcwalk "
                f"reads up to {VERSION}. Upgrade qcwalk."
            )
        self._content, self.registers = content, dict(content.get("registers", {}))
        vectors: dict[tuple[str, int], ParameterVector] = {}
        for name, original in content.get("parameters", {}).items():
            if isinstance(original, str):
                self.parameters[name] = Parameter(original)
                continue
            vector, length, index = original
            if (vector, length) not in vectors:
                require_width(abs(length) + sum(map(len, vectors.values())), "parameters")
                vectors[vector, length] = ParameterVector(vector, length)
            self.parameters[name] = vectors[vector, length][index]

    def restore(self, circuit: QuantumCircuit) -> None:
        try:
            circuit.metadata = {**self._content.get("metadata", {}), PHASE_LOST: True}
            if "layout" in self._content:
                set_layout(circuit, **self._content["layout"])
        except (ValueError, TypeError) as error:
            raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError(
        f"Its qcwalk-circuit comment is damaged ({str(error)[:80]}). Save the circuit again, or "
        "delete that line, which holds its layout and names."
    )
