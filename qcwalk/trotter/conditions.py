"""The order conditions of a list of weights, and the nearest weights that meet them.

A formula has order p for all non-commuting layers, however many, if and only if its weights sum
to 1 and one nested sum vanishes for each Lyndon word of degree 2 to p (Chartier and Murua,
ESAIM: M2AN 43, 607 (2009)). So the order needs no slope fitted, and rounding cannot hide it.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qcwalk.support.arrays import EPSILON, Reals

HIGHEST_ORDER = 12
# A condition holds if a change of the weights by this much would meet it.
_MET = 5e-15
_ITERATIONS = 40

Word = tuple[int, ...]


def _words(degree: int) -> Iterator[Word]:
    yield (degree,)
    for first in range(1, degree):
        yield from ((first, *rest) for rest in _words(degree - first))


@cache
def _lyndon_words(degree: int) -> list[Word]:
    return [word for word in _words(degree) if all(word < word[n:] for n in range(1, len(word)))]


def is_symmetric(weights: Reals) -> bool:
    """Whether a step backwards in time undoes a step forwards."""
    return len(weights) % 2 == 0 and bool((weights == weights[::-1]).all())


def _nested_sum(weights: NDArray[np.longdouble], word: Word) -> tuple[float, Reals]:
    """Σ Π ±w_j^letter over rising j, where only a forward sweep may repeat, and its gradient."""
    forwards = np.arange(len(weights)) % 2 == 0
    lowered = [np.where(forwards, weights, -weights) ** (letter - 1) for letter in word]
    before = [np.ones(len(weights))]
    for power in lowered:
        terms = before[-1] * power * weights
        before.append(np.cumsum(terms) - terms * ~forwards)
    gradient, after = np.zeros(len(weights)), np.ones(len(weights))
    for letter, power, earlier in zip(word[::-1], lowered[::-1], before[-2::-1], strict=True):
        gradient += letter * power * earlier * after
        later = after * power * weights
        after = np.cumsum(later[::-1])[::-1] - later * ~forwards
    return float(terms.sum()), gradient


def _misses(weights: Reals, order: int) -> tuple[Reals, Reals]:
    """Each condition's miss, as a distance among weights, and the direction in which it grows."""
    # The conditions of even degree follow from the others in a symmetric formula.
    degrees = range(1, order + 1, 2 if is_symmetric(weights) else 1)
    long = weights.astype(np.longdouble)
    sums = [_nested_sum(long, word) for degree in degrees for word in _lyndon_words(degree)]
    values, gradients = (np.array(each) for each in zip(*sums, strict=True))
    values[0] = math.fsum([*weights, -1])
    sizes = np.linalg.norm(gradients, axis=1).clip(min=1e-300)
    return values / sizes, gradients / sizes[:, None]


def nearest_of_order(weights: Reals, order: int, reach: float) -> Reals | None:
    """Weights of this order within the distance `reach`, if any. Equal weights stay equal."""
    ties = (weights[:, None] == np.unique(weights[weights != 0])).astype(float)
    norms = np.sqrt(ties.sum(axis=0))
    best, least, moved = weights, math.inf, weights
    met = _MET * max(1.0, float(np.linalg.norm(weights)))
    for _ in range(_ITERATIONS):
        misses, directions = _misses(moved, order)
        worst = float(np.abs(misses).max())
        if worst > 2 * reach + met or (least <= met and worst > least / 2):
            break
        if worst < least:
            best, least = moved, worst
        if worst < EPSILON / 2:
            break
        # Many conditions repeat others, so Newton's step is damped where they barely change.
        left, sizes, right = np.linalg.svd(directions @ ties / norms, full_matrices=False)
        step = right.T @ (sizes / (sizes**2 + worst**2 + 1e-16) * (left.T @ misses))
        moved = moved - ties @ (step / norms)
        if np.linalg.norm(moved - weights) > reach:
            break
    return best if least <= met else None


def measured_order(weights: Reals, reach: float) -> tuple[int, Reals]:
    """The highest order of any weights within the distance `reach`, and those weights."""
    stride = 2 if is_symmetric(weights) else 1
    order, exact = stride, weights / math.fsum(weights)
    while order < HIGHEST_ORDER:
        if (nearer := nearest_of_order(weights, order + stride, reach)) is None:
            break
        order, exact = order + stride, nearer
    return order, exact
