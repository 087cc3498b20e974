"""The upper triangle of Γ: its mean under Pauli noise, or its path through one shot.

A Pauli on two qubits has the number 4 × upper + lower, with I, X, Y, Z as 0, 1, 2, 3. A channel is
given by its 16 Pauli fidelities: the factor by which it multiplies the mean of each Pauli.
"""

from collections.abc import Sequence

import numpy as np

from qcwalk.gaussian.frames import unit_vectors
from qcwalk.gaussian.layers import Layers
from qcwalk.gaussian.sampling import collapse, measuring_turns
from qcwalk.gaussian.steps import (
    CHOICE,
    FIRST_BIT,
    GATE,
    HEAD,
    JOIN,
    LOGIC,
    PAULI,
    PAULI_SIGNS,
    READ,
    TAIL,
    Lottery,
    Schedule,
)
from qcwalk.support.arrays import Integers, Numbers, Reals
from qcwalk.support.kernels import kernel, kernel_part
from qcwalk.support.limits import require_memory
from qcwalk.support.progress import track
from qcwalk.support.shots import Draw

# What M_ab is on a gate's qubits. 1 to 4 are their Majoranas, 0 is any before, and 5 any after.
_PAULI_OF = np.array(
    [
        [0, 1, 2, 7, 11, 15],
        [0, 0, 3, 6, 10, 14],
        [0, 0, 0, 5, 9, 13],
        [0, 0, 0, 0, 12, 8],
        [0, 0, 0, 0, 0, 4],
        [0, 0, 0, 0, 0, 0],
    ]
)
# An update of Γ by less than this is left out, which keeps the work inside the light cone.
_NEGLIGIBLE = 1e-17


@kernel_part
def _turn_any(upper: Reals, size: int, start: int, turn: Reals, spare: Reals) -> None:
    """Γ → R Γ Rᵀ for a rotation of the Majoranas from `start` on, however many."""
    count = len(turn)
    for a in range(count):
        for b in range(size):
            total = 0.0
            for k in range(count):
                row = start + k
                if row != b:
                    total += turn[a, k] * (upper[row, b] if row < b else -upper[b, row])
            spare[a, b] = total
    for a in range(count):
        for b in range(start):
            upper[b, start + a] = -spare[a, b]
        for b in range(start + count, size):
            upper[start + a, b] = spare[a, b]
        for b in range(a + 1, count):
            total = 0.0
            for k in range(count):
                total += spare[a, start + k] * turn[b, k]
            upper[start + a, start + b] = total


@kernel_part
def _turn_four(upper: Reals, size: int, start: int, turn: Reals) -> None:
    """The same for a matchgate, whose 6 × 6 `turn` leaves the outer two alone."""
    a0, a1, a2, a3 = turn[1, 1], turn[1, 2], turn[1, 3], turn[1, 4]
    b0, b1, b2, b3 = turn[2, 1], turn[2, 2], turn[2, 3], turn[2, 4]
    c0, c1, c2, c3 = turn[3, 1], turn[3, 2], turn[3, 3], turn[3, 4]
    d0, d1, d2, d3 = turn[4, 1], turn[4, 2], turn[4, 3], turn[4, 4]
    above, stop = upper[:start, start:], start + 4
    for row in range(len(above)):
        u, v, w, x = above[row, 0], above[row, 1], above[row, 2], above[row, 3]
        above[row, 0] = a0 * u + a1 * v + a2 * w + a3 * x
        above[row, 1] = b0 * u + b1 * v + b2 * w + b3 * x
        above[row, 2] = c0 * u + c1 * v + c2 * w + c3 * x
        above[row, 3] = d0 * u + d1 * v + d2 * w + d3 * x
    one, two = upper[start, stop:size], upper[start + 1, stop:size]
    three, four = upper[start + 2, stop:size], upper[start + 3, stop:size]
    for column in range(len(one)):
        u, v, w, x = one[column], two[column], three[column], four[column]
        one[column] = a0 * u + a1 * v + a2 * w + a3 * x
        two[column] = b0 * u + b1 * v + b2 * w + b3 * x
        three[column] = c0 * u + c1 * v + c2 * w + c3 * x
        four[column] = d0 * u + d1 * v + d2 * w + d3 * x
    own = upper[start:stop, start:stop]
    g01, g02, g03, g12, g13, g23 = own[0, 1], own[0, 2], own[0, 3], own[1, 2], own[1, 3], own[2, 3]
    for a in range(3):
        u, v, w, x = turn[a + 1, 1], turn[a + 1, 2], turn[a + 1, 3], turn[a + 1, 4]
        h0, h1 = -v * g01 - w * g02 - x * g03, u * g01 - w * g12 - x * g13
        h2, h3 = u * g02 + v * g12 - x * g23, u * g03 + v * g13 + w * g23
        for b in range(a + 2, 5):
            own[a, b - 1] = h0 * turn[b, 1] + h1 * turn[b, 2] + h2 * turn[b, 3] + h3 * turn[b, 4]


@kernel_part
def _turn_end(
    upper: Reals, size: int, start: int, head: bool, tail: bool, turn: Reals, spare: Reals
) -> None:
    """A gate on an end of the line, which moves an outer Majorana too."""
    low, high = 1 - int(head), 5 + int(tail)
    _turn_any(upper, size, start - 1 + low, turn[low:high, low:high], spare)


@kernel
def _noisy_layer(upper: Reals, lows: Integers, turns: Reals, fidelities: Reals) -> None:
    """One layer of gates, and the mean effect of the noise after each."""
    size = len(upper)
    spare, last = np.empty((6, size)), size // 2 - 3
    for gate, low in enumerate(lows):
        start, fidelity = 2 * low + 1, fidelities[gate]
        if low == 0 or low == last:
            _turn_end(upper, size, start, low == 0, low == last, turns[gate], spare)
        else:
            _turn_four(upper, size, start, turns[gate])
        for a in range(4):
            before, after = fidelity[_PAULI_OF[0, a + 1]], fidelity[_PAULI_OF[a + 1, 5]]
            for row in range(start):
                upper[row, start + a] *= before
            for b in range(a + 1, 4):
                upper[start + a, start + b] *= fidelity[_PAULI_OF[a + 1, b + 1]]
            for column in range(start + 4, size):
                upper[start + a, column] *= after
    # A string that passes over a gate has ZZ on its qubits.
    passing, gate = np.ones(size), len(lows) - 1
    for row in range(2 * lows[-1], -1, -1):
        if gate >= 0 and row == 2 * lows[gate]:
            for column in range(row + 5, size):
                passing[column] *= fidelities[gate, 15]
            gate -= 1
        entries, factors = upper[row, row + 1 :], passing[row + 1 :]
        for column in range(len(entries)):
            entries[column] *= factors[column]


def mean_covariance(start: Reals, layers: Layers, fidelities: Reals) -> Reals:
    """The upper triangle of Γ after the gates, each followed by its channel."""
    upper = np.triu(start)
    lows, turns = np.ascontiguousarray(layers.lows), np.ascontiguousarray(layers.rotations)
    for span in track(list(layers.spans()), "Noisy layers"):
        _noisy_layer(upper, lows[span], turns[span], fidelities[span])
    return upper


@kernel_part
def _append(upper: Reals, size: int, x: float, y: float, z: float) -> None:
    """Add a qubit with this Bloch vector on the right, where the end Majorana was."""
    end = size - 1
    for row in range(end):
        through = upper[row, end]
        upper[row, end], upper[row, end + 1] = through * x, through * y
        upper[row, end + 2] = through * z
    upper[end, end + 1], upper[end, end + 2], upper[end + 1, end + 2] = z, -y, x


@kernel_part
def _drop_first(upper: Reals, size: int, first: Reals, second: Reals) -> None:
    """Finish a `collapse`, and move what is left into the corner."""
    for column in range(3, size):
        upper[0, column - 2] = upper[2, column]
    for row in range(3, size - 1):
        a, b = first[row], second[row]
        old, new = upper[row, row + 1 : size], upper[row - 2, row - 1 :]
        ones, twos = first[row + 1 :], second[row + 1 :]
        for column in range(len(old)):
            new[column] = old[column] - (a * twos[column] - b * ones[column])


@kernel_part
def _negate_from(upper: Reals, size: int, start: int) -> None:
    """Change the sign of every Majorana from `start` on."""
    for row in range(start):
        entries = upper[row, start:size]
        for column in range(len(entries)):
            entries[column] = -entries[column]


@kernel_part
def _turn_about_axis(upper: Reals, size: int, odd: int, turn: Reals) -> None:
    """A gate on one qubit whose 3 × 3 Bloch rotation takes Z to ±Z."""
    a, b, c, d = turn[0, 0], turn[0, 1], turn[1, 0], turn[1, 1]
    if turn[2, 2] < 0:
        _negate_from(upper, size, odd + 2)
        upper[odd, odd + 1] *= -1
    elif a > 0 and abs(b) < 1e-15:
        return
    for row in range(odd):
        u, v = upper[row, odd], upper[row, odd + 1]
        upper[row, odd], upper[row, odd + 1] = a * u + b * v, c * u + d * v
    one, two = upper[odd, odd + 2 : size], upper[odd + 1, odd + 2 : size]
    for column in range(len(one)):
        u, v = one[column], two[column]
        one[column], two[column] = a * u + b * v, c * u + d * v


@kernel_part
def _apply_turned_pauli(
    upper: Reals, size: int, start: int, ends: int, seen: Reals, signs: Reals, spare: Reals
) -> None:
    """A Pauli on a pair, `seen` through a rotation that leaves it a free gate."""
    turn = spare[6:, :6]
    for a in range(6):
        for b in range(6):
            total = 0.0
            for k in range(6):
                total += seen[a, k] * signs[k] * seen[b, k]
            turn[a, b] = total
    # ±R are the same gate. The one that keeps all the Majoranas on one side is used.
    if (turn[5, 5] if ends & HEAD else turn[0, 0]) < 0:
        for a in range(6):
            for b in range(6):
                turn[a, b] *= -1
    _turn_end(upper, size, start, ends & HEAD > 0, ends & TAIL > 0, turn, spare)
    if ends == 0 and turn[5, 5] < 0:
        _negate_from(upper, size, start + 4)


@kernel_part
def _measure_weakly(upper: Reals, size: int, odd: int, strength: float, spare: Reals) -> None:
    """Apply the square root of 1 + strength × Z, and normalise. At ±1 that is a projection."""
    first, second, even = spare[0], spare[1], odd + 1
    mean = upper[odd, even]
    chance = 1 + strength * mean
    scale, kept = strength / chance, np.sqrt(max(1 - strength**2, 0.0)) / chance
    for row in range(odd):
        first[row], second[row] = -upper[row, odd], -upper[row, even]
        upper[row, odd] *= kept
        upper[row, even] *= kept
    first[odd] = first[even] = second[odd] = second[even] = 0.0
    for column in range(even + 1, size):
        first[column], second[column] = upper[odd, column], upper[even, column]
        upper[odd, column] *= kept
        upper[even, column] *= kept
    upper[odd, even] = (mean + strength) / chance
    for row in range(size - 1):
        a, b = scale * first[row], scale * second[row]
        if abs(a) + abs(b) > _NEGLIGIBLE:
            entries = upper[row]
            for column in range(np.uint64(row + 1), np.uint64(size)):
                entries[column] -= a * second[column] - b * first[column]


@kernel_part
def _choose(upper: Reals, odd: int, end: int, numbers: Reals, drawn: float) -> int:
    """Which Kraus operator acts. One whose chance is only rounding never does."""
    x, y, z = 0.0, 0.0, upper[odd, odd + 1]
    if end == HEAD:
        x, y = upper[0, 1], upper[0, 2]
    elif end == TAIL:
        x, y = upper[odd + 1, odd + 2], -upper[odd, odd + 2]
    chosen = 0
    for each in range(len(numbers)):
        chance = numbers[each, 0] + numbers[each, 1] * x + numbers[each, 2] * y
        chance += numbers[each, 3] * z
        if chance > 1e-12 * numbers[each, 0]:
            chosen, drawn = each, drawn - chance
            if drawn < 0:
                break
    return chosen


@kernel
def _draw_trajectories(
    table: Integers,
    sites: tuple[Reals, Reals, Reals],
    gates: tuple[Reals, Reals, Reals],
    choices: tuple[Reals, Reals, Reals],
    lotteries: tuple[Integers, Reals, Integers, Integers],
    corners: Integers,
    room: tuple[Reals, Reals, Numbers, Numbers],
    generator: np.random.Generator,
) -> None:
    """Run a `Schedule` once for each row of the values and the outcomes in `room`."""
    bloch, flips, measuring = sites
    turns, thresholds, signs = gates
    numbers, before, after = choices
    outcomes_from, limits, flags_from, flags = lotteries
    lines, spare, all_values, outcomes = room
    for shot in range(len(outcomes)):
        values = all_values[shot]
        values[1] = 1
        for corner in corners[:-1]:
            lines[corner, 1] = 1.0
        for lottery in range(len(outcomes_from) - 1):
            drawn, last = generator.random(), outcomes_from[lottery + 1]
            for outcome in range(outcomes_from[lottery], last):
                if drawn >= limits[last - 1]:
                    break
                if drawn < limits[outcome]:
                    for place in range(flags_from[outcome], flags_from[outcome + 1]):
                        values[flags[place]] = 1
                    break
        for row in range(len(table)):
            if not (values[table[row, 1]] and values[table[row, 2]]):
                continue
            kind, size, start, index = table[row, 0], table[row, 4], table[row, 5], table[row, 6]
            ends, detail = table[row, 7], table[row, 8]
            if kind == LOGIC:
                values[detail] = start >> (2 * values[index] + values[ends]) & 1
                continue
            drawn = 0.0 if kind == GATE else generator.random()
            if kind == PAULI and drawn < thresholds[index, 0]:
                continue
            upper = lines[table[row, 3] :]
            if kind == GATE and ends:
                _turn_end(upper, size, start, ends & HEAD > 0, ends & TAIL > 0, turns[index], spare)
            elif kind == GATE:
                _turn_four(upper, size, start, turns[index])
            elif kind == PAULI:
                pauli = 0
                while pauli < 15 and drawn >= thresholds[index, pauli]:
                    pauli += 1
                _apply_turned_pauli(upper, size, start, ends, turns[detail], signs[pauli], spare)
            elif kind == CHOICE:
                chosen = _choose(upper, start, ends, numbers[index], drawn)
                three = 0 if ends == HEAD else start
                if ends:
                    _turn_any(upper, size, three, before[index, chosen], spare)
                if numbers[index, chosen, 4]:
                    _measure_weakly(upper, size, start, numbers[index, chosen, 4], spare)
                if ends:
                    _turn_any(upper, size, three, after[index, chosen], spare)
                else:
                    _turn_about_axis(upper, size, start, after[index, chosen])
                if detail >= 0:
                    values[detail] = chosen ^ (generator.random() < numbers[index, chosen, 5])
            elif kind == JOIN:
                sign = -1.0 if drawn < flips[index] else 1.0
                x, y, z = bloch[index, 0], bloch[index, 1], bloch[index, 2]
                _append(upper, size, sign * x, sign * y, sign * z)
            else:
                outcomes[shot, index] = collapse(
                    upper, 0, (size, size, size), measuring[index], drawn, spare[0], spare[1]
                )
                _drop_first(upper, size, spare[0], spare[1])


def trajectory_sampler(
    schedule: Schedule, lotteries: Sequence[Lottery], starts: Reals, directions: Reals
) -> tuple[Draw, float]:
    """What draws shots, each with errors of its own, and the arithmetic in one shot.

    The sites start with the Bloch vectors `starts`, and are measured along `directions`. A shot has
    the bits that were written on the way, and then the outcome of each site.
    """
    sites = (unit_vectors(starts), (1 - np.linalg.norm(starts, axis=1)) / 2)
    errors = np.maximum(schedule.chances, 0)
    thresholds = np.cumsum(errors, axis=1) / errors.sum(axis=1, keepdims=True)
    table, corners, choices = schedule.table, schedule.corners, schedule.choice_tables()
    tables = (
        table,
        (*sites, measuring_turns(directions)),
        (np.array(schedule.rotations), thresholds, PAULI_SIGNS),
        choices,
        schedule.lottery_tables(lotteries),
        corners,
    )
    window = max(schedule.window, 6)
    require_memory(8 * int(corners[-1]) * window, "A trajectory", "Use a shallower circuit.")

    def draw(shots: int, generator: np.random.Generator) -> Numbers:
        values = np.zeros((shots, schedule.num_values), np.uint8)
        outcomes = np.empty((shots, len(starts)), np.uint8)
        room = (np.zeros((corners[-1], window)), np.zeros((12, window)), values, outcomes)
        _draw_trajectories(*tables, room, generator)
        return np.hstack([values[:, FIRST_BIT : schedule.first_flag], outcomes])

    kinds, sizes = table[:, 0], table[:, 4]
    measuring = (choices[0][..., 0] * (choices[0][..., 4] != 0)).sum(axis=1)
    work = 16 * (sizes[kinds == GATE] + 20).sum() + (sizes[kinds == READ] ** 2).sum()
    work += measuring @ sizes[kinds == CHOICE] ** 2 + 40 * (len(table) + schedule.num_values)
    return draw, float(work)
