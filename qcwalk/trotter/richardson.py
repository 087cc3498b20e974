"""Richardson extrapolation of occupations over step counts."""

import math
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from qcwalk.exact.distances import resolution
from qcwalk.exact.evolution import evolution_to, solution
from qcwalk.exact.state import AnyState, chain_and_start
from qcwalk.gaussian.overlap import TOLERATED_ERROR
from qcwalk.models.chain import Chain
from qcwalk.models.ramp import Evolving, Ramp
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, shown, split_counts, whole_number
from qcwalk.support.errors import InputError, LimitError, warn_accuracy
from qcwalk.support.limits import require_up_to
from qcwalk.support.remedies import Remedy, advice
from qcwalk.trotter.conditions import is_symmetric
from qcwalk.trotter.error import REFINE, checked_steps
from qcwalk.trotter.formula import LayeredFormula, layered
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula
from qcwalk.trotter.ramp_steps import step_of
from qcwalk.trotter.splittings import AnySplitting

AnyPowers: TypeAlias = int | Iterable[int] | None
_HIGHEST_POWER, _POWERS_SKIPPED = 100, 4
# A smaller loss does not show in two digits, and a smaller error may be a simulator's rounding.
_WORSE, _NEGLIGIBLE = 1.1, 1e-12


def step_counts(steps: Iterable[int]) -> list[int]:
    """Two or more different step counts."""
    counts = [checked_steps(count) for count in listed("steps", split_counts("steps", steps))]
    if len(counts) < 2 or len(set(counts)) < len(counts):
        raise InputError(
            f"steps must be two or more different counts, such as (10, 20); got {shown(steps)}."
        )
    return counts


def checked_powers(powers: AnyPowers, counts: list[int]) -> list[int] | None:
    """The user's powers of 1 / steps, ascending, if the step counts can cancel just those."""
    if powers is None:
        return None
    given = [
        whole_number("powers", each) for each in listed("powers", split_counts("powers", powers))
    ]
    if len(set(given)) < len(given) or len(given) != len(counts) - 1:
        raise InputError(
            f"powers must all differ, and be one fewer than the {len(counts)} step counts; "
            f"got {shown(powers)}."
        )
    require_up_to("powers", max(given), _HIGHEST_POWER)
    return sorted(given)


def _leading_powers(formula: LayeredFormula, number: int) -> list[int]:
    """p, p + 2, … for a symmetric formula of order p, and p, p + 1, … for any other."""
    stride = 1 + is_symmetric(np.array(formula.weights))
    return [formula.order + stride * index for index in range(number)]


def _cancelling(counts: list[int], powers: list[int]) -> Reals:
    """Weights of sum 1 that cancel these powers. Fractions, as the system is ill-conditioned."""
    strides = {higher - lower for lower, higher in pairwise(powers)}
    if len(strides) <= 1:  # A Vandermonde system, which has a closed form.
        nodes = [Fraction(1, count ** min(strides, default=1)) for count in counts]
        weights = [
            count ** powers[0] / math.prod(node - other for other in nodes if other != node)
            for count, node in zip(counts, nodes, strict=True)
        ]
    else:  # Each round joins neighbouring combinations of the runs so that one more power goes.
        rows = np.eye(len(counts), dtype=object)
        for power in powers:
            terms = np.array([Fraction(1, count**power) for count in counts])
            rows = np.diff(rows / (rows @ terms)[:, None], axis=0)
        weights = list(rows[0])
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])


def richardson_weights(
    counts: list[int], formula: LayeredFormula, powers: list[int] | None = None
) -> Reals:
    """Weights of sum 1 that cancel `powers` of 1 / steps, or else the formula's leading ones."""
    if formula.rounding:
        warn_accuracy(
            f"The weights miss order {formula.order} by {formula.rounding:.0e}, and extrapolation "
            "does not cancel the error that this leaves. " + REFINE
        )
    return _cancelling(counts, powers or _leading_powers(formula, len(counts) - 1))


def setback(
    errors: Reals, counts: list[int], weights: Reals, floor: float, subject: str = "error"
) -> str:
    """A sentence if extrapolating made `errors` worse, and else "". They have a row per count."""
    joined, alone = np.abs([weights @ errors, errors[np.argmax(counts)]]).max(axis=1)
    if joined <= _WORSE * alone + np.abs(weights).sum() * floor:
        return ""
    return (
        f"Extrapolating made the largest {subject} worse: {joined:.1e}, "
        f"against {alone:.1e} at {max(counts)} steps alone."
    )


def better_powers(errors: Reals, counts: list[int], formula: LayeredFormula) -> str:
    """Advice after a `setback`. A symmetry of the start or the chain can remove leading powers."""
    choices = [
        [first + stride * index for index in range(len(counts) - 1)]
        for first in range(1, formula.order + _POWERS_SKIPPED + 1)
        for stride in (1, 2)
    ]
    left = [np.abs(_cancelling(counts, each) @ errors).max() for each in choices]
    best = choices[np.argmin(left)]
    if min(left) > np.abs(errors[np.argmax(counts)]).max() / 2:
        more = advice(" Use {}.", Remedy("steps", words="more steps"))
        return " Other powers gain little at these step counts." + more
    remedy = Remedy("powers", ",".join(map(str, best)), python=f"powers={tuple(best)}")
    return advice(f" Try {{}}, which leaves a Trotter error of {min(left):.1e}.", remedy)


def rounding_floor(chain: Evolving, time: float) -> float:
    """The error of an occupation that says nothing of the formula."""
    return max(_NEGLIGIBLE, resolution(chain.num_modes, solution(chain, time).turn_bound()))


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
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    initial: AnyState = None,
    powers: AnyPowers = None,
) -> Reals:
    """The Trotter occupations at several step counts, extrapolated to steps of zero length.

    This is Richardson extrapolation. No circuit is run, so it works for long chains.
    `compare_extrapolation` does the same on a backend.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        steps: Two or more different step counts.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: As for `trotter_error`.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        powers: The powers of 1 / steps to cancel, one fewer than the step counts. By default
            p, p + 2, … for a symmetric formula of order p, and p, p + 1, … for any other.

    Returns:
        An array of shape (L,), with qubit 0 first.

    Raises:
        InputError: If the step counts are too few or repeat, the powers do not match them, or the
            formula has no such order.

    Warns:
        AccuracyWarning: If a knot of a ramp splits a step, which limits the gain. Also if the
            result is further from the exact answer than the most steps alone, with powers to try.

    Example:
        >>> chain = qw.Centipede(3).chain(0.7)
        >>> error = qw.extrapolated_occupations(chain, 2.0, (10, 20)) - qw.occupations(chain, 2.0)
        >>> print(f"{abs(error).max():.0e}")
        7e-06
    """
    chain, start = chain_and_start(chain, initial)
    counts, time = step_counts(steps), chain._end_time(time)
    cancelled = checked_powers(powers, counts)
    step = step_of(layered(chain, order, splitting, formula))
    solution(chain, time).check_rounding()
    warn_if_split(chain, time, counts)
    stepped = (next(step.evolutions(time, count, [count])) for count in counts)
    values = np.array([start.turned(each.rotation()).occupations() for each in stepped])
    weights = richardson_weights(counts, step.formula, cancelled)
    if (floor := rounding_floor(chain, time)) < TOLERATED_ERROR:
        with suppress(LimitError):  # A ramp can be too long to solve, and not to step through.
            errors = values - start.turned(evolution_to(chain, time).rotation()).occupations()
            if worse := setback(errors, counts, weights, floor):
                warn_accuracy(worse + better_powers(errors, counts, step.formula))
    return weights @ values
