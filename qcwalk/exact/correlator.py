"""Correlations between two times."""

from typing import Any

from numpy.typing import ArrayLike

from qcwalk.exact.dynamics import _over_time
from qcwalk.exact.state import AnyState, chain_and_start
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.two_times import mixed_correlator, polynomial, state_correlator
from qcwalk.models.observables import operator_terms, several_operators
from qcwalk.models.pauli_terms import AnyOperator
from qcwalk.models.ramp import Evolving
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.threads import threads_for

MAX_STRING_PAIRS = 100_000_000


def correlator(
    model: Evolving, times: ArrayLike, a: AnyOperator, b: AnyOperator, initial: AnyState = None
) -> Any:
    """The exact two-time correlator ⟨a(t) b⟩, where a(t) = U(t)† a U(t).

    For Hermitian operators its real part is ⟨{a(t), b}⟩ / 2, and its imaginary part is
    ⟨[a(t), b]⟩ / 2i, the linear response. Each time costs a Pfaffian for each pair of strings.

    Args:
        model: A `Chain`, a `Ramp` or a `Floquet` cycle.
        times: One time, or a flat list of them in any order. For a cycle they count cycles. On a
            ramp they are on its knots' clock, and `b` acts at the first knot.
        a: The later operator: a Pauli sum as for `expectation`, which need be neither free nor
            Hermitian. For a state from a transpiled circuit, it is on the logical qubits.
        b: The operator at the start, likewise.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
            "mixed" is infinite temperature, which gives tr(a(t) b) / 2^L.

    Returns:
        One complex number, or an array of shape (len(times),).

    Raises:
        InputError: If an operator or `initial` does not fit the model.
        LimitError: If there are over 100,000,000 pairs of strings. In a non-Clifford frame a
            string of k letters counts as up to 3^k.

    Example:
        >>> chain = qw.Chain(2, xx=1.0)
        >>> qw.correlator(chain, [0, 0.5], "Z0", "Z0", initial="mixed").real.round(3)  # cos 2t
        array([1.  , 0.54])
    """
    is_mixed = isinstance(initial, str) and initial.strip().lower() == "mixed"
    model, start = chain_and_start(model, None if is_mixed else initial)
    for name, operator in (("a", a), ("b", b)):
        if several_operators(operator):
            raise InputError(f"{name} must be one operator. Call correlator once for each.")
    own = [start._in_own_axes(operator_terms(each, model.num_qubits)) for each in (a, b)]
    require_at_most(
        len(own[0]) * len(own[1]),
        MAX_STRING_PAIRS,
        "pairs of Pauli strings",
        "Use fewer or shorter strings.",
    )
    size = 2 * model.num_modes
    later, earlier = (polynomial(each, size) for each in own)

    def measure(evolution: Planes) -> complex:
        if is_mixed:
            return mixed_correlator(later, earlier, evolution.rotation())
        return state_correlator(later, earlier, evolution.rotation(), start.covariance)

    with threads_for(size):
        return _over_time(model, times, measure, dtype=complex)
