"""Levenberg–Marquardt steps on a set of gates."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from qcwalk.support.arrays import Reals
from qcwalk.synthesis.fitting import kernels
from qcwalk.synthesis.fitting.gates import Gates
from qcwalk.synthesis.fitting.goals import NEGLIGIBLE, Goal, as_band, compact

# A step needs only a rough Jacobian, and its tails would widen the band.
_ROUGH = 1e-6
_LEAST_DAMPING = 1e-11
_MOST_BYTES = 1e9


class OverBudget(Exception):
    """The next step would cost more arithmetic, or more memory, than is left."""


class WorkBudget:
    """Arithmetic that may still be spent. It is counted and not timed, so a fit is repeatable."""

    def __init__(self, left: float, on_step: Callable[[], object] = lambda: None) -> None:
        self.left, self.on_step = left, on_step

    def spend(self, work: float, steps_to_be_useful: int = 1) -> None:
        if work * steps_to_be_useful > self.left:
            raise OverBudget
        self.left -= work
        self.on_step()


class GateFit:
    """Matchgates, with the residual and least-squares loss of their product against a goal."""

    def __init__(self, goal: Goal, gates: Gates, reach: int = 4) -> None:
        self.goal, self.gates = goal, gates
        while True:
            if 128 * len(gates.places) * reach > _MOST_BYTES / 4:
                raise OverBudget
            self.vectors, rows, lost = kernels.carry(gates.sites, gates.places, gates.turns, reach)
            if lost < 1e3 * NEGLIGIBLE or reach >= gates.sites:
                break
            reach = min(reach + max(2, reach // 3), gates.sites)
        self.reach, self.residual = reach, goal.residual(self._rotation(rows[1:-1], reach))
        self.loss = goal.loss(self.residual)

    def _rotation(self, rows: Reals, reach: int) -> Any:
        size, width = rows.shape
        firsts = (np.arange(size) + 1) // 2 * 2 - 1 - 2 * reach
        columns = (firsts[:, None] + np.arange(width)).clip(-1, size)
        if not sparse.issparse(self.goal.target):
            whole = np.zeros((size, size + 2))
            np.put_along_axis(whole, columns + 1, rows, axis=1)
            return whole[:, 1:-1]
        bounds = np.arange(size + 1) * width
        listed = (rows.flatten(), columns.clip(0, size - 1).ravel(), bounds)
        return compact(sparse.csr_array(listed, shape=(size, size)))

    @cached_property
    def error(self) -> float:
        return self.goal.error(self.residual)

    def of(self, gates: Gates) -> "GateFit":
        return GateFit(self.goal, gates, self.reach)

    def idle(self, least: float) -> Any:
        """The matchgates that change the state, or the unitary, by less than `least`."""
        gates = self.gates
        if self.goal.start is None:
            return gates.is_matchgate & (gates.strengths < least)
        vectors = self.vectors.copy()
        origins, spans = 2 * gates.places - 1 - 2 * self.reach, kernels.trim(vectors, NEGLIGIBLE)
        after = kernels.times_band(vectors, origins, spans, self.goal.start_band) @ vectors.mT
        before = gates.turns.mT @ after @ gates.turns
        # Both qubits are unentangled before the gate and after it.
        mixed = sum(1 - each[:, a, a + 1] ** 2 for each in (before, after) for a in (0, 2))
        same = before[:, 0, 1] * after[:, 0, 1] * np.linalg.det(gates.turns[:, :2, :2]) > 0
        return gates.is_matchgate & (
            np.where(same, np.minimum(mixed, gates.strengths), gates.strengths) < least
        )


class _Equations:
    """The normal equations at a fit, with each gate's entangling block weighed by `weights`."""

    def __init__(self, fit: GateFit, budget: WorkBudget, weights: Reals) -> None:
        self.fit, self._order = fit, np.argsort(fit.gates.places, kind="stable")
        self._vectors, self._planes = fit.vectors[self._order], fit.gates.planes[self._order]
        self._origins = 2 * fit.gates.places[self._order] - 1 - 2 * fit.reach
        self._spans, self._weights = kernels.trim(self._vectors, NEGLIGIBLE), weights[self._order]
        self._lower = fit.gates.turns[self._order, 2:, 2:]
        self._normal, self._right = self._matrix(budget), self._pull(fit)

    def _pull(self, fit: GateFit) -> Reals:
        """The right side for the residual of this fit, or of a nearby one."""
        vectors, planes = self._vectors, self._planes
        band = as_band(fit.goal.pull(fit.residual), vectors.shape[2])
        pulled = kernels.times_band(vectors, self._origins, self._spans, band) @ vectors.mT
        right = pulled[np.arange(len(planes))[:, None], planes[..., 0], planes[..., 1]]
        # A turn in the plane (a, b) adds row b of a gate to its row a.
        fading = (fit.gates.turns[self._order, :2, 2:] @ self._lower.mT).reshape(-1, 4)
        return (right - self._weights[:, None] * fading).ravel()

    def _matrix(self, budget: WorkBudget) -> Reals:
        goal, vectors = self.fit.goal, self._vectors.copy()
        origins, planes = self._origins, self._planes
        order, size = self._order, 4 * len(planes)
        spans = wider = kernels.trim(vectors, _ROUGH)
        if goal.start is not None:
            paired = kernels.times_band(vectors, origins, spans, goal.start_band)
            wider = kernels.trim(paired, _ROUGH)
        starts = np.minimum.accumulate((origins + spans[:, 0])[::-1])[::-1]
        ends = np.searchsorted(starts, origins + np.maximum(spans, wider)[:, 1])
        band = 4 * max(1, int((ends - np.arange(len(order))).max()))
        if 16 * size * band > _MOST_BYTES:
            raise OverBudget
        budget.spend(size * (band + 400) ** 2, steps_to_be_useful=10)
        normal, columns = np.zeros((size, band)), np.ascontiguousarray(vectors.mT)
        kernels.add_wedges(normal, 1.0, columns, columns, origins, (spans, spans), planes)
        if goal.start is not None:
            paired = np.ascontiguousarray(paired.mT)
            kernels.add_wedges(normal, -1.0, paired, columns, origins, (wider, spans), planes)
        gram = self._weights[:, None, None] * (self._lower @ self._lower.mT)
        rows = normal.reshape(len(planes), 4, -1)
        rows[:, 0::2, 0] += gram[:, :1, 0]
        rows[:, 0::2, 1] += gram[:, :1, 1]
        rows[:, 1::2, 0] += gram[:, 1:, 1]
        return normal

    def _moved(self, step: Reals) -> GateFit:
        angles = np.empty((len(self._order), 4))
        angles[self._order] = step.reshape(-1, 4)
        return self.fit.of(self.fit.gates.moved(angles))

    def steps(self, damping: float) -> tuple[list[GateFit], float]:
        """The fit after a straight step and after a bent one, and the gain that is expected.

        The loss has long curved valleys. The bend takes back what the step spoils by leaving one.
        """
        damped = self._normal.copy()
        damped[:, 0] += damping
        factor, step, failed = lapack.dpbsv(damped.T, self._right, lower=True, overwrite_ab=True)
        if failed:
            return [], 0.0
        straight = self._moved(step)
        bend = lapack.dpbtrs(factor, self._pull(straight) - damping * step, lower=True)[0]
        return [straight, self._moved(step + bend)], step @ (self._right + damping * step)


def _penalty(gates: Gates, price: float, softness: float) -> float:
    return price * float(np.log1p(gates.strengths[gates.is_matchgate] / softness).sum())


def descend(
    fit: GateFit,
    budget: WorkBudget,
    steps: int,
    enough: float = 0.0,
    price: float = 0.0,
    softness: float = 1e-3,
) -> GateFit:
    """Lower the loss until the error is `enough`, or until that is out of reach.

    With a `price`, each matchgate costs about that much loss, unless its strength is below
    `softness`. The gates that are worth less then fade.
    """
    damping, costs = 0.1 * min(1, fit.loss / fit.gates.sites) + price, []
    for step in range(steps):
        costs.append(fit.loss + _penalty(fit.gates, price, softness))
        if enough and fit.error <= enough:
            break
        if step >= 6:
            pace = np.log(costs[-5] / costs[-1]) / 4
            needed = np.log(fit.error / enough) * (1 + (fit.goal.start is None)) if enough else 0
            if pace < 1e-3 or 2 * pace * (steps - step) < needed:
                break
        weights = price * fit.gates.is_matchgate / (softness + fit.gates.strengths)
        equations = _Equations(fit, budget, weights)
        while damping < 1e3:
            tried, expected = equations.steps(damping)
            gains = [
                costs[-1] - each.loss - _penalty(each.gates, price, softness) for each in tried
            ]
            if (gain := max(gains, default=0)) > 0:
                change = max(0.2, 1 - (2 * min(gain / expected, 1) - 1) ** 3)
                fit, damping = tried[gains.index(gain)], max(damping * change, _LEAST_DAMPING)
                break
            damping *= 5
        else:
            break
        del equations  # They are the largest arrays, so the next ones should not meet them.
    return fit
