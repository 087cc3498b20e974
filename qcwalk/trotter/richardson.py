"""Richardson extrapolation of occupations over step counts."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from qcwalk.exact.majorana import energy_bound
from qcwalk.exact.rounding import check_phases
from qcwalk.exact.state import AnyState, chain_and_start
from qcwalk.models.chain import Chain
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, real_number, shown
from qcwalk.support.errors import InputError
from qcwalk.trotter.error import checked_steps
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.step import TrotterStep


def step_counts(steps: Iterable[int]) -> list[int]:
    """Two or more different step counts."""
    counts = [checked_steps(count) for count in listed("steps", steps)]
    if len(counts) < 2 or len(set(counts)) < len(counts):
        raise InputError(
            f"steps must be two or more different counts, such as (10, 20); got {shown(steps)}."
        )
    return counts


def richardson_weights(counts: list[int], order: int) -> Reals:
    """Weights of sum 1 that cancel the leading powers of 1 / steps.

    Those are 1, 2, 3, … at order 1, and p, p + 2, … for a symmetric formula of order p. The
    system is a Vandermonde one, solved here in fractions because it is ill-conditioned.
    """
    nodes = [Fraction(1, count ** min(order, 2)) for count in counts]
    weights = [
        Fraction(count**order) / math.prod(node - other for other in nodes if other != node)
        for count, node in zip(counts, nodes, strict=True)
    ]
    return np.array([float(weight / sum(weights)) for weight in weights])


def extrapolated_occupations(
    chain: Chain,
    time: float,
    steps: Iterable[int] = (10, 20),
    order: int = 2,
    *,
    splitting: str = "brickwork",
    initial: AnyState = None,
) -> Reals:
    """The Trotter occupations at several step counts, extrapolated to zero step: shape (L,).

    No circuit is run, so this works at any N. `compare_extrapolation` does the same on Aer.
    """
    (chain, start), counts, time = (
        chain_and_start(chain, initial),
        step_counts(steps),
        real_number("time", time),
    )
    step = TrotterStep(LayeredFormula(chain, order, splitting))
    check_phases(energy_bound(chain), time)
    values = [start.turned(step.planes(time / n).power(n).rotation()).occupations() for n in counts]
    return richardson_weights(counts, step.formula.order) @ np.array(values)
