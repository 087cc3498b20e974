"""The gates of a program apart from its final measurements, for what needs a unitary."""

from qcwalk.programs.program import Instruction, Program
from qcwalk.support.errors import InputError


def unitary_part(program: Program, from_zeros: bool) -> tuple[Program, dict[int, int]]:
    """The gates and channels, and the wire that each bit is measured from.

    `from_zeros` allows a reset before a qubit's first gate, where it does nothing.
    """
    program.require_bound()
    for index in program.of_kind("test", "store"):
        raise InputError(
            f"The operation {program.operations[index].name!r} is not a gate. Remove it: the "
            "circuit must be unitary."
        )
    acting, gates = program.of_kind("gate", "channel"), program.of_kind("gate")
    kept: list[Instruction] = []
    measured: dict[int, int] = {}
    if len(acting) == len(program.operations):
        return program, measured
    read, started = set[int](), set[int]()
    has_resets = bool(program.of_kind("reset"))
    for each in program.instructions:
        if each.operation in acting and not (read and read.intersection(each.qubits)):
            kept.append(each)
            if has_resets and each.operation in gates:
                started.update(each.qubits)
            continue
        kind = program.operations[each.operation].kind
        if kind == "measure":
            measured[each.bit] = each.qubits[0]
            read.add(each.qubits[0])
        elif kind in ("gate", "reset") and (early := read.intersection(each.qubits)):
            raise InputError(
                f"The operation 'measure' on qubit {min(early)} comes before {each.origin!r} on "
                "it. Only final measurements can be read: move it to the end."
            )
        elif kind == "reset" and (not from_zeros or each.qubits[0] in started):
            raise InputError(
                f"The operation {each} is not a gate. Remove it: the circuit must be unitary."
            )
    return program.with_instructions(kept), measured
