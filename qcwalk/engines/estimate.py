"""What an engine may spend on some means, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qcwalk.support.arrays import Reals
from qcwalk.support.checks import positive_number, whole_number


@dataclass(frozen=True)
class Effort:
    """An engine stops at the error `tolerance`, or where it would pass one of the limits.

    `seconds` stands for an amount of arithmetic on one core, so that no number depends on the
    clock. Trajectories that nothing else can replace get `sampling_seconds`.
    """

    tolerance: float = 1e-5
    max_bond: int | None = None
    seconds: float = 120.0
    sampling_seconds: float = 10.0
    most_trajectories: int = 250_000

    def shared_by(self, parts: int) -> "Effort":
        """The effort for one of several circuits."""
        return replace(
            self, seconds=self.seconds / parts, sampling_seconds=self.sampling_seconds / parts
        )


def effort_for(tolerance: float, max_bond: int | None) -> Effort:
    """From a user's options."""
    bond = None if max_bond is None else whole_number("max_bond", max_bond)
    return Effort(positive_number("tolerance", tolerance), bond)


class Estimate(NamedTuple):
    """`stderr` is a standard error for trajectories, and an estimated bound for matrix products.

    `engines` gave the values. `twirled` names the errors that they took as Pauli channels.
    """

    values: Reals
    stderr: Reals
    engines: tuple[str, ...] = ()
    twirled: tuple[str, ...] = ()

    @staticmethod
    def joined(values: Reals, stderr: Reals, parts: Sequence["Estimate"]) -> "Estimate":
        """Numbers that were put together from these parts."""
        engines = dict.fromkeys(name for each in parts for name in each.engines)
        twirled = dict.fromkeys(name for each in parts for name in each.twirled)
        return Estimate(values, stderr, tuple(engines), tuple(twirled))
