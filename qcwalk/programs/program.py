"""A circuit as qcwalk holds it: one list of instructions, each on one or two qubits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import ParameterExpression

from qcwalk.programs.channel import Channel, PauliMixture
from qcwalk.support.arrays import Complexes
from qcwalk.support.errors import InputError

OperationKind: TypeAlias = Literal[
    "gate", "channel", "mixture", "measure", "reset", "delay", "barrier", "test", "store"
]
IDENTITIES = {width: np.eye(2**width, dtype=complex) for width in (1, 2)}


class Operation(NamedTuple):
    """What equal instructions share. Only a gate has a `matrix` other than the identity.

    The `params` of a gate are its angles, and those of a delay its length and unit. Those of a
    measurement are its chances to read 0 as 1 and 1 as 0. A gate with unbound angles has its class
    in `unbound`, and the matrix of generic ones.

    A mixture or a barrier may be on any number of qubits. Barriers named "box" and "end box"
    enclose a box, whose annotations are their `params`. "repeat" opens each pass of a loop, and
    "end repeat" closes the last.

    A test or a store is on no qubit, and its first parameter is a `Formula` of the bits that it
    reads. A store writes that to a bit. A test has an even *flag* as its second parameter. It
    raises that flag if the formula holds, and otherwise the next one, for the else branch. A test
    whose own condition fails lowers both.
    """

    kind: OperationKind
    name: str
    matrix: Complexes = IDENTITIES[1]
    params: tuple[Any, ...] = ()
    label: str | None = None
    channel: Channel | None = None
    unbound: Any = None
    mixture: PauliMixture | None = None


class Instruction(NamedTuple):
    """`operation` indexes the program's `operations`. A measurement writes to `bit`.

    It comes from the user's gate named `origin`, in entry `entry` of the circuit's data. With a
    `condition` it acts only while that flag is raised. `reads` are the bits of a test or a store.
    """

    operation: int
    qubits: tuple[int, ...]
    origin: str
    entry: int = -1
    bit: int = -1
    condition: int = -1
    reads: tuple[int, ...] = ()

    def with_operation(self, operation: int, qubits: tuple[int, ...]) -> "Instruction":
        """Another instruction of the same origin and condition."""
        return Instruction(operation, qubits, self.origin, self.entry, -1, self.condition)

    def __str__(self) -> str:
        return named(self.origin, self.qubits)


class Layout(NamedTuple):
    """The wire on which each qubit of the circuit before transpiling starts, and ends."""

    start: list[int]
    end: list[int]


@dataclass
class Program:
    """A circuit with its composite gates and loops opened. Its qubits are called wires.

    `is_physical` says that the wires are a device's own and that no `layout` is known. `opened`
    has the names and labels of the operations that were read in parts. Those of the circuit's own
    entries that Aer runs whole are in `whole_gates` instead, with their qubits. `evolutions` are
    the `PauliEvolutionGate`s, at any depth, which were read as their definitions.
    """

    num_qubits: int
    num_bits: int = 0
    operations: list[Operation] = field(default_factory=list)
    instructions: list[Instruction] = field(default_factory=list)
    phase: Any = 0.0
    parameters: tuple[Any, ...] = ()
    layout: Layout | None = None
    is_physical: bool = False
    opened: frozenset[str] = frozenset()
    whole_gates: Mapping[int, tuple[str, tuple[int, ...]]] = field(default_factory=dict)
    evolutions: tuple[Any, ...] = ()

    @property
    def has_conditions(self) -> bool:
        """Whether it tests or stores bits, so that only shots can follow it."""
        return bool(self.of_kind("test", "store"))

    def branches(self) -> dict[int, tuple[int, ...]]:
        """For each condition, the flags of the branches that it lies in, the outermost first."""
        found: dict[int, tuple[int, ...]] = {-1: ()}
        if tests := self.of_kind("test"):
            for each in self.instructions:
                if each.operation in tests:
                    flag, outer = self.operations[each.operation].params[1], found[each.condition]
                    found |= {flag: (*outer, flag), flag + 1: (*outer, flag + 1)}
        return found

    def with_instructions(self, instructions: list[Instruction]) -> "Program":
        """A copy, to which operations can be added."""
        return replace(self, operations=list(self.operations), instructions=instructions)

    def add(self, operation: Operation) -> int:
        """Add to the `operations`, and return the index."""
        self.operations.append(operation)
        return len(self.operations) - 1

    def add_gate(self, matrix: Complexes) -> int:
        """Add a gate that the user did not write, and so has no name."""
        return self.add(Operation("gate", "", matrix))

    def add_channel(self, channel: Channel | PauliMixture) -> int:
        return self.add(error_operation(channel))

    def with_scaled_errors(self, scale: float) -> "Program":
        """With every channel and mixture `scale` times as strong."""
        operations = [
            each._replace(
                channel=each.channel and each.channel.scaled(scale),
                mixture=each.mixture and each.mixture.scaled(scale),
            )
            if each.channel or each.mixture
            else each
            for each in self.operations
        ]
        noisy = set() if scale else self.of_kind("channel", "mixture")
        kept = [each for each in self.instructions if each.operation not in noisy]
        return replace(self, operations=operations, instructions=kept)

    def of_kind(self, *kinds: OperationKind) -> set[int]:
        """The indices of the operations of these kinds."""
        return {index for index, each in enumerate(self.operations) if each.kind in kinds}

    def measurements(self) -> dict[int, Instruction]:
        """The last measurement into each bit, in the order of the bits."""
        measuring = self.of_kind("measure")
        found = {each.bit: each for each in self.instructions if each.operation in measuring}
        return dict(sorted(found.items()))

    def measuring(self, wires: list[int] | None = None) -> "Program":
        """With wires[j] measured into bit j at the end: by default the qubits before any layout."""
        wires = wires or (self.layout.end if self.layout else list(range(self.num_qubits)))
        program = replace(self.with_instructions(list(self.instructions)), num_bits=len(wires))
        measure = program.add(Operation("measure", "measure", params=(0.0, 0.0)))
        program.instructions += [
            Instruction(measure, (wire,), "measure", bit=bit) for bit, wire in enumerate(wires)
        ]
        return program

    def bound(self, values: Mapping[Any, float]) -> "Program":
        """With a value for each of the `parameters`."""
        self.require_bound(values)

        def number(value: Any) -> Any:
            if not isinstance(value, ParameterExpression):
                return value
            return float(value.bind({each: values[each] for each in value.parameters}))

        def bound(operation: Operation) -> Operation:
            if operation.kind != "delay" and operation.unbound is None:
                return operation
            params = tuple(map(number, operation.params))
            if operation.kind == "delay":
                return operation._replace(params=params)
            if not np.isfinite(params).all():
                raise InputError(f"An angle of {operation.name!r} is not a finite number.")
            matrix = operation.unbound(*params).to_matrix()
            return operation._replace(matrix=matrix, params=params, unbound=None)

        operations = [*map(bound, self.operations)]
        return replace(self, operations=operations, phase=number(self.phase), parameters=())

    def require_bound(self, values: Mapping[Any, float] | None = None) -> None:
        """Refuse parameters that have none of the `values`."""
        if unbound := [each.name for each in self.parameters if each not in (values or ())]:
            raise InputError(
                f"The circuit has unbound parameters ({', '.join(unbound[:4])}). Bind them first."
            )


def error_operation(error: Channel | PauliMixture) -> Operation:
    """The operation that applies an error."""
    if isinstance(error, PauliMixture):
        return Operation("mixture", error.source, mixture=error)
    identity = IDENTITIES[1 + (len(error.transfer) > 4)]
    return Operation("channel", error.source, identity, channel=error)


def named(name: str, qubits: tuple[int, ...]) -> str:
    """An operation in a message."""
    listed = ", ".join(map(str, qubits[:6])) + ", …" * (len(qubits) > 6)
    if not qubits:
        return repr(name)
    return f"{name!r} on qubit{'s' * (len(qubits) > 1)} {listed}"
