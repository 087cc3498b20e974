"""The exact solution of each kind of evolution, behind one interface."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic

from qcwalk.exact.majorana import energy_bound
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.ramps import constant_integral, ramp_evolutions, turned_by
from qcwalk.exact.rounding import check_phases, constant_phase
from qcwalk.exact.selection_rules import is_forbidden
from qcwalk.exact.short_times import within_light_cone
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.refusals import report_dropped
from qcwalk.models.chain import Chain, without_constant
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Evolving, Ramp, SameKind
from qcwalk.support.arrays import Reals


@dataclass
class Solution(ABC, Generic[SameKind]):
    """An evolution U(t) up to `time`. Nothing is computed until it is asked for."""

    chain: SameKind
    time: float

    @abstractmethod
    def at(self, times: list[float], exact_phase: bool) -> Iterator[Planes]:
        """U at ascending times. Without `exact_phase` its phase may be left out, for speed."""

    @abstractmethod
    def without_constant(self, exact_phase: bool) -> Planes:
        """U(time), less the phase of the Hamiltonian's constant."""

    @abstractmethod
    def global_phase(self) -> float:
        """The phase of that constant, with a warning if rounding spoils it."""

    @abstractmethod
    def turn_bound(self) -> float:
        """A bound on the angle ∫Λ dt by which any mode turns. It solves nothing."""

    def largest_phase(self) -> float:
        """That angle, as tightly as it is known."""
        return self.turn_bound()

    def check_rounding(self) -> None:
        """Warn if double precision cannot hold that angle."""
        duration = self.time - self.chain._start_time
        check_phases(self.turn_bound() / abs(duration or 1), duration)

    @cached_property
    def modes(self) -> Planes:
        """The normal modes. An evolution without one fixed Hamiltonian refuses."""
        return normal_modes(self.chain._hamiltonian(), abs(self.time))

    def quick_states(self, start: FramedState, times: Reals) -> Iterator[FramedState] | None:
        """The state at each time, earliest first, if there is a quicker way than through U."""
        return None

    def forbids(self, initial: Reals, final: Reals) -> bool:
        """Whether a known conservation law keeps two strings of spins apart at every time."""
        return is_forbidden(self.chain._hamiltonians, initial, final)


class _ChainSolution(Solution[Chain]):
    def at(self, times: list[float], exact_phase: bool) -> Iterator[Planes]:
        return map(self.modes.power, times)

    def without_constant(self, exact_phase: bool) -> Planes:
        return replace(self.modes, angles=self.time * self.modes.angles, phase=0.0)

    def global_phase(self) -> float:
        return constant_phase(self.chain, self.time)

    def turn_bound(self) -> float:
        return energy_bound(self.chain) * abs(self.time)

    def largest_phase(self) -> float:
        return float(abs(self.time) * self.modes.angles[-1])

    def quick_states(self, start: FramedState, times: Reals) -> Iterator[FramedState] | None:
        return within_light_cone(self.chain, start, times)


class _RampSolution(Solution[Ramp]):
    def at(self, times: list[float], exact_phase: bool) -> Iterator[Planes]:
        return ramp_evolutions(self.chain, times, exact_phase)

    def without_constant(self, exact_phase: bool) -> Planes:
        bare = Ramp(self.chain.times, map(without_constant, self.chain.chains))
        return evolution_to(bare, self.time, exact_phase)

    def global_phase(self) -> float:
        duration = self.time - self.chain.times[0]
        mean = constant_integral(self.chain, self.time) / duration if duration else 0.0
        return constant_phase(Chain(1, constant=mean), duration)

    def turn_bound(self) -> float:
        return turned_by(self.chain, self.time)


class _FloquetSolution(Solution[Floquet]):
    def at(self, times: list[float], exact_phase: bool) -> Iterator[Planes]:
        self.check_rounding()
        once, cycles = self.chain._once, int(abs(self.time))
        gates = cycles * len(once.circuit.line.program.instructions)
        report_dropped(cycles * once.dropped, gates, "the result may be off by that much")
        planes = self.chain._phased_planes if exact_phase else self.chain._planes
        # Each cycle adds its rounding, however little it turns.
        return (replace(planes.power(each), turned=abs(each) * math.pi / 2) for each in times)

    def without_constant(self, exact_phase: bool) -> Planes:
        return next(self.at([self.time], exact_phase))

    def global_phase(self) -> float:
        return 0.0

    def turn_bound(self) -> float:
        return abs(self.time) * math.pi / 2

    def forbids(self, initial: Reals, final: Reals) -> bool:
        return False


def solution(chain: Evolving, time: float) -> Solution[Any]:
    """The solution up to `time`, if the evolution can end then."""
    end = chain._end_time(time)
    if isinstance(chain, Floquet):
        return _FloquetSolution(chain, end)
    return _RampSolution(chain, end) if isinstance(chain, Ramp) else _ChainSolution(chain, end)


def evolutions(
    chain: Evolving, times: Iterable[float], exact_phase: bool = False
) -> Iterator[Planes]:
    """See `Solution.at`."""
    moments = [chain._end_time(each) for each in times]
    furthest = max(moments, key=abs, default=chain._start_time)
    return solution(chain, furthest).at(moments, exact_phase)


def evolution_to(chain: Evolving, time: float, exact_phase: bool = False) -> Planes:
    """`evolutions`, for one time."""
    return next(evolutions(chain, [time], exact_phase))
