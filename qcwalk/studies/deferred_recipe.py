"""A choice of circuits that waits until they are needed, so that a small device is seen first."""

from dataclasses import dataclass, replace

from qcwalk.exact.state import GaussianState
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Evolving, evolving
from qcwalk.synthesis.choice import recipe_for
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe

_QUICK_UP_TO_MODES = 32


@dataclass(frozen=True)
class DeferredRecipe:
    """The arguments of `recipe_for`."""

    chain: Evolving
    time: float
    options: CircuitOptions
    on_device: bool
    start: GaussianState
    samples: int | None = None
    evenly: bool = False
    steps_per_time_scale: int = 10


def recipe_or_deferred(request: DeferredRecipe) -> Recipe | DeferredRecipe:
    """The recipe, put off if it would take a search among the circuits of a long chain."""
    slow = request.chain.num_modes > _QUICK_UP_TO_MODES and request.options.needs_search(True)
    if not (request.on_device and slow) or isinstance(request.chain, Floquet):
        return chosen(request)
    # This checks the other options, and does not search.
    unsearched = replace(request.options, synthesis="trotter", tolerance=None)
    if unsearched.formula == "all":
        unsearched = replace(unsearched, formula=None)
    chosen(replace(request, time=evolving(request.chain)._start_time, options=unsearched))
    return replace(request, time=request.chain._end_time(request.time))


def chosen(choice: Recipe | DeferredRecipe) -> Recipe:
    """The recipe itself."""
    return choice if isinstance(choice, Recipe) else recipe_for(**vars(choice))
