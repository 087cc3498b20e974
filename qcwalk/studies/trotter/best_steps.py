"""The order and step count with the least error under noise.

A noisy point is dear, and the Trotter error alone is cheap. So counts double until the noise rules
out all larger ones. Between two counts that were tried, the noise's shift of each mean is
interpolated and added to the exact Trotter shift. Any count that could still win is then tried.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from qcwalk.studies.trotter.noisy import NoisyCircuits, Shifts, trotter_shifts
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import counter
from qcwalk.trotter.error import FormulaError
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.measure import Measure

# Errors this close, as a share of the least and outright, are ties.
_TIE, _ROUNDING = 1e-4, 1e-12
_MOST_EXPONENTIALS_PER_QUBIT = 8000
_AHEAD = (1, 1.1, 1.25, 1.5, 2, 4)
_SPREAD = 24


def _size(shifts: Reals) -> float:
    return float(np.abs(shifts).max())


def _between(low: int, high: int) -> set[int]:
    """All the counts in a narrow gap. In a wide one, an even spread and some near each end."""
    near = [2**power for power in range((high - low).bit_length())]
    even = np.linspace(low, high, _SPREAD).round().astype(int).tolist()
    counts = {*even, *(low + each for each in near), *(high - each for each in near)}
    return {each for each in counts if low < each < high}


class _Curve:
    """One order's error against the step count, where it has been tried."""

    def __init__(self, error: FormulaError, measure: Measure, noisy: NoisyCircuits) -> None:
        self.formula, self.tried = error.step.formula, dict[int, Shifts]()
        self._shifts = partial(noisy.shifts, error, measure=measure)
        self._trotter = cache(lambda steps: trotter_shifts(error, steps, measure))
        self.furthest = 0

    def attempt(self, steps: int) -> None:
        self.tried[steps] = self._shifts(steps)

    @property
    def next_count(self) -> int:
        return 2 * self.furthest or 1

    @property
    def is_at_limit(self) -> bool:
        most = _MOST_EXPONENTIALS_PER_QUBIT * self.formula.chain.num_qubits
        return self.furthest > 0 and self.formula.exponentials(self.next_count) > most

    def may_gain_beyond(self, target: float) -> bool:
        """Whether more steps could beat `target`, if they bring no less noise."""
        if not self.furthest:
            return True
        last = self.tried[self.furthest]
        ahead = np.abs([self._trotter(int(np.ceil(self.furthest * each))) for each in _AHEAD])
        if (np.abs(last.noise) - ahead.max(axis=0)).max() >= target:
            return False
        if self.furthest < 8:
            return True
        # Once the noise has wiped out the state, the Trotter error no longer shows.
        earlier = (self.tried[self.furthest // each] for each in (2, 4))
        moves = (_size(last.trotter + last.noise - e.trotter - e.noise) for e in earlier)
        return max(moves) > max(last.total_error - target, last.bar)

    def hopes(self, target: float) -> Iterator[tuple[float, int]]:
        """The expected error and the count, for those not tried that might beat `target`."""
        for low, high in itertools.pairwise(sorted(self.tried)):
            first, last = self.tried[low], self.tried[high]
            for steps in _between(low, high):
                share, trotter = (steps - low) / (high - low), self._trotter(steps)
                expected = _size(trotter + first.noise + share * (last.noise - first.noise))
                # The noise's shift bends with the count, and follows the ideal state's own jumps.
                bend = 4 * share * (1 - share) * (high - low) / high
                jump = _size(trotter - first.trotter - share * (last.trotter - first.trotter))
                doubt = bend * _size(last.noise - first.noise) + min(1, 4 * last.noise_error) * jump
                if expected - doubt < target:
                    yield expected, steps


def _target(curves: Sequence[_Curve]) -> float:
    """The error that a count must beat to matter."""
    points = [each for curve in curves for each in curve.tried.values()]
    if not points:
        return np.inf
    best = min(points, key=lambda each: each.total_error)
    return best.total_error * (1 - _TIE) - best.bar - _ROUNDING


def _search(curves: Sequence[_Curve]) -> None:
    with counter("Searching for the best step count") as advance:
        while True:
            advance()
            target = _target(curves)
            if growing := [c for c in curves if not c.is_at_limit and c.may_gain_beyond(target)]:
                curve = min(growing, key=lambda each: each.formula.exponentials(each.next_count))
                curve.furthest = curve.next_count
                curve.attempt(curve.furthest)
            elif hopes := [(*hope, i) for i, c in enumerate(curves) for hope in c.hopes(target)]:
                _, steps, index = min(hopes)
                curves[index].attempt(steps)
            else:
                return


class BestSteps:
    """The search over the formulas of `errors`, which share a chain and a time."""

    def __init__(
        self, errors: Sequence[FormulaError], measure: Measure, noisy: NoisyCircuits
    ) -> None:
        self._curves, self._time = [_Curve(each, measure, noisy) for each in errors], errors[0].time
        exact = measure.means(errors[0].exact_rotation())
        self._error_of_random_bits = _size(exact - (0 if measure.observables else 0.5))
        _search(self._curves)

    def include(self, counts: Sequence[int]) -> None:
        """Take in the counts of a table, so that none of them can beat the answer."""
        for curve, steps in itertools.product(self._curves, counts):
            curve.attempt(steps)

    def _best(self) -> tuple[LayeredFormula, int, Shifts]:
        """Of equal errors the cheapest wins."""
        points = [(c.formula, n, at) for c in self._curves for n, at in c.tried.items()]
        least = min(at.total_error for *_, at in points) + _ROUNDING
        return min(
            (each for each in points if each[2].total_error <= least),
            key=lambda each: (each[0].exponentials(each[1]), each[1]),
        )

    def fields(self) -> dict[str, Any]:
        """What a `TrotterScan` keeps of the search."""
        formula, steps, shifts = self._best()
        return {
            "best_order": formula.order,
            "best_steps": steps,
            "best_error": shifts.total_error,
            "best_cz_count": formula.cz_count(steps, self._time),
            "tried_steps": tuple(tuple(sorted(each.tried)) for each in self._curves),
            "tried_error": tuple(
                tuple(each.tried[n].total_error for n in sorted(each.tried))
                for each in self._curves
            ),
        }

    def notes(self) -> list[str]:
        """Whether the least error is lucky or large, and where the search stopped short."""
        target, best = _target(self._curves), self._best()[2]
        luck = (
            f"At the best count, Trotter error ({_size(best.trotter):.1e}) and noise "
            f"({best.noise_error:.1e}) largely cancel. Under another noise they may not."
        )
        notes = [luck] * (2 * best.total_error + _ROUNDING < best.noise_error)
        if 2 * best.total_error + _ROUNDING > self._error_of_random_bits:
            notes.append(
                f"Random bits would have an error of {self._error_of_random_bits:.2e}, so even the "
                "best count shows little of the evolution."
            )
        return notes + [
            f"Order {each.formula.order}: the search stopped at {each.furthest:,} steps, and more "
            "may do better."
            for each in self._curves
            if each.is_at_limit and each.may_gain_beyond(target)
        ]
