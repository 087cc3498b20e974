"""Any circuit as one list of gates on one or two qubits, and its final measurements."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlModifier,
    ForLoopOp,
    Gate,
    Instruction,
    InverseModifier,
    Measure,
    Reset,
)
from qiskit.circuit.library import Initialize, StatePreparation, UnitaryGate
from qiskit.quantum_info import Operator

from qcwalk.formats.circuits.basis import any_circuit
from qcwalk.gaussian.frames import IDENTITY
from qcwalk.programs.preparations import product_gates
from qcwalk.support.arrays import Complexes
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track

MAX_GATES = 50_000_000
# What leaves a qubit in |0⟩. A reset is read only before the first gate.
WAITING = ("delay", "reset")
_BYTES_PER_GATE = 500
_SLOW_GATES = 200_000


class Fault(NamedTuple):
    """A Pauli channel that acts `times` over. Each time it takes `losses` from the Paulis' means.

    They are in the order I, X, Y, Z, with the letter of the gate's first qubit changing fastest.
    """

    losses: tuple[float, ...]
    times: int = 1


class Kind(NamedTuple):
    """What equal gates share. A delay is an identity whose `params` are its length and unit.

    Noise is an identity too, with a `fault`.
    """

    name: str
    matrix: Complexes
    params: tuple[Any, ...] = ()
    label: str | None = None
    fault: Fault | None = None


# (index of its kind, its qubits, the name of the circuit's own operation that it is a part of)
FlatGate: TypeAlias = tuple[int, tuple[int, ...], str]


@dataclass
class Flat:
    """`gates` in order, the global `phase`, and the qubit last `measured` into each bit.

    A gate of the kind `cut` ends its block. `smeared` says that a fault could not stay in place.
    """

    kinds: list[Kind]
    gates: list[FlatGate] = field(default_factory=list)
    phase: float = 0.0
    measured: dict[int, int] = field(default_factory=dict)
    cut: int = -1
    smeared: bool = False

    def new_kind(self, name: str, matrix: Complexes, params: tuple[Any, ...] = ()) -> int:
        self.kinds.append(Kind(name, matrix, params))
        return len(self.kinds) - 1

    def new_fault(self, fault: Fault) -> int:
        identity = np.eye(2 if len(fault.losses) == 4 else 4, dtype=complex)
        self.kinds.append(Kind("", identity, fault=fault))
        return len(self.kinds) - 1

    def busy_qubits(self) -> list[int]:
        """The qubits that are measured, or that do more than wait in |0⟩."""
        idling = {index for index, kind in enumerate(self.kinds) if kind.name in WAITING}
        spans = {qubits for kind, qubits, _ in self.gates if kind not in idling}
        return sorted({qubit for span in spans for qubit in span} | {*self.measured.values()})


def named(name: str, qubits: tuple[int, ...]) -> str:
    listed = ", ".join(map(str, qubits[:6])) + ", …" * (len(qubits) > 6)
    return f"{name!r} on qubit{'s' * (len(qubits) > 1)} {listed}"


def _require_room(gates: int) -> None:
    require_at_most(gates, MAX_GATES, "gates once the circuit is opened", "Use a shorter circuit.")
    require_memory(_BYTES_PER_GATE * gates, "Reading the circuit", "Use a shorter one.")


class _Unreadable(Exception):
    """An operation that is no fixed unitary. The top level knows its qubits, and names it."""


class _Opener:
    """Opens each distinct operation once, on its own qubits."""

    def __init__(self, labels: bool) -> None:
        self.kinds: list[Kind] = []
        self._labels = labels
        self._kind_of: dict[tuple[Any, ...], int] = {}
        self._opened: dict[int, tuple[Any, Flat]] = {}  # Holding the operation keeps its id unique.

    def _single(self, name: str, matrix: Complexes, params: tuple[Any, ...] = ()) -> Flat:
        flat = Flat(self.kinds)
        if not np.isfinite(matrix).all():
            raise _Unreadable("has an angle that is not a finite number.")
        if len(matrix) == 1:
            flat.phase = float(np.angle(matrix[0, 0]))
            return flat
        if (key := (name, matrix.tobytes(), params)) not in self._kind_of:
            self._kind_of[key] = flat.new_kind(name, matrix, params)
        flat.gates.append((self._kind_of[key], (0, 1)[: len(matrix) // 2], name))
        return flat

    def circuit(self, circuit: QuantumCircuit, outermost: bool, from_zeros: bool = False) -> Flat:
        flat = Flat(self.kinds, phase=float(circuit.global_phase))
        index = {qubit: place for place, qubit in enumerate(circuit.qubits)}.__getitem__
        gates, kind_of, read = flat.gates, self._kind_of, set[int]()
        data = circuit.data
        for each in track(data, "Reading gates") if len(data) > _SLOW_GATES else data:
            name, qubits = each.name, tuple(map(index, each.qubits))
            # A name proves nothing unless Qiskit itself holds the gate as a standard one.
            key = (name, *each.params) if each.is_standard_gate() else ()
            if (kind := kind_of.get(key)) is not None and not (read or self._labels):
                gates.append((kind, qubits, name))
                continue
            start = len(gates)
            if kind is not None:
                gates.append((kind, qubits, name))
            elif outermost and isinstance(each.operation, Measure):
                flat.measured[circuit.find_bit(each.clbits[0]).index] = qubits[0]
                read.add(qubits[0])
                continue
            else:
                try:
                    part = self._instruction(each, flat if from_zeros else None, qubits)
                except _Unreadable as error:
                    if not outermost:
                        raise _Unreadable(f"holds {name!r}, which {error}") from None
                    raise InputError(f"The operation {named(name, qubits)} {error}") from None
                if key and len(qubits) in (1, 2):
                    kind_of[key] = part.gates[0][0]
                if part.gates or part.phase:
                    _extend(flat, part, qubits, None if each.is_control_flow() else name)
            if self._labels and len(gates) == start + 1 and each.label:
                gates[-1] = (self._labelled(gates[-1][0], each.label), *gates[-1][1:])
            if read and name == "delay" and qubits[0] in read:
                del gates[start:]
            elif read:
                for qubit in {q for gate in gates[start:] for q in gate[1]} & read:
                    raise InputError(
                        f"The operation 'measure' on qubit {qubit} comes before {name!r} on it. "
                        "Only final measurements can be read: move it to the end."
                    )
        return flat

    def _labelled(self, kind: int, label: str) -> int:
        if (kind, label) not in self._kind_of:
            self._kind_of[kind, label] = len(self.kinds)
            self.kinds.append(self.kinds[kind]._replace(label=label))
        return self._kind_of[kind, label]

    def _instruction(self, each: Any, so_far: Flat | None, qubits: tuple[int, ...]) -> Flat:
        if each.is_standard_gate() and len(qubits) <= 2:
            if not np.isfinite(each.params).all():
                raise _Unreadable("has an angle that is not a finite number.")
            # Qiskit has no matrix at hand for a gate whose angle QPY stored as an integer.
            matrix = each.operation.to_matrix() if each.matrix is None else each.matrix
            return self._single(each.name, matrix, tuple(each.params))
        operation = each.operation
        prepares = isinstance(operation, Initialize | Reset) or (
            isinstance(operation, StatePreparation) and operation.name == "state_preparation"
        )
        if so_far and prepares and not set(qubits) & set(so_far.busy_qubits()):
            return self._prepared(operation)
        return self.operation(operation)

    def _prepared(self, operation: Any) -> Flat:
        """A preparation of qubits that are still in |0⟩. Its resets matter only to their noise."""
        flat, width = Flat(self.kinds), operation.num_qubits
        is_vector = len(operation.params) == 2**width
        if self._labels and not is_vector and not isinstance(operation, StatePreparation):
            for qubit in range(width):
                _extend(flat, self._single("reset", IDENTITY), (qubit,))
        if is_vector and (gates := product_gates(np.array(operation.params, dtype=complex))):
            for qubit, matrix in enumerate(gates):
                _extend(flat, self._single(operation.name, matrix), (qubit,))
        elif not isinstance(operation, Reset):
            if isinstance(operation, Initialize):
                operation = operation.definition.data[-1].operation
            _extend(flat, self.operation(operation), tuple(range(width)))
        return flat

    def operation(self, operation: Any) -> Flat:
        if id(operation) not in self._opened:
            self._opened[id(operation)] = operation, self._open(operation)
        return self._opened[id(operation)][1]

    def _open(self, operation: Any) -> Flat:
        name, width = operation.name, operation.num_qubits
        if getattr(operation, "_directive", False) and name.startswith(("barrier", "save_")):
            return Flat(self.kinds)
        if name == "delay" and hasattr(operation, "unit"):
            return self._single(name, IDENTITY, (operation.params[0], operation.unit))
        if isinstance(operation, BoxOp):
            return self.circuit(operation.body, False)
        if isinstance(operation, ForLoopOp):
            return self._loop(*operation.params)
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation)
        # No other matrix is trusted first: that of a PauliEvolutionGate is the exact exponential.
        standard = getattr(operation, "_standard_gate", None) is not None
        if width <= 2 and (isinstance(operation, UnitaryGate) or _is_plain(operation, standard)):
            return self._single(name, operation.to_matrix())
        if getattr(operation, "definition", None) is not None:
            return self.circuit(operation.definition, False)
        if isinstance(operation, Instruction) and not isinstance(operation, Gate):
            raise _Unreadable("is not a gate. Remove it: the circuit must be unitary.")
        if width <= 2 and hasattr(operation, "__array__"):
            return self._single(name, np.asarray(operation, dtype=complex))
        return self._synthesised(operation)

    def _synthesised(self, operation: Any) -> Flat:
        alone = QuantumCircuit(operation.num_qubits)
        alone.append(operation, alone.qubits)
        try:
            plain = transpile(alone, basis_gates=["cx", "swap", "u"], optimization_level=0)
        except Exception:  # Each synthesis plugin has errors of its own.
            raise _Unreadable("has no definition. Write it with standard gates.") from None
        return self.circuit(plain, False)

    def _loop(self, values: Any, parameter: Any, body: QuantumCircuit) -> Flat:
        if not isinstance(values, range | tuple | list):
            raise _Unreadable("has a length that is known only when it runs.")
        if parameter is None or parameter not in body.parameters:
            return self._repeated(self.circuit(body, False), len(values))
        _require_room(len(values) * len(body.data))
        flat, qubits = Flat(self.kinds), tuple(range(body.num_qubits))
        for value in values:
            _extend(flat, self.circuit(body.assign_parameters({parameter: value}), False), qubits)
        return flat

    def _repeated(self, part: Flat, times: int) -> Flat:
        _require_room(len(part.gates) * abs(times))
        gates = part.gates
        if times < 0:
            inverses = {
                kind: part.new_kind(self.kinds[kind].name, self.kinds[kind].matrix.conj().T)
                for kind in {gate[0] for gate in gates}
            }
            gates = [(inverses[kind], qubits, name) for kind, qubits, name in reversed(gates)]
        return Flat(self.kinds, gates * abs(times) if gates else [], part.phase * times)

    def _annotated(self, operation: Any) -> Flat:
        flat, width = self.operation(operation.base_op), operation.base_op.num_qubits
        for modifier in operation.modifiers:
            power = -1 if isinstance(modifier, InverseModifier) else getattr(modifier, "power", 0.5)
            if float(power).is_integer():
                flat = self._repeated(flat, int(power))
                continue
            controls = modifier.num_ctrl_qubits if isinstance(modifier, ControlModifier) else 0
            if width + controls > 2:
                raise _Unreadable("is a control or a fractional power on more than two qubits.")
            base = AnnotatedOperation(UnitaryGate(_matrix(flat, width)), modifier)
            flat, width = self._single(operation.name, Operator(base).data), width + controls
        return flat


def _is_plain(operation: Any, standard: bool) -> bool:
    """A standard gate, unless an open control makes it another one."""
    closed = (1 << getattr(operation, "num_ctrl_qubits", 0)) - 1
    return standard and getattr(operation, "ctrl_state", 0) == closed


def _matrix(flat: Flat, width: int) -> Complexes:
    total = Operator(np.exp(1j * flat.phase) * np.eye(2**width))
    for kind, qubits, _ in flat.gates:
        total = total.compose(flat.kinds[kind].matrix, qargs=list(qubits))
    return total.data


def _extend(flat: Flat, part: Flat, qubits: tuple[int, ...], name: str | None = None) -> None:
    if len(part.gates) > 1000 or len(flat.gates) > MAX_GATES:
        _require_room(len(flat.gates) + len(part.gates))
    moved = {span: tuple(qubits[each] for each in span) for span in {g[1] for g in part.gates}}
    flat.gates += [(kind, moved[span], name or own) for kind, span, own in part.gates]
    flat.phase += part.phase


def flattened(circuit: QuantumCircuit, from_zeros: bool = False, labels: bool = False) -> Flat:
    """The circuit with its composite gates, loops and boxes opened, and its barriers left out.

    `from_zeros` says that the circuit starts from |0…0⟩, so that it may begin with ``initialize``
    or ``reset``. With `labels`, gates of different labels are of different kinds, and such
    a reset stays as an identity.
    """
    if not any_circuit(circuit).num_qubits:
        raise InputError("circuit must be a QuantumCircuit with qubits; it has none.")
    if unbound := [each.name for each in unbound_parameters(circuit)]:
        raise InputError(
            f"The circuit has unbound parameters ({', '.join(unbound[:4])}). Bind them first."
        )
    _require_room(len(circuit.data))
    try:
        return _Opener(labels).circuit(circuit, True, from_zeros)
    except RecursionError:
        raise LimitError("The circuit's gates are nested too deeply. Flatten it first.") from None


def unbound_parameters(circuit: QuantumCircuit) -> list[Any]:
    """The circuit's parameters, without the indices of its loops."""

    def indices(block: QuantumCircuit) -> set[Any]:
        flows = [each.operation for each in block.data if each.is_control_flow()]
        own = {flow.params[1] for flow in flows if isinstance(flow, ForLoopOp)}
        return own.union(*(indices(body) for flow in flows for body in flow.blocks))

    found = list(circuit.parameters)
    bound_by_loops = indices(circuit) if found else set()
    return [each for each in found if each not in bound_by_loops]
