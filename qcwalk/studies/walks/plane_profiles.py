"""The exact profile of a cluster in the plane."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcwalk.models.catalogue import model_to_dict
from qcwalk.models.cluster import Cluster
from qcwalk.models.configurations import anchored, sites_text
from qcwalk.results.result import Result, Row
from qcwalk.studies.walks.moments import moments
from qcwalk.support.arrays import Complexes, Numbers, Reals
from qcwalk.support.checks import real_array, whole_number
from qcwalk.support.errors import InputError
from qcwalk.walks.cells import MAX_STATES
from qcwalk.walks.plane.profiles import (
    centre_map,
    evolved,
    first_walker_map,
    require_room,
)
from qcwalk.walks.plane.starts import checked_start
from qcwalk.walks.profiles import checked_coordinate

MAX_AMPLITUDES = 4_000_000
_NEGLIGIBLE = 1e-12
_LIKELIEST = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class PlaneProfile(Result):
    """Where a `Cluster` is in the plane, as `profile` returns it.

    A list of times adds a first axis to `probabilities`, `amplitudes`, `mean` and `variance`. The
    rows leave out the probabilities below 1e-12.

    Attributes:
        times: The times.
        x: The ascending x of the first walker (the leftmost, and the lowest of those), or of the
            centre of mass.
        y: The same for y.
        probabilities: ``probabilities[i, j]`` is that of (x[i], y[j]).
        mean: The pair (⟨x⟩, ⟨y⟩). With `final`, it is the mean given that configuration.
        variance: The variances of x and of y.
        configurations: The walkers' sites as seen from the first, with shape (states, walkers, 2).
        amplitudes: ``amplitudes[i, j, k]`` is ψ for (x[i], y[j]) and configurations[k]. It is None
            for the centre of mass, and where it would hold over 4,000,000 numbers.

    Example:
        >>> qw.profile(qw.Cluster(2, diameter=2), 0.5).variance.round(3)
        array([0.142, 0.339])
    """

    kind = "plane profile"
    times: Reals
    x: Numbers
    y: Numbers
    probabilities: Reals
    mean: Reals
    variance: Reals
    configurations: Numbers
    amplitudes: Complexes | None = None

    @property
    def _maps(self) -> Reals:
        return self.probabilities.reshape(len(self.times), len(self.x), len(self.y))

    def _rows(self) -> Iterator[Row]:
        for index, i, j in np.argwhere(self._maps > _NEGLIGIBLE).tolist():
            place = {"time": self.times[index], "x": self.x[i].item(), "y": self.y[j].item()}
            yield {"quantity": "profile", **place, "probability": self._maps[index, i, j]}
        yield from self._moment_rows()

    def _moment_rows(self) -> Iterator[Row]:
        names = ("mean_x", "mean_y", "variance_x", "variance_y")
        moments = np.hstack([self.mean.reshape(-1, 2), self.variance.reshape(-1, 2)])
        for time, row in zip(self.times, moments, strict=True):
            yield {"quantity": "moments", "time": time, **dict(zip(names, row, strict=True))}

    def _table(self) -> Iterator[Row]:
        last, title = self._maps[-1], f"likeliest places at time {self.times[-1]:g}"
        ranked = np.argsort(-last.round(12), axis=None, kind="stable")[:_LIKELIEST]
        for i, j in zip(*np.unravel_index(ranked, last.shape), strict=True):
            if last[i, j] > _NEGLIGIBLE:
                place = {"x": self.x[i].item(), "y": self.y[j].item()}
                yield {"quantity": title, **place, "probability": last[i, j]}
        yield from self._moment_rows()

    def _left_out(self) -> str:
        abridged = len(self.times) > 1 or (self._maps > _NEGLIGIBLE).sum() > _LIKELIEST
        return "Only the likeliest places at the last time are shown" * bool(abridged)

    def summary(self) -> list[str]:
        if (final := self._asked.final) is not None:
            chance = f"has probability {self._maps[-1].sum():.6f} at time {self.times[-1]:g}"
            line = f"The configuration {final} {chance}."
        else:
            (x, y), (dx, dy) = (each.reshape(-1, 2)[-1] for each in (self.mean, self.variance**0.5))
            line = (
                f"At time {self.times[-1]:g}: mean ({x:z.6f}, {y:z.6f}), "
                f"standard deviation ({dx:.6f}, {dy:.6f})."
            )
        return [line, *self.notes]


def plane_profile(
    cluster: Cluster, time: Any, initial: Any, final: Any, coordinate: str
) -> PlaneProfile:
    """`profile` of a cluster in the plane."""
    coordinate = checked_coordinate(coordinate)
    instants, centred = real_array("time", time), coordinate == "centre"
    whole_number("The number of times", instants.size)
    if final is not None and centred:
        raise InputError("With a final configuration, the first walker fixes the centre. Use that.")
    ending = None if final is None else anchored(cluster._checked_sites("final", final))[1]
    times, stride = instants.ravel(), cluster.walkers if centred else 1
    cluster._require_size(MAX_STATES, "a profile")
    require_room(cluster, times, 0, stride)
    start = checked_start(cluster, initial)
    require_room(cluster, times, start.spread, stride)

    torus = evolved(cluster, start, times)
    state = None if ending is None else torus.cell.index[ending]
    axes, maps = centre_map(torus) if centred else first_walker_map(torus, state)
    margins = [moments(axes[0], maps.sum(axis=2)), moments(axes[1], maps.sum(axis=1))]
    (mean, variance), which = np.stack(margins, axis=-1), slice(None) if instants.ndim else 0
    kept = not centred and torus.amplitudes.size <= MAX_AMPLITUDES
    return PlaneProfile(
        inputs={
            "model": model_to_dict(cluster),
            "initial": start.text(),
            "origin": start.mean(centred),
            "final": ending and sites_text(ending),
            "coordinate": coordinate,
            "time": instants.tolist(),
        },
        notes=start.notes,
        times=times,
        x=axes[0],
        y=axes[1],
        probabilities=maps[which],
        mean=mean[which],
        variance=variance[which],
        configurations=torus.cell.sites,
        amplitudes=torus.amplitudes[which] if kept else None,
    )
