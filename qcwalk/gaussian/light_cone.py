"""Short evolutions of a banded covariance, at a cost that follows its light cone.

dΓ/dt = LΓ = AΓ + ΓAᵀ with A = −2h. If r bounds L, then Γ(t) = J_0(rt) T_0 + 2 Σ J_k(rt) T_k, with
T_0 = Γ, T_1 = LΓ/r and T_{k+1} = 2 L T_k/r + T_{k−1}. This Chebyshev series is summed to rounding.
Only the Bessel functions depend on t, so many times share one set of terms.

A term is held by its diagonals: entry [_EDGE + d, _EDGE + a] is T_{a,a+d}, and the margins stand
for what lies beyond.
"""

from collections.abc import Iterator

import numpy as np

from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.kernels import kernel, kernel_part

_EDGE = 3
_NEGLIGIBLE = 1e-17
# The largest rt of one series. It needs about 70 terms, and each may widen the band.
_LONGEST_LEG = 32.0
# The times of one series hold this many numbers together, or as many as one dense Γ.
_ENTRIES_AT_ONCE = 2**19
# Past this many times, adding up the terms costs far more than making them.
_MOST_TIMES = 32


@kernel
def _series_weights(angles: Reals) -> Reals:
    """Row i holds the weight of each term at rt = angles[i], with zeros for the negligible ones.

    The ratios J_k / J_{k−1} are stable downwards, and J_0 + 2 Σ J_2k = 1 fixes the scale.
    """
    longest = max(abs(angles[0]), abs(angles[-1]))
    weights, count = np.zeros((len(angles), int(longest + 12 * longest ** (1 / 3)) + 16)), 1
    for index in range(len(angles)):
        row, angle, ratio = weights[index], angles[index], 0.0
        for order in range(len(row) - 1, 0, -1):
            divisor = 2 * order - angle * ratio
            row[order] = ratio = angle / (divisor if divisor else _NEGLIGIBLE)
        row[0], weight, total = 1.0, 2.0, 1.0
        for order in range(1, len(row)):
            row[order] = weight = weight * row[order]
            total += 0.0 if order % 2 else weight
        for order in range(len(row)):
            row[order] = row[order] / total if abs(row[order] / total) > _NEGLIGIBLE else 0.0
            if row[order]:
                count = max(count, order + 1)
    return weights[:, :count].copy()


@kernel_part
def _trimmed(diagonals: Reals, width: int) -> int:
    """The width that is left once the negligible outer diagonals are cleared."""
    while width:
        outer = diagonals[width]
        for place in range(len(outer)):
            if abs(outer[place]) > _NEGLIGIBLE:
                return width
        outer[:] = 0.0
        width -= 1
    return width


@kernel_part
def _add_derivative(
    term: Reals, width: int, rates: Reals, offsets: Integers, factor: float, result: Reals
) -> None:
    """Add factor · L term, out to `width`. Row k of `rates` is A_{a,a+offsets[k]}."""
    size = term.shape[1] - 2 * _EDGE
    for below in range(1, _EDGE):
        for place in range(_EDGE, _EDGE + size - below):
            term[_EDGE - below, place + below] = -term[_EDGE + below, place]
    for d in range(1, width + 1):
        target = result[_EDGE + d, _EDGE : _EDGE + size - d]
        for k in range(len(offsets)):
            left, right = rates[k], rates[k, d:]
            of_row = term[_EDGE + d - offsets[k], _EDGE + offsets[k] :]
            of_column = term[_EDGE + d + offsets[k], _EDGE:]
            for a in range(len(target)):
                target[a] += factor * (left[a] * of_row[a] + right[a] * of_column[a])


@kernel
def _sum_series(
    start: Reals, rates: Reals, offsets: Integers, weights: Reals, sums: Reals
) -> Integers:
    """Add the series of each row of `weights` to its diagonals in `sums`. Returns their widths."""
    size, widest, width = start.shape[1], sums.shape[1] - 1, len(start) - 1
    work = np.zeros((2, widest + 1 + 2 * _EDGE, size + 2 * _EDGE))
    widths = np.zeros(len(sums), np.int64)
    for d in range(1, width + 1):
        for a in range(size):
            work[0, _EDGE + d, _EDGE + a] = start[d, a]
    for order in range(weights.shape[1]):
        term, last = work[order % 2], work[1 - order % 2]
        if order:
            wider = min(width + offsets[-1], widest)
            _add_derivative(last, wider, rates, offsets, min(order, 2.0), term)
            width = max(width, _trimmed(term[_EDGE:], wider))
        for d in range(1, width + 1):
            added = term[_EDGE + d, _EDGE : _EDGE + size]
            filled = 0
            for a in range(len(added)):
                filled += added[a] != 0
            if not filled:  # Real couplings leave every second diagonal of a real state empty.
                continue
            for index in range(len(sums)):
                weight, summed = weights[index, order], sums[index, d]
                if weight != 0:
                    widths[index] = max(widths[index], d)
                    for a in range(len(added)):
                        summed[a] += weight * added[a]
    for index in range(len(sums)):
        widths[index] = _trimmed(sums[index], widths[index])
    return widths


def evolved_diagonals(
    start: Reals, width: int, bands: Reals, rate: float, times: Reals
) -> Iterator[Reals]:
    """Γ_{a,a+d} as entry [d, a], at each of the ascending `times`.

    `start` is a covariance that is zero beyond `width` diagonals. Row d − 1 of `bands` holds
    h_{a,a+d}, for d up to 3, and `rate` is at least 4‖h‖.
    """
    size, reaches = len(start), np.flatnonzero(bands.any(axis=1)) + 1
    offsets, rates = np.concatenate([-reaches, reaches]), np.zeros((2 * len(reaches), size))
    rates[len(reaches) :] = -2 * bands[reaches - 1] / rate
    for row, reach in enumerate(reaches):
        rates[row, reach:] = -rates[len(reaches) + row, :-reach]
    latest = np.zeros((width + 1, size))
    for d in range(1, width + 1):
        latest[d, : size - d] = start.diagonal(d)
    now, done, span = 0.0, 0, _LONGEST_LEG / rate
    while done < len(times):
        # A leg that reaches no time that was asked for ends at a stop of its own.
        arrives = abs(times[done] - now) <= span
        if arrives:
            stops = times[done : done + _MOST_TIMES]
            stops = stops[np.abs(stops - now) <= span]
        else:
            stops = np.array([now + np.copysign(span, times[done] - now)])
        weights = _series_weights(rate * (stops - now))
        rows = min(len(latest) + reaches[-1] * (weights.shape[1] - 1), size)
        count = min(len(stops), max(_ENTRIES_AT_ONCE, size**2) // (rows * size))
        if count < len(stops):
            weights = _series_weights(rate * (stops[:count] - now))
        sums = np.zeros((count, rows, size))
        widths = _sum_series(latest, rates, offsets, weights, sums).tolist()
        found = [each[: own + 1] for each, own in zip(sums, widths, strict=True)]
        latest, now = found[-1], stops[count - 1]
        if arrives:
            done += count
            yield from found
