"""What one mode, or two modes of nearly one energy, add to the signals R_ab(n).

A mode of frequency ω adds Re(v_a v_b* e^{iωn}), where v_a is its amplitude on Majorana a. The
weights v_a v_b* of one mode have rank 1, so a line whose weights have rank 2 holds two modes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcwalk.support.arrays import Integers, Reals

# The phase, in radians, by which a finite difference moves the last sample.
_STEP = 1e-4


@dataclass(frozen=True)
class Layout:
    """The Majoranas (a, b) of each signal, and the number of samples.

    Under noise, `decay` is the rate at which all signals fall together, and each line has a
    rate of its own beside it on each Majorana. It is None without noise.
    """

    entries: tuple[tuple[int, int], ...]
    samples: int
    decay: float | None

    @cached_property
    def ticks(self) -> Reals:
        return np.arange(1.0, self.samples + 1)

    @cached_property
    def direct(self) -> list[int]:
        """The signals R_aa."""
        return [index for index, (a, b) in enumerate(self.entries) if a == b]

    @cached_property
    def cross(self) -> list[int]:
        """The signals R_ab of two Majoranas."""
        return [index for index, (a, b) in enumerate(self.entries) if a != b]

    @cached_property
    def blocks(self) -> list[list[int]]:
        """Where the weights (aa, bb, Re ab, Im ab) of each cross signal stand among a line's."""
        place = self.entries.index
        return [
            [place((a, a)), place((b, b)), index, len(self.entries) + number]
            for number, index in enumerate(self.cross)
            for a, b in [self.entries[index]]
        ]

    @property
    def weights(self) -> int:
        """How many a line has: a real part for each signal, then the cross signals' imaginary."""
        return len(self.entries) + len(self.cross)

    @property
    def rates(self) -> int:
        return 0 if self.decay is None else len(self.direct)

    @cached_property
    def _sides(self) -> Integers:
        order = [self.entries[index][0] for index in self.direct]
        return np.array([[order.index(each) for each in entry] for entry in self.entries])

    def parts(self, weights: Reals) -> tuple[Reals, Reals]:
        """Real and imaginary parts, each of shape (rows, signals, 1)."""
        real = weights[:, : len(self.entries), None]
        imaginary = np.zeros_like(real)
        imaginary[:, self.cross, 0] = weights[:, len(self.entries) : self.weights]
        return real, imaginary

    def envelope(self, values: Reals) -> Reals:
        """The decay of each signal, from rows that end in a line's rates for the whole record."""
        if self.decay is None:
            return np.ones((1, 1, 1))
        own = values[:, -self.rates :][:, self._sides].mean(axis=2)[..., None]
        # A line's own rate pivots on the middle of the record, where its weight is best known.
        return np.exp(-self.decay * self.ticks - own * (self.ticks / self.samples - 0.5))


def _turning(squares: Reals, ticks: Reals) -> tuple[Reals, Reals]:
    """cos ωn and sin(ωn) / ω, which are smooth in ω² through zero."""
    phases = np.sqrt(squares.astype(complex))[:, None, None] * ticks
    return np.cos(phases).real, ticks * np.sinc(phases / np.pi).real


def block_matrix(block: Reals) -> Reals:
    """The Hermitian matrix of (aa, bb, Re ab, Im ab)."""
    cross = block[2] + 1j * block[3]
    return np.array([[block[0], cross], [cross.conjugate(), block[1]]])


def block_gradient(vector: Reals) -> Reals:
    """The derivative of x† W x by the four numbers of `block_matrix`."""
    mixed = vector[0].conjugate() * vector[1]
    return np.array([*np.abs(vector) ** 2, 2 * mixed.real, -2 * mixed.imag])


@dataclass(frozen=True, eq=False)
class Shape(ABC):
    """A line, with the `values` that a fit varies. They begin with its weights."""

    layout: Layout
    values: Reals

    @abstractmethod
    def _undamped(self, rows: Reals) -> Reals:
        """Signals of shape (rows, signals, samples), for rows of values."""

    @abstractmethod
    def _steps(self) -> Reals:
        """The finite-difference step of each value, for the Jacobian."""

    def signals(self, rows: Reals | None = None) -> Reals:
        """Its part of the signals, flat, for each row of values. By default for its own."""
        rows = self.values[None] if rows is None else rows
        return (self._undamped(rows) * self.layout.envelope(rows)).reshape(len(rows), -1)

    def jacobian(self) -> Reals:
        steps = self._steps()
        above, below = (self.signals(self.values + sign * np.diag(steps)) for sign in (1, -1))
        return (above - below).T / (2 * steps)


@dataclass(frozen=True, eq=False)
class Single(Shape):
    """One mode. The values are its weights, ω² and its rates."""

    @property
    def square(self) -> float:
        return float(self.values[self.layout.weights])

    @property
    def centre(self) -> float:
        return float(np.sqrt(max(self.square, 0)))

    def _undamped(self, rows: Reals) -> Reals:
        real, imaginary = self.layout.parts(rows)
        cosine, sine = _turning(rows[:, self.layout.weights], self.layout.ticks)
        return real * cosine - imaginary * sine

    def _steps(self) -> Reals:
        steps, samples = np.full(len(self.values), _STEP), self.layout.samples
        steps[self.layout.weights] *= (self.centre + 1 / samples) / samples
        return steps


@dataclass(frozen=True, eq=False)
class Pair(Shape):
    """Two modes near the frequency `centre`. The values are weights A, moments B and rates.

    With δ a mode's distance from the centre, A = Σ v v† and B = Σ δ v v†. On the `block` of
    weights where A has rank 2, the two δ are the eigenvalues of A⁻¹B. The signals are smooth in
    A and B even where the modes are degenerate, and their splitting shows in first order.
    """

    centre: float
    block: list[int]

    @property
    def moments(self) -> list[int]:
        return [self.layout.weights + each for each in self.block]

    def _undamped(self, rows: Reals) -> Reals:
        layout, a, b = self.layout, rows[:, self.block].T, rows[:, self.moments].T

        def mixed(x: Reals, y: Reals) -> Reals:
            """The determinant, if x is y."""
            return (x[0] * y[1] + x[1] * y[0]) / 2 - x[2] * y[2] - x[3] * y[3]

        mean = mixed(a, b) / mixed(a, a)
        cosine, sine = _turning(mean**2 - mixed(b, b) / mixed(a, a), layout.ticks)
        weight, moment = (
            real + 1j * imaginary
            for real, imaginary in (layout.parts(rows), layout.parts(rows[:, layout.weights :]))
        )
        mean = mean[:, None, None]
        beat = weight * cosine + 1j * (moment - mean * weight) * sine
        return (beat * np.exp(1j * (self.centre + mean) * layout.ticks)).real

    def _steps(self) -> Reals:
        steps, count = np.full(len(self.values), _STEP), self.layout.weights
        steps[: 2 * count] *= np.abs(
            np.linalg.eigvalsh(block_matrix(self.values[self.block]))
        ).min()
        steps[count : 2 * count] /= self.layout.samples
        return steps
