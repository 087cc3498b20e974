"""When each qubit of a device waits."""

from collections.abc import Callable

from qcwalk.programs.program import Instruction, Operation, Program
from qcwalk.support.errors import InputError, warn_accuracy

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_ROUNDING = 1e-13  # In seconds: far below any device's clock.

# The seconds that an operation takes on some qubits.
Duration = Callable[[Operation, tuple[int, ...]], float]


def delay_seconds(delay: Operation, dt: float | None) -> float:
    """A delay's length on a device whose clock ticks every `dt` seconds."""
    length, unit = delay.params
    if unit == "stretch":
        warn_accuracy(
            "A delay whose length is a stretch is taken to last no time, so the numbers lack its "
            "decay. Give its length, or use from_backend with idling=True."
        )
        return 0.0
    if not (scale := dt if unit == "dt" else _SECONDS.get(unit)):
        raise InputError(f"A delay in the unit {unit!r} has no known length. Give it in seconds.")
    return float(length) * scale


def with_idle_delays(program: Program, duration: Duration) -> Program:
    """The program with a delay wherever a qubit waits between two of its instructions.

    Each instruction runs as late as possible, as in the Runtime. A stretch becomes such a delay.
    A branch starts once the bits that it tests are measured. The schedule has room for every
    branch, and a wait inside a branch is skipped with it.
    """
    timed, operations = program.with_instructions([]), program.operations
    stretches = {n for n in program.of_kind("delay") if operations[n].params[1] == "stretch"}
    known: dict[tuple[int, tuple[int, ...]], float] = {}
    delays: dict[float, int] = {}
    until_end = [0.0] * program.num_qubits
    branches, following = program.branches(), [-1] * program.num_qubits
    # How long before the end each bit must be known, and each branch starts.
    needed, starts = dict[int, float](), dict[int, float]()
    backwards: list[Instruction] = timed.instructions
    for each in reversed(program.instructions):
        if each.operation in stretches:
            continue
        if not each.qubits:
            operation = operations[each.operation]
            due = needed.get(each.bit, 0.0)
            if operation.kind == "test":
                due = max(starts.pop(operation.params[1] + side, 0.0) for side in (0, 1))
            needed |= {bit: max(due, needed.get(bit, 0.0)) for bit in each.reads}
            starts[each.condition] = max(due, starts.get(each.condition, 0.0))
            backwards.append(each)
            continue
        if (key := (each.operation, each.qubits)) not in known:
            known[key] = duration(operations[each.operation], each.qubits)
        latest = max(until_end[qubit] for qubit in each.qubits)
        latest = max(latest, needed.pop(each.bit, 0.0))
        if each.condition >= 0:
            starts[each.condition] = max(latest + known[key], starts.get(each.condition, 0.0))
        for qubit in each.qubits:
            if (wait := round(latest - until_end[qubit], 15)) > _ROUNDING:
                if wait not in delays:
                    delays[wait] = timed.add(Operation("delay", "delay", params=(wait, "s")))
                shared = [f for f in branches[each.condition] if f in branches[following[qubit]]]
                inside = shared[-1] if shared else -1
                backwards.append(
                    Instruction(delays[wait], (qubit,), "delay", each.entry, -1, inside)
                )
            until_end[qubit], following[qubit] = latest + known[key], each.condition
        backwards.append(each)
    backwards.reverse()
    return timed
