"""Distances between two Gaussian unitaries, from the angles of their quotient.

If exact⁻¹ · approximate has orthogonal planes with angles φ_k and the phase α, its eigenphases
are α − Σ s_k φ_k over one parity class of signs.

Once they wrap around the circle, finding the worst is a subset-sum problem, which is solved exactly
only for short chains. The Frobenius distance needs only the trace.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qcwalk.exact.levels import signed_sums
from qcwalk.gaussian.planes import Planes, planes_of, short_angles, with_phase_of
from qcwalk.gaussian.powers import Repeated, composed
from qcwalk.gaussian.state import FramedState
from qcwalk.support.arrays import EPSILON, Reals
from qcwalk.support.errors import warn_accuracy
from qcwalk.support.limits import require_memory
from qcwalk.support.remedies import Remedy, advice

MEASURES = ("spectral", "phase-free", "diamond", "frobenius", "infidelity", "occupation")
# These see the global phase.
SIGNED_MEASURES = ("spectral", "frobenius")
STATE_MEASURES = ("infidelity", "occupation")
# Once the eigenphases wrap around the circle, the extreme one is a subset-sum problem.
EXACT_SPECTRAL_MODES = 32
EXACT_ARC_MODES = 20
_FEW_MODES = 4
_TURN = 2 * np.pi


class Distance(NamedTuple):
    """A distance. If it is `saturated`, the value is a lower bound, and 2 is an upper one."""

    value: float
    saturated: bool = False


def resolution(num_modes: int, largest_phase: float) -> float:
    """The smallest operator distance that stands clear of rounding, for phases up to Λ|t|."""
    return 4 * EPSILON * num_modes * (1 + largest_phase)


def reported(distance: Distance, floor: float, long_time: bool = False) -> float:
    """A distance's value, with a warning if it is only a bound, or only rounding.

    `long_time` says that the `floor` is high because the phases Λt are large.
    """
    if long_time and distance.value < floor:
        extent = "any value" if floor >= 1 else f"up to {floor:.1e}"
        warn_accuracy(
            f"The time is too long for double precision to give this error: rounding of the "
            f"phases alone could make it {extent}. Use a shorter time."
        )
    elif distance.saturated:
        warn_accuracy(
            f"The error has saturated: it lies between {distance.value:.6f}, which is returned, "
            "and 2." + advice(" Use {}.", Remedy("steps", words="more steps"))
        )
    elif distance.value < floor:
        warn_accuracy(
            f"The error is below {floor:.1e}, the smallest that double precision resolves here. "
            "Its digits are rounding."
        )
    return distance.value


def _oriented_angles(planes: Planes) -> tuple[Reals, float]:
    """Angles for the parity class Π s = +1, as small as they go, and the phase that this adds."""
    angles = planes.angles.copy()
    angles[0] *= np.linalg.slogdet(planes.vectors)[0]
    if np.cos(2 * angles).sum() >= 0:
        return angles, 0.0
    # The rotation −1 is a plain number on one parity class.
    directions = np.where(angles < 0, -1, 1)
    return angles - directions * np.pi / 2, -(directions.sum() % 4) * np.pi / 2


def largest_sum(angles: Reals) -> float:
    """The largest Σ s_k angles_k with Π s_k = +1."""
    sizes = np.abs(angles)
    return float(sizes.sum() - (2 * sizes.min() if np.sum(angles < 0) % 2 else 0))


def _smallest_miss(angles: Reals, target: float) -> float:
    """How near Σ s_k angles_k comes to `target` on the circle.

    Meeting in the middle is exact for the smallest angles. Any others are placed greedily.
    """
    angles, parity = angles[np.argsort(np.abs(angles))], 1
    for angle in angles[: EXACT_SPECTRAL_MODES - 1 : -1]:
        sign = 1 if angle * target >= 0 else -1
        target, parity = target - sign * angle, parity * sign
    free, misses = angles[:EXACT_SPECTRAL_MODES], []
    for half in (1, -1):
        known = np.sort(signed_sums(free[0::2], half) % _TURN)
        known = np.concatenate([known[-1:] - _TURN, known, known[:1] + _TURN])
        wanted = (target - signed_sums(free[1::2], half * parity)) % _TURN
        above = np.searchsorted(known, wanted).clip(1, len(known) - 1)
        misses.append(np.minimum(known[above] - wanted, wanted - known[above - 1]).min())
    return float(min(misses))


def _spectral(angles: Reals, phase: float) -> Distance:
    phase = math.remainder(phase, _TURN)
    farthest = max(abs(phase - largest_sum(angles)), abs(phase + largest_sum(-angles)))
    if farthest <= np.pi:
        return Distance(2 * math.sin(farthest / 2))
    miss = _smallest_miss(angles, phase - math.copysign(np.pi, phase))
    return Distance(2 * math.cos(miss / 2), len(angles) > EXACT_SPECTRAL_MODES)


def _frobenius(angles: Reals, phase: float) -> Distance:
    """The root mean square of |eigenvalue − 1|, from the trace e^{iα} (Π cos φ + Π −i sin φ)."""
    phase = math.remainder(phase, _TURN)
    if len(angles) <= _FEW_MODES:  # The two products can cancel.
        return Distance(2 * math.sqrt(np.mean(np.sin((phase - signed_sums(angles, 1)) / 2) ** 2)))
    lost = 0.0  # 1 − Π cos φ, which keeps its digits however small it is.
    for each in 2 * np.sin(angles / 2) ** 2:
        lost += each * (1 - lost)
    sines = (cmath.exp(1j * phase) * (-1j) ** (len(angles) % 4)).real * np.sin(angles).prod()
    half_square = 2 * math.sin(phase / 2) ** 2 + math.cos(phase) * lost - sines
    return Distance(math.sqrt(2 * max(0.0, half_square)))


def _arc(angles: Reals) -> Distance:
    """The shortest arc that holds every eigenphase."""
    spread = largest_sum(angles) + largest_sum(-angles)
    # Neighbouring sums differ by two flips at most, so the widest gap is then the outer one.
    if spread <= np.pi or spread + 4 * np.abs(angles).max() <= _TURN:
        return Distance(spread)
    if len(angles) <= EXACT_ARC_MODES:
        phases = signed_sums(angles, 1)
    else:  # Some of the eigenphases, from one extreme to the other, give a lower bound.
        draws = np.random.default_rng(0).random((4096, len(angles)))
        signs = np.where(draws < np.linspace(0, 1, 4096)[:, None], 1, -1) * np.copysign(1, angles)
        signs[:, np.abs(angles).argmin()] *= signs.prod(axis=1)
        phases = signs @ angles
    phases = np.sort(phases % _TURN)
    widest = np.diff(phases, append=phases[0] + _TURN).max()
    return Distance(float(_TURN - widest), len(angles) > EXACT_ARC_MODES)


def infidelity_of(half_difference: Reals) -> float:
    """1 − |⟨one|other⟩|² from (Γ_1 − Γ_2) / 2, accurate however small it is."""
    squares = np.linalg.svd(half_difference, compute_uv=False).clip(max=1) ** 2
    with np.errstate(divide="ignore"):
        return abs(float(np.expm1(np.log1p(-squares).sum() / 4)))


@dataclass(frozen=True)
class Quotient:
    """exact⁻¹ · approximate. Only `SIGNED_MEASURES` need the phases of the two to be right."""

    exact: Planes
    approximate: Planes

    @cached_property
    def _displacement(self) -> Reals:
        # The transpose of the product, so that the factor that may be banded comes first.
        return composed(self.approximate.displacement().T, self.exact.displacement()).T

    @cached_property
    def _planes(self) -> Planes:
        return planes_of(self._displacement)

    @cached_property
    def _oriented(self) -> tuple[Reals, float]:
        angles = short_angles(self._displacement)
        return _oriented_angles(self._planes) if angles is None else (angles, 0.0)

    def _phase(self) -> float:
        if isinstance(self.approximate, Repeated) and self.approximate.stays_near(self.exact):
            return self.approximate.phase - self.exact.phase
        size = 3 * len(self.exact.vectors)
        require_memory(32 * size**2, "The sign of the error", "Use the measure phase-free.")
        phase = with_phase_of(self._planes, self.exact.inverse() @ self.approximate).phase
        return phase + self._oriented[1]

    def spectral(self) -> Distance:
        """‖approximate − exact‖."""
        return _spectral(self._oriented[0], self._phase())

    def at_best_phase(self) -> tuple[float, Distance]:
        """The phase to give `approximate` so that it comes nearest, and the `spectral` then."""
        angles = self._oriented[0]
        centre = (largest_sum(angles) - largest_sum(-angles)) / 2
        return math.remainder(centre - self._phase(), _TURN), _spectral(angles, centre)

    def spectral_up_to_sign(self) -> Distance:
        """The lesser of ‖approximate ∓ exact‖, for two unitaries without other phases."""
        angles, phase = self._oriented
        centred = math.remainder(phase, np.pi)
        if abs(centred) + np.abs(angles).sum() <= np.pi / 2:
            return _spectral(angles, centred)
        return min(_spectral(angles, phase), _spectral(angles, phase + np.pi))

    def frobenius_up_to_sign(self) -> Distance:
        """As `spectral_up_to_sign`, in the Frobenius norm over √dimension."""
        angles, phase = self._oriented
        return min(_frobenius(angles, phase), _frobenius(angles, phase + np.pi))

    def infidelity(self, initial: FramedState) -> float:
        """1 − |⟨exact state|approximate state⟩|², accurate however small it is."""
        moved = self._displacement @ initial.covariance
        change = (moved - moved.T + moved @ self._displacement.T) / 2
        return infidelity_of(change)

    def distance(
        self, measure: str, initial: FramedState | None = None, gap: int | None = None
    ) -> Distance:
        """The distance in one of `MEASURES`. Those of a state need it, in the chain's frame."""
        if measure == "spectral":
            return self.spectral()
        if measure == "frobenius":
            return _frobenius(self._oriented[0], self._phase())
        if measure == "infidelity" and initial:
            return Distance(self.infidelity(initial))
        if measure == "occupation" and initial:
            true, found = (
                initial.turned(each.rotation()).occupations()
                for each in (self.exact, self.approximate)
            )
            errors = np.abs(found - true)
            return Distance(float(errors.max() if gap is None else errors[gap - 1]))
        arc = _arc(self._oriented[0])
        if measure == "phase-free":
            return Distance(2 * math.sin(arc.value / 4), arc.saturated)
        return Distance(2 * math.sin(min(arc.value, np.pi) / 2), arc.saturated)
