"""What is measured in some circuits' counts, and what the noise model expects of it.

The *features* are each bit's occupation. A circuit that conserves the number of ones has one more,
the spread of that number, which no free coherent fault can move.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import linalg, stats

from qcwalk.engines.channels import ParitySum
from qcwalk.engines.estimate import Effort
from qcwalk.engines.simulation import Simulation
from qcwalk.formats.counts import Counts
from qcwalk.noise.model import ErrorModel
from qcwalk.scoring.response import Response
from qcwalk.support.arrays import Reals

LARGEST_SCALE = 4096.0
_EFFORT = Effort(1e-3, seconds=4.0, sampling_seconds=2.0)
_LEAST_EXPECTED = 5.0
_SCALE_STEP = 0.01


def shot_variance(means: Reals, shots: Reals | int) -> Reals:
    """Of a mean over the shots. It stays above zero where every shot should agree."""
    smoothed = (np.clip(means, 0, 1) * shots + 0.5) / (shots + 1)
    return smoothed * (1 - smoothed) / shots


class Sample:
    """One circuit under the noise model, with the counts of its measured bits."""

    def __init__(self, circuit: Simulation, counts: Counts, response: Response) -> None:
        self.circuit, self.counts, self.response = circuit, counts, response
        self.bits, self.width = list(circuit.wires), len(circuit.wires)
        self.has_spread = response.conserves_number
        self._excess = counts.bits.sum(axis=1) - counts.means().sum()
        self._shares = counts.times / counts.shots
        self.measured = counts.means()
        if self.has_spread:
            self.measured = np.append(self.measured, self._shares @ self._excess**2)

    def covariance(self, expected: Reals) -> Reals:
        """Of the features from the shots alone, for occupations near those `expected`."""
        counts, between = self.counts, (self.measured + expected)[: self.width] / 2
        centred = (
            np.column_stack([counts.bits, self._excess**2])[:, : len(expected)] - self.measured
        )
        matrix = centred.T @ (centred * self._shares[:, None]) / counts.shots
        # A sample shows too little variance in what hardly varied, and in few shots' correlations.
        floor = np.maximum(
            shot_variance(between, counts.shots) - matrix.diagonal()[: self.width], 0
        )
        floor = np.append(floor, [2 / counts.shots**2] * self.has_spread)
        return matrix + np.diag(floor + matrix.diagonal() * len(matrix) / counts.shots)

    @cached_property
    def _spread(self) -> ParitySum:
        """The number of ones is width / 2 − Σ Z / 2."""
        offset = self.width / 2 - self.measured[: self.width].sum()
        singles = [((bit,), -offset) for bit in self.bits]
        pairs = [(pair, 0.5) for pair in combinations(self.bits, 2)]
        return [((), offset**2 + self.width / 4), *singles, *pairs]

    def expected(self, circuit: Simulation, effort: Effort) -> Reals:
        """The features of this circuit under other noise, and below them the engines' errors."""
        parts = [circuit.means([[((), 0.5), ((bit,), -0.5)] for bit in self.bits], effort)]
        if self.has_spread and circuit.channels:
            # The gates leave the whole sum alone, so it is far cheaper than its terms one by one.
            loose = replace(effort, tolerance=effort.tolerance * max(self.width / 10, 1))
            parts.append(circuit.channels.means([self._spread], loose))
        return np.hstack([np.array(each[:2]) for each in parts])

    def misreading(self, bit: int, value: int) -> Reals:
        """How the features move with the chance that a `value` in this bit is read as the other."""
        has, step = self._shares * (self.counts.bits[:, bit] == value), 1 - 2 * value
        effect = np.zeros(len(self.measured))
        effect[bit] = step * max(has.sum(), 1 / self.counts.shots)
        effect[self.width :] = has @ (2 * step * self._excess + 1)
        return effect

    def outcome_misfits(self, scale: float) -> Reals:
        """Rows of each frequent outcome's misfit and its slope, in error bars, if that is cheap."""
        engines = (self.circuit.scaled(scale + step).channels for step in (0, _SCALE_STEP))
        chances = [each.chances(self.bits) if each else None for each in engines]
        if chances[0] is None or chances[1] is None:
            return np.zeros((2, 0))
        wanted, further = chances[0].ravel(), chances[1].ravel()
        outcomes = self.counts.bits @ (1 << np.arange(self.width)[::-1])
        found = np.bincount(outcomes, self._shares, len(wanted))
        often = wanted * self.counts.shots > _LEAST_EXPECTED
        errors = np.sqrt(wanted[often] / self.counts.shots)
        return np.array([found - wanted, (further - wanted) / _SCALE_STEP])[:, often] / errors


class Features:
    """The features of all circuits, end to end. `occupations` marks those that are of one bit."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.samples = samples
        self.measured = np.concatenate([each.measured for each in samples])
        self.occupations = np.concatenate([np.arange(len(e.measured)) < e.width for e in samples])
        self.shots = np.concatenate([np.full(len(e.measured), e.counts.shots) for e in samples])
        self.bounds = np.cumsum([0, *(len(each.measured) for each in samples)])
        self.effort = _EFFORT.shared_by(len(samples))
        self._known: dict[float, Reals] = {}

    def at(self, scale: float) -> Reals:
        """The expected features, and below them the engines' errors."""
        if scale not in self._known:
            parts = [e.expected(e.circuit.scaled(scale), self.effort) for e in self.samples]
            self._known[scale] = np.hstack(parts)
        return self._known[scale]

    def under(self, scale: float, model: ErrorModel) -> Reals:
        """The expected features with the errors of another model too."""
        worse = (Simulation(each.circuit.scaled(scale).noisy, model) for each in self.samples)
        pairs = zip(self.samples, worse, strict=True)
        return np.concatenate([each.expected(circuit, self.effort)[0] for each, circuit in pairs])

    @cached_property
    def _spacing(self) -> float:
        """Of the scales to compute. Closer ones would turn the engines' errors into slopes."""
        return 0.3 if self.at(1.0)[1].max() > 1e-9 else 0.02

    def near(self, scale: float) -> tuple[Reals, Reals, Reals]:
        """The features, their slope and their errors, from a parabola through nearby scales."""
        self.at(0.0), self.at(1.0)
        if min(abs(scale - each) for each in self._known) > self._spacing * max(scale, 0.5):
            self.at(scale)
        if len(self._known) < 3:
            self.at(2.0)
        nodes = sorted(self._known, key=lambda each: abs(each - scale))[:3]
        values = np.array([self._known[each] for each in nodes])
        means, slope, _ = np.polynomial.polynomial.polyfit(
            np.subtract(nodes, scale), values[:, 0], 2
        )
        return means, slope, values[0, 1]

    def covariance(self, expected: Reals) -> Reals:
        """From the shots alone."""
        parts = np.split(expected, self.bounds[1:-1])
        return linalg.block_diag(*map(Sample.covariance, self.samples, parts))

    def outcome_sigmas(self, scale: float) -> float:
        """By how many standard deviations whole histograms differ from the best near `scale`."""
        misfits, slopes = np.hstack([each.outcome_misfits(scale) for each in self.samples])
        chi_squared = misfits @ misfits - (misfits @ slopes) ** 2 / (slopes @ slopes + 1e-12)
        if (freedom := len(misfits) - len(self.samples) - 1) < 1:
            return np.nan
        return float(stats.norm.isf(max(stats.chi2.sf(chi_squared, freedom), 1e-300)))
