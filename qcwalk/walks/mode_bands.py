"""The standard centipede's bands, from the paper's polynomial P_N = U_N − 3 U_{N−2}.

Signed and followed smoothly, the quasiparticle energies x_k are roots of P_N(x) = 4 cos φ, with
φ = q for odd N and π/2 ± q for even N. The bands are Σ s_k x_k over signs with Π s_k = +1.
"""

import cmath
import math

import numpy as np
from scipy.special import ellipe, ellipk

from qcwalk.support.arrays import Reals

# Beyond this the evanescent roots add less than 1e-40 to the maximal velocity.
_WITH_EVANESCENT_ROOTS = 200
# The sum has reached its limit to the last digit long before this.
_MOST_ROOTS = 1_000_000


def _roots(walkers: int, flux: float) -> Reals:
    """The ascending roots of P_N = 4 cos φ, which is the characteristic equation of a ring."""
    ring = np.diag(np.full(walkers - 1, 0.5 + 0j), 1)
    ring[0, 1], ring[-1, 0] = math.sqrt(0.5), math.sqrt(0.5) * np.exp(1j * flux)
    return np.linalg.eigvalsh(ring + ring.conj().T)


def _derivatives(walkers: int, x: Reals) -> tuple[Reals, Reals]:
    """P_N′ and P_N″, from P_{n+1} = 2x P_n − P_{n−1}."""
    before, now = np.zeros((2, 3, len(x)))
    before[0], now[0], now[1] = 4, 2 * x, 2
    for _ in range(walkers - 1):
        before, now = now, 2 * x * now - before
        now[1:] += [2 * before[0], 4 * before[1]]
    return now[1], now[2]


def _root_jets(walkers: int, flux: float, kept: slice) -> Reals:
    x = _roots(walkers, flux)[kept]
    first, second = _derivatives(walkers, x)
    slopes = -4 * math.sin(flux) / first
    return np.array([x, slopes, (-4 * math.cos(flux) - second * slopes**2) / first])


def _upper_jets(walkers: int, flux: float) -> Reals:
    """The upper half of the roots for even N.

    The smallest meets its mirror image at zero, where P_N′ vanishes. It follows from the product
    of the roots, which also carries its sign through.
    """
    others = _root_jets(walkers, flux, slice(walkers // 2 + 1, None))
    half = (flux + math.pi * (walkers // 2 % 2)) / 2
    sine, slope = math.sin(half), math.cos(half) / 2
    scale = math.sqrt(8) / np.prod(2 * others[0]) / 2
    growth = np.sum(others[1] / others[0])
    bend = np.sum(others[2] / others[0] - (others[1] / others[0]) ** 2)
    smallest = [sine, slope - sine * growth, sine * (growth**2 - bend - 0.25) - 2 * slope * growth]
    return np.column_stack([scale * np.array(smallest), others])


def mode_jets(walkers: int, momentum: float) -> Reals:
    """Rows of x_k, dx_k/dq and d²x_k/dq². Each column is smooth in q, and Π x_k ∝ cos q."""
    if walkers % 2:
        return _root_jets(walkers, momentum, slice(None))
    momentum = 2 * cmath.phase(cmath.exp(0.5j * momentum))  # Or a huge q would swallow π/2.
    rising, falling = (_upper_jets(walkers, math.pi / 2 + way * momentum) for way in (1, -1))
    return np.hstack([rising, falling * [[1], [-1], [1]]])


def root_velocity(walkers: int) -> float:
    """V = Σ_k 4 / |P_N′(Λ_k)| over the roots of P_N."""
    if walkers <= _WITH_EVANESCENT_ROOTS:
        return float(np.sum(4 / np.abs(root_slopes(walkers))))
    count = min(walkers, _MOST_ROOTS)
    inner = turns = np.pi * np.arange(1, count - 1) / count
    for _ in range(10):  # Np = kπ + θ with tan θ = 2 tan p. Each pass gains a factor N / 2.
        inner = turns + np.arctan2(2 * np.sin(inner), np.cos(inner)) / count
    weight = 1 + 3 * np.sin(inner) ** 2
    return float(np.sum(2 * np.sin(inner) ** 2 / (np.sqrt(weight) * (count - 2 / weight))))


def root_slopes(walkers: int) -> Reals:
    """P_N′ at the ascending roots of P_N."""
    return _derivatives(walkers, _roots(walkers, math.pi / 2))[0]


def limiting_velocity() -> float:
    """The standard centipede's maximal velocity in the limit of many walkers.

    Returns:
        V∞ = (2/3π)(4E − K), in sites for each unit of time. E and K are the complete elliptic
        integrals at the modulus √3/2.

    Example:
        >>> round(qw.limiting_velocity(), 6)
        0.570349
    """
    return float(2 / (3 * math.pi) * (4 * ellipe(0.75) - ellipk(0.75)))
