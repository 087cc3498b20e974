"""All that happens in a trajectory, on any number of lines, and the order in which it is done.

Γ holds only a light cone's width of a line. A qubit joins it when a step first needs it, and is
measured as soon as it is finished, so a shot is linear in the length.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np

from qcwalk.gaussian.frames import HEAD_AXES
from qcwalk.gaussian.kraus import MOST_OPERATORS, weak_measurements
from qcwalk.support.arrays import Complexes, Integers, Reals

JOIN, GATE, PAULI, CHOICE, READ, LOGIC = range(6)
# A step on an end of its line, where an outer Majorana may move too.
HEAD, TAIL = 1, 2
# A shot's *values* are false, true, the bits, the flags, and the steps of one formula.
FIRST_BIT = 2
_SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
# How each Pauli on a pair, numbered 4 × upper + lower, changes the signs of its six Majoranas.
PAULI_SIGNS = np.array(
    [[1, *low[:2], *low[2] * high] for high in _SIGNS for low in _SIGNS], dtype=float
)


class PauliError(NamedTuple):
    """A random Pauli on a pair, seen through a `rotation`, if the flag `drawn` is raised."""

    chances: Reals
    rotation: Reals | None = None
    drawn: int = -1


class Matchgate(NamedTuple):
    """A 6 × 6 rotation on the sites `low` and `low + 1`, and the errors after it."""

    low: int
    rotation: Reals
    errors: Sequence[PauliError]
    condition: int = -1


class KrausChoice(NamedTuple):
    """One of some Kraus operators on a site. A measurement writes which one to a `bit`."""

    site: int
    operators: Complexes
    is_axial: bool
    condition: int = -1
    drawn: int = -1
    bit: int = -1
    misread: Sequence[float] = (0.0, 0.0)


class Computation(NamedTuple):
    """The steps of a formula of the bits `reads`, whose value goes to a `bit` or to a `flag`."""

    steps: Sequence[tuple[int, int, int]]
    reads: Sequence[int]
    condition: int
    bit: int
    flag: int


class Lottery(NamedTuple):
    """With the chance chances[k], the flags[k] are raised for the whole shot."""

    chances: list[float]
    flags: list[list[int]]


Step: TypeAlias = Matchgate | KrausChoice | Computation


class Schedule:
    """Steps, each with the number of its line, as the table that a kernel runs.

    A row has a kind, two values that must be true, the line's first row in Γ, the size of its Γ,
    the first Majorana that is acted on, the row of the kind's own tables, and two details.
    """

    def __init__(
        self,
        lengths: Sequence[int],
        steps: Sequence[tuple[int, Step]],
        num_bits: int,
        num_flags: int,
    ) -> None:
        self._lengths, self._offsets = lengths, [0, *accumulate(lengths)]
        self.first_flag = FIRST_BIT + num_bits
        self.num_values = self._first_step = self.first_flag + num_flags
        self._rows: list[tuple[int, ...]] = []
        self._joined, self._read = [0] * len(lengths), [0] * len(lengths)
        self.rotations: list[Reals] = [np.eye(6)]
        self.chances: list[Reals] = [np.eye(16)[0]]
        self._choices: list[KrausChoice] = []
        self._ends: list[int] = []
        due = self._by_first_need(steps)
        for line, length in enumerate(lengths):
            for site in range(length):
                for own, step in due[self._offsets[line] + site]:
                    self._add(own, step)
                self._write(READ, line, site, 1, self._offsets[line] + site)
                self._read[line] += 1
        for own, step in due[self._offsets[-1]]:
            self._add(own, step)
        self.table = np.array(self._rows, dtype=np.int64).reshape(-1, 9)
        windows = np.zeros(len(lengths) + 1, dtype=np.int64)
        np.maximum.at(windows, self.table[:, 3] + 1, self.table[:, 4])
        self.corners = np.cumsum(windows)
        self.table[:, 3], self.window = self.corners[self.table[:, 3]], int(windows.max())

    def _flag(self, flag: int) -> int:
        return 1 if flag < 0 else self.first_flag + flag

    def _by_first_need(
        self, steps: Sequence[tuple[int, Step]]
    ) -> dict[int, list[tuple[int, Step]]]:
        """The steps for which each site's outcome is the first to wait. Values count as wires."""
        total = self._offsets[-1]
        waiting = [*range(total), *[total] * self.num_values]
        due = defaultdict(list)
        for line, step in reversed(steps):
            if isinstance(step, Matchgate):
                wires = [self._offsets[line] + step.low, self._offsets[line] + step.low + 1]
            else:
                wires = [total + FIRST_BIT + step.bit] * (step.bit >= 0)
                if isinstance(step, KrausChoice):
                    wires.append(self._offsets[line] + step.site)
                else:
                    wires += [total + FIRST_BIT + bit for bit in step.reads]
                    wires += [total + self._flag(step.flag + n) for n in (0, 1) if step.flag >= 0]
            if step.condition >= 0:
                wires.append(total + self._flag(step.condition))
            first = min([waiting[wire] for wire in wires])
            for wire in wires:
                waiting[wire] = first
            due[first].append((line, step))
        for each in due.values():
            each.reverse()
        return due

    def _write(
        self,
        kind: int,
        line: int,
        site: int,
        width: int,
        index: int,
        details: tuple[int, int] = (0, 0),
        flags: tuple[int, int] = (-1, -1),
    ) -> None:
        read = self._read[line]
        while (joined := self._joined[line]) < site + width:
            size = 2 * (joined - read) + 2
            self._rows.append((JOIN, 1, 1, line, size, 0, self._offsets[line] + joined, 0, 0))
            self._joined[line] += 1
        size, start = 2 * (joined - read) + 2, 2 * (site - read) + 1
        self._rows.append((kind, *map(self._flag, flags), line, size, start, index, *details))

    def _add(self, line: int, step: Step) -> None:
        if isinstance(step, Computation):
            self._add_computation(step)
        elif isinstance(step, KrausChoice):
            end = 0 if step.is_axial else TAIL if step.site else HEAD
            details = (end, FIRST_BIT + step.bit if step.bit >= 0 else -1)
            flags = (step.condition, step.drawn)
            self._write(CHOICE, line, step.site, 1, len(self._choices), details, flags)
            self._choices.append(step)
            self._ends.append(end)
        else:
            low, condition = step.low, step.condition
            ends = HEAD * (low == 0) + TAIL * (low == self._lengths[line] - 2)
            self._write(GATE, line, low, 2, len(self.rotations), (ends, 0), (condition, -1))
            self.rotations.append(step.rotation)
            for chances, rotation, drawn in step.errors:
                details = (ends, 0 if rotation is None else len(self.rotations))
                self._write(PAULI, line, low, 2, len(self.chances), details, (condition, drawn))
                self.chances.append(chances)
                if rotation is not None:
                    self.rotations.append(rotation)

    def _add_computation(self, step: Computation) -> None:
        """The last four entries of a row are here a truth table, two operands and a target."""
        places = [0, 1, *(FIRST_BIT + bit for bit in step.reads)]
        guard = self._flag(step.condition)
        for number, (table, first, second) in enumerate(step.steps, self._first_step):
            self._rows.append((LOGIC, 1, 1, 0, 0, table, places[first], places[second], number))
            places.append(number)
        self.num_values = max(self.num_values, places[-1] + 1)
        if step.bit >= 0:
            self._rows.append((LOGIC, guard, 1, 0, 0, 0b1000, places[-1], 1, FIRST_BIT + step.bit))
            return
        for flag, table in ((step.flag, 0b1000), (step.flag + 1, 0b0010)):
            self._rows.append((LOGIC, 1, 1, 0, 0, table, places[-1], guard, self._flag(flag)))

    def choice_tables(self) -> tuple[Reals, Reals, Reals]:
        """For each Kraus operator: six numbers, and the turns of three Majoranas before and after.

        The numbers give its chance from (1, x, y, z), its strength, and the chance to misread it.
        """
        operators = np.array([each.operators for each in self._choices], dtype=complex)
        ends = np.array(self._ends, dtype=np.int64)
        weights, strengths, before, after = weak_measurements(
            operators.reshape(-1, MOST_OPERATORS, 2, 2), ends == 0
        )
        numbers = np.zeros((*weights.shape, 6))
        numbers[..., 0], numbers[..., 4] = weights, strengths
        numbers[..., 1:4] = (weights * strengths)[..., None] * before[..., 2, :]
        numbers[:, :2, 5] = np.reshape([each.misread for each in self._choices], (-1, 2))
        for turns in (before, after):
            turns[ends == HEAD] = HEAD_AXES @ turns[ends == HEAD] @ HEAD_AXES
        return numbers, np.ascontiguousarray(before), np.ascontiguousarray(after)

    def lottery_tables(
        self, lotteries: Sequence[Lottery]
    ) -> tuple[Integers, Reals, Integers, Integers]:
        """Where each lottery's outcomes begin, their thresholds, where their flags begin, those."""
        raised = [flags for each in lotteries for flags in each.flags]
        return (
            np.cumsum([0, *(len(each.chances) for each in lotteries)]),
            np.array([total for each in lotteries for total in accumulate(each.chances)], float),
            np.cumsum([0, *map(len, raised)]),
            np.array([self._flag(flag) for flags in raised for flag in flags], dtype=np.int64),
        )
