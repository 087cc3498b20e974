"""Noisy programs that differ only in how often a part of them is repeated."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from qcwalk.programs.program import Instruction, Operation, Program

HEAD, TAIL = "head", "tail"


def _content(operation: Operation) -> Hashable:
    channel, mixture = operation.channel, operation.mixture
    return (
        operation.kind,
        operation.matrix.tobytes(),
        operation.params if operation.kind == "measure" else None,
        channel and (channel.transfer.tobytes(), channel.repeats),
        mixture and (mixture.letters.tobytes(), mixture.chances.tobytes()),
    )


def _contents(program: Program) -> list[Hashable]:
    known = [*map(_content, program.operations)]
    return [(known[each.operation], each.qubits, each.bit) for each in program.instructions]


@dataclass(frozen=True)
class Pattern:
    """The `head`, any number of `period`s, and the `tail`, with the operations of `program`."""

    program: Program
    head: list[Instruction]
    period: list[Instruction]
    tail: list[Instruction]

    @classmethod
    def of(cls, programs: Sequence[Program]) -> "Pattern | None":
        """From three or more programs with 0, 1, 2, … periods, if that is how they differ.

        The head is as short as it can be.
        """
        bare, once, *_ = listed = [*map(_contents, programs)]
        shared = zip(reversed(bare), reversed(once), strict=False)
        cut = len(bare) - next((n for n, (a, b) in enumerate(shared) if a != b), len(bare))
        end = cut + len(once) - len(bare)
        if end <= cut or any(
            each != bare[:cut] + once[cut:end] * count + bare[cut:]
            for count, each in enumerate(listed)
        ):
            return None
        own = programs[1].instructions
        return cls(programs[1], own[:cut], own[cut:end], own[end:])

    def part(self, instructions: list[Instruction]) -> Program:
        return replace(self.program, instructions=instructions)

    def written_out(self, periods: int) -> Program:
        """Each instruction's `origin` is `HEAD`, the number of its period from 0, or `TAIL`."""
        parts = {HEAD: self.head, **{str(n): self.period for n in range(periods)}, TAIL: self.tail}
        return self.part([each._replace(origin=name) for name in parts for each in parts[name]])
