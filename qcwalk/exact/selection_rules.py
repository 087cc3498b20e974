"""Transitions between gap strings that a conservation law forbids at every time."""

import numpy as np

from qcwalk.exact.majorana import coupling_bands
from qcwalk.models.chain import Chain
from qcwalk.support.arrays import Reals


def is_forbidden(chains: tuple[Chain, ...], initial: Reals, final: Reals) -> bool:
    """Whether ⟨final| exp(−iHt) |initial⟩ is exactly zero, by the Z parity or a count of gaps.

    The two hold the values ±1 of Z in the chain's local frame. The `chains` are a ramp's knots, or
    just one.

    Zero bonds cut a chain into pieces. A piece without an end field keeps its parity. If each of
    its bonds only moves an open gap, or only opens and closes pairs, it also keeps the number of
    open gaps, counted with a sign that turns at each bond of the second kind.
    """
    if np.array_equal(initial, final):
        return False
    bands = np.stack([coupling_bands(each) for each in chains], axis=-1)
    yx, yy, xx, xy = bands[1, 1:-3:2], bands[2, 1:-3:2], bands[0, 2:-2:2], bands[1, 2:-2:2]
    moves, pairs = ((xx == -yy) & (xy == yx)).all(axis=1), ((xx == yy) & (xy == -yx)).all(axis=1)
    head, tail = any(any(each.head) for each in chains), any(any(each.tail) for each in chains)
    changes = np.rint((initial - final) / 2).astype(int)
    changes[1:] *= np.cumprod(np.where(moves, 1, -1))
    for piece in np.split(np.arange(len(changes)), np.flatnonzero(moves & pairs) + 1):
        if (piece[0] == 0 and head) or (piece[-1] == len(xx) and tail):
            continue
        change = changes[piece].sum()
        if change % 2 or (change and (moves | pairs)[piece[:-1]].all()):
            return True
    return False
