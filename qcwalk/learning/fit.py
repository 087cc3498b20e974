"""The most probable values of a device's parameters, by Fisher scoring on whole histograms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu, spsolve

from qcwalk.learning.parameters import Parameters
from qcwalk.learning.windows import Device, Window
from qcwalk.support.arrays import Reals

_MOST_STEPS, _SETTLED = 25, 0.3
# In shots. An outcome that the model rules out must not decide the whole fit.
_STRAY_SHOTS = 0.2
_COLUMNS_AT_ONCE = 512
_TAILS = 4.0


@dataclass(eq=False)
class Observation:
    """The `shots` of a window's outcomes. `offset` is what the window misses of their chances."""

    window: Window
    shots: Reals
    offset: Reals | float = field(default=0.0)


class Fit(NamedTuple):
    """`cost` is −2 log of the posterior. `information` is the inverse of its covariance.

    `misfits` has, for each parameter, the χ² and the outcomes of the windows that depend on it.
    """

    values: Reals
    cost: float
    pull: Reals
    information: sparse.csc_array
    misfits: Reals
    chi_squared: float
    outcomes: int

    def covariance_bands(self) -> tuple[Reals, Reals]:
        """The variance of each value, and its covariance with the next."""
        solve, count = splu(self.information).solve, len(self.values)
        bands = np.zeros((2, count))
        for start in range(0, count, _COLUMNS_AT_ONCE):
            own = np.arange(start, min(start + _COLUMNS_AT_ONCE, count))
            columns = solve(np.eye(count, len(own), -start))
            bands[:, own] = columns[[own, (own + 1) % count], own - start]
        return bands[0], bands[1]


class Likelihood:
    """Of some observations, with a prior around a first `guess` that has Student's long tails."""

    def __init__(
        self, parameters: Parameters, guess: Reals, observations: Sequence[Observation]
    ) -> None:
        self.parameters, self.guess, self.observations = parameters, guess, observations

    def prior_widths(self, values: Reals) -> Reals:
        """Those of the Gaussian that pulls on these values as the prior does."""
        return np.sqrt(self.parameters.spreads**2 + (values - self.guess) ** 2 / _TAILS)

    def at(self, values: Reals) -> Fit:
        device, count = Device(self.parameters, values), len(values)
        misfits, spreads = np.zeros((2, count)), self.parameters.spreads
        squares = ((values - self.guess) / spreads) ** 2
        weights = self.prior_widths(values) ** -2
        pull, cost = weights * (self.guess - values), _TAILS * np.log1p(squares / _TAILS).sum()
        entries, totals = [(weights, np.arange(count), np.arange(count))], np.zeros(2)
        for each in self.observations:
            numbers, chances = device.chances(each.window)
            total, found = each.shots.sum(), each.shots + _STRAY_SHOTS
            wanted = total * np.maximum(chances[:, 0] + each.offset, 0) + _STRAY_SHOTS
            slopes = total * chances[:, 1:]
            cost += 2 * special.kl_div(found, wanted).sum()
            pull[numbers] += (found / wanted - 1) @ slopes
            rows, columns = np.repeat(numbers, len(numbers)), np.tile(numbers, len(numbers))
            entries.append((((slopes.T / wanted) @ slopes).ravel(), rows, columns))
            often = wanted > 2
            own = np.array([((found - wanted)[often] ** 2 / wanted[often]).sum(), often.sum() - 1])
            misfits[:, numbers] += own[:, None]
            totals += own
        data, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        information = sparse.csc_array((data, (rows, columns)), shape=(count, count))
        return Fit(values, float(cost), pull, information, misfits, totals[0], int(totals[1]))

    def best(self, start: Reals, tick: Callable[[], object], most: int = _MOST_STEPS) -> Fit:
        """Downhill from `start`, with Levenberg's damping, and within the parameters' bounds."""
        fit, damping, (low, high) = self.at(start), 1.0, self.parameters.bounds
        settled = _SETTLED * max(len(start) / 100, 1)
        for _ in range(most):
            tick()
            free = np.flatnonzero((fit.values > low) | (fit.pull > 0))
            damped = fit.information + sparse.diags_array(damping * self.parameters.spreads**-2)
            step = np.zeros(len(start))
            step[free] = spsolve(sparse.csc_array(damped)[free][:, free], fit.pull[free])
            if step @ fit.pull < settled:
                break
            trial = self.at(np.clip(fit.values + step, low, high))
            if trial.cost < fit.cost:
                fit, damping = trial, damping / 4
            else:
                damping = 8 * max(damping, 1)
        return fit
