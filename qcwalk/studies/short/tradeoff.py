"""What accuracy costs in CZ, for Trotter, short and exact circuits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcwalk.exact.state import AnyState, initial_state, stored_state
from qcwalk.models.chain import Chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Ramp, evolving, evolving_to_dict
from qcwalk.programs.gate_counts import cz_count
from qcwalk.results.result import Result, Row
from qcwalk.studies.short.record import measure_name
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.checks import listed, positive_number, split_numbers, whole_number
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.synthesis.compressed import COMPILED_NOTE, checked_infidelity, state_aim, unitary_aim
from qcwalk.synthesis.short.aims import Aim
from qcwalk.trotter.error import trotter_error
from qcwalk.trotter.formula import LayeredFormula

ERRORS = (0.1, 0.01, 0.001, 0.0001)
MAX_ERRORS = 100
_ORDERS = (1, 2, 4)
# A Trotter curve ends at this many times the CZ of the exact circuit, or of one step.
_LONGEST = 30


class _Point(NamedTuple):
    family: str
    cz: int
    error: float
    steps: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class CircuitTradeoff(Result):
    """What accuracy costs in CZ, as `circuit_tradeoff` returns it.

    All but `measure` have one entry for each circuit.

    Attributes:
        measure: "infidelity" for circuits that make a state, or "spectral" for a unitary.
        families: What each circuit is: "short", "exact", or a Trotter formula such as "order 2".
        cz_count: Its CZ gates.
        error: Its true error, in that measure.
        steps: Its Trotter steps, or 0 if it is no formula.

    Example:
        >>> result = qw.circuit_tradeoff(qw.Centipede(3).chain(0.7), 0.5, "00", errors=[0.01])
        >>> result.measure, sorted(set(result.families))
        ('infidelity', ['exact', 'order 1', 'order 2', 'order 4', 'short'])
    """

    kind = "circuit tradeoff"
    measure: str
    families: tuple[str, ...]
    cz_count: Numbers
    error: Reals
    steps: Numbers

    def _rows(self) -> Iterator[Row]:
        columns = (self.cz_count.tolist(), self.error.tolist(), self.steps.tolist())
        for family, cz, error, steps in zip(self.families, *columns, strict=True):
            own = {"circuit": family, "steps": steps or None, "cz_count": cz, "error": error}
            yield {"quantity": "circuits", **own}

    def summary(self) -> list[str]:
        lines, families = [], np.array(self.families)
        for allowed, cz in zip(self._asked.errors, self.cz_count[families == "short"], strict=True):
            within = self.cz_count[(self.steps > 0) & (self.error <= allowed)]
            trotter = "none of these Trotter circuits is that close"
            if len(within):
                trotter = f"{within.min():,} CZ among these Trotter circuits"
            lines.append(
                f"Within the {measure_name(self.measure)} {allowed:g}: short {cz:,} CZ, and "
                f"{trotter}."
            )
        exact = self.cz_count[families == "exact"][0]
        return [*lines, f"The exact circuit takes {exact:,} CZ. {COMPILED_NOTE}", *self.notes]


def _formula(aim: Aim, initial: AnyState, order: int, least: float, cz: int) -> Iterator[_Point]:
    """Ever more steps, until the error is below `least` or the circuit far longer than `cz`."""
    assert aim.origin is not None
    chain, time, preparation = aim.origin.chain, aim.origin.time, aim.origin.preparation
    formula, steps = LayeredFormula(chain, order, "brickwork"), 1
    assert not isinstance(chain, Floquet)  # The formula has refused one.
    first = 0 if preparation is None else cz_count(preparation)
    while True:
        count = formula.cz_count(steps, time)
        error = trotter_error(chain, time, steps, order, measure=aim.measure, initial=initial)
        yield _Point(f"order {order}", first + count, float(error), steps)
        if error <= least or not 0 < count < _LONGEST * max(cz, formula.cz_count(1)):
            return
        steps += max(1, steps // 3)


@explains_keywords
def circuit_tradeoff(
    chain: Chain | Ramp,
    time: float,
    initial: AnyState = None,
    *,
    errors: Sequence[float] = ERRORS,
) -> CircuitTradeoff:
    """CZ against true error for short circuits, the exact one, and Trotter's orders 1, 2 and 4.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: How long it acts, or when the ramp ends.
        initial: A product string or a `GaussianState`. The circuits then make its evolved state,
            and the error is the infidelity. By default it is the unitary's spectral error.
        errors: One short circuit is fitted within each.

    Returns:
        One entry for each circuit. `plot` puts them on one set of axes.

    Raises:
        InputError: For an error that is not above zero, or an infidelity that is not below 1.

    Example:
        >>> result = qw.circuit_tradeoff(qw.Centipede(9).chain(0.7), 1.0, "0...", errors=[0.01])
        >>> result.families[:3], bool(result.cz_count[0] < result.cz_count[1])
        (('short', 'exact', 'order 1'), True)
    """
    from qcwalk.synthesis.short.shortest import exact_circuit, shortest  # It loads Numba.

    check = positive_number if initial is None else checked_infidelity
    errors = listed("errors", split_numbers("errors", errors))
    allowed = [check("Each of the errors", each) for each in errors]
    count = whole_number("The number of errors", len(allowed))
    require_at_most(count, MAX_ERRORS, "errors", "Use fewer.")
    time = evolving(chain)._end_time(time)
    inputs = {"chain": evolving_to_dict(chain), "time": time, "initial": None, "errors": allowed}
    if initial is None:
        aim: Aim = unitary_aim(chain, time)
    else:
        aim = state_aim(chain, time, initial, exact_phase=False)
        inputs["initial"] = stored_state(initial_state(initial, chain.num_qubits), chain)
    fitted = (shortest(aim, each) for each in track(allowed, "Short circuits"))
    points = [_Point("short", cz_count(each.circuit), each.error) for each in fitted]
    exact = exact_circuit(aim)
    points.append(_Point("exact", exact_cz := cz_count(exact.circuit), exact.error))
    for order in track(list(_ORDERS), "Trotter circuits"):
        points += _formula(aim, initial, order, min(allowed), exact_cz)
    families, cz, error, steps = zip(*points, strict=True)
    return CircuitTradeoff(
        inputs=inputs,
        measure=aim.measure,
        families=families,
        cz_count=np.array(cz),
        error=np.array(error),
        steps=np.array(steps),
    )
