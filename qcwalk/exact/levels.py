"""Many-body levels Σ s_k Λ_k, by the parity rule.

The product of the signs is the sign of Pf(h) = head · B_0 ⋯ B_{L−2} · tail, where B_j is the bond's
matrix [[xx, xy], [yx, yy]]. Where Pf(h) = 0, a zero mode makes both choices equal.
"""

import numpy as np

from qcwalk.exact.modes import quasiparticle_energies
from qcwalk.exact.rounding import check_level_spacing
from qcwalk.models.chain import Chain, numeric_chain, parity_sign
from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.checks import whole_number
from qcwalk.support.limits import power_of_two, require_memory
from qcwalk.support.remedies import Remedy, advice


def signed_sums(values: Reals, parity: int) -> Reals:
    """Every Σ s_k values_k with Π s_k = `parity`, unsorted. A parity of 0 is taken as +1."""
    even, odd = values[:1], -values[:1]
    for value in values[1:-1]:
        even, odd = (
            np.concatenate([even + value, odd - value]),
            np.concatenate([odd + value, even - value]),
        )
    if len(values) == 1:
        return odd if parity < 0 else even
    last = -values[-1] if parity < 0 else values[-1]
    return np.concatenate([even + last, odd - last])


def _cheapest_flips(energies: Reals, parity: int, count: int) -> tuple[Reals, list[Integers]]:
    """The `count` lowest levels, and the trail of choices from which their signs follow."""
    wanted = (len(energies) + (parity < 0)) % 2  # The parity of the number of plus signs.
    costs = np.full((2, count), np.inf)
    costs[0, 0] = 0.0
    trail = []
    for energy in energies:
        if 2 * energy >= costs[wanted, -1]:
            break
        merged = np.hstack([costs, costs[::-1] + 2 * energy])
        choices = np.argsort(merged, axis=1, kind="stable")[:, :count]
        costs = np.take_along_axis(merged, choices, axis=1)
        trail.append(choices)
    return costs[wanted] - energies.sum(), trail


def lowest_signs(energies: Reals, parity: int, count: int) -> Integers:
    """The signs s_k of the `count` lowest levels, one row each, for ascending `energies`."""
    signs = np.full((count, len(energies)), -1)
    rows = np.full(count, (len(energies) + (parity < 0)) % 2)
    places = np.arange(count)
    for mode, choices in reversed(list(enumerate(_cheapest_flips(energies, parity, count)[1]))):
        flipped, places = np.divmod(choices[rows, places], count)
        signs[:, mode] += 2 * flipped
        rows = rows ^ flipped
    return signs


def level_count(num_modes: int, lowest: int | None) -> int:
    """How many levels a request yields. Refuses more than fit in memory."""
    count = power_of_two(num_modes - 1)
    if lowest is None:
        few = Remedy("method", "exact", python=""), Remedy("lowest", 10)
        remedy = advice("Ask for the lowest few: {}.", *few, joint=" ")
        require_memory(32 * count, f"All 2^{num_modes - 1} levels", remedy)
        return count
    count = min(count, whole_number("lowest", lowest))
    require_memory(
        count * (160 + 24 * min(count, num_modes)), f"{count:,} levels", "Ask for fewer."
    )
    return count


def levels_from(energies: Reals, parity: int, lowest: int | None = None) -> Reals:
    """The ascending levels that ascending quasiparticle energies give."""
    if lowest is not None:
        return _cheapest_flips(energies, parity, level_count(len(energies), lowest))[0]
    levels = signed_sums(energies, parity)
    levels.sort()
    return levels


def energy_levels(chain: Chain, *, lowest: int | None = None) -> Reals:
    """The exact eigenvalues of a chain's Hamiltonian.

    They are constant + Σ s_k Λ_k, where the Λ_k are the `quasiparticle_energies` and each s_k is
    ±1. The parity rule keeps half of these sums: those whose Π s_k is the sign of the Pfaffian of
    the couplings.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
        lowest: Only this many of the lowest levels, which works for long chains too.

    Returns:
        The 2^L levels or the `lowest` few, ascending. A degenerate level is repeated.

    Raises:
        LimitError: If that many levels do not fit in memory.

    Example:
        >>> qw.energy_levels(qw.Centipede(3).chain(0.7)).round(3)
        array([-1.822, -0.673,  0.   ,  2.495])
    """
    level_count(numeric_chain(chain).num_modes, lowest)
    energies = quasiparticle_energies(chain)
    check_level_spacing(chain, energies[-1])
    return chain.constant + levels_from(energies, parity_sign(chain), lowest)
