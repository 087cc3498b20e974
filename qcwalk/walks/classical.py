"""The classical centipede, whose walkers hop at rate 1."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from qcwalk.models.centipede import Centipede, any_centipede
from qcwalk.models.cluster import Cluster
from qcwalk.support.errors import InputError

MAX_CLASSICAL_STATES = 32_768


def diffusion_constant(centipede: Centipede | Cluster) -> float:
    """The diffusion constant D of classical walkers with the same constraints, that hop at rate 1.

    The variance of their position grows as 2Dt. D comes from second-order perturbation theory about
    the uniform stationary state.

    Args:
        centipede: A `Centipede` of fermions, or a `Cluster` of them on a line.

    Returns:
        D, in sites² for each unit of time.

    Raises:
        InputError: For bosons, since the classical walkers exclude each other.
        LimitError: Above 32,768 gap strings.

    Example:
        >>> round(qw.diffusion_constant(qw.Centipede(3)), 6)
        0.125
    """
    walkers = centipede if isinstance(centipede, Cluster) else any_centipede(centipede)
    if walkers.statistics != "fermion":
        raise InputError("The classical walkers exclude each other. Use statistics='fermion'.")
    inside, onward, *_ = walkers._cell(MAX_CLASSICAL_STATES).blocks
    hops = inside + onward + onward.T
    relaxation = sparse.diags_array(hops.sum(axis=0)) - hops
    drift = onward.sum(axis=0) - onward.sum(axis=1)
    response, unfinished = cg(relaxation, drift, rtol=1e-12)
    if unfinished:
        raise ArithmeticError("The classical centipede's linear system did not converge.")
    return float(onward.sum() - np.dot(drift, response)) / len(drift)
