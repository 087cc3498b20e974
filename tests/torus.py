"""Walkers on a small torus, in occupation numbers and with no momenta. Nothing imports qcwalk."""

from itertools import combinations, combinations_with_replacement

import numpy as np


class Torus:
    """Modes are numbered row by row. Above 3 × diameter, no cluster wraps around the side."""

    def __init__(self, side, walkers, diameter, bosons):
        self.side, self.bosons = side, bosons

        def distance(one, other):
            steps = [
                abs(a - b) for a, b in zip(divmod(one, side), divmod(other, side), strict=True)
            ]
            return sum(min(step, side - step) for step in steps)

        choose = combinations_with_replacement if bosons else combinations
        allowed = [
            modes
            for modes in choose(range(side**2), walkers)
            if all(distance(*pair) <= diameter for pair in combinations(modes, 2))
        ]
        self.index = {modes: place for place, modes in enumerate(allowed)}
        self.hamiltonian = np.zeros((len(allowed),) * 2)
        for modes, column in self.index.items():
            for mode in set(modes):
                rest, (y, x) = list(modes), divmod(mode, side)
                rest.remove(mode)
                removal = self.created(mode, rest)[1]
                for site in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
                    after, factor = self.created(self.mode(site), rest)
                    if after in self.index:
                        self.hamiltonian[self.index[after], column] += removal * factor

    def mode(self, site):
        return site[1] % self.side * self.side + site[0] % self.side

    def created(self, mode, modes):
        """b† on a state: the new state, and its factor."""
        after = tuple(sorted([mode, *modes]))
        if self.bosons:
            return after, np.sqrt(after.count(mode))
        return after, (mode not in modes) * (-1) ** sum(other < mode for other in modes)

    def vector(self, terms):
        """Σ amplitude b†_first … b†_last |0⟩ over (sites, amplitude), each state of norm 1."""
        vector = np.zeros(len(self.index), complex)
        for sites, amplitude in terms:
            modes = ()
            for site in reversed(sites):
                modes, factor = self.created(self.mode(site), modes)
                amplitude *= np.sign(factor)
            vector[self.index[modes]] += amplitude
        return vector

    def evolved(self, vector, time):
        energies, basis = np.linalg.eigh(self.hamiltonian)
        return basis @ (np.exp(-1j * energies * time) * (basis.T @ vector))
