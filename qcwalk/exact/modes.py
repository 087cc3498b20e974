"""Quasiparticle energies and normal modes of a chain.

The modes come from an orthogonal reduction and a singular value decomposition. The arithmetic is
real, so zero and degenerate modes need no special care.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qcwalk.exact.majorana import (
    coupling_bands,
    coupling_matrix,
    energy_bound,
    require_matrix_memory,
)
from qcwalk.exact.rounding import check_phases
from qcwalk.gaussian.planes import Planes, SplitPlanes, bidiagonal_modes, modes_of
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import announce

MAX_MODES = 100_000
# Below this size a dense solver is done before a sparse structure is even set up.
_SMALL = 40
_SLOW = 5000


def _as_path(chain: Chain) -> tuple[Integers, Reals] | None:
    """An order of the Majoranas that makes h tridiagonal, and that diagonal, if there is one.

    The centipede has one, and so has the Ising chain.
    """
    bands = coupling_bands(chain)
    offsets, rows = np.nonzero(bands)
    upper = sparse.csr_array(
        (bands[offsets, rows], (rows, rows + offsets + 1)), shape=(bands.shape[1],) * 2
    )
    couplings = upper - upper.T
    order = reverse_cuthill_mckee(couplings, symmetric_mode=True)
    diagonal = couplings[order][:, order].diagonal(1)
    return (order, diagonal) if np.count_nonzero(diagonal) == len(rows) else None


def quasiparticle_energies(chain: Chain) -> Reals:
    """The energies Λ_k of a chain's free fermions, from which all its levels follow.

    Each level is constant + Σ ±Λ_k, so exciting mode k costs 2Λ_k. This takes O(N²) time and O(N)
    memory.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.

    Returns:
        The N = L + 1 energies, ascending. None is negative.

    Raises:
        LimitError: Above 100,000 modes.

    Example:
        >>> qw.quasiparticle_energies(qw.Centipede(3).chain(0.7)).round(3)
        array([0.336, 0.911, 1.248])
    """
    count = numeric_chain(chain).num_modes
    require_at_most(count, MAX_MODES, "modes", "Use a shorter chain.")
    if count >= _SLOW:
        announce(f"Solving for {count:,} quasiparticle energies")
    if count <= _SMALL:
        values = np.linalg.eigvalsh(1j * coupling_matrix(chain))
    elif path := _as_path(chain):
        values = linalg.eigvalsh_tridiagonal(np.zeros(2 * count), path[1], lapack_driver="sterf")
    else:
        bands = np.vstack([np.zeros(2 * count), 1j * coupling_bands(chain)])
        values = linalg.eigvals_banded(bands, lower=True)
    return (values[count:] - values[:count][::-1]) / 2


def normal_modes(chain: Chain, longest_time: float = 0.0) -> Planes:
    """exp(−iH) as orthogonal planes whose angles are the quasiparticle energies.

    Its `power(t)` is the evolution for a time t. Warns if rounding matters by `longest_time`.
    """
    size = 2 * numeric_chain(chain).num_modes
    require_matrix_memory(chain.num_modes)
    if size > 2 * _SMALL and (path := _as_path(chain)):
        order, diagonal = path
        left, energies, right = bidiagonal_modes(diagonal)
        vectors = np.zeros((size, size))
        vectors[order[0::2], 0::2], vectors[order[1::2], 1::2] = left, right
        halves, blocks = (order[0::2], order[1::2]), (left.copy(), right.copy())
        modes: Planes = SplitPlanes(vectors, energies, halves=halves, blocks=blocks)
    else:
        modes = modes_of(coupling_matrix(chain))
    check_phases(modes.angles[-1], longest_time)
    return replace(modes, phase=-chain.constant)


def time_scale(chain: Chain) -> float:
    """A time in which no mode turns by π: 1 for the centipede. It solves nothing."""
    bound = energy_bound(chain)
    return 1.5 / bound if bound else 1.0
