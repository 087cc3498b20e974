"""Circuits in OpenQASM 2, OpenQASM 3 and QPY files."""

import io
import re
from contextlib import redirect_stderr

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qcwalk.matchgates.gate_counts import any_circuit, translated
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path, read_bytes, read_text, write_atomically

_FORMAT_OF_SUFFIX = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".qpy": "qpy"}
# Both versions' standard headers define these, so strict readers take the files.
_PORTABLE_GATES = ("cx", "cz", "h", "rx", "ry", "rz", "s", "sdg", "u3", "x")
_PHASE_NOTE = "// This is the circuit up to a global phase, which OpenQASM drops. QPY keeps it."


def file_format(path: PathLike, format: str | None) -> str:
    """The format that was asked for, or else the one that the file's name implies."""
    if format is not None:
        return one_of("format", format, ("qasm2", "qasm3", "qpy"))
    if (implied := _FORMAT_OF_SUFFIX.get(as_path(path).suffix.lower())) is None:
        raise InputError(
            f"Cannot tell a circuit format from the name {str(path)!r}. End it in .qasm "
            "(OpenQASM 2), .qasm3 or .qpy, or give the format."
        )
    return implied


def qpy_bytes(circuits: QuantumCircuit | list[QuantumCircuit]) -> bytes:
    """QPY in the oldest version that Qiskit writes, which the most readers take."""
    stream = io.BytesIO()
    qpy.dump(circuits, stream, version=qpy.QPY_COMPATIBILITY_VERSION)
    return stream.getvalue()


def _qasm_text(circuit: QuantumCircuit, format: str) -> str:
    if circuit.parameters and format == "qasm2":
        raise InputError("OpenQASM 2 cannot hold unbound parameters. Bind them, or use qasm3.")
    plain = translated(circuit, _PORTABLE_GATES)
    plain.global_phase = 0
    # Constants off: the exporter would round angles near a fraction of π to it.
    text = qasm2.dumps(plain) if format == "qasm2" else qasm3.dumps(plain, disable_constants=True)
    version, rest = text.split("\n", 1)
    return f"{version}\n{_PHASE_NOTE}\n{rest.rstrip()}\n"


def save_circuit(circuit: QuantumCircuit, path: PathLike, *, format: str | None = None) -> None:
    """Write a circuit as "qasm2", "qasm3" or "qpy". By default the file's suffix decides.

    Qiskit loads each with default settings. Only QPY keeps the global phase.
    """
    circuit, format = any_circuit(circuit), file_format(path, format)
    write_atomically(path, qpy_bytes(circuit) if format == "qpy" else _qasm_text(circuit, format))


def _parsed(path: PathLike) -> QuantumCircuit:
    if (data := read_bytes(path)).startswith(b"QISKIT"):
        circuits = qpy.load(io.BytesIO(data))
        if len(circuits) != 1:
            raise InputError(f"{str(path)!r} holds {len(circuits)} circuits. Save one to a file.")
        return circuits[0]
    text = read_text(path)
    if re.search(r"^\s*OPENQASM\s+2", text, re.MULTILINE):
        # Qiskit's own exporter leaves rxx and others undefined.
        circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    else:
        with redirect_stderr(io.StringIO()):  # The parser prints its errors as well as raising.
            circuit = qasm3.loads(text)
    circuit.metadata = {"global_phase_lost": True}
    return circuit


def load_circuit(path: PathLike) -> QuantumCircuit:
    """The circuit in an OpenQASM 2, OpenQASM 3 or QPY file, without its final measurements."""
    try:
        circuit = _parsed(path)
    except InputError:
        raise
    except Exception as error:  # Three parsers, each with errors of its own.
        reason = " ".join(str(error).split())[:200] or "it does not parse"
        raise InputError(f"{str(path)!r} is not an OpenQASM or QPY circuit: {reason}.") from error
    circuit.remove_final_measurements()
    return circuit


def keeps_phase(circuit: QuantumCircuit) -> bool:
    """False for a circuit that `load_circuit` read from OpenQASM."""
    return not circuit.metadata.get("global_phase_lost")
