"""Means of operators that are long strings of Majoranas."""

import numpy as np

from qcwalk.gaussian.pfaffian import pfaffian
from qcwalk.support.arrays import Integers, Reals

# X^a Y^b Z^n is a Pauli matrix times this phase, indexed by 4a + 2b + n.
_PRODUCT_PHASES = np.array([1, 1, 1, 1j, 1, -1j, 1j, 1j])
# A pivot must be this share of the largest entry in its rows, or it waits for a better one.
_PIVOT_SHARE = 0.05
_ROUNDING = 2e-15


def pauli_monomial(letters: str, qubits: tuple[int, ...]) -> tuple[complex, Integers]:
    """A Pauli string as (phase, indices): phase times the ascending product of those c_a."""
    x, z = np.zeros((2, max(qubits, default=0) + 1), dtype=np.int64)
    x[list(qubits)] = [letter in "XY" for letter in letters]
    z[list(qubits)] = [letter in "YZ" for letter in letters]
    # Every X or Y on a later qubit drags a Jordan-Wigner Z over this one.
    strings = (x.sum() - np.cumsum(x)) % 2
    second = z ^ strings
    first = x ^ second
    phase = complex(np.prod(_PRODUCT_PHASES[4 * first + 2 * second + strings])).conjugate()
    indices = 1 + np.flatnonzero(np.column_stack([first, second]))
    if len(indices) % 2:
        return -1j * phase, np.append(0, indices)
    return phase, indices


def pauli_mean(covariance: Reals, letters: str, qubits: tuple[int, ...]) -> float:
    """The mean of one Pauli string, by Wick's theorem."""
    phase, indices = pauli_monomial(letters, qubits)
    wick = 1j ** (len(indices) // 2 % 4) * pfaffian(covariance[np.ix_(indices, indices)])
    return (phase * wick).real


def _with_each_of_two(work: Reals, low: int, top: int) -> list[float]:
    """The Pfaffians of the indices from `low` to `top`, with `top` and with `top` + 1."""
    if top - low == 1:
        return [work.item(low, top), work.item(low, top + 1)]
    waiting = list(range(low, top))
    blocks = (work[np.ix_([*waiting, last], [*waiting, last])] for last in (top, top + 1))
    return [pfaffian(each).real if each.any(axis=1).all() else 0.0 for each in blocks]


def nested_pfaffians(matrix: Reals) -> Reals:
    """For each j, the Pfaffians of the first 2j + 1 indices with 2j + 1, and with 2j + 2.

    For a covariance they are ⟨X_j⟩ and ⟨Y_j⟩. The strings are nested, so one elimination serves
    them all. It stays inside the band that a light cone leaves.
    """
    work, count = matrix.copy(), (len(matrix) - 1) // 2
    present = np.abs(work) > _ROUNDING
    reach = np.maximum.accumulate((present * np.arange(1, len(work) + 1)).max(axis=1)).tolist()
    values, scale, low = np.zeros((count, 2)), 1.0, 0
    for qubit in range(count):
        top = 2 * qubit + 3
        values[qubit] = [scale * each for each in _with_each_of_two(work, low, top - 2)]
        high = max(reach[top - 1], top)
        while top - low > 1:
            window, size = work[low:high, low:high], top - low
            first, second = divmod(int(abs(window[:size, :size]).argmax()), size)
            first, second = min(first, second), max(first, second)
            rows, pivot = window[[first, second]], window.item(first, second)
            if abs(pivot) <= _PIVOT_SHARE * abs(rows).max():
                break
            half = rows[1, :, None] * (rows[0] / pivot)
            window += half - half.T
            scale *= pivot if (first + second) % 2 else -pivot
            kept = [place for place in range(size) if place not in (first, second)]
            for new, old in zip(range(size - 1, 1, -1), kept[::-1], strict=True):
                if new != old:
                    window[new] = window[old]
                    window[:, new] = window[:, old]
            low += 2
    return values


def _along(covariance: Reals, order: Integers, directions: Reals) -> Reals:
    """The strings of the Majoranas in `order`, each ending along its qubit's direction."""
    strings = nested_pfaffians(covariance[np.ix_(order, order)])
    return (strings * directions[:, :2]).sum(axis=1)


def tilted_products(covariance: Reals, directions: Reals) -> Reals:
    """What the X and Y parts of each qubit's direction n add to ⟨(n_i·σ_i)(n_j·σ_j)⟩, for i ≠ j."""
    length, stop = len(directions), len(covariance) - 1
    half = np.zeros((length, length))
    for qubit, (x, y, z) in enumerate(directions):
        odd, later = 2 * qubit + 1, directions[qubit + 1 :]
        if x or y:
            rest = covariance[odd + 1 : stop, odd + 1 : stop].copy()
            rest[0, 1:] = (
                x * covariance[odd + 1, odd + 2 : stop] - y * covariance[odd, odd + 2 : stop]
            )
            rest[1:, 0] = -rest[0, 1:]
            half[qubit, qubit + 1 :] += _along(rest, np.arange(len(rest)), later)
        if z:
            # This qubit's Z joins the strings that end before it, and cancels in the others.
            joined = np.concatenate([[0, odd, odd + 1], np.arange(1, odd)])
            before = np.vstack([directions[qubit], directions[:qubit]])
            half[qubit, :qubit] += z * _along(covariance, joined, before)[1:]
            without = np.delete(np.arange(stop), [odd, odd + 1])
            others = np.delete(directions, qubit, axis=0)
            half[qubit, qubit + 1 :] += z * _along(covariance, without, others)[qubit:]
    return half + half.T
