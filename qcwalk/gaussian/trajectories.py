"""Gates and Pauli noise on the upper triangle of Γ: on average, or one shot at a time.

A Pauli on two qubits has the number 4 × upper + lower, with I, X, Y, Z as 0, 1, 2, 3. A channel is
given by its 16 Pauli fidelities: the factor by which it multiplies the mean of each Pauli.
"""

from itertools import pairwise

import numpy as np

from qcwalk.gaussian.layers import Layers
from qcwalk.gaussian.sampling import collapse, measuring_turns
from qcwalk.support.arrays import Integers, Numbers, Reals
from qcwalk.support.kernels import kernel, kernel_part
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
_COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_COMMUTE_ON_PAIR = np.kron(_COMMUTES, _COMMUTES)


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
def _apply_pauli(upper: Reals, size: int, odd: int, letter: int) -> None:
    """X, Y or Z on the qubit of the Majorana `odd`. Each only changes signs of Majoranas."""
    for flipped in range(odd, size):
        if letter != (1 if flipped == odd else 2 if flipped == odd + 1 else 3):
            for row in range(flipped):
                upper[row, flipped] *= -1
            for column in range(flipped + 1, size):
                upper[flipped, column] *= -1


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


@kernel
def _draw_trajectories(
    bloch: Reals,
    flips: Reals,
    gates: tuple[Integers, Integers, Reals, Reals],
    measuring: Reals,
    window: int,
    chances: Reals,
) -> Numbers:
    """A qubit joins Γ when a gate first needs it, and is measured as soon as it is finished."""
    lows, dues, turns, thresholds = gates
    length = len(bloch)
    bits = np.empty((len(chances), length), np.uint8)
    upper, spare = np.zeros((window, window)), np.zeros((6, window))
    for shot, chance in enumerate(chances):
        upper[0, 1], size, joined, gate = 1.0, 2, 0, 0
        for qubit in range(length):
            while True:
                is_due = gate < len(lows) and dues[gate] == qubit
                while joined <= (lows[gate] + 1 if is_due else qubit):
                    sign = -1.0 if chance[joined] < flips[joined] else 1.0
                    x, y, z = bloch[joined, 0], bloch[joined, 1], bloch[joined, 2]
                    _append(upper, size, sign * x, sign * y, sign * z)
                    size, joined = size + 2, joined + 1
                if not is_due:
                    break
                low = lows[gate]
                start = 2 * (low - qubit) + 1
                if low == 0 or low == length - 2:
                    _turn_end(upper, size, start, low == 0, low == length - 2, turns[gate], spare)
                else:
                    _turn_four(upper, size, start, turns[gate])
                pauli = 0
                while pauli < 15 and chance[2 * length + gate] >= thresholds[gate, pauli]:
                    pauli += 1
                if pauli % 4:
                    _apply_pauli(upper, size, start, pauli % 4)
                if pauli // 4:
                    _apply_pauli(upper, size, start + 2, pauli // 4)
                gate += 1
            turn, drawn = measuring[qubit], chance[length + qubit]
            bits[shot, qubit] = collapse(
                upper, 0, (size, size, size), turn, drawn, spare[0], spare[1]
            )
            _drop_first(upper, size, spare[0], spare[1])
            size -= 2
    return bits


def _first_needs(layers: Layers) -> Integers:
    """For each gate, the first qubit whose outcome waits for it."""
    waiting, dues = np.arange(layers.length), np.empty(len(layers.lows), dtype=np.int64)
    for start, stop in reversed(list(pairwise(layers.bounds))):
        lows = layers.lows[start:stop]
        dues[start:stop] = due = np.minimum(waiting[lows], waiting[lows + 1])
        waiting[lows] = waiting[lows + 1] = due
    return dues


def trajectory_sampler(
    bloch: Reals, flips: Reals, layers: Layers, fidelities: Reals, directions: Reals
) -> tuple[Draw, float]:
    """What draws shots, each with errors of its own, and the arithmetic in one shot.

    The qubits start along `bloch`, or against it with the chances `flips`, and are measured along
    `directions`. Γ holds only a light cone's width of them, so a shot is linear in the length.
    """
    dues = _first_needs(layers)
    order = np.argsort(dues, kind="stable")
    lows, dues = layers.lows[order], dues[order]
    window = 2 * int((np.maximum.accumulate(lows) - dues).max(initial=0)) + 6
    errors = np.maximum(fidelities[order] @ _COMMUTE_ON_PAIR, 0)
    thresholds = np.cumsum(errors, axis=1) / errors.sum(axis=1, keepdims=True)
    gates = (lows, dues, np.ascontiguousarray(layers.rotations[order]), thresholds)
    bloch, measuring = np.ascontiguousarray(bloch), measuring_turns(directions)

    def draw(shots: int, generator: np.random.Generator) -> Numbers:
        chances = generator.random((shots, 2 * len(bloch) + len(lows)))
        return _draw_trajectories(bloch, flips, gates, measuring, window, chances)

    return draw, float(16 * (window + 20) * len(lows) + (window**2 + 200) * len(bloch))
