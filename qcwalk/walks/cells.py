"""The spectrum of any model's cell, with derivatives from perturbation theory."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse import issparse

from qcwalk.models.cell import Cell, Model
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.errors import LimitError
from qcwalk.support.remedies import Remedy, advice

MAX_STATES = 2048
DEGENERATE = 1e-8
_STEEP = 1e3

Value = TypeVar("Value")


def eigensystem(cell: Cell, momentum: float) -> tuple[Reals, Complexes]:
    """The ascending eigenvalues of H(q), and its eigenvectors as columns."""
    matrix = cell.hamiltonian(momentum)
    if not cell.is_path or len(cell.states) == 1:
        return np.linalg.eigh(matrix.toarray() if issparse(matrix) else matrix)
    diagonal, hops = matrix.diagonal().real, matrix.diagonal(-1)
    # The slower driver keeps the low levels accurate under a steep potential.
    driver = "stev" if diagonal.max() > _STEEP * len(diagonal) else "stemr"
    energies, vectors = eigh_tridiagonal(diagonal, np.abs(hops), lapack_driver=driver)
    return energies, np.exp(1j * np.cumsum([0, *np.angle(hops)]))[:, None] * vectors


def _groups(ascending: Reals, tolerance: float) -> Iterator[Integers]:
    """The runs of two or more values that are equal within the tolerance."""
    breaks = np.flatnonzero(np.diff(ascending) > tolerance) + 1
    if len(breaks) + 1 < len(ascending):
        yield from (run for run in np.split(np.arange(len(ascending)), breaks) if len(run) > 1)


def cell_jets(
    cell: Cell, momentum: float, lowest: int | None = None, tolerance: float = DEGENERATE
) -> tuple[Reals, Complexes]:
    """Rows of ω, dω/dq and d²ω/dq² for the lowest bands, and their eigenvectors.

    Where levels meet within `tolerance`, the eigenvectors are the ones that continue smoothly.
    """
    energies, basis = eigensystem(cell, momentum)
    first, second = cell.hamiltonian(momentum, 1), cell.hamiltonian(momentum, 2)
    vectors, levels = basis[:, :lowest], energies[:lowest].copy()
    gaps = levels - energies[:, None]
    clusters = list(_groups(levels, tolerance))
    for cluster in clusters:
        gaps[np.ix_(cluster, cluster)] = 0
    inverse_gaps = np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0)

    def responses(states: Complexes, columns: Integers | slice) -> tuple[Complexes, Complexes]:
        """The effective first and second derivatives of H, applied to states."""
        pushed = first @ states
        mixed = basis @ (inverse_gaps[:, columns] * (basis.T @ pushed.conj()).conj())
        return pushed, second @ states + 2 * (first @ mixed)

    vectors = vectors.copy()
    for cluster in clusters:
        states = vectors[:, cluster]
        pushed, bent = responses(states, cluster)
        slopes, turn = np.linalg.eigh(states.conj().T @ pushed)
        for run in _groups(slopes, 10 * tolerance):
            part = turn[:, run]
            turn[:, run] = part @ np.linalg.eigh((states @ part).conj().T @ bent @ part)[1]
        vectors[:, cluster], levels[cluster] = states @ turn, levels[cluster] @ np.abs(turn) ** 2
    derivatives = [
        (vectors.conj() * each).sum(axis=0).real for each in responses(vectors, slice(None))
    ]
    return np.array([levels, *derivatives]), vectors


def converged(
    model: Model,
    compute: Callable[[Cell], Value],
    agree: Callable[[Value, Value], bool],
    least_states: int,
    most_states: int = MAX_STATES,
) -> Value:
    """`compute` on a model's cell. One that is cut off is doubled until that changes nothing."""
    if not model._unbounded:
        return compute(model._cell(most_states))
    size, previous = 2 ** (least_states + 7).bit_length(), None
    while size * (2 if previous is None else 1) <= MAX_STATES:
        value = compute(model._cell(size))
        if previous is not None and agree(previous, value):
            return previous
        size, previous = 2 * size, value
    fewer_bands = Remedy("lowest", words="fewer bands")
    smaller_gap = Remedy("initial", words="a smaller initial gap")
    raise LimitError(
        f"{model} does not converge within the limit of {MAX_STATES:,} distances. "
        + advice("Use {}.", "a stronger potential", fewer_bands, smaller_gap)
    )
