"""A circuit from QPY. Qiskit's reader trusts the sizes in a file, and aborts on a damaged one."""

import faulthandler
import io
import math
import os
import signal
import sys
import warnings
from typing import Any

import psutil
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import AnnotatedOperation, ControlFlowOp, ForLoopOp, PowerModifier
from qiskit.circuit.library import PauliEvolutionGate

from qcwalk.formats.circuits import limits
from qcwalk.support.errors import InputError, LimitError

_DAMAGED = "It is damaged QPY ({}). Save the circuit again."


def _operation_size(operation: Any, depth: int) -> float:
    limits.require_nesting(depth)
    if isinstance(operation, ControlFlowOp):
        passes = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
        return passes * sum(max(1, _size(block, depth + 1)) for block in operation.blocks)
    if isinstance(operation, AnnotatedOperation):
        powers = [abs(m.power) for m in operation.modifiers if isinstance(m, PowerModifier)]
        return math.prod(max(1, p) for p in powers) * _operation_size(operation.base_op, depth + 1)
    if isinstance(operation, PauliEvolutionGate):
        parts = operation.operator if isinstance(operation.operator, list) else [operation.operator]
        stages = 5 ** min(max(getattr(operation.synthesis, "order", 1) // 2 - 1, 0), 100)
        return stages * getattr(operation.synthesis, "reps", 1) * sum(map(len, parts))
    # Only a stored definition: asking for `definition` would synthesise one.
    stored = getattr(operation, "_definition", None)
    return 1 if stored is None else _size(stored, depth + 1)


def _size(circuit: QuantumCircuit, depth: int = 0) -> float:
    """The gates of the circuit once unrolled, having checked it against the limits."""
    limits.require_width(circuit.num_qubits)
    limits.require_width(circuit.num_clbits, "bits")
    size = 0.0
    for each in circuit.data:
        for angle in (*each.params, circuit.global_phase):
            if isinstance(angle, float) and not math.isfinite(angle):
                raise InputError(f"An angle must be finite; got {angle} at {each.name}.")
        if len(set(each.qubits)) != len(each.qubits) or each.operation.num_qubits != len(
            each.qubits
        ):
            raise InputError(_DAMAGED.format(f"{each.name[:40]!r} has the wrong qubits"))
        size += 1 if each.is_standard_gate() else _operation_size(each.operation, depth)
        limits.require_gates(size)
    return size


def _loaded(data: bytes, check: bool) -> list[QuantumCircuit]:
    try:
        circuits, size = list(qpy.load(io.BytesIO(data))), 0.0
        for circuit in circuits if check else ():
            limits.require_gates(size := size + _size(circuit))
            circuit.copy().remove_final_measurements()  # Damage may show only in use.
            if circuit.layout is not None:
                circuit.layout.final_index_layout()
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A Rust panic is no Exception.
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(_DAMAGED.format(reason)) from None
    return circuits


def _trial(data: bytes) -> bytes:
    """In a forked process: a letter for the outcome, then the error's text."""
    import resource

    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    room = psutil.Process().memory_info().vms + 300_000_000 + 100 * len(data)
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    room = room if cap == resource.RLIM_INFINITY else min(cap, room)
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    faulthandler.disable()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(30 + len(data) // 100_000)
    try:
        _loaded(data, check=True)
    except InputError as error:
        return (b"L" if isinstance(error, LimitError) else b"I") + str(error).encode(
            errors="replace"
        )
    return b"K"


def _try_apart(data: bytes) -> None:
    """Read the file first in a process whose abort harms nothing."""
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python warns of any fork in a process with threads.
        if not (child := os.fork()):
            try:
                os.write(writing, _trial(data))
            finally:
                os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as stream:
        answer = stream.read().decode()
    os.waitpid(child, 0)
    if answer != "K":
        reason = answer[1:] or _DAMAGED.format("it claims far more than a file of its size holds")
        raise LimitError(reason) if answer.startswith("L") else InputError(reason)


def qpy_circuits(data: bytes) -> list[QuantumCircuit]:
    """The circuits in `data`."""
    if len(data) > 6 and data[6] > qpy.QPY_VERSION:
        raise InputError(
            f"It is QPY {data[6]}, and this Qiskit reads up to {qpy.QPY_VERSION}. Upgrade Qiskit."
        )
    if apart := sys.platform == "linux":
        _try_apart(data)
    return _loaded(data, check=not apart)
