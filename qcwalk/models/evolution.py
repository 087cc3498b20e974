"""What every evolution can say about itself. `exact.evolution` solves it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_number

if TYPE_CHECKING:
    from qcwalk.models.chain import Chain


class Evolution(ABC):
    """A free unitary for each time. Its members are private because the subclasses are public."""

    # Whether U(s + t) = U(s) U(t), so that steps of equal length are alike.
    _time_invariant = True

    @property
    def _start_time(self) -> float:
        return 0.0

    @property
    def _last_time(self) -> float | None:
        """When it must end, or None if it goes on for ever."""
        return None

    def _numeric(self) -> Any:
        """Itself, if it has no unbound parameters."""
        return self

    def _end_time(self, time: Any) -> float:
        """`time`, if the evolution can end then."""
        return real_number("time", time)

    def _step_time(self, time: float, share: float) -> float:
        """The time at a share of the way from the start to `time`."""
        return time if share == 1 else self._start_time + (time - self._start_time) * share

    def _split_steps(self, time: float, steps: int) -> int:
        """How many steps `steps` equal ones become, once they are split at the knots."""
        return steps

    @property
    @abstractmethod
    def _hamiltonians(self) -> "tuple[Chain, ...]":
        """The chains that the Hamiltonian interpolates. Without one, raise an `InputError`."""

    @abstractmethod
    def _hamiltonian(self, time: float | None = None) -> "Chain":
        """H at a time, or by default at all times. Where there is none, raise an `InputError`."""

    @abstractmethod
    def _demands(self) -> Reals:
        """What it requires of each qubit's axis, to be free."""

    @abstractmethod
    def _in_frame(self, frame: Reals) -> Any:
        """The same in another frame that fits it. Frames can differ where an axis is open."""

    @abstractmethod
    def _to_dict(self) -> dict[str, Any]:
        """Plain JSON values, which `evolving_from_dict` reads."""


def whole_time(evolution: Evolution, default: float) -> float:
    """When an evolution ends, or the `default` if it has no end."""
    return default if evolution._last_time is None else evolution._last_time
