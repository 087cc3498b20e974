"""Means of one Pauli sum after a rotation of the Majoranas, times another before it.

The qubits are the sector in which the product of all 2N Majoranas is i^N. So a string is a product
of some of them, and equally a product of all the others.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qcwalk.gaussian.pfaffian import pfaffian
from qcwalk.gaussian.strings import pauli_monomial
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.progress import track

_ENTRIES_AT_ONCE = 1 << 19
_EXPANDED_UP_TO = 6


class Monomials(NamedTuple):
    """Σ_k weights[k] Π c_a, with a running over the ascending row k of `indices`."""

    weights: Complexes
    indices: Integers


# The terms of a sum, by their number of Majoranas.
Polynomial: TypeAlias = dict[int, Monomials]


def _complement(weight: complex, indices: Integers, size: int) -> tuple[complex, Integers]:
    """The same operator as a product of the other Majoranas. Both counts are even."""
    sign = -1 if indices.sum() % 2 else 1
    return weight * sign * (-1j) ** (size // 2 % 4), np.delete(np.arange(size), indices)


def polynomial(terms: Mapping[tuple[str, tuple[int, ...]], complex], size: int) -> Polynomial:
    """A Pauli sum in `size` Majoranas, with each string in the shorter of its two forms."""
    groups = defaultdict(list)
    for term, coefficient in terms.items():
        phase, indices = pauli_monomial(*term)
        monomial = phase * coefficient, indices
        if 2 * len(indices) > size:
            monomial = _complement(*monomial, size)
        groups[len(monomial[1])].append(monomial)
    return {
        degree: Monomials(*map(np.array, zip(*group, strict=True)))
        for degree, group in groups.items()
    }


def _pairs(first: Monomials, second: Monomials) -> Iterator[tuple[Complexes, Integers, Integers]]:
    """The weight and both rows of indices for every pair of terms, in batches of bounded size."""
    count, width = len(first.weights) * len(second.weights), len(second.weights)
    degree = first.indices.shape[1] + second.indices.shape[1]
    batch = max(1, _ENTRIES_AT_ONCE // max(1, degree) ** 2)
    for start in track(range(0, count, batch), "Pairs of Pauli strings"):
        i, j = np.divmod(np.arange(start, min(start + batch, count)), width)
        yield first.weights[i] * second.weights[j], first.indices[i], second.indices[j]


def _minor_pfaffians(matrix: Complexes, indices: Integers) -> Any:
    """The Pfaffian of the upper triangle on each ascending row of `indices`."""
    count, size = indices.shape
    if not size:
        return np.ones(count)
    if size == 2:
        return matrix[indices[:, 0], indices[:, 1]]
    if size > _EXPANDED_UP_TO:
        return np.array([pfaffian(matrix[np.ix_(row, row)]) for row in indices])
    return sum(
        (-1) ** (partner + 1)
        * matrix[indices[:, 0], indices[:, partner]]
        * _minor_pfaffians(matrix, np.delete(indices, [0, partner], axis=1))
        for partner in range(1, size)
    )


def _used(terms: Polynomial) -> Integers:
    rows = [each.indices.ravel() for each in terms.values()]
    return np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *rows]))


def state_correlator(a: Polynomial, b: Polynomial, rotation: Reals, covariance: Reals) -> complex:
    """⟨U† a U b⟩ in a Gaussian state, by Wick's theorem with the contractions 1 + iΓ."""
    late, early = _used(a), _used(b)
    vectors = np.zeros((len(late) + len(early), len(rotation)))
    vectors[: len(late)] = rotation[late]
    vectors[len(late) + np.arange(len(early)), early] = 1
    contractions = vectors @ vectors.T + 1j * (vectors @ covariance @ vectors.T)
    total = 0j
    for first in a.values():
        for second in b.values():
            for weights, left, right in _pairs(first, second):
                rows = np.hstack([late.searchsorted(left), len(late) + early.searchsorted(right)])
                total += weights @ _minor_pfaffians(contractions, rows)
    return total


def mixed_correlator(a: Polynomial, b: Polynomial, rotation: Reals) -> complex:
    """tr(U† a U b) / 2^L. Two monomials of one degree contribute a minor of the rotation.

    A string of exactly half the Majoranas has two forms of that degree, and both count.
    """
    total, size = 0j, len(rotation)
    for degree in a.keys() & b.keys():
        forms = [b[degree]]
        if 2 * degree == size:
            others = (_complement(*each, size) for each in zip(*b[degree], strict=True))
            forms.append(Monomials(*map(np.array, zip(*others, strict=True))))
        for form in forms:
            for weights, left, right in _pairs(a[degree], form):
                minors = np.linalg.det(rotation[left[:, :, None], right[:, None, :]])
                total += (-1) ** (degree // 2) * (weights @ minors)
    return total
