"""Upper bounds on the Trotter error, with every norm in them evaluated exactly.

Their constants are fractions: a power of the couplings may be past the range of doubles when its
product with the same power of the time is not.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.exact.distances import largest_sum
from qcwalk.gaussian.planes import modes_of
from qcwalk.gaussian.products import Piece
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.checks import one_of, real_number
from qcwalk.support.errors import InputError
from qcwalk.trotter.error import REFINE, checked_steps
from qcwalk.trotter.formula import LayeredFormula, coefficients, layered
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula
from qcwalk.trotter.splittings import AnySplitting
from qcwalk.trotter.step import TrotterStep

# With the largest coupling near 2^300, its cube fits, and the smallest have the most room below.
_WORKING_EXPONENT = 300


def _couplings(layer: Piece, size: int, shift: int) -> Any:
    vectors, strengths = layer.planes.vectors, np.ldexp(layer.planes.angles, shift)
    half = sparse.coo_array((vectors[:, 0::2] * strengths) @ vectors[:, 1::2].T)
    places = (half.row + layer.start, half.col + layer.start)
    half = sparse.csr_array((half.data, places), shape=(size, size))
    return half - half.T


def _commutator(first: Any, second: Any) -> Any:
    """The couplings of [H₁, H₂] / i, up to a sign: quadratic forms close under commutators."""
    return 2 * (first @ second - second @ first)


def _norm(couplings: Any) -> float:
    """The operator norm of a quadratic form, on the physical parity class."""
    support = np.unique(couplings.nonzero()[0])
    dense = couplings[support][:, support].toarray()
    if len(support) < couplings.shape[0]:  # An idle Majorana frees the parity.
        return float(np.linalg.svd(dense, compute_uv=False).sum() / 2)
    modes = modes_of(dense)
    energies = modes.angles.copy()
    energies[0] *= np.linalg.slogdet(modes.vectors)[0]
    return max(largest_sum(energies), largest_sum(-energies))


def commutator_constant(formula: LayeredFormula) -> Fraction:
    """C in error ≤ C |t|^(p+1) / steps^p, for the orders p = 1 and 2 (Childs et al.)."""
    step = TrotterStep(formula)
    largest = max((np.abs(each.planes.angles).max() for each in step.layers), default=1.0)
    shift = _WORKING_EXPONENT - math.frexp(largest)[1]
    total, later = 0.0, sparse.csr_array((step.size, step.size))
    for piece in reversed(step.layers):
        layer = _couplings(piece, step.size, shift)
        inner = _commutator(later, layer)
        if formula.order == 1:
            total += _norm(inner) / 2
        else:
            total += _norm(_commutator(later, inner)) / 12 + _norm(_commutator(layer, inner)) / 24
        later = later + layer
    return Fraction(total) / Fraction(2) ** (shift * (formula.order + 1))


def one_norm_constant(formula: LayeredFormula) -> Fraction:
    """C from the Taylor remainders of the formula and of the exponential, for any order."""
    numeric_chain(formula.chain)  # It refuses a ramp.
    power = formula.order + 1
    norms = [
        sum(
            Fraction(sum(map(abs, values)) if term.kind == "bond" else math.hypot(*values))
            for exponential in layer
            for term in exponential.simple
            for values in [coefficients(part[0], term)]
        )
        for layer, part in zip(formula.layers, formula.parts, strict=True)
    ]
    durations = [0.0] * len(norms)
    for layer, fraction in formula.step:
        durations[layer] += abs(fraction)
    travelled = sum(Fraction(each) * norm for each, norm in zip(durations, norms, strict=True))
    return Fraction(travelled**power + sum(norms) ** power, math.factorial(power))


BOUNDS = {"commutator": commutator_constant, "one-norm": one_norm_constant}


def bound_from(constant: Fraction, order: int, time: float, steps: int) -> float:
    """The bound for `steps` steps: their errors add at worst."""
    try:
        return float(constant * Fraction(abs(time)) ** (order + 1) / steps**order)
    except OverflowError:
        return math.inf


def why_no_bound(formula: LayeredFormula, kind: str) -> str:
    """Why a `kind` of bound does not apply to a formula, or "" if it does."""
    if formula.rounding:
        return (
            f"No bound applies: the weights miss order {formula.order} by {formula.rounding:.0e}, "
            f"and a bound needs it exactly. {REFINE}"
        )
    if kind == "one-norm" or formula.weights in ((1.0,), (0.5, 0.5)):
        return ""
    if formula.scheme == "suzuki":
        return f"The commutator bound exists for orders 1 and 2; got {formula.order}."
    return "The commutator bound applies to Suzuki's orders 1 and 2, and not to this formula."


def trotter_bound(
    chain: Chain,
    time: float,
    steps: int = 20,
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    kind: str = "commutator",
) -> float:
    """An upper bound on the spectral `trotter_error`, with every norm in it evaluated exactly.

    For n steps of length Δt at order p, the one-norm bound is n Δt^(p+1) (a^(p+1) + b^(p+1)) / (p +
    1)!, where a is the sum of the terms' sizes and b is that sum along one step's schedule. Where a
    bound does not apply, a scan has NaN.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
        time: When the evolution ends.
        steps: The number of equal steps.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: As for `trotter_error`.
        kind: "commutator" (Childs et al.), for Suzuki's orders 1 and 2. Or "one-norm", for any
            formula whose weights have their order to full precision.

    Returns:
        The bound. It is not cut off at 2, which no spectral error exceeds.

    Raises:
        InputError: If that kind of bound does not apply to the formula.

    Example:
        >>> chain = qw.Centipede(5).chain(0.7)
        >>> round(qw.trotter_error(chain, 2.0, 20), 4), round(qw.trotter_bound(chain, 2.0, 20), 4)
        (0.004, 0.0156)
    """
    split = layered(chain, order, splitting, formula)
    time, steps = real_number("time", time), checked_steps(steps)
    kind = one_of("kind", kind, BOUNDS)
    if reason := why_no_bound(split, kind):
        raise InputError(reason + " Use kind='one-norm'." * (not split.rounding))
    return bound_from(BOUNDS[kind](split), split.order, time, steps)
