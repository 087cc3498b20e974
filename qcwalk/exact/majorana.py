"""Chains in terms of 2N Majorana operators.

Qubit j holds c_{2j+1} and c_{2j+2}; c_0 and c_{2N−1} are the auxiliary ends.
With M_ab = −i c_a c_b, a chain is H = Σ_{a<b} h_ab M_ab and a state is Γ_ab = ⟨M_ab⟩.

On L = N − 1 qubits, in the chain's frame:

    X_0 = M_{0,1}                    X_j X_{j+1} = M_{2j+2,2j+3}
    Y_0 = M_{0,2}                    Y_j Y_{j+1} = −M_{2j+1,2j+4}
    Z_j = M_{2j+1,2j+2}              X_j Y_{j+1} = M_{2j+2,2j+4}
    X_{L−1} = M_{2N−2,2N−1}          Y_j X_{j+1} = −M_{2j+1,2j+3}
    Y_{L−1} = −M_{2N−3,2N−1}         Π Z_j = M_{0,2N−1}
"""

import numpy as np

from qcwalk.models.chain import Chain
from qcwalk.support.arrays import Reals
from qcwalk.support.limits import require_memory


def coupling_bands(chain: Chain) -> Reals:
    """The three diagonals of h above the main one: row d − 1 holds h_{a,a+d}."""
    bands = np.zeros((3, 2 * chain.num_modes))
    bands[0, 0], bands[1, 0] = chain.head
    bands[0, 1:-1:2] = chain.z
    bands[0, 2:-2:2] = chain.xx
    bands[2, 1:-3:2] = np.negative(chain.yy)
    bands[1, 2:-2:2] = chain.xy
    bands[1, 1:-3:2] = np.negative(chain.yx)
    bands[0, -2], bands[1, -3] = chain.tail[0], -chain.tail[1]
    return bands


def require_matrix_memory(num_modes: int, matrices: int = 12) -> None:
    """Refuse a chain whose 2N × 2N working matrices do not fit."""
    require_memory(
        matrices * 8 * (2 * num_modes) ** 2,
        f"The Majorana matrices for N = {num_modes:,}",
        "Use a shorter chain; only energies work at any N.",
    )


def require_error_memory(num_modes: int) -> None:
    """Refuse a chain whose error calculation does not fit. It holds more than an evolution does."""
    require_matrix_memory(num_modes, matrices=36)


def coupling_matrix(chain: Chain) -> Reals:
    """The real antisymmetric matrix h."""
    require_matrix_memory(chain.num_modes)
    size = 2 * chain.num_modes
    upper = np.zeros((size, size))
    for offset, band in enumerate(coupling_bands(chain), start=1):
        upper.reshape(-1)[offset :: size + 1][: size - offset] = band[: size - offset]
    return upper - upper.T


def energy_bound(chain: Chain) -> float:
    """An upper bound on every quasiparticle energy, by Gershgorin's circles: nothing is solved."""
    bands = np.abs(coupling_bands(chain))
    row_sums = bands.sum(axis=0)
    for offset, band in enumerate(bands, start=1):
        row_sums[offset:] += band[:-offset]
    return float(row_sums.max())
