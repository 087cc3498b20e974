"""The exact profile of a walk."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.models.catalogue import model_to_dict
from qcwalk.models.cell import Model, gaps_text
from qcwalk.models.cluster import Cluster, in_plane
from qcwalk.results.result import Result, Row
from qcwalk.studies.walks.moments import moments
from qcwalk.studies.walks.plane_profiles import PlaneProfile, plane_profile
from qcwalk.support.arrays import Complexes, Numbers, Reals
from qcwalk.support.checks import real_array, whole_number
from qcwalk.support.keywords import explains_keywords
from qcwalk.walks.profiles import Walk, checked_walk

NEGLIGIBLE = 1e-12


def occupied(probabilities: Reals, threshold: float = NEGLIGIBLE) -> slice:
    """The positions from the first to the last at which some row is above a threshold."""
    places = np.flatnonzero(np.atleast_2d(probabilities).max(axis=0) > threshold)
    return slice(places[0], places[-1] + 1) if len(places) else slice(None)


def spread_text(mean: float, variance: float) -> str:
    """A mean and a variance, for a summary."""
    return f"mean {mean:z.6f}, standard deviation {np.sqrt(max(variance, 0)):.6f}"


def walk_inputs(walk: Walk) -> dict[str, Any]:
    """A walk as plain JSON values."""
    final = None if walk.final is None else gaps_text(walk.final)
    ends = {"initial": walk.initial.stored(), "final": final}
    return {"model": model_to_dict(walk.model), **ends, "coordinate": walk.coordinate}


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile(Result):
    """Where the walkers are on a line, as `profile` returns it.

    A list of times adds a first axis to `probabilities`, `amplitudes`, `mean` and `variance`. The
    rows leave out the tails below 1e-12.

    Attributes:
        times: The times.
        positions: The ascending sites of the leftmost walker, or places of the centre of mass.
        probabilities: That of each position, summed over the gaps, or with the `final` gaps alone.
        amplitudes: ``amplitudes[i, j]`` is ψ for positions[i] and gaps[j]. It is None for the
            centre of mass, and for the standard centipede above 12 walkers.
        gaps: The gap strings of the amplitudes, each with gap 1 first.
        mean: Of the position. With a `final` gap string it is conditional on that, and NaN when the
            string does not occur.
        variance: Of the position, in the same way.

    Example:
        >>> result = qw.profile(qw.Centipede(3), 1.0)
        >>> result.probabilities[abs(result.positions) <= 1].round(3), result.gaps
        (array([0.637, 0.334, 0.014]), ('00', '01', '10', '11'))
    """

    kind = "profile"
    times: Reals
    positions: Numbers
    probabilities: Reals
    amplitudes: Complexes | None = None
    gaps: tuple[str, ...] = ()
    mean: Any = field(init=False)
    variance: Any = field(init=False)

    def __post_init__(self) -> None:
        vars(self)["mean"], vars(self)["variance"] = moments(self.positions, self.probabilities)

    def _rows(self) -> Iterator[Row]:
        for time, row in zip(self.times, np.atleast_2d(self.probabilities), strict=True):
            kept = occupied(row)
            for place, value in zip(self.positions[kept].tolist(), row[kept], strict=True):
                yield {"quantity": "profile", "time": time, "position": place, "probability": value}

    def _table(self) -> Iterator[Row]:
        """The last time, with neighbouring positions added up until it fits a screen."""
        last = np.atleast_2d(self.probabilities)[-1]
        places, values = self.positions[occupied(last)].tolist(), last[occupied(last)]
        width = -(-len(places) // self._most_rows)
        for start in range(0, len(places), width):
            span = {"position": places[start]}
            if width > 1:
                span["to_position"] = places[start : start + width][-1]
            total = values[start : start + width].sum()
            yield {"quantity": f"profile at time {self.times[-1]:g}", **span, "probability": total}
        if len(self.times) > 1:
            for time, mean, variance in zip(self.times, self.mean, self.variance, strict=True):
                yield {"quantity": "spreading", "time": time, "mean": mean, "variance": variance}

    def _left_out(self) -> str:
        last = np.atleast_2d(self.probabilities)[-1]
        if len(last[occupied(last)]) > self._most_rows:
            return "Neighbouring positions of the last profile are added up"
        return "Only the last profile is shown" * (len(self.times) > 1)

    def summary(self) -> list[str]:
        last = np.atleast_2d(self.probabilities)[-1]
        mean, variance = np.ravel(self.mean)[-1], np.ravel(self.variance)[-1]
        lines = [f"At time {self.times[-1]:g}: {spread_text(mean, variance)}."]
        if (final := self._asked.final) is not None:
            given = [f"Given that string: {spread_text(mean, variance)}."] * int(np.isfinite(mean))
            digits = "#.6g" if given else ".6f"  # With no mean, the probability is only rounding.
            chance = f"has probability {last.sum():{digits}} at time {self.times[-1]:g}"
            lines = [f"The gap string {final} {chance}.", *given]
        return [*lines, *self.notes]


@overload
def profile(
    model: Cluster,
    time: ArrayLike,
    initial: Any = None,
    *,
    final: Any = None,
    coordinate: str = "leftmost",
) -> Any: ...
@overload
def profile(
    model: Model,
    time: ArrayLike,
    initial: Any = None,
    *,
    final: Any = None,
    coordinate: str = "leftmost",
) -> Profile: ...
@explains_keywords
def profile(
    model: Model,
    time: ArrayLike,
    initial: Any = None,
    *,
    final: Any = None,
    coordinate: str = "leftmost",
) -> Profile | PlaneProfile:
    """Where the walkers are on the infinite line, exactly.

    The number of momenta grows with the time and the packet's width, until nothing wraps around.

    A `Cluster` in the plane gives a `PlaneProfile`. There a site is a pair (x, y), and the walkers'
    sites, such as ``((0, 0), (1, 0))``, take the place of gaps in `initial` and `final`.

    As text, a term is ``SITE:AMPLITUDE`` or ``SITE:GAPS:AMPLITUDE``, and gaps with commas go in
    brackets: ``0:[12,0]:1``. An amplitude may use i or j, ``+ - * /``, pi, sqrt and exp. A table
    has the site, any gaps, and the amplitude or its two parts, in that order unless a header names
    them.

    Above 12 walkers the standard centipede's probabilities come from M²/4 Pfaffians of size 4N, for
    M momenta. The centre of mass takes N times as many, and a packet of K gap strings K² times.

    Args:
        model: The walkers.
        time: One time, or a list of them.
        initial: A gap string or a list of gaps, with the leftmost walker on site 0. By default all
            gaps are closed. A wave packet is ``{site: amplitude}`` for a `Walker`, and
            ``{(site, gaps): amplitude}`` for the other models, where the site is the leftmost
            walker's. A packet is divided by its norm, and a note says so if that was not 1. It may
            also be text as for ``--initial``, a `Path`, or another result's ``inputs["initial"]``.
        final: A gap string. The probabilities are then those of that string alone.
        coordinate: "leftmost", or "centre" for the centre of mass.

    Returns:
        The probabilities of the positions, with their `mean` and `variance` at each time.

    Raises:
        InputError: If the start is not a state of this model, or all its amplitudes are zero.
        LimitError: If the work is past a limit.

    Example:
        >>> from qcwalk import Walker, profile
        >>> profile(Walker(), [0, 10], initial={0: 1, 1: 1j}).mean.round(6).tolist()
        [0.5, -9.5]
    """
    if cluster := in_plane(model):
        return plane_profile(cluster, time, initial, final, coordinate)
    walk, instants = checked_walk(model, initial, coordinate, final), real_array("time", time)
    whole_number("The number of times", instants.size)
    ring, which = walk.exact(instants.ravel()), slice(None) if instants.ndim else 0
    return Profile(
        inputs=walk_inputs(walk) | {"time": instants.tolist()},
        notes=walk.initial.notes,
        times=instants.ravel(),
        positions=walk.positions(ring.probabilities.shape[1]),
        probabilities=walk.selected(ring)[which],
        amplitudes=None if ring.amplitudes is None else ring.amplitudes[which],
        gaps=tuple(map(gaps_text, ring.states or ())),
    )
