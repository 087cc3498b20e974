"""Gates on a matrix product in canonical form, with truncation.

Row j of `tensors` begins with a tensor of shape (bonds[j], 4, bonds[j + 1]). The `window` holds the
first and last site that are not the identity, and the centre, towards which all others are
isometries.
"""

import numpy as np

from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.kernels import kernel, kernel_part

FIRST, LAST, CENTRE = range(3)
# A `ledger` holds the logarithm of the operator's norm, the weight dropped, the same as shares of
# the weight at the time, the arithmetic in rough seconds, and the widest bond so far.
LOG_NORM, DROPPED, SHARE_DROPPED, WORK, WIDEST = range(5)
# A Gram matrix squares the singular values, and rounding hides those below this.
_GRAM_RESOLVES = 3e-7
_ROUNDING = 1e-14


@kernel_part
def _subtract(row: Reals, factor: float, other: Reals) -> None:
    for i in range(len(row)):
        row[i] -= factor * other[i]


@kernel_part
def _eliminate(
    row: Reals, scale: float, factors: Reals, pivot: int, rows: Reals, count: int
) -> None:
    """row = scale (row − Σ_k factors[k, pivot] rows[k]), for k below `count`, four at a time."""
    for k in range(0, count - 3, 4):
        a, b = factors[k, pivot], factors[k + 1, pivot]
        c, d = factors[k + 2, pivot], factors[k + 3, pivot]
        for i in range(len(row)):
            row[i] -= a * rows[k, i] + b * rows[k + 1, i] + c * rows[k + 2, i] + d * rows[k + 3, i]
    for k in range(count - count % 4, count):
        _subtract(row, factors[k, pivot], rows[k])
    for i in range(len(row)):
        row[i] *= scale


@kernel_part
def _copy(row: Reals, factor: float, other: Reals) -> None:
    for i in range(len(other)):
        row[i] = factor * other[i]


@kernel_part
def _largest(values: Reals) -> int:
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best


@kernel_part
def _cholesky(gram: Reals, floor: float, rows: Reals, left: Reals, pivots: Numbers) -> int:
    """Fill `rows` so that gram ≈ rowsᵀ rows, until no pivot is above `floor`, and count them."""
    for i in range(len(gram)):
        left[i] = gram[i, i]
    for rank in range(len(rows)):
        pivot = pivots[rank] = _largest(left)
        if rank and left[pivot] <= floor:
            return rank
        row = rows[rank]
        _copy(row, 1.0, gram[pivot])
        _eliminate(row, 1 / np.sqrt(left[pivot]), rows, pivot, rows, rank)
        for i in range(len(row)):
            left[i] -= row[i] * row[i]
        left[pivot] = 0.0
    return len(rows)


@kernel_part
def _gram_schmidt(columns: Reals, floor: float, rows: Reals, left: Reals) -> int:
    """The rows that `_cholesky` finds for columnsᵀ columns, to full precision. Spoils `columns`."""
    for rank in range(len(rows)):
        row = rows[rank]
        for i in range(len(row)):
            left[i] = row[i] = 0.0
        for j in range(len(columns)):
            for i in range(len(row)):
                left[i] += columns[j, i] * columns[j, i]
        pivot = _largest(left)
        if rank and left[pivot] <= floor:
            return rank
        scale = 1 / np.sqrt(left[pivot])
        for j in range(len(columns)):
            _subtract(row, -scale * columns[j, pivot], columns[j])
        for j in range(len(columns)):
            _subtract(columns[j], scale * columns[j, pivot], row)
    return len(rows)


@kernel_part
def _transpose(flat: Reals, matrix: Reals) -> None:
    height, width = matrix.shape
    for start in range(0, height, 8):
        for j in range(width):
            for i in range(start, min(start + 8, height)):
                flat[j * height + i] = matrix[i, j]


@kernel
def split(matrix: Reals, cutoff: float, cap: int, ledger: Reals) -> tuple[Reals, Reals]:
    """Orthonormal rows Q and a matrix R of norm 1, with `matrix` nearly proportional to Qᵀ R.

    Singular values below about `cutoff` times the norm are dropped, and all but `cap` of them. Two
    pivoted Cholesky factorisations find nearly the subspace of an SVD, many times sooner.
    """
    height, width = matrix.shape
    flat = matrix.reshape(-1)
    weight = np.dot(flat, flat)
    if weight < 1e-200:
        ledger[LOG_NORM] = -np.inf
        flat[0] = weight = 1.0
    floor = weight * cutoff**2
    rows = np.empty((min(height, width, cap + cap // 4 + 2), height))
    left, pivots = np.empty(height), np.empty(height, np.int64)
    if cutoff < _GRAM_RESOLVES:
        columns = np.empty((width, height))
        _transpose(columns.reshape(-1), matrix)
        found = _gram_schmidt(columns, floor / 8, rows, left)
        ledger[WORK] += 4e-10 * height * width * found
    elif width <= min(cap, height // 2):
        _transpose(rows.reshape(-1), matrix)
        found, floor = width, floor / 4
    else:
        found = _cholesky(np.dot(matrix, matrix.T), floor / 8, rows, left, pivots)
        ledger[WORK] += 4e-11 * height**2 * width
    rows = rows[:found]
    triangle = np.empty((min(found, cap), found))
    rank = _cholesky(np.dot(rows, rows.T), floor, triangle, left[:found], pivots)
    basis = np.empty((rank, height))
    for j in range(rank):
        _copy(basis[j], 1.0, rows[pivots[j]])
        _eliminate(basis[j], 1 / triangle[j, pivots[j]], triangle, pivots[j], basis, j)
    rest = np.dot(basis, matrix)
    kept = np.dot(rest.reshape(-1), rest.reshape(-1))
    share = 1 - kept / weight
    if share < 100 * _ROUNDING:
        lost = np.dot(basis.T, rest).reshape(-1)
        _subtract(lost, 1.0, flat)
        share = np.dot(lost, lost) / weight
    _copy(rest.reshape(-1), 1 / np.sqrt(kept), rest.reshape(-1))
    ledger[LOG_NORM] += np.log(kept) / 2
    ledger[DROPPED] += share * np.exp(2 * ledger[LOG_NORM])
    ledger[SHARE_DROPPED] += share
    ledger[WORK] += 3e-6 + height * (3e-9 * width + 1e-10 * found * (width + 2 * found))
    ledger[WIDEST] = max(ledger[WIDEST], rank)
    return basis, rest


@kernel_part
def _clear_end(pair: Reals, upper: bool, cutoff: float, ledger: Reals) -> bool:
    """Make one site of a pair the identity, if it is within `cutoff` of that."""
    weight = other = 0.0
    for a in range(pair.shape[0]):
        for letters in range(16):
            part = 0.0
            for b in range(pair.shape[2]):
                part += pair[a, letters, b] ** 2
            weight += part
            if letters & (3 if upper else 12):
                other += part
    if other >= weight * cutoff**2:
        return False
    for a in range(pair.shape[0]):
        for letters in range(16):
            if letters & (3 if upper else 12):
                _copy(pair[a, letters], 0.0, pair[a, letters])
    ledger[DROPPED] += other * np.exp(2 * ledger[LOG_NORM])
    ledger[SHARE_DROPPED] += other / weight
    return True


@kernel
def advance(
    tensors: Reals,
    bonds: Numbers,
    window: Numbers,
    ledger: Reals,
    lows: Numbers,
    rightward: Numbers,
    matrices: Reals,
    cutoff: float,
    cap: int,
    until: float,
) -> int:
    """Apply gates until the work passes `until`, and count them.

    A gate's matrix numbers Paulis as 4 × lower + upper, and it leaves the centre on its upper site
    if it is `rightward`.
    """
    done = 0
    while done < len(lows) and ledger[WORK] <= until:
        low = lows[done]
        if low + 1 < window[FIRST] or low > window[LAST]:
            done += 1
            continue
        centre = window[CENTRE]
        arrived = low <= centre <= low + 1
        right = rightward[done] > 0 if arrived else centre < low
        if not arrived:
            low = centre if right else centre - 1
        for site in range(low, low + 2):
            if not window[FIRST] <= site <= window[LAST]:
                for letter in range(4):
                    tensors[site, letter] = 1.0 if letter == 0 else 0.0
        before, between, after = bonds[low], bonds[low + 1], bonds[low + 2]
        lower = tensors[low, : 4 * before * between].reshape(4 * before, between)
        upper = tensors[low + 1, : 4 * between * after].reshape(between, 4 * after)
        if arrived:
            joined = np.dot(lower, upper).reshape(before, 16, after)
            pair = np.empty((before, 16, after))
            for a in range(before):
                np.dot(matrices[done], joined[a], pair[a])
            done += 1
            window[FIRST], window[LAST] = min(window[FIRST], low), max(window[LAST], low + 1)
            if low == window[FIRST] and _clear_end(pair, False, cutoff, ledger):
                window[FIRST], right = low + 1, True
            elif low + 1 == window[LAST] and _clear_end(pair, True, cutoff, ledger):
                window[LAST], right = low, False
            matrix = pair.reshape(4 * before, 4 * after)
        else:
            matrix = lower if right else upper
        if not right:
            turned = np.empty((matrix.shape[1], matrix.shape[0]))
            _transpose(turned.reshape(-1), matrix)
            matrix = turned
        basis, rest = split(matrix, cutoff, cap, ledger)
        if not arrived:
            rest = np.dot(rest, upper) if right else np.dot(rest, lower.T)
        _transpose(tensors[low], basis if right else rest)
        _copy(tensors[low + 1], 1.0, (rest if right else basis).reshape(-1))
        bonds[low + 1], window[CENTRE] = len(basis), low + 1 if right else low
    return done
