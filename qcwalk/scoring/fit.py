"""One noise scale from the occupations, by least squares.

Each occupation is weighted by its own variance alone, which needs no inverse of a sampled matrix.
Every error bar and test then takes the correlations between the bits from the counts.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse, stats

from qcwalk.formats.counts import Counts
from qcwalk.scoring.model import ExpectedBits
from qcwalk.support.arrays import Reals

LARGEST_SCALE = 4096.0
_MOST_STEPS = 12
# The fitted means must stand this many error bars from those of a fully mixed state.
_LEAST_SIGNAL = 4.0
_LEAST_SPREAD = 0.25


class Data:
    """The measured `means` in the order of a `ExpectedBits`, and the `shots` behind each."""

    def __init__(self, samples: Sequence[Counts]) -> None:
        self.means = np.concatenate([each.means() for each in samples])
        self.shots = np.concatenate([np.full(each.bits.shape[1], each.shots) for each in samples])
        self.correlations = sparse.csr_array(
            sparse.block_diag([each.correlations() for each in samples])
        )

    def variance(self, means: Reals) -> Reals:
        """Of a mean over the shots. It stays above zero where every shot should agree."""
        smoothed = (np.clip(means, 0, 1) * self.shots + 0.5) / (self.shots + 1)
        return smoothed * (1 - smoothed) / self.shots

    def distance(self, means: Reals) -> float:
        """χ², with a variance between the two sides, which is fair to rare outcomes."""
        return float(((self.means - means) ** 2 / self.variance((self.means + means) / 2)).sum())


def first_guess(model: ExpectedBits, data: Data) -> float:
    """The best power of two, found downhill from 1."""

    def distance(scale: float) -> float:
        return data.distance(model.at(scale)[0])

    scale, factor = 1.0, 2.0 if distance(2.0) < distance(1.0) else 0.5
    while 0.2 < scale < LARGEST_SCALE and distance(scale * factor) < distance(scale):
        scale *= factor
    return scale


def _basis(columns: Sequence[Reals], size: int) -> Reals:
    units = [each / length for each in columns if (length := np.linalg.norm(each)) > 1e-7]
    return linalg.orth(np.array(units).T, 1e-6) if units else np.zeros((size, 0))


class Fit:
    """The best `scale` near a guess, beside any multiples of the `effects` of other causes.

    Vectors are divided by `errors`, so that their `covariance` has about 1 on its diagonal.
    """

    def __init__(
        self, model: ExpectedBits, data: Data, guess: float, effects: Sequence[Reals]
    ) -> None:
        self.model, self.data, self._effects, self.scale = model, data, effects, guess
        self._extra = np.zeros(len(data.means))
        for attempt in range(_MOST_STEPS):
            step = self._linearise()
            moved = np.clip(self.scale + step, 0, min(2 * self.scale + 1, LARGEST_SCALE))
            settled = attempt and abs(moved - self.scale) <= 1e-3 * np.linalg.norm(self._weights)
            if settled or attempt == _MOST_STEPS - 1:
                break
            self.scale = float(max(moved, self.scale / 3 - 0.1))
        # In error bars, how far below 0 the counts would put the scale.
        self.undershoot = max(-self.scale - step, 0) / (np.linalg.norm(self._weights) or 1)
        between = data.variance((self.fitted + data.means) / 2)
        self.spread = np.sqrt(between + self.tangent.variance)
        sizes = sparse.diags_array(self.spread / self.errors)
        self.covariance = sizes @ data.correlations @ sizes

    def _linearise(self) -> float:
        """Weigh the data at the present scale, and return the step to a better one."""
        self.tangent = tangent = self.model.tangent(self.scale)
        self.errors = np.sqrt(self.data.variance(tangent.means + self._extra) + tangent.variance)
        others = _basis([each / self.errors for each in self._effects], len(self.errors))
        slope = tangent.slope / self.errors
        guide = slope - others @ (others.T @ slope)
        strength = guide @ slope
        self._weights = guide / strength if strength > 1e-8 else np.zeros(len(guide))
        self._others, self._free = others, _basis([*others.T, self._weights], len(guide))
        left = (self.data.means - tangent.means) / self.errors
        self._extra = self.errors * (others @ (others.T @ left))
        self.fitted = np.clip(tangent.means + self._extra, 0, 1)
        self.residuals = left - self._extra / self.errors
        return float(self._weights @ left)

    @cached_property
    def stderr(self) -> float:
        """Of the scale; NaN if the counts do not fix it."""
        weights = self._weights
        # The second term covers a sample too small to show that the bits vary apart.
        floor = weights @ weights / self.data.shots.min()
        stderr = float(np.sqrt(weights @ self.covariance @ weights + floor))
        mixed = self.model.at(1e3 * LARGEST_SCALE)[0]
        signal = abs(weights @ ((self.tangent.means - mixed) / self.errors))
        sharp = 0 < stderr < max(self.scale, 2) / 2 and self.scale < LARGEST_SCALE
        return stderr if sharp and signal > _LEAST_SIGNAL * stderr else np.nan

    def test(self, effect: Reals) -> tuple[float, float, float]:
        """How far χ² would fall with one more effect, its error bars from 0, and its multiple."""
        whole = effect / self.errors
        own = whole - self._free @ (self._free.T @ whole)
        if (length := float(own @ own)) <= 1e-9 * (whole @ whole) + 1e-12:
            return 0.0, 0.0, 0.0
        overlap = float(own @ self.residuals)
        variance = own @ self.covariance @ own + length / self.data.shots.min()
        return overlap**2 / length, overlap / np.sqrt(variance), overlap / length

    @cached_property
    def goodness(self) -> tuple[float, int, float]:
        """χ², its degrees of freedom, and the chance of a larger one.

        For correlated bits that chance comes from Satterthwaite's scaled χ² distribution.
        """
        # A scale that is held at 0 takes up no degree of freedom.
        free = self._others if self.undershoot else self._free
        correlations = self.data.correlations
        chi_squared = float((((self.data.means - self.fitted) / self.spread) ** 2).sum())
        freedom = len(free) - free.shape[1]
        moved = correlations @ free
        inner = free.T @ moved
        mean = len(free) - np.trace(inner)
        square = (correlations.data**2).sum() - 2 * (moved**2).sum() + (inner**2).sum()
        if not freedom:
            return chi_squared, freedom, np.nan
        # A conserved number can leave no spread at all, and then any χ² would look impossible.
        floor = max(_LEAST_SPREAD * freedom - mean, 0)
        mean, square = mean + floor, max(square, (mean + floor) ** 2 / freedom)
        chance = stats.chi2.sf(chi_squared * mean / square, mean**2 / square)
        return chi_squared, freedom, float(chance)
