"""The normal equations of a fit. They are banded, since a gate has a light cone.

Each gate's Majoranas are carried back to the start. A carried vector is stored from `reach` sites
before its gate to `reach` sites after it.
"""

import numpy as np

from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel


@kernel
def carry(sites: int, places: Integers, turns: Reals, reach: int) -> tuple[Reals, Reals, float]:
    """The four vectors after each gate, the rows of the whole rotation, and the most left out."""
    width = 4 * reach + 4
    rows, vectors, lost = np.zeros((2 * sites, width - 2)), np.zeros((len(places), 4, width)), 0.0
    for row in range(1, 2 * sites - 1):
        rows[row, 2 * reach + row % 2] = 1
    for gate, place in enumerate(places):
        for a in range(4):
            for b in range(4):
                share, source = turns[gate, a, b], rows[2 * place + b]
                target = vectors[gate, a, b - b % 2 :]
                for k in range(width - 2):
                    target[k] += share * source[k]
        for a in range(4):
            own, shift = vectors[gate, a], a - a % 2
            for k in range(width - 2):
                rows[2 * place + a, k] = own[k + shift]
            outside = 0 if shift else width - 2
            lost = max(lost, abs(own[outside]), abs(own[outside + 1]))
    return vectors, rows, lost


@kernel
def trim(vectors: Reals, least: float) -> Integers:
    """Zero the tails of each gate's vectors, and say where the rest begins and ends."""
    spans = np.empty((len(vectors), 2), np.int64)
    for gate, own in enumerate(vectors):
        low, high = own.shape[1], 0
        for a in range(4):
            for k in range(own.shape[1]):
                if abs(own[a, k]) > least:
                    low, high = min(low, k), max(high, k + 1)
        for a in range(4):
            for k in range(own.shape[1]):
                if not low <= k < high:
                    own[a, k] = 0
        spans[gate, 0], spans[gate, 1] = low, high
    return spans


@kernel
def times_band(vectors: Reals, origins: Integers, spans: Integers, band: Reals) -> Reals:
    """Each vector times the matrix whose row r is `band[r]`, centred on its diagonal."""
    products, half, width = np.zeros_like(vectors), band.shape[1] // 2, vectors.shape[2]
    for gate in range(len(vectors)):
        for k in range(spans[gate, 0], spans[gate, 1]):
            low, high = max(0, k - half), min(width, k + half + 1)
            entries = band[origins[gate] + k, low - k + half : high - k + half]
            for a in range(4):
                share, target = vectors[gate, a, k], products[gate, a, low:high]
                for column in range(len(entries)):
                    target[column] += share * entries[column]
    return products


@kernel
def add_wedges(
    normal: Reals,
    sign: float,
    first: Reals,
    second: Reals,
    origins: Integers,
    spans: tuple[Integers, Integers],
    planes: Integers,
) -> None:
    """Add (u·u′)(v·v′) − (u·v′)(v·u′) for all planes of `first` and `second`, held as columns.

    Row p of `normal` holds the entries from the diagonal on.
    """
    dots = np.empty((4, 4))
    for i in range(len(first)):
        for j in range(i, min(len(first), i + normal.shape[1] // 4)):
            shift = origins[j] - origins[i]
            low = max(spans[0][i, 0], spans[1][j, 0] + shift)
            high = min(spans[0][i, 1], spans[1][j, 1] + shift)
            if low >= high:
                continue
            left, right = first[i, low:high], second[j, low - shift : high - shift]
            for a in range(4):
                w = x = y = z = 0.0
                for k in range(len(left)):
                    share = left[k, a]
                    w, x = w + share * right[k, 0], x + share * right[k, 1]
                    y, z = y + share * right[k, 2], z + share * right[k, 3]
                dots[a, 0], dots[a, 1], dots[a, 2], dots[a, 3] = w, x, y, z
            for p in range(4):
                u, v = planes[i, p, 0], planes[i, p, 1]
                for q in range(p if i == j else 0, 4):
                    s, t = planes[j, q, 0], planes[j, q, 1]
                    wedge = dots[u, s] * dots[v, t] - dots[u, t] * dots[v, s]
                    normal[4 * i + p, 4 * (j - i) + q - p] += sign * wedge
