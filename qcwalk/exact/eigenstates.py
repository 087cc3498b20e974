"""Eigenstates and their group velocities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcwalk.exact.modes import normal_modes
from qcwalk.exact.parity_modes import parity_modes
from qcwalk.gaussian.planes import modes_of
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, shown
from qcwalk.support.errors import InputError

_DEGENERATE = 1e-12


class MovingModes(NamedTuple):
    """Ascending `energies`, their `slopes` dΛ/dq, their planes, and the `parity` of those."""

    energies: Reals
    slopes: Reals
    vectors: Reals
    parity: int

    @property
    def has_zero_mode(self) -> bool:
        return bool(self.energies[0] <= _DEGENERATE * self.energies[-1])


def _still_modes(chain: Chain) -> MovingModes:
    """The modes of a chain that has no momentum, and may have several near zero energy."""
    modes = parity_modes(chain)
    parity = int(np.linalg.slogdet(modes.vectors)[0])
    return MovingModes(modes.angles, np.zeros_like(modes.angles), modes.vectors, parity)


def moving_modes(chain: Chain) -> MovingModes:
    """The modes, with degenerate ones taken as their limits from larger q.

    Raising q turns the head field, so ∂h/∂q lives on the first three Majoranas. Among equal
    energies, the limits are the modes that it does not mix.
    """
    if not (any(numeric_chain(chain).head) and any(chain.tail)):
        return _still_modes(chain)
    modes, (x, y) = normal_modes(chain), chain.head
    energies, vectors = modes.angles, modes.vectors.copy()
    change = np.array([[0, -y, x], [y, 0, 0], [-x, 0, 0]])
    tolerance = _DEGENERATE * energies[-1]
    zeros = int(np.sum(energies <= tolerance))
    if zeros > 1 and chain.momentum is None:
        return _still_modes(chain)
    if zeros:
        null = vectors[:, : 2 * zeros]
        vectors[:, : 2 * zeros] = null @ modes_of(null[:3].T @ change @ null[:3]).vectors
    breaks = np.flatnonzero(np.diff(energies[zeros:]) > tolerance) + 1
    for group in np.split(np.arange(zeros, len(energies)), breaks):
        if len(group) > 1:
            waves = vectors[:, 2 * group] + 1j * vectors[:, 2 * group + 1]
            waves = waves @ np.linalg.eigh(-1j * waves[:3].conj().T @ change @ waves[:3])[1]
            vectors[:, 2 * group], vectors[:, 2 * group + 1] = waves.real, waves.imag
    slopes = np.einsum("ak,ab,bk->k", vectors[:3, 0::2], change, vectors[:3, 1::2])
    return MovingModes(energies, slopes, vectors, int(np.linalg.slogdet(vectors)[0]))


def ground_signs(modes: MovingModes) -> list[int]:
    """Every mode empty, but for the lowest if the parity rule asks for it."""
    count = len(modes.energies)
    return [modes.parity * (-1) ** (count - 1), *[-1] * (count - 1)]


def eigenstate_covariance(modes: MovingModes, signs: Sequence[int]) -> Reals:
    """Γ of the eigenstate with the energy Σ s_k Λ_k."""
    values, count = real_array("signs", signs), len(modes.energies)
    if values.shape != (count,) or (np.abs(values) != 1).any():
        raise InputError(
            f"signs must be {count} values of +1 or −1, one for each quasiparticle energy, "
            f"ascending; got {shown(signs)}."
        )
    if values.prod() != modes.parity:
        if not modes.has_zero_mode:
            raise InputError(
                f"These signs have the product {values.prod():+.0f}, but by the parity rule a "
                f"level of this chain needs {modes.parity:+d}: the sign of Pf(h), or of cos q "
                "for a centipede. Flip one sign."
            )
        values[0] *= -1
    half = (modes.vectors[:, 0::2] * values) @ modes.vectors[:, 1::2].T
    return half - half.T
