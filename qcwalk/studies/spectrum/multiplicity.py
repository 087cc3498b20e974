"""How many modes each spectral line holds, from the rank of its weights.

A rank is a lower bound on a multiplicity, so the modes counted here are there. Nothing here knows
the chain: only the signals, their errors, and the lines that a fit of the direct signals found.

Probes 1, 4 and 5 give each line a 2 × 2 matrix of weights, and so do probes 2, 3 and 6. A line
holds two modes if the smaller eigenvalue of either is five standard errors above zero. Each mode is
then fitted with its own energy. If their splitting is within five standard errors of zero, both get
the mean, and the splitting is added to their error bars.

Noise damps each signal by its own factor, so under noise the square of the cross weight must also
be below half the product of the other two. Offsets are taken to be 0 ± 0.03, and signals to be good
to 0.002 at best, so these lines have error bars even without shots. Of the modes that the signals
must show, a second one at zero is not found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, eigh
from scipy.optimize import least_squares

from qcwalk.studies.spectrum.line_fit import (
    ERROR_FLOOR,
    SIGNIFICANT,
    Lines,
    accounts_for,
    fitted_covariance,
    frequency_slopes,
)
from qcwalk.studies.spectrum.line_shapes import (
    Layout,
    Pair,
    Shape,
    Single,
    block_gradient,
    block_matrix,
)
from qcwalk.support.arrays import Reals

# In standard errors. A second mode is sought at one known frequency, so chance has few tries.
_WORTH_A_FIT, _SECOND_MODE, _SPLIT = 3.0, 5.0, 5.0
# Noise scales each signal by a factor of its own, which could lift a rank of 1 a little. So under
# noise |W_ab|² must also be below this share of W_aa W_bb, which it equals for one mode.
_COHERENT = 0.5
# What the model of noise leaves out, and the usual size of an offset from a biased readout.
_NOISY_FLOOR, _OFFSET = 2e-3, 0.03
_ROUNDS = 3


@dataclass(frozen=True)
class _Fit:
    shapes: list[Shape]
    places: list[slice]
    covariance: Reals
    residuals: Reals
    errors: Reals
    misfit: float
    freedom: int

    def own_covariance(self, line: int) -> Reals:
        return self.covariance[self.places[line], self.places[line]]


def _second_mode(layout: Layout, weights: Reals, covariance: Reals, block: list[int]) -> float:
    """By how many standard errors a block of weights has rank 2."""
    aa, bb, *cross = own = weights[block]
    if layout.decay is not None and np.sum(np.square(cross)) > _COHERENT * aa * bb:
        return 0.0
    sizes, vectors = np.linalg.eigh(block_matrix(own))
    gradient = block_gradient(vectors[:, 0])
    return float(sizes[0] / np.sqrt(gradient @ covariance[np.ix_(block, block)] @ gradient))


class _Record:
    """Signals with their errors. Under noise each has an offset, of about its size in `drifts`."""

    def __init__(self, layout: Layout, signals: Reals, errors: Reals, drifts: Reals) -> None:
        self.layout, self.signals, self.noisy = layout, signals.ravel(), layout.decay is not None
        self.errors = errors.clip(min=_NOISY_FLOOR if self.noisy else ERROR_FLOOR).ravel()
        self.drifts = drifts if self.noisy else drifts[:0]
        self.offsets = np.repeat(np.eye(len(signals)), layout.samples, axis=0)[
            :, : len(self.drifts)
        ]

    def singles(self, frequencies: Reals) -> list[Shape]:
        """One mode at each frequency, with the weights that fit best."""
        layout, count = self.layout, self.layout.weights
        blank = [
            Single(layout, np.r_[np.zeros(count), each**2, np.zeros(layout.rates)])
            for each in frequencies
        ]
        columns = np.hstack([each.jacobian()[:, :count] for each in blank])
        weights = np.linalg.lstsq(columns, self.signals)[0].reshape(-1, count)
        return [
            replace(each, values=np.r_[own, each.values[count:]])
            for each, own in zip(blank, weights, strict=True)
        ]

    def fit(self, shapes: list[Shape]) -> _Fit:
        """Weighted least squares. Rates and offsets are held near zero, as by a prior."""
        ends = np.cumsum([len(each.values) for each in shapes])
        places = [
            slice(end - len(each.values), end) for each, end in zip(shapes, ends, strict=True)
        ]
        start = np.concatenate([*(each.values for each in shapes), 0 * self.drifts])
        stiffness = np.r_[np.zeros(ends[-1]), 1 / self.drifts]
        spread = 0.5 + abs(self.layout.decay or 0) * self.layout.samples
        for end in ends:
            stiffness[end - self.layout.rates : end] = 1 / spread
        priors = np.diag(stiffness)[stiffness > 0]

        def moved(values: Reals) -> list[Shape]:
            return [replace(s, values=values[at]) for s, at in zip(shapes, places, strict=True)]

        def residuals(values: Reals) -> Reals:
            model = sum(each.signals()[0] for each in moved(values))
            model = model + self.offsets @ values[ends[-1] :]
            return np.r_[(model - self.signals) / self.errors, priors @ values]

        def jacobian(values: Reals) -> Reals:
            columns = np.hstack([*(each.jacobian() for each in moved(values)), self.offsets])
            return np.vstack([columns / self.errors[:, None], priors])

        with np.errstate(all="ignore"):  # Trial steps may overshoot.
            best = least_squares(
                residuals, start, jacobian, x_scale="jac", xtol=1e-14, ftol=1e-5, max_nfev=30
            )
        freedom = max(1, len(best.fun) - len(start))
        misfit = 2 * best.cost / freedom
        covariance = fitted_covariance(best.jac, misfit)
        leftover = best.fun[: len(self.signals)] * self.errors
        return _Fit(moved(best.x), places, covariance, leftover, self.errors, misfit, freedom)

    def doubled(self, fit: _Fit, line: Shape) -> Shape:
        """Two modes in place of one, if the line's weights seem to have rank 2."""
        layout, count = self.layout, self.layout.weights
        if not isinstance(line, Single):
            return line
        if line.centre < np.pi / layout.samples:  # Near zero, one mode is its own two lines ±ω.
            return line
        wave = np.exp((1j * line.centre - (layout.decay or 0)) * layout.ticks)
        real, imaginary = layout.parts(np.eye(count))
        waves = (real + 1j * imaginary) * wave
        columns = np.vstack([waves, 1j * layout.ticks * waves]).real.reshape(2 * count, -1).T
        columns, own = columns / self.errors[:, None], line.signals()[0] - fit.residuals
        values = np.linalg.lstsq(columns, own / self.errors)[0]
        misfit = float(np.mean((columns @ values - own / self.errors) ** 2))
        covariance = fitted_covariance(columns, misfit)
        scores = [_second_mode(layout, values, covariance, block) for block in layout.blocks]
        if max(scores, default=0) < _WORTH_A_FIT:
            return line
        block = layout.blocks[int(np.argmax(scores))]
        return Pair(layout, np.r_[values, np.zeros(layout.rates)], line.centre, block)

    def support(self, fit: _Fit, index: int) -> float:
        """The evidence for a line's modes, where 1 is just enough."""
        line, covariance, layout = fit.shapes[index], fit.own_covariance(index), self.layout
        if isinstance(line, Pair):
            return _second_mode(layout, line.values, covariance, line.block) / _SECOND_MODE
        scores = line.values / np.sqrt(np.diagonal(covariance))
        if scores[layout.weights] < -5 or line.values[layout.weights] > np.pi**2:
            return 0.0
        return float(np.sqrt(np.sum(scores[layout.direct].clip(min=0) ** 2) / SIGNIFICANT))

    def pruned_fit(self, shapes: list[Shape]) -> _Fit | None:
        """The fit, after giving up doubtful modes one at a time. None if none is left."""
        while shapes:
            fit = self.fit(shapes)
            supports = np.nan_to_num([self.support(fit, line) for line in range(len(shapes))])
            if supports.min() >= 1:
                return fit
            shapes, weakest = list(fit.shapes), int(supports.argmin())
            if isinstance(line := shapes.pop(weakest), Pair):
                shapes += self.singles(np.array([line.centre]))
        return None


def _unsplit_variance(fit: _Fit, line: Pair, apart: Reals) -> float:
    """The variance of a splitting, with derivatives `apart`, if the modes were degenerate.

    A splitting also shows through its square, which can halve the error of one that chance made.
    """
    count, values = line.layout.weights, line.values.copy()
    values[count : 2 * count] = 0
    columns = replace(line, values=values).jacobian()[:, : 2 * count] / fit.errors[:, None]
    return float(apart[: 2 * count] @ fitted_covariance(columns, fit.misfit) @ apart[: 2 * count])


def _pair_modes(fit: _Fit, index: int, line: Pair) -> tuple[Reals, Reals, Reals]:
    """Two frequencies, their derivatives by the line's values, and any further covariance."""
    weights, moments = (block_matrix(line.values[at]) for at in (line.block, line.moments))
    shifts, vectors = eigh(moments, weights)
    slopes = np.zeros((2, len(line.values)))
    for row, shift, vector in zip(slopes, shifts, vectors.T, strict=True):
        row[line.moments] = block_gradient(vector)
        row[line.block] = -shift * row[line.moments]
    half, apart = (shifts[1] - shifts[0]) / 2, (slopes[1] - slopes[0]) / 2
    doubt = 0.0
    if line.layout.decay is not None:
        # Noise damps a cross signal by a factor somewhere between those of its two direct ones.
        totals = np.sum([each.values[line.block[:2]] for each in fit.shapes], 0).clip(min=1e-3)
        doubt = (half * np.log(totals[0] / totals[1]) / 2) ** 2
    variance = max(apart @ fit.own_covariance(index) @ apart, _unsplit_variance(fit, line, apart))
    if half**2 < _SPLIT**2 * variance:
        # Errors alone would push two equal frequencies this far apart.
        shifts, doubt = np.full(2, shifts.mean()), doubt + half**2
    return line.centre + shifts, slopes, doubt * np.array([[1, -1], [-1, 1]])


def _modes(fit: _Fit) -> tuple[Reals, Reals]:
    """The ascending frequency of every mode, and their covariance."""
    parts = []
    for index, line in enumerate(fit.shapes):
        if isinstance(line, Pair):
            parts.append(_pair_modes(fit, index, line))
        elif isinstance(line, Single):
            at, frequency = line.layout.weights, np.array([line.centre])
            slopes = np.zeros((1, len(line.values)))
            slopes[:, at] = frequency_slopes(frequency, fit.own_covariance(index)[at, at])
            parts.append((frequency, slopes, np.zeros((1, 1))))
    found, gradients, doubts = zip(*parts, strict=True)
    frequencies, slopes = np.concatenate(found), block_diag(*gradients)
    size, order = slopes.shape[1], np.argsort(frequencies)
    covariance = slopes @ fit.covariance[:size, :size] @ slopes.T + block_diag(*doubts)
    return frequencies[order], covariance[np.ix_(order, order)]


def _merged(frequencies: Reals, resolution: float) -> Reals:
    """One frequency for each run of neighbours that the record barely resolves."""
    runs = np.split(frequencies, np.flatnonzero(np.diff(frequencies) > resolution) + 1)
    return np.array([each.mean() for each in runs])


def count_modes(
    signals: Reals,
    errors: Reals,
    entries: Sequence[tuple[int, int]],
    drifting: Sequence[bool],
    lines: Lines,
    most: int,
) -> Lines:
    """`lines`, with a frequency for each mode that they can be shown to hold, up to `most`.

    Signal s is R_ab for (a, b) = entries[s]. Under noise, those that are `drifting` can have any
    offset, and so cannot show a line at zero.
    """
    layout = Layout(tuple(entries), signals.shape[1], lines.decay)
    record = _Record(layout, signals, errors, np.where(drifting, 1.0, _OFFSET))
    resolution, seeds = np.pi / layout.samples, lines.frequencies
    if record.noisy:  # A fit with free offsets cannot have seen this one.
        seeds = np.r_[0.0, seeds]
    if not 0 < 4 * len(seeds) < layout.samples:
        return lines
    merged, best = _merged(seeds, resolution), lines
    for start in [merged, seeds][: 1 + (len(merged) < len(seeds))]:
        fit: _Fit | None = record.fit(record.singles(start))
        for attempt in range(_ROUNDS):
            if fit is None:
                break
            shapes = [record.doubled(fit, each) for each in fit.shapes]
            if attempt and shapes == fit.shapes:
                break
            fit = record.pruned_fit(shapes)
        if fit is None:
            continue
        leftover = float(np.linalg.norm(fit.residuals) / np.linalg.norm(signals))
        frequencies, covariance = _modes(fit)
        enough = len(best.frequencies) * best.explains_signals <= len(frequencies) <= most
        if enough and accounts_for(fit.misfit, fit.freedom, leftover, record.noisy):
            best = Lines(frequencies, covariance, True, lines.decay)
            if len(frequencies) == most:
                break
    return best
