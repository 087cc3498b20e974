"""Spectral lines from sampled signals Σ_k w_k cos(ω_k n), n = 1, 2, …

Nothing here knows the chain: only the signals, their errors and the most lines there can be.

ESPRIT gives a first guess, and weighted least squares the lines and their covariance. A line counts
only if its weight is six standard errors above zero. Two close lines count as one if another pair,
outside their error bars, fits as well. Under gate noise the fit allows a decay and an offset.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from qcwalk.support.arrays import Reals

# Six standard errors: chance does not reach this anywhere in a spectrum.
SIGNIFICANT = 36.0
ERROR_FLOOR = 1e-10
# How far the variance about the fit may exceed shot noise when gate noise shapes the lines.
_NOISY_MISFIT = 4.0


@dataclass(frozen=True)
class Lines:
    """Ascending frequencies ω_k, their covariance, and whether they account for the signals.

    `decay` is the signals' rate of decay for each sample. It is None without noise.
    """

    frequencies: Reals
    covariance: Reals
    explains_signals: bool
    decay: float | None = None


def fitted_covariance(jacobian: Reals, misfit: float) -> Reals:
    """The covariance of fitted values, widened if the variance about the fit is too large."""
    lengths = np.linalg.norm(jacobian, axis=0).clip(min=1e-100)
    _, sizes, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    root = directions.T / sizes.clip(min=1e-14) / lengths[:, None]
    return max(1.0, misfit) * root @ root.T


def frequency_slopes(frequencies: Reals, variances: Reals) -> Reals:
    """dω/dω², as a chord near zero: an ω² within five error bars of 0 is as many from it in ω."""
    squares, spread = frequencies**2, np.sqrt(variances)
    return 1 / (np.sqrt(np.maximum(squares, spread)) + np.sqrt((squares - 5 * spread).clip(min=0)))


def accounts_for(misfit: float, freedom: int, leftover: float, noisy: bool) -> bool:
    """Whether a fit is good enough. `leftover` is the size of its residuals beside the signals."""
    if not noisy:
        return bool(misfit < 1 + 6 * np.sqrt(2 / freedom))
    # Without shots there is no noise to compare with, so compare with the signal.
    return bool(misfit < _NOISY_MISFIT or leftover < 0.1)


@dataclass(frozen=True)
class _Fit:
    squares: Reals  # ω², in which the model is smooth through a zero mode.
    covariance: Reals
    weights: Reals  # Each line's, summed over the probes.
    significance: Reals
    residuals: Reals
    misfit: float
    freedom: int
    decay: float = 0.0

    @property
    def frequencies(self) -> Reals:
        return np.sqrt(self.squares.clip(min=0))


class _Signals:
    """Signals of shape (probes, samples). If `noisy`, they may also decay and have offsets."""

    def __init__(self, signals: Reals, errors: Reals, noisy: bool) -> None:
        self.signals, self.errors, self.noisy = signals, errors.clip(min=ERROR_FLOOR), noisy
        self.ticks = np.arange(1.0, signals.shape[1] + 1)
        resolution = np.pi / len(self.ticks)
        self.closest = 2 * resolution if noisy else resolution / 2 if errors.any() else 0.0

    def subspace_guess(self, most: int) -> Reals:
        """ESPRIT for even signals: the matrix (y_{i+j} + y_{i−j})/2 is Σ w cos(ωi) cos(ωj)."""
        padded = np.column_stack([np.ones(len(self.signals)), self.signals])
        i, j = np.indices((len(self.ticks) // 2 + 1,) * 2)
        matrix = np.hstack(list(padded[:, i + j] + padded[:, abs(i - j)])) / 2
        basis, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
        noise = np.sqrt(np.mean(self.errors**2)) * np.sqrt(matrix.shape).sum()
        basis = basis[:, : min(most, int(np.sum(sizes > noise)), len(basis) - 1)]
        neighbours = (basis[1:] + basis[abs(np.arange(-1, len(basis) - 2))]) / 2
        cosines = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], neighbours)[0]).real
        return np.arccos(np.unique(cosines.clip(-1, 1))) ** 2

    def _model(self, values: Reals, count: int) -> tuple[Reals, Reals]:
        """Scaled residuals and their Jacobian for (ω², weights[, offsets, decay rate])."""
        probes = len(self.signals)
        weights = values[count : count * (probes + 1)].reshape(probes, count)
        phases = np.outer(self.ticks, np.sqrt(values[:count].astype(complex)))
        decay = np.exp(-values[-1] * self.ticks * self.noisy)[:, None]
        waves = decay * np.cos(phases).real
        slopes = -decay * self.ticks[:, None] ** 2 / 2 * np.sinc(phases / np.pi).real
        model = weights @ waves.T
        columns = [np.vstack(list(slopes * weights[:, None])), np.kron(np.eye(probes), waves)]
        if self.noisy:
            columns.append(np.kron(np.eye(probes), np.ones((len(self.ticks), 1))))
            columns.append((-self.ticks * model).reshape(-1, 1))
            model = model + values[-1 - probes : -1, None]
        scale = self.errors.reshape(-1, 1)
        return ((model - self.signals) / self.errors).ravel(), np.hstack(columns) / scale

    def fit(self, squares: Reals) -> _Fit:
        """Weighted least squares from a guess at the lines."""
        count, probes = len(squares), len(self.signals)
        if not count:
            scaled = self.signals / self.errors
            nothing = np.empty(0)
            misfit = float(np.mean(scaled**2))
            return _Fit(nothing, np.empty((0, 0)), nothing, nothing, -scaled, misfit, scaled.size)
        waves = np.cos(np.outer(self.ticks, np.sqrt(squares.clip(min=0))))
        weights = np.linalg.lstsq(waves, self.signals.T)[0].T
        start = np.concatenate([squares, weights.ravel(), np.zeros((probes + 1) * self.noisy)])
        with np.errstate(over="ignore", invalid="ignore"):  # Trial steps may overshoot.
            best = least_squares(
                lambda values: self._model(values, count)[0],
                start,
                lambda values: self._model(values, count)[1],
                x_scale="jac",
                xtol=1e-14,
                ftol=1e-6,
                max_nfev=60,
            )
        freedom = max(1, self.signals.size - len(start))
        misfit = 2 * best.cost / freedom
        covariance = fitted_covariance(best.jac, misfit)
        significance = np.zeros(count)
        for line in range(count):
            own = count + line + count * np.arange(probes)
            scores = best.x[own] / np.sqrt(covariance[own, own])
            significance[line] = np.sum(scores.clip(min=0) ** 2)  # A true weight is positive.
        residuals = best.fun.reshape(self.signals.shape)
        squares, covariance = best.x[:count], covariance[:count, :count]
        decay = float(best.x[-1]) * self.noisy
        weights = best.x[count : count * (probes + 1)].reshape(probes, count).sum(axis=0)
        return _Fit(squares, covariance, weights, significance, residuals, misfit, freedom, decay)

    def doubtful_line(self, fit: _Fit) -> int | None:
        """The weakest line that could be noise, an offset, or the shoulder of its neighbour."""
        frequencies, variances = fit.frequencies, np.diagonal(fit.covariance)
        spread = np.sqrt(variances[:, None] + variances)
        crowded = (abs(frequencies[:, None] - frequencies) < self.closest) | (
            abs(fit.squares[:, None] - fit.squares) < 4 * spread
        )
        np.fill_diagonal(crowded, False)
        doubtful = crowded.any(axis=1) | (fit.significance < SIGNIFICANT) | (frequencies > np.pi)
        doubtful |= fit.squares < -5 * np.sqrt(variances)
        if self.noisy:
            doubtful |= frequencies < self.closest / 2
        candidates = np.flatnonzero(doubtful)
        if len(candidates):
            return int(candidates[fit.significance[candidates].argmin()])
        return self._false_shoulder(fit)

    def _false_shoulder(self, fit: _Fit) -> int | None:
        """The weaker of two close lines, if two others, outside their error bars, fit as well.

        A blend may show no more than its centre and its width. A strong line with a faint shoulder
        then fits it as two equal lines do, and one fit's covariance does not show the other.
        """
        order, errors = np.argsort(fit.squares), np.sqrt(np.diagonal(fit.covariance))
        for pair in np.column_stack([order[:-1], order[1:]]):
            frequencies, weights = fit.frequencies[pair], np.abs(fit.weights[pair])
            if np.ptp(frequencies) > 2 * np.pi / len(self.ticks):
                continue
            centre = np.average(frequencies, weights=weights)
            width = np.sqrt(np.average((frequencies - centre) ** 2, weights=weights))
            start = fit.squares.copy()
            start[pair] = (centre + np.array([-width, width])) ** 2
            rival = self.fit(start)
            elsewhere = abs(np.sort(rival.squares[pair]) - fit.squares[pair]) > 4 * errors[pair]
            worse = (rival.misfit - fit.misfit) * fit.freedom / max(1.0, fit.misfit)
            if elsewhere.any() and worse < SIGNIFICANT:
                return int(pair[weights.argmin()])
        return None

    def pruned_fit(self, squares: Reals) -> _Fit:
        """The fit, after dropping doubtful lines one at a time."""
        fit = self.fit(squares)
        while (line := self.doubtful_line(fit)) is not None:
            fit = self.fit(np.delete(fit.squares, line))
        return fit

    def strongest_leftover(self, fit: _Fit) -> float:
        """ω² of the highest peak in what a fit leaves over."""
        size = 16 * len(self.ticks)
        leftover = np.pad(-fit.residuals, ((0, 0), (1, 0)))
        power = (np.fft.rfft(leftover, size).real.clip(min=0) ** 2).sum(axis=0)
        return float(2 * np.pi * power.argmax() / size) ** 2


def fit_lines(signals: Reals, errors: Reals, most: int, noisy: bool) -> Lines:
    """At most `most` lines that the signals clearly hold, shared by all the probes."""
    record = _Signals(signals, errors, noisy)
    most = min(most, (signals.shape[1] - 2) // 3)
    fit = record.pruned_fit(record.subspace_guess(most))
    while len(fit.squares) < most:
        larger = record.pruned_fit(np.append(fit.squares, record.strongest_leftover(fit)))
        if len(larger.squares) <= len(fit.squares):
            break
        fit = larger
    order = np.argsort(fit.squares)
    frequencies, covariance = fit.frequencies[order], fit.covariance[np.ix_(order, order)]
    slopes = frequency_slopes(frequencies, np.diagonal(covariance))
    leftover = np.linalg.norm(fit.residuals * record.errors) / (np.linalg.norm(signals) or 1.0)
    explains = accounts_for(fit.misfit, fit.freedom, float(leftover), noisy)
    decay = fit.decay if noisy else None
    return Lines(frequencies, covariance * np.outer(slopes, slopes), explains, decay)
