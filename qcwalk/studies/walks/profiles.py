"""The exact profile of a walk."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.models.catalogue import model_to_dict
from qcwalk.models.cell import Model, gaps_text
from qcwalk.studies.results import Result, Row
from qcwalk.support.arrays import Complexes, Numbers, Reals
from qcwalk.support.checks import real_array, whole_number
from qcwalk.walks.profiles import Walk, checked_walk

NEGLIGIBLE = 1e-12
_MOST_ROWS = 60


def occupied(probabilities: Reals, threshold: float = NEGLIGIBLE) -> slice:
    """The positions from the first to the last at which some row is above a threshold."""
    places = np.flatnonzero(np.atleast_2d(probabilities).max(axis=0) > threshold)
    return slice(places[0], places[-1] + 1) if len(places) else slice(None)


def walk_inputs(walk: Walk) -> dict[str, Any]:
    """A walk as plain JSON values."""
    final = None if walk.final is None else gaps_text(walk.final)
    ends = {"initial": gaps_text(walk.initial), "final": final}
    return {"model": model_to_dict(walk.model), **ends, "coordinate": walk.coordinate}


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile(Result):
    """The `probabilities` of ascending `positions`, summed over the gaps.

    `amplitudes[i, j]` is ψ for positions[i] and the gap string gaps[j]. It is None for the centre
    of mass, and for the standard centipede above 12 walkers. A list of `times` adds a first axis to
    both arrays. The rows leave out the tails below 1e-12.
    """

    kind = "profile"
    times: Reals
    positions: Numbers
    probabilities: Reals
    amplitudes: Complexes | None = None
    gaps: tuple[str, ...] = ()

    def _rows(self) -> Iterator[Row]:
        for time, row in zip(self.times, np.atleast_2d(self.probabilities), strict=True):
            kept = occupied(row)
            for place, value in zip(self.positions[kept].tolist(), row[kept], strict=True):
                yield {"quantity": "profile", "time": time, "position": place, "probability": value}

    def _table(self) -> Iterator[Row]:
        """The last time, with neighbouring positions added up until it fits a screen."""
        last = np.atleast_2d(self.probabilities)[-1]
        places, values = self.positions[occupied(last)].tolist(), last[occupied(last)]
        width = -(-len(places) // _MOST_ROWS)
        for start in range(0, len(places), width):
            span = {"position": places[start]}
            if width > 1:
                span["to_position"] = places[start : start + width][-1]
            total = values[start : start + width].sum()
            yield {"quantity": f"profile at time {self.times[-1]:g}", **span, "probability": total}

    def summary(self) -> list[str]:
        last = np.atleast_2d(self.probabilities)[-1]
        if self.inputs["final"] is not None:
            return [f"The gap string {self.inputs['final']} has probability {last.sum():.6f}."]
        mean = last @ self.positions
        spread = np.sqrt(last @ (self.positions - mean) ** 2)
        return [f"At time {self.times[-1]:g}: mean {mean:z.6f}, standard deviation {spread:.6f}."]


def profile(
    model: Model,
    time: ArrayLike,
    initial: Any = None,
    *,
    final: Any = None,
    coordinate: str = "leftmost",
) -> Profile:
    """Where the walkers are on the infinite line, after starting with the leftmost on site 0.

    `coordinate` is "leftmost", or "centre" for the centre of mass. `initial` is a gap string, or a
    list of gaps. With `final`, the probabilities are those of that gap string alone. The number of
    momenta grows until nothing wraps around.
    """
    walk, instants = checked_walk(model, initial, coordinate, final), real_array("time", time)
    whole_number("The number of times", instants.size)
    ring, which = walk.exact(instants.ravel()), slice(None) if instants.ndim else 0
    return Profile(
        inputs=walk_inputs(walk) | {"time": instants.tolist()},
        times=instants.ravel(),
        positions=walk.positions(ring.probabilities.shape[1]),
        probabilities=walk.selected(ring)[which],
        amplitudes=None if ring.amplitudes is None else ring.amplitudes[which],
        gaps=tuple(map(gaps_text, ring.states or ())),
    )
