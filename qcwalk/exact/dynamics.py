"""Exact evolution of a gap string under exp(−iHt).

Each function takes one time or a flat list of them, in any order. A list adds a first axis to
the result. `initial` is a gap string, gap 1 first; the default has every gap closed.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.exact.majorana import covariance
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.observables import (
    correlations_in,
    expectation_in,
    occupations_after,
    probability_in,
)
from qcwalk.exact.rounding import constant_phase, phases_are_rounded, warn_tiny_overlap
from qcwalk.exact.selection_rules import is_forbidden
from qcwalk.gaussian.overlap import TOLERATED_ERROR, Overlap, covariance_noise, log_overlap
from qcwalk.gaussian.planes import Planes
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.models.gaps import checked_gaps, gap_digits
from qcwalk.models.pauli_terms import AnyOperator, summed_terms
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array
from qcwalk.support.limits import require_memory
from qcwalk.support.progress import track


def _over_time(
    chain: Chain,
    times: ArrayLike,
    measure: Callable[[Planes], Any],
    shape: tuple[int, ...] = (),
    dtype: type = float,
) -> Any:
    instants = real_array("time", times)
    require_memory(
        np.dtype(dtype).itemsize * instants.size * math.prod(shape),
        f"The result at {instants.size:,} times",
        "Ask for fewer times in one call.",
    )
    modes = normal_modes(chain, np.abs(instants).max(initial=0))
    values: Any = np.empty((instants.size, *shape), dtype=dtype)
    for index in track(range(instants.size), "Exact evolution"):
        values[index] = measure(modes.power(instants.flat[index]))
    if instants.ndim:
        return values
    return values[0] if shape else values.item()


def initial_gaps(chain: Chain, initial: str | None) -> str:
    """The checked initial gap string of a numeric chain."""
    return checked_gaps("initial", initial, numeric_chain(chain).num_qubits)


def occupations(chain: Chain, times: ArrayLike, initial: str | None = None) -> Reals:
    """The probability ⟨ε_j(t)⟩ that each gap is open: shape (len(times), L), gap 1 first."""
    gaps = initial_gaps(chain, initial)
    return _over_time(
        chain, times, lambda evolution: occupations_after(evolution.rotation(), gaps), (len(gaps),)
    )


def correlations(
    chain: Chain, times: ArrayLike, initial: str | None = None, *, connected: bool = False
) -> Reals:
    """⟨ε_i(t) ε_j(t)⟩, less ⟨ε_i⟩⟨ε_j⟩ if `connected`: shape (len(times), L, L)."""
    gaps = initial_gaps(chain, initial)
    return _over_time(
        chain,
        times,
        lambda evolution: correlations_in(covariance(gaps, evolution.rotation()), connected),
        (len(gaps), len(gaps)),
    )


def expectation(
    chain: Chain, times: ArrayLike, operator: AnyOperator, initial: str | None = None
) -> Any:
    """⟨operator(t)⟩ for any Pauli sum on L qubits: real if it is Hermitian, complex if not."""
    gaps, terms = initial_gaps(chain, initial), summed_terms(operator, chain.num_qubits)
    values = _over_time(
        chain,
        times,
        lambda evolution: expectation_in(covariance(gaps, evolution.rotation()), terms),
        dtype=complex,
    )
    return values if any(value.imag for value in terms.values()) else values.real


def flips_between(initial: str, final: str) -> Planes:
    """A unitary F with ⟨initial| F = ⟨final|, made of M_{0,2j+1} = Z_0 … Z_{j−1} X_j."""
    after = gap_digits(final)
    flipped = np.flatnonzero(gap_digits(initial) != after)
    vectors = np.zeros((2 * len(initial) + 2, 2 * len(flipped)))
    vectors[0, 0::2] = 1
    vectors[2 * flipped + 1, np.arange(1, 2 * len(flipped), 2)] = 1
    open_before = (np.cumsum(after) - after)[flipped].sum()
    quarter_turns = (len(flipped) + 2 * open_before) % 4
    return Planes(vectors, np.full(len(flipped), np.pi / 2), float(quarter_turns * np.pi / 2))


def _ends(chain: Chain, initial: str | None, final: str | None) -> tuple[str, str]:
    start = initial_gaps(chain, initial)
    return start, start if final is None else checked_gaps("final", final, len(start))


def _overlap_after(evolution: Planes, start: str, end: str) -> Overlap:
    noise = covariance_noise(float(np.abs(evolution.angles).max()))
    return log_overlap(covariance(start, evolution.rotation()), covariance(end), noise)


def _transitions(
    chain: Chain,
    time: ArrayLike,
    ends: tuple[str, str],
    name: str,
    measure: Callable[[Planes], tuple[complex, Overlap]],
) -> Any:
    """Amplitudes or probabilities, with exact zeros, and one warning for all that are spoiled."""
    instants, forbidden = real_array("time", time), is_forbidden(chain, *ends)
    doubts: list[tuple[float, complex, Overlap]] = []
    moments = iter(instants.flat)

    def checked(evolution: Planes) -> complex:
        moment = next(moments)
        if forbidden or (not moment and ends[0] != ends[1]):
            return 0
        value, overlap = measure(evolution)
        already_warned = phases_are_rounded(float(np.abs(evolution.angles).max()))
        if (overlap.spoiled or abs(value) < sys.float_info.min) and not already_warned:
            doubts.append((moment, value, overlap))
        return value

    values = _over_time(chain, instants, checked, dtype=complex)
    if doubts:
        warn_tiny_overlap(name, *doubts[0], others=len(doubts) - 1)
    return values


def amplitude(
    chain: Chain, time: ArrayLike, initial: str | None = None, final: str | None = None
) -> Any:
    """The complex amplitude ⟨final| exp(−iHt) |initial⟩. `final` defaults to `initial`.

    An `AccuracyWarning` says when it is too small, or the chain's constant too large, for double
    precision to give six digits.
    """
    start, end = _ends(chain, initial, final)
    require_memory(
        60 * (4 * chain.num_modes) ** 2, "The Pfaffian of an amplitude", "Use a shorter chain."
    )
    flips, state = flips_between(start, end), covariance(start)

    def measure(evolution: Planes) -> tuple[complex, Overlap]:
        value = (flips @ evolution).expectation(state)
        noise = len(state) * covariance_noise(float(np.abs(evolution.angles).max()))
        if abs(value) * TOLERATED_ERROR > noise:
            return value, Overlap(2 * math.log(abs(value)), noise / abs(value))
        overlap = _overlap_after(evolution, start, end)
        if abs(value) < sys.float_info.min:
            return value, overlap
        # The Pfaffian is of another matrix, which may have lost digits that this one has kept.
        mismatch = abs(math.log(abs(value)) - overlap.log / 2)
        return value, Overlap(overlap.log, max(overlap.error, mismatch))

    values = _transitions(chain, time, (start, end), "amplitude", measure)
    if np.any(values):
        constant_phase(chain, np.abs(real_array("time", time)).max())
    return values


def probability(
    chain: Chain, time: ArrayLike, initial: str | None = None, final: str | None = None
) -> Any:
    """|⟨final| exp(−iHt) |initial⟩|². Without `final` it is the return probability.

    An `AccuracyWarning` says when it is too small for double precision to give six digits.
    """
    ends = _ends(chain, initial, final)

    def measure(evolution: Planes) -> tuple[complex, Overlap]:
        overlap = _overlap_after(evolution, *ends)
        return math.exp(overlap.log), overlap

    return _transitions(chain, time, ends, "probability", measure).real


def rough_return_probability(chain: Chain, time: ArrayLike, initial: str | None = None) -> Any:
    """The return probability where absolute accuracy is enough: a tiny one brings no warning."""
    gaps = initial_gaps(chain, initial)
    return _over_time(
        chain, time, lambda evolution: probability_in(covariance(gaps, evolution.rotation()), gaps)
    )
