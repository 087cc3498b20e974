"""When a light cone is the quicker way to a state at several times.

At short times the covariance of a long chain is a narrow band. One Chebyshev series, summed to
rounding inside that band, then serves many times.
"""

from collections.abc import Iterator

import numpy as np

from qcwalk.exact.majorana import coupling_bands, energy_bound
from qcwalk.gaussian.state import BandedState, FramedState
from qcwalk.models.chain import Chain
from qcwalk.support.arrays import Reals

_FEWEST_QUBITS = 50
# At most about this many terms go to each time, or to each 2 / rate between times. The light
# cone's tail has as many diagonals.
_TERMS = 24
# A product of dense matrices does this many operations in the time of one on a band.
_DENSE_ADVANTAGE = 4


def within_light_cone(
    chain: Chain, start: FramedState, times: Reals
) -> Iterator[FramedState] | None:
    """The state at each of the `times`, earliest first, or None if the normal modes are quicker.

    Only a chain with a frame goes this way. Its questions are strings of Majoranas, which need all
    of the band, and which load Numba anyway.
    """
    if chain.frame is None or chain.num_qubits < _FEWEST_QUBITS:
        return None
    times = np.sort(times, axis=None)
    bands, rate, size = coupling_bands(chain), 4 * energy_bound(chain), 2 * chain.num_modes
    if not (rate and len(times)):
        return None
    present, reaches = start.covariance != 0, np.flatnonzero(bands.any(axis=1)) + 1
    width = int((np.arange(size) - present.argmax(axis=1)).max())
    widest = width + reaches[-1] * (rate * np.abs(times).max() + _TERMS)
    steps = np.ceil(rate * np.abs(np.diff(times, prepend=0)) / 2).sum()
    work = 4 * len(reaches) * size * widest * _TERMS * steps
    if widest >= size or _DENSE_ADVANTAGE * work > (len(times) + 2) * size**3:
        return None
    from qcwalk.gaussian.light_cone import evolved_diagonals

    each = evolved_diagonals(start.covariance, width, bands, rate, times)
    return (BandedState(start, diagonals) for diagonals in each)
