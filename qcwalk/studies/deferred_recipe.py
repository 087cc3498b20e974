"""A choice of circuits that waits until they are needed, so that a small device is seen first."""

from dataclasses import dataclass
from typing import Any

from qcwalk.models.chain import Chain
from qcwalk.support.checks import positive_number, real_number
from qcwalk.synthesis.choice import choose_recipe
from qcwalk.synthesis.recipe import Recipe

_QUICK_UP_TO_MODES = 32


@dataclass(frozen=True)
class DeferredRecipe:
    """The arguments of `choose_recipe`, already checked."""

    chain: Chain
    time: float
    options: tuple[tuple[str, Any], ...]


def recipe_or_deferred(chain: Chain, time: float, **options: Any) -> Recipe | DeferredRecipe:
    """`choose_recipe`, put off if it would search among the circuits of a long chain."""
    synthesis = options.get("synthesis") or "auto"
    searches = options.get("steps") is None and (
        synthesis == "auto"
        or (synthesis in ("trotter", "compressed-trotter") and options.get("tolerance") is not None)
    )
    if not (options["on_device"] and searches and chain.num_modes > _QUICK_UP_TO_MODES):
        return choose_recipe(chain, time, **options)
    # This checks the other options, and does not search.
    unsearched: dict[str, Any] = options | {"synthesis": "trotter", "tolerance": None}
    choose_recipe(chain, 0.0, **unsearched)
    if options.get("tolerance") is not None:
        positive_number("tolerance", options["tolerance"])
    return DeferredRecipe(chain, real_number("time", time), tuple(options.items()))


def chosen(choice: Recipe | DeferredRecipe) -> Recipe:
    """The recipe itself."""
    if isinstance(choice, Recipe):
        return choice
    return choose_recipe(choice.chain, choice.time, **dict(choice.options))
