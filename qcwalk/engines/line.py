"""One line of qubits from |0…0⟩ to its measurement, under its noise."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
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
from qcwalk.gaussian.strings import pauli_mean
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


def _quadratic(
    letters: tuple[int, ...], sites: tuple[int, ...], length: int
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
        self.directions = unit_vectors(noise.end[:, 2, 1:])
        bias, contrast = noise.end[:, 2, 0], np.linalg.norm(noise.end[:, 2, 1:], axis=1)
        flips = np.array([1 - contrast - bias, 1 - contrast + bias]) / 2
        # The chances that what follows a site's last gate turns a 0 into 1, and a 1 into 0.
        self.flips = np.where(flips > _NO_CHANCE, flips, 0.0)
        self.has_closed_form = not (noise.inside or noise.choices)
        is_mixed = np.linalg.norm(noise.start, axis=1).min() < 1 - _NO_CHANCE
        self.is_pure = bool(self.has_closed_form and not is_mixed and (noise.fidelities == 1).all())

    def ending_with(self, covariance: Reals) -> "NoisyLine":
        """The same measurement of another state, for its means alone. It is pure if this one is."""
        line = copy(self)
        for derived in ("_pure_spins", "_pure_bloch"):
            vars(line).pop(derived, None)
        vars(line).update(_mean=covariance, _pure=FramedState(covariance))
        return line

    def _require_room(self) -> None:
        work = f"The means of {self.length} qubits"
        require_memory(40 * (2 * self.length + 2) ** 2, work, "Take shots instead.")

    @cached_property
    def _pure(self) -> FramedState:
        """The state in the line's own axes."""
        self._require_room()
        start = FramedState.of_product(unit_vectors(self.noise.start), None)
        return FramedState(start.start, None, self.layers.rotation())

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

    @cached_property
    def _pure_bloch(self) -> Reals:
        return self._pure.bloch()

    def probability(self, digits: str) -> float:
        """Of reading these digits, site 0 first, without noise."""
        frame = self.evolution.exit.copy()
        is_turned = np.abs(bloch_rotations(frame)[:, 2] - self.directions).max(axis=1) > _NO_CHANCE
        frame[is_turned] = adjoint(turns_to(self.directions[is_turned]))
        state = replace(self._pure, frame=None if (frame == np.eye(2)).all() else frame)
        return rough_probability(state, FramedState.of_product(label_bloch(digits), state.frame))

    def _own_string(self, letters: tuple[int, ...], sites: tuple[int, ...]) -> float | None:
        """The mean of a string in the line's own axes. Under noise it must be an entry of Γ."""
        if not sites:
            return 1.0
        if self.is_pure and letters == (2,):
            return float(self._pure_spins[sites[0]])
        if entry := _quadratic(letters, sites, self.length):
            covariance = self._pure.covariance if self.is_pure else self._mean
            return float(entry[2] * covariance[entry[:2]])
        if not self.is_pure:
            return None
        if len(sites) == 1:
            return float(self._pure_bloch[sites[0], letters[0]])
        return pauli_mean(self._pure.covariance, "".join("XYZ"[each] for each in letters), sites)

    def _expanded(
        self, sites: Sequence[int], rows: list[list[float]], least: float
    ) -> tuple[float, float] | None:
        """As `product_mean`, with the shares below `least` left out and counted as its error."""
        parts = [[each for each in enumerate(row, -1) if abs(each[1]) > least] for row in rows]
        if prod(map(len, parts)) > _MOST_STRINGS:
            return None
        total = 0.0
        for chosen in product(*parts):
            letters = tuple(letter for letter, _ in chosen if letter >= 0)
            on = tuple(site for site, (letter, _) in zip(sites, chosen, strict=True) if letter >= 0)
            if (mean := self._own_string(letters, on)) is None:
                return None
            total += mean * prod(share for _, share in chosen)
        return total, sum(abs(s) for row in rows for s in row if _ROUNDING < abs(s) <= least)

    def product_mean(self, sites: Sequence[int], rows: Reals) -> tuple[float, float] | None:
        """The mean of Π_k rows[k] · (1, x, y, z) on ascending `sites`, and a bound on its error.

        It is None where there is no closed form.
        """
        if not self.has_closed_form:
            return None
        found = self._expanded(sites, listed := rows.tolist(), _ROUNDING)
        return found if found or self.is_pure else self._expanded(sites, listed, _SLIGHT)

    def parity(self, sites: list[int]) -> tuple[float, float] | None:
        """The `product_mean` of Z as it is measured."""
        rows = np.zeros((len(sites), 4))
        rows[:, 1:] = self.directions[sites]
        return self.product_mean(sites, rows)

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
