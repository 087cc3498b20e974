"""One line of qubits from |0…0⟩ to its measurement, under its noise."""

from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from qcwalk.exact.dynamics import rough_probability
from qcwalk.gaussian.frames import bloch_rotations
from qcwalk.gaussian.product import product_covariance
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.compiler import CircuitEvolution
from qcwalk.matchgates.placement import placed_noise
from qcwalk.models.product_states import label_bloch
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.limits import require_memory
from qcwalk.support.shots import Draw

# Above this, shots never need all of Γ at once.
_LONGEST_DENSE_LINE = 1500
# A transpiler's rounding tilts a direction by less. Its effect is counted in the error bar.
_SLIGHT = 1e-3
_ROUNDING = 1e-12
_MOST_STRINGS = 81
_Term = tuple[tuple[int, int], float]


def _quadratic(
    letters: tuple[int, ...], sites: list[int], length: int
) -> tuple[int, int, int] | None:
    """(a, b, sign) if a string of X, Y and Z, as 0, 1 and 2, is sign × M_ab."""
    first, last = sites[0], sites[-1]
    if last - first >= len(sites) or set(letters[1:-1]) - {2}:
        return None
    if letters == (2,):
        return 2 * first + 1, 2 * first + 2, 1
    left = (0, 1) if letters[0] == 2 else (2 * first + 2 - letters[0], 1 - 2 * letters[0])
    right = 2 * length + 1 if letters[-1] == 2 else 2 * last + 1 + letters[-1]
    if len(letters) == 1:  # The one letter is the string's other end, beside an outer Majorana.
        left, right = ((0, 1), right) if first == 0 else (left, 2 * length + 1)
    if (left[0] == 0 and first > 0) or (right == 2 * length + 1 and last < length - 1):
        return None
    return left[0], right, left[1]


class NoisyLine:
    """A parity is the product of Z, as measured, on some sites."""

    def __init__(self, evolution: CircuitEvolution, may_cut: bool) -> None:
        self.evolution, self.noise = placed_noise(evolution, may_cut)
        self.layers, self.length = self.evolution.layers, evolution.layers.length
        self._bloch = bloch_rotations(self.evolution.entry)[:, 2]
        self._directions = bloch_rotations(self.evolution.exit)[:, 2]
        self._is_noisy = bool((self.noise.slots < len(self.layers.lows) + self.length).any())

    @cached_property
    def _fidelities(self) -> tuple[Reals, Reals, Reals]:
        """Pauli fidelities after each block, and along each qubit at the start and at the end."""
        count = len(self.layers.lows)
        fidelities = self.noise.fidelities(count + 2 * self.length)
        start, end = fidelities[count:, 3].reshape(2, -1)
        return fidelities[:count], start, end

    def _require_room(self) -> None:
        work = f"The means of {self.length} qubits"
        require_memory(40 * (2 * self.length + 2) ** 2, work, "Take shots instead.")

    @cached_property
    def _pure(self) -> FramedState:
        self._require_room()
        start = FramedState.of_product(self._bloch, None)
        frame = self.evolution.exit
        return FramedState(
            start.start, None if (frame == np.eye(2)).all() else frame, self.layers.rotation()
        )

    @cached_property
    def _mean(self) -> Reals:
        from qcwalk.gaussian.trajectories import mean_covariance

        self._require_room()
        blocks, start, _ = self._fidelities
        return mean_covariance(
            product_covariance(self._bloch * start[:, None]), self.layers, blocks
        )

    @cached_property
    def _pure_spins(self) -> Reals:
        return 1 - 2 * self._pure.occupations()

    def probability(self, digits: str) -> float:
        """Of reading these digits, site 0 first, without noise."""
        string = FramedState.of_product(label_bloch(digits), self._pure.frame)
        return rough_probability(self._pure, string)

    def _strings(self, sites: list[int], least: float) -> tuple[list[_Term], float] | None:
        """The parity as entries of Γ, and the size of the shares below `least` that it omits."""
        rows = self._directions[sites].tolist()
        parts = [[each for each in enumerate(row) if abs(each[1]) > least] for row in rows]
        if prod(map(len, parts)) > _MOST_STRINGS:
            return None
        terms: list[_Term] = []
        for chosen in product(*parts):
            letters, shares = zip(*chosen, strict=True)
            if (entry := _quadratic(letters, sites, self.length)) is None:
                return None
            terms.append((entry[:2], entry[2] * prod(shares)))
        return terms, sum(abs(s) for row in rows for s in row if _ROUNDING < abs(s) <= least)

    def parity(self, sites: list[int]) -> tuple[float, float] | None:
        """The mean on ascending `sites`, and a bound on its error, or None for trajectories."""
        read = float(self._fidelities[2][sites].prod())
        if not self._is_noisy:
            if len(sites) == 1:
                return read * self._pure_spins[sites[0]], 0.0
            if (
                np.prod((self._pure.directions[sites, 2] != 0).sum(axis=1), dtype=float)
                <= _MOST_STRINGS
            ):
                return read * self._pure.expectation(
                    {("Z" * len(sites), tuple(sites)): 1}
                ).real, 0.0
            return None
        if not (found := self._strings(sites, _ROUNDING) or self._strings(sites, _SLIGHT)):
            return None
        return read * sum(self._mean[place] * share for place, share in found[0]), found[1]

    def sampler(self) -> tuple[Draw, float]:
        """What draws the sites' bits, and the arithmetic in one shot."""
        from qcwalk.gaussian.sampling import covariance_sampler
        from qcwalk.gaussian.trajectories import trajectory_sampler

        blocks, start, end = self._fidelities
        if not self._is_noisy and len(blocks) and self.length <= _LONGEST_DENSE_LINE:
            bits, work = covariance_sampler(self._pure.covariance, self._directions)
        else:
            flips = (1 - start) / 2
            bits, work = trajectory_sampler(
                self._bloch, flips, self.layers, blocks, self._directions
            )

        def draw(shots: int, generator: np.random.Generator) -> Numbers:
            return bits(shots, generator) ^ (generator.random((shots, self.length)) < (1 - end) / 2)

        return bits if (end == 1).all() else draw, work
