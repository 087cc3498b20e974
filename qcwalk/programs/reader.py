"""Any Qiskit circuit, read as a `Program`. Reading does not judge whether its gates are free."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlModifier,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    InverseModifier,
    Measure,
    ParameterExpression,
    Reset,
    Store,
    SwitchCaseOp,
)
from qiskit.circuit import Instruction as QiskitInstruction
from qiskit.circuit.classical import expr
from qiskit.circuit.library import (
    Initialize,
    PauliEvolutionGate,
    PauliGate,
    StatePreparation,
    UnitaryGate,
)
from qiskit.quantum_info import Operator

from qcwalk.formats.circuits.basis import any_circuit, translated
from qcwalk.programs.aer_errors import UnreadableError, error_in, local_errors
from qcwalk.programs.classical import FormulaWriter, Unsupported, bits_of, bits_read
from qcwalk.programs.preparations import product_gates
from qcwalk.programs.program import (
    Instruction,
    Layout,
    Operation,
    Program,
    error_operation,
    named,
)
from qcwalk.support.arrays import Complexes
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track

MAX_GATES = 50_000_000
_BYTES_PER_GATE = 500
_SLOW_GATES = 200_000
# Aer runs these as one operation, so its errors on other gates do not act inside them.
_WHOLE_IN_AER = ("pauli", "unitary", "diagonal", "multiplexer", "ccx", "ccz", "cswap")
_NOT_FINITE = "has an angle that is not a finite number."


def _require_room(gates: int) -> None:
    require_at_most(gates, MAX_GATES, "gates once the circuit is opened", "Use a shorter circuit.")
    require_memory(_BYTES_PER_GATE * gates, "Reading the circuit", "Use a shorter one.")


class _Unreadable(Exception):
    """Why an operation cannot be read. The top level knows its qubits, and names it."""


@dataclass
class _Body:
    """The instructions of an operation, on its own qubits and bits."""

    instructions: list[Instruction] = field(default_factory=list)
    phase: Any = 0.0

    def extend(
        self,
        part: "_Body",
        qubits: tuple[int, ...],
        bits: tuple[int, ...] = (),
        origin: str | None = None,
        entry: int = -1,
    ) -> None:
        if len(part.instructions) > 1000 or len(self.instructions) > MAX_GATES:
            _require_room(len(self.instructions) + len(part.instructions))
        spans = {each.qubits for each in part.instructions}
        moved = {span: tuple(qubits[each] for each in span) for span in spans}
        self.instructions += [
            Instruction(
                operation,
                moved[span],
                origin or own,
                entry,
                -1 if bit < 0 else bits[bit],
                condition,
                reads and tuple(bits[each] for each in reads),
            )
            for operation, span, own, _, bit, condition, reads in part.instructions
        ]
        self.phase += part.phase


def _is_unbound(value: Any) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)


class _Reader:
    """Opens each distinct operation once."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.opened: set[str] = set()
        self.whole_gates: dict[int, tuple[str, tuple[int, ...]]] = {}
        self.evolutions: list[PauliEvolutionGate] = []
        self._indices: dict[Any, int] = {}
        self._bodies: dict[int, tuple[Any, _Body]] = {}  # Holding it keeps its id unique.
        self._generic = np.random.default_rng(0)
        self._flags = 0

    def _index(self, operation: Operation) -> int:
        params = (
            tuple(map(id, operation.params)) if operation.kind == "barrier" else operation.params
        )
        error = operation.channel or operation.mixture
        key = (*operation[:2], operation.matrix.tobytes(), params, operation.label, error)
        if key not in self._indices:
            self._indices[key] = len(self.operations)
            self.operations.append(operation)
        return self._indices[key]

    def _single(self, operation: Operation, width: int = 1, bit: int = -1) -> _Body:
        qubits = tuple(range(width))
        return _Body([Instruction(self._index(operation), qubits, operation.name, bit=bit)])

    def _gate(self, name: str, matrix: Complexes, **details: Any) -> _Body:
        if not np.isfinite(matrix).all():
            raise _Unreadable(_NOT_FINITE)
        if len(matrix) == 1:
            return _Body(phase=float(np.angle(matrix[0, 0])))
        return self._single(Operation("gate", name, matrix, **details), len(matrix) // 2)

    def _changed(self, body: _Body, change: Any) -> list[Instruction]:
        """The instructions, with `change` applied to each operation."""
        used = {each.operation for each in body.instructions}
        new = {index: self._index(change(self.operations[index])) for index in used}
        return [each._replace(operation=new[each.operation]) for each in body.instructions]

    def _labelled(self, body: _Body, label: str) -> _Body:
        return _Body(self._changed(body, lambda each: each._replace(label=label)), body.phase)

    def circuit(self, circuit: QuantumCircuit, top: bool = False, fresh: bool = False) -> _Body:
        """`fresh` says that the circuit starts from |0…0⟩."""
        phase = circuit.global_phase
        body = _Body(phase=phase if _is_unbound(phase) else float(phase))
        wire = {qubit: place for place, qubit in enumerate(circuit.qubits)}.__getitem__
        append, known, data = body.instructions.append, self._indices, circuit.data
        new = tuple.__new__  # Three times as fast as calling the class.
        listed = track(data, "Reading gates") if len(data) > _SLOW_GATES else data
        for entry, each in enumerate(listed):
            name, qubits = each.name, tuple(map(wire, each.qubits))
            # A name proves nothing unless Qiskit itself holds the gate as a standard one.
            key = (name, each.label, *each.params) if each.is_standard_gate() else None
            if (operation := known.get(key)) is None:
                try:
                    if not key and isinstance(each.operation, IfElseOp | SwitchCaseOp | Store):
                        body.instructions += self._classical(circuit, each, qubits, entry)
                        continue
                    if top and name in _WHOLE_IN_AER and (name != "unitary" or len(qubits) > 2):
                        part = self.operation(each.operation)
                        self.whole_gates[entry] = _key_in_aer(each), qubits
                    else:
                        part = self._instruction(each, fresh and self._is_fresh(body, each, qubits))
                except _Unreadable as error:
                    if not top:
                        raise _Unreadable(f"holds {name!r}, which {error}") from None
                    raise InputError(f"The operation {named(name, qubits)} {error}") from None
                if not key or len(qubits) not in (1, 2):
                    bits = tuple(circuit.find_bit(bit).index for bit in each.clbits)
                    body.extend(part, qubits, bits, None if each.is_control_flow() else name, entry)
                    continue
                known[key] = operation = part.instructions[0].operation
            append(new(Instruction, (operation, qubits, name, entry, -1, -1, ())))
        return body

    def _classical(
        self, circuit: QuantumCircuit, each: Any, qubits: tuple[int, ...], entry: int
    ) -> list[Instruction]:
        """A store, or the tests of a branching and the instructions that they guard."""

        def numbers(bits: Any) -> tuple[int, ...]:
            return tuple(circuit.find_bit(bit).index for bit in bits)

        operation, written = each.operation, _Body()
        try:
            if isinstance(operation, Store):
                return self._stores(operation, numbers, entry)
            if isinstance(operation, SwitchCaseOp):
                target, cases = expr.lift(operation.target), list(operation.cases_specifier())
            else:
                test = operation.condition
                target, value = test if isinstance(test, tuple) else (test, True)
                target = expr.lift(target)
                cases = list(zip([(value,), None], operation.blocks, strict=False))
            read, otherwise = bits_read(target), -1
            for values, block in cases:
                flag = otherwise
                if values is not None:
                    writer, flag = FormulaWriter(read), self._flags
                    params = (writer.formula(writer.is_among(target, values)), flag)
                    index = self._index(Operation("test", each.name, params=params))
                    written.instructions.append(
                        Instruction(index, (), each.name, entry, -1, otherwise, numbers(read))
                    )
                    self._flags, otherwise = flag + 2, flag + 1
                inside = self.circuit(block)
                inside.instructions = [
                    e._replace(condition=flag) if e.condition < 0 else e
                    for e in inside.instructions
                ]
                written.extend(inside, qubits, numbers(each.clbits), None, entry)
        except Unsupported as error:
            raise _Unreadable(f"has {error}. Write it with bits and registers.") from None
        return written.instructions

    def _stores(self, store: Any, numbers: Any, entry: int) -> list[Instruction]:
        read, targets = bits_read(store.rvalue), bits_of(store.lvalue)
        if set(read) & set(targets[:-1]):
            raise Unsupported("a register on both sides")
        writer, stores = FormulaWriter(read), []
        for value, bit in zip(writer.word(store.rvalue), numbers(targets), strict=True):
            index = self._index(Operation("store", "store", params=(writer.formula(value),)))
            stores.append(Instruction(index, (), "store", entry, bit, -1, numbers(read)))
        return stores

    def _is_fresh(self, before: _Body, each: Any, qubits: tuple[int, ...]) -> bool:
        """Whether this is a preparation of qubits that are still in |0⟩."""
        return each.name == "state_preparation" and not any(
            self.operations[other.operation].kind == "gate" and set(other.qubits) & set(qubits)
            for other in before.instructions
        )

    def _instruction(self, each: Any, fresh: bool) -> _Body:
        if each.is_standard_gate() and len(each.qubits) <= 2:
            return self._standard(each.name, each.params, each.label, each.matrix, each)
        operation = each.operation
        if fresh and isinstance(operation, StatePreparation):
            body = self._preparation(operation)
        else:
            body = self.operation(operation)
        if len(body.instructions) == 1 and each.label:
            return self._labelled(body, each.label)
        # A preparation of one qubit is a reset, and then a gate of its own name.
        parts = body.instructions[each.name == "initialize" : 3]
        if [self.operations[part.operation].name for part in parts] != [each.name]:
            self.opened.add(_key_in_aer(each))
        return body

    def _standard(self, name: str, params: Any, label: Any, matrix: Any, owner: Any) -> _Body:
        details = {"params": tuple(params), "label": label}
        if any(map(_is_unbound, params)):
            if name == "global_phase":
                return _Body(phase=params[0])
            gate = getattr(owner, "operation", owner).base_class
            generic = [self._generic.uniform(0.2, 0.9) if _is_unbound(p) else p for p in params]
            return self._gate(name, gate(*generic).to_matrix(), unbound=gate, **details)
        if not np.isfinite([float(each) for each in params]).all():
            raise _Unreadable(_NOT_FINITE)
        if matrix is None:  # Qiskit has none at hand for an angle that QPY stored as an integer.
            matrix = getattr(owner, "operation", owner).to_matrix()
        return self._gate(name, matrix, **details)

    def _preparation(self, operation: Any) -> _Body:
        """Gates from |0…0⟩. Qiskit's own would entangle the qubits of a product state."""
        width = operation.num_qubits
        if len(operation.params) == 2**width and (
            gates := product_gates(np.array(operation.params, dtype=complex))
        ):
            body = _Body()
            for qubit, matrix in enumerate(gates):
                body.extend(self._gate(operation.name, matrix), (qubit,))
            return body
        if isinstance(operation, Initialize):
            operation = operation.definition.data[-1].operation
        return self.operation(operation)

    def _initialised(self, operation: Any) -> _Body:
        body, width = _Body(), operation.num_qubits
        is_whole = len(operation.params) == 2**width  # Aer opens a label or a number.
        reset = Operation("reset", "reset", label="part of initialize" if is_whole else None)
        for qubit in range(width):
            body.extend(self._single(reset), (qubit,))
        body.extend(self._preparation(operation), tuple(range(width)))
        return self._labelled(body, "part of initialize") if is_whole and width > 1 else body

    def _error(self, error: Any, name: str) -> _Body:
        if id(error) not in self._bodies:  # Each `append` wraps the same error anew.
            try:
                factors = local_errors(error, name)
            except UnreadableError as reason:
                raise _Unreadable(str(reason)) from None
            parts = [Instruction(self._index(error_operation(e)), on, name) for e, on in factors]
            self._bodies[id(error)] = error, _Body(parts)
        return self._bodies[id(error)][1]

    def operation(self, operation: Any) -> _Body:
        if id(operation) not in self._bodies:
            self._bodies[id(operation)] = operation, self._open(operation)
        return self._bodies[id(operation)][1]

    def _open(self, operation: Any) -> _Body:
        name, width = operation.name, operation.num_qubits
        if getattr(operation, "_directive", False) and name.startswith(("barrier", "save_")):
            return self._barrier(name, width)
        if (error := error_in(operation)) is not None:
            return self._error(error, name)
        if isinstance(operation, Measure):
            return self._single(Operation("measure", "measure", params=(0.0, 0.0)), bit=0)
        if isinstance(operation, Reset):
            return self._single(Operation("reset", "reset"))
        if isinstance(operation, Delay):
            return self._single(Operation("delay", "delay", params=_length(operation)))
        if isinstance(operation, Initialize):
            return self._initialised(operation)
        if isinstance(operation, BoxOp):
            return self._enclosed("box", [self.circuit(operation.body)], operation)
        if isinstance(operation, ForLoopOp):
            return self._enclosed("repeat", self._passes(*operation.params), operation)
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation)
        if isinstance(operation, PauliEvolutionGate):
            self.evolutions.append(operation)
        # No other matrix is trusted first: that of a PauliEvolutionGate is the exact exponential.
        if width <= 2 and _is_standard(operation):
            return self._standard(name, operation.params, None, None, operation)
        if width <= 2 and isinstance(operation, UnitaryGate):
            return self._gate(name, operation.to_matrix())
        if getattr(operation, "definition", None) is not None:
            body = self.circuit(operation.definition)
            return self._labelled(body, f"part of {name}") if name in _WHOLE_IN_AER else body
        if isinstance(operation, QiskitInstruction) and not isinstance(operation, Gate):
            raise _Unreadable("is not a gate. Remove it: the circuit must be unitary.")
        if width <= 2 and hasattr(operation, "__array__"):
            return self._gate(name, np.asarray(operation, dtype=complex))
        return self._synthesised(operation)

    def _barrier(self, name: str, width: int, params: tuple[Any, ...] = ()) -> _Body:
        return self._single(Operation("barrier", name, params=params), width) if width else _Body()

    def _enclosed(self, name: str, passes: list[_Body], operation: Any) -> _Body:
        notes, width = tuple(getattr(operation, "annotations", ())), operation.num_qubits
        body, opening = _Body(), self._barrier(name, width, notes).instructions
        for each in passes:
            body.instructions += opening + each.instructions
            body.phase += each.phase
        body.instructions += self._barrier(f"end {name}", width, notes).instructions
        return body

    def _passes(self, values: Any, parameter: Any, body: QuantumCircuit) -> list[_Body]:
        if not isinstance(values, range | tuple | list):
            raise _Unreadable("has a length that is known only when it runs.")
        if parameter is None or parameter not in body.parameters:
            one = self.circuit(body)
            _require_room(len(values) * len(one.instructions))
            return [one] * len(values) if one.instructions else [self._power(one, len(values))]
        _require_room(len(values) * len(body.data))
        return [self.circuit(body.assign_parameters({parameter: value})) for value in values]

    def _synthesised(self, operation: Any) -> _Body:
        alone = QuantumCircuit(operation.num_qubits)
        alone.append(operation, alone.qubits)
        try:
            plain = translated(alone, ["cx", "swap", "u"])
        except Exception:  # Each synthesis plugin has errors of its own.
            raise _Unreadable("has no definition. Write it with standard gates.") from None
        return self.circuit(plain)

    def _power(self, body: _Body, times: int) -> _Body:
        _require_room(len(body.instructions) * abs(times))
        once = body.instructions
        if times < 0:
            once = self._changed(body, lambda each: each._replace(matrix=each.matrix.conj().T))[
                ::-1
            ]
        return _Body(once * abs(times) if once else [], body.phase * times)

    def _annotated(self, operation: Any) -> _Body:
        body, width = self.operation(operation.base_op), operation.base_op.num_qubits
        if any(self.operations[each.operation].unbound for each in body.instructions):
            return self._synthesised(operation)
        for modifier in operation.modifiers:
            power = -1 if isinstance(modifier, InverseModifier) else getattr(modifier, "power", 0.5)
            kinds = {self.operations[each.operation].kind for each in body.instructions}
            if kinds & {"channel", "mixture"} and (power < 0 or power % 1):
                raise _Unreadable("holds an error, which has no inverse, control or root.")
            if float(power).is_integer():
                body = self._power(body, int(power))
                continue
            controls = modifier.num_ctrl_qubits if isinstance(modifier, ControlModifier) else 0
            if width + controls > 2:
                raise _Unreadable("is a control or a fractional power on more than two qubits.")
            base = AnnotatedOperation(UnitaryGate(self._matrix(body, width)), modifier)
            body, width = self._gate(operation.name, Operator(base).data), width + controls
        return body

    def _matrix(self, body: _Body, width: int) -> Complexes:
        total = Operator(np.exp(1j * body.phase) * np.eye(2**width))
        for each in body.instructions:
            if (operation := self.operations[each.operation]).kind == "gate":
                total = total.compose(operation.matrix, qargs=list(each.qubits))
        return total.data


def _key_in_aer(each: Any) -> str:
    """What a noise model must call an operation. For a Pauli string, that is its letters."""
    return each.params[0] if isinstance(each.operation, PauliGate) else each.label or each.name


def _is_standard(operation: Any) -> bool:
    """A standard gate, unless an open control makes it another one."""
    closed = (1 << getattr(operation, "num_ctrl_qubits", 0)) - 1
    is_listed = getattr(operation, "_standard_gate", None) is not None
    return is_listed and getattr(operation, "ctrl_state", 0) == closed


def _length(delay: Any) -> tuple[Any, str]:
    """A delay's length and unit. A stretch has the length 0, and a schedule gives it the rest."""
    if delay.unit != "expr":
        return delay.params[0], delay.unit
    constant = getattr(delay.params[0], "value", None)
    return (0, "stretch") if constant is None else (constant.value(), constant.unit())


def layout_of(circuit: QuantumCircuit) -> Layout | None:
    """The circuit's layout. One that changes nothing counts as none."""
    if (layout := circuit.layout) is None:
        return None
    start = layout.initial_index_layout(filter_ancillas=True)
    moved = layout.routing_permutation()
    return None if start == moved == sorted(moved) else Layout(start, [moved[w] for w in start])


def unbound_parameters(circuit: QuantumCircuit) -> list[Any]:
    """The circuit's parameters, without the indices of its loops."""

    def indices(block: QuantumCircuit) -> set[Any]:
        flows = [each.operation for each in block.data if each.is_control_flow()]
        own = {flow.params[1] for flow in flows if isinstance(flow, ForLoopOp)}
        return own.union(*(indices(body) for flow in flows for body in flow.blocks))

    found = list(circuit.parameters)
    bound_by_loops = indices(circuit) if found else set()
    return [each for each in found if each not in bound_by_loops]


def read_program(circuit: QuantumCircuit, from_zeros: bool = True) -> Program:
    """Read a circuit. Without `from_zeros`, a state preparation is read as its whole unitary."""
    if not any_circuit(circuit).num_qubits:
        raise InputError("circuit must be a QuantumCircuit with qubits; it has none.")
    _require_room(len(circuit.data))
    reader = _Reader()
    try:
        body = reader.circuit(circuit, top=True, fresh=from_zeros)
    except RecursionError:
        raise LimitError("The circuit's gates are nested too deeply. Flatten it first.") from None
    return Program(
        circuit.num_qubits,
        circuit.num_clbits,
        reader.operations,
        body.instructions,
        body.phase,
        tuple(unbound_parameters(circuit)),
        layout_of(circuit),
        # OpenQASM's physical qubits leave a layout and no register.
        is_physical=circuit.layout is not None and not circuit.qregs,
        opened=frozenset(reader.opened),
        whole_gates=reader.whole_gates,
        evolutions=tuple(reader.evolutions),
    )
