"""Means after parametrised steps, and their slopes by one pass forward and one back.

What acts on a lone qubit, before its first step or after its last, is a *chain* of links. A link
(chain, a, b, index) turns Pauli a towards Pauli b by angles[index], or, if a = b = 0, applies
transfers[index]. Of L sites, site j has the opening chain j and the closing chain L + j.
"""

from typing import NamedTuple

import numpy as np

from qcwalk.gaussian.band import Cone, carry, product_band, product_slopes
from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel, kernel_part


class Chains(NamedTuple):
    links: Integers
    transfers: Reals


class Terms(NamedTuple):
    """Term k adds weights[k] × its factors × the Pfaffian of its Majoranas to mean owners[k].

    The `factors`, which index the flattened matrices of the chains, and the `majoranas` of term k
    run from bounds[k] to bounds[k + 1], in its columns 0 and 1.
    """

    owners: Integers
    weights: Reals
    factors: Integers
    majoranas: Integers
    bounds: Integers


@kernel
def _chain_products(chains: Chains, count: int, turns: Reals) -> tuple[Reals, Reals]:
    """The transfer matrix of each chain, and that of its chain just after each link."""
    products, after = np.zeros((count, 4, 4)), np.zeros((len(chains.links), 4, 4))
    for i in range(4):
        products[:, i, i] = 1.0
    for link in range(len(after)):
        _apply_link(products, chains, link, turns, False, after[link])
    return products, after


@kernel_part
def _apply_link(
    matrices: Reals, chains: Chains, link: int, turns: Reals, is_back: bool, new: Reals
) -> None:
    links, transfers = chains.links, chains.transfers
    old, a, b, index = matrices[links[link, 0]], links[link, 1], links[link, 2], links[link, 3]
    for j in range(4):
        for i in range(4):
            new[i, j] = 0.0 if a == b else old[i, j]
            for k in range(4 * (a == b)):
                entry = transfers[index, k, i] if is_back else transfers[index, i, k]
                new[i, j] += entry * old[k, j]
        if a != b:
            cos, sin = turns[index, 0], -turns[index, 1] if is_back else turns[index, 1]
            new[a, j] = cos * old[a, j] - sin * old[b, j]
            new[b, j] = sin * old[a, j] + cos * old[b, j]
        for i in range(4):
            old[i, j] = new[i, j]


@kernel
def _chain_slopes(
    chains: Chains, turns: Reals, after: Reals, adjoints: Reals, slopes: Reals
) -> None:
    spare, links = np.empty((4, 4)), chains.links
    for link in range(len(after) - 1, -1, -1):
        own, a, b = adjoints[links[link, 0]], links[link, 1], links[link, 2]
        for j in range(4 * (a != b)):
            slopes[links[link, 3]] += own[b, j] * after[link, a, j] - own[a, j] * after[link, b, j]
        _apply_link(adjoints, chains, link, turns, True, spare)


@kernel
def _pfaffian(band: Reals, width: int, chosen: Integers, weight: float, adjoint: Reals) -> float:
    """The Pfaffian of the chosen Majoranas. Its derivative × `weight` is added to the `adjoint`.

    Elimination with full pivoting gives E Γ Eᵀ with 2 × 2 blocks on its diagonal. The derivative in
    one pivot is the product of the others, which needs no division, and so holds where one is zero.
    """
    size = len(chosen)
    matrix, rows = np.zeros((size, size)), np.zeros((size, size if weight else 0))
    for i in range(size):
        if weight:
            rows[i, i] = 1.0
        for j in range(i + 1, size):
            matrix[i, j] = band[chosen[i] * width + chosen[j]]
            matrix[j, i] = -matrix[i, j]
    pivots, sign = np.zeros(size // 2), 1.0
    for k in range(0, size, 2):
        largest, one, two = 0.0, k, k + 1
        for i in range(k, size):
            for j in range(i + 1, size):
                if abs(matrix[i, j]) > largest:
                    largest, one, two = abs(matrix[i, j]), i, j
        if largest == 0:
            break
        for here, there in ((k, one), (k + 1, two)):
            if here != there:
                sign = -sign
                for j in range(size):
                    matrix[here, j], matrix[there, j] = matrix[there, j], matrix[here, j]
                for j in range(size):
                    matrix[j, here], matrix[j, there] = matrix[j, there], matrix[j, here]
                for j in range(rows.shape[1]):
                    rows[here, j], rows[there, j] = rows[there, j], rows[here, j]
        pivots[k // 2] = pivot = matrix[k, k + 1]
        for i in range(k + 2, size):
            x, y = matrix[k + 1, i] / pivot, -matrix[k, i] / pivot
            for j in range(k + 2, size):
                matrix[i, j] += x * matrix[k, j] + y * matrix[k + 1, j]
            for j in range(rows.shape[1]):
                rows[i, j] += x * rows[k, j] + y * rows[k + 1, j]
    for k in range(0, rows.shape[1], 2):
        others = weight * sign * pivots[: k // 2].prod() * pivots[k // 2 + 1 :].prod()
        for i in range(size):
            for j in range(i + 1, size):
                wedge = rows[k, i] * rows[k + 1, j] - rows[k, j] * rows[k + 1, i]
                adjoint[chosen[i] * width + chosen[j]] += others * wedge
    return float(sign * pivots.prod())


@kernel
def _read(
    band: Reals,
    width: int,
    terms: Terms,
    entries: Reals,
    means: Reals,
    adjoint: Reals,
    entry_slopes: Reals,
) -> None:
    """Add up the `means`, and unless `adjoint` is empty their derivatives in Γ and the entries."""
    bounds, factors, majoranas, wants_slopes = (
        terms.bounds,
        terms.factors,
        terms.majoranas,
        len(adjoint) > 0,
    )
    for term in range(len(terms.owners)):
        weight, value = terms.weights[term], 1.0
        start, stop = bounds[term, 0], bounds[term + 1, 0]
        first, last = bounds[term, 1], bounds[term + 1, 1]
        for factor in range(start, stop):
            weight *= entries[factors[factor]]
        if last - first == 2:
            place = majoranas[first] * width + majoranas[first + 1]
            value = band[place]
            if wants_slopes:
                adjoint[place] += weight
        elif last > first:
            value = _pfaffian(band, width, majoranas[first:last], weight * wants_slopes, adjoint)
        means[terms.owners[term]] += weight * value
        for factor in range(start, stop if wants_slopes else start):
            others = terms.weights[term] * value
            for other in range(start, stop):
                others *= 1.0 if other == factor else entries[factors[other]]
            entry_slopes[factors[factor]] += others


@kernel
def _turns(angles: Reals) -> Reals:
    turns = np.empty((len(angles), 2))
    for index, angle in enumerate(angles):
        turns[index, 0], turns[index, 1] = np.cos(angle), np.sin(angle)
    return turns


@kernel
def _starts(products: Reals) -> Reals:
    """The Bloch vectors to which the opening chains take |0⟩."""
    bloch = np.empty((len(products) // 2, 3))
    for site in range(len(bloch)):
        for axis in range(3):
            bloch[site, axis] = products[site, axis + 1, 0] + products[site, axis + 1, 3]
    return bloch


def chain_products(chains: Chains, count: int, angles: Reals) -> Reals:
    """The transfer matrices of the `count` chains."""
    return _chain_products(chains, count, _turns(angles))[0]


@kernel
def batch_means(cone: Cone, chains: Chains, terms: Terms, angles: Reals, means: Reals) -> None:
    """Add to each row of `means` those at that row of `angles`."""
    nothing = np.empty(0)
    for row in range(len(angles)):
        turns = _turns(angles[row])
        products, _ = _chain_products(chains, cone.size - 2, turns)
        band = product_band(_starts(products), cone.width)
        carry(band, cone, 0, len(cone.steps), turns, nothing, nothing)
        _read(band, cone.width, terms, products.ravel(), means[row], nothing, nothing)


def mean_and_slopes(
    cone: Cone, chains: Chains, terms: Terms, angles: Reals, stretches: list[tuple[int, int, int]]
) -> tuple[float, Reals]:
    """The mean, and its slope in each angle.

    Noise cannot be undone stably, so the way back reads a tape. That holds one of the `stretches`
    (start, end, tape length) at a time, and is written again from the band at its start.
    """
    turns, nothing, length = _turns(angles), np.empty(0), cone.size // 2 - 1
    products, after = _chain_products(chains, 2 * length, turns)
    bloch, tape = _starts(products), np.empty(max(each[2] for each in stretches))
    band, checkpoints = product_band(bloch, cone.width), []
    for start, end, _ in stretches[:-1]:
        checkpoints.append(band.copy())
        carry(band, cone, start, end, turns, nothing, nothing)
    mean, slopes = np.zeros(1), np.zeros(len(angles))
    adjoint, chain_adjoints = np.zeros(len(band)), np.zeros(products.shape)
    for start, end, taped in reversed(stretches):
        is_last = end == len(cone.steps)
        band = band if is_last else checkpoints.pop()
        carry(band, cone, start, end, turns, tape[:taped], nothing)
        if is_last:
            _read(band, cone.width, terms, products.ravel(), mean, adjoint, chain_adjoints.ravel())
        carry(adjoint, cone, end, start, turns, tape[:taped], slopes)
    if chains.links[:, 1].any():  # Only a link that turns has a slope.
        opening = chain_adjoints[:length, 1:]
        opening[:, :, 0] = opening[:, :, 3] = product_slopes(bloch, cone.width, adjoint)
        _chain_slopes(chains, turns, after, chain_adjoints, slopes)
    return float(mean[0]), slopes
