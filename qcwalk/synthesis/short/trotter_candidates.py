"""The Trotter circuits that a fit has to beat."""

import math
from collections.abc import Iterator
from itertools import product

from qcwalk.models.floquet import Floquet
from qcwalk.programs.gate_counts import cz_count
from qcwalk.synthesis.fitting.goals import Goal, compact
from qcwalk.synthesis.short.aims import Aim
from qcwalk.trotter.formula import SPLITTINGS, LayeredFormula
from qcwalk.trotter.published import ALL, candidates
from qcwalk.trotter.ramp_steps import step_of
from qcwalk.trotter.step import Steps

# Up to this size every count of steps is tried, since a coarse one can be right by luck.
_EVERY_COUNT_UP_TO = 40
# `Goal.error` overstates a spectral norm by less than this.
_SLACK = 4


def trotter_candidates(
    aim: Aim, allowed: float, most_cz: int
) -> list[tuple[int, LayeredFormula, int]]:
    """(CZ, formula, steps) of those below `most_cz` that may be within `allowed`, fewest first."""
    if (origin := aim.origin) is None or isinstance(origin.chain, Floquet):
        return []
    first_cz = 0 if origin.preparation is None else cz_count(origin.preparation)
    goal = Goal(
        compact(aim.matrix), None if origin.start is None else compact(origin.start.covariance)
    )
    limit = _SLACK * allowed if origin.start is None else -1.001 * math.log1p(-allowed)

    def is_near(step: Steps, steps: int) -> bool:
        return goal.error(goal.residual(step.rotation(origin.time, steps, compact))) <= limit

    def counts(formula: LayeredFormula) -> Iterator[int]:
        if (most := formula.steps_within(most_cz - 1 - first_cz)) == 0:
            return
        step, most = step_of(formula), most or 1
        if origin.chain.num_modes <= _EVERY_COUNT_UP_TO or is_near(step, most):
            yield from (steps for steps in range(1, most + 1) if is_near(step, steps))

    formulas = (
        LayeredFormula(origin.chain, order, splitting, scheme)
        for (scheme, order), splitting in product(candidates(ALL), SPLITTINGS)
    )
    found = [
        (first_cz + each.cz_count(n, origin.time), each, n)
        for each in formulas
        for n in counts(each)
    ]
    return sorted((each for each in found if each[0] < most_cz), key=lambda each: each[0])
