"""The exact evolution of a chain or of a ramp: the one place that tells them apart."""

from collections.abc import Iterable, Iterator

from qcwalk.exact.majorana import energy_bound
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.ramps import constant_integral, ramp_evolutions, turned_by
from qcwalk.exact.rounding import constant_phase
from qcwalk.gaussian.planes import Planes
from qcwalk.models.chain import Chain
from qcwalk.models.ramp import Evolving, Ramp, end_time
from qcwalk.support.checks import real_number


def evolutions(
    chain: Evolving, times: Iterable[float], exact_phase: bool = False
) -> Iterator[Planes]:
    """The evolution up to each of the `times`, which must ascend for a ramp.

    A chain's always has its phase. A ramp's has it only with `exact_phase`, which takes longer.
    """
    moments = [end_time(chain, each) for each in times]
    if isinstance(chain, Ramp):
        return ramp_evolutions(chain, moments, exact_phase)
    return map(normal_modes(chain, max(map(abs, moments), default=0.0)).power, moments)


def evolution_to(chain: Evolving, time: float, exact_phase: bool = False) -> Planes:
    """`evolutions`, for one time."""
    return next(evolutions(chain, [time], exact_phase))


def largest_turn(chain: Evolving, time: float) -> float:
    """A bound on the angle by which any mode turns. It solves nothing."""
    return turned_by(chain, time) if isinstance(chain, Ramp) else energy_bound(chain) * abs(time)


def global_phase(chain: Evolving, time: float) -> float:
    """`constant_phase`, for a chain or a ramp."""
    time = real_number("time", time)
    if not isinstance(chain, Ramp):
        return constant_phase(chain, time)
    duration = time - chain.times[0]
    mean = constant_integral(chain, time) / duration if duration else 0.0
    return constant_phase(Chain(1, constant=mean), duration)
