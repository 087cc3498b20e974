"""Walkers hopping on a real lattice, with no momenta. Nothing here imports qcwalk."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


def configurations(walkers, reach, distances, longest=np.inf):
    """Sorted sites, with the leftmost within `reach` of 0."""
    bodies = [np.cumsum([0, *each]) for each in product(distances, repeat=walkers - 1)]
    return [
        tuple((site + body).tolist())
        for site in range(-reach, reach + 1)
        for body in bodies
        if body[-1] <= longest
    ]


def hamiltonian(states, potential=lambda sites: 0):
    """Σ b†_{x±1} b_x on occupation numbers. Fermions that keep their order get no signs."""
    index, entries = {sites: place for place, sites in enumerate(states)}, []
    for sites in states:
        entries.append((potential(sites), index[sites], index[sites]))
        for site, hop in product(set(sites), (-1, 1)):
            after = list(sites)
            after[after.index(site)] += hop
            if (after := tuple(sorted(after))) in index:
                amplitude = np.sqrt(sites.count(site) * after.count(site + hop))
                entries.append((amplitude, index[after], index[sites]))
    values, rows, columns = zip(*entries, strict=True)
    return sparse.csr_array((values, (rows, columns)))


def evolved(states, start, time, **options):
    """{sites: amplitude}, from one configuration or from another such dict."""
    start = start if isinstance(start, dict) else {start: 1}
    state = np.array([start.get(sites, 0) for sites in states], dtype=complex)
    final = expm_multiply(-1j * time * hamiltonian(states, **options), state)
    return dict(zip(states, final, strict=True))


def one_walker(hops, sites, start, time):
    """ψ on a row of sites, from {site: amplitude}, with hops by 1, 2, 3, … sites."""
    shape = (len(sites),) * 2
    half = sparse.diags_array(list(map(float, hops)), offsets=range(1, len(hops) + 1), shape=shape)
    state = np.array([start.get(site, 0) for site in sites], dtype=complex)
    return expm_multiply(-1j * time * (half + half.T).tocsc(), state)


def at_momentum(walkers, distances, momentum, longest=np.inf):
    """H(q), from the columns of the cell at the origin."""
    states = configurations(walkers, 1, distances, longest)
    size = len(states) // 3
    columns = hamiltonian(states).toarray()[:, size : 2 * size].reshape(3, size, size)
    return np.tensordot(np.exp(-1j * momentum * np.array([-1, 0, 1])), columns, 1)
