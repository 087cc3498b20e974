"""What can be measured in a Gaussian state, by Wick's theorem."""

import numpy as np

from qcwalk.exact.majorana import covariance, gap_pairs, pauli_monomial
from qcwalk.gaussian.pfaffian import pfaffian
from qcwalk.models.pauli_terms import PauliTerm
from qcwalk.support.arrays import Reals


def occupations_after(rotation: Reals, initial: str) -> Reals:
    """⟨ε_j⟩ of a rotated gap string, in O(N²): the rest of Γ is never formed."""
    values = gap_pairs(initial)[2]
    odd, even = rotation[1:-1:2], rotation[2:-1:2]
    spins = values[-1] * (odd[:, 0] * even[:, -1] - odd[:, -1] * even[:, 0])
    for sign, first, second in ((1, odd, even), (-1, even, odd)):
        spins += sign * ((first[:, 1:-1:2] * second[:, 2:-1:2]) @ values[:-1])
    return np.clip((1 - spins) / 2, 0, 1)


def correlations_in(state: Reals, connected: bool) -> Reals:
    """⟨ε_i ε_j⟩, less ⟨ε_i⟩⟨ε_j⟩ if `connected`."""
    odd, even = slice(1, -1, 2), slice(2, -1, 2)
    means = (1 - np.diagonal(state[odd, even])) / 2
    pairs = (state[odd, even] * state[even, odd] - state[odd, odd] * state[even, even]) / 4
    np.fill_diagonal(pairs, means * (1 - means))
    return pairs if connected else pairs + np.outer(means, means)


def probability_in(state: Reals, gaps: str) -> float:
    """The probability of finding a gap string, right in absolute terms only."""
    return min(1.0, abs(pfaffian((state + covariance(gaps)) / 2)))


def expectation_in(state: Reals, terms: dict[PauliTerm, complex]) -> complex:
    """The mean of a Pauli sum: one Pfaffian for each term."""
    total = 0j
    for term, coefficient in terms.items():
        phase, indices = pauli_monomial(*term)
        wick = 1j ** (len(indices) // 2 % 4) * pfaffian(state[np.ix_(indices, indices)])
        total += coefficient * phase * wick
    return total
