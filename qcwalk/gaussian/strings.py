"""Means of operators that are long strings of Majoranas."""

import numpy as np

from qcwalk.gaussian.pfaffian import pfaffian
from qcwalk.support.arrays import Integers, Reals

# X^a Y^b Z^n is a Pauli matrix times this phase, indexed by 4a + 2b + n.
_PRODUCT_PHASES = np.array([1, 1, 1, 1j, 1, -1j, 1j, 1j])
# Below this many Majoranas, separate Pfaffians are done long before Numba has loaded.
_WORTH_COMPILING = 28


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


def nested_pfaffians(matrix: Reals) -> Reals:
    """For each j, the Pfaffians of the first 2j + 1 indices with 2j + 1, and with 2j + 2.

    For a covariance they are ⟨X_j⟩ and ⟨Y_j⟩. The strings are nested, so one elimination serves
    them all.
    """
    if len(matrix) >= _WORTH_COMPILING:
        from qcwalk.gaussian.nested import eliminated_pfaffians

        return eliminated_pfaffians(matrix)
    values = np.empty(((len(matrix) - 1) // 2, 2))
    for qubit, side in np.ndindex(values.shape):
        chosen = np.arange(2 * qubit + 2)
        chosen[-1] += side
        values[qubit, side] = pfaffian(matrix[chosen][:, chosen]).real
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
