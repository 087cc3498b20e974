"""Sums of products as matrix products of the least bond dimension."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcwalk.engines.transfers import PauliSum
from qcwalk.support.arrays import Numbers, Reals

_WIDEST_SUM = 64


class MatrixProduct(NamedTuple):
    """A tensor of shape (left bond, 4, right bond) for each site from `first` on."""

    first: int
    tensors: list[Reals]


def compressed(letters: Numbers, coefficients: Reals, cap: float = np.inf) -> list[Reals] | None:
    """Σ_k coefficients[k] ⊗_j (unit vector letters[k, j]), or None if a bond would pass `cap`."""
    size = max(4, int(letters.max()) + 1)
    ending, endings = np.zeros(len(letters), np.int64), []
    for column in letters.T[::-1]:
        distinct, ending = np.unique(ending * size + column, return_inverse=True)
        endings.append(np.divmod(distinct, size))
    # A column for each distinct way in which a term goes on from here.
    rest, tensors = np.bincount(ending, coefficients)[None], []
    for later, letter in reversed(endings):
        spread = np.zeros((len(rest), size, later[-1] + 1))
        spread[:, letter, later] = rest
        basis, values, rows = np.linalg.svd(spread.reshape(-1, later[-1] + 1), full_matrices=False)
        rank = max(1, int(np.sum(values > 1e-14 * values[0])))
        if rank > cap:
            return None
        tensors.append(basis[:, :rank].reshape(-1, size, rank))
        rest = values[:rank, None] * rows[:rank]
    tensors[-1] = tensors[-1] * rest
    return tensors


def _narrow_parts(letters: Numbers, coefficients: Reals) -> Iterator[MatrixProduct]:
    used = np.flatnonzero(letters.any(axis=0))
    if tensors := compressed(letters[:, used[0] : used[-1] + 1], coefficients, _WIDEST_SUM):
        yield MatrixProduct(int(used[0]), tensors)
    else:
        for half in np.array_split(np.lexsort(letters.T), 2):
            yield from _narrow_parts(letters[half], coefficients[half])


def parts_of(observable: PauliSum, length: int) -> tuple[float, list[MatrixProduct]]:
    """The multiple of the identity, and matrix products that add up to the rest.

    Strings of very different lengths are kept apart. Decay shrinks the norm of a long one far more
    than its mean, so that beside a short one it would be dropped unseen.
    """
    letters = np.zeros((len(observable), length), np.int8)
    for row, (word, sites) in zip(letters, observable, strict=True):
        row[list(sites)] = ["IXYZ".index(letter) for letter in word]
    coefficients = np.array(list(observable.values()), dtype=float)
    groups = np.where(coefficients == 0, -1, (np.count_nonzero(letters, axis=1) + 7) // 8)
    return float(coefficients[groups == 0].sum()), [
        part
        for group in np.unique(groups[groups > 0])
        for part in _narrow_parts(letters[groups == group], coefficients[groups == group])
    ]
