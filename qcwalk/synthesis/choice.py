"""From a user's options to a `Recipe`."""

import math
from dataclasses import replace

from qcwalk.exact.evolution import evolution_to
from qcwalk.exact.majorana import require_error_memory
from qcwalk.exact.modes import time_scale
from qcwalk.exact.state import GaussianState, initial_state
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Evolving, evolving
from qcwalk.programs.gate_counts import cz_count
from qcwalk.support.checks import whole_number
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.support.options import in_words
from qcwalk.synthesis.compressed import preparation, require_mesh_room
from qcwalk.synthesis.cycles import cycle_recipe
from qcwalk.synthesis.options import DEFAULT_ERROR, FORMULA, CircuitOptions
from qcwalk.synthesis.recipe import Recipe, formula_for
from qcwalk.trotter.error import FormulaError, warn_if_rounded
from qcwalk.trotter.published import ALL, ORDERS, SUZUKI, candidates
from qcwalk.trotter.splittings import splitting_label
from qcwalk.trotter.step_counts import (
    cheapest_trotter,
    cost_within,
    searched_error,
)

DEFAULT_SAMPLES = 10
MAX_SAMPLES = 10_000


def _with_steps(draft: Recipe, steps: int, samples: int | None, evenly: bool = False) -> Recipe:
    samples = samples or min(steps, DEFAULT_SAMPLES)
    if samples > steps or (evenly and steps % samples):
        rule = "a multiple of" if evenly else "at least"
        raise InputError(
            f"steps must be {rule} samples ({samples}), since each reported time ends a whole "
            f"step; got {steps}. Use {-(-steps // samples) * samples} steps, or fewer samples."
        )
    return replace(draft, samples=samples, options=replace(draft.options, steps=steps))


def _within_tolerance(draft: Recipe, fewest: int, samples: int | None, tolerance: float) -> Recipe:
    """At least `fewest` steps, and enough to meet the tolerance at every reported time."""
    stride = samples or 1
    strides = -(-fewest // stride)
    while True:
        recipe = _with_steps(draft, strides * stride, samples)
        worst = max(
            searched_error(FormulaError(recipe.formula, moment), mark, tolerance)
            for moment, mark in zip(recipe.times, recipe.marks, strict=True)
        )
        if worst <= tolerance:
            return recipe
        growth = min(2, worst / tolerance) ** (1 / recipe.formula.order)
        strides = max(strides + 1, int(strides * growth))


def _fewest_cz(
    draft: Recipe, start: GaussianState | None, asked: CircuitOptions, tolerance: float
) -> Recipe:
    """The recipe whose last circuit has the fewest CZ. Trotter wins a tie."""
    chain, time, samples = draft.chain, draft.time, draft.samples
    require_mesh_room(chain.num_modes)
    options = replace(draft.options, tolerance=tolerance)
    compiled = [
        Recipe(chain, time, samples, replace(options.without_formula(), synthesis=synthesis))
        for synthesis in (("state", "compressed") if start else ("compressed",))
    ]
    # Stored runs name this choice, so the mesh is costed whole, as it was when they were made.
    first = start or initial_state(None, chain.num_qubits)
    whole = evolution_to(chain, time)
    costs = [cz_count(each.compiled(first, whole, trim=False)) for each in compiled]
    best, least = compiled[costs.index(min(costs))], min(costs)
    ancilla = start is not None and start.num_qubits > chain.num_qubits
    least -= 0 if start is None else cz_count(preparation(start))  # A formula needs it too.
    options = replace(options, synthesis="trotter")
    for scheme, order in sorted(candidates(asked.formula, asked.order), key=lambda each: -each[1]):
        ordered = replace(draft, options=replace(options, formula=scheme, order=order))
        if cost := cost_within(ordered.formula, time, tolerance, least):
            recipe = _within_tolerance(ordered, cost.steps, samples, tolerance)
            steps = recipe.marks[-1]
            gates = recipe.cz_count() + 2 * ancilla * recipe.formula.exponentials(steps, "head")
            if gates <= least:
                best, least = recipe, gates
    return best


def _warn_if_unused(recipe: Recipe, options: CircuitOptions) -> None:
    """Say so if "auto" chose a circuit to which the options of a formula do not apply."""
    given = [
        f"{name} {splitting_label(value) if name == 'splitting' else value}"
        for name, value in options.of_formula().items()
        if value != ALL
    ]
    if given and not recipe.steps:
        warn_accuracy(
            f"The {' and '.join(given)} had no effect: the synthesis auto chose "
            f"{recipe.synthesis}, which takes fewer CZ and has no Trotter formula. "
            "For a formula, use the synthesis trotter."
        )


def _warned(recipe: Recipe) -> Recipe:
    warn_if_rounded(recipe.formula, recipe.time, recipe.marks[-1])
    return recipe


def recipe_for(
    chain: Evolving,
    time: float,
    options: CircuitOptions,
    *,
    start: GaussianState | None = None,
    samples: int | None = None,
    on_device: bool = False,
    evenly: bool = False,
    steps_per_time_scale: int = 10,
) -> Recipe:
    """Check that the options fit together, and fill in the rest.

    `start` is the state that the circuits will act on, if that is fixed. `evenly` asks for equally
    spaced times. The default synthesis is "trotter", or "auto" `on_device`.
    """
    time = evolving(chain)._end_time(time)
    if samples is not None:
        samples = whole_number("samples", samples)
        require_at_most(samples, MAX_SAMPLES, "samples", "Use fewer.")
    if isinstance(chain, Floquet):
        return cycle_recipe(chain, time, options, start, samples)
    is_open = options.formula == ALL and options.needs_search(on_device)
    named = replace(options, formula=SUZUKI) if is_open else options
    formula = formula_for(evolving(chain), named)
    synthesis, tolerance = options.synthesis_for(on_device), options.tolerance
    if tolerance and options.steps:
        raise InputError("steps and tolerance exclude each other. Give one of them.")
    count = samples or DEFAULT_SAMPLES
    if synthesis in ("compressed", "state", "short"):
        if options.of_formula():
            raise InputError(
                f"{in_words(options.tagged(FORMULA), 'and')} mean a Trotter formula, and the "
                f"synthesis {synthesis} has none. Leave them out, or use compressed-trotter."
            )
        require_mesh_room(chain.num_modes)
        if synthesis == "short":
            require_error_memory(chain.num_modes)
        return Recipe(chain, time, count, options)
    stepped = "trotter" if synthesis == "auto" else synthesis
    filled = replace(named, synthesis=stepped, order=formula.order, splitting=formula.splitting)
    draft = Recipe(chain, time, count, filled)
    if options.steps:
        return _warned(_with_steps(draft, options.steps, samples, evenly))
    if synthesis == "auto":
        recipe = _fewest_cz(draft, start, options, tolerance or DEFAULT_ERROR)
        _warn_if_unused(recipe, options)
        return recipe
    if tolerance is None:
        scale = min(map(time_scale, chain._hamiltonians))
        wanted = min(abs(time - chain._start_time) / scale * steps_per_time_scale, 1e30)
        steps = count * max(1, math.ceil(round(wanted / count, 9)))
        return _warned(_with_steps(draft, steps, count))
    orders = [options.order] if options.order else ORDERS
    cost = cheapest_trotter(
        chain, time, tolerance, orders=orders, splitting=formula.splitting, formula=options.formula
    )
    draft = replace(draft, options=replace(filled, formula=cost.formula, order=cost.order))
    return _within_tolerance(draft, cost.steps, samples, tolerance)
