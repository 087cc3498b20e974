"""The search for the fewest gates: which seeds to try, how deep, and for how long.

A brickwork starts as second-order Trotter of the same depth, or where that is too coarse from
layers that sort the target's Majoranas by position. Both parities of the first layer are tried, and
a small nudge takes the seed off the saddle that the chain's symmetries put it on. The depth grows
until the fit meets the error. A rising price on each gate then lets the weak ones fade, and the
weakest are removed for as long as the error can be mended.

The search counts its arithmetic and never reads a clock, so a busy machine gives the same circuit.
Another machine's rounding may lead to another.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qcwalk.support.arrays import Reals
from qcwalk.synthesis.fitting.descent import GateFit, OverBudget, WorkBudget, descend
from qcwalk.synthesis.fitting.gates import Gates
from qcwalk.synthesis.fitting.goals import Goal, compact, compact_product
from qcwalk.synthesis.fitting.peeling import peeled
from qcwalk.synthesis.fitting.pruning import pruned
from qcwalk.synthesis.fitting.seeds import Path, sorting_seed, trotter_seed

# About 15 seconds of one core, for up to 100 qubits.
_WORK = 4e11
_STEPS, _ROUGH_STEPS = 40, 12
_AS_GOOD_AS_EXACT = 1e-5
_TRUNCATIONS = 6
# As a share of the angle by which a seed's gates are wrong.
_NUDGE = 0.4
# Between these turns for each layer, both kinds of seed are worth a try.
_SORTING_FROM, _TROTTER_UP_TO = 1.0, 3.0
# Pruning seldom takes away more than this share.
_MOST_PRUNED = 1.7
# On a longer line a third depth takes half as long again, and hardly saves a gate.
_LONG_LINE = 300


class FittedGates(NamedTuple):
    """Gates and a bound on their error. For a state, they act on the Bloch vectors `start`."""

    gates: Gates
    error: float
    start: Reals | None


@dataclass(frozen=True, eq=False)
class Problem:
    """A rotation to match, or a covariance to prepare.

    If an evolution leads there, `path` is its generator and `turn` a bound on Λt. A state then has
    the product state `origin`.
    """

    target: Reals
    is_state: bool
    origin: Reals | None = None
    path: Path | None = None
    turn: float = math.inf

    @property
    def sites(self) -> int:
        return len(self.target) // 2 + 1

    @cached_property
    def zeros(self) -> Reals | None:
        return np.tile([0.0, 0.0, 1.0], (self.sites - 2, 1)) if self.is_state else None

    @cached_property
    def plain_goal(self) -> Goal:
        """The goal, for a state from all zeros."""
        start = None if self.zeros is None else compact_product(self.zeros)
        return Goal(compact(self.target), start)

    @cached_property
    def goal(self) -> Goal:
        if self.origin is None:
            return self.plain_goal
        return Goal(self.plain_goal.target, compact_product(self.origin))

    @property
    def starts_off_axis(self) -> bool:
        return self.origin is not None and bool(self.origin[:, :2].any())

    def found(self, fit: GateFit) -> FittedGates:
        return FittedGates(
            fit.gates, fit.error, self.zeros if fit.goal is self.plain_goal else self.origin
        )

    def budget(self, on_step: Callable[[], object], share: float = 1.0) -> WorkBudget:
        return WorkBudget(share * _WORK * max(1, self.sites / 100), on_step)

    def least_depth(self, allowed: float) -> int:
        """Fewer layers would leave more than `allowed` outside their light cones."""
        if self.starts_off_axis:
            return 2
        listed = sparse.coo_array(self.goal.target)
        apart = abs((listed.col + 1) // 2 - (listed.row + 1) // 2)
        if self.is_state:
            apart = np.minimum(apart, self.sites - 1 - apart) // 2
        beyond = np.cumsum(np.bincount(apart, listed.data**2)[::-1])
        most = 16 * allowed if self.is_state else 8 * allowed**2
        return max(2, int((beyond > most).sum()) - 2)

    def seeds(self, depth: int, allowed: float) -> Iterator[GateFit]:
        """Brickworks of this depth, without the gates that do next to nothing."""
        pace = self.turn / (depth - 1) if self.path else math.inf
        for parity in (0, 1):
            fits = []
            if self.path and (pace < _TROTTER_UP_TO or self.starts_off_axis):
                fits.append(GateFit(self.goal, trotter_seed(self.path, self.sites, depth, parity)))
            if pace > _SORTING_FROM:
                fits.append(GateFit(self.plain_goal, sorting_seed(self.plain_goal, depth, parity)))
            for fit in fits:
                if self.is_state or (fit is fits[0] and pace < _TROTTER_UP_TO):
                    idle = fit.idle(1e-4 * self.goal.loss_for(allowed))
                    yield _nudged(fit.of(fit.gates.without(idle)) if idle.any() else fit)
                else:
                    yield fit


def _nudged(fit: GateFit) -> GateFit:
    """A seed moved off the saddle that the chain's symmetries put it on.

    Every gate of a layer moves alike. Otherwise the parts of a long line settle in different
    valleys, or wait for the ends to reach them.
    """
    gates = fit.gates
    layers = np.cumsum(np.diff(gates.places, prepend=0) < 0)
    irregular = np.sin((1 + 4 * layers[:, None] + np.arange(4)) ** 2)
    return fit.of(gates.moved(_NUDGE * math.sqrt(fit.loss / len(layers)) * irregular))


def _descended(
    problem: Problem, depth: int, allowed: float, most: int, budget: WorkBudget
) -> list[GateFit]:
    seeds = problem.seeds(depth, allowed)
    return [descend(each, budget, _STEPS, allowed) for each in seeds if each.gates.count <= most]


def _brickworks(
    problem: Problem, allowed: float, most: int, budget: WorkBudget
) -> Iterator[GateFit]:
    """The first depth that fits, pruned. One a little deeper often prunes to fewer gates."""
    depth, successes = problem.least_depth(allowed), 0
    wanted = 3 if problem.sites <= _LONG_LINE else 2
    while depth <= problem.sites + 1 and successes < wanted and most:
        fits = _descended(problem, depth, allowed, int(_MOST_PRUNED * most) + 2, budget)
        if not fits:
            return
        if good := [each for each in fits if each.error <= allowed]:
            best = min(good, key=lambda each: (each.gates.count, each.error))
            for fit in chain([best], pruned(best, allowed, budget)):
                most = min(most, fit.gates.count)
                yield fit
            successes += 1
        # Memory goes as the cube of the depth, so go no further than needed past one that fits.
        depth += 1 if successes else max(1, depth // 6)


def _truncations(
    build: Callable[[float], tuple[Gates, float]], cutoff: float, allowed: float
) -> Iterator[tuple[Gates, float]]:
    """An elimination at several cutoffs, which close in on the largest that is `allowed`."""
    good, bad = 0.0, math.inf
    for _ in range(_TRUNCATIONS):
        gates, error = build(cutoff)
        if error <= allowed:
            yield gates, error
            if not gates.count:
                return
        good, bad = (cutoff, bad) if error <= allowed else (good, cutoff)
        guess = cutoff * min(max(0.7 * allowed / max(error, 1e-300), 1e-3), 30)
        cutoff = guess if good < guess < bad else math.sqrt(good * min(bad, 4 * cutoff))


def _peeling(problem: Problem, budget: WorkBudget) -> Callable[[float], tuple[Gates, float]]:
    zeros = problem.plain_goal.start
    return lambda cutoff: peeled(problem.target, zeros, cutoff, budget)


def shorter_gates(
    problem: Problem,
    allowed: float,
    on_step: Callable[[], object],
    eliminated: Callable[[float], Gates],
) -> list[FittedGates]:
    """Sets of gates whose error is `allowed`, the fewest first. There may be none.

    `eliminated` gives the exact gates of a rotation, less the entries below a cutoff.
    """
    found: list[FittedGates] = []
    rough: list[tuple[Gates, float]] = []
    length = problem.sites - 2

    def fewest() -> int:
        return min((each.gates.count for each in found), default=length * (length + 1) // 2)

    def truncated(cutoff: float) -> tuple[Gates, float]:
        fit = GateFit(problem.goal, eliminated(cutoff))
        return fit.gates, fit.error

    def add_rough(build: Callable[[float], tuple[Gates, float]]) -> None:
        with suppress(OverBudget):
            for gates, error in _truncations(build, 4 * allowed / length, allowed):
                rough.append((gates, error))
                found.append(FittedGates(gates, error, problem.zeros))

    if problem.is_state:
        add_rough(_peeling(problem, problem.budget(on_step, 0.5)))
    with suppress(OverBudget):
        for fit in _brickworks(problem, allowed, fewest(), problem.budget(on_step)):
            found.append(problem.found(fit))
    if not found and not problem.is_state:
        add_rough(truncated)
    best = min((gates for gates, _ in rough), key=lambda each: each.count, default=None)
    if best and best.count <= 1.1 * fewest():
        with suppress(OverBudget):
            for fit in pruned(
                GateFit(problem.plain_goal, best), allowed, problem.budget(on_step, 0.5)
            ):
                found.append(problem.found(fit))
    return sorted(found, key=lambda each: (each.gates.count, each.error))


def deeper_gates(problem: Problem, on_step: Callable[[], object]) -> Iterator[FittedGates]:
    """The best fit at each depth, from no matchgate at all, until one is as good as exact."""
    budget, depth = problem.budget(on_step), 2
    with suppress(OverBudget):
        while depth <= problem.sites + 1:
            seeds = problem.seeds(depth, 1e-3)
            fits = (descend(each, budget, _ROUGH_STEPS) for each in seeds)
            best = min(fits, key=lambda each: each.loss)
            if depth == 2:
                bare = best.of(best.gates.without(best.gates.is_matchgate))
                yield problem.found(descend(bare, budget, _ROUGH_STEPS))
            yield problem.found(best)
            if best.error <= _AS_GOOD_AS_EXACT:
                return
            depth += max(1, depth // 6)


def wider_gates(problem: Problem, on_step: Callable[[], object]) -> Iterator[FittedGates]:
    """A state by `peeled`, with ever smaller cutoffs. It needs no evolution that leads there."""
    build = _peeling(problem, problem.budget(on_step))
    with suppress(OverBudget):
        for cutoff in np.geomspace(0.1, _AS_GOOD_AS_EXACT, 9):
            yield FittedGates(*build(cutoff), problem.zeros)
