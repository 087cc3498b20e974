"""A pure Gaussian state in one frame, and the numbers that it gives."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod

import numpy as np
from scipy.special import entr

from qcwalk.gaussian.frames import adjoint, bloch_rotations, uniform_frame
from qcwalk.gaussian.local import turn_rows_locally
from qcwalk.gaussian.overlap import covariance_noise
from qcwalk.gaussian.product import product_covariance, spin_pairs
from qcwalk.gaussian.strings import nested_pfaffians, pauli_mean, tilted_products
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.support.shots import Draw
from qcwalk.support.threads import threads_for

MAX_STRINGS = 1_000_000
_ROUNDING = 2e-15
_STRINGS_WORTH_ONE_ELIMINATION = 4


def _cleaned(values: Reals) -> Reals:
    """A frame of Cliffords must leave exact zeros."""
    return np.where(np.abs(values) < _ROUNDING, 0.0, values)


@dataclass(frozen=True, eq=False)
class FramedState:
    """The state with Γ = rotation · start · rotationᵀ, seen through `frame`. None is the plain one.

    `start` is a covariance, or just the values ±1 of each Z. `noise` is the rounding in Γ.
    """

    start: Reals
    frame: Complexes | None = None
    rotation: Reals | None = None
    noise: float = covariance_noise()

    @staticmethod
    def of_product(bloch: Reals, frame: Complexes | None) -> "FramedState":
        """The product state with these Bloch vectors in the user's axes."""
        known = {}
        if frame is not None:
            rotations = bloch_rotations(frame)
            bloch = _cleaned(np.einsum("qab,qa->qb", rotations, bloch))
            known["directions"] = _cleaned(rotations)
        tilted = bloch[:, :2].any()
        state = FramedState(product_covariance(bloch) if tilted else np.sign(bloch[:, 2]), frame)
        vars(state).update(known)
        return state

    @property
    def length(self) -> int:
        return len(self.start) if self.start.ndim == 1 else len(self.start) // 2 - 1

    @property
    def unitaries(self) -> Complexes:
        """The frame, written out."""
        return uniform_frame(self.length) if self.frame is None else self.frame

    @cached_property
    def covariance(self) -> Reals:
        rotation = self.rotation
        if self.start.ndim == 1:
            first, second, values = spin_pairs(self.start)
        elif rotation is None:
            return self.start
        elif np.count_nonzero(self.start > 0) * 2 > len(self.start):
            return rotation @ self.start @ rotation.T
        else:  # Each Majorana has one partner, as with all spins along X.
            first, second = np.divmod(np.flatnonzero(self.start > 0), len(self.start))
            values = self.start[first, second]
        if rotation is None:
            half = np.zeros((2 * len(first),) * 2)
            half[first, second] = values
        else:
            half = (rotation[:, first] * values) @ rotation[:, second].T
        return half - half.T

    def turned(self, rotation: Reals, noise: float = 0.0) -> "FramedState":
        """The state after a rotation in its own frame."""
        start = self.start if self.rotation is None else self.covariance
        return FramedState(start, self.frame, rotation, self.noise + noise)

    def with_covariance(self, covariance: Reals) -> "FramedState":
        """Another state in the same frame, whose directions are not worked out again."""
        state = FramedState(covariance, self.frame, None, self.noise)
        vars(state)["directions"] = self.directions
        return state

    def in_frame(self, frame: Complexes | None) -> "FramedState":
        """The same state in a frame that has the same interior axes."""
        wanted = uniform_frame(self.length) if frame is None else frame
        if frame is self.frame or np.array_equal(wanted, self.unitaries):
            return FramedState(self.start, frame, self.rotation, self.noise)
        turns, covariance = adjoint(wanted) @ self.unitaries, self.covariance.copy()
        turn_rows_locally(covariance, turns)
        turn_rows_locally(covariance.T, turns)
        return FramedState(covariance, frame, None, self.noise)

    @cached_property
    def directions(self) -> Reals:
        """Entry [j, k] is the user's X, Y or Z on qubit j, in the frame's axes."""
        return _cleaned(bloch_rotations(self.unitaries))

    def _own_z(self) -> Reals:
        """⟨Z⟩ in the frame. From a string of zeros and ones, the rest of Γ is never formed."""
        if self.start.ndim == 2 or self.rotation is None:
            return np.diagonal(self.covariance, 1)[1::2]
        odd, even = self.rotation[1:-1:2], self.rotation[2:-1:2]
        spins = self.start.prod() * (odd[:, 0] * even[:, -1] - odd[:, -1] * even[:, 0])
        for sign, first, second in ((1, odd, even), (-1, even, odd)):
            spins += sign * ((first[:, 1:-1:2] * second[:, 2:-1:2]) @ self.start)
        return spins

    @cached_property
    def _own_xy(self) -> Reals:
        return nested_pfaffians(self.covariance)

    @cached_property
    def _own_bloch(self) -> Reals:
        return np.column_stack([self._own_xy, self._own_z()])

    @cached_property
    def _readout(self) -> tuple[Reals | None, Reals | None]:
        """The X and Y parts of the user's Z in the frame, and its Z part. None is all zeros."""
        across, along = self.directions[:, 2, :2], self.directions[:, 2, 2]
        return across.copy() if across.any() else None, along if along.any() else None

    def bloch(self) -> Reals:
        """⟨X⟩, ⟨Y⟩ and ⟨Z⟩ of each qubit, in the user's axes."""
        return np.einsum("qab,qb->qa", self.directions, self._own_bloch)

    def occupations(self) -> Reals:
        if self.frame is None:
            spins = self._own_z()
        else:
            across, along = self._readout
            spins = np.zeros(len(self.directions)) if along is None else self._own_z() * along
            if across is not None:
                parts = self._own_xy * across
                spins += parts[:, 0] + parts[:, 1]
        return np.minimum(np.maximum(0.5 - 0.5 * spins, 0.0), 1.0)

    def correlations(self, connected: bool) -> Reals:
        """⟨ε_i ε_j⟩, less ⟨ε_i⟩⟨ε_j⟩ if `connected`."""
        state, odd, even = self.covariance, slice(1, -1, 2), slice(2, -1, 2)
        means = self.occupations()
        pairs = state[odd, even] * state[even, odd] - state[odd, odd] * state[even, even]
        if self.frame is not None:
            along = self.directions[:, 2]
            pairs *= np.outer(along[:, 2], along[:, 2])
            if along[:, :2].any():
                upright, spins = along[:, 2] * self._own_z(), 1 - 2 * means
                pairs += np.outer(upright, upright) - np.outer(spins, spins)
                pairs += tilted_products(state, along)
        pairs /= 4
        np.fill_diagonal(pairs, means * (1 - means))
        return pairs if connected else pairs + np.outer(means, means)

    def _in_own_axes(
        self, terms: Mapping[tuple[str, tuple[int, ...]], complex]
    ) -> Mapping[tuple[str, tuple[int, ...]], complex]:
        """In a tilted frame each letter is a sum of three, so a long string is many."""
        if self.frame is None:
            return terms
        parts = {
            qubit: {
                letter: [(own, share) for own, share in zip("XYZ", row, strict=True) if share]
                for letter, row in zip("XYZ", self.directions[qubit].tolist(), strict=True)
            }
            for qubit in {qubit for _, qubits in terms for qubit in qubits}
        }
        factors = {term: [parts[q][each] for each, q in zip(*term, strict=True)] for term in terms}
        require_at_most(
            sum(prod(map(len, each)) for each in factors.values()) - len(terms),
            MAX_STRINGS,
            "Pauli strings in the state's own axes",
            "Use shorter strings, or sample them.",
        )
        own: defaultdict[tuple[str, tuple[int, ...]], complex] = defaultdict(complex)
        for term, coefficient in terms.items():
            for chosen in product(*factors[term]):
                letters = "".join(letter for letter, _ in chosen)
                own[letters, term[1]] += coefficient * prod(share for _, share in chosen)
        return own

    def expectation(self, terms: Mapping[tuple[str, tuple[int, ...]], complex]) -> complex:
        """The mean of a Pauli sum in the user's axes, given as {(letters, qubits): coefficient}."""
        own = self._in_own_axes(terms)
        nested = sum(letters in ("X", "Y") for letters, _ in own) > _STRINGS_WORTH_ONE_ELIMINATION
        total = 0j
        with threads_for(len(self.covariance)):
            for (letters, qubits), coefficient in track(list(own.items()), "Pauli strings"):
                if nested and len(letters) == 1:
                    total += coefficient * self._own_bloch[qubits[0], "XYZ".index(letters)]
                else:
                    total += coefficient * pauli_mean(self.covariance, letters, qubits)
        return total

    def entropy(self, qubits: int) -> float:
        """Of the first `qubits`, in bits. The block across the cut keeps a small one's digits."""
        cut = 2 * qubits + 1
        # The largest value is that of the Majorana which the odd size leaves unpaired.
        squares = np.linalg.svd(self.covariance[:cut, cut:], compute_uv=False)[1:].clip(max=1) ** 2
        chances = squares / (2 + 2 * np.sqrt(1 - squares))
        nats = entr(chances) - (1 - chances) * np.log1p(-chances)
        return float(nats.sum() / (2 * np.log(2)))

    def sampler(self) -> tuple[Draw, float]:
        """What draws shots along the user's Z, and the arithmetic in one shot."""
        from qcwalk.gaussian.sampling import covariance_sampler

        return covariance_sampler(self.covariance, self.directions[:, 2])

    def conserved(self) -> tuple[int | None, int | None]:
        """The Z parity and the sum of Z in the frame, each None unless it is definite."""
        state, margin = self.covariance, 8 * self.noise
        if np.abs(state[0, :-1]).max() > margin:
            return None, None
        inner = state[1:-1, 1:-1]
        odd, even = slice(0, None, 2), slice(1, None, 2)
        pairing = (inner[odd, odd] - inner[even, even], inner[odd, even] + inner[even, odd])
        counted = max(np.abs(each).max() for each in pairing) <= margin
        return round(state[0, -1]), round(float(self._own_z().sum())) if counted else None


class BandedState(FramedState):
    """A state in the frame of `like`, with Γ_{a,a+d} = diagonals[d, a] and zeros further out.

    Questions about single qubits never form the whole of Γ.
    """

    diagonals: Reals

    def __init__(self, like: FramedState, diagonals: Reals) -> None:
        vars(self).update(
            diagonals=diagonals,
            frame=like.frame,
            noise=like.noise,
            directions=like.directions,
            _readout=like._readout,
        )

    @cached_property
    def start(self) -> Reals:
        size = self.diagonals.shape[1]
        matrix = np.zeros((size, size))
        entries = matrix.reshape(-1)
        for d, diagonal in enumerate(self.diagonals[1:], start=1):
            entries[d :: size + 1][: size - d] = diagonal[: size - d]
            entries[d * size :: size + 1] = -diagonal[: size - d]
        return matrix

    def _own_z(self) -> Reals:
        return self.diagonals[1, 1:-1:2]

    @cached_property
    def _own_xy(self) -> Reals:
        from qcwalk.gaussian.nested import banded_pfaffians

        return banded_pfaffians(self.diagonals)
