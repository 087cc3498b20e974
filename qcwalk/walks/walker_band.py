"""One walker's band, ω(q) = 2 Σ_d h_d cos dq, for hops of any range.

The curvature is a polynomial in cos q, and the fronts are its roots. So two that are very close are
both found, and so is one where the curvature only touches zero, as at a next hop of 1/4.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from qcwalk.models.walker import Walker
from qcwalk.support.arrays import Complexes, Reals


def _series(walker: Walker) -> Complexes:
    """Rows of c_d, from d = 0, such that ω, dω/dq and d²ω/dq² are Re Σ_d c_d e^{−iqd}."""
    hops = np.array([0, *walker._amplitudes])
    distances = np.arange(len(hops))
    return 2 * hops * np.array([distances**0, -1j * distances, -(distances**2)])


def walker_jet(walker: Walker, momentum: float) -> Reals:
    """ω, dω/dq and d²ω/dq², as one column."""
    return _at(_series(walker), momentum)[:, None]


def _at(series: Complexes, momentum: float) -> Reals:
    # Whole turns go first, so that q · d loses no digits at a huge q.
    turned = momentum if abs(momentum) <= np.pi else np.angle(np.exp(1j * momentum))
    return (series @ np.exp(-1j * turned * np.arange(series.shape[-1]))).real


def band_on_ring(walker: Walker, count: int, derivative: int = 0) -> Reals:
    """ω, or its first or second derivative, at the momenta 2πk / count."""
    series, folded = _series(walker)[derivative], np.zeros(count, complex)
    np.add.at(folded, np.arange(len(series)) % count, series)
    return np.fft.fft(folded).real


def stationary_speeds(walker: Walker, flat: float) -> Reals:
    """|dω/dq| wherever the curvature crosses zero, or turns back within `flat` of it.

    The curvature is a polynomial in cos q, so its turning points are the roots of another. Between
    two of them it crosses zero at most once, however close two fronts are.
    """
    _, slope, curvature = series = _series(walker)
    rounding = 4 * np.finfo(float).eps * np.abs(curvature).sum()
    roots = chebyshev.chebroots(chebyshev.chebder(chebyshev.chebtrim(curvature.real, rounding)))
    # Rounding can push a multiple root off the real axis, and a needless cut does no harm.
    cuts = np.unique(np.arccos(np.clip([-1, 1, *roots.real], -1, 1)))
    values = np.array([_at(series, cut)[2] for cut in cuts])
    is_flat = np.abs(values) <= max(flat, rounding * len(curvature) ** 0.5)
    momenta = cuts[is_flat].tolist()
    for ends, (here, there) in zip(pairwise(cuts), pairwise(np.sign(values)), strict=True):
        if here * there < 0:
            momenta.append(brentq(lambda q: _at(series, q)[2], *ends, disp=False))
    return np.abs([_at(slope, momentum) for momentum in momenta])
