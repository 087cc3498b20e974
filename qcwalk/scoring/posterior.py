"""The scale, with the sizes of unknown faults weighed by their likelihood.

Given those sizes the features are Gaussian and linear in the scale. The sizes are sampled by
sequential Monte Carlo from a fixed seed, in units in which their prior is uniform on a cube.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special, stats

from qcwalk.scoring.effects import LARGEST, Suspect, Term
from qcwalk.support.arrays import Reals

_STAGES, _STRIDE = 8, 0.15
_MOST_PARTICLES, _FEWEST_PARTICLES, _WORK = 384, 12, 1e8
_TWO_SIGMAS = stats.norm.cdf([-2, 0, 2])
_SMALL = 30
_FAULTY_SIGMAS, _CLEAN_SIGMAS, _BLIND_SHOTS = 2.5, 1.3, 400
_NEGLIGIBLE = 1e-4
_INCOHERENCE = 3.0


class Prior(NamedTuple):
    """With the chance `clean` there are no faults.

    Otherwise all are `least` decades below their largest size and up to `common` more, and each
    family up to `own` more again.
    """

    clean: float
    least: float
    common: float
    own: float


UNTESTED, FAULTY = Prior(0.3, 0.0, 1.3, 1.0), Prior(0.0, 0.0, 0.3, 0.7)


def prior_after(sigmas: float, shots: int) -> Prior:
    """After whole histograms differed from the model's by `sigmas`, which is NaN if untested."""
    if sigmas > _FAULTY_SIGMAS:
        return FAULTY
    if sigmas < _CLEAN_SIGMAS:  # A fault shows in them as its size times the root of the shots.
        return UNTESTED._replace(least=float(np.clip(np.log10(shots / _BLIND_SHOTS) / 2, 0, 0.5)))
    return UNTESTED


class Problem(NamedTuple):
    """measured − expected at `scale`, the features' `slope` there, and their shots' covariance."""

    scale: float
    residuals: Reals
    slope: Reals
    covariance: Reals


class _Fits(NamedTuple):
    """For each particle: the log likelihood, the best scale, its variance, and the misfit."""

    likelihoods: Reals
    scales: Reals
    variances: Reals
    chi_squared: Reals


class Background:
    """The covariance and the mean shift that faults of given sizes add."""

    def __init__(self, terms: Sequence[Term], prior: Prior) -> None:
        self.prior, size = prior, len(terms[0].columns)
        self._families = [list(LARGEST).index(each.family) for each in terms]
        self._powers = np.array([each.power for each in terms])
        self._covariances = np.array([each.columns @ each.columns.T for each in terms])
        self._shifts = np.array([np.broadcast_to(each.shift, size) for each in terms])

    def under(self, prior: Prior) -> "Background":
        other = copy(self)
        other.prior = prior
        return other

    def at(self, particles: Reals) -> tuple[Reals, Reals]:
        clean, least, common, own = self.prior
        level = particles[:, :1] / (1 - clean)
        decades = least + common * level + own * particles[:, 1:]
        sizes = np.where(level > 1, _NEGLIGIBLE, 10**-decades)
        factors = (sizes * list(LARGEST.values()))[:, self._families] ** self._powers
        return np.tensordot(factors**2, self._covariances, 1), factors @ self._shifts


class Posterior:
    """`evidence` is the log likelihood of the counts, with the `known` suspects at any size."""

    def __init__(self, problem: Problem, background: Background, known: Sequence[Suspect]) -> None:
        self.problem, self.background, self.known = problem, background, known
        self._fixed = problem.covariance + sum(each.columns @ each.columns.T for each in known)
        count = int(np.clip(_WORK / len(self._fixed) ** 3, _FEWEST_PARTICLES, _MOST_PARTICLES))
        generator = np.random.default_rng(0)
        self.first = stats.qmc.LatinHypercube(1 + len(LARGEST), seed=generator).random(count)
        self._power = 0.0
        self.clean = np.ones((1, 1 + len(LARGEST)))
        self.particles, self.fits, self.evidence = self.first, self._fits(self.first), 0.0
        for step in np.linspace(0, 1, _STAGES + 1)[1:] ** 3:
            self._temper(float(step), generator)

    def _whitened(self, particles: Reals, columns: Reals | None = None) -> tuple[Reals, Reals]:
        """The slope, the residuals and any other columns, whitened, and log √det."""
        covariances, shifts = self.background.at(particles)
        factors = np.asarray(np.linalg.cholesky(covariances + self._fixed), float)
        others = [] if columns is None else [columns]
        shared = np.column_stack([self.problem.slope, self.problem.residuals, *others])
        right = np.tile(shared, (len(particles), 1, 1))
        right[:, :, 1] -= shifts
        solved = _solve_lower(factors, right)
        return solved, np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)

    def _fits(self, particles: Reals) -> _Fits:
        solved, volumes = self._whitened(particles)
        slope, residuals = solved[..., 0], solved[..., 1]
        variances = 1 / ((slope**2).sum(axis=1) + 1e-12)
        steps = (slope * residuals).sum(axis=1) * variances
        chi_squared, scales = (
            (residuals**2).sum(axis=1) - steps**2 / variances,
            self.problem.scale + steps,
        )
        # The prior favours explaining lost signal by incoherent errors, and never by negative ones.
        positive = special.log_ndtr(np.maximum(scales / np.sqrt(variances), -4))
        positive += _INCOHERENCE * np.log(np.maximum(scales, 0) + 0.2 * self.problem.scale + 1e-3)
        likelihoods = (np.log(variances) - chi_squared) / 2 - volumes + positive
        return _Fits(likelihoods, scales, variances, chi_squared)

    def _temper(self, power: float, generator: np.random.Generator) -> None:
        """Raise the likelihood to a higher power: resample the particles, and move each once."""
        logs, count = (power - self._power) * self.fits.likelihoods, len(self.particles)
        self.evidence += special.logsumexp(logs) - np.log(count)
        marks = (np.arange(count) + 0.5) / count
        chosen = np.minimum(np.searchsorted(special.softmax(logs).cumsum(), marks), count - 1)
        particles, fits = self.particles[chosen], np.array(self.fits)[:, chosen]
        moved = particles + generator.normal(0, 2 * _STRIDE, particles.shape) * (
            generator.random(particles.shape) < 0.4
        )
        moved = np.abs((moved + 1) % 2 - 1)
        tried = np.array(self._fits(moved))
        taken = np.log(generator.random(count)) < power * (tried[0] - fits[0])
        self.particles = np.where(taken[:, None], moved, particles)
        self.fits, self._power = _Fits(*np.where(taken, tried, fits)), power

    @cached_property
    def estimate(self) -> tuple[float, float]:
        """The median scale, and an error bar of which two on either side hold 95%."""
        errors = np.sqrt(self.fits.variances)
        scales = np.maximum(self.fits.scales, -4 * errors)

        def share_below(scale: float) -> float:
            above = special.ndtr((scales - scale) / errors) / special.ndtr(scales / errors)
            return 1 - float(above.mean())

        most = (np.maximum(scales, 0) + 3 * errors).max()
        low, middle, high = (
            optimize.brentq(lambda scale, share: share_below(scale) - share, 0, most, (share,))
            for share in _TWO_SIGMAS
        )
        # Near 0 the lower side is cut off, and says nothing of the width.
        return middle, (
            high - middle + max(middle - low, (high - middle) * (middle < high / 2))
        ) / 4

    def _projected(self, particles: Reals, columns: Reals) -> tuple[Reals, Reals]:
        """The whitened residuals and columns, less what the scale can absorb."""
        solved = self._whitened(particles, columns)[0]
        slope = solved[..., :1] / (np.linalg.norm(solved[..., :1], axis=1, keepdims=True) + 1e-6)
        solved = solved - slope * (slope * solved).sum(axis=1, keepdims=True)
        return solved[..., 1], solved[..., 2:]

    def gains(self, suspects: Sequence[Suspect], particles: Reals) -> Reals:
        """For each particle and suspect, the gain in log likelihood from allowing that fault."""
        width = max(each.columns.shape[1] for each in suspects)
        padded = [np.pad(e.columns, ((0, 0), (0, width - e.columns.shape[1]))) for e in suspects]
        gains = []
        for particle in particles[:, None]:
            (residuals,), (columns,) = self._projected(particle, np.hstack(padded))
            columns = columns.T.reshape(len(suspects), width, -1)
            normal, pull = columns @ columns.swapaxes(1, 2) + np.eye(width), columns @ residuals
            explained = (pull * np.linalg.solve(normal, pull[..., None])[..., 0]).sum(axis=1)
            gains.append((explained - np.linalg.slogdet(normal).logabsdet) / 2)
        return np.array(gains)

    @property
    def least_misfit(self) -> float:
        """χ² with every family of faults at its largest."""
        widest = copy(self)
        widest.background = self.background.under(FAULTY)
        return float(widest._fits(0 * self.clean).chi_squared[0])

    @property
    def clean_misfit(self) -> float:
        """χ² with no faults but the known ones."""
        return float(self._fits(self.clean).chi_squared[0])

    def likelihoods(self, particles: Reals) -> Reals:
        return self._fits(particles).likelihoods

    def without(self, suspect: Suspect) -> "Posterior":
        """These particles, for judging a known suspect and others that might take its place."""
        other = copy(self)
        other._fixed = self._fixed - suspect.columns @ suspect.columns.T
        return other

    def amplitudes(self, columns: Reals, weights: Reals) -> tuple[Reals, float]:
        """The likely multiples of some columns, and the error of their sum with `weights`."""
        residuals, own = self._projected(self.few, columns)
        covariances = np.linalg.inv(own.swapaxes(1, 2) @ own + np.eye(len(weights)))
        each = (covariances @ (own.swapaxes(1, 2) @ residuals[..., None]))[..., 0]
        variance = (weights @ covariances @ weights).mean() + (each @ weights).var()
        return each.mean(axis=0), float(np.sqrt(variance))

    @property
    def few(self) -> Reals:
        """A dozen of the particles."""
        return self.particles[:: max(len(self.particles) // _FEWEST_PARTICLES, 1)]


def _solve_lower(factors: Reals, right: Reals) -> Reals:
    if factors.shape[-1] < _SMALL:  # One call for all is quicker, though it factors them again.
        return np.asarray(np.linalg.solve(factors, right), float)
    pairs = zip(factors, right, strict=True)
    return np.array([linalg.solve_triangular(*each, lower=True) for each in pairs])
