"""Richardson extrapolation of occupations over step counts."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from qcwalk.exact.evolution import solution
from qcwalk.exact.state import AnyState, chain_and_start
from qcwalk.models.chain import Chain
from qcwalk.models.ramp import Ramp
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, shown, split_counts
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.trotter.conditions import is_symmetric
from qcwalk.trotter.error import REFINE, checked_steps
from qcwalk.trotter.formula import LayeredFormula, layered
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula
from qcwalk.trotter.ramp_steps import step_of


def step_counts(steps: Iterable[int]) -> list[int]:
    """Two or more different step counts."""
    counts = [checked_steps(count) for count in listed("steps", split_counts("steps", steps))]
    if len(counts) < 2 or len(set(counts)) < len(counts):
        raise InputError(
            f"steps must be two or more different counts, such as (10, 20); got {shown(steps)}."
        )
    return counts


def richardson_weights(counts: list[int], formula: LayeredFormula) -> Reals:
    """Weights of sum 1 that cancel the leading powers of 1 / steps.

    Those are p, p + 2, … for a symmetric formula of order p, and p, p + 1, … for any other. The
    system is a Vandermonde one, solved here in fractions because it is ill-conditioned.
    """
    if formula.rounding:
        warn_accuracy(
            f"The weights miss order {formula.order} by {formula.rounding:.0e}, and extrapolation "
            "does not cancel the error that this leaves. " + REFINE
        )
    order, stride = formula.order, 1 + is_symmetric(np.array(formula.weights))
    nodes = [Fraction(1, count**stride) for count in counts]
    weights = [
        Fraction(count**order) / math.prod(node - other for other in nodes if other != node)
        for count, node in zip(counts, nodes, strict=True)
    ]
    return np.array([float(weight / sum(weights)) for weight in weights])


def warn_if_split(chain: Chain | Ramp, time: float, counts: list[int]) -> None:
    """The error is a series in 1 / steps only if the steps are equal."""
    if any(chain._split_steps(time, count) > count for count in counts):
        warn_accuracy(
            "A knot of the ramp splits a step, so extrapolation gains one order at most. "
            "Use step counts whose steps end on the knots."
        )


def extrapolated_occupations(
    chain: Chain | Ramp,
    time: float,
    steps: Iterable[int] = (10, 20),
    order: int = DEFAULT_ORDER,
    *,
    splitting: str = "brickwork",
    formula: AnyFormula = "suzuki",
    initial: AnyState = None,
) -> Reals:
    """The Trotter occupations at several step counts, extrapolated to steps of zero length.

    This is Richardson extrapolation. No circuit is run, so it works for long chains.
    `compare_extrapolation` does the same on a backend.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        steps: Two or more different step counts.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork" (even bonds, then odd ones) or "staircase" (one after another).
        formula: As for `trotter_error`.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.

    Returns:
        An array of shape (L,), with qubit 0 first.

    Raises:
        InputError: If the step counts are too few or repeat, or the formula has no such order.

    Warns:
        AccuracyWarning: If a knot of a ramp splits a step, which limits the gain.

    Example:
        >>> chain = qw.Centipede(3).chain(0.7)
        >>> error = qw.extrapolated_occupations(chain, 2.0, (10, 20)) - qw.occupations(chain, 2.0)
        >>> print(f"{abs(error).max():.0e}")
        7e-06
    """
    chain, start = chain_and_start(chain, initial)
    counts, time = step_counts(steps), chain._end_time(time)
    step = step_of(layered(chain, order, splitting, formula))
    solution(chain, time).check_rounding()
    warn_if_split(chain, time, counts)
    stepped = (next(step.evolutions(time, count, [count])) for count in counts)
    values = [start.turned(each.rotation()).occupations() for each in stepped]
    return richardson_weights(counts, step.formula) @ np.array(values)
