"""One line of qubits from |0…0⟩ to its measurement, under its noise."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from qcwalk.exact.dynamics import rough_probability
from qcwalk.gaussian.frames import adjoint, bloch_rotations, turns_to, unit_vectors
from qcwalk.gaussian.kraus import pauli_chances
from qcwalk.gaussian.product import product_covariance
from qcwalk.gaussian.state import FramedState
from qcwalk.gaussian.steps import Matchgate, PauliError, Step
from qcwalk.matchgates.compiler import CircuitEvolution
from qcwalk.matchgates.placement import first_on_pair, placed_noise
from qcwalk.models.product_states import label_bloch
from qcwalk.support.arrays import Reals
from qcwalk.support.limits import require_memory
from qcwalk.support.shots import Draw

# Above this, shots never need all of Γ at once.
_LONGEST_DENSE_LINE = 1500
# A transpiler's rounding tilts a direction by less. Its effect is counted in the error bar.
_SLIGHT = 1e-3
_ROUNDING = 1e-12
_NO_CHANCE = 1e-14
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
    """A parity is the product of Z, as measured, on some sites, before their `flips`."""

    def __init__(self, evolution: CircuitEvolution) -> None:
        self.evolution, self.noise = evolution, noise = placed_noise(evolution)
        self.layers, self.length = evolution.layers, evolution.layers.length
        self.directions = unit_vectors(noise.end[:, 1:])
        bias, contrast = noise.end[:, 0], np.linalg.norm(noise.end[:, 1:], axis=1)
        flips = np.array([1 - contrast - bias, 1 - contrast + bias]) / 2
        # The chances that what follows a site's last gate turns a 0 into 1, and a 1 into 0.
        self.flips = np.where(flips > _NO_CHANCE, flips, 0.0)
        self.has_closed_form = not (noise.inside or noise.choices)
        is_mixed = np.linalg.norm(noise.start, axis=1).min() < 1 - _NO_CHANCE
        self.is_pure = bool(self.has_closed_form and not is_mixed and (noise.fidelities == 1).all())

    def _require_room(self) -> None:
        work = f"The means of {self.length} qubits"
        require_memory(40 * (2 * self.length + 2) ** 2, work, "Take shots instead.")

    @cached_property
    def _pure(self) -> FramedState:
        self._require_room()
        start = FramedState.of_product(unit_vectors(self.noise.start), None)
        frame = self.evolution.exit.copy()
        is_turned = np.abs(bloch_rotations(frame)[:, 2] - self.directions).max(axis=1) > _NO_CHANCE
        frame[is_turned] = adjoint(turns_to(self.directions[is_turned]))
        return FramedState(
            start.start, None if (frame == np.eye(2)).all() else frame, self.layers.rotation()
        )

    @cached_property
    def _mean(self) -> Reals:
        from qcwalk.gaussian.trajectories import mean_covariance

        self._require_room()
        return mean_covariance(
            product_covariance(self.noise.start), self.layers, self.noise.fidelities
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
        rows = self.directions[sites].tolist()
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
        if not self.has_closed_form:
            return None
        if self.is_pure:
            if len(sites) == 1:
                return self._pure_spins[sites[0]], 0.0
            if (
                np.prod((self._pure.directions[sites, 2] != 0).sum(axis=1), dtype=float)
                <= _MOST_STRINGS
            ):
                return self._pure.expectation({("Z" * len(sites), tuple(sites)): 1}).real, 0.0
            return None
        if not (found := self._strings(sites, _ROUNDING) or self._strings(sites, _SLIGHT)):
            return None
        return sum(self._mean[place] * share for place, share in found[0]), found[1]

    def pure_sampler(self) -> tuple[Draw, float] | None:
        """What draws the sites' bits, and the arithmetic in one shot, unless steps are needed."""
        from qcwalk.gaussian.sampling import covariance_sampler

        if self.is_pure and len(self.layers.lows) and self.length <= _LONGEST_DENSE_LINE:
            return covariance_sampler(self._pure.covariance, self.directions)
        return None

    def steps(self) -> Iterator[tuple[int, Step]]:
        """The steps of a trajectory, each with the index of an instruction that it stands for."""
        line, noise = self.evolution.circuit.line, self.noise
        firsts = [*map(first_on_pair, line.blocks.runs)]
        chances, is_noisy = pauli_chances(noise.fidelities), (noise.fidelities != 1).any(axis=1)
        lows, forms = self.layers.lows.tolist(), line.blocks.forms.tolist()
        for block, (low, form) in enumerate(zip(lows, forms, strict=True)):
            member, errors = line.blocks.members[block][firsts[form]], noise.inside.get(block, [])
            if is_noisy[block]:
                errors = [*errors, PauliError(chances[block])]
            condition = line.program.instructions[member].condition
            yield member, Matchgate(low, self.layers.rotations[block], errors, condition)
        yield from noise.choices
