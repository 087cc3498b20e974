"""The options that say which levels to find, and how."""

from dataclasses import dataclass
from typing import Annotated, Any

from qcwalk.support.options import Option, Options, among, in_words
from qcwalk.synthesis.options import FORMULA, CircuitOptions

METHOD_OPTIONS = {
    "unitary": ("lowest", "time", *CircuitOptions.tagged(FORMULA)),
    "spectroscopy": ("lowest", "time", "samples", "probes", *CircuitOptions.declared()),
    "eigenstate": ("lowest", "levels", "infidelity"),
    "exact": ("lowest",),
}


@dataclass(frozen=True, kw_only=True)
class LevelOptions(Options):
    """Which levels, and by which method. The method checks the rest, whose ranges depend on it."""

    method: Annotated[
        str | None,
        Option(
            "word",
            f"How the levels are found: {in_words(tuple(METHOD_OPTIONS), 'or')}. "
            "Default unitary, or spectroscopy with shots, noise or a device.",
            among(tuple(METHOD_OPTIONS)),
        ),
    ] = None
    lowest: Annotated[int | None, Option("count", "Only this many of the lowest levels.")] = None
    levels: Annotated[Any, Option("counts", "The eigenstates to measure, such as 0,3,15.")] = None
    time: Annotated[
        float | None,
        Option("number", "The last time. Default a safe one for the method.", short_flag="-t"),
    ] = None
    samples: Annotated[int | None, Option("count", "Spectroscopy's times. Default 60 or more.")] = (
        None
    )
    probes: Annotated[
        int | None, Option("count", "How many signals spectroscopy measures: 1 to 6. Default 6.")
    ] = None
