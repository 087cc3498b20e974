"""The numbers in Krapivsky, Luck and Mallick's "Quantum centipedes", computed again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, starmap

import numpy as np
from scipy.special import jv

from qcwalk.exact.levels import energy_levels, signed_sums
from qcwalk.exact.modes import quasiparticle_energies
from qcwalk.models.bound_pair import BoundPair
from qcwalk.models.centipede import Centipede
from qcwalk.models.walker import Walker
from qcwalk.results.result import Result, Row
from qcwalk.studies.walks.bands import velocity_distribution
from qcwalk.studies.walks.plane_checks import PLANE_NOTE, plane_numbers
from qcwalk.studies.walks.polynomial import polynomial_text
from qcwalk.studies.walks.profiles import profile
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.errors import InputError
from qcwalk.walks.algebraic import velocity_polynomial
from qcwalk.walks.classical import diffusion_constant
from qcwalk.walks.fronts import fronts, max_velocity
from qcwalk.walks.mode_bands import limiting_velocity, root_slopes

_CLOSED_FORM, _SIX_DIGITS = 1e-10, 1e-6
_DEGREES_UP_TO = 17
# ψ̂(q) vanishes at neither, one or both of q = ±π/2, where the fronts come from.
CHOSEN_STARTS: dict[str, dict[int, complex]] = {
    "|0>": {0: 1},
    "|0> + i|1>": {0: 1, 1: 1j},
    "|-1> + |1>": {-1: 1, 1: 1},
}
_PUBLISHED_POLYNOMIALS = {6: (229, 0, -78, -8, 1), 7: (79_937, -49_192, -3_664, 2_624)}


@dataclass(frozen=True)
class Check:
    """A `published` number and the `computed` one."""

    name: str
    published: float
    computed: float
    tolerance: float = _CLOSED_FORM

    @property
    def agrees(self) -> bool:
        return abs(self.computed - self.published) <= self.tolerance


@dataclass(frozen=True, kw_only=True, eq=False)
class PaperResult(Result):
    """Every check."""

    kind = "paper"
    _most_rows = 200
    checks: tuple[Check, ...]

    @property
    def mismatches(self) -> list[str]:
        return [check.name for check in self.checks if not check.agrees]

    def _rows(self) -> Iterator[Row]:
        for check in self.checks:
            numbers = {"published": float(check.published), "computed": float(check.computed)}
            numbers |= {"deviation": check.computed - check.published, "bound": check.tolerance}
            verdict = {"verdict": "agrees" if check.agrees else "MISMATCH"}
            yield {"quantity": "the paper's numbers", "name": check.name, **numbers, **verdict}

    def summary(self) -> list[str]:
        verdict = f"Mismatch: {'; '.join(self.mismatches)}." if self.mismatches else "All agree."
        checked = f"{len(self.checks)} numbers from the paper or its models were checked."
        return [f"{verdict} {checked}", *self.notes]


def _rounded_polynomial(walkers: int) -> Numbers:
    """The monic polynomial whose roots are V^(N) and its conjugates, in floats: no extra needed."""
    terms = 4 / root_slopes(walkers)
    pairs = 2 * terms[(walkers + 1) // 2 :]
    if walkers % 2 == 0:
        return np.poly(signed_sums(np.abs(pairs), 1))
    shuffled = set(permutations(np.sign(pairs)))
    return np.poly([abs(terms[walkers // 2]) + pairs @ signs for signs in shuffled])


def _convergence_rate() -> float:
    """ζ in V^(N) − V∞ ∝ e^{−Nζ}, at sizes where neither corrections nor rounding show."""
    sizes = range(28, 37)
    excess = [max_velocity(Centipede(size)) - limiting_velocity() for size in sizes]
    return -float(np.polyfit(sizes, np.log(excess), 1)[0])


def _characteristic_polynomial(walkers: int, cosine: float) -> Reals:
    """The coefficients of the paper's characteristic polynomial, highest power first."""
    if walkers < 5:
        gap = 1 - cosine
        eighth = [1, 0, -12, 0, 4 * (8 - 3 * cosine), 0, -24 * gap, 0, 4 * gap**2]
        return np.array([[1, 0, -2 - 2 * cosine], [1, 0, -5, -4 * cosine, 0], eighth][walkers - 2])
    a = np.polymul(np.polymul([1, 0, -1, 0, 0], [1, 0, -13]), [1, 0, -7, 0, 9])
    rest = np.polysub(a, 4 * cosine * np.array([11, 0, -28, 0, 13, 4 * cosine]))
    return np.polymul([1, 0, -7, 0, 9, -4 * cosine, 0], rest)


def _centipede_checks() -> Iterator[Check]:
    closed = {2: 1, 3: 0.8, 4: math.sqrt(0.5), 5: (26 + 14 * math.sqrt(13)) / 117}
    for walkers, speed in closed.items():
        yield Check(f"V^({walkers})", speed, fronts(Centipede(walkers))[-1])
    yield Check("V^(3,1)", math.sqrt(5 - 17 ** (1 / 3)) / 3, fronts(Centipede(3))[1])
    for walkers, speed in ((6, 0.620924), (7, 0.600722)):
        computed, published = max_velocity(Centipede(walkers)), _PUBLISHED_POLYNOMIALS[walkers]
        yield Check(f"V^({walkers})", speed, computed, _SIX_DIGITS)
        yield Check(f"V^({walkers}), largest root", float(max(np.roots(published).real)), computed)
        found = published[0] * _rounded_polynomial(walkers)
        for power in range(len(published) - 2, -1, -1):
            name = f"V^({walkers}), coefficient of V^{power}"
            yield Check(name, published[-1 - power], found[-1 - power], _SIX_DIGITS)
    yield Check("V^(infinity)", 0.570349449, limiting_velocity(), 1e-9)
    yield Check("V^(10000)", 0.570349449, max_velocity(Centipede(10_000)), 1e-9)
    yield Check("convergence rate, ln 3 / 2", math.log(3) / 2, _convergence_rate(), _SIX_DIGITS)
    highest = quasiparticle_energies(Centipede(60).chain(0.7))[-1]
    yield Check("evanescent energy, 2 / sqrt 3", 2 / math.sqrt(3), highest)
    for walkers in range(2, 6):
        found = np.poly(energy_levels(Centipede(walkers).chain(0.7)))
        misfit = np.abs(found - _characteristic_polynomial(walkers, math.cos(0.7))).max()
        yield Check(f"N = {walkers}, misfit of the characteristic equation", 0, misfit)
    for walkers in (2, 3, 10):
        constant = diffusion_constant(Centipede(walkers))
        yield Check(f"classical D^({walkers})", 1 / (4 * (walkers - 1)), constant)


def _fronts_that_stand(start: dict[int, complex]) -> int:
    """How many of ±2t keep a peak that falls as t^(−2/3). Without a front it falls as t^(−4/3)."""
    heights = []
    for time in (400, 3200):
        walk = profile(Walker(), time, start)
        beyond = [way * walk.positions > 2 * time - 2 * time ** (1 / 3) for way in (-1, 1)]
        heights.append([walk.probabilities[each].max() for each in beyond])
    return int(np.sum(np.divide(heights[0], heights[1]) < 3200 / 400))


def _packet_and_hop_checks() -> Iterator[Check]:
    """The paper says that these effects exist. The starts and the thresholds are worked out."""
    for (name, start), count in zip(CHOSEN_STARTS.items(), (2, 1, 0), strict=True):
        yield Check(f"one walker from {name}, fronts", count, _fronts_that_stand(start))
    drifting = profile(Walker(), 20, CHOSEN_STARTS["|0> + i|1>"])
    yield Check("one walker from |0> + i|1>, mean at t = 20", 0.5 - 20, drifting.mean)
    # With a third hop h the curvature is −2 cos q (1 − 27 h + 36 h cos² q): the threshold is 1/27.
    for hop, count in ((0.036, 2), (0.038, 4)):
        found = 2 * len(fronts(Walker(hops=(1, 0, hop))))
        yield Check(f"fronts with third hop {hop}", count, found)


def _earlier_checks() -> Iterator[Check]:
    """One and two walkers, which the paper reviews."""
    walk, velocities = profile(Walker(), 20), velocity_distribution(Walker())
    misfit = np.abs(walk.probabilities - jv(walk.positions, 40) ** 2).max()
    yield Check("one walker, misfit of J_n(2t)^2", 0, misfit)
    arcsine = np.diff(np.arcsin(np.clip(velocities.edges / 2, -1, 1))) / np.pi
    misfit = np.abs(velocities.probabilities - arcsine).max()
    yield Check("one walker, misfit of the arcsine law", 0, misfit, 1e-4)
    low, high = (profile(Walker(), time).probabilities.max() for time in (400, 3200))
    yield Check("one walker, exponent of the fronts' height", -2 / 3, math.log(high / low, 8), 0.02)
    for hop, count in ((0.249, 2), (0.251, 4)):
        yield Check(f"fronts with next hop {hop}", count, 2 * len(fronts(Walker(hop))))
    yield from _packet_and_hop_checks()
    for k, speed in enumerate(fronts(Centipede(2, max_distance=6))[::-1], start=1):
        yield Check(f"two fermions within 6, V_{k}", 2 * math.cos(k * math.pi / 7), speed)
    for power in (1, 2):
        weak, strong = (2 - max_velocity(BoundPair(g, power)) for g in (1e-4, 1e-3))
        name = f"pair in |m|^{power}, exponent of the strength"
        yield Check(name, 2 / (power + 3), math.log10(strong / weak), 0.005)


def _polynomial_note(walkers: int) -> str:
    leading = _PUBLISHED_POLYNOMIALS[walkers][0]
    whole = np.rint(leading * _rounded_polynomial(walkers)).astype(int).tolist()
    return f"V^({walkers}) is the largest root of {polynomial_text(whole)}."


def _degree_checks() -> Iterator[Check]:
    for walkers in range(2, _DEGREES_UP_TO + 1):
        half, found = walkers // 2, velocity_polynomial(walkers)
        degree = math.comb(half, half // 2) if walkers % 2 else 2 ** (half - 1)
        yield Check(f"V^({walkers}), algebraic degree", degree, len(found) - 1, 0)
        if published := _PUBLISHED_POLYNOMIALS.get(walkers):
            misfit = float(np.abs(np.polysub(found, published)).max())
            yield Check(f"V^({walkers}), misfit of the exact polynomial", 0, misfit, 0)


def check_paper() -> PaperResult:
    """Compute each published number."""
    checks = (*_centipede_checks(), *_earlier_checks(), *starmap(Check, plane_numbers()))
    notes = (*map(_polynomial_note, (6, 7)), PLANE_NOTE)
    try:
        checks += tuple(_degree_checks())
    except InputError as missing:
        notes += (f"Skipped: the algebraic degree of V^(N). {missing}",)
    return PaperResult(inputs={}, notes=notes, checks=checks)
