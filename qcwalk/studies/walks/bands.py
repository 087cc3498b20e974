"""Bands, their fronts, and the velocities that a walk ends up with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.models.catalogue import model_to_dict
from qcwalk.models.cell import Model, any_model
from qcwalk.models.centipede import is_standard
from qcwalk.models.cluster import Cluster, in_plane
from qcwalk.models.packet import checked_packet
from qcwalk.results.result import Result, Row
from qcwalk.studies.walks.band_ranges import band_ranges, range_line
from qcwalk.studies.walks.moments import moments
from qcwalk.studies.walks.plane_bands import PlaneBands, plane_bands
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, whole_number
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_at_most
from qcwalk.walks.dispersion import smooth_bands
from qcwalk.walks.fronts import max_velocity
from qcwalk.walks.mode_bands import limiting_velocity
from qcwalk.walks.velocities import MAX_STATES_WITH_VELOCITIES, binned_velocities

MAX_BINS = 10_000
_MARGIN = 1.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Bands(Result):
    """The bands of a model on a line, as `bands` returns them.

    Each column is one band, followed smoothly through crossings. Columns ascend at the first
    momentum.

    Attributes:
        momenta: The momenta q, in radians.
        energies: ω(q), of shape (len(momenta), bands).
        velocities: The group velocities dω/dq, of the same shape. A positive one is to the right.
        fronts: The speeds that `fronts` gives. Only the command line fills them in.

    Example:
        >>> result = qw.bands(qw.Centipede(4), [0.1, 0.2, 0.3])
        >>> result.energies.shape
        (3, 8)
    """

    kind = "bands"
    momenta: Reals
    energies: Reals
    velocities: Reals
    fronts: Reals | None = None

    def _rows(self) -> Iterator[Row]:
        for (index, band), energy in np.ndenumerate(self.energies):
            place = {"quantity": "bands", "momentum": self.momenta[index], "band": band}
            yield place | {"energy": energy, "velocity": self.velocities[index, band]}
        for speed in [] if self.fronts is None else self.fronts:
            yield {"quantity": "fronts", "speed": speed}

    def _left_out(self) -> str:
        abridged = len(self.momenta) > 1 and self.energies.size > self._most_rows
        return f"Each band is summarised over {len(self.momenta):,} momenta" * abridged

    def _table(self) -> Iterator[Row]:
        if not self._left_out():
            yield from self.rows()
            return
        for speed in [] if self.fronts is None else self.fronts:
            yield {"quantity": "fronts", "speed": speed}
        yield from band_ranges(self.energies, np.abs(self.velocities))

    def summary(self) -> list[str]:
        lines = [range_line(self.energies, np.abs(self.velocities))]
        if self.fronts is not None and len(self.fronts):
            lines.insert(0, f"The outermost fronts run at {np.abs(self.fronts).max():.6f}.")
        return [*lines, *self.notes]


@overload
def bands(model: Cluster, momenta: ArrayLike, *, lowest: int | None = None) -> Any: ...
@overload
def bands(model: Model, momenta: ArrayLike, *, lowest: int | None = None) -> Bands: ...
@explains_keywords
def bands(model: Model, momenta: ArrayLike, *, lowest: int | None = None) -> Bands | PlaneBands:
    """The exact energies ω(q) of a model's bands, and their group velocities dω/dq.

    The velocities are derivatives and no differences, so one momentum is enough.

    Outside the standard centipede, an avoided crossing on the line that is narrower than about 1e-5
    counts as a crossing. In the plane, levels within 1e-10 count as meeting.

    Args:
        model: A `Centipede`, `Walker`, `BoundPair` or `Cluster`.
        momenta: One momentum in radians, or a list of them. In the plane each is a pair (qx, qy).
        lowest: For a `BoundPair`, which has infinitely many bands, how many to take. By default 6.

    Returns:
        `Bands`, with arrays of shape (len(momenta), bands). A `Cluster` in the plane gives
        `PlaneBands`.

    Raises:
        InputError: If `lowest` is given for another model.
        LimitError: If there are too many bands or momenta.

    Example:
        >>> result = qw.bands(qw.Walker(), [0.5, 1.0])  # ω = 2 cos q
        >>> result.energies[:, 0].round(3), result.velocities[:, 0].round(3)
        (array([1.755, 1.081]), array([-0.959, -1.683]))
    """
    if cluster := in_plane(model):
        return plane_bands(cluster, momenta, lowest)
    values = np.atleast_1d(real_array("momenta", momenta))
    whole_number("The number of momenta", len(values))
    jets = smooth_bands(model, values, lowest)
    return Bands(
        inputs={
            "model": model_to_dict(model),
            "lowest": jets.shape[2] if model._unbounded else None,
        },
        momenta=values,
        energies=jets[:, 0],
        velocities=jets[:, 1],
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class MaxVelocity(Result):
    """The `speed` of a model's outermost fronts."""

    kind = "max velocity"
    speed: float

    def _rows(self) -> Iterator[Row]:
        yield {"quantity": "maximal velocity", "speed": self.speed}

    def summary(self) -> list[str]:
        return [f"The outermost fronts run at {self.speed:.12g}.", *self.notes]


def report_max_velocity(model: Model, direction: list[float] | None = None) -> MaxVelocity:
    """`max_velocity`, as a result that the command line can print and store."""
    notes = (f"The limit for many walkers is {limiting_velocity():.12g}.",) * is_standard(model)
    if direction:
        notes = (f"That is along the direction ({direction[0]:g}, {direction[1]:g}).",)
    return MaxVelocity(
        inputs={"model": model_to_dict(model)} | ({"direction": direction} if direction else {}),
        notes=notes,
        speed=max_velocity(model, direction=direction),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class VelocityDistribution(Result):
    """What n / t tends to for a walk's position n, as `velocity_distribution` returns it.

    Attributes:
        edges: The ascending edges of the bins, of shape (bins + 1,), in sites for each unit of
            time.
        probabilities: That of ending up in each bin, of shape (bins,).
        at_rest: The part of them that flat bands keep at exactly 0.

    Example:
        >>> qw.velocity_distribution(qw.Walker(), bins=3).probabilities.round(2)
        array([0.39, 0.22, 0.39])
    """

    kind = "velocity distribution"
    _most_rows = 101
    edges: Reals
    probabilities: Reals
    at_rest: float

    @property
    def velocities(self) -> Reals:
        """The middle of each bin."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def density(self) -> Reals:
        """The probability for each unit of velocity."""
        return self.probabilities / np.diff(self.edges)

    def _rows(self) -> Iterator[Row]:
        for row in zip(self.velocities, self.probabilities, self.density, strict=True):
            names = ("velocity", "probability", "density")
            yield {"quantity": "velocity distribution", **dict(zip(names, row, strict=True))}

    def summary(self) -> list[str]:
        mean, variance = map(float, moments(self.velocities, self.probabilities))
        spread = (
            f"Over these bins, n / t has mean {mean:z.3f}, standard deviation {variance**0.5:.3f}."
        )
        return [f"Probability of staying at rest: {self.at_rest:.6f}.", spread, *self.notes]


def velocity_distribution(
    model: Model, initial: Any = None, *, bins: int = 101
) -> VelocityDistribution:
    """The distribution that n / t tends to, in equal bins that span the fronts.

    Args:
        model: The walkers.
        initial: A gap string or a packet, as `profile` takes.
        bins: How many bins.

    Returns:
        The probability of each bin, accurate to about 1e-4.

    Raises:
        InputError: If the start is not one of this model, or the work is past a limit.

    Example:
        >>> from qcwalk import Centipede, velocity_distribution
        >>> round(velocity_distribution(Centipede(3), "00").at_rest, 3)
        0.5
    """
    packet, bins = checked_packet(any_model(model), initial), whole_number("bins", bins)
    require_at_most(bins, MAX_BINS, "bins", "Use fewer.")
    if not is_standard(model):
        model._cell(MAX_STATES_WITH_VELOCITIES)
    edges = np.linspace(-1, 1, bins + 1) * _MARGIN * max(max_velocity(model), 0.01)
    probabilities, at_rest = binned_velocities(model, packet, edges)
    return VelocityDistribution(
        inputs={"model": model_to_dict(model), "initial": packet.stored(), "bins": bins},
        notes=packet.notes,
        edges=edges,
        probabilities=probabilities,
        at_rest=at_rest,
    )
