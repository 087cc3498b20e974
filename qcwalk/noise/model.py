"""The one noise model, which writes its errors into a program as ordinary instructions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, NamedTuple, TypeAlias

from qcwalk.programs.channel import Channel, PauliMixture
from qcwalk.programs.program import Operation, Program
from qcwalk.programs.scheduling import Duration, with_idle_delays


class Placement(NamedTuple):
    """A channel on some qubits, just after the instruction `beside`, or just before it."""

    beside: int
    is_after: bool
    channel: Channel | PauliMixture
    qubits: tuple[int, ...]


Rule: TypeAlias = Callable[[Program], Iterable[Placement]]


@dataclass(frozen=True)
class ErrorModel:
    """`rules` place channels. With a `duration`, they see a delay wherever a qubit waits.

    `readout` gives a wire's chances to read 0 as 1, and 1 as 0. `origin` is what the model was
    converted from. The default is no noise.
    """

    rules: tuple[Rule, ...] = ()
    readout: Callable[[int], tuple[float, float]] | None = None
    duration: Duration | None = None
    origin: Literal["nothing", "Noise", "NoiseModel", "calibration", "layers"] = "nothing"

    def apply(self, program: Program) -> Program:
        """The program with its channels, and with the readout errors in its measurements."""
        if self.duration is not None:
            program = with_idle_delays(program, self.duration)
        noisy, plain = program.with_instructions([]), list(program.instructions)
        if self.readout is not None and (measuring := program.of_kind("measure")):
            for place, each in enumerate(plain):
                if each.operation in measuring:
                    chances = self.readout(each.qubits[0])
                    misreading = program.operations[each.operation]._replace(params=chances)
                    plain[place] = each._replace(operation=noisy.add(misreading))
        placements = [each for rule in self.rules for each in rule(program)]
        placements.sort(key=attrgetter("beside", "is_after"))
        indices, done, written = dict[Channel | PauliMixture, int](), 0, noisy.instructions
        for beside, is_after, channel, qubits in placements:
            if channel not in indices:
                indices[channel] = noisy.add_channel(channel)
            written += plain[done : beside + is_after]
            done = beside + is_after
            written.append(plain[beside].with_operation(indices[channel], qubits))
        written += plain[done:]
        return noisy


def by_operation(error_of: Callable[[Operation, tuple[int, ...]], Channel | None]) -> Rule:
    """The rule that puts a channel after each gate, delay and reset, and before each measurement.

    It depends on the operation's name and label, on a delay's length, and on the qubits.
    """

    def rule(program: Program) -> Iterator[Placement]:
        keys = [(op.name, op.label, op.kind == "delay" and op.params) for op in program.operations]
        silent = program.of_kind("test", "store", "barrier", "channel", "mixture")
        measuring = program.of_kind("measure")
        known: dict[object, Channel | None] = {}
        for place, (operation, qubits, *_) in enumerate(program.instructions):
            if operation not in silent:
                if (key := (keys[operation], qubits)) not in known:
                    known[key] = error_of(program.operations[operation], qubits)
                if channel := known[key]:
                    yield Placement(place, operation not in measuring, channel, qubits)

    return rule
