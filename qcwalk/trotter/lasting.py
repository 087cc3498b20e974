"""The step count from which an error stays within a tolerance.

The error of a mean is signed, so it passes through zero at counts that are no better than their
neighbours. The search therefore starts from short steps, where a norm bounds the error, and comes
down to the first count that fails.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qcwalk.support.arrays import EPSILON, Reals
from qcwalk.support.errors import warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.trotter.error import FormulaError
from qcwalk.trotter.measure import Measure
from qcwalk.trotter.step import MAX_STEPS

# Between counts that are passed over, the rotation moves by at most this, in the Frobenius norm.
# A state then turns by at most half as much, far less than any mean needs for one oscillation.
_SMOOTH_MOVE = 0.5
_WIDEST_RATIO = 1.5
_SEARCH_WORK = 1e10
_FEWEST_TRIALS, _MOST_TRIALS = 300, 10_000
_ROTATIONS_KEPT = 8
# Powers of a matrix are quick, and lose a digit for each factor of ten in the count.
_POWER_ROUNDING = 1e-6


class _Trial(NamedTuple):
    """The rotation that some count of steps applies, and the error's signed parts."""

    rotation: Reals
    parts: Reals

    @property
    def error(self) -> float:
        return float(np.abs(self.parts).max())


class _Search:
    def __init__(self, error: FormulaError, tolerance: float, measure: Measure) -> None:
        self.error, self.tolerance, self.measure = error, tolerance, measure
        self.trial = lru_cache(_ROTATIONS_KEPT)(self._trial)
        # Up to here a step may turn a mode so far that neighbouring counts are unrelated.
        self.coarse = math.ceil(2 * error.largest_phase) + 8
        self.on_ramp = not error.step.formula.chain._time_invariant
        self.tried: set[int] = set()

    def _trial(self, steps: int) -> _Trial:
        error, measure = self.error, self.measure
        self.tried.add(steps)
        rounding = EPSILON * steps * error.step.size * measure.scale
        if measure.has_means and rounding < _POWER_ROUNDING * self.tolerance:
            rotation = error.step.rotation(error.time, steps, np.asarray)
            parts = error.shifts(rotation, measure)
            if abs(np.abs(parts).max() - self.tolerance) > 10 * rounding:
                return _Trial(rotation, parts)
        planes = error.step.evolution(error.time, steps)
        rotation = planes.rotation()
        if measure.has_means:
            return _Trial(rotation, error.shifts(rotation, measure))
        if measure.name == "quasi-energy":
            return _Trial(rotation, error.quasi_energies(steps) - error.exact.modes.angles)
        distance = error.quotient_of(planes).distance(measure.name, measure.start)
        return _Trial(rotation, np.array([2.0 if distance.saturated else distance.value]))

    def _bound(self, gap: float) -> float:
        """The most that the error can be, if the rotation is `gap` from the exact one."""
        if self.measure.name == "infidelity":
            return gap**2 / 4
        # Two pure Gaussian states are at most ‖Γ₁ − Γ₂‖_F / 2 ≤ gap apart in the trace norm.
        return gap * self.measure.scale if self.measure.has_means else 0.0

    def rungs(self) -> list[int]:
        """Counts that double, from 1 to one beyond which the error only needs to keep falling."""
        rungs = sorted({max(1, self.coarse >> shift) for shift in range(64)})
        passed = 0
        while True:
            remedy = "Use a higher order, a larger tolerance or a shorter time."
            require_at_most(rungs[-1], MAX_STEPS, "steps", remedy)
            trial = self.trial(rungs[-1])
            if trial.error > self.tolerance:
                passed = 0
            else:
                passed += 1
                gap = float(np.linalg.norm(trial.rotation - self.error.exact_rotation()))
                # A ramp applies each step in turn, so the bound's count costs too much to reach.
                is_bounded = self.on_ramp or self._bound(gap) <= self.tolerance
                is_near = gap <= _SMOOTH_MOVE or self.measure.name == "quasi-energy"
                if passed >= 3 and is_near and is_bounded:
                    return rungs
            rungs.append(2 * rungs[-1])

    def _holds_between(self, low: int, high: int) -> bool:
        """Whether the error is smooth from `low` to `high`, with room for its bend."""
        if low < self.coarse or high > _WIDEST_RATIO * low:
            return False
        middle = (low + high) // 2
        last, centre = self.trial(high), self.trial(middle)
        if centre.error > self.tolerance:
            return False
        move = 2 * np.linalg.norm(last.rotation - centre.rotation)
        if move > _SMOOTH_MOVE and self.measure.name != "quasi-energy":
            return False
        first = self.trial(low)
        line = first.parts + (last.parts - first.parts) * ((middle - low) / (high - low))
        # A parabola rises above its three points by a quarter of this bend at most.
        bend = np.abs(centre.parts - line)
        highest = np.abs([first.parts, centre.parts, last.parts]).max(axis=0)
        return bool((highest + 2 * bend).max() <= self.tolerance)

    def descent(self, low: int, high: int) -> Iterator[int]:
        """Ever lower counts from which the tolerance holds, given that it does from `high`."""
        ends = [low]
        while ends:
            if high - ends[-1] == 1:
                if self.trial(ends[-1]).error > self.tolerance:
                    return
            elif not self._holds_between(ends[-1], high):
                ends.append((ends[-1] + high) // 2)
                continue
            yield (high := ends.pop())


def lasting_steps(error: FormulaError, tolerance: float, measure: Measure) -> int:
    """The least count that meets the tolerance along with every larger one: see `trotter_steps`."""
    search = _Search(error, tolerance, measure)
    rungs = search.rungs()
    most = min(_MOST_TRIALS, max(_FEWEST_TRIALS, _SEARCH_WORK / error.step.size**3))
    found = rungs[-1]
    for high, low in track(list(pairwise(reversed(rungs))), "Fewer steps"):
        for found in search.descent(low, high):
            if len(search.tried) > most and found > 1:
                warn_accuracy(
                    f"The tolerance holds from {found:,} steps on, and fewer may do: the search "
                    f"stopped there, after trying {len(search.tried):,} counts."
                )
                return found
        if found > low:
            break
    return found
