"""The minimal polynomial of the centipede's maximal velocity, in rational arithmetic.

With x = 2Λ the paper's P_N is a monic integer polynomial p(x) = x^(N mod 2) g(x²), and
V^(N) = Σ 2 / |p′(x)| over its roots. Every conjugate of V^(N) is such a sum with other signs.
The power sums of all those candidates are symmetric in the roots of g, so they are rational, and
Newton's identities turn them into a polynomial. V^(N) is its largest root.

Series in z are FLINT polynomials, cut after `terms` coefficients.
"""

import math
from typing import Any

from qcwalk.models.centipede import Centipede
from qcwalk.support.checks import whole_number
from qcwalk.support.extras import optional_module
from qcwalk.support.limits import require_up_to
from qcwalk.walks.fronts import max_velocity

MAX_WALKERS_WITH_POLYNOMIAL = 21
# Far above rounding, and far below the distance from V^(N) to the next candidate.
_BELOW_THE_ROOT = 1e-10


def _flint() -> Any:
    return optional_module("flint", "algebra")


def _in_squares(walkers: int) -> Any:
    """g, by the paper's recursion for P_N."""
    polynomial = _flint().fmpq_poly
    x = polynomial([0, 1])
    earlier, latest = polynomial([4]), x
    for _ in range(walkers - 1):
        earlier, latest = latest, x * latest - earlier
    return polynomial(latest.coeffs()[walkers % 2 :: 2])


def _exponential(coefficients: list[Any]) -> Any:
    """exp of a series with no constant term, to as many terms."""
    flint = _flint()
    series, cap = flint.fmpq_series(coefficients, prec=len(coefficients)), flint.ctx.cap
    flint.ctx.cap = len(coefficients)  # FLINT cuts every series at this global length.
    try:
        return flint.fmpq_poly(series.exp().coeffs())
    finally:
        flint.ctx.cap = cap


def _reciprocal_sums(g: Any, divisor: Any, terms: int) -> list[Any]:
    """Σ divisor(y)^−j over the roots y of g, for j from 0."""
    inverse, weighted, sums = divisor.xgcd(g)[1], g.derivative(), []
    for _ in range(terms):
        # By Lagrange's formula, Σ f(y) is the top coefficient of f g′ modulo g.
        sums.append(weighted[g.degree() - 1])
        weighted = weighted * inverse % g
    return sums


def _even_candidates(g: Any, terms: int) -> Any:
    """Σ exp(zV) over V = Σ ±t with an even number of minus signs, where t = 2 / |x g′(x²)|.

    That is 2^(m−1) (Π cosh zt + Π sinh zt). Both logarithms are series in the sums of t².
    """
    flint, count, slope = _flint(), g.degree(), g.derivative()
    sums = _reciprocal_sums(g, slope**2 * flint.fmpq_poly([0, 1]) / 4, (terms + 1) // 2)
    log_cosh, log_sinhc = [flint.fmpq(0)] * terms, [flint.fmpq(0)] * terms
    for half, total in enumerate(sums[1:], start=1):
        power = 2 * half
        log_sinhc[power] = total * flint.fmpq.bernoulli(power) * 2**power
        log_sinhc[power] /= power * math.factorial(power)
        log_cosh[power] = (2**power - 1) * log_sinhc[power]
    product = 2**count / abs(g[0] * g.resultant(slope) ** 2).sqrt()
    sines = product * _exponential(log_sinhc).left_shift(count)
    return 2 ** (count - 1) * (_exponential(log_cosh) + sines)


def _odd_candidates(g: Any, terms: int) -> Any:
    """Σ exp(zV) over V = shift − Σ 4 / (y g′(y)), for every ⌊m/2⌋ of the m roots y of g.

    The signed terms 2 / p′(x) add up to zero, so V^(N) is twice the negative ones, negated. They
    are at every second root from the top, and the shift is that of x = 0 if it is among them.
    """
    flint, count = _flint(), g.degree()
    polynomial, size = flint.fmpq_poly, count // 2
    sums = _reciprocal_sums(g, -g.derivative() * polynomial([0, 1]) / 4, terms)
    taylor = [total / math.factorial(power) for power, total in enumerate(sums)]
    # Newton's identities give the elementary symmetric functions of the exponentials.
    powers = [polynomial([c * k**j for j, c in enumerate(taylor)]) for k in range(1, size + 1)]
    symmetric = [polynomial([1])]
    for order in range(1, size + 1):
        products = ((-1) ** k * powers[k].mul_low(symmetric[-1 - k], terms) for k in range(order))
        symmetric.append(sum(products, polynomial()) / order)
    shift = -4 / g[0] if count % 2 else 0
    return symmetric[-1].mul_low(_exponential([0, shift, *[0] * (terms - 2)]), terms)


def velocity_polynomial(walkers: int) -> list[int]:
    """The minimal polynomial of V^(N), the maximal velocity of the standard centipede.

    It is derived in rational arithmetic and then factored, so it is exact and irreducible.
    V^(N) is its largest root. This needs the extra ``qcwalk[algebra]``.

    The degree is 2^(m−1) for N = 2m, and C(m, ⌊m/2⌋) for N = 2m + 1, as the paper says. A result's
    JSON and CSV hold the coefficients as text, because many readers round long integers.

    Args:
        walkers: N, from 2 to 21.

    Returns:
        The coefficients as Python integers, highest power first. The first is positive, and they
        have no common factor.

    Raises:
        InputError: If `walkers` is not a whole number from 2 on, or the extra is missing.
        LimitError: If `walkers` is above 21.

    Example:
        >>> import qcwalk as qw
        >>> qw.velocity_polynomial(6)
        [229, 0, -78, -8, 1]
    """
    walkers = whole_number("walkers", walkers, minimum=2)
    remedy = "The degree doubles with every two walkers. The speed itself is known at any N."
    require_up_to("For a polynomial, walkers", walkers, MAX_WALKERS_WITH_POLYNOMIAL, remedy)
    flint, g, half = _flint(), _in_squares(walkers), walkers // 2
    if walkers % 2:
        candidates = _odd_candidates(g, terms := math.comb(half, half // 2) + 1)
    else:
        candidates = _even_candidates(g, terms := 2 ** (half - 1) + 1)
    # Π (1 − zV) = exp(−Σ z^j ΣV^j / j).
    logarithm = [0, *(-candidates[j] * math.factorial(j - 1) for j in range(1, terms))]
    backwards = _exponential(logarithm)
    product = flint.fmpq_poly([backwards[j] for j in reversed(range(terms))]).numer()
    # Only the factor with the largest root is negative just below it.
    below = flint.fmpq(*(max_velocity(Centipede(walkers)) - _BELOW_THE_ROOT).as_integer_ratio())
    (minimal,) = (factor for factor, _ in product.factor()[1] if factor(below) < 0)
    return [int(each) for each in reversed(minimal.coeffs())]
