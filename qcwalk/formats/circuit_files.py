"""Circuits in OpenQASM 2, OpenQASM 3 and QPY files."""

import os

from qiskit import QuantumCircuit

from qcwalk.formats.circuits.basis import any_circuit
from qcwalk.formats.circuits.limits import MAX_BYTES
from qcwalk.formats.circuits.note import PHASE_LOST
from qcwalk.formats.circuits.qasm_reader import qasm_circuit
from qcwalk.formats.circuits.qasm_writer import qasm_text
from qcwalk.formats.circuits.qpy_reader import qpy_circuits
from qcwalk.formats.circuits.qpy_writer import qpy_bytes as qpy_bytes
from qcwalk.formats.circuits.qpy_writer import readable_qpy
from qcwalk.formats.circuits.statements import LineError
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path, read_bytes, read_text, write_atomically
from qcwalk.support.limits import require_at_most
from qcwalk.support.protected import require_not_in_store

_BITS_LOST = "qcwalk_measurements_dropped"
_FORMAT_OF_SUFFIX = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".qpy": "qpy"}


def names_circuit(path: PathLike) -> bool:
    """Whether a file's suffix is that of a circuit format."""
    return as_path(path).suffix.lower() in _FORMAT_OF_SUFFIX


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


def save_circuit(circuit: QuantumCircuit, path: PathLike, *, format: str | None = None) -> None:
    """Write a circuit to an OpenQASM 2, OpenQASM 3 or QPY file.

    Qiskit loads each with default settings. Only QPY keeps the global phase. In OpenQASM, a comment
    that `load_circuit` reads holds the layout, the parameters' names and the metadata.

    OpenQASM is written in ``cx cz h rx ry rz s sdg u3 x``, and a gate is opened by its definition,
    whatever its name. It refuses classical variables, ``sign()`` of an unbound parameter, and
    control flow other than loops of known length, boxes, ``if`` and ``while``. OpenQASM 2 has no
    ``while``, and writes ``else``, or a test of one bit in a register of up to 6, as one ``if`` for
    each value. Registers that overlap or leave out bits become one, with a warning. A metadata
    entry is kept if JSON holds it unchanged in 100,000 characters; a warning names the others.

    QPY is written in the oldest version from which Qiskit reads the circuit back. An evolution gate
    whose synthesis is not Qiskit's is stored as a gate ``evolution`` that holds its circuit.

    Args:
        circuit: The circuit.
        path: The file. One that exists is replaced.
        format: "qasm2", "qasm3" or "qpy". By default the suffix decides: .qasm or .qasm2, .qasm3,
            or .qpy.

    Raises:
        InputError: If the format is unknown or cannot hold the circuit, or the file cannot be
            written.

    Example:
        >>> qw.save_circuit(qw.trotter_circuit(qw.Centipede(3).chain(0.7), 1.0, 2), "steps.qasm")
        >>> with open("steps.qasm") as file:
        ...     file.read(13)
        'OPENQASM 2.0;'
    """
    circuit, format = any_circuit(circuit), file_format(path, format)
    require_not_in_store(path)
    data = readable_qpy(circuit) if format == "qpy" else qasm_text(circuit, int(format[-1]))
    require_at_most(len(data), MAX_BYTES, "bytes in a circuit file", "Save it in parts.")
    write_atomically(path, data)


def read_circuits(path: PathLike) -> list[QuantumCircuit]:
    """The circuits in a file of any of the three formats, with their measurements and registers."""
    data = read_bytes(path, most_bytes=MAX_BYTES)
    text = None if data.startswith(b"QISKIT") else read_text(path, most_bytes=MAX_BYTES)
    try:
        return qpy_circuits(data) if text is None else [qasm_circuit(as_path(path), text)]
    except LineError:
        raise
    except InputError as error:
        raise type(error)(
            f"{str(path)!r} is not an OpenQASM or QPY circuit that qcwalk reads. {error}"
        ) from None


def read_circuit(path: PathLike) -> QuantumCircuit:
    """The one circuit in a file."""
    if len(circuits := read_circuits(path)) != 1:
        raise InputError(f"{str(path)!r} holds {len(circuits)} circuits. Save one to a file.")
    return circuits[0]


def given_circuit(circuit: QuantumCircuit | PathLike) -> QuantumCircuit:
    """A circuit, or the one in a file, with its measurements."""
    return read_circuit(circuit) if isinstance(circuit, str | os.PathLike) else any_circuit(circuit)


def _measures_in_order(circuit: QuantumCircuit) -> bool:
    """Whether bit j reads qubit j, as is assumed of a circuit that measures nothing."""
    pairs = {
        tuple(circuit.find_bit(bit).index for bit in (*each.qubits, *each.clbits))
        for each in circuit.data
        if each.name == "measure"
    }
    return not pairs or pairs == {(index, index) for index in range(circuit.num_qubits)}


def load_circuit(path: PathLike, *, measurements: bool = False) -> QuantumCircuit:
    """Read a circuit from an OpenQASM 2, OpenQASM 3 or QPY file.

    In OpenQASM:

    - A file with no version line is of version 2 if it has a ``qreg`` and no ``stdgates.inc``.
    - A file's own gate that differs from Qiskit's of that name is named like ``rxx_from_file``.
    - Physical qubits (``$3``) give a circuit as wide as the highest one needs.
    - A test of measured bits may compare bits and registers, and use ``!``, ``&&`` and ``||``.
    - An ``angle``, and an ``int`` or ``uint`` with a size, wrap around. An ``angle`` with a size is
      rounded to it. A ``float`` has double precision, and a gate's own angles never wrap.
    - A fractional power scales the phases of a gate's eigenvalues, taken in (−π, π].
    - The name ``_gate_q_0`` marks Qiskit's exporter, whose phase of ``U`` is then taken.

    Args:
        path: The file. Its content decides the format, whatever its name.
        measurements: Whether to keep the final measurements. `score` needs them.

    Returns:
        The circuit, by default without its final measurements.

    Raises:
        InputError: If the file cannot be read, or holds no circuit that qcwalk reads.

    Example:
        >>> qw.save_circuit(qw.trotter_circuit(qw.Centipede(3).chain(0.7), 1.0, 2), "steps.qpy")
        >>> qw.load_circuit("steps.qpy").num_qubits
        2
    """
    circuit = read_circuit(path)
    if not measurements and {"measure", "barrier"} & set(circuit.count_ops()):
        if not _measures_in_order(circuit):
            circuit.metadata = {**circuit.metadata, _BITS_LOST: True}
        layout, circuit._layout = circuit.layout, None  # Qiskit 2.3 warns of one.
        circuit.remove_final_measurements()
        circuit._layout = layout
    return circuit


def keeps_bits(circuit: QuantumCircuit) -> bool:
    """False if `load_circuit` dropped what said which qubit each bit reads."""
    return not circuit.metadata.get(_BITS_LOST) or "measure" in circuit.count_ops()


def keeps_phase(circuit: QuantumCircuit) -> bool:
    """False for a circuit that `load_circuit` read from OpenQASM."""
    return not circuit.metadata.get(PHASE_LOST)
